from collections.abc import Iterable, Sequence
from functools import partial

from django.contrib import admin
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from market.foundation.access import Actor
from market.foundation.text import Text
from market.interruptibility import queries
from market.interruptibility.models import ForceMajeure, Provider
from market.interruptibility.operations import compliance, qualification
from portal.admin.interruptibility import forms
from portal.admin.interruptibility.base import ServiceAdmin
from portal.admin.review import task
from portal.admin.site import site
from portal.pages.interruptibility import parts
from portal.web.blocks import Block, Facts
from portal.web.forms import ReasonForm
from portal.web.navigation import Todo
from portal.web.screens import bound
from portal.web.values import megawatts


def _undecided(provider: Provider) -> bool:
    return provider.state == Provider.State.APPLIED


def _awarded(provider: Provider) -> bool:
    return bool(queries.awards_of(provider))


@admin.register(Provider, site=site)
class SupplyAdmin(ServiceAdmin):
    position = 20
    lead = _("Qualify the supply points that apply, and record what the series cannot show.")
    empty = _("Companies apply once a season has been called.")
    list_display = ["site", "unit", "season", "business_group", "residual", "badge"]
    list_filter = ["state", "season"]
    list_select_related = ["unit", "season"]
    search_fields = ["site", "cups", "unit__code", "business_group"]

    @admin.display(description=_("Pmax"), ordering="pmax_mw")
    def residual(self, row: Provider) -> object:
        return megawatts(row.pmax_mw)

    def review(self, request: HttpRequest, actor: Actor, row: Provider) -> Sequence[Block | None]:
        held = queries.awards_of(row)
        return [
            *parts.exclusion_notes(row),
            parts.provider_facts(row),
            parts.awards_listing(request, held, "") if held else None,
            parts.bids_listing(request, actor, row),
            *parts.compliance_blocks(request, actor, row),
        ]

    def todos(self, actor: Actor) -> Iterable[Todo]:
        rows = queries.providers(actor)
        if not rows.exists():
            return
        for row in rows.filter(state=Provider.State.APPLIED):
            title = Text("Qualify or refuse {supply} for interruptibility", supply=row)
            yield Todo(f"interruptible-{row.pk}", title, self.url(row), row.season.bids_until)
        for row in rows.filter(asked_pmax_mw__isnull=False):
            title = Text("Decide on the new Pmax of {supply}", supply=row)
            yield Todo(f"pmax-{row.pk}", title, self.url(row), row.season.delivery.span[0])
        for row in rows.filter(exclusions__resolution="").distinct():
            title = Text("Propose the exclusion of {supply} to the ministry, and record its resolution", supply=row)
            yield Todo(f"exclusion-{row.pk}", title, self.url(row))

    @task(_("Qualify"), when=_undecided, primary=True)
    def qualify(self, request: HttpRequest, actor: Actor, row: Provider) -> HttpResponseBase:
        initial = {name: getattr(row, name) for name in forms.QualifyForm.base_fields}
        form = bound(request, forms.QualifyForm, season=row.season, initial=initial)
        lead = _("Qualify only the blocks that its past consumption justifies.")
        qualify = partial(qualification.qualify, actor=actor, provider=row)
        return self.step(request, row, qualify, form, lead=lead, blocks=[parts.provider_facts(row)])

    @task(_("Refuse"), when=_undecided, danger=True)
    def refuse(self, request: HttpRequest, actor: Actor, row: Provider) -> HttpResponseBase:
        refuse = partial(qualification.refuse_application, actor=actor, provider=row)
        return self.step(request, row, refuse, bound(request, ReasonForm))

    @task(_("Decide on Pmax"), when=lambda row: row.asked_pmax_mw is not None, primary=True)
    def pmax(self, request: HttpRequest, actor: Actor, row: Provider) -> HttpResponseBase:
        decide, form = partial(qualification.decide_pmax, actor=actor, provider=row), bound(request, forms.DecisionForm)
        return self.step(request, row, decide, form, blocks=[parts.provider_facts(row)])

    @task(_("Power and indices"), when=_awarded)
    def monitor(self, request: HttpRequest, actor: Actor, row: Provider) -> HttpResponseBase:
        return redirect(parts.url("monitor", row.pk))

    @task(_("Change the group"), when=lambda row: row.state == Provider.State.QUALIFIED)
    def group(self, request: HttpRequest, actor: Actor, row: Provider) -> HttpResponseBase:
        form = bound(request, forms.GroupForm, initial={"business_group": row.business_group})
        regroup = partial(qualification.regroup, actor=actor, provider=row)
        return self.step(request, row, regroup, form)

    @task(_("Record a breach"), when=_awarded, danger=True)
    def breach(self, request: HttpRequest, actor: Actor, row: Provider) -> HttpResponseBase:
        lead = _(
            "A relay failure costs 120 % of the season's fixed pay. A repeated breach of information duties costs "
            "all its pay, and excludes (INT-2). If the month is closed, re-settle it."
        )
        record, form = partial(compliance.record_breach, actor=actor, provider=row), bound(request, forms.BreachForm)
        return self.step(request, row, record, form, lead=lead)

    @task(_("Annul a breach"), when=lambda row: row.breaches.filter(annulled_at=None).exists())
    def annul(self, request: HttpRequest, actor: Actor, row: Provider) -> HttpResponseBase:
        annul, form = partial(compliance.annul_breach, actor=actor), bound(request, forms.AnnulForm, provider=row)
        return self.step(request, row, annul, form, lead=_("If the month is closed, re-settle it."))

    @task(_("Record the ministry's resolution"), when=lambda row: row.exclusions.exists())
    def resolution(self, request: HttpRequest, actor: Actor, row: Provider) -> HttpResponseBase:
        record = partial(compliance.record_resolution, actor=actor, provider=row)
        form = bound(request, forms.ResolutionForm)
        return self.step(request, row, record, form, blocks=parts.exclusion_notes(row))


@admin.register(ForceMajeure, site=site)
class ForceMajeureAdmin(ServiceAdmin):
    position = 37
    lead = _("Unplanned outages that providers ask to keep out of availability (INT-3).")
    empty = _("No provider has pleaded force majeure.")
    list_display = ["provider", "start", "end", "badge"]
    list_filter = ["state"]
    search_fields = ["provider__unit__code", "provider__site"]
    list_select_related = ["provider__unit"]

    def review(self, request: HttpRequest, actor: Actor, row: ForceMajeure) -> Sequence[Block]:
        facts = [
            (_("Supply"), self.link(row.provider)),
            (_("Start"), row.start),
            (_("End"), row.end),
            (_("What happened"), row.account),
            (_("Evidence"), parts.evidence("plea_evidence").of(row)),
            (_("Decision"), row.decision),
        ]
        return [Facts([fact for fact in facts if fact[1]])]

    def todos(self, actor: Actor) -> Iterable[Todo]:
        for plea in queries.pleas(actor).filter(state=ForceMajeure.State.PLEADED):
            yield Todo(f"plea-{plea.pk}", Text("Decide on force majeure: {plea}", plea=plea), self.url(plea))

    @task(_("Decide"), when=lambda row: row.state == ForceMajeure.State.PLEADED, primary=True)
    def decide(self, request: HttpRequest, actor: Actor, row: ForceMajeure) -> HttpResponseBase:
        decide = partial(compliance.decide_force_majeure, actor=actor, plea=row)
        form, lead = bound(request, forms.DecisionForm), _("If the month is closed, re-settle it.")
        return self.step(request, row, decide, form, lead=lead, blocks=self.review(request, actor, row))
