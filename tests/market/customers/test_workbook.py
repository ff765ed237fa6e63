import io
from datetime import date
from decimal import Decimal

import pytest
from django.urls import reverse
from openpyxl import load_workbook

from market.alerts import operations as alerts
from market.alerts import queries as alert_queries
from market.customers import queries
from market.customers.models import Contract, Customer
from market.foundation import jobs
from market.foundation.access import Role
from market.foundation.errors import Refused
from market.foundation.models import AuditEntry, Mail
from market.foundation.tables.sources import Source
from market.foundation.time import clock
from market.register import columns, sheet
from market.register import queries as register
from market.register.entries import Terms
from market.register.operations import uploads
from portal.demo.cast import invented_iban
from tests.builders import participants
from tests.builders.customers import cells, contract
from tests.builders.register import entry, qualified_unit

pytestmark = pytest.mark.django_db
SITES = [entry(1), entry(2)]


def book(*customers):
    by_cups = {site.cups: own for site, own in zip(SITES, customers, strict=False)}
    return columns.workbook(["FORJR01"], [("FORJR01", site) for site in SITES], by_cups)


def send(actor, content):
    return uploads.send(actor=actor, name="Customer 1.xlsx", content=content, terms=Terms())


@pytest.fixture
def retailer():
    actor = participants.company("FORJ", kind="retailer")
    return actor, qualified_unit(actor, *SITES)


def test_customers_come_in_the_register_need_no_qualification_and_are_hidden_from_the_operator(retailer, client_of):
    actor, unit = retailer
    client, staff = client_of(actor), client_of(participants.staff())
    stated = cells(1, fee_percent=12.5, agreed_mw=8, first_day=date(2026, 1, 1), alert_phones="600 000 001")
    upload = send(actor, book(stated))
    assert stated["customer_iban"] in client.get(reverse("register:outcome", args=[upload.pk])).text
    uploads.confirm(actor=actor, upload=upload)
    stored = Contract.objects.get()
    assert (stored.cups, stored.fee_percent, stored.alert_phones) == (SITES[0].cups, Decimal("12.5"), ["+34600000001"])
    assert register.unqualified_changes(unit) == []

    export = reverse("register:export", args=[unit.pk])
    uploads.confirm(actor=actor, upload=send(actor, client.get(export).content))
    assert Contract.objects.count() == 1
    assert "Customer 1" in str(list(load_workbook(io.BytesIO(client.get(export).content)).worksheets[0].values))
    assert "Customer" not in str(list(load_workbook(io.BytesIO(staff.get(export).content)).worksheets[0].values))
    for name in ("outcome", "original"):
        assert staff.get(reverse(f"register:{name}", args=[upload.pk])).status_code == 404
    assert "Customer 1" not in str(list(AuditEntry.objects.values_list()))


def test_changed_terms_hold_from_today_unless_dated_and_only_an_administrator_replaces_an_iban(retailer):
    actor, _ = retailer
    cups, long_ago = SITES[0].cups, date(2020, 1, 1)

    def fee_on(day):
        return getattr(queries.contracts_on([actor.company_id], day)[actor.company_id].get(cups), "fee_percent", None)

    contract(actor, cups, 1, fee_percent=10)
    contract(actor, cups, 1, fee_percent=20)
    assert (fee_on(long_ago), fee_on(clock.today())) == (10, 20)
    contract(actor, cups, 1, fee_percent=15, since=long_ago)
    assert (fee_on(long_ago), fee_on(clock.today())) == (15, 15)
    with pytest.raises(Refused, match="an administrator must confirm"):
        contract(participants.colleague(actor, Role.TRADER), cups, 1, customer_iban=invented_iban(7))
    assert Customer.objects.get().iban == cells(1)["customer_iban"]
    uploads.confirm(actor=actor, upload=send(actor, book({"since": long_ago})))
    assert fee_on(clock.today()) is None


def test_a_fee_may_carry_its_sign_and_a_phone_may_have_been_a_number():
    rows = cells(1, alert_phones="600000001.0") | {"fee_percent": "12,5 %"}, cells(2) | {"fee_percent": "ten"}
    read = sheet.read(Source.of("r.xlsx", book(*rows)), Terms())
    assert [read.customers[0].values[key] for key in ("fee_percent", "alert_phones")] == [
        Decimal("12.5"),
        ["+34600000001"],
    ]
    assert [(error.row, error.column) for error in read.errors] == [(3, "Fee percentage")]


def test_each_fault_is_named_at_its_cell():
    first = cells(1, fee_percent=101, agreed_mw=21, first_day=date(2026, 2, 1), last_day=date(2026, 1, 1))
    second = cells(1, customer="Another", customer_email="nobody", alert_phones="12")
    errors = sheet.read(Source.of("r.xlsx", book(first, second)), Terms()).errors
    assert {(error.row, error.column) for error in errors} == {
        *((2, column) for column in ("Fee percentage", "Agreed power (MW)", "Contract end")),
        *((3, column) for column in ("Customer", "Customer email", "Alert phones")),
    }


def test_a_site_s_contacts_get_its_alerts_and_no_report_shows_their_addresses(retailer):
    actor, unit = retailer
    contract(actor, SITES[0].cups, 1, alert_emails=["shift@customer.example"], alert_phones=["+34600000001"])
    alert = alerts.send_test(actor=actor, unit=unit)
    jobs.run_pending()
    assert Mail.objects.get(to="shift@customer.example").confidential
    alerts.confirm(delivery=alert.deliveries.get(address="+34600000001"), set_point=None)
    shown = str([[vars(one.delivery) for one in alert_queries.report([alert])], *AuditEntry.objects.values_list()])
    assert "customer.example" not in shown and "600000001" not in shown
