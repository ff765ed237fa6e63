"""Who gets a unit's alert."""

from collections.abc import Iterator
from datetime import timedelta

from django.db.models import Q

from market.alerts.models import Alert, Contact, Delivery, Webhook
from market.delivery.queries import members
from market.foundation.access import Permission
from market.foundation.services import Service
from market.foundation.time.local import QUARTER
from market.participants import notices
from market.register.queries import supplies_held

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
    for contact in _contacts(alert):
        who = {"name": contact.name, "language": contact.language, "for_site": bool(contact.cups)}
        yield from (Delivery(channel=Channel.EMAIL, address=email, **who) for email in contact.emails)
        yield from (Delivery(channel=Channel.PHONE, address=phone, **who) for phone in contact.phones)


def _contacts(alert: Alert) -> list[Contact]:
    """The provider's, then those of the unit's sites."""
    unit, now = alert.unit, alert.raised_at
    held = supplies_held(unit, now, now + timedelta(seconds=1)).values("cups")
    contacts = list(Contact.objects.filter(Q(cups="") | Q(cups__in=held), company=unit.company_id))
    if unit.service != Service.SRAD or alert.set_point is None or not any(contact.cups for contact in contacts):
        return contacts
    # A site that was qualified but left out of the UP must not be told to stop.
    in_the_up = {cups for member in members(unit, now, now + QUARTER) for cups in member.cups}
    return [contact for contact in contacts if not contact.cups or contact.cups in in_the_up]
