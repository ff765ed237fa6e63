from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum

from django.db.models import QuerySet

from market.alerts.models import Alert, Contact, Delivery, Webhook
from market.foundation.access import Actor, get_or_not_found, scoped
from market.foundation.models import Mail
from market.foundation.queries import services_on
from market.foundation.text import Text, verbatim
from market.foundation.time import clock
from market.register.models import Unit

LINK_OUTLIVES_ALERT = timedelta(days=1)


def alerts(actor: Actor) -> QuerySet[Alert]:
    return scoped(actor, Alert.objects.select_related("unit__company"), "unit__company")


def unanswered(actor: Actor) -> QuerySet[Alert]:
    return alerts(actor).filter(acknowledged_at=None, expires_at__gt=clock.now())


def contacts(actor: Actor) -> QuerySet[Contact]:
    return scoped(actor, Contact.objects.all())


def webhooks(actor: Actor) -> QuerySet[Webhook]:
    return scoped(actor, Webhook.objects.select_related("company"))


def reachable_units(actor: Actor) -> QuerySet[Unit]:
    return scoped(actor, Unit.objects.filter(state=Unit.State.QUALIFIED, service__in=services_on()))


def delivery_by_token(token: str) -> Delivery:
    rows = Delivery.objects.filter(alert__expires_at__gt=clock.now() - LINK_OUTLIVES_ALERT)
    return get_or_not_found(rows.select_related("alert__unit"), token=token.replace("\0", ""))


class Reach(StrEnum):
    CONFIRMED = "confirmed"
    DELIVERED = "delivered"
    SENDING = "sending"
    FAILED = "failed"  # it never arrived, and nothing more is tried
    KEPT = "kept"  # there is no mail server
    BY_HAND = "by_hand"  # a phone, where there is no gateway


@dataclass(frozen=True)
class Receipt:
    """One line of the live report."""

    delivery: Delivery
    reach: Reach
    delivered_at: datetime | None
    error: Text | None


def report(of: Iterable[Alert]) -> list[Receipt]:
    """Who got these alerts and who confirmed."""
    rows = list(Delivery.objects.filter(alert__in=list(of)).select_related("alert__unit", "webhook", "mail"))
    with_gateway = {row.alert_id for row in rows if row.webhook and row.webhook.kind == Webhook.Kind.GATEWAY}
    return [_receipt(row, row.alert_id in with_gateway) for row in rows]


def _receipt(row: Delivery, has_gateway: bool) -> Receipt:
    delivered_at = row.delivered_at or (row.mail.sent_at if row.mail else None)
    if row.confirmed_at:
        reach = Reach.CONFIRMED
    elif delivered_at:
        reach = Reach.DELIVERED
    elif row.mail and row.mail.state == Mail.State.KEPT:
        reach = Reach.KEPT
    elif row.mail and row.mail.state in (Mail.State.FAILED, Mail.State.EXPIRED):
        reach = Reach.FAILED
    elif row.channel == Delivery.Channel.PHONE and not has_gateway:
        reach = Reach.BY_HAND
    else:
        called_off = row.webhook is not None and row.webhook.state != Webhook.State.APPROVED
        reach = Reach.SENDING if row.alert.is_live and not called_off else Reach.FAILED
    error = verbatim(row.mail.error) if row.mail and row.mail.error else row.error
    if row.confidential:  # a mail server's refusal quotes the address
        row.address, error = "", None
    return Receipt(row, reach, delivered_at, error)
