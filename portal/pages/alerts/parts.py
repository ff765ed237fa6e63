"""Pieces that the provider's pages, an activation's page and the admin share."""

from collections.abc import Callable, Sequence

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.middleware.csrf import get_token
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, pgettext

from market.alerts import queries
from market.alerts.models import Alert, Contact, Delivery, Webhook
from market.alerts.queries import Reach
from market.foundation.access import Actor, Permission
from market.foundation.text import Text
from portal.web.blocks import Action, Block, Facts, Figures, Note, Partial
from portal.web.listing import Column, Listing
from portal.web.screens import Trail, screen
from portal.web.values import Badge, Code, Link, Tone, state_badge

REFRESH_SECONDS = 3
_REACH: dict[Reach, tuple[object, Tone]] = {
    Reach.CONFIRMED: (gettext_lazy("Confirmed by the recipient"), "good"),
    Reach.DELIVERED: (gettext_lazy("Delivered"), "info"),
    Reach.SENDING: (gettext_lazy("Sending"), "warning"),
    Reach.FAILED: (gettext_lazy("Not delivered"), "bad"),
    Reach.KEPT: (gettext_lazy("Kept: no mail server"), "neutral"),
    Reach.BY_HAND: (gettext_lazy("No gateway: call by hand"), "neutral"),
}
_WEBHOOK_TONES: dict[str, Tone] = {"requested": "warning", "approved": "good", "refused": "bad", "removed": "neutral"}


def trail() -> Trail:
    return [(_("Alerts and contacts"), reverse("alerts:overview"))]


def url(alert: Alert) -> str:
    return reverse("alerts:detail", args=[alert.pk])


def badge(alert: Alert) -> Badge:
    if alert.acknowledged_at:
        return Badge(pgettext("alert", "Acknowledged"), "good")
    return Badge(_("Awaiting acknowledgement"), "bad") if alert.is_live else Badge(_("Never acknowledged"), "warning")


def webhook_badge(webhook: Webhook) -> Badge:
    return state_badge(webhook, _WEBHOOK_TONES)


def acknowledge_button(request: HttpRequest, actor: Actor, alert: Alert | None) -> Block | None:
    """For those who may press it."""
    if alert is None or alert.acknowledged_at or not actor.can(Permission.TRADE):
        return None
    return Partial("alerts/acknowledge.html", {"alert": alert, "csrf_token": get_token(request)})


def facts(alert: Alert) -> Facts:
    rows: list[tuple[object, object]] = [
        (_("Unit"), alert.unit),
        (_("Set point"), alert.set_point),
        (_("Alert sent"), alert.raised_at),
        (_("Acknowledged at"), alert.acknowledged_at),
        (_("Acknowledged by"), alert.acknowledged_by),
        *([(_("Taken by phone by"), alert.recorded_by)] if alert.recorded_by else []),
    ]
    return Facts(rows)


def report(request: HttpRequest, alerts: Sequence[Alert]) -> list[Block]:
    receipts = queries.report(alerts)
    figures = [
        (_("Recipients"), len(receipts)),
        (_("Reached"), sum(one.delivered_at is not None for one in receipts)),
        (_("Have confirmed"), sum(one.reach is Reach.CONFIRMED for one in receipts)),
    ]
    columns = [
        *([Column(_("Unit"), "delivery.alert.unit.code")] if len(alerts) > 1 else []),
        Column(_("Recipient"), "delivery.name"),
        Column(_("Channel"), lambda one: _channel(one.delivery)),
        Column(_("Status"), lambda one: Badge(*_REACH[one.reach])),
        Column(_("Attempts"), "delivery.attempts"),
        Column(_("Delivered at"), "delivered_at"),
        Column(_("Confirmed at"), "delivery.confirmed_at"),
        *([Column(_("Last fault"), "error")] if any(one.error for one in receipts) else []),
    ]
    return [Figures(figures, _("Who got the alert")), Listing(request, "report", receipts, columns)]


def _channel(delivery: Delivery) -> object:
    return delivery.address or delivery.get_channel_display()


def contacts_listing(
    request: HttpRequest, rows: QuerySet[Contact], link: Callable[[Contact], str] | None, actions: Sequence[Action] = ()
) -> Listing:
    columns = [
        Column(_("Name"), lambda row: Link(row.name, link(row)) if link else row.name, "name"),
        Column(_("Site"), lambda row: Code(row.cups) if row.cups else _("All units"), "cups"),
        Column(_("Phones"), lambda row: ", ".join(row.phones)),
        Column(_("Emails"), lambda row: ", ".join(row.emails)),
    ]
    empty = _("There is no contact yet, so alerts reach only the company's administrators and traders.")
    return Listing(request, "contacts", rows, columns, _("Contacts"), empty, actions=actions, per_page=20)


def secret_screen(request: HttpRequest, webhook: Webhook, way_back: Trail) -> HttpResponseBase:
    waits = webhook.state == Webhook.State.REQUESTED
    blocks = [
        Note(
            _("Copy the secret now: it is shown only once. The receiver needs it to check each signature."), "warning"
        ),
        Facts([(_("Web address"), webhook.url), (_("Secret"), Code(webhook.secret))]),
        Note(_("Nothing is sent to this address until the operator approves it.")) if waits else None,
    ]
    title = Text("Secret of {name}", name=webhook)
    return screen(request, title, blocks, trail=way_back, actions=[Action(_("Back"), way_back[-1][1])])
