from datetime import date

from playwright.sync_api import expect

from market.foundation.services import Service
from market.foundation.time import clock
from settlement.metering import keys
from tests.builders import close, participants, reserves
from tests.builders.files import store
from tests.builders.reserves import END, HOUR
from tests.support.browser import snap

PASTE = """(text) => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text/plain", text);
  document.activeElement.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true, cancelable: true}));
}"""


def test_a_pasted_bid_is_validated_activated_settled_and_explained(visit, operator):
    trader = close.ready_to_invoice(participants.company("HIDR"))
    provider = reserves.qualified_provider(trader)
    store(keys.programme(provider), HOUR, END, 10, unit="MWh")

    page = visit(trader, "/reserves/")
    page.get_by_role("link", name="Enter RR bids").click()
    page.get_by_label("Hour of delivery").select_option(label="01/10/2025 14:00")
    page.get_by_role("button", name="Open the grid").click()
    page.get_by_label("Direction").first.focus()
    rows = ["Direction\tKind\t€/MWh\t14:00 MW", "Up\tIndivisible\t50,5\t20\t20", "up\tDivisible\t80\t70\t\t\t\t5"]
    page.evaluate(PASTE, "\r\n".join(rows + ["Down\tFully divisible\t10\t2"] * 6) + "\r\n")
    expect(page.locator("table.inputs tbody tr")).to_have_count(8)
    snap(page, "rr-grid")
    page.get_by_role("button", name="Send the bids").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("Wholly accepted")

    admin = visit(operator, "/admin/reserves/gate/")
    admin.get_by_role("link", name="01/10/2025 14:00").click()
    admin.get_by_role("link", name="Enter the need").click()
    admin.get_by_label("Need (MW) 14:00").fill("32")
    snap(admin, "rr-need")
    admin.get_by_role("button", name="Save").click()
    expect(admin.get_by_text("Saved.")).to_be_visible()
    reserves.run_gate()

    page.get_by_role("link", name="01/10/2025 14:00").click()
    expect(page.get_by_role("row", name="Sent, but cut")).to_contain_text("40 MW")
    snap(page, "rr-offer")
    page.get_by_role("link", name="See the activation").click()
    expect(page.locator("#targets")).to_contain_text("72 MW")

    clock.move_to(END)
    store(keys.telemetry(reserves.plant_of(provider)), HOUR, END, 68)
    close.close_month(Service.RESERVES, date(2025, 10, 1))
    page = visit(trader, "/settlements/")
    page.get_by_role("link", name="October 2025").first.click()
    expect(page.get_by_role("main")).to_contain_text("624.00 €")  # 8 MWh at 80, less 1 MWh at 0.2 × 80 (RR-5)
    page.locator("#days").get_by_role("link", name="01/10/2025").click()
    page.get_by_role("link", name="14:00–15:00").click()
    expect(page.locator("#delivery")).to_contain_text("17.000 MWh")
    snap(page, "rr-hour")
