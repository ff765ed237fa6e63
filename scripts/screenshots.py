"""Takes the pictures of `docs/tour.md` again, from a running demo: `python -m scripts.screenshots ADDRESS`."""

import argparse
import re
import shutil
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
PROVIDER, OPERATOR, PASSWORD = "admin@ceme.example", "operador@demo.example", "demo-activa-2026"
CHROMIUM_NAMES = ("chromium", "chromium-browser", "google-chrome")


def visit(page: Page, address: str) -> None:
    response = page.goto(address)
    if response is None or not response.ok or "/account/" in page.url:
        raise SystemExit(f"{address} did not open. Is the demo loaded?")


def sign_in(browser: Browser, address: str, email: str) -> Page:
    context = browser.new_context(base_url=address, viewport={"width": 1280, "height": 860}, locale="en-GB")
    context.add_cookies([{"name": "django_language", "value": "en", "url": address}])
    page = context.new_page()
    page.set_default_timeout(120_000)
    page.goto("/account/login/")
    page.fill("[name=login]", email)
    page.fill("[name=password]", PASSWORD)
    with page.expect_navigation():
        page.press("[name=password]", "Enter")
    visit(page, "/")  # takes the notice of the sign-in off the first picture
    if (english := page.locator("button[name=language][value=en]")).count():
        english.first.dispatch_event("click")
        page.wait_for_selector("html[lang^=en]")
        page.wait_for_load_state()
    return page


def links(page: Page, address: str, pattern: str) -> list[str]:
    """The addresses that match the pattern and are linked from that page, in its order."""
    visit(page, address)
    found = page.locator("main a[href]").evaluate_all("all => all.map(link => link.getAttribute('href'))")
    return [link for link in dict.fromkeys(found) if re.search(pattern, link)]


def follow(page: Page, starts: list[str], pattern: str) -> tuple[str, list[str]]:
    """The first of the pages that has such links, and those links."""
    for start in starts:
        if found := links(page, start, pattern):
            return start, found
    raise SystemExit(f"No link like {pattern} was found in {starts}.")


def take(page: Page, address: str, name: str) -> None:
    visit(page, address)
    page.screenshot(path=IMAGES / f"{name}.png")
    print(f"{name}.png  {address}")


def take_all(browser: Browser, address: str) -> None:
    operator = sign_in(browser, address, OPERATOR)
    take(operator, "/admin/", "decisions")
    take(operator, "/control-room/", "control-room")
    operator.close()

    provider = sign_in(browser, address, PROVIDER)
    take(provider, "/", "home")
    month, days = follow(provider, links(provider, "/settlements/", r"^/settlements/\d+/$"), r"/days/")
    take(provider, month, "month")
    _, hours = follow(provider, days, r"/hours/")
    take(provider, hours[len(hours) // 2], "hour")
    _, forecasts = follow(provider, links(provider, "/auctions/", r"^/auctions/\d+/$"), r"^/what-if/\?")
    take(provider, forecasts[0], "what-to-offer")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("address", help="where the demo is served, such as http://127.0.0.1:8000")
    address = parser.parse_args().address
    chromium = next((path for name in CHROMIUM_NAMES if (path := shutil.which(name))), None)
    if chromium is None:
        raise SystemExit("Chromium is not on the PATH.")
    with sync_playwright() as playwright:
        options = ["--disable-gpu", "--disable-background-networking"]
        take_all(playwright.chromium.launch(executable_path=chromium, args=options), address)


if __name__ == "__main__":
    main()
