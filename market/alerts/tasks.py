from market.alerts import operations, sending
from market.foundation import jobs


@jobs.handler("alerts.send", queue=jobs.ALERTS)
def send(progress: jobs.Progress, webhook_id: int | None) -> None:
    sending.send_due(webhook_id)


@jobs.every(seconds=1)
def watch_deliveries() -> None:
    operations.wake_senders(sending.due().values_list("webhook", flat=True))
