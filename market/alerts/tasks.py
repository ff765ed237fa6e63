from market.alerts import emailing, operations, sending
from market.foundation import jobs, mail

mail.EXPIRY_CHECKS.append(emailing.has_expired)


@jobs.handler("alerts.post", queue=jobs.ALERTS, threads=4, overlaps=True)
def post(progress: jobs.Progress) -> None:
    sending.post_due()


@jobs.handler("alerts.send", queue=jobs.ALERTS, threads=1, overlaps=True)
def send(progress: jobs.Progress, webhook_id: int | None) -> None:
    sending.send_due(webhook_id)


@jobs.every(seconds=1)
def watch_deliveries() -> None:
    operations.wake_senders(sending.due().values_list("webhook", flat=True))
