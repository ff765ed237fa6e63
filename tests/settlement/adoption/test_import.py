"""The service hours are 10:00 to 12:00 on working days: 258 in all, 42 in August and 44 in September."""

import re
from datetime import date
from decimal import Decimal

import pytest

from market.activations import rotation
from market.alerts.models import Alert
from market.approvals import operations as approvals
from market.auctions import verification
from market.auctions.models import Auction
from market.delivery import queries as delivery
from market.delivery import requests_and_duties
from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.errors import NotAllowed, Refused
from market.foundation.models import Mail
from market.foundation.time import clock
from market.foundation.time.local import at_local, month_span
from market.participants.models import Company, Invitation
from market.participants.operations import accept_invitation
from market.register.models import Unit
from settlement.adoption import checks, operations, queries
from settlement.invoices.models import Invoice
from settlement.runs import ledger
from settlement.runs import queries as runs
from settlement.runs.models import Statement
from settlement.srad import queries as srad
from tests.builders import adoption, participants
from tests.builders.adoption import AUGUST, JULY, PRICE, SEPTEMBER
from tests.builders.approvals import four_eyes
from tests.builders.auctions import final_auction
from tests.builders.close import billing_settings, close_month
from tests.builders.register import entry, qualified_unit
from tests.builders.srad import telemetry

pytestmark = [pytest.mark.django_db, pytest.mark.slow]


@pytest.fixture(autouse=True)
def _in_october():
    clock.move_to(at_local(date(2026, 10, 5), 10))


def second():
    return Unit.objects.get(code="AD00R02")


def sound(month, *units):
    for unit in units or Unit.objects.all():
        for uf in unit.physical_units.all():
            telemetry(unit, *month_span(month), 4, uf=uf.name)


def total(unit):
    return runs.current_statement(unit, SEPTEMBER).total


def test_september_settles_on_its_own_telemetry_and_the_allowance_brought_in():
    rows = adoption.rows()
    rows["units"][1] |= {"unmet_mwh": Decimal("47.4"), "toll": "6.3TD"}  # of 77.4: ten silent hours of 3 MW are left
    adopted, first = adoption.imported(rows), Unit.objects.get(code="AD00R01")
    billing_settings()
    sound(SEPTEMBER, first)
    close_month("srad", SEPTEMBER, publish=True)

    assert total(first) == 6 * 44 * PRICE
    assert srad.allowance(first, adopted.auction).used_mwh == 0
    assert list(runs.overdue_closes()) == []
    assert (delivery.units_of_month(AUGUST), list(ledger.problems())) == ([], [])
    assert delivery.tolls(second(), *month_span(SEPTEMBER))[0][2] == "6.3TD"
    assert total(second()) == 3 * PRICE * (44 - 10 - Decimal("1.5") * 34)
    assert srad.allowance(second(), adopted.auction).used_mwh == Decimal("47.4") + 3 * 44

    operations.correct_allowance(
        actor=SYSTEM, adoption=adopted, unit=second(), unmet_mwh=Decimal("17.4"), reason="Final"
    )
    jobs.run_pending()
    proposed = runs.open_run("srad", SEPTEMBER).statements.get()
    assert (proposed.unit, proposed.difference) == (second(), 30 * PRICE / 2)
    with pytest.raises(Refused, match="close of this delivery is published"):
        operations.undo(actor=SYSTEM, adoption=adopted, reason="Too late")


def test_administrators_are_invited_nothing_is_owed_and_past_orders_set_the_rotation(operator):
    adoption.imported(adoption.rows())
    invited = Invitation.objects.get()
    assert (invited.email, invited.role, invited.company.state) == ("admin@ad00.example", "administrator", "admitted")
    assert Mail.objects.filter(to=invited.email).count() == 1
    assert (requests_and_duties.unregistered(), requests_and_duties.unlinked([second().pk]), Alert.objects.count()) == (
        [],
        [],
        0,
    )
    assert [turn.candidate.code for turn in rotation.propose(operator, Decimal(1)).called] == ["AD00R02"]


def test_nothing_is_stored_if_the_portal_has_changed_since_the_preview(operator):
    rows = adoption.rows()
    sent = adoption.send(rows, operator)
    with pytest.raises(NotAllowed):
        operations.confirm(actor=participants.company("FORJ"), adoption=sent)
    holder = qualified_unit(participants.company("CEME"), entry(cups=rows["installations"][2]["cups"]))
    with pytest.raises(Refused, match=r"Installations, row 4.*another unit"):
        operations.confirm(actor=operator, adoption=sent)
    assert (list(Unit.objects.all()), Company.objects.count(), Auction.objects.count()) == ([holder], 2, 0)


def test_a_workbook_is_checked_against_the_portal():
    rows, unit = adoption.rows((1, 1, 1)), qualified_unit(participants.company("FORJ"))
    final_auction({unit: 5})
    rows["delivery"][0]["first_day"] = date(2026, 6, 30)
    rows["companies"][0]["nif"] = unit.company.nif
    del rows["companies"][1], rows["installations"][1]
    rows["activations"][0]["ordered_at"] = clock.now()
    assert [f"{error.sheet}!{error.cell}" for error in checks.examine(adoption.send(rows)).errors] == [
        "Delivery!C2",
        "Companies!A2",
        "Units!A3",
        "Units!A4",
        "Activations!B2",
    ]


def test_a_shadow_run_is_compared_with_the_old_system_and_is_never_invoiced():
    rows = adoption.rows()
    rows["old"] = [
        {"unit": "AD00R01", "month": AUGUST, "total": 6 * 42 * PRICE},
        {"unit": "AD00R02", "month": AUGUST, "total": 0, "unmet_before_mwh": Decimal("71.4")},
    ]
    adopted = adoption.imported(rows)
    billing_settings()
    sound(AUGUST, Unit.objects.get(code="AD00R01"))
    for month in (JULY, AUGUST):
        operations.start_shadow_run(actor=SYSTEM, adoption=adopted, month=month)
        jobs.run_pending()
    with pytest.raises(Refused, match="that the old system settled"):
        operations.start_shadow_run(actor=SYSTEM, adoption=adopted, month=SEPTEMBER)

    compared = queries.comparisons(adopted)
    silent = 3 * PRICE * (42 - 2 - Decimal("1.5") * 40)
    assert [(row.result.unit.code, row.difference) for row in compared[AUGUST]] == [("AD00R02", silent), ("AD00R01", 0)]
    assert "SET-9" in str(compared[JULY][0].result.held_because)  # its activation has no programme or price
    close_month("srad", AUGUST)
    assert (Statement.objects.count(), Invoice.objects.count()) == (0, 0)


def test_an_import_is_undone_and_its_correction_keeps_the_telemetry():
    rows = adoption.rows()
    wrong = adoption.imported(rows)
    sound(SEPTEMBER)
    operations.undo(actor=SYSTEM, adoption=wrong, reason="The price was mistyped")
    assert (delivery.units_of_month(SEPTEMBER), second().state, second().activations.count()) == ([], "draft", 0)

    rows["delivery"][0]["price"] = 60
    rows["companies"][0]["administrator"] = "right@ad00.example"
    adoption.imported(rows)
    close_month("srad", SEPTEMBER)
    assert total(second()) == 3 * 44 * 60
    assert [invitation.email for invitation in Invitation.objects.all()] == ["right@ad00.example"]
    assert list(ledger.problems()) == []


def test_the_next_delivery_is_adopted_for_units_that_are_already_here():
    first, rows = adoption.imported(adoption.rows()), adoption.rows()
    rows["delivery"][0] |= {
        "first_day": date(2027, 1, 1),
        "last_day": date(2027, 6, 30),
        "settled_from": date(2027, 1, 1),
    }
    rows["hours"][0] |= {"first_month": 1, "last_month": 6}
    adoption.imported({"delivery": rows["delivery"], "hours": rows["hours"], "units": [{"unit": "AD00R02", "mw": 2}]})
    assert [held.mw for held in delivery.awards(second(), clock.now())] == [3, 2]
    with pytest.raises(Refused, match="another delivery"):
        operations.undo(actor=SYSTEM, adoption=first, reason="It has a successor")


def test_a_second_person_sees_the_euros_and_the_accounts_and_the_ledger_guards_the_terms():
    asker, approver = four_eyes()
    sent = adoption.send(adoption.rows(), asker)
    approval = approvals.do_or_ask(operations.confirm, actor=asker, adoption=sent)
    assert (approval.shown["euros"], Unit.objects.count(), Invitation.objects.count()) == (f"{9 * 170 * PRICE}", 0, 0)
    assert approvals.approve(actor=approver, approval=approval)
    assert second().company.iban in str(approval.shown["lines"])

    Auction.objects.update(settled_from=AUGUST)
    assert "not those that were imported" in str(*verification.problems())


def test_the_pages_of_an_adopted_unit_open_for_its_company_the_operator_and_the_public(operator, client, client_of):
    rows = adoption.rows()
    rows["units"][0]["unmet_mwh"] = Decimal("12.345")
    adopted, unit = adoption.imported(rows), Unit.objects.get(code="AD00R01")
    sound(SEPTEMBER, unit)
    jobs.run_pending()
    token = re.search(r"/invitation/([^/]+)/", Mail.objects.get(to="admin@ad00.example").body)[1]
    provider = client_of(accept_invitation(token=token, name="Ana", password=participants.PASSWORD).as_actor())
    past = unit.activations.get()
    pages = {
        provider: f"/ /units/{unit.pk}/ /activations/ /activations/{past.pk}/ /auctions/ /what-if/ /series/coverage/",
        client_of(operator): f"/admin/ {adopted.path} /admin/auctions/auction/{adopted.auction_id}/change/ "
        f"/admin/activations/dispatch/{past.dispatch_id}/change/ /regulator/srad/?month=2026-07",
        client: "/ /public/auctions/ /public/activations/ /public/activations/?month=2026-07",
    }
    statuses = {path: who.get(path, follow=True).status_code for who, paths in pages.items() for path in paths.split()}
    assert {path: status for path, status in statuses.items() if status != 200} == {}
    assert "12.345" in provider.get(f"/allowance/{unit.pk}/").text


def test_every_month_from_the_chosen_date_awaits_its_close_however_long_before_the_import():
    adoption.imported(adoption.rows(year=2025))
    assert [dates.month for _, dates in runs.overdue_closes()] == [date(2025, month, 1) for month in (9, 10, 11, 12)]
