from dataclasses import replace
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext as _

from market.alerts import operations, queries
from market.alerts.models import Webhook
from market.alerts.webhooks import LIVE
from market.foundation.access import Actor, Permission, get_or_not_found
from portal.pages.activations import verdict
from portal.pages.alerts import parts
from portal.pages.alerts.forms import EchoForm, UnitsForm
from portal.pages.register.parts import needs_a_unit
from portal.web.blocks import Action, Answer, Fold, Note
from portal.web.listing import Column, Listing
from portal.web.screens import bound, form_screen, page, screen
from portal.web.values import Link
from settlement.control_room.watch import SILENT_LINK, UNDER_AWARD


@page(Permission.VIEW)
def overview(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    if actor.is_staff:
        return redirect("admin:alerts_alert_changelist")
    trades = actor.can(Permission.TRADE)
    link = (lambda row: reverse("alerts:contact", args=[row.pk])) if trades else None
    add = [Action(_("Add a contact"), reverse("alerts:new_contact"), primary=True)] if trades else []
    columns = [
        Column(_("Alert sent"), "raised_at", "raised_at"),
        Column(_("Alert"), lambda row: Link(row.subject, parts.url(row))),
        Column(_("Status"), parts.badge),
        Column(_("Acknowledged by"), "acknowledged_by"),
    ]
    empty = _("No alert has been sent. Send a test to check that your contacts get it.")
    blocks = [
        parts.contacts_listing(request, queries.contacts(actor), link, add),
        _webhooks(request, actor),
        Listing(request, "alerts", queries.alerts(actor), columns, _("Alerts"), empty, per_page=20),
    ]
    lead = _("An order reaches you within seconds in the portal, by email and by webhook, until you acknowledge it.")
    actions = [Action(_("Send a test alert"), reverse("alerts:test"))] if trades else []
    return screen(request, _("Alerts and contacts"), blocks, lead=lead, actions=actions)


def _webhooks(request: HttpRequest, actor: Actor) -> Listing:
    columns = [
        Column(_("Name"), "name"),
        Column(_("Type"), "get_kind_display"),
        Column(_("Status"), parts.webhook_badge),
    ]
    actions = []
    if actor.can(Permission.ADMINISTER):  # an address may hold a key
        columns += [Column(_("Web address"), "url"), Column(_("Action"), _webhook_links, sorts=False)]
        actions = [Action(_("Add a webhook"), reverse("alerts:new_webhook"))]
    rows = queries.webhooks(actor).exclude(state=Webhook.State.REMOVED)
    empty = _("An administrator can add the address of your control centre, or of an SMS and voice gateway.")
    return Listing(request, "webhooks", rows, columns, _("Webhooks"), empty, actions=actions)


def _webhook_links(row: Webhook) -> object:
    if row.state not in LIVE:
        return row.refusal_reason
    renew = Link(_("New secret"), reverse("alerts:renew_secret", args=[row.pk]))
    return format_html("{} · {}", renew, Link(_("Remove"), reverse("alerts:remove_webhook", args=[row.pk])))


@page(Permission.VIEW)
def detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    alert = get_or_not_found(queries.alerts(actor), pk=pk)
    order = verdict.of_alert(alert)
    told = order or Answer(alert.subject, [alert.body], "warning" if alert.is_awaited else "neutral")
    record = [Note(alert.body, "neutral") if order else None, parts.facts(alert), *parts.report(request, [alert])]
    blocks = [
        replace(told, form=parts.acknowledge_button(request, actor, alert)),
        Fold(record, _("The message, and who got it"), opened=alert.set_point is None),
    ]
    see = _("See the live curve") if alert.event in (SILENT_LINK, UNDER_AWARD) else _("See the order")
    return screen(
        request,
        f"{_('Alert')} · {alert.unit.code}",
        blocks,
        badge=parts.badge(alert),
        actions=[Action(see, alert.path) if alert.path else None],
        trail=parts.trail(),
        refresh=parts.REFRESH_SECONDS if alert.is_live else 0,
    )


@page(Permission.TRADE)
def acknowledge(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    alert, form = get_or_not_found(queries.alerts(actor), pk=pk), bound(request, EchoForm)
    if not form.is_valid():
        return redirect(parts.url(alert))
    operations.acknowledge(actor=actor, alert=alert, set_point=form.cleaned_data["set_point"])
    messages.success(request, _("The operator has your acknowledgement."))
    return redirect(alert.path or parts.url(alert))


@page(Permission.TRADE)
def send_test(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    units, title = queries.reachable_units(actor), _("Send a test alert")
    if not units:
        none = needs_a_unit(_("Alerts are sent for a qualified unit, and you have none yet."))
        return screen(request, title, [none], trail=parts.trail())

    def submit(data: dict[str, Any]) -> str:
        return parts.url(operations.send_tests(actor=actor, units=data["units"])[0])

    return form_screen(
        request,
        title,
        bound(request, UnitsForm, units=units, initial={"units": units[:1]}),
        submit,
        button=title,
        cancel=reverse("alerts:overview"),
        lead=_("It goes to every contact and approved webhook, marked as a test. It activates nothing (ACT-4)."),
        trail=parts.trail(),
    )
