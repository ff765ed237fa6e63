from datetime import date, timedelta
from decimal import Decimal as D

import pytest
from django.db import DatabaseError, transaction

from market.claims import operations as claim_operations
from market.foundation import jobs
from market.foundation.access import SYSTEM, Role
from market.foundation.errors import NotAllowed, NotFound, Refused
from market.foundation.models import Job, Notice
from market.foundation.time import clock
from market.foundation.time.local import at_local
from settlement.invoices.models import Invoice
from settlement.runs import claims, engine, ledger, operations, queries, tasks
from settlement.runs.models import Calculation, Run, Statement, StoredEntry
from tests.builders import participants
from tests.builders.close import FEBRUARY, JANUARY, MARCH


class Killed(BaseException):
    """Passes through every `except Exception`, as a worker's death does."""


@pytest.fixture
def two(service):
    forj, ceme = service.provider("FORJ"), service.provider("CEME")
    service.state(forj[1], JANUARY, pay=[(10, 65), (10, 65)], charge=[(2, 65)])
    service.state(ceme[1], JANUARY, pay=[(5, 65)])
    return forj, ceme


def totals(month=JANUARY):
    return {statement.unit.code: statement.total for statement in queries.current().filter(month=month)}


def test_a_run_is_invisible_until_it_is_whole_and_published(service, two, operator):
    (forj, _), _ = two
    clock.move_to(at_local(date(2026, 2, 3)))
    run = operations.start_run(actor=operator, service="srad", month=JANUARY, kind="advance")
    for _ in range(2):  # pin, and one unit of the two
        jobs.run(Job.objects.filter(state="queued").last().pk)
    assert queries.progress(run) == (1, 2)
    with pytest.raises(Refused, match="whole"):
        operations.publish_run(actor=operator, run=run)
    jobs.run_pending()
    assert not queries.statements(forj).exists()
    operations.publish_run(actor=operator, run=run)
    assert [statement.total for statement in queries.statements(forj)] == [D("1170.00")]
    assert Notice.objects.filter(user=forj.user_id, key=f"run-{run.pk}").count() == 1
    assert not Invoice.objects.exists()


def test_data_that_arrive_after_the_pin_stay_out_of_the_run(service, two):
    clock.move_to(at_local(date(2026, 2, 3)))
    operations.start_run(actor=SYSTEM, service="srad", month=JANUARY, kind="close", publish_when_ready=True)
    jobs.run(Job.objects.get(kind="runs.pin").pk)
    service.state(two[1][1], JANUARY, pay=[(99, 65)])
    jobs.run_pending()
    assert totals()["CEMER01"] == 325


def test_every_job_run_twice_leaves_one_result_and_one_invoice(service, two):
    service.close()
    for job in Job.objects.order_by("id"):
        Job.objects.filter(pk=job.pk).update(state="queued")
        jobs.run_pending()
    assert (Run.objects.count(), Statement.objects.count(), StoredEntry.objects.count()) == (1, 2, 4)
    assert sorted(Invoice.objects.values_list("number", flat=True)) == ["CEME-F-000001", "FORJ-F-000001"]


@pytest.mark.parametrize(
    "point",
    [
        "settlement.runs.engine._finish_if_whole",
        "settlement.runs.engine._conclude",
        "settlement.runs.publication._tell",
        "settlement.invoices.issuing._send_copy",
        "market.foundation.jobs._finish",
    ],
)
def test_a_worker_killed_at_any_point_loses_and_doubles_nothing(service, two, monkeypatch, point):
    def die(*args, **kwargs):
        raise Killed

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(point, die)
        service.close()
    clock.move_to(clock.now() + timedelta(minutes=5))
    jobs.sweep()
    jobs.run_pending()
    assert totals() == {"FORJR01": 1170, "CEMER01": 325}
    assert dict(Invoice.objects.values_list("number", "net")) == {"FORJ-F-000001": 1170, "CEME-F-000001": 325}
    assert StoredEntry.objects.count() == 4
    assert list(ledger.problems()) == []


def test_a_job_that_fails_for_good_holds_its_unit_or_fails_its_run_readably(service, two, settings, monkeypatch):
    def play():
        run = service.close()
        for _ in range(jobs.MOST_ATTEMPTS):
            clock.move_to(clock.now() + timedelta(minutes=1))
            jobs.run_pending()
        engine.rescue()
        run.refresh_from_db()
        return run

    settings.JOBS_RAISE = False
    with monkeypatch.context() as patch:
        patch.setattr(service, "units", lambda month: 1 / 0)
        run = play()
    assert run.state == "failed" and "unexpected fault" in str(run.failure)
    service.state(two[1][1], JANUARY, pay=[("not a number", 1)])
    assert play().state == "published"
    assert totals() == {"FORJR01": 1170}
    assert "unexpected fault" in str(queries.held().get().held_because)


def test_missing_data_hold_back_that_unit_only(service, two):
    _, (ceme, unit) = two
    service.missing = {unit.pk}
    service.close()
    assert totals() == {"FORJR01": 1170}
    assert str(queries.latest_statements(ceme).get().held_because) == "The price of 08:00 is missing."
    assert [invoice.number for invoice in Invoice.objects.all()] == ["FORJ-F-000001"]
    service.missing = set()
    service.resettle()
    assert not queries.held().exists()
    assert Invoice.objects.get(number="CEME-F-000001").net == 325


def test_a_resettlement_computes_only_the_units_whose_inputs_changed(service, two):
    service.close(kind="advance")
    service.close()
    service.state(two[0][1], JANUARY, pay=[(10, 65), (10, 65)], charge=[(1, 65)])
    run = service.resettle(cause="Corrected telemetry.")
    assert [code for code, _ in service.computed] == ["FORJR01", "CEMER01", "FORJR01"]
    statement = run.statements.get()
    assert (statement.difference, str(run.cause)) == (65, "Corrected telemetry.")
    assert [(c.concept, c.before, c.after) for c in queries.changes(statement)] == [("CHARGE", -130, -65)]
    assert service.resettle().state == "discarded"


def test_a_change_is_carried_into_the_later_months_whose_factor_moves(service):
    _, unit = service.provider()
    for month, short in ((JANUARY, 2), (FEBRUARY, 1), (MARCH, 4)):
        service.state(unit, month, pay=[(100, 10)], charge=[(short, 10)])
        service.close(month)
    service.state(unit, JANUARY, pay=[(100, 10)], charge=[(8, 10)])  # the running sum is now 8, 9, 13
    service.resettle(JANUARY)
    assert [totals(month)["FORJR01"] for month in (JANUARY, FEBRUARY, MARCH)] == [920, 990, 920]
    correctives = Invoice.objects.filter(corrects__isnull=False).order_by("sequence")
    assert [(invoice.month, invoice.net) for invoice in correctives] == [(JANUARY, -60), (MARCH, -40)]
    unmoved = queries.current_statement(unit, FEBRUARY)
    assert (unmoved.run.kind, unmoved.claims_until) == ("resettlement", unmoved.previous.claims_until)
    assert "January 2026" in str(queries.current_statement(unit, MARCH).run.cause)
    assert list(ledger.problems()) == []


def test_a_later_run_under_review_is_calculated_again_and_stays_unpublished(service):
    _, unit = service.provider()
    service.state(unit, JANUARY, charge=[(2, 10)])
    service.state(unit, FEBRUARY, charge=[(4, 10)])
    service.close(JANUARY)
    stale = service.close(FEBRUARY, publish=False)
    service.state(unit, JANUARY, charge=[(8, 10)])
    service.resettle(JANUARY)
    with pytest.raises(Refused):
        operations.publish_run(actor=SYSTEM, run=stale)
    assert queries.open_run("srad", FEBRUARY).statements.get().total == -80


def test_new_facts_about_a_closed_month_are_proposed_once(service, two):
    def proposed():
        tasks.watch_closed_months()
        jobs.run_pending()
        return queries.open_run("srad", JANUARY)

    service.missing = {two[1][1].pk}
    service.close()
    assert proposed() is None
    service.missing = set()
    run = proposed()
    assert (run.state, run.statements.get().total) == ("ready", 325)
    operations.discard_run(actor=SYSTEM, run=run)
    assert proposed() is None


def test_a_resettlement_of_one_unit_takes_others_only_if_they_depend_on_it(service, two, monkeypatch):
    units = [unit for _, unit in two]
    service.close()
    for unit in units:
        service.state(unit, JANUARY, pay=[(1, 1)])
    assert service.resettle(units=units[:1], publish=False).statements.get().unit == units[0]
    monkeypatch.setattr(service, "dependents", lambda ids: ids | {units[1].pk})
    assert service.resettle(units=units[:1]).statements.count() == 2


def test_a_unit_that_drops_out_of_a_month_is_taken_back_to_zero(service, two):
    service.close()
    del service.facts[two[1][1].pk, JANUARY]
    service.resettle()
    assert Invoice.objects.get(number="CEME-R-000001").net == -325
    assert list(ledger.problems()) == []


def test_runs_that_make_no_sense_are_refused(service, two):
    def start(kind, actor=SYSTEM, **options):
        operations.start_run(actor=actor, service="srad", month=JANUARY, kind=kind, **options)

    with pytest.raises(Refused, match="once it has ended"):
        start("advance")
    clock.move_to(at_local(FEBRUARY))
    with pytest.raises(Refused, match="not closed yet"):
        start("resettlement", cause="Why not")
    for actor in (two[0][0], participants.staff(Role.OPERATOR_FINANCE)):
        with pytest.raises(NotAllowed):
            start("close", actor)
    service.close()
    with pytest.raises(Refused, match="is closed"):
        start("close")
    with pytest.raises(Refused, match="which new fact"):
        start("resettlement", cause=" ")


@pytest.mark.parametrize(
    ("model", "change"),
    [
        (Run, {"kind": "advance"}),
        (Statement, {"calculation": None}),
        (Calculation, {"total": 0}),
        (StoredEntry, {"amount": 0}),
    ],
)
def test_the_database_refuses_to_change_what_is_published(service, two, model, change):
    service.close()
    with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
        model.objects.update(**change)


def test_claims_end_at_15_on_the_18th_working_day_and_an_upheld_one_resettles(service, two, operator):
    (forj, unit), (ceme, _) = two
    service.close(kind="advance")
    reference = claims.reference(queries.current_statement(unit, JANUARY), at_local(date(2026, 1, 2), 8))

    def file(actor=forj, reference=reference):
        return claim_operations.file_claim(actor=actor, kind=claims.NAME, reference=reference, text="We were there.")

    for actor, typed in ((ceme, reference), (forj, reference + "1"), (forj, "x"), (forj, "9" * 30)):
        with pytest.raises(NotFound):
            file(actor, typed)
    clock.move_to(at_local(date(2026, 2, 25), 14, 59, 59))
    claim = file()
    clock.move_to(at_local(date(2026, 2, 25), 15, 0, 1))
    with pytest.raises(Refused):
        file()
    service.close()  # RUN-3: the open claim does not stop it
    assert queries.current_statement(unit, JANUARY).claims_until == at_local(date(2026, 2, 25), 15)

    service.state(unit, JANUARY, pay=[(10, 65), (10, 65)])
    claim_operations.decide(actor=operator, claim=claim, upheld=True, reply="You were.", remedy=True)
    jobs.run_pending()
    run = queries.open_run("srad", JANUARY)
    assert run.kind == "resettlement" and claim.number in str(run.cause)
    operations.publish_run(actor=operator, run=run)
    jobs.run_pending()
    assert Invoice.objects.get(number="FORJ-R-000001").net == 130
    assert queries.current_statement(unit, JANUARY).claims_until == at_local(date(2026, 3, 2), 15)
