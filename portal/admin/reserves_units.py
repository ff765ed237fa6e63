from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from market.foundation.access import Actor
from market.foundation.queries import services_on
from market.foundation.services import Service
from market.foundation.text import Text, show
from market.foundation.time import clock
from market.register.models import Unit
from market.reserves import queries
from market.reserves.models import Provider, SecurityLimit
from market.reserves.operations import planning, providers
from market.reserves.qualification import Trial
from portal.admin.review import ReviewAdmin, task
from portal.admin.site import site
from portal.pages.reserves import operator_forms, parts
from portal.web.blocks import Block
from portal.web.forms import ReasonForm
from portal.web.navigation import Section, Todo
from portal.web.screens import bound
from portal.web.values import Number


def _applied(row: Provider) -> bool:
    return row.unit.state == Unit.State.SUBMITTED


def _notice_expired(row: Provider) -> bool:
    return row.notice_until is not None and row.notice_until < clock.today()


def _limits(row: Provider) -> QuerySet[SecurityLimit]:
    return row.security_limits.filter(lifted_at=None, end__gt=clock.now())


class _LimitsField(forms.ModelMultipleChoiceField[SecurityLimit]):
    def label_from_instance(self, obj: SecurityLimit) -> str:
        return f"{show(obj.start)} – {show(obj.end)} · {obj.reason}"


@admin.register(Provider, site=site)
class ProviderAdmin(ReviewAdmin):
    section, position = Section.RESERVES, 20
    lead = _("Record each unit's test, qualify it, and review it at least every five years (P.O. 3.3 §5).")
    empty = _("No unit has applied for replacement reserves yet.")
    list_display = ["unit", "company", "kind", "badge", "upward", "downward", "review_by"]
    list_filter = ["unit__state", "kind"]
    list_select_related = ["unit__company"]
    search_fields = ["unit__code", "unit__company__name"]

    @admin.display(description=_("company"), ordering="unit__company__name")
    def company(self, row: Provider) -> object:
        return row.unit.company

    @admin.display(description=_("status"), ordering="unit__state")
    def badge(self, row: Provider) -> object:
        return parts.unit_badge(row)

    @admin.display(description=_("upward MW"), ordering="up_mw")
    def upward(self, row: Provider) -> object:
        return Number(row.up_mw.normalize())

    @admin.display(description=_("downward MW"), ordering="down_mw")
    def downward(self, row: Provider) -> object:
        return Number(row.down_mw.normalize())

    def review(self, request: HttpRequest, actor: Actor, row: Provider) -> Sequence[Block | None]:
        return parts.provider_blocks(request, row)

    def todos(self, actor: Actor) -> Iterable[Todo]:
        if Service.RESERVES not in services_on() or not Provider.objects.exists():
            return
        for row in queries.providers(actor).filter(unit__state=Unit.State.SUBMITTED):
            yield Todo(f"rr-qualify-{row.pk}", Text("Test {unit} for RR, and decide", unit=row), self.url(row))
        for row in queries.providers(actor).filter(notice_until__lt=clock.today()):
            yield Todo(f"rr-notice-{row.pk}", Text("Decide on the RR notice to {unit}", unit=row), self.url(row))
        for row, due in queries.reviews_due(actor):
            yield Todo(f"rr-review-{row.pk}", Text("Arrange the RR review of {unit}", unit=row), self.url(row), due)

    @task(_("Qualify for RR"), when=queries.may_qualify, primary=True)
    def qualify(self, request: HttpRequest, actor: Actor, row: Provider) -> HttpResponseBase:
        do, form = partial(providers.qualify, actor=actor, provider=row), bound(request, operator_forms.QualifyForm)
        blocks = parts.provider_blocks(request, row)
        return self.step(request, row, do, form, blocks=blocks)

    @task(_("Record a test"), when=lambda row: row.unit.state != Unit.State.REFUSED)
    def record_test(self, request: HttpRequest, actor: Actor, row: Provider) -> HttpResponseBase:
        def do(**data: Any) -> None:
            providers.record_test(actor=actor, provider=row, trial=Trial(**data))

        form = bound(request, operator_forms.TrialForm, initial={"day": clock.today()})
        lead = _("For a qualified unit, a passed test is its review, and sets its qualified power anew.")
        return self.step(request, row, do, form, lead=lead)

    @task(_("Refuse"), when=_applied, danger=True)
    def refuse(self, request: HttpRequest, actor: Actor, row: Provider) -> HttpResponseBase:
        do = partial(providers.refuse_application, actor=actor, provider=row)
        return self.step(request, row, do, bound(request, ReasonForm))

    @task(_("Limit for security"), when=lambda row: row.is_qualified)
    def limit(self, request: HttpRequest, actor: Actor, row: Provider) -> HttpResponseBase:
        do = partial(planning.limit_for_security, actor=actor, provider=row)
        form = bound(request, operator_forms.SecurityForm)
        lead = _("Bids that would take the unit beyond these bounds are marked unavailable at each gate (RR-3).")
        return self.step(request, row, do, form, lead=lead)

    @task(_("Lift a limitation"), when=lambda row: _limits(row).exists())
    def lift(self, request: HttpRequest, actor: Actor, row: Provider) -> HttpResponseBase:
        form = bound(request)
        form.fields["limits"] = _LimitsField(
            _limits(row), label=_("Security limitations (RR-3)"), widget=forms.CheckboxSelectMultiple
        )
        do = partial(planning.lift_limits, actor=actor, provider=row)
        return self.step(request, row, do, form)

    @task(_("Give notice to improve"), when=lambda row: row.is_qualified and not row.notice_until, danger=True)
    def notice(self, request: HttpRequest, actor: Actor, row: Provider) -> HttpResponseBase:
        do, form = partial(providers.give_notice, actor=actor, provider=row), bound(request, operator_forms.NoticeForm)
        lead = _("For repeated failures, poor quality or changes not reported. It goes in the regulator's report too.")
        return self.step(request, row, do, form, lead=lead)

    @task(_("The notice has been met"), when=lambda row: row.notice_until is not None)
    def close_notice(self, request: HttpRequest, actor: Actor, row: Provider) -> HttpResponseBase:
        do = partial(providers.close_notice, actor=actor, provider=row)
        return self.step(request, row, do, lead=_("The notice is closed, and the unit keeps its qualification."))

    @task(_("Withdraw the RR qualification"), when=_notice_expired, danger=True)
    def withdraw(self, request: HttpRequest, actor: Actor, row: Provider) -> HttpResponseBase:
        do = partial(providers.withdraw_qualification, actor=actor, provider=row)
        lead = _("The unit stops bidding at once, until it passes a new test.")
        return self.step(request, row, do, bound(request, ReasonForm), lead=lead)
