"""Who gets a unit's alert."""

from collections.abc import Iterator

from django.db.models import Q

from market.alerts.models import Alert, Delivery, Webhook
from market.foundation.access import Permission
from market.participants import notices

Channel = Delivery.Channel


def deliveries(alert: Alert) -> list[Delivery]:
    """One for each address, however many contacts share it."""
    found: dict[tuple[str, str, int | None], Delivery] = {}
    for delivery in _all(alert):
        delivery.alert = alert
        if delivery.channel in (Channel.EMAIL, Channel.WEBHOOK):
            delivery.next_try_at = alert.raised_at
        found.setdefault((delivery.channel, delivery.address.lower(), delivery.webhook_id), delivery)
    return list(found.values())


def _all(alert: Alert) -> Iterator[Delivery]:
    company = alert.unit.company
    yield Delivery(channel=Channel.PORTAL, name=company.name, attempts=1, delivered_at=alert.raised_at)
    for webhook in Webhook.objects.filter(Q(company=company) | Q(company=None), state=Webhook.State.APPROVED):
        yield Delivery(channel=Channel.WEBHOOK, name=webhook.name, webhook=webhook)
    for user in notices.people(company.pk, Permission.TRADE):
        yield Delivery(channel=Channel.EMAIL, name=user.name, address=user.email, language=user.language)
