"""INV-4 and INV-6: what a batch pays, to which account, and on which day."""

from datetime import date
from decimal import Decimal as D

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from market.foundation.access import SYSTEM
from market.foundation.errors import Refused
from market.foundation.models import Notice
from market.foundation.time import clock
from market.participants.models import Company
from portal.demo.cast import invented_iban, invented_nif
from settlement.invoices import operations as invoicing
from settlement.invoices.models import Invoice
from settlement.payments import details, operations, queries, rules
from settlement.payments.models import Batch
from tests.builders import close
from tests.builders.close import FEBRUARY, JANUARY
from tests.settlement.payments.test_payments import accepted_by_silence, batch, pay, transfers

TURKISH, SWISS = "TR330006100519786457841326", "CH9300762011623852957"


@pytest.fixture
def forj(service):
    actor, unit = service.provider()
    service.state(unit, JANUARY, pay=[(10, 10)])
    service.close()
    invoicing.accept_invoice(actor=actor, invoice=Invoice.objects.get())
    return actor, unit


def change_account(forj, iban):
    change = details.request_change(actor=forj[0], company=forj[1].company, iban=iban)
    details.approve_change(actor=SYSTEM, change=change)


def test_refusing_a_negative_corrective_does_not_raise_the_payment(service, forj):
    service.state(forj[1], JANUARY, pay=[(8, 10)])
    service.resettle()
    invoicing.refuse_invoice(actor=forj[0], invoice=Invoice.objects.get(total__lt=0), reason="No")
    assert batch().total == D("96.80")


@given(st.lists(st.tuples(st.integers(-99, 99), st.sampled_from("apr")), min_size=1, max_size=5), st.data())
def test_inv_4_no_refusal_raises_what_is_paid(month, data):
    def paid(answers):
        standings = [rules.Standing(D(total), answer == "a", answer == "r") for total, answer in answers]
        return sum(total for total, _ in answers[: rules.cleared_count(standings)])

    n = data.draw(st.integers(0, len(month) - 1))
    assert paid([*month[:n], (month[n][0], "r"), *month[n + 1 :]]) <= paid(month) <= sum(total for total, _ in month)


@pytest.mark.parametrize("schema", ["pain.001.001.09", "pain.001.001.03"])
def test_the_file_identifies_the_payer_and_carries_addresses_to_switzerland(forj, schema):
    close.billing_settings(sepa_schema=schema, sepa_suffix="001")
    change_account(forj, SWISS)
    xml = bytes(batch().xml)
    root = etree.fromstring(xml)
    assert xml.startswith(b'<?xml version="1.0" encoding="UTF-8"?>')
    ids = [root.findtext(f".//{{*}}{party}/{{*}}Id/{{*}}OrgId/{{*}}Othr/{{*}}Id") for party in ("InitgPty", "Dbtr")]
    assert ids == [f"{invented_nif(900)}001", invented_nif(900)]
    towns = [root.findtext(f".//{{*}}{party}/{{*}}PstlAdr/{{*}}TwnNm") for party in ("Dbtr", "Cdtr")]
    assert towns == ["Madrid", forj[1].company.city]


def test_an_account_outside_sepa_is_refused_and_one_on_record_stops_its_company_alone(service, forj):
    with pytest.raises(Refused, match="outside the SEPA area"):
        change_account(forj, TURKISH)
    Company.objects.update(iban=TURKISH)
    with pytest.raises(Refused, match="outside the SEPA area"):
        batch()
    service.state(service.provider("CEME")[1], FEBRUARY, pay=[(1, 10)])
    service.close(FEBRUARY)
    accepted_by_silence()
    assert [name for name, *_ in transfers(batch())] == ["Test company CEME"]


@pytest.mark.parametrize(
    ("day", "instead"),
    [((12, 25), "28/12"), ((4, 3), "07/04"), ((4, 6), "07/04"), ((2, 7), "09/02"), ((5, 1), "04/05")],
)
def test_a_day_on_which_banks_are_closed_is_refused(day, instead):
    assert instead in str(rules.bank_day_fault(date(2026, *day), FEBRUARY))


def test_a_payment_due_on_easter_monday_is_proposed_for_the_thursday_before():
    assert rules.proposed_execution(date(2026, 4, 6), date(2026, 3, 30)) == date(2026, 4, 2)


def test_a_batch_is_not_paid_before_it_is_executed(forj):
    with pytest.raises(Refused, match="settle no transfers on 25/12/2026"):
        operations.create_batch(actor=SYSTEM, execute_on=date(2026, 12, 25))
    made = operations.create_batch(actor=SYSTEM, execute_on=date(2026, 2, 5))
    with pytest.raises(Refused, match="executes this batch on 05/02/2026"):
        operations.mark_paid(actor=SYSTEM, batch=made, paid_on=clock.today())
    accepted_by_silence()
    with pytest.raises(Refused, match="between 05/02/2026"):
        operations.mark_paid(actor=SYSTEM, batch=made, paid_on=date(2026, 2, 4))


@pytest.mark.parametrize("whose", ["payee's", "operator's"])
def test_a_batch_stops_when_an_account_changes_until_that_is_confirmed(forj, whose, client_of, operator):
    def offered():
        page = client_of(operator).get(f"/admin/payments/batch/{made.pk}/change/").text
        return {name for name in ("file", "paid", "confirm") if f"/batch/{made.pk}/{name}/" in page}

    def change(number):
        iban = invented_iban(number)
        change_account(forj, iban) if whose == "payee's" else close.billing_settings(iban=iban)

    made = batch()
    for number in (77, 78):  # a confirmation does not cover the next change
        change(number)
        with pytest.raises(Refused, match=f"is now {invented_iban(number)}"):
            operations.bank_file(actor=SYSTEM, batch=made)
        with pytest.raises(Refused, match="prepare it again"):
            operations.mark_paid(actor=SYSTEM, batch=made, paid_on=clock.today())
        assert offered() == {"confirm"}
        operations.confirm_accounts(actor=SYSTEM, batch=made, reason="The bank has the file")
        assert offered() == {"file", "paid"}
        assert operations.bank_file(actor=SYSTEM, batch=made) == bytes(made.xml)
    operations.mark_paid(actor=SYSTEM, batch=made, paid_on=clock.today())


def test_finance_leaves_a_company_out_with_a_reason(service, forj, client_of, operator):
    service.state(service.provider("CEME")[1], FEBRUARY, pay=[(1, 10)])
    service.close(FEBRUARY)
    accepted_by_silence()
    asked = {"execute_on": clock.today(), "scope": "whole", "leave_out": forj[0].company_id}
    assert "Say why" in client_of(operator).post("/admin/payments/batch/prepare/", asked).text
    page = client_of(operator).post("/admin/payments/batch/prepare/", asked | {"reason": "Seized"}, follow=True)
    assert (Batch.objects.get().total, "Seized" in page.text) == (D("12.10"), True)
    assert "Seized" in [str(notice.body) for notice in Notice.objects.filter(user=forj[0].user_id)]
    last = client_of(operator).post("/admin/payments/batch/prepare/", asked | {"reason": "Seized"})
    assert "has been left out" in last.text
    assert batch().total == 121


def test_a_debt_is_shown_with_the_corrective_that_outweighs_it(service, forj, client_of, operator):
    pay()
    for quantity in (8, 20):
        service.state(forj[1], JANUARY, pay=[(quantity, 10)])
        service.resettle()
    (balance,) = queries.balances(SYSTEM)
    assert (balance.amount, balance.waiting_amount) == (D("-24.20"), D("145.20"))
    queue = client_of(operator).get("/admin/").text
    assert "its position is 121.00 €" in queue and "Net or collect" not in queue
