from playwright.sync_api import expect

from market.alerts import contacts
from market.foundation.time import clock
from market.outages.models import Unavailability
from tests.builders import dispatch
from tests.builders.delivery import owner
from tests.builders.dispatch import january
from tests.support.browser import snap


def test_a_plan_is_priced_filed_accepted_and_confirmed(visit, operator):
    [unit] = dispatch.providers(FORJ=20)
    page = visit(owner(unit), "/outages/")
    page.get_by_role("link", name="File a maintenance plan").click()
    expect(page.get_by_text("exempts you from nothing")).to_be_visible()
    page.get_by_label("Start").fill("2026-01-13T08:00")
    page.get_by_label("End", exact=True).fill("2026-01-13T14:00")
    page.get_by_label("MW not available").fill("5")
    page.get_by_role("button", name="See the cost before sending").click()
    expect(page.get_by_text("Not sent yet")).to_be_visible()
    expect(page.get_by_text("1,950.00").first).to_be_visible()  # 5 MW x 6 h x 65 EUR, inside the allowance
    snap(page, "plan-preview")
    page.get_by_role("button", name="Send to the operator").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("Awaiting decision")

    admin = visit(operator, "/admin/")
    admin.get_by_role("link", name="Decide on the maintenance plan of UF1").click()
    admin.get_by_role("link", name="Accept the plan").click()
    admin.get_by_role("button", name="Accept the plan").click()
    expect(admin.get_by_text("Plan accepted.")).to_be_visible()

    page.goto("/outages/?month=2026-01")
    page.get_by_role("link", name="UF1 Z01 08:00–14:00").click()
    page.get_by_role("link", name="Yes, but shorter or smaller").click()
    page.get_by_label("End", exact=True).fill("2026-01-13T12:00")
    page.get_by_role("button", name="See the cost before sending").click()
    page.get_by_role("button", name="Send to the operator").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("Declared")
    assert Unavailability.objects.values_list("reason", "start", "end").get() == (
        "B19",
        january(13, 8),
        january(13, 12),
    )


def test_an_activation_is_ordered_and_its_acknowledgement_shows_live(visit, operator):
    _, ceme, _ = dispatch.providers(BRIS=18, CEME=15, FORJ=35)
    contacts.save_contact(actor=owner(ceme), name="Desk", phones=["900000001", "700000001"], emails=["a@ceme.example"])
    clock.move_to(january(13, 10))
    admin = visit(operator, "/admin/activations/dispatch/")
    admin.get_by_role("link", name="Activate SRAD").click()
    admin.get_by_label("MW needed").fill("12")
    admin.get_by_role("button", name="See the units proposed").click()
    expect(admin.get_by_role("row", name="CEMER01")).to_contain_text("Not its turn")
    admin.get_by_label("Pass over BRISR01").check()
    admin.get_by_label("Why the ticked units").fill("Local grid fault")
    admin.get_by_role("button", name="Propose again").last.click()
    expect(admin.get_by_role("row", name="CEMER01")).to_contain_text("To activate")
    snap(admin, "dispatch-proposal")
    admin.get_by_role("button", name="Confirm and send the order").click()
    expect(admin.get_by_text("Awaiting acknowledgement")).to_be_visible()

    page = visit(owner(ceme))
    page.get_by_role("link", name="Acknowledge: ACTIVATION of CEMER01").click()
    snap(page, "alert")
    page.get_by_role("button", name="Acknowledge set point 1").click()
    expect(page.get_by_text("The operator has your acknowledgement.")).to_be_visible()
    expect(page.locator(".answer")).to_contain_text("from 10:12 to")
    snap(page, "activation")

    expect(admin.locator("#activations")).to_contain_text("Acknowledged")  # with no reload
    snap(admin, "dispatch-live")
