import re
from datetime import date

from playwright.sync_api import expect

from market.delivery import queries
from market.foundation.models import Mail
from market.foundation.time import clock
from market.foundation.time.local import at_local
from market.register.models import Unit
from tests.builders import participants
from tests.builders.auctions import final_auction
from tests.builders.delivery import register_up
from tests.builders.register import qualified_unit
from tests.support.browser import click, snap
from tests.support.commands import CASES


def upload(page, case):
    page.get_by_label("File").set_input_files(CASES / "register" / case / "register.xlsx")
    click(page, "Check the file", "button")


def test_a_workbook_becomes_a_qualified_unit_with_its_up(visit, operator):
    page = visit(participants.company("FORJ"), "/units/")
    click(page, "Upload a register")
    upload(page, "faulty")
    expect(page.get_by_text("cell D3")).to_be_visible()
    snap(page, "register-errors")
    click(page, "Upload again")
    upload(page, "clean")
    snap(page, "register-preview")
    click(page, "Confirm the changes", "button")
    click(page, "Ask for qualification")
    click(page, "Ask for qualification", "button")

    admin = visit(operator, "/admin/")
    click(admin, "Review FORJR01 of Test company FORJ")
    snap(admin, "register-review")
    click(admin, "Qualify")
    click(admin, "Qualify", "button")
    expect(admin.get_by_text("Unit qualified.")).to_be_visible()

    unit = Unit.objects.get()
    final_auction({unit: 13})
    page.reload()
    click(page, "Register the UP")
    page.get_by_label("EIC code of the UP").fill("99w forjr01 ------")
    snap(page, "register-up")
    click(page, "Register the UP", "button")
    expect(page.get_by_text("UP registered.")).to_be_visible()
    snap(page, "register-unit")
    assert queries.registered_from(unit) == at_local(date(2026, 1, 1))


def test_three_parties_agree_to_a_transfer_and_the_operator_approves_it(visit, operator):
    seller, buyer = participants.company("LUZA"), participants.company("BRIS")
    origin, destination = qualified_unit(seller, 10, 4), qualified_unit(buyer, 22)
    auction = final_auction({origin: 12, destination: 18})
    for unit in (origin, destination):
        register_up(unit, auction)
    clock.move_to(at_local(date(2026, 2, 2), 9))

    page = visit(seller, f"/units/{origin.pk}/")
    page.locator("main .more summary").click()
    click(page, "Transfer an installation")
    page.get_by_label("Installation", exact=True).select_option(label="Plant 2 · UF2 · 4 MW")
    page.get_by_label("Code of the destination unit").fill("bris r01")
    page.get_by_label("Power to transfer").fill("3")
    page.get_by_label("Expected date").fill("2026-02-16")
    page.get_by_label("Email of the installation").fill("site@plant.example")
    snap(page, "transfer-form")
    click(page, "Ask for the transfer", "button")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Awaiting consents")

    site = visit(None, re.search(r"/consent/\S+", Mail.objects.get(to="site@plant.example").body)[0])
    site.get_by_label("Your name and position").fill("Vera Vidal, manager")
    site.get_by_label("I agree to this transfer").check()
    snap(site, "transfer-consent")
    click(site, "Send my answer", "button")
    expect(site.get_by_text("Your answer is recorded.")).to_be_visible()

    other = visit(buyer, "/unit-changes/")
    click(other, "Plant 2")
    snap(other, "transfer")
    click(other, "Agree")
    click(other, "Agree", "button")

    admin = visit(operator, "/admin/")
    click(admin, "Decide on the transfer of Plant 2")
    snap(admin, "transfer-review")
    click(admin, "Approve")
    admin.get_by_label("Date given by the meter reader").fill("2026-02-18")
    click(admin, "Approve", "button")
    expect(admin.get_by_text("Transfer approved.")).to_be_visible()

    other.goto(f"/units/{destination.pk}/")
    expect(other.locator(".answer")).to_contain_text("From 18/02/2026 its award is 21 MW")
    page.goto(f"/units/{origin.pk}/")
    expect(page.locator(".answer")).to_contain_text("From 18/02/2026 its award is 9 MW")
