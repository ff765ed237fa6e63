"""The main job in Chromium, against the real web server, workers and scheduler."""

import io
import time
import zipfile
from datetime import date, datetime, timedelta

import pypdf
import pytest
from allauth.mfa.totp.internal.auth import format_hotp_value, hotp_value
from playwright.sync_api import expect

from market.foundation.time.local import QUARTER, at_local, iso, month_span, periods
from tests.builders import close, participants
from tests.builders.participants import PASSWORD
from tests.conftest import START
from tests.support.browser import click, new_page, snap
from tests.support.commands import CASES
from tests.support.servers import wait_for

AUCTION_DAY = date(2025, 11, 28)
ACTIVE = at_local(date(2026, 1, 13), 10), at_local(date(2026, 1, 13), 12)
FAILURE = at_local(date(2026, 1, 20), 10), at_local(date(2026, 1, 20), 11)


@pytest.mark.slow
def test_from_a_workbook_of_supply_points_to_a_self_billing_invoice(new_site, chromium):
    site = new_site()
    site.set_time(START)
    site.serve()
    cycle = Cycle(site, chromium)
    cycle.join()
    cycle.register()
    cycle.auction()
    cycle.deliver()
    cycle.settle()
    cycle.invoice()
    assert cycle.faults == []
    assert "Traceback" not in site.log


def fill(page, **values):
    for name, value in values.items():
        page.locator(f"main [name={name}]").fill(value)


def confirm(page, name):
    """A task: its button, and then the same words on the page that asks."""
    click(page, name)
    click(page, name, "button")


def appears(page, locator):
    """Reload until a background job has made it so."""
    wait_for(lambda: page.reload() and locator.count(), f"{locator} on {page.url}")


def csv_file(name, header, rows):
    text = "\n".join([header, *(",".join(map(str, row)) for row in rows)])
    return {"name": name, "mimeType": "text/csv", "buffer": text.encode()}


def telemetry(moment: datetime):
    """Ample all month, but 2 MW while active and nothing during the failure."""
    if FAILURE[0] <= moment < FAILURE[1]:
        return iso(moment), 0, 0
    return iso(moment), 1.5 if ACTIVE[0] <= moment < ACTIVE[1] else 12, 0.5


class Cycle:
    def __init__(self, site, browser):
        self.site, self.browser, self.faults = site, browser, []

    def visitor(self, path):
        page = new_page(self.browser, self.site.address, self.faults)
        page.goto(path)
        page.get_by_role("button", name="English").click()
        return page

    def accept(self, link, name):
        page = self.visitor(link)
        fill(page, name=name, password=PASSWORD)
        click(page, "Create my account", "button")
        return page

    def accept_as_staff(self, link, name):
        page = self.accept(link, name)
        fill(page, password=PASSWORD)
        click(page, "Confirm", "button")
        snap(page, "second-factor")
        secret = page.locator("#authenticator_secret").input_value()
        fill(page, code=format_hotp_value(hotp_value(secret, int(time.time()) // 30)))
        click(page, "Activate", "button")
        page.goto("/admin/")
        return page

    def invite(self, page, button, email, role):
        click(page, button)
        fill(page, email=email)
        page.locator(f"[name=role][value={role}]").check()
        click(page, "Send invitation", "button")
        return page.locator("main code").inner_text()

    def join(self):
        link = self.site.command("add_operator", "olga@operator.example").stdout.strip()
        admin = self.admin = self.accept_as_staff(link, "Olga")
        admin.goto("/admin/participants/user/")
        link = self.invite(admin, "Invite operator staff", "fermin@operator.example", "operator_finance")
        self.finance = self.accept_as_staff(link, "Fermín")

        owner = self.owner = self.visitor("/apply/")
        fill(owner, name="Forjas de Prueba, S.L.", nif=participants.invented_nif(1).lower(), code="forj")
        fill(owner, address="Calle de Prueba, 1", postcode="09001", city="Burgos", province="Burgos")
        fill(owner, billing_email="facturas@forj.example", iban=participants.invented_iban(1))
        fill(owner, person="Ana", email="ana@forj.example", password=PASSWORD)
        click(owner, "Send application", "button")
        expect(owner.get_by_text("The operator is reviewing your application")).to_be_visible()
        admin.goto("/admin/")
        click(admin, "Admit or refuse Forjas de Prueba, S.L.")
        confirm(admin, "Admit")

        owner.goto("/company/")
        self.trader = self.accept(self.invite(owner, "Invite a colleague", "marta@forj.example", "trader"), "Marta")
        owner.goto("/billing/agreement/")
        click(owner, "Sign the agreement", "button")

    def register(self):
        page, admin = self.trader, self.admin
        page.goto("/units/")
        click(page, "Upload a register")
        page.get_by_label("File").set_input_files(CASES / "register" / "clean" / "register.xlsx")
        click(page, "Check the file", "button")
        click(page, "Confirm the changes", "button")
        confirm(page, "Ask for qualification")
        self.unit_page = page.url
        admin.goto("/admin/")
        click(admin, "Review FORJR01 of Forjas de Prueba, S.L.")
        confirm(admin, "Qualify")
        expect(admin.get_by_text("13.15 MW").first).to_be_visible()

    def auction(self):
        page, admin = self.trader, self.admin
        admin.goto("/admin/auctions/auction/")
        click(admin, "New call")
        fill(admin, name="SRAD 2026 H1", first_day="2026-01-01", last_day="2026-06-30", holidays="02/04/2026")
        fill(admin, requirement_mw="50", activation_hours="20", auction_day=str(AUCTION_DAY))
        fill(admin, max_price="90", budget="16000000")
        click(admin, "Save the draft", "button")
        expect(admin.locator("#hours tfoot")).to_contain_text("2,279")
        confirm(admin, "Publish the call")
        review = admin.url

        self.site.set_time(at_local(AUCTION_DAY, 10))
        page.goto("/auctions/")
        click(page, "SRAD 2026 H1")
        result = page.url
        click(page, "Make an offer")
        fill(page, mw_1="8", price_1="50,00", mw_2="4", price_2="65")
        click(page, "Review the offer", "button")
        click(page, "Send the offer", "button")
        expect(page.get_by_role("heading", level=1)).to_contain_text("Receipt")

        self.site.set_time(at_local(AUCTION_DAY, 11))
        page.goto(result)
        appears(page, page.get_by_role("link", name="File a claim"))
        expect(page.locator(".figures dd").first).to_have_text("10 MW")  # AUC-4: 12 MW offered / 1.2
        self.claim(page, "File a claim", "Why not all 12 MW?", "AUC-4 cut the requirement.")

        self.site.set_time(at_local(AUCTION_DAY, 13, 35))
        admin.goto(review)
        expect(admin.locator("#merit tbody tr").last).to_contain_text("This block sets the price")
        confirm(admin, "Make the result final")
        public = self.visitor("/public/auctions/")
        click(public, "SRAD 2026 H1")
        expect(public.locator(".figures")).to_contain_text("1,481,350.00")  # 10 MW × 65 € × 2,279 h

    def claim(self, page, button, question, reply):
        click(page, button)
        page.get_by_label("What is wrong").fill(question)
        click(page, "Send the claim", "button")
        self.admin.goto("/admin/")
        self.admin.get_by_role("link", name="Answer claim").click()
        click(self.admin, "Decide the claim")
        self.admin.get_by_label("Dismiss the claim").check()
        self.admin.get_by_label("Reply").fill(reply)
        click(self.admin, "Decide the claim", "button")
        page.reload()
        expect(page.get_by_text(reply)).to_be_visible()

    def deliver(self):
        page, admin = self.trader, self.admin
        page.goto(self.unit_page)
        click(page, "Register the UP")
        page.get_by_label("EIC code of the UP").fill("99WFORJR01------")
        click(page, "Register the UP", "button")
        expect(page.get_by_text("UP registered.")).to_be_visible()

        self.outage("File a maintenance plan", "2026-01-27T08:00", "2026-01-27T14:00", "1")
        admin.goto("/admin/")
        admin.get_by_role("link", name="Decide on the maintenance plan").click()
        confirm(admin, "Accept the plan")

        self.site.set_time(ACTIVE[0] - timedelta(minutes=2))
        admin.goto("/admin/activations/dispatch/")
        click(admin, "Activate SRAD")
        admin.get_by_label("MW needed").fill("10")
        click(admin, "See the units proposed", "button")
        click(admin, "Confirm and send the order", "button")
        expect(admin.get_by_text("Awaiting acknowledgement")).to_be_visible()
        page.goto("/")
        page.get_by_role("link", name="Acknowledge: ACTIVATION of FORJR01").click()
        click(page, "Acknowledge set point 1", "button")
        expect(admin.locator("#activations")).to_contain_text("Acknowledged")

        self.site.set_time(FAILURE[0])
        self.outage("Declare an unavailability", "2026-01-20T10:00", "2026-01-20T11:00", "12")
        expect(page.get_by_role("heading", level=1)).to_contain_text("Declared")

    def outage(self, button, start, end, mw):
        page = self.trader
        page.goto("/outages/")
        click(page, button)
        page.get_by_label("Physical unit").select_option(
            page.get_by_role("option", name="FORJA1").get_attribute("value")
        )
        fill(page, start=start, end=end, mw=mw)
        for failure in page.locator("[name=reason][value=B18]").all():
            failure.check()
        click(page, "See the cost before sending", "button")
        click(page, "Send to the operator", "button")

    def send(self, page, *files):
        page.goto("/series/send/")
        page.get_by_label("Files", exact=True).set_input_files(list(files))
        click(page, "Read and preview", "button")
        page.get_by_role("main").get_by_text("Confirm", exact=True).click()
        if page.url.endswith("/confirm/"):
            click(page, "Confirm", "button")

    def settle(self):
        page, admin = self.trader, self.admin
        self.site.set_time(at_local(date(2026, 2, 3), 9))
        minutes = periods(*month_span(close.JANUARY), timedelta(minutes=1))
        quarters = [iso(quarter) for quarter in periods(*ACTIVE, QUARTER)]
        self.send(
            page,
            csv_file("telemetry.csv", "time,FORJA1 (MW),AGREG1 (MW)", map(telemetry, minutes)),
            csv_file("programme.csv", "time,mwh", ((quarter, "-3.25") for quarter in quarters)),
        )
        admin.goto("/admin/")
        appears(admin, admin.get_by_role("link", name="telemetry.csv"))
        admin.get_by_role("link", name="telemetry.csv").click()
        confirm(admin, "Accept")
        # The first quarter is priced at 0, so the second at which the order went does not matter.
        prices = ((quarter, 90 * bool(n), 100 * bool(n)) for n, quarter in enumerate(quarters))
        self.send(admin, csv_file("prices.csv", "time,scheduled,direct", prices))
        expect(admin.get_by_text("These values count for settlement")).to_be_visible()

        self.run("advance")
        page.goto("/settlements/")
        page.locator("main tbody a").first.click()
        # 373 h × 10 MW × 65 € − the failure's 10 MW × 65 € + 7 quarters × 2.5 MWh × 100 €
        expect(page.locator(".bars").first).to_contain_text("243,550.00")
        page.get_by_text("How this is calculated").click()
        page.locator("#days").get_by_role("link", name="20/01/2026").click()
        click(page, "10:00–11:00")
        page.get_by_text("How this is calculated").click()
        expect(page.get_by_role("row", name="OPBANRAD").first).to_contain_text("−650.00")
        self.claim(page, "Claim this hour", "We declared this failure.", "OUT-4 grants no exemption.")

    def run(self, kind):
        self.admin.goto("/admin/runs/run/")
        click(self.admin, "Settle a month")
        self.admin.get_by_label("Type").select_option(kind)
        click(self.admin, "Settle a month", "button")
        confirm(self.admin, "Publish")

    def invoice(self):
        page = self.finance
        self.admin.goto("/admin/invoices/billingsettings/edit/")
        fill(self.admin, **close.settings_values())
        click(self.admin, "Save", "button")
        self.run("close")

        assert page.goto("/admin/auctions/auction/").status == 403
        page.goto("/invoices/")
        appears(page, page.get_by_role("link", name="FORJ-F-000001"))
        click(page, "FORJ-F-000001")
        with page.expect_download() as download:
            page.get_by_role("link", name="PDF").first.click()
        pdf = download.value.path().read_bytes()
        text = " ".join(sheet.extract_text() for sheet in pypdf.PdfReader(io.BytesIO(pdf)).pages)
        assert "facturación por el destinatario" in text.lower()
        assert all(amount in text for amount in ("243.550,00", "51.145,50", "294.695,50"))

        page.goto("/invoices/?invoices-month=2026-01-01")
        with page.expect_download() as download:
            page.get_by_role("link", name="zip").click()
        assert zipfile.ZipFile(download.value.path()).read("FORJ-F-000001.pdf") == pdf
