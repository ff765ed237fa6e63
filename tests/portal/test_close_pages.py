import io
import json
import re
import zipfile
from datetime import date

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from openpyxl import load_workbook

from market.foundation import jobs
from market.foundation.access import SYSTEM, Role
from market.foundation.time import clock
from market.foundation.time.local import at_local
from portal.demo.cast import invented_iban
from portal.pages.settlements.parts import hour_label
from settlement.invoices.models import Invoice
from settlement.payments import details
from settlement.payments.models import Batch, DetailsChange, Payment
from settlement.runs import operations, queries
from settlement.runs.models import Run
from tests.builders import close, participants
from tests.builders.close import FEBRUARY, JANUARY

HOUR = int(at_local(date(2026, 1, 2), 8).timestamp())


@pytest.fixture
def forj(service):
    actor, unit = service.provider()
    service.state(unit, JANUARY, pay=[(10, 65), (10, 65)], charge=[(2, 65)])
    service.close()
    return actor, unit


def pages(unit):
    statement, invoice = queries.current_statement(unit, JANUARY).pk, Invoice.objects.filter(company=unit.company)[0].pk
    settled = [f"/settlements/{statement}/{end}" for end in ("", "workbook/", "bundle/", "days/2026-01-02/")]
    return [*settled, f"/settlements/{statement}/hours/{HOUR}/"], [
        f"/invoices/{invoice}/{e}" for e in ("", "pdf/", "xml/")
    ]


def test_who_reaches_what(forj, client_of, operator):
    settled, invoiced = pages(forj[1])
    change = details.request_change(actor=forj[0], company=forj[1].company, city="Soria")
    answers = [f"{invoiced[0]}accept/", f"{invoiced[0]}refuse/", f"/billing/details/{change.pk}/withdraw/"]
    finance = [f"/admin/{end}" for end in ("payments/batch/", "payments/detailschange/", "invoices/billingsettings/")]
    groups = (settled, invoiced, answers, finance, ["/admin/runs/run/settle/"])
    expected = {
        forj[0]: (200, 200, 200, 403, 403),
        participants.colleague(forj[0], Role.VIEWER): (200, 200, 403, 403, 403),
        participants.company("CEME"): (404, 404, 404, 403, 403),
        participants.staff(Role.OPERATOR_FINANCE): (200, 200, 403, 200, 403),
        operator: (200, 200, 403, 200, 200),
    }
    for actor, statuses in expected.items():
        client = client_of(actor)
        assert [{client.get(url).status_code for url in group} for group in groups] == [{s} for s in statuses], actor


def test_a_run_under_review_and_periods_outside_the_month_do_not_exist(service, forj, client_of):
    service.state(forj[1], FEBRUARY, pay=[(1, 1)])
    draft = service.close(FEBRUARY, publish=False).statements.get()
    month, client = pages(forj[1])[0][0], client_of(forj[0])
    ends = ("days/2026-02-01/", "days/2026-01-32/", "days/x/", f"hours/{HOUR + 1}/", f"hours/{10**30}/")
    urls = [f"/settlements/{draft.pk}/", *(month + end for end in ends)]
    assert {client.get(url).status_code for url in urls} == {404}


def test_octobers_two_hours_are_told_apart():
    first = at_local(date(2026, 10, 25), 2)
    assert (hour_label(first), hour_label(at_local(date(2026, 10, 25), 3))) == ("02:00–03:00 (CEST)", "03:00–04:00")


def test_the_bundle_holds_what_was_settled(forj, client_of):
    bundle = zipfile.ZipFile(io.BytesIO(client_of(forj[0]).get(pages(forj[1])[0][2]).content))
    settled = json.loads(bundle.read(next(name for name in bundle.namelist() if name.endswith("expected.json"))))
    assert (settled["total"], settled["totals"]) == ("1170.00", {"PAY": "1300.00", "CHARGE": "-130.00"})


def test_the_zip_and_the_register_follow_the_filter_and_the_company(service, forj, client_of, operator):
    _, other = service.provider("CEME")
    for unit in (forj[1], other):
        service.state(unit, FEBRUARY, pay=[(1, 100)])
    service.close(FEBRUARY)

    def zipped(actor, query):
        names = zipfile.ZipFile(io.BytesIO(client_of(actor).get(f"/invoices/zip/?{query}").content)).namelist()
        return [name for name in names if name.endswith(".pdf")]

    assert zipped(operator, "first=2026-02-01&last=2026-02-01") == ["CEME-F-000001.pdf", "FORJ-F-000002.pdf"]
    assert zipped(operator, f"company={other.company_id}&acceptance=pending") == ["CEME-F-000001.pdf"]
    assert zipped(forj[0], f"company={other.company_id}") == ["FORJ-F-000001.pdf", "FORJ-F-000002.pdf"]
    assert zipped(operator, "payment=paid") == zipped(operator, "first=junk") == []
    listed = client_of(forj[0]).get("/invoices/?invoices-export=csv").content.decode()
    assert "01/2026" in listed.splitlines()[2] and "02/2026" in listed.splitlines()[1]
    book = load_workbook(io.BytesIO(client_of(operator).get("/invoices/register/").content))
    assert list(book["VAT totals"].values)[1:] == [
        ("2026-02", 1, 1170, 21, 245.7, 1415.7),
        ("2026-03", 2, 200, 21, 42, 242),
        ("Total", 3, 1370, None, 287.7, 1657.7),
    ]


def test_lists_take_no_query_a_row(service, forj, client_of, operator):
    def counts():
        found = []
        for url in ("/invoices/", "/settlements/", f"/admin/runs/run/{Run.objects.latest('id').pk}/change/"):
            with CaptureQueriesContext(connection) as captured:
                assert client.get(url).status_code == 200
            found.append(len(captured))
        return found

    client = client_of(operator)
    counts()
    few = counts()
    for code in ("AAAA", "BBBB", "CCCC"):
        service.state(service.provider(code)[1], JANUARY, pay=[(1, 1)])
    service.resettle()
    assert counts() == few


def test_finance_staff_set_up_billing_approve_an_account_and_pay(forj, client_of):
    staff, provider = client_of(participants.staff(Role.OPERATOR_FINANCE)), client_of(forj[0])
    today, account = str(clock.today()), invented_iban(55)

    def post(client, url, **data):
        assert client.get(url).status_code == 200
        response = client.post(url, data, follow=True)
        assert response.redirect_chain and response.status_code == 200, re.findall("errorlist.*", response.text)

    values = close.settings_values(payment_days=45, sepa_schema="pain.001.001.03")
    post(staff, "/admin/invoices/billingsettings/edit/", **values)
    post(staff, "/admin/invoices/billingsettings/vat/", valid_from="2027-01-01", percent="10,5")
    post(provider, f"/invoices/{Invoice.objects.get().pk}/accept/")
    post(provider, "/billing/details/", **{n: getattr(forj[1].company, n) for n in details.FIELDS} | {"iban": account})
    assert "asks to change" in staff.get("/admin/").text
    post(staff, f"/admin/payments/detailschange/{DetailsChange.objects.get().pk}/approve/")
    assert "Pay the accepted invoices" in staff.get("/admin/").text
    post(staff, "/admin/payments/batch/prepare/", execute_on=today, scope="whole")
    batch = f"/admin/payments/batch/{Batch.objects.get().pk}"
    sent = staff.get(f"{batch}/file/").content.decode()
    assert account in sent and "pain.001.001.03" in sent
    post(staff, f"{batch}/paid/", paid_on=today)
    assert "1,415.70" in provider.get("/billing/").text
    for wrong in ("", "x", "-1", "²", "9" * 30):
        assert staff.get("/admin/payments/batch/annul/", {"payment": wrong}).status_code == 404
    post(staff, f"/admin/payments/batch/annul/?payment={Payment.objects.get().pk}", reason="Returned")
    assert Payment.objects.get().void_reason == "Returned"
    collection = {"company": forj[0].company_id, "amount": "1", "paid_on": today}
    assert "Select a valid choice" in staff.post("/admin/payments/batch/collect/", collection).text


def test_a_running_run_shows_its_progress_and_a_held_unit_its_reason(service, forj, client_of, operator):
    service.missing = {forj[1].pk}
    run = operations.resettle(actor=SYSTEM, service="srad", month=JANUARY, cause="New data", publish_when_ready=True)
    admin, url = client_of(operator), f"/admin/runs/run/{run.pk}/change/"
    assert "<progress" in admin.get(url).text
    jobs.run_pending()
    assert "The price of 08:00 is missing." in admin.get(url).text
    assert "The price of 08:00 is missing." in client_of(forj[0]).get(f"/settlements/{run.statements.get().pk}/").text
    assert "held back" in admin.get("/admin/").text
