from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from market.alerts import by_phone, operations, queries, webhooks
from market.alerts.models import Alert, Webhook
from market.foundation.access import Actor, Permission
from market.foundation.text import Text
from portal.admin.review import ReviewAdmin, list_task, task
from portal.admin.site import site
from portal.pages.alerts import parts
from portal.pages.alerts.forms import GatewayForm, PhoneForm, UnitsForm
from portal.web.blocks import Block, Facts, Note
from portal.web.forms import ReasonForm
from portal.web.navigation import Section, Todo
from portal.web.screens import bound


class AcknowledgedFilter(admin.EmptyFieldListFilter):
    def choices(self, changelist: Any) -> Iterator[Any]:
        for choice, words in zip(super().choices(changelist), (_("All"), _("No"), _("Yes")), strict=True):
            yield {**choice, "display": words}


@admin.register(Alert, site=site)
class AlertAdmin(ReviewAdmin):
    section, position, permission = Section.DELIVERY, 35, Permission.DISPATCH
    lead = _("Every order and test sent to a provider, with who got it and who confirmed.")
    empty = _("No alert has been sent. Send a test to check the providers' contacts.")
    list_display = ["raised_at", "about", "unit", "badge", "acknowledged_at", "acknowledged_by"]
    list_filter = [("acknowledged_at", AcknowledgedFilter)]
    list_select_related = ["unit"]
    search_fields = ["unit__code", "unit__company__name"]

    @admin.display(description=_("alert"))
    def about(self, row: Alert) -> str:
        return str(row.subject)

    @admin.display(description=_("status"), ordering="acknowledged_at")
    def badge(self, row: Alert) -> object:
        return parts.badge(row)

    def review(self, request: HttpRequest, actor: Actor, row: Alert) -> Sequence[Block]:
        contacts = parts.contacts_listing(request, queries.contacts(actor).filter(company=row.unit.company_id), None)
        return [Note(row.body), parts.facts(row), *parts.report(request, [row]), contacts]

    def refresh(self, row: Alert) -> int:
        return parts.REFRESH_SECONDS if row.is_live else 0

    def todos(self, actor: Actor) -> Iterable[Todo]:
        for alert in queries.unanswered(actor).filter(Q(set_point=1) | Q(details__has_key="cause")):  # or called off
            title = Text("{unit} has not acknowledged its order: call its contacts", unit=alert.unit)
            yield Todo(f"unanswered-{alert.pk}", title, self.url(alert), detail=alert.subject, urgent=True)

    @task(_("Acknowledged by phone"), when=lambda row: row.acknowledged_at is None, primary=True)
    def phone(self, request: HttpRequest, actor: Actor, row: Alert) -> HttpResponseBase:
        contacts = parts.contacts_listing(request, queries.contacts(actor).filter(company=row.unit.company_id), None)
        return self.step(
            request,
            row,
            partial(by_phone.record, actor=actor, alert=row),
            bound(request, PhoneForm, alert=row),
            lead=_("Read the alert out to one of these contacts. The provider is told who is on record (ACT-4)."),
            blocks=[Note(row.body), contacts],
            button=_("Record the acknowledgement"),
        )

    @task(_("Take the acknowledgement back"), when=lambda row: bool(row.recorded_by), danger=True)
    def take_back(self, request: HttpRequest, actor: Actor, row: Alert) -> HttpResponseBase:
        lead = _("For one that was recorded in error. The reminders start again while the alert lasts.")
        return self.step(request, row, partial(by_phone.take_back, actor=actor, alert=row), lead=lead)

    @list_task(_("Send a test alert"), primary=True)
    def send_test(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        units = queries.reachable_units(actor)
        form = bound(request, UnitsForm, units=units, initial={"units": units})
        lead = _("It goes to every contact and approved webhook, marked as a test. It activates nothing (ACT-4).")
        send = partial(operations.send_tests, actor=actor)
        nothing = _("No unit can be alerted yet. Qualify one first.")
        return self.step(request, None, send, form, lead=lead, nothing=nothing, done=_("Test sent."))


def _undecided(webhook: Webhook) -> bool:
    return webhook.state == Webhook.State.REQUESTED


@admin.register(Webhook, site=site)
class WebhookAdmin(ReviewAdmin):
    section, position = Section.ORGANISATION, 40
    lead = _("The addresses to which alerts are posted. None is called until you approve it.")
    empty = _("Providers ask for their own. Add an SMS and voice gateway here to reach everyone's phones.")
    list_display = ["name", "company", "kind", "address", "badge"]
    list_filter = ["state"]
    list_select_related = ["company"]
    search_fields = ["name", "url", "company__name"]

    @admin.display(description=_("web address"), ordering="url")
    def address(self, row: Webhook) -> str:
        return row.url

    @admin.display(description=_("status"), ordering="state")
    def badge(self, row: Webhook) -> object:
        return parts.webhook_badge(row)

    def review(self, request: HttpRequest, actor: Actor, row: Webhook) -> Sequence[Block | None]:
        last = row.deliveries.last()
        facts = [
            (_("Company"), self.link(row.company) if row.company else _("System Operator")),
            (_("Type"), row.get_kind_display()),
            (_("Web address"), row.url),
            (_("Last fault"), last and last.error),
            (_("Reason for refusal"), row.refusal_reason),
        ]
        advice = _("This server will call the address. Approve it only if you know it to be the provider's.")
        return [Note(advice, "warning") if _undecided(row) else None, Facts([fact for fact in facts if fact[1]])]

    def todos(self, actor: Actor) -> Iterable[Todo]:
        for row in queries.webhooks(actor).filter(state=Webhook.State.REQUESTED):
            title = Text("Approve or refuse a webhook of {company}", company=row.company)
            yield Todo(f"webhook-{row.pk}", title, self.url(row))

    @list_task(_("Add the operator's gateway"))
    def add_gateway(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        def add(**data: Any) -> HttpResponseBase:
            return parts.secret_screen(request, webhooks.add_webhook(actor=actor, **data), self.trail())

        lead = _("It gets every provider's alerts, each with the phones to call.")
        return self.step(request, None, add, bound(request, GatewayForm), lead=lead)

    @task(_("Approve"), when=_undecided, primary=True)
    def approve(self, request: HttpRequest, actor: Actor, row: Webhook) -> HttpResponseBase:
        approve = partial(webhooks.approve_webhook, actor=actor, webhook=row)
        return self.step(request, row, approve, blocks=self.review(request, actor, row))

    @task(_("Refuse"), when=_undecided, danger=True)
    def refuse(self, request: HttpRequest, actor: Actor, row: Webhook) -> HttpResponseBase:
        refuse = partial(webhooks.refuse_webhook, actor=actor, webhook=row)
        return self.step(request, row, refuse, bound(request, ReasonForm))

    @task(_("New secret"), when=lambda row: row.company_id is None and row.state in webhooks.LIVE)
    def renew_secret(self, request: HttpRequest, actor: Actor, row: Webhook) -> HttpResponseBase:
        def renew() -> HttpResponseBase:
            webhooks.renew_secret(actor=actor, webhook=row)
            return parts.secret_screen(request, row, self.trail(row))

        lead = _("The present secret stops at once, so be ready to give the new one to the receiver.")
        return self.step(request, row, renew, lead=lead, danger=True)

    @task(_("Remove the webhook"), when=lambda row: row.state == Webhook.State.APPROVED, danger=True)
    def remove(self, request: HttpRequest, actor: Actor, row: Webhook) -> HttpResponseBase:
        remove = partial(webhooks.remove_webhook, actor=actor, webhook=row)
        lead = Text("{name} will get no more alerts.", name=row.name)
        return self.step(request, row, remove, lead=lead, blocks=self.review(request, actor, row))
