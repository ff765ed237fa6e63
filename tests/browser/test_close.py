from playwright.sync_api import expect

from market.foundation.time import clock
from market.foundation.time.local import at_local
from tests.builders.close import FEBRUARY, JANUARY
from tests.support.browser import snap


def test_the_operator_closes_a_month_and_the_provider_follows_its_invoice_down_to_an_hour(service, visit, operator):
    provider, unit = service.provider()
    service.state(unit, JANUARY, pay=[(10, 65), (10, 65)], charge=[(2, 65)])
    clock.move_to(at_local(FEBRUARY, 9))

    admin = visit(operator, "/admin/runs/run/")
    admin.get_by_role("link", name="Settle a month").click()
    admin.get_by_label("Type").select_option("close")
    admin.get_by_role("button", name="Settle a month").click()
    admin.get_by_role("link", name="Publish", exact=True).click()
    snap(admin, "run-publish")
    admin.get_by_role("button", name="Publish").click()
    admin.locator("summary", has_text="Invoices").click()
    expect(admin.get_by_role("link", name="FORJ-F-000001")).to_be_visible()

    page = visit(provider, "/invoices/")
    page.get_by_role("link", name="FORJ-F-000001").click()
    page.get_by_role("link", name="FORJR01 · Cargo").click()
    page.locator("#days").get_by_role("link", name="02/01/2026").click()
    page.get_by_role("link", name="08:00–09:00").click()
    expect(page.get_by_role("row", name="CHARGE")).to_contain_text("−(2.000 MWh × 65.00 €)")
    page.get_by_role("link", name="Claim this hour").click()
    expect(page.get_by_text("hour of 02/01/2026 08:00").first).to_be_visible()
