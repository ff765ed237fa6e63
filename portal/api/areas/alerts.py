from datetime import datetime
from decimal import Decimal
from typing import Annotated, Literal, NotRequired, TypedDict, Unpack

from django.db.models import QuerySet

from market.activations import operations as dispatch
from market.activations.models import Activation, Departure, LoadShedding
from market.activations.queries import given, linked, load_sheddings
from market.alerts import contacts, operations, queries, webhooks
from market.alerts.models import Alert, Contact, Webhook
from market.credentials.scopes import Scope
from market.foundation.access import Actor
from market.register.models import Unit
from portal.api.routes import Area, Page, among
from portal.api.shapes import shape
from settlement.disclosure.energy import Redispatch, redispatches
from settlement.srad.queries import Curve, consumption_around

area = Area("alerts", "Orders of every service and their echo, SRAD activations, and who is told.", Scope.ALERTS)

ReachableUnit = Annotated[Unit, among(queries.reachable_units)]

AlertShape = shape(
    "Alert",
    Alert,
    "id uid unit unit_code=unit.code event set_point subject body details raised_at expires_at is_live "
    "acknowledged_at acknowledged_by recorded_by",
)
ReachShape = shape(
    "AlertDelivery",
    queries.Receipt,
    "channel=delivery.channel name=delivery.name reach delivered_at confirmed_at=delivery.confirmed_at error",
)
ActivationShape = shape(
    "Activation",
    Activation,
    "id unit unit_code=unit.code ordered_at start end mw rule_set alert acknowledged_at=alert.acknowledged_at release"
    " ordered_end withdrawn voided",
)
DepartureShape = shape("Departure", Departure, "installation mw note reported_at reported_by")
QuarterShape = shape("ActivatedQuarter", Redispatch, "start programme_mw activated_mw energy_mwh price provisional")
WholeActivation = shape(
    "ActivationInFull",
    extends=ActivationShape,
    quarters=([QuarterShape], lambda row: redispatches([row])),
    linked=(list[str], linked),
    departures=[DepartureShape],
)
CycleShape = shape("Cycle", time=(datetime, lambda pair: pair[0]), mw=(Decimal | None, lambda pair: pair[1]))
SheddingShape = shape("LoadShedding", LoadShedding, "id unit start end note")
ContactShape = shape("Contact", Contact, "id name cups language", phones=list[str], emails=list[str])
WebhookShape = shape("Webhook", Webhook, "id name kind url state refusal_reason created_at")
SecretShape = shape("WebhookWithSecret", Webhook, "secret", extends=WebhookShape)

raised = area.resource(
    "alerts/",
    queries.alerts,
    AlertShape,
    "Orders and tests, the latest first.",
    "unit event unacknowledged=acknowledged_at:isnull since=raised_at:gte after=id:gt",
)


@area.get("alerts/waiting/", Page(AlertShape, "unit"))
def list_waiting_alerts(actor: Actor) -> QuerySet[Alert]:
    """The live alerts that await their echo, the oldest first. A control centre polls this."""
    return queries.unanswered(actor).order_by("raised_at")


@raised.post("acknowledge/")
def acknowledge_alert(actor: Actor, alert: Alert, *, set_point: Literal[0, 1] | None = None) -> None:
    """Echo the alert's set point (ACT-4). A second echo changes nothing."""
    operations.acknowledge(actor=actor, alert=alert, set_point=set_point)


@raised.get("deliveries/", Page(ReachShape))
def list_alert_deliveries(actor: Actor, alert: Alert) -> list[queries.Receipt]:
    """Who got the alert, and who confirmed."""
    return queries.report([alert])


@raised.create("test/")
def send_test_alert(actor: Actor, *, unit: ReachableUnit) -> Alert:
    """Send a test to every contact and approved webhook. It activates nothing."""
    return operations.send_test(actor=actor, unit=unit)


called = area.resource(
    "activations/",
    given,
    ActivationShape,
    "SRAD activations. `alert` carries set point 1, and `release` set point 0.",
    "unit since=end:gt until=start:lt",
    WholeActivation,
)
area.resource("load-sheddings/", load_sheddings, SheddingShape, "Load shedding, which counts as compliance.", "unit")


@called.get("consumption/", Page(CycleShape))
def list_consumption(actor: Actor, row: Activation) -> Curve:
    """The MW at busbars in each cycle, from half an hour before the order (SET-2)."""
    return consumption_around(row)


@called.post("departures/", DepartureShape, status=201)
def report_departure(actor: Actor, row: Activation, *, installation: str, mw: Decimal, note: str) -> Departure:
    """Report that linked generation or storage left its programme (ACT-4)."""
    return dispatch.report_departure(actor=actor, activation=row, installation=installation, mw=mw, note=note)


class Reachable(TypedDict):
    name: str
    phones: list[str]
    emails: list[str]
    cups: NotRequired[str]
    language: NotRequired[str]


people = area.resource("contacts/", queries.contacts, ContactShape, "Those whom alerts reach.", "cups")


@people.create()
def add_contact(actor: Actor, **stated: Unpack[Reachable]) -> Contact:
    """Add a contact. With a `cups` it is that site's, and gets only its unit's alerts."""
    return contacts.save_contact(actor=actor, **stated)


@people.put()
def change_contact(actor: Actor, contact: Contact, **stated: Unpack[Reachable]) -> None:
    """Change a contact."""
    contacts.save_contact(actor=actor, contact=contact, **stated)


@people.delete()
def remove_contact(actor: Actor, contact: Contact) -> None:
    """Remove a contact."""
    contacts.remove_contact(actor=actor, contact=contact)


_ADMINISTER = [Scope.ADMINISTER]  # for reading too: an address may hold a key
hooks = area.resource("webhooks/", queries.webhooks, WebhookShape, "Webhooks.", "state", scopes=_ADMINISTER)


@area.post("webhooks/", SecretShape, status=201, scopes=_ADMINISTER)
def add_webhook(actor: Actor, *, name: str, url: str, kind: Webhook.Kind) -> Webhook:
    """Ask for a webhook. Its secret is given only now, and it is not called until the operator approves it."""
    return webhooks.add_webhook(actor=actor, name=name, url=url, kind=kind)


@hooks.post("secret/", SecretShape, scopes=_ADMINISTER)
def renew_webhook_secret(actor: Actor, webhook: Webhook) -> Webhook:
    """Replace the secret. The old one stops at once."""
    webhooks.renew_secret(actor=actor, webhook=webhook)
    return webhook


@hooks.delete(scopes=_ADMINISTER)
def remove_webhook(actor: Actor, webhook: Webhook) -> None:
    """Remove a webhook."""
    webhooks.remove_webhook(actor=actor, webhook=webhook)
