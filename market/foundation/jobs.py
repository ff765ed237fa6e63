"""Background jobs and periodic duties. Either may run twice, so each must be safe to repeat."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from typing import Any, NamedTuple, TypeVar

from django.conf import settings
from django.db import DatabaseError, IntegrityError, connection, transaction
from django.db.models import Case, F, Q, Value, When

from market.foundation import waking
from market.foundation.access import SYSTEM, Actor
from market.foundation.errors import Refused
from market.foundation.models import Duty, Job
from market.foundation.text import LANGUAGES, StoredText, Text, in_language
from market.foundation.time import clock

log = logging.getLogger(__name__)
Function = TypeVar("Function", bound=Callable[..., Any])

WORK, ALERTS = "work", "alerts"  # the second has a process of its own, which no settlement can hold up
MOST_ATTEMPTS = 3
WAKE_AGAIN_AFTER = timedelta(seconds=20)


@dataclass(frozen=True)
class Progress:
    """A handler's first argument. Call it outside a transaction, or nobody sees it move."""

    job: Job

    def __call__(self, done: int, total: int = 100, message: Text | None = None) -> None:
        percent = min(99, 100 * done // max(total, 1))
        Job.objects.filter(pk=self.job.pk).update(progress=percent, message=message, seen_at=clock.now())


class _Handler(NamedTuple):
    function: Callable[..., Any]
    queue: str
    threads: int
    overlaps: bool


_handlers: dict[str, _Handler] = {}
_duties: dict[str, tuple[Callable[[], Any], timedelta]] = {}
_waking = True


def handler(kind: str, queue: str = WORK, threads: int = 2, overlaps: bool = False) -> Callable[[Function], Function]:
    """Register `function(progress, **params)`. It returns JSON, or raises `Refused` to fail readably.

    On the ALERTS queue each kind has `threads` of its own. A job that `overlaps` gives up its key as it starts,
    so that another can be queued for what it may have missed.
    """

    def register(function: Function) -> Function:
        _handlers[kind] = _Handler(function, queue, threads, overlaps)
        return function

    return register


def threads_of(kind: str) -> int:
    return _handlers[kind].threads if kind in _handlers else 1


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
        queue=_handlers[kind].queue,
        company_id=actor.company_id,
        user_id=actor.user_id,
        not_before=not_before or clock.now(),
    )
    if twin := _store(job):
        return twin
    if job.not_before <= clock.now():
        transaction.on_commit(lambda: _wake(job))
    return job


def _store(job: Job, tries: int = 5) -> Job | None:
    """Or else give its twin. One that overlaps is held until this transaction ends, so that it misses nothing."""
    twins = Job.objects.filter(kind=job.kind, key=job.key, state__in=[Job.State.QUEUED, Job.State.RUNNING])
    twin = twins.first() if job.key else None
    if twin and (not _handlers[job.kind].overlaps or twins.update(key=job.key)):
        return twin
    try:
        with transaction.atomic():
            job.save()
    except IntegrityError:
        if not job.key or not tries:
            raise
        return _store(job, tries - 1)  # a twin came in between
    return None


def run(job_id: int) -> None:
    """Do a queued job, unless another worker has taken it."""
    now = clock.now()
    waiting = Job.objects.filter(pk=job_id, state=Job.State.QUEUED, not_before__lte=now)
    overlapping = When(kind__in=[kind for kind, one in _handlers.items() if one.overlaps], then=Value(""))
    key = Case(overlapping, default=F("key"))
    if not waiting.update(state=Job.State.RUNNING, seen_at=now, attempts=F("attempts") + 1, key=key):
        return
    job = Job.objects.get(pk=job_id)
    try:
        result = _handlers[job.kind].function(Progress(job), **job.params)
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


def run_showing_life(job_id: int) -> None:
    """`run`, as a worker does it: the sweep leaves the job alone for as long as this process lives."""
    finished = threading.Event()
    threading.Thread(target=_show_life, args=(job_id, finished), daemon=True).start()
    try:
        run(job_id)
    finally:
        finished.set()


def _show_life(job_id: int, finished: threading.Event) -> None:
    while not finished.wait(settings.JOB_LEASE_SECONDS / 4):
        try:
            Job.objects.filter(pk=job_id, state=Job.State.RUNNING).update(seen_at=clock.now())
        except DatabaseError as error:  # on SQLite the job's own transaction may hold the lock
            log.info("Job %s could not show life: %s", job_id, error)
        finally:
            connection.close()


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
    """One tick of the scheduler, here and now."""
    for _, _, do in due_duties():
        do()


def due_duties() -> Iterator[tuple[str, timedelta, Callable[[], None]]]:
    """Each with its name and interval, and the call that does it unless another process has begun it meanwhile."""
    started = dict(Duty.objects.values_list("name", "started_at"))
    for name, (function, interval) in _duties.items():
        if name not in started or abs(clock.now() - started[name]) >= interval:
            yield name, interval, partial(_do_duty, name, function, started.get(name))


def _do_duty(name: str, function: Callable[[], Any], last: datetime | None) -> None:
    if last is None:
        mine = Duty.objects.get_or_create(name=name, defaults={"started_at": clock.now()})[1]
    else:
        mine = bool(Duty.objects.filter(name=name, started_at=last).update(started_at=clock.now()))
    try:
        if mine:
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
    unheard = Q(seen_at__lt=F("not_before")) | Q(seen_at__lte=now - WAKE_AGAIN_AFTER)
    waiting = Job.objects.filter(unheard, state=Job.State.QUEUED, not_before__lte=now)
    if found := list(waiting.order_by("id").only("queue")):
        waiting.filter(pk__lte=found[-1].pk).update(seen_at=now)
    for job in found:
        _wake(job)


def _wake(job: Job) -> None:
    if _waking:
        waking.wake(job.pk, job.queue)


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
