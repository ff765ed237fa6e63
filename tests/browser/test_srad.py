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
