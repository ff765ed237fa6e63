from datetime import date, timedelta
from decimal import Decimal as D

import pytest
from django.db import IntegrityError, transaction
from lxml import etree
from sepaxml.validation import try_valid_xml

from market.foundation.access import SYSTEM, Role
from market.foundation.errors import NotAllowed, Refused
from market.foundation.models import Notice
from market.foundation.text import verbatim
from market.foundation.time import clock
from portal.demo.cast import invented_iban
from settlement.invoices import operations as invoicing
from settlement.invoices.models import Invoice
from settlement.payments import details, holds, operations, queries, rules
from settlement.payments.models import Item
from tests.builders import close, participants
from tests.builders.close import FEBRUARY, JANUARY


@pytest.fixture
def forj(service):
    actor, unit = service.provider(name="Peña & Hijos_Ç")
    service.state(unit, JANUARY, pay=[(10, 10)])
    service.close()
    return actor, unit


def accepted_by_silence():
    clock.move_to(clock.now() + timedelta(days=22))


def batch(scope="whole"):
    return operations.create_batch(actor=SYSTEM, execute_on=clock.today(), scope=scope)


def pay(scope="whole"):
    made = batch(scope)
    operations.mark_paid(actor=SYSTEM, batch=made, paid_on=clock.today())
    return made


def nothing_to_pay(scope="whole"):
    with pytest.raises(Refused, match="nothing to pay"):
        batch(scope)


def transfers(made):
    paths = ("{*}Cdtr/{*}Nm", ".//{*}IBAN", ".//{*}InstdAmt", ".//{*}Ustrd")
    nodes = etree.fromstring(bytes(made.xml)).findall(".//{*}CdtTrfTxInf")
    return [tuple(node.findtext(path) for path in paths) for node in nodes]


def states():
    return dict(queries.invoices(SYSTEM).values_list("number", "payment_state"))


@pytest.mark.parametrize(
    ("name", "sent"), [("Peña & Hijos_Ç", "Pena + Hijos C"), ("Würth", "Wurth"), ("A\n€ß", "A ss")]
)
def test_inv_6_names_keep_to_sepas_characters(name, sent):
    assert rules.sepa_text(name, 70) == sent


def test_inv_6_a_change_is_in_time_until_the_14th_of_the_second_month_after():
    assert rules.first_month_in_time(date(2026, 3, 14)) == JANUARY
    assert rules.first_month_in_time(date(2026, 3, 15)) == FEBRUARY


@pytest.mark.parametrize("schema", ["pain.001.001.09", "pain.001.001.03"])
def test_an_accepted_invoice_is_paid_once_by_a_valid_file(forj, schema):
    if schema.endswith("03"):
        close.billing_settings(sepa_schema=schema)
    nothing_to_pay()
    invoicing.accept_invoice(actor=forj[0], invoice=Invoice.objects.get())
    made = batch()
    try_valid_xml(bytes(made.xml), schema)
    assert transfers(made) == [("Pena + Hijos C", forj[1].company.iban, "121.00", "FORJ-F-000001")]
    assert states() == {"FORJ-F-000001": "ordered"}
    nothing_to_pay()
    with pytest.raises(IntegrityError), transaction.atomic():
        Item.objects.create(payment=made.payments.get(), invoice=Invoice.objects.get(), part="net", amount=100)
    with pytest.raises(Refused, match="between"):
        operations.mark_paid(actor=SYSTEM, batch=made, paid_on=clock.today() + timedelta(days=1))
    operations.mark_paid(actor=SYSTEM, batch=made, paid_on=clock.today())
    assert queries.invoices(forj[0]).values_list("payment_state", "paid_on").get() == ("paid", FEBRUARY)


def test_a_negative_balance_is_never_sent_and_is_netted_later(service, forj):
    accepted_by_silence()
    pay()
    service.state(forj[1], JANUARY, pay=[(8, 10)])
    service.resettle()
    nothing_to_pay()
    service.state(forj[1], FEBRUARY, pay=[(10, 10)])
    service.close(FEBRUARY)
    accepted_by_silence()
    assert transfers(pay())[0][2:] == ("96.80", "FORJ-R-000001 FORJ-F-000002")
    assert set(states().values()) == {"paid"}


def test_an_invoice_whose_base_came_back_is_unpaid_although_its_vat_was_paid(forj):
    accepted_by_silence()
    base = pay("net")
    pay("vat")
    assert states() == {"FORJ-F-000001": "paid"}
    operations.void_payment(actor=SYSTEM, payment=base.payments.get(), reason="Account closed")
    assert states() == {"FORJ-F-000001": "unpaid"}
    assert transfers(pay())[0][2] == "100.00"


def test_a_transfer_cannot_be_freed_while_its_file_may_still_be_sent(forj):
    accepted_by_silence()
    with pytest.raises(Refused, match="not paid yet"):
        operations.void_payment(actor=SYSTEM, payment=batch().payments.get(), reason="Wrong account")
    nothing_to_pay()


def test_a_negative_balance_can_be_collected(service, forj):
    service.state(forj[1], JANUARY, charge=[(1, 10)])
    service.resettle()
    accepted_by_silence()
    collect = {"actor": SYSTEM, "company": forj[1].company, "paid_on": clock.today()}
    with pytest.raises(Refused, match=r"12\.10"):
        operations.record_collection(**collect, amount=D(12))
    operations.record_collection(**collect, amount=D("12.10"))
    assert set(states().values()) == {"paid"}
    with pytest.raises(Refused, match="owes nothing"):
        operations.record_collection(**collect, amount=D("12.10"))


def test_the_vat_may_be_paid_apart(forj):
    accepted_by_silence()
    nothing_to_pay("vat")
    assert pay("net").total == 100
    assert states() == {"FORJ-F-000001": "vat_left"}
    assert queries.balances(SYSTEM)[0].due_on == date(2026, 3, 20)
    assert pay("vat").total == 21
    assert states() == {"FORJ-F-000001": "paid"}


def test_a_refused_invoice_waits_for_its_corrective_to_be_accepted(service, forj):
    invoicing.refuse_invoice(actor=forj[0], invoice=Invoice.objects.get(), reason="Too many hours")
    accepted_by_silence()
    service.state(forj[1], JANUARY, pay=[(8, 10)])
    service.resettle()
    nothing_to_pay()
    accepted_by_silence()
    assert batch().total == D("96.80")


def test_a_cancelled_batch_or_a_returned_transfer_frees_its_invoices(forj):
    accepted_by_silence()
    cancelled = batch()
    operations.cancel_batch(actor=SYSTEM, batch=cancelled, reason="Wrong date")
    with pytest.raises(Refused, match="paid or cancelled"):
        operations.mark_paid(actor=SYSTEM, batch=cancelled, paid_on=clock.today())
    operations.void_payment(actor=SYSTEM, payment=pay().payments.get(), reason="Account closed")
    assert states() == {"FORJ-F-000001": "unpaid"}
    assert batch().total == 121


def test_a_hold_keeps_a_company_out(forj, monkeypatch):
    accepted_by_silence()
    monkeypatch.setattr(holds, "_holds", [lambda: {forj[1].company_id: verbatim("Guarantee missing")}])
    assert str(queries.balances(SYSTEM)[0].obstacle) == "Guarantee missing"
    nothing_to_pay()


def test_a_new_iban_needs_approval_and_is_told_to_the_administrators(forj):
    administrator, company, account = forj[0], forj[1].company, invented_iban(77)
    finance = participants.colleague(administrator, Role.FINANCE)
    with pytest.raises(Refused, match="check digits"):
        details.request_change(actor=finance, company=company, iban=account[:-1] + "8")
    accepted_by_silence()
    change = details.request_change(actor=finance, company=company, iban=account.lower())
    nothing_to_pay()
    with pytest.raises(NotAllowed):
        details.approve_change(actor=administrator, change=change)
    details.approve_change(actor=participants.staff(Role.OPERATOR_FINANCE), change=change)
    assert transfers(batch())[0][1] == account
    assert Notice.objects.filter(user=administrator.user_id, path="/billing/").count() == 2


def test_a_refused_change_changes_nothing(forj):
    company, accounts = forj[1].company, (forj[1].company.iban, invented_iban(77))
    change = details.request_change(actor=forj[0], company=company, iban=accounts[1])
    details.refuse_change(actor=SYSTEM, change=change, reason="Not confirmed")
    with pytest.raises(Refused, match="already been decided"):
        details.approve_change(actor=SYSTEM, change=change)
    accepted_by_silence()
    assert transfers(batch())[0][1] == accounts[0]
