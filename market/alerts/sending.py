"""Sending what is due. The first message is retried until it arrives; reminders stop at the acknowledgement.

Every webhook is called at once, so a silent one delays no other. One thread reads and writes the database, and each
message has a thread that only waits for its receiver.
"""

from collections import Counter
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

from django.db import transaction
from django.db.models import F, Q, QuerySet

from market.alerts import emailing, messages, operations, rules, transport
from market.alerts.models import Delivery, Webhook
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time import clock

MOST_AT_ONCE, MOST_TO_A_WEBHOOK = 300, 8
_LOOK_EVERY_SECONDS = 0.25


def due() -> QuerySet[Delivery]:
    now = clock.now()
    return Delivery.objects.filter(
        Q(round=1) | Q(alert__acknowledged_at=None),
        Q(webhook=None) | Q(webhook__state=Webhook.State.APPROVED),
        next_try_at__lte=now,
        alert__expires_at__gt=now,
    )


def send_due(webhook_id: int | None) -> None:
    """Everything due for one webhook, or by email."""
    if webhook_id:
        post_due(webhook_id)
    else:
        emailing.email_all(due().filter(webhook=None))


def post_due(webhook_id: int | None = None) -> None:
    """Everything due to that webhook, or to all. It returns when each has answered or been given up on."""
    flying: dict[Future[transport.Reply], tuple[Delivery, Webhook]] = {}
    with ThreadPoolExecutor(MOST_AT_ONCE, "webhook") as pool:
        while True:
            for delivery, webhook in _claim(_next(webhook_id, MOST_AT_ONCE - len(flying))):
                posted = pool.submit(transport.post, webhook.url, *messages.request(delivery, webhook))
                flying[posted] = delivery, webhook
            if not flying:
                return
            done = wait(flying, _LOOK_EVERY_SECONDS, FIRST_COMPLETED).done
            for call in [call for call in flying if call in done]:
                _record(*flying.pop(call), call)


def _next(webhook_id: int | None, room: int) -> list[tuple[Delivery, Webhook]]:
    """First messages before reminders, and set points before warnings and tests.

    A unit's messages to one webhook go one at a time, to keep their order. A set point waits only for another.
    """
    sending = Delivery.objects.filter(sending_until__gt=clock.now())
    taken = list(sending.values_list("webhook", "alert__unit", "alert__set_point"))
    busy = {(webhook, unit, set_point is not None) for webhook, unit, set_point in taken}
    load, chosen = Counter((webhook, set_point is not None) for webhook, _, set_point in taken), []
    waiting = due().filter(webhook=webhook_id) if webhook_id else due().exclude(webhook=None)
    in_order = waiting.select_related("alert__unit", "webhook").order_by("round", "id")
    for delivery in sorted(in_order, key=lambda one: (one.round, one.alert.set_point is None)):
        webhook, unit, is_set_point = delivery.webhook, delivery.alert.unit_id, delivery.alert.set_point is not None
        if webhook is None or load[webhook.pk, is_set_point] >= MOST_TO_A_WEBHOOK:
            continue
        if busy.isdisjoint({(webhook.pk, unit, True), (webhook.pk, unit, is_set_point)}):
            busy.add((webhook.pk, unit, is_set_point))
            load[webhook.pk, is_set_point] += 1
            chosen.append((delivery, webhook))
    return chosen[:room]


def _claim(chosen: list[tuple[Delivery, Webhook]]) -> list[tuple[Delivery, Webhook]]:
    """Those that no other worker has taken, in one short write."""
    if not chosen:
        return []
    with transaction.atomic():
        now = clock.now()
        still_due = Delivery.objects.filter(pk__in=[one.pk for one, _ in chosen], next_try_at__lte=now)
        mine = set(still_due.select_for_update(no_key=True, skip_locked=True).values_list("pk", flat=True))
        until = now + rules.SENDING_TIME
        Delivery.objects.filter(pk__in=mine).update(next_try_at=until, sending_until=until)
    return [(one, webhook) for one, webhook in chosen if one.pk in mine]


@transaction.atomic
def _record(delivery: Delivery, webhook: Webhook, call: Future[transport.Reply]) -> None:
    try:
        reply = call.result()
    except Refused as refusal:
        cause, wait_more = refusal.problems[0].message, rules.retry_wait(delivery.failures + 1)
        _failed(delivery, cause)
        # The rest would only wait out the same silence. A set point has its first try all the same.
        rest = due().filter(Q(attempts__gt=0) | Q(alert__set_point=None), webhook=webhook)
        rest.update(error=cause, next_try_at=clock.now() + wait_more)
    else:
        if 200 <= reply.status < 300:
            _arrived(delivery, webhook, reply.body)
        elif 300 <= reply.status < 400:
            said = Text(
                "The receiver answered with a redirect ({status}), which is never followed.", status=reply.status
            )
            _failed(delivery, said)
        else:
            _failed(delivery, Text("The receiver answered with status {status}.", status=reply.status))
    Delivery.objects.filter(pk=delivery.pk).update(sending_until=None)


def _failed(delivery: Delivery, cause: Text) -> None:
    Delivery.objects.filter(pk=delivery.pk, confirmed_at=None).update(
        attempts=F("attempts") + 1,
        failures=delivery.failures + 1,
        error=cause,
        next_try_at=clock.now() + rules.retry_wait(delivery.failures + 1),
    )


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
