from collections.abc import Iterable, Sequence
from functools import partial

from django.contrib import admin
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from market.foundation.access import Actor
from market.foundation.text import Text
from market.foundation.time import clock
from market.interruptibility.queries import providers
from portal.admin.interruptibility.base import ServiceAdmin
from portal.admin.interruptibility.forms import DecisionForm, DrawForm
from portal.admin.review import list_task, task
from portal.admin.site import site
from portal.pages.interruptibility.guarantees import movements_listing, position_rows
from portal.web.blocks import Block, Facts
from portal.web.forms import ReasonForm
from portal.web.listing import Column, Listing
from portal.web.navigation import Todo
from portal.web.screens import bound, screen
from portal.web.values import euros
from settlement.guarantees import operations, queries
from settlement.guarantees.models import Guarantee


def _accepted(guarantee: Guarantee) -> bool:
    return guarantee.state == Guarantee.State.ACCEPTED


def _replaceable(guarantee: Guarantee) -> bool:
    return _accepted(guarantee) and guarantee.kind == Guarantee.Kind.BANK and not guarantee.replace_by


@admin.register(Guarantee, site=site)
class GuaranteeAdmin(ServiceAdmin):
    position = 40
    lead = _("Check what providers lodge. While one falls short, its whole group's payments are blocked (INT-5).")
    empty = _("No guarantee has been lodged. They are required after a close, where there are grounds.")
    list_display = ["provider", "kind", "left", "lodged", "badge"]
    list_filter = ["state", "kind"]
    list_select_related = ["provider__unit"]
    search_fields = ["provider__unit__code", "provider__site", "reference", "bank"]

    @admin.display(description=_("Remaining"), ordering="remaining")
    def left(self, row: Guarantee) -> object:
        return euros(row.remaining)

    @admin.display(description=_("Received"), ordering="lodged_at")
    def lodged(self, row: Guarantee) -> object:
        return row.lodged_at

    def review(self, request: HttpRequest, actor: Actor, row: Guarantee) -> Sequence[Block | None]:
        facts = [
            (_("Supply"), self.link(row.provider)),
            (_("Amount"), euros(row.amount)),
            (_("Remaining"), euros(row.remaining)),
            (_("Owed by the company, with VAT"), (debt := queries.debt(row.provider)) and euros(debt)),
            (_("Bank"), row.bank),
            (_("Credit rating"), row.rating),
            (_("Valid until"), row.expires_on),
            (_("Replace by"), row.replace_by),
            (_("Assigned by"), row.assignor),
            (_("Decision"), row.decision),
        ]
        return [
            Facts([fact for fact in facts if fact[1]]),
            Facts(position_rows(queries.position(row.provider)), _("What the provider must cover")),
            movements_listing(request, [row]),
        ]

    def todos(self, actor: Actor) -> Iterable[Todo]:
        if not providers(actor).exists():
            return
        for row in queries.guarantees(actor).filter(state=Guarantee.State.LODGED):
            yield Todo(f"guarantee-{row.pk}", Text("Check the guarantee {it}", it=row), self.url(row))
        for position in queries.positions(providers(actor)):
            if position.shortfall and position.due_at < clock.now():
                provider = position.requirement.provider
                title = Text("Tell the ministry that the guarantee of {supply} is overdue", supply=provider)
                yield Todo(f"guarantee-overdue-{provider.pk}", title, self.url(name="required"))

    @list_task(_("What is required"))
    def required(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        columns = [
            Column(_("Supply"), lambda row: self.link(row.requirement.provider)),
            Column(_("Business group"), "requirement.provider.business_group"),
            Column(_("Grounds"), lambda row: ", ".join(f"§8.2.{letter}" for letter in row.requirement.grounds)),
            Column(_("Amount required"), lambda row: euros(row.requirement.amount)),
            Column(_("Covered"), lambda row: euros(row.cover)),
            Column(_("Short by"), lambda row: euros(row.shortfall)),
            Column(_("Lodge by"), lambda row: row.due_at if row.shortfall else None),
        ]
        rows = queries.positions(providers(actor))
        listing = Listing(request, "required", rows, columns, empty=_("No guarantee is required at present."))
        return screen(request, _("What is required"), [listing], lead=self.lead, trail=self.trail())

    @task(_("Decide"), when=lambda row: row.state == Guarantee.State.LODGED, primary=True)
    def decide(self, request: HttpRequest, actor: Actor, row: Guarantee) -> HttpResponseBase:
        lead = _("Accept it once you hold the cash or the signed document, and its bank is outside the group.")
        decide, form = partial(operations.decide, actor=actor, guarantee=row), bound(request, DecisionForm)
        return self.step(request, row, decide, form, lead=lead, blocks=self.review(request, actor, row))

    @task(_("Release"), when=_accepted)
    def release(self, request: HttpRequest, actor: Actor, row: Guarantee) -> HttpResponseBase:
        lead = _("What covers the requirement or an unpaid debt stays. Cash goes back within 5 working days.")
        release = partial(operations.release, actor=actor, guarantee=row)
        form = bound(request, DrawForm, initial={"amount": queries.releasable(row) or None})
        return self.step(request, row, release, form, lead=lead, blocks=self.review(request, actor, row))

    @task(_("Demand its replacement"), when=_replaceable)
    def replace(self, request: HttpRequest, actor: Actor, row: Guarantee) -> HttpResponseBase:
        lead = _("For a bank that is insolvent, unlicensed or downgraded. It stops counting after 10 working days.")
        demand, form = partial(operations.demand_replacement, actor=actor, guarantee=row), bound(request, ReasonForm)
        return self.step(request, row, demand, form, lead=lead)

    @task(_("Execute"), when=_accepted, danger=True)
    def execute(self, request: HttpRequest, actor: Actor, row: Guarantee) -> HttpResponseBase:
        lead = _("For a debt that the provider has not paid. Name the invoice in the reason. This cannot be undone.")
        execute = partial(operations.execute, actor=actor, guarantee=row)
        return self.step(
            request, row, execute, bound(request, DrawForm), lead=lead, blocks=self.review(request, actor, row)
        )
