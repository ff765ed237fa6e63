"""Reduction orders as a provider sees them, each with its verification."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.text import Text
from market.foundation.time.local import iso
from market.interruptibility import queries
from market.interruptibility.models import Execution, Order
from market.interruptibility.rules.orders import FIVE_MINUTES
from market.interruptibility.rules.terms import month_of
from portal.pages.interruptibility.forms import OPTIONS
from portal.pages.interruptibility.parts import send_data, url
from portal.web.blocks import Action, Block, Facts, Figures, Note
from portal.web.charts import Chart, Line
from portal.web.listing import Column, Listing
from portal.web.screens import actor_of, page, screen
from portal.web.values import Badge, Link, Number, megawatts
from settlement.interruptibility.queries import settled_failures
from settlement.interruptibility.rules.execution import Period
from settlement.interruptibility.verification import Verdict, verdict_so_far


def order_badge(order: Order) -> Badge:
    if order.cancelled_at:
        return Badge(pgettext("order", "Cancelled"))
    return (
        Badge(pgettext("order", "In force"), "warning") if order.is_live else Badge(pgettext("order", "Ended"), "info")
    )


def order_rows(order: Order) -> list[tuple[object, object]]:
    cancelled = [
        (pgettext("order", "Cancelled"), order.cancelled_at),
        (_("Reason for cancelling"), order.cancel_reason),
        (_("It counts towards the limits of hours"), order.counts),
    ]
    return [
        (pgettext("order", "Given"), order.ordered_at),
        (_("Start"), order.start),
        (_("End"), order.end),
        (_("Option"), dict(OPTIONS)[order.option]),
        (_("Criterion"), order.get_criterion_display()),
        *(cancelled if order.cancelled_at else ()),
    ]


def _outcome_badge(execution: Execution, failures: dict[tuple[int, date], list[str]]) -> Badge:
    """As settled. Until then the order's own page verifies it."""
    order = execution.order
    failed = failures.get((execution.provider.unit_id, month_of(order.start)))
    if failed is None or order.ended == order.start:
        return order_badge(order)
    return Badge(_("Failed execution"), "bad") if iso(order.start) in failed else Badge(_("Execution met"), "good")


def listing(request: HttpRequest, rows: Any, title: object = "") -> Listing:
    failures = settled_failures(actor_of(request))
    columns = [
        Column(_("Start"), lambda row: Link(row.order.start, row.path), "order__start"),
        Column(_("End"), "order.end"),
        Column(_("Supply"), "provider", "provider__unit__code"),
        Column(_("Option"), "order.option"),
        Column(_("Awarded"), lambda row: Number(row.mw, unit="MW"), "mw"),
        Column(pgettext("order", "Acknowledged"), lambda row: row.alert and row.alert.acknowledged_at),
        Column(_("Status"), lambda row: _outcome_badge(row, failures)),
    ]
    return Listing(
        request,
        "executions",
        rows,
        columns,
        title,
        _("No reduction has been ordered. When one is, you get an alert to acknowledge."),
    )


def verdict_blocks(request: HttpRequest, verdict: Verdict, pmax: Any, name: str = "periods") -> list[Block]:
    periods, failure = verdict.periods, verdict.failure
    if not periods:
        return [Note(_("It lasted less than five minutes, so there is nothing to verify."))]
    figures: list[tuple[object, object]] = [
        (
            _("Highest power, Pd"),
            megawatts(failure.pd if failure else max(period.demand or Decimal(0) for period in periods)),
        ),
        (_("Power before, Pa"), megawatts(failure.pa if failure else verdict.pa)),
        (_("Periods failed, N of Nt"), f"{failure.n if failure else 0} / {len(periods)}"),
    ]
    end = periods[-1].start + FIVE_MINUTES
    lines = [
        Line(_("Measured power"), [*((period.start, period.demand) for period in periods), (end, None)], "step"),
        Line(_("Pmax"), [(periods[0].start, pmax), (end, pmax)], colour="red", dashed=True),
    ]
    generation = [
        Column(_("Generated"), lambda period: Number(period.generated, 3, "MW")),
        Column(_("Generation programme"), lambda period: Number(period.scheduled, 3, "MW")),
    ]
    columns = [
        Column(_("Start"), "start"),
        Column(_("Measured power"), lambda period: Number(period.demand, 3, "MW")),
        *(generation if any(period.scheduled for period in periods) else ()),
        Column(_("Status"), lambda period: _period_badge(period, pmax)),
    ]
    outcome = Note(_("Execution met"), "good")
    if failure:
        outcome = Note(_("It earns no variable pay, and is penalised (INT-2)."), "bad", _("Failed execution"))
    chart = Chart(_("Five-minute power"), lines, _("Start"), "MW")
    return [outcome, Figures(figures), chart, Listing(request, name, periods, columns, _("Period by period"))]


def _period_badge(period: Period, pmax: Any) -> Badge:
    if period.over(pmax):
        return Badge(_("No data") if period.demand is None else _("Above Pmax"), "bad")
    return (
        Badge(_("Generation more than 5 % short"), "bad") if period.generation_short else Badge(_("Meets it"), "good")
    )


def _verification(request: HttpRequest, execution: Execution) -> list[Block]:
    order, provider = execution.order, execution.provider
    if order.is_live:
        return [Note(Text("Stay at or under {mw} MW from start to end.", mw=provider.pmax_mw.normalize()), "warning")]
    if (verdict := verdict_so_far(execution)) is None:
        return []
    if verdict.periods and all(period.demand is None for period in verdict.periods):
        missing = _(
            "No power is on record for this execution. Unless it arrives before the close, it counts as failed."
        )
        return [Note(missing, "warning", actions=send_data(actor_of(request)))]
    return verdict_blocks(request, verdict, provider.pmax_mw)


@page(Permission.VIEW)
def index(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    lead = _(
        "The operator's orders to come down to Pmax. Open one to see whether it was met. "
        "Option A gives no notice, B gives 15 minutes, and C two hours."
    )
    return screen(request, _("Reduction orders"), [listing(request, queries.executions(actor))], lead=lead)


@page(Permission.VIEW)
def detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    execution = get_or_not_found(queries.executions(actor), pk=pk)
    order, provider = execution.order, execution.provider
    own = [(_("Supply"), Link(provider, provider.path)), (_("Pmax"), megawatts(provider.pmax_mw))]
    actions = (
        [Action(_("See the alert"), reverse("alerts:detail", args=[execution.alert_id]))] if execution.alert_id else []
    )
    return screen(
        request,
        Text("Reduction order of {start}", start=order.start),
        [*_verification(request, execution), Facts([*own, *order_rows(order)], _("The order"))],
        lead=_("No five-minute period may be above Pmax. Once it ends, it is verified on the data accepted so far."),
        badge=order_badge(order),
        actions=actions,
        trail=[(_("Reduction orders"), url("executions"))],
    )
