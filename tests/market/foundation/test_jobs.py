from datetime import timedelta

import pytest

from market.foundation import jobs, operations, queries
from market.foundation.errors import Problem, Refused
from market.foundation.models import Job
from market.foundation.text import Text
from market.foundation.time import clock

pytestmark = pytest.mark.django_db
TITLE = Text("Working…")
calls = []


@jobs.handler("test.count")
def count(progress, outcome="ok"):
    calls.append(outcome)
    if outcome == "refuse":
        raise Refused(Problem(Text("“{value}” is not a number.", value="x"), file="a.csv", row=3))
    if outcome == "crash":
        raise KeyError("secret detail")
    return {"calls": len(calls)}


@pytest.fixture(autouse=True)
def _no_calls():
    calls.clear()


def after(job, **delay):
    clock.move_to(clock.now() + timedelta(**delay))
    jobs.sweep()
    jobs.run_pending()
    job.refresh_from_db()
    return job


def test_a_job_woken_twice_runs_once():
    job = jobs.enqueue("test.count", title=TITLE)
    jobs.run(job.pk)
    jobs.run(job.pk)
    assert (after(job).state, job.progress, job.result) == ("done", 100, {"calls": 1})


def test_a_live_job_with_the_same_key_is_reused():
    first = jobs.enqueue("test.count", title=TITLE, key="k")
    assert jobs.enqueue("test.count", title=TITLE, key="k") == first
    jobs.run_pending()
    assert jobs.enqueue("test.count", title=TITLE, key="k") != first


def test_a_job_waits_for_its_time():
    job = jobs.enqueue("test.count", title=TITLE, not_before=clock.now() + timedelta(minutes=1))
    assert after(job, seconds=59).state == "queued"
    assert after(job, seconds=1).state == "done"


def test_a_refusal_is_a_readable_failure_in_both_languages():
    job = after(jobs.enqueue("test.count", title=TITLE, outcome="refuse"))
    assert (job.state, str(job.message)) == ("failed", "a.csv, row 3: “x” is not a number.")
    assert job.message.in_language("es") == "a.csv, fila 3: «x» no es un número."


def test_a_fault_is_tried_three_times_and_its_detail_stays_in_the_log(settings, caplog):
    settings.JOBS_RAISE = False
    job = jobs.enqueue("test.count", title=TITLE, outcome="crash")
    assert [after(job, minutes=1).state for _ in range(4)] == ["queued", "queued", "failed", "failed"]
    assert len(calls) == 3
    assert "secret detail" in caplog.text and "secret detail" not in str(job.message)


def test_the_sweep_restarts_a_job_only_when_its_worker_has_gone_quiet(settings):
    job = jobs.enqueue("test.count", title=TITLE)
    Job.objects.update(state=Job.State.RUNNING, attempts=1)
    assert after(job, seconds=settings.JOB_LEASE_SECONDS).state == "running"
    assert (after(job, seconds=1).state, job.attempts) == ("done", 2)


def test_a_failed_job_waits_for_the_operator_until_it_is_run_again(operator):
    job = after(jobs.enqueue("test.count", title=TITLE, outcome="refuse"))
    assert list(queries.unattended_failures(since=clock.now())) == [job]
    operations.retry_job(actor=operator, job=job)
    assert not queries.unattended_failures(since=clock.now())


def test_two_ticks_do_a_duty_once_an_interval(monkeypatch):
    monkeypatch.setattr(jobs, "_duties", {})
    jobs.every(minutes=5)(lambda: calls.append(clock.now()))
    start = clock.now()
    for minutes in (0, 0, 4, 5, 5):
        clock.move_to(start + timedelta(minutes=minutes))
        jobs.run_duties()
    assert calls == [start, start + timedelta(minutes=5)]


def test_a_job_that_overlaps_has_a_twin_only_until_it_starts(monkeypatch):
    def queue():
        return jobs.enqueue("test.overlap", title=TITLE, key="k")

    monkeypatch.setattr(jobs, "_handlers", {})
    jobs.handler("test.overlap", overlaps=True)(lambda progress: queue().pk)
    first = queue()
    assert queue() == first
    jobs.run(first.pk)
    assert Job.objects.get(pk=first.pk).result == Job.objects.get(state="queued").pk
