"""An operator with an empty portal takes over a delivery of the real service's size: 29 units and 307 UFs."""

import re
from datetime import date
from decimal import Decimal

from playwright.sync_api import expect

from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.models import Mail
from market.foundation.time import clock
from market.foundation.time.local import at_local, month_span
from market.register.models import PhysicalUnit
from settlement.adoption import sheets
from settlement.invoices.models import Invoice
from settlement.metering import keys
from settlement.metering.operations import store_series
from settlement.metering.series import Kind
from tests.builders import adoption, participants
from tests.builders.adoption import AUGUST, PRICE, SEPTEMBER, SITE_MW
from tests.builders.approvals import four_eyes
from tests.builders.close import settings_values
from tests.builders.files import steady
from tests.support.browser import click, snap

SIZES = [11] * 17 + [10] * 12
# Working days have 17 service hours and the others 3. August has 21 and 10 of them, and September 22 and 8.
AUGUST_HOURS, SEPTEMBER_HOURS = 387, 398


def send(page, rows):
    file = {"name": "adoption.xlsx", "mimeType": "application/octet-stream", "buffer": sheets.workbook(rows)}
    page.get_by_label("Workbook").set_input_files(file)
    click(page, "Check the file", "button")


def load_telemetry(month, physical_units):
    flat = steady(Kind.TELEMETRY, *month_span(month), 4, 60)
    store_series(actor=SYSTEM, series={keys.telemetry(uf): flat for uf in physical_units}, name="historian")
    jobs.run_pending()


def test_from_an_empty_portal_to_the_first_invoice_of_an_adopted_delivery(visit):
    clock.move_to(at_local(date(2026, 10, 1), 9))
    operator, supervisor = four_eyes()
    rows = adoption.rows(SIZES, working=(7, 24), other=(21, 24))
    rows["units"][0]["unmet_mwh"] = Decimal("812.5")
    rows["old"] = [
        {"unit": unit["unit"], "month": AUGUST, "total": unit["mw"] * PRICE * AUGUST_HOURS, "unmet_before_mwh": 0}
        for unit in rows["units"]
    ]

    admin = visit(operator, "/admin/")
    click(admin, "Bring in a delivery under way")
    with admin.expect_download():
        click(admin, "Download the template")
    click(admin, "Send a workbook")
    send(admin, rows | {"units": [rows["units"][0] | {"unmet_mwh": None}, *rows["units"][1:]]})
    expect(admin.get_by_text("Give the allowance used so far.")).to_be_visible()
    snap(admin, "adoption-errors")
    click(admin, "Upload again")
    send(admin, rows)
    expect(admin.get_by_text("921 MW at 58.40 €/MW for 1,556 service hours, or 83,691,638.40 €")).to_be_visible()
    expect(admin.get_by_role("main")).to_contain_text(re.compile(r"Units\s*29\s*Physical units\s*307"))
    snap(admin, "adoption-preview")
    adoption_page = admin.url
    click(admin, "Import everything")
    click(admin, "Import everything", "button")
    second = visit(supervisor, admin.url)
    snap(second, "adoption-approval")
    click(second, "Approve")
    click(second, "Approve", "button")

    load_telemetry(AUGUST, PhysicalUnit.objects.exclude(name="AD03R01-1").filter(unit__code__lt="AD04"))
    load_telemetry(SEPTEMBER, PhysicalUnit.objects.all())
    admin.goto(adoption_page)
    click(admin, "Make a shadow run")
    click(admin, "Make a shadow run", "button")
    admin.goto(adoption_page)
    # Only the first eight units have August's telemetry, and one of them lacks a UF but draws enough without it.
    expect(admin.get_by_text("Of 29 units, 8 agree with the old system to the cent and 21 differ")).to_be_visible()
    snap(admin, "adoption-shadow")
    with admin.expect_download():
        admin.locator("#shadow-2026-08 tbody a").first.click()

    click(admin, "Enter the operator's tax and bank data")
    for name, value in settings_values().items():
        admin.locator(f"[name={name}]").fill(value)
    admin.locator("main form.card button").first.click()
    admin.goto("/admin/runs/run/")
    click(admin, "Settle a month")
    admin.get_by_label("Type").select_option("close")
    click(admin, "Settle a month", "button")
    click(admin, "Publish")
    click(admin, "Publish", "button")

    invitation = re.search(r"/invitation/\S+", Mail.objects.get(to="admin@ad00.example").body)[0]
    page = visit(None, invitation)
    page.get_by_label("name").first.fill("Ana Adoptada")
    for field in page.locator("[type=password]").all():
        field.fill(participants.PASSWORD)
    page.locator("main form button").first.click()
    snap(page, "adoption-home")
    page.goto("/invoices/")
    click(page, "AD00-F-000001")
    expect(page.get_by_role("main")).to_contain_text("1,534,051.20")  # 66 MW × 58.40 € × 398 hours
    snap(page, "adoption-invoice")

    assert {invoice.month for invoice in Invoice.objects.all()} == {SEPTEMBER}
    assert sum(invoice.net for invoice in Invoice.objects.all()) == 307 * SITE_MW * PRICE * SEPTEMBER_HOURS
    assert Invoice.objects.count() == 15
