"""Accessibility and phone width, in Chromium. EVERY_PAGE=1 checks all that the walk draws, which takes minutes."""

import os

from axe_playwright_python.sync_playwright import Axe

PHONE = 390
SAMPLE = {  # between them, every block of the kit and every script of an area
    "": "visitor",
    "apply/": "visitor",
    "public/auctions/<pk>/": "visitor",
    "units/uploads/<pk>/": "administrator",
    "auctions/<pk>/units/<unit_pk>/bid/": "administrator",
    "outages/": "administrator",
    "activations/<pk>/": "administrator",
    "invoices/": "administrator",
    "tokens/new/": "administrator",
    "reserves/units/<pk>/grid/": "administrator",
    "admin/": "operator",
    "admin/register/unit/": "operator",
    "admin/auctions/auction/new/": "operator",
}


def chosen(drawn):
    pages = [answer for answer in drawn if answer.is_page]
    if os.environ.get("EVERY_PAGE"):
        return pages
    found = [page for page in pages if SAMPLE.get(page.stop.route) == page.role and not page.stop.variant]
    assert len(found) == len(SAMPLE)
    return found


def take_session(page, client):
    page.context.clear_cookies()
    if session := client.cookies.get("sessionid"):
        page.context.add_cookies([{"name": "sessionid", "value": session.value, "domain": "127.0.0.1", "path": "/"}])


def faults(page):
    """axe's serious and critical violations, and any sideways scroll of the whole page."""
    report = Axe().run(page, options={"resultTypes": ["violations"], "preload": False}).response
    grave = [one for one in report["violations"] if one["impact"] in ("serious", "critical")]
    return [f"{one['id']} at {one['nodes'][0]['html'][:120]}" for one in grave] + sideways(page)


def sideways(page):
    width = page.evaluate("document.documentElement.scrollWidth")
    return [f"{width} px wide"] if width > page.viewport_size["width"] else []


def tab_to(page, target):
    """Presses Tab until the target has the focus, which must show."""
    for _ in range(120):
        page.keyboard.press("Tab")
        if target.evaluate("it => it.matches(':focus-visible') && getComputedStyle(it).outlineStyle !== 'none'"):
            return
    raise AssertionError(f"Tab never reaches {target}")
