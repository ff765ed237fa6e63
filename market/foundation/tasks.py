"""The two Celery tasks, and the foundation's own jobs."""

from celery import shared_task

from market.foundation import jobs, mail
from market.foundation.lanes import lanes
from market.foundation.text import Text


@shared_task(name="demanda.run_job")
def run_job(job_id: int) -> None:
    if lanes.running:
        lanes.look_now()
    else:
        jobs.run_showing_life(job_id)


@shared_task(name="demanda.tick")
def tick() -> None:
    if lanes.running:
        lanes.look_now(tick=True)
    else:
        jobs.run_duties()


@jobs.handler("mail.urgent", queue=jobs.ALERTS, threads=mail.URGENT_SENDERS, overlaps=True)
def send_urgent_mail(progress: jobs.Progress, mail_id: int) -> None:
    """That one, and then whatever else is urgent."""
    mail.deliver(mail_id)
    mail.deliver_all(urgent=True)


@jobs.handler("mail.outbox", queue=jobs.ALERTS)
def send_outbox(progress: jobs.Progress) -> None:
    mail.deliver_all(urgent=False)


@jobs.every(seconds=4)
def watch_outbox() -> None:
    for mail_id in mail.waiting(urgent=True)[: mail.URGENT_SENDERS]:
        mail.hurry(mail_id)
    if mail.waiting(urgent=False):
        jobs.enqueue("mail.outbox", title=Text("Send waiting email"), key="outbox")
