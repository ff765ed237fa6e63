"""The alerts process. Each kind of urgent job has threads of its own, and so have the duties: none can starve another.

It finds its work in the database. The broker only makes it look sooner, so alerts leave while the broker is down.
"""

import logging
import threading
import time
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from functools import partial

from django.db import close_old_connections, connection

from market.foundation import jobs
from market.foundation.models import Job
from market.foundation.time import clock

log = logging.getLogger(__name__)

LOOK_EVERY_SECONDS = 0.5
TICK_OVERDUE_SECONDS = 4  # the scheduler or the broker is down, so the duties go on without it
FREQUENT = timedelta(seconds=30)  # a duty that comes this often has a thread to itself


class Lane:
    def __init__(self, name: str, threads: int) -> None:
        self._pool = ThreadPoolExecutor(threads, name)
        self._taken: set[Hashable] = set()

    def start(self, name: Hashable, work: Callable[[], None]) -> None:
        """Unless the work of that name is still waiting or running."""
        if name not in self._taken:
            self._taken.add(name)
            self._pool.submit(self._do, name, work)

    def _do(self, name: Hashable, work: Callable[[], None]) -> None:
        try:
            close_old_connections()
            work()
        except Exception:
            log.exception("%s could not be run", name)
        finally:
            self._taken.discard(name)


class Lanes:
    def __init__(self) -> None:
        self.running = False
        self._look, self._tick_due = threading.Event(), 0.0
        self._lanes: dict[str, Lane] = {}

    def run_in_background(self) -> None:
        self.running, self._tick_due = True, time.monotonic() + TICK_OVERDUE_SECONDS
        threading.Thread(target=self._watch, name="lanes", daemon=True).start()

    def look_now(self, tick: bool = False) -> None:
        if tick:
            self._tick_due = 0.0
        self._look.set()

    def start_jobs(self) -> None:
        due = Job.objects.filter(queue=jobs.ALERTS, state=Job.State.QUEUED, not_before__lte=clock.now())
        for job_id, kind in due.order_by("id").values_list("id", "kind"):
            self._lane(kind, jobs.threads_of(kind)).start(job_id, partial(_run_job, job_id))

    def start_duties(self) -> None:
        for name, interval, do in jobs.due_duties():
            lane = self._lane(name, 1) if interval <= FREQUENT else self._lane("other duties", 2)
            lane.start(name, do)

    def _lane(self, name: str, threads: int) -> Lane:
        if name not in self._lanes:
            self._lanes[name] = Lane(name, threads)
        return self._lanes[name]

    def _watch(self) -> None:
        while threading.main_thread().is_alive():
            self._look.clear()
            try:
                close_old_connections()
                self.start_jobs()
                if time.monotonic() >= self._tick_due:
                    self._tick_due = time.monotonic() + TICK_OVERDUE_SECONDS
                    self.start_duties()
            except Exception as error:
                log.warning("The alerts process could not look for work: %s", error)
                time.sleep(2)
            self._look.wait(LOOK_EVERY_SECONDS)


def _run_job(job_id: int) -> None:
    try:
        jobs.run_showing_life(job_id)
    finally:
        connection.close()  # a lane is mostly idle, and PostgreSQL's connections are few


lanes = Lanes()
