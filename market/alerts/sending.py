"""The alert workers' rounds. The first message is retried until it arrives; reminders stop at the acknowledgement."""

from datetime import timedelta

from django.db import transaction
from django.db.models import F, Q, QuerySet

from market.alerts import messages, operations, rules, transport
from market.alerts.models import Delivery, Webhook
from market.foundation import mail
from market.foundation.errors import Refused
from market.foundation.models import Mail
from market.foundation.text import Text
from market.foundation.time import clock

_SENDING_TIME = timedelta(seconds=30)  # after it, a message whose worker died is due again


def due() -> QuerySet[Delivery]:
    now = clock.now()
    return Delivery.objects.filter(
        Q(round=1) | Q(alert__acknowledged_at=None),
        Q(webhook=None) | Q(webhook__state=Webhook.State.APPROVED),
        next_try_at__lte=now,
        alert__expires_at__gt=now,
    )


def send_due(webhook_id: int | None) -> None:
    """Everything due for one webhook, or by email, first messages before reminders."""
    waiting = due().filter(webhook=webhook_id).select_related("alert__unit", "webhook", "mail").order_by("round", "id")
    while delivery := waiting.first():
        if delivery.webhook is None:
            _send_email(delivery)
        elif _claim(delivery) and (cause := _post(delivery, delivery.webhook)):
            _postpone(waiting, delivery, cause)
            return


def _claim(delivery: Delivery) -> bool:
    unchanged = Delivery.objects.filter(pk=delivery.pk, next_try_at=delivery.next_try_at)
    return bool(unchanged.update(next_try_at=clock.now() + _SENDING_TIME))


@transaction.atomic
def _send_email(delivery: Delivery) -> None:
    if not _claim(delivery):
        return
    row = Delivery.objects.filter(pk=delivery.pk)
    if delivery.mail and delivery.mail.state == Mail.State.WAITING:  # the outbox is still trying the last one
        row.update(round=max(delivery.round, 2), next_try_at=clock.now() + rules.reminder_wait(1))
        return
    subject, body = messages.email(delivery)
    row.update(
        delivered_at=delivery.delivered_at or (delivery.mail.sent_at if delivery.mail else None),
        mail=mail.send(to=delivery.address, subject=subject, body=body, urgent=True),
        attempts=F("attempts") + 1,
        round=delivery.round + 1,
        next_try_at=clock.now() + rules.reminder_wait(delivery.round),
    )


def _post(delivery: Delivery, webhook: Webhook) -> Text | None:
    """Returns the cause if the receiver could not be reached at all."""
    try:
        reply = transport.post(webhook.url, *messages.request(delivery, webhook))
    except Refused as refusal:
        _failed(delivery, refusal.problems[0].message)
        return refusal.problems[0].message
    if 200 <= reply.status < 300:
        _arrived(delivery, webhook, reply.body)
    elif 300 <= reply.status < 400:
        _failed(
            delivery,
            Text("The receiver answered with a redirect ({status}), which is never followed.", status=reply.status),
        )
    else:
        _failed(delivery, Text("The receiver answered with status {status}.", status=reply.status))
    return None


def _failed(delivery: Delivery, cause: Text) -> None:
    Delivery.objects.filter(pk=delivery.pk, confirmed_at=None).update(
        attempts=F("attempts") + 1,
        failures=delivery.failures + 1,
        error=cause,
        next_try_at=clock.now() + rules.retry_wait(delivery.failures + 1),
    )


def _postpone(waiting: QuerySet[Delivery], failed: Delivery, cause: Text) -> None:
    """The rest would only wait out the same silence, one after another."""
    waiting.update(error=cause, next_try_at=clock.now() + rules.retry_wait(failed.failures + 1))


@transaction.atomic
def _arrived(delivery: Delivery, webhook: Webhook, reply: bytes) -> None:
    now, error = clock.now(), None
    is_echo, set_point = messages.echoed(reply)
    if webhook.kind == Webhook.Kind.GATEWAY:
        phones = delivery.alert.deliveries.filter(channel=Delivery.Channel.PHONE)
        phones.update(attempts=F("attempts") + 1)
        phones.filter(delivered_at=None).update(delivered_at=now)
    elif is_echo:
        try:
            operations.confirm(delivery=delivery, set_point=set_point)
        except Refused as refusal:
            error = refusal.problems[0].message
    Delivery.objects.filter(pk=delivery.pk).update(
        attempts=F("attempts") + 1,
        failures=0,
        error=error,
        delivered_at=delivery.delivered_at or now,
        round=delivery.round + 1,
        next_try_at=now + rules.reminder_wait(delivery.round),
    )
