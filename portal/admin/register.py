from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Exists, OuterRef, QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from market.auctions.queries import next_qualification_deadline
from market.delivery import cancellable, requests_and_duties
from market.delivery import queries as delivery
from market.delivery.doubts import ending_doubts
from market.delivery.operations import endings
from market.foundation import identifiers
from market.foundation.access import Actor
from market.foundation.errors import Refused
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.register import queries, supplies
from market.register.models import Qualification, Unit
from market.register.operations import review
from portal.admin.delivery import ApprovalForm
from portal.admin.review import ReviewAdmin, task
from portal.admin.site import site
from portal.pages.delivery.parts import service_notes, service_record
from portal.pages.register import parts
from portal.web.blocks import Action, Block, Facts, Note
from portal.web.forms import ReasonForm
from portal.web.navigation import Section, Todo
from portal.web.screens import bound
from portal.web.values import Badge, megawatts


class SeenForm(forms.Form):
    review_id = forms.IntegerField(widget=forms.HiddenInput, required=False)


def _under_review(unit: Any) -> bool:
    return bool(unit.asking)


def _holds_power(unit: Unit) -> bool:
    return unit.state != Unit.State.WITHDRAWN and bool(delivery.awards(unit, clock.now()))


def _idle(unit: Unit) -> bool:
    return unit.state != Unit.State.WITHDRAWN and not _under_review(unit) and not _holds_power(unit)


@admin.register(Unit, site=site)
class UnitAdmin(ReviewAdmin):
    section, position = Section.MARKET, 20
    lead = _("SRAD units and their installations. Search by code or company, or by CUPS to see who holds a supply.")
    empty = _("No unit yet. Admitted companies register theirs, and ask you to qualify them.")
    list_display = ["code", "company", "badge", "power", "rules", "qualified_at"]
    list_filter = ["state"]
    search_fields = ["code", "company__name"]

    @property
    def heading(self) -> str:
        return str(_("SRAD units"))

    def get_queryset(self, request: HttpRequest) -> QuerySet[Unit]:
        asking = Exists(Qualification.objects.filter(unit=OuterRef("pk"), decided_at=None))
        return Unit.objects.filter(service=Service.SRAD).select_related("company").annotate(asking=asking)

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        try:
            holders = supplies.spans(clock.now()).filter(cups=identifiers.cups(search_term))
        except Refused:
            return super().get_search_results(request, queryset, search_term)
        return queryset.filter(pk__in=holders.values("unit")), False

    @admin.display(description=_("status"), ordering="state")
    def badge(self, row: Any) -> object:
        changing = row.asking and row.state == Unit.State.QUALIFIED
        return Badge(_("Qualified, with changes under review"), "info") if changing else parts.unit_badge(row)

    @admin.display(description=_("Qualified power"), ordering="qualified_mw")
    def power(self, row: Unit) -> object:
        return megawatts(row.qualified_mw)

    def review(self, request: HttpRequest, actor: Actor, row: Unit) -> Sequence[Block | None]:
        changes = queries.unqualified_changes(row) if row.qualified_at else []
        export = Action(_("Download all the data"), reverse("register:export", args=[row.pk]))
        return [
            parts.unit_figures(row),
            Facts([(_("Company"), self.link(row.company)), (_("Check against"), parts.terms_label(row.terms))]),
            *(parts.findings_blocks(request, row) if _under_review(row) else []),
            parts.changes_listing(request, changes, _("Changes not yet qualified")) if changes else None,
            *service_notes(actor, row),
            *service_record(request, row),
            parts.installations_listing(request, queries.listed(row), _("Register"), actions=[export]),
            parts.reviews_listing(request, row),
        ]

    def todos(self, actor: Actor) -> Iterable[Todo]:
        due = next_qualification_deadline()
        for asked in Qualification.objects.filter(decided_at=None).select_related("unit__company"):
            title = Text("Review {unit} of {company}", unit=asked.unit, company=asked.unit.company)
            yield Todo(f"qualify-{asked.pk}", title, self.url(asked.unit), due)
        for duty in requests_and_duties.unregistered():
            if clock.now() >= duty.due:
                title = Text("{unit} is late in registering its UP", unit=duty.unit)
                yield Todo(f"late-up-{duty.unit.pk}", title, self.url(duty.unit))

    @task(_("Qualify"), when=_under_review, primary=True)
    def qualify(self, request: HttpRequest, actor: Actor, row: Unit) -> HttpResponseBase:
        asked = row.qualifications.get(decided_at=None)
        lead = Text("{unit} will be able to offer up to {mw} MW (REG-4).", unit=row, mw=asked.mw.normalize())
        form = bound(request, SeenForm, initial={"review_id": asked.pk})
        qualify = partial(review.qualify, actor=actor, unit=row)
        return self.step(
            request, row, qualify, form, lead=lead, blocks=[parts.unit_figures(row)], done=_("Unit qualified.")
        )

    @task(_("Ask for corrections"), when=_under_review)
    def corrections(self, request: HttpRequest, actor: Actor, row: Unit) -> HttpResponseBase:
        ask, form = partial(review.ask_corrections, actor=actor, unit=row), bound(request, ReasonForm)
        lead = _("The unit goes back to the company, which corrects it and asks again.")
        return self.step(request, row, ask, form, lead=lead, done=_("The company has been told."))

    @task(_("Refuse"), when=_under_review, danger=True)
    def refuse(self, request: HttpRequest, actor: Actor, row: Unit) -> HttpResponseBase:
        refuse, form = partial(review.refuse, actor=actor, unit=row), bound(request, ReasonForm)
        return self.step(request, row, refuse, form, done=_("The company has been told."))

    @task(_("Record an exit"), when=_holds_power, danger=True)
    def leave(self, request: HttpRequest, actor: Actor, row: Unit) -> HttpResponseBase:
        leave, form = (
            partial(endings.leave_for_balancing, actor=actor, unit=row),
            bound(request, ApprovalForm, units=[row]),
        )
        lead = _(
            "The unit joins standard balancing or technical constraints. It leaves SRAD for good, unpenalised (REG-8)."
        )
        doubts = [Note(doubt, "warning") for doubt in ending_doubts(row, clock.today())]
        return self.step(request, row, leave, form, lead=lead, blocks=doubts)

    @task(_("Cancel the exit"), when=lambda row: cancellable.exit_to_come(row) is not None)
    def stay(self, request: HttpRequest, actor: Actor, row: Unit) -> HttpResponseBase:
        stay, form = partial(endings.cancel_exit, actor=actor, unit=row), bound(request, ReasonForm)
        lead = _("The unit keeps its award, its UP and its supplies. Transfers that the exit cancelled stay cancelled.")
        return self.step(request, row, stay, form, lead=lead, done=_("The company has been told."))

    @task(_("Withdraw the unit"), when=_idle, danger=True)
    def withdraw(self, request: HttpRequest, actor: Actor, row: Unit) -> HttpResponseBase:
        close = partial(endings.withdraw_unit, actor=actor, unit=row)
        lead = _("The unit is closed for good, and its CUPS become free for other units. Its history is kept.")
        return self.step(request, row, close, lead=lead, done=_("Unit withdrawn."))
