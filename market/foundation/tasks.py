"""The two Celery tasks, and the foundation's own jobs."""

import logging
import threading

from celery import shared_task
from django.conf import settings
from django.db import DatabaseError, connection

from market.foundation import jobs, mail
from market.foundation.models import Job
from market.foundation.text import Text
from market.foundation.time import clock

log = logging.getLogger(__name__)


@shared_task(name="demanda.run_job")
def run_job(job_id: int) -> None:
    finished = threading.Event()
    threading.Thread(target=_show_life, args=(job_id, finished), daemon=True).start()
    try:
        jobs.run(job_id)
    finally:
        finished.set()


@shared_task(name="demanda.tick")
def tick() -> None:
    jobs.run_duties()


def _show_life(job_id: int, finished: threading.Event) -> None:
    while not finished.wait(settings.JOB_LEASE_SECONDS / 4):
        try:
            Job.objects.filter(pk=job_id, state=Job.State.RUNNING).update(seen_at=clock.now())
        except DatabaseError as error:  # on SQLite the job's own transaction may hold the lock
            log.info("Job %s could not show life: %s", job_id, error)
        finally:
            connection.close()


@jobs.handler("mail.urgent", queue=jobs.ALERTS)
def send_urgent_mail(progress: jobs.Progress, mail_id: int) -> None:
    mail.deliver(mail_id)


@jobs.handler("mail.outbox", queue=jobs.ALERTS)
def send_outbox(progress: jobs.Progress) -> None:
    for mail_id in mail.waiting():
        mail.deliver(mail_id)


@jobs.every(seconds=4)
def watch_outbox() -> None:
    if mail.waiting():
        jobs.enqueue("mail.outbox", title=Text("Send waiting email"), key="outbox")
