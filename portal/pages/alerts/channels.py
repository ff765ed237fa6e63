"""Forms of a provider's contacts and webhooks."""

from functools import partial
from typing import Any

from django.forms import model_to_dict
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.alerts import contacts, queries, webhooks
from market.alerts.models import Webhook
from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.text import Text
from portal.pages.alerts import parts
from portal.pages.alerts.forms import ContactForm, WebhookForm
from portal.web.blocks import Action, Facts
from portal.web.screens import bound, page, step_screen


@page(Permission.TRADE)
def contact(request: HttpRequest, actor: Actor, pk: int | None = None) -> HttpResponseBase:
    row = None if pk is None else get_or_not_found(queries.contacts(actor), pk=pk)
    return step_screen(
        request,
        row.name if row else _("Add a contact"),
        partial(contacts.save_contact, actor=actor, contact=row),
        bound(request, ContactForm, initial=model_to_dict(row) if row else {}),
        button=_("Save"),
        done=_("Saved."),
        trail=parts.trail(),
        lead=_("Every phone and email gets the same alert. Phones are reached through an SMS and voice gateway."),
        actions=[Action(_("Remove"), reverse("alerts:remove_contact", args=[pk]), danger=True) if row else None],
    )


@page(Permission.TRADE)
def remove_contact(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(queries.contacts(actor), pk=pk)
    remove = partial(contacts.remove_contact, actor=actor, contact=row)
    lead, done = Text("{name} will get no more alerts.", name=row.name), _("Contact removed.")
    return step_screen(request, _("Remove the contact"), remove, lead=lead, done=done, danger=True, trail=parts.trail())


@page(Permission.ADMINISTER)
def new_webhook(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    def add(**data: Any) -> HttpResponseBase:
        return parts.secret_screen(request, webhooks.add_webhook(actor=actor, **data), parts.trail())

    lead = _("Each alert is posted to it as signed JSON, once the operator has approved the address.")
    return step_screen(request, _("Add a webhook"), add, bound(request, WebhookForm), lead=lead, trail=parts.trail())


@page(Permission.ADMINISTER)
def renew_secret(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(queries.webhooks(actor), pk=pk)

    def renew() -> HttpResponseBase:
        webhooks.renew_secret(actor=actor, webhook=row)
        return parts.secret_screen(request, row, parts.trail())

    lead = _("The present secret stops at once, so be ready to give the new one to the receiver.")
    return step_screen(
        request, _("New secret"), renew, lead=lead, blocks=[_facts(row)], danger=True, trail=parts.trail()
    )


@page(Permission.ADMINISTER)
def remove_webhook(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(queries.webhooks(actor), pk=pk)
    remove = partial(webhooks.remove_webhook, actor=actor, webhook=row)
    return step_screen(
        request,
        _("Remove the webhook"),
        remove,
        lead=Text("{name} will get no more alerts.", name=row.name),
        blocks=[_facts(row)],
        done=_("Webhook removed."),
        danger=True,
        trail=parts.trail(),
    )


def _facts(webhook: Webhook) -> Facts:
    return Facts([(_("Name"), webhook.name), (_("Web address"), webhook.url)])
