from playwright.sync_api import expect

from market.foundation.time import clock
from tests.builders.srad import telemetry
from tests.support.browser import snap
from tests.support.srad_service import at, provider


def test_a_bidder_compares_offers(visit):
    actor, unit = provider()
    clock.move_to(at(1, 12))
    telemetry(unit, at(1, 1), at(1, 12), 10)
    page = visit(actor)
    page.get_by_role("link", name="What to offer").click()
    page.get_by_label("Marginal price").fill("100")
    page.get_by_label("Up to (MW)").fill("11")
    page.get_by_role("button", name="Compare offers").click()
    expect(page.get_by_text("11 MW earns the most")).to_be_visible()
    snap(page, "what-if")

    page.get_by_text("How this is calculated").click()
    page.get_by_role("link", name="Telemetry from").click()
    page.locator("main summary").click()
    expect(page.locator("main tbody tr").first.locator("td.number")).to_have_text(["10.000", "10.000"])
    snap(page, "what-if-curve")
    page.locator("main").get_by_role("link", name="What to offer").click()
    expect(page.get_by_text("11 MW earns the most")).to_be_visible()
