"""Telling the broker of a job, without ever waiting long for it. The sweep makes up for a call that is lost."""

import logging
import os
import threading
from contextlib import suppress
from functools import cache
from queue import Empty, Queue

from celery import current_app

log = logging.getLogger(__name__)

PATIENCE_SECONDS = 0.5
_Call = tuple[int, str, threading.Event]


def wake(job_id: int, queue: str) -> None:
    """Waits half a second at most, and not at all while the broker still owes an earlier answer."""
    calls, done = _calls(os.getpid()), threading.Event()
    busy = calls.unfinished_tasks
    calls.put((job_id, queue, done))
    if not busy:
        done.wait(PATIENCE_SECONDS)


@cache
def _calls(process: int) -> Queue[_Call]:
    """One caller a process, since a thread does not outlive a fork."""
    with current_app.connection_for_write() as unopened:
        _ = unopened.transport, current_app.amqp  # loading these must not count as the broker's slowness
    calls: Queue[_Call] = Queue()
    threading.Thread(target=_call, args=(calls,), name="waking", daemon=True).start()
    return calls


def _call(calls: Queue[_Call]) -> None:
    while True:
        job_id, queue, done = calls.get()
        try:
            current_app.send_task("demanda.run_job", [job_id], queue=queue, retry=False)
        except Exception as error:
            log.warning("The broker could not be told of job %s: %s", job_id, error)
            with suppress(Empty):  # those behind it would only wait out the same silence
                while calls.get_nowait():
                    calls.task_done()
        calls.task_done()
        done.set()
