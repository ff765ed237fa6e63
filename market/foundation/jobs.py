"""Background jobs and periodic duties. Either may run twice, so each must be safe to repeat."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, TypeVar

from celery import current_app
from django.conf import settings
from django.db import IntegrityError, transaction
from django.db.models import F

from market.foundation.access import SYSTEM, Actor
from market.foundation.errors import Refused
from market.foundation.models import Duty, Job
from market.foundation.text import LANGUAGES, StoredText, Text, in_language
from market.foundation.time import clock

log = logging.getLogger(__name__)
Function = TypeVar("Function", bound=Callable[..., Any])

WORK, ALERTS = "work", "alerts"  # alerts have workers of their own, which no settlement can hold up
MOST_ATTEMPTS = 3
WAKE_AGAIN_AFTER = timedelta(seconds=20)


@dataclass(frozen=True)
class Progress:
    """A handler's first argument. Call it outside a transaction, or nobody sees it move."""

    job: Job

    def __call__(self, done: int, total: int = 100, message: Text | None = None) -> None:
        percent = min(99, 100 * done // max(total, 1))
        Job.objects.filter(pk=self.job.pk).update(progress=percent, message=message, seen_at=clock.now())


_handlers: dict[str, tuple[Callable[..., Any], str]] = {}
_duties: dict[str, tuple[Callable[[], Any], timedelta]] = {}
_waking = True


def handler(kind: str, queue: str = WORK) -> Callable[[Function], Function]:
    """Register `function(progress, **params)`. It returns JSON, or raises `Refused` to fail readably."""

    def register(function: Function) -> Function:
        _handlers[kind] = (function, queue)
        return function

    return register


def every(**interval: float) -> Callable[[Function], Function]:
    """Register a quick function for the scheduler: `@every(minutes=1)`. Long work belongs in a job."""

    def register(function: Function) -> Function:
        _duties[f"{function.__module__}.{function.__name__}"] = (function, timedelta(**interval))
        return function

    return register


def enqueue(
    kind: str,
    *,
    title: Text,
    actor: Actor = SYSTEM,
    key: str = "",
    not_before: datetime | None = None,
    **params: Any,
) -> Job:
    """Store a job with the current transaction. While one of this kind and `key` is live, that one is it."""
    job = Job(
        kind=kind,
        title=title,
        params=params,
        key=key,
        queue=_handlers[kind][1],
        company_id=actor.company_id,
        user_id=actor.user_id,
        not_before=not_before or clock.now(),
    )
    try:
        with transaction.atomic():
            job.save()
    except IntegrityError:
        twin = Job.objects.filter(kind=kind, key=key).exclude(key="").first()
        if twin is None:
            raise
        return twin
    if job.not_before <= clock.now():
        transaction.on_commit(lambda: _wake(job))
    return job


def run(job_id: int) -> None:
    """Do a queued job, unless another worker has taken it."""
    now = clock.now()
    waiting = Job.objects.filter(pk=job_id, state=Job.State.QUEUED, not_before__lte=now)
    if not waiting.update(state=Job.State.RUNNING, seen_at=now, attempts=F("attempts") + 1):
        return
    job = Job.objects.get(pk=job_id)
    try:
        result = _handlers[job.kind][0](Progress(job), **job.params)
    except Refused as refusal:
        _finish(job, Job.State.FAILED, message=_all_problems(refusal))
    except Exception:
        if settings.JOBS_RAISE:
            raise
        log.exception("Job %s (%s) failed", job.pk, job.kind)
        fault = Text("An unexpected fault stopped this job. The server's log has it under job {id}.", id=job.pk)
        _retry_or_fail(job, fault, wait=timedelta(seconds=5 * job.attempts))
    else:
        _finish(job, Job.State.DONE, progress=100, message=None, result=result)


def run_pending() -> None:
    """Do every due job here and now, for commands and tests that have no worker."""
    due = Job.objects.filter(state=Job.State.QUEUED).order_by("id")
    while job_id := due.filter(not_before__lte=clock.now()).values_list("id", flat=True).first():
        run(job_id)


@contextmanager
def without_workers() -> Iterator[None]:
    """Leave new jobs for `run_pending`, and the broker alone."""
    global _waking
    before, _waking = _waking, False
    try:
        yield
    finally:
        _waking = before


def run_duties() -> None:
    """One tick of the scheduler."""
    started = dict(Duty.objects.values_list("name", "started_at"))
    for name, (function, interval) in _duties.items():
        now, last = clock.now(), started.get(name)
        if last is None:
            mine = Duty.objects.get_or_create(name=name, defaults={"started_at": now})[1]
        else:
            due = abs(now - last) >= interval
            mine = due and bool(Duty.objects.filter(name=name, started_at=last).update(started_at=now))
        if not mine:
            continue
        try:
            function()
        except Exception:
            if settings.JOBS_RAISE:
                raise
            log.exception("Duty %s failed", name)


@every(seconds=2)
def sweep() -> None:
    """Restart jobs whose worker died, and wake workers for those whose message was lost or is now due."""
    now = clock.now()
    lease = timedelta(seconds=settings.JOB_LEASE_SECONDS)
    for job in Job.objects.filter(state=Job.State.RUNNING, seen_at__lt=now - lease):
        _retry_or_fail(job, Text("The worker stopped before this job ended."), wait=timedelta(0))
    for job in Job.objects.filter(state=Job.State.QUEUED, not_before__lte=now).order_by("id"):
        if job.seen_at < job.not_before or now - job.seen_at >= WAKE_AGAIN_AFTER:
            Job.objects.filter(pk=job.pk, state=Job.State.QUEUED).update(seen_at=now)
            _wake(job)


def _wake(job: Job) -> None:
    if not _waking:
        return
    try:
        current_app.send_task("demanda.run_job", [job.pk], queue=job.queue, retry=False)
    except Exception as error:  # the sweep calls again
        log.warning("The broker could not be told of job %s: %s", job.pk, error)


def _retry_or_fail(job: Job, message: Text, wait: timedelta) -> None:
    if job.attempts >= MOST_ATTEMPTS:
        _finish(job, Job.State.FAILED, message=message)
        return
    now = clock.now()
    this_attempt = Job.objects.filter(pk=job.pk, state=Job.State.RUNNING, attempts=job.attempts)
    this_attempt.update(state=Job.State.QUEUED, message=message, not_before=now + wait, seen_at=now - WAKE_AGAIN_AFTER)


def _finish(job: Job, state: str, **values: Any) -> None:
    log.info("job", extra={"fields": {"id": job.pk, "kind": job.kind, "state": state, "attempts": job.attempts}})
    Job.objects.filter(pk=job.pk, attempts=job.attempts).update(state=state, finished_at=clock.now(), **values)


def _all_problems(refusal: Refused) -> Text:
    return StoredText({code: in_language(code, refusal) for code in LANGUAGES})
