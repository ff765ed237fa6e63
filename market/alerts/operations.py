"""Raising and acknowledging alerts."""

import os
import threading
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from uuid import uuid4

from market.alerts import recipients
from market.alerts.models import Alert, Delivery
from market.foundation import audit, jobs
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import NotAllowed, Refused
from market.foundation.models import Notice
from market.foundation.text import Text
from market.foundation.time import clock
from market.register.models import Unit

TEST = "test"
TEST_LASTS = timedelta(minutes=15)


@operation
def raise_alert(
    *,
    actor: Actor,
    unit: Unit,
    key: str,
    event: str,
    subject: Text,
    body: Text,
    expires_at: datetime,
    set_point: int | None = None,
    path: str = "",
    details: Mapping[str, object] | None = None,
) -> Alert:
    """Tells the unit's provider by every channel, until it acknowledges or `expires_at`.

    A `key` that was used before gives that alert, and sends nothing. Refuses an actor who may not dispatch, except for
    a provider's own test.
    """
    alert = Alert(
        key=key,
        unit=unit,
        event=event,
        set_point=set_point,
        subject=subject,
        body=body,
        path=path,
        details=dict(details or {}),
        expires_at=expires_at,
    )
    return raise_alerts(actor=actor, alerts=[alert])[0]


@operation
def raise_alerts(*, actor: Actor, alerts: Sequence[Alert]) -> list[Alert]:
    """Does and refuses as `raise_alert`, for unsaved alerts of different units, in a fixed number of queries."""
    for alert in alerts:
        own_test = alert.event == TEST and not actor.is_staff
        require(actor, Permission.TRADE if own_test else Permission.DISPATCH, alert.unit.company_id)
    stored = Alert.objects.in_bulk([alert.key for alert in alerts], field_name="key")
    new = [alert for alert in alerts if alert.key not in stored]
    for set_point in (0, 1):
        units = [alert.unit for alert in new if alert.set_point == set_point]
        supersede(unit__in=units, set_point=1 - set_point)
    Alert.objects.bulk_create(new)
    book = recipients.AddressBook({alert.unit.company_id for alert in new})
    deliveries = Delivery.objects.bulk_create(one for alert in new for one in recipients.deliveries(alert, book))
    Notice.objects.bulk_create(
        Notice(user=user, subject=alert.subject, body=alert.body, path=f"/alerts/{alert.pk}/")
        for alert in new
        for user in book.people(alert.unit.company_id, Permission.VIEW)
    )
    wake_senders(delivery.webhook_id for delivery in deliveries)
    for alert in new:
        audit.record(actor, "alert.raise", alert, company_id=alert.unit.company_id, after={"event": alert.event})
    return [stored.get(alert.key, alert) for alert in alerts]


@operation
def send_test(*, actor: Actor, unit: Unit) -> Alert:
    """Sends a test alert, which has no set point and activates nothing. A provider may test its own contacts (ACT-4).

    Refuses within a minute of the unit's last test.
    """
    require(actor, Permission.DISPATCH if actor.is_staff else Permission.TRADE, unit.company_id)
    audit.lock(unit)
    if Alert.objects.filter(unit=unit, event=TEST, raised_at__gt=clock.now() - timedelta(minutes=1)).exists():
        raise Refused(Text("{unit} had a test alert less than a minute ago. Wait before sending another.", unit=unit))
    return raise_alert(
        actor=actor,
        unit=unit,
        key=f"test-{uuid4()}",
        event=TEST,
        subject=Text("TEST alert for {unit}: nothing is activated", unit=unit),
        body=Text("This is only a test of the alert channels. Do not change your consumption. Please confirm it."),
        expires_at=clock.now() + TEST_LASTS,
    )


@operation
def send_tests(*, actor: Actor, units: Iterable[Unit]) -> list[Alert]:
    """Sends a test alert to each unit. If `send_test` refuses one, none is sent."""
    return [send_test(actor=actor, unit=unit) for unit in units]


@operation
def acknowledge(*, actor: Actor, alert: Alert, set_point: int | None = None) -> None:
    """Records the provider's echo of the set point, which stops the reminders (ACT-4). A second changes nothing.

    Refuses a wrong echo, and the operator's staff.
    """
    require(actor, Permission.TRADE, alert.unit.company_id)
    if actor.is_staff:
        raise NotAllowed
    audit.lock(alert)
    check_echo(alert, set_point)
    alert.deliveries.filter(channel=Delivery.Channel.PORTAL, confirmed_at=None).update(confirmed_at=clock.now())
    _close(actor, alert)


@operation
def confirm(*, delivery: Delivery, set_point: int | None) -> None:
    """Records a recipient's answer, by its own link or in a webhook's reply, which is its credential.

    It acknowledges the alert, unless it is a site's. Refuses a wrong echo.
    """
    alert = delivery.alert
    audit.lock(alert)
    audit.lock(delivery)
    check_echo(alert, set_point)
    if delivery.confirmed_at:
        return
    now = clock.now()
    actor = Actor(str(delivery), channel=delivery.channel)
    seen = {"confirmed_at": now, "delivered_at": delivery.delivered_at or now, "next_try_at": None}
    audit.update(actor, "alert.confirm", delivery, company_id=alert.unit.company_id, **seen)
    if not delivery.for_site:
        _close(actor, alert)


@operation
def call_off(*, actor: Actor, alert: Alert) -> None:
    """Sends no more of an alert whose cause has passed. Refuses an actor who may not dispatch."""
    require(actor, Permission.DISPATCH)
    audit.update(actor, "alert.cancel", alert, company_id=alert.unit.company_id, expires_at=clock.now())


def supersede(**which: object) -> None:
    """Ends the alerts that a new one replaces, so that no retry of theirs arrives after it. Inside an operation."""
    now = clock.now()
    Alert.objects.filter(expires_at__gt=now, **which).update(expires_at=now)


def wake_senders(webhook_ids: Iterable[int | None]) -> None:
    """One job for all the webhooks, and one for email (None)."""
    # Each connection has keys of its own: on PostgreSQL a shared one would make an order wait for another's commit.
    wanted, key = set(webhook_ids), f"{os.getpid()}-{threading.get_ident()}"
    if wanted - {None}:
        jobs.enqueue("alerts.post", title=Text("Send alerts"), key=key)
    if None in wanted:
        jobs.enqueue("alerts.send", title=Text("Send alerts"), key=key, webhook_id=None)


def check_echo(alert: Alert, set_point: int | None) -> None:
    if alert.set_point is not None and set_point != alert.set_point:
        said = Text("The set point sent was {sent}, and the echo must be the same (ACT-4).", sent=alert.set_point)
        raise Refused(said, field="set_point")


def _close(actor: Actor, alert: Alert) -> None:
    if alert.acknowledged_at is None:
        values = {"acknowledged_at": clock.now(), "acknowledged_by": actor.name[:254]}
        audit.update(actor, "alert.acknowledge", alert, company_id=alert.unit.company_id, **values)
