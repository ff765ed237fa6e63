"""Alerts by email: handing each round to the outbox, which does the sending."""

from django.db import transaction
from django.db.models import F, QuerySet

from market.alerts import messages, rules
from market.alerts.models import Delivery
from market.foundation import mail
from market.foundation.models import Mail
from market.foundation.time import clock

_AT_A_TIME = 20  # so that SQLite's one write lock is soon free for the webhooks


def email_all(due: QuerySet[Delivery]) -> None:
    """First messages before reminders."""
    while batch := list(due.select_related("alert__unit", "mail").order_by("round", "id")[:_AT_A_TIME]):
        with transaction.atomic():
            for delivery in batch:
                _email(delivery)


def has_expired(row: Mail) -> bool:
    """Whether it tells of an alert that is over."""
    return Delivery.objects.filter(mail=row, alert__expires_at__lte=clock.now()).exists()


def _email(delivery: Delivery) -> None:
    row, last = Delivery.objects.filter(pk=delivery.pk), delivery.mail
    if not row.filter(next_try_at=delivery.next_try_at).update(next_try_at=None):  # another worker has it
        return
    if last and last.state == Mail.State.FAILED:  # a reminder would be refused too
        return
    if last and last.state == Mail.State.WAITING:  # the outbox is still trying it
        row.update(round=max(delivery.round, 2), next_try_at=clock.now() + rules.reminder_wait(1))
        return
    subject, body = messages.email(delivery)
    row.update(
        delivered_at=delivery.delivered_at or (last.sent_at if last else None),
        mail=mail.send(
            to=delivery.address, subject=subject, body=body, urgent=True, confidential=delivery.confidential
        ),
        attempts=F("attempts") + 1,
        round=delivery.round + 1,
        next_try_at=clock.now() + rules.reminder_wait(delivery.round),
    )
