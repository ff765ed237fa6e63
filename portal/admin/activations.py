from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import partial
from typing import Any

from django.contrib import admin
from django.db.models import Count, Q, QuerySet, Sum
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from market.activations import corrections, distributors, operations, queries
from market.activations.models import Activation, Dispatch, GridName, LoadShedding, OrderChange
from market.delivery.queries import holdings
from market.foundation.access import Actor, Permission
from market.foundation.numbers import quantity
from market.foundation.text import Text, verbatim
from market.foundation.time import clock
from market.foundation.time.local import QUARTER
from market.register.models import Unit
from portal.admin.review import ReviewAdmin, list_task, task
from portal.admin.site import site
from portal.pages.activations import parts
from portal.pages.activations.forms import CorrectionForm, GridNameForm, OutOfTurnForm, SheddingForm
from portal.pages.activations.ordering import dispatch_screen
from portal.pages.alerts import parts as alerts
from portal.pages.live import order as live_order
from portal.web.blocks import Block, Facts, Figures, Note
from portal.web.listing import Column, Listing
from portal.web.navigation import Section, Todo
from portal.web.screens import bound
from portal.web.values import Badge, euros, megawatts
from settlement.disclosure import public
from settlement.srad import voiding

_SETTLED = _("If its month has been settled, it changes only with a re-settlement.")


def _telling(row: Dispatch) -> Activation:
    """The one that lasts longest, and so speaks for the order."""
    return row.activations.order_by("-end", "voided")[0]


def _live(row: Dispatch) -> QuerySet[Activation]:
    return Activation.objects.filter(dispatch=row, end__gt=clock.now())


def _ended(row: Dispatch, *, voided: bool) -> QuerySet[Activation]:
    return Activation.objects.filter(dispatch=row, end__lte=clock.now(), voided=voided)


@admin.register(Dispatch, site=site)
class DispatchAdmin(ReviewAdmin):
    section, position, permission = Section.DELIVERY, 30, Permission.DISPATCH
    lead = _("Activate SRAD when upward tertiary reserve runs short, and follow each order live.")
    empty = _("No order has been given yet.")
    list_display = ["ordered_at", "needed", "activated", "units", "reason", "ordered_by"]
    search_fields = ["reason", "ordered_by"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Dispatch]:
        stands = Q(activations__withdrawn=False)
        mw, count = Sum("activations__mw", filter=stands, default=0), Count("activations", filter=stands)
        counted = Dispatch.objects.annotate(mw=mw, count=count)
        return counted.order_by("-ordered_at")

    def records(self, row: Dispatch) -> Sequence[Activation]:
        return list(row.activations.all())

    @admin.display(description=_("MW needed"), ordering="needed_mw")
    def needed(self, row: Dispatch) -> object:
        return megawatts(row.needed_mw)

    @admin.display(description=_("Power activated"), ordering="mw")
    def activated(self, row: Any) -> object:
        return megawatts(quantity(row.mw))

    @admin.display(description=_("units"), ordering="count")
    def units(self, row: Any) -> int:
        return int(row.count)

    def badge(self, row: Dispatch) -> object:
        return parts.phase(_telling(row))

    def refresh(self, row: Dispatch) -> int:
        return parts.refresh(_telling(row))

    def review(self, request: HttpRequest, actor: Actor, row: Dispatch) -> Sequence[Block | None]:
        called = queries.given(actor).filter(dispatch=row)
        sent = [alert for one in called if (alert := one.release if one.ordered_end else one.alert)]
        figures = [
            (_("MW needed"), self.needed(row)),
            (_("Power activated"), self.activated(row)),
            (
                _("Power acknowledged"),
                megawatts(
                    sum((a.mw for a in called if not a.withdrawn and a.alert and a.alert.acknowledged_at), Decimal(0))
                ),
            ),
        ]
        facts = [
            (_("Operating conditions"), row.reason),
            (_("Ordered by"), row.ordered_by),
            (_("By rotation"), row.by_rotation),
        ]
        left_out = list(row.left_out.select_related("unit"))
        columns = [
            Column(_("Unit"), "unit.code"),
            Column(_("Power"), lambda one: megawatts(one.mw)),
            Column(_("Why"), "reason"),
        ]
        return [
            *live_order.blocks(request, actor, row),
            Figures(figures),
            parts.listing(request, called, _("Units activated")),
            parts.changes(request, OrderChange.objects.filter(activation__dispatch=row)),
            *alerts.report(request, sent),
            Listing(request, "left-out", left_out, columns, _("Units left out")) if left_out else None,
            Facts(facts),
        ]

    def todos(self, actor: Actor) -> Iterable[Todo]:
        if actor.can(Permission.SEND_DATA) and (quarter := public.first_unpriced_quarter()):
            title = Text("Load the tertiary prices from {start}, to publish the activation (ACT-5)", start=quarter)
            yield Todo(f"price-{quarter:%Y%m%d%H%M}", title, reverse("series:send"), quarter + 3 * QUARTER)

    @list_task(_("Activate SRAD"), primary=True)
    def activate(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        return dispatch_screen(request, actor, self.trail(), self.url)

    @list_task(_("Activate out of turn"))
    def out_of_turn(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        now = clock.now()
        holding = Unit.objects.filter(pk__in=[held.unit.pk for held in holdings(now, now + QUARTER)])
        return self.step(
            request,
            None,
            partial(operations.activate_units, actor=actor),
            bound(request, OutOfTurnForm, units=holding),
            lead=_("For verifying a unit's reserve. It is a real activation, sent at once."),
            button=_("Confirm and send the order"),
            done=_("The order is on its way."),
            nothing=_("No unit holds an award at present."),
            danger=True,
        )

    @task(_("Withdraw or end the order"), when=lambda row: _live(row).exists(), danger=True)
    def call_off(self, request: HttpRequest, actor: Actor, row: Dispatch) -> HttpResponseBase:
        lead = _(
            "Set point 0 is sent at once. Before its start the order is withdrawn, and nothing is settled. After it, "
            "only the time active is settled, and these units cannot be called again that day (ACT-6)."
        )
        stop, form = partial(corrections.call_off, actor=actor), bound(request, CorrectionForm, rows=_live(row))
        return self.step(request, row, stop, form, lead=lead, done=_("Set point 0 is on its way."))

    @task(_("Void the order"), when=lambda row: _ended(row, voided=False).exists(), permission=Permission.OPERATE)
    def void(self, request: HttpRequest, actor: Actor, row: Dispatch) -> HttpResponseBase:
        lead = _("For an order given in error. Nothing is charged, and the energy delivered is paid (ACT-6).")
        return self._void(request, row, partial(voiding.void, actor=actor), lead, voided=False)

    @task(_("Undo the voiding"), when=lambda row: _ended(row, voided=True).exists(), permission=Permission.OPERATE)
    def restore(self, request: HttpRequest, actor: Actor, row: Dispatch) -> HttpResponseBase:
        lead = _("The order counts again, with any charge for not complying with it.")
        return self._void(request, row, partial(voiding.restore, actor=actor), lead, voided=True)

    def _void(self, request: HttpRequest, row: Dispatch, do: Any, lead: object, *, voided: bool) -> HttpResponseBase:
        rows = _ended(row, voided=voided)
        columns = [Column(_("Details"), "words"), Column(_("Difference"), lambda line: euros(line.euros))]
        lines = Listing(request, "euros", voiding.differences(rows, not voided), columns, _("What it does"))
        blocks = [lines, Note(_SETTLED, "neutral")]
        return self.step(request, row, do, bound(request, CorrectionForm, rows=rows), lead=lead, blocks=blocks)

    @list_task(_("Load shedding"), permission=Permission.VIEW)
    def shedding(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        return redirect("admin:activations_loadshedding_changelist")


@admin.register(LoadShedding, site=site)
class SheddingAdmin(ReviewAdmin):
    section, in_menu = Section.DELIVERY, False
    readers = (Permission.OVERSEE, Permission.DISPATCH)
    lead = _("When the system's load shedding cuts a unit, the service counts as delivered (ACT-4).")
    empty = _("No load shedding has been recorded.")
    list_display = ["unit", "start", "end", "note", "badge"]
    search_fields = ["unit__code", "note"]
    list_select_related = ["unit"]

    @admin.display(description=_("status"), ordering="annulled_at")
    def badge(self, row: LoadShedding) -> object:
        return Badge(_("Record annulled")) if row.annulled_at else Badge(_("Counts as compliance"), "good")

    def review(self, request: HttpRequest, actor: Actor, row: LoadShedding) -> Sequence[Block]:
        return [
            Facts([(_("Unit"), row.unit), (_("Start"), row.start), (_("End"), row.end), (_("What happened"), row.note)])
        ]

    @list_task(_("Record load shedding"), primary=True)
    def record(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        record = partial(operations.record_load_shedding, actor=actor)
        return self.step(
            request,
            None,
            record,
            bound(request, SheddingForm),
            lead=_SETTLED,
            nothing=_("No unit has been qualified yet."),
        )

    @task(_("Annul the record"), when=lambda row: row.annulled_at is None, danger=True)
    def annul(self, request: HttpRequest, actor: Actor, row: LoadShedding) -> HttpResponseBase:
        annul = partial(operations.annul_load_shedding, actor=actor, shedding=row)
        return self.step(request, row, annul, lead=_SETTLED)


@admin.register(GridName, site=site)
class GridNameAdmin(ReviewAdmin):
    section, position = Section.ORGANISATION, 45
    lead = _("A distributor sees the installations that give its legal name. Assign here any other name for it.")
    empty = _("No other name has been assigned.")
    list_display = ["name", "company"]
    search_fields = ["name", "company__name"]
    list_select_related = ["company"]

    def review(self, request: HttpRequest, actor: Actor, row: GridName) -> Sequence[Block]:
        return [Facts([(_("Name in the register"), row.name), (_("Distributor"), self.link(row.company))])]

    def todos(self, actor: Actor) -> Iterable[Todo]:
        if distributors.companies().exists() and (names := [n for n, pk in distributors.owners().items() if not pk]):
            title = Text("Say which distributor these names mean")
            yield Todo("grid-names", title, self.url(None, "assign"), detail=verbatim("; ".join(names[:10])))

    @list_task(_("Assign a name"), primary=True)
    def assign(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        assign = partial(distributors.assign_name, actor=actor)
        lead = _("That distributor will see every installation that gives this name.")
        nothing = _("First a distributor must be admitted, and a unit in delivery must name one in its register.")
        return self.step(request, None, assign, bound(request, GridNameForm), lead=lead, nothing=nothing)

    @task(_("Remove"), danger=True)
    def forget(self, request: HttpRequest, actor: Actor, row: GridName) -> HttpResponseBase:
        def forget() -> str:
            distributors.forget_name(actor=actor, grid_name=row)
            return self.url()

        return self.step(
            request,
            row,
            forget,
            lead=_("The distributor stops seeing the installations that it saw only by this name."),
        )
