"""RUN-6. January pays 27 hours at 1,300 €, which is 35,100 €."""

import io
import json
import zipfile
from decimal import Decimal as D

import pytest

from market.approvals.models import Approval
from market.approvals.operations import approve
from market.claims import operations as claims
from market.foundation import jobs
from market.foundation.access import SYSTEM, Role
from market.foundation.errors import NotAllowed, Refused
from market.foundation.time import clock
from market.foundation.time.local import HOUR, month_span
from settlement.invoices import pdf
from settlement.invoices.models import Invoice
from settlement.runs import exports, ledger, operations, queries, watch
from settlement.runs.adjustments import rules
from settlement.runs.adjustments.operations import add_adjustment
from tests.builders import approvals, close, participants
from tests.builders.srad import telemetry
from tests.support.commands import run
from tests.support.srad_service import FEBRUARY, JANUARY, at, provider


def adjust(unit, amount, actor=SYSTEM, month=JANUARY, **terms):
    terms = {"reason": "A relay test was charged", "ruling": "CNMC 12/2026"} | terms
    return add_adjustment(actor=actor, unit=unit, month=month, amount=D(amount), **terms)


def publish_draft():
    jobs.run_pending()
    operations.publish_run(actor=SYSTEM, run=queries.open_run("srad", JANUARY))
    jobs.run_pending()


def test_run_6_an_approved_adjustment_reaches_the_statement_the_corrective_and_the_bundle(
    db, monkeypatch, client_of, tmp_path
):
    monkeypatch.setattr(pdf, "render_pdf", lambda html, variant: html.encode())
    actor, unit = provider(month=JANUARY)
    close.ready_to_invoice(actor)
    telemetry(unit, *month_span(JANUARY), 30)
    close.close_month("srad", JANUARY)
    first, second = approvals.four_eyes()
    typed = {"unit": unit.pk, "month": "2026-01", "amount": "-1250.55", "reason": "Meter moved", "ruling": "CNMC 12"}

    page = client_of(first).post("/admin/runs/adjustment/add/", typed, follow=True).text

    assert "is charged 1,250.55 €" in page and queries.open_run("srad", JANUARY) is None
    assert approve(actor=second, approval=Approval.objects.get())
    publish_draft()
    statement = queries.current_statement(unit, JANUARY)
    assert statement.total == D("33849.45")
    assert list(Invoice.objects.order_by("pk").values_list("net", flat=True)) == [35_100, D("-1250.55")]
    hour = f"/settlements/{statement.pk}/hours/{int(at(1, 31, 23).timestamp())}/"
    for path in (f"/settlements/{statement.pk}/", hour):
        assert "Meter moved" in client_of(actor).get(path).text
    zipfile.ZipFile(io.BytesIO(exports.bundle(statement))).extractall(tmp_path)
    again = json.loads(run("settle_case", str(next(tmp_path.iterdir())), "--json"))
    assert (again["total"], again["totals"]["AJUSTE"]) == ("33849.45", "-1250.55")
    watch.propose_resettlements()
    assert queries.open_run("srad", JANUARY) is None

    adjust(unit, "1250.55")
    publish_draft()
    assert queries.current_statement(unit, JANUARY).total == 35_100
    assert Invoice.objects.latest("pk").net == D("1250.55")
    assert list(ledger.problems()) == []


@pytest.fixture
def forj(service):
    actor, unit = service.provider()
    service.state(unit, JANUARY, pay=[(10, 10)])
    clock.move_to(at(2, 1))
    return actor, unit


def test_run_6_a_run_takes_in_only_the_adjustments_made_by_its_time_and_keeps_them_when_all_else_goes(forj, service):
    _, unit = forj
    clock.move_to(clock.now() + HOUR)
    adjust(unit, 5)
    assert service.close(kind="advance", as_of=clock.now() - HOUR).statements.get().total == 100
    assert service.close().statements.get().total == 105
    service.facts.clear()
    assert service.resettle().statements.get().total == 5
    assert list(ledger.problems()) == []


def test_run_6_a_discarded_resettlement_leaves_the_adjustment_in_the_queue(forj, service, client_of, operator):
    service.close()
    adjust(forj[1], 5)
    operations.discard_run(actor=SYSTEM, run=queries.open_run("srad", JANUARY))
    assert "to take in its adjustment" in client_of(operator).get("/admin/").text


def test_run_6_what_an_adjustment_needs(forj, service):
    actor, unit = forj
    other = service.provider("CEME")[1]
    service.state(other, JANUARY, pay=[(1, 1)])
    reference = str(service.close().statements.get(unit=unit).pk)
    claim = claims.file_claim(actor=actor, kind="settlement", reference=reference, text="Wrong.")
    for amount, terms, words in (
        (0, {}, "other than 0"),
        ("0.001", {}, "euros and cents"),
        (5, {"reason": " "}, "Give the reason"),
        (5, {"ruling": " "}, "the claim or the ruling"),
        (5, {"month": FEBRUARY}, "nothing to settle in February"),
        (5, {"claim": claim}, "that was upheld"),
    ):
        with pytest.raises(Refused, match=words):
            adjust(unit, amount, **terms)
    for outsider in (actor, participants.staff(Role.OPERATOR_FINANCE)):
        with pytest.raises(NotAllowed):
            adjust(unit, 5, outsider)
    claims.decide(actor=SYSTEM, claim=claim, upheld=True, reply="Right.", remedy=False)
    with pytest.raises(Refused, match="Choose a claim of Test company CEME"):
        adjust(other, 5, claim=claim)
    assert adjust(unit, 5, claim=claim, ruling="").basis == claim.number


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('{"adjustments": [{"start": "2026-01-31T22:00:00Z"}]}', r"adjustments\[0\].amount: This key is missing"),
        ('{"adjustments": [{"start": "soon", "amount": "1"}]}', r"adjustments\[0\].start"),
        ("[", "adjustments.json"),
    ],
)
def test_a_faulty_file_of_adjustments_is_refused_by_its_key(tmp_path, content, words):
    (tmp_path / rules.FILE).write_text(content)
    with pytest.raises(Refused, match=words):
        rules.folder_entries(tmp_path)


def test_a_form_sent_twice_makes_one_adjustment(db):
    _, unit = provider(month=JANUARY)
    adjust(unit, 80)
    with pytest.raises(Refused, match="already been made"):
        adjust(unit, "80.00")
    adjust(unit, -80)
    assert adjust(unit, 80).amount == 80
