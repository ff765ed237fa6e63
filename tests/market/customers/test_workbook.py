import io
import zipfile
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
from market.foundation.tables.marking import write_marked
from market.foundation.tables.sources import Source
from market.foundation.tables.workbooks import Percentage, read_sheets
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


@pytest.mark.parametrize(
    ("stored", "shown_as", "fee"),
    [(0.1, "0%", "10"), (0.075, "0.0\\ %", "7.5"), (0.005, "0.00%", "0.5"), (1, "0%", "100"), (10, '0" %"', "10")],
)
def test_a_fee_is_the_percentage_that_its_cell_shows_in_the_marked_copy_too(stored, shown_as, fee):
    made, content = load_workbook(io.BytesIO(book(cells(1), cells(2, fee_percent=0.1)))), io.BytesIO()
    column = next(cell.column for cell in made.worksheets[0][1] if cell.value == "Fee percentage")
    made.worksheets[0].cell(2, column, stored).number_format = shown_as
    made.save(content)
    source = Source.of("r.xlsx", content.getvalue())
    for one in (source, Source.of("r.xlsx", write_marked(source, []))):
        read = sheet.read(one, Terms())
        assert [row.values["fee_percent"] for row in read.customers] == [Decimal(fee), Decimal("0.1")]


def test_an_opendocument_percentage_is_told_from_a_number():
    row = '<table:table-cell office:value-type="float" office:value="0.1"/>'
    row += '<table:table-cell office:value-type="percentage" office:value="0.1"/>'
    table = f'<table:table table:name="A"><table:table-row>{row}</table:table-row></table:table>'
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f"<office:spreadsheet>{table}</office:spreadsheet>")
    (values,) = read_sheets(Source.of("r.ods", content.getvalue()))[0].rows
    assert [(value, isinstance(value, Percentage)) for value in values] == [(0.1, False), (0.1, True)]


def test_the_preview_warns_when_a_new_customer_inherits_the_last_one_s_start(retailer, client_of):
    actor, _ = retailer
    start, client = date(2020, 1, 1), client_of(actor)
    contract(actor, SITES[0].cups, 1, first_day=start)

    def preview(*customers):
        return client.get(reverse("register:outcome", args=[send(actor, book(*customers)).pk])).text

    assert f"past shares will change: 1 ({SITES[0].name})" in preview(cells(2, first_day=start))
    assert "past shares" not in preview(cells(2, first_day=clock.today()), cells(3, first_day=start))
    assert "past shares" not in preview(cells(1, first_day=start, fee_percent=5))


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
