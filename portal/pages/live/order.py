"""An order's MW delivered against those asked, for the operator."""

from collections.abc import Sequence
from decimal import Decimal

from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from market.activations.models import Activation, Dispatch
from market.foundation.access import Actor, Permission
from market.foundation.numbers import rounded
from market.foundation.text import Text
from market.foundation.time import clock
from portal.pages.activations import parts as activations
from portal.pages.alerts import parts as alerts
from portal.pages.live import parts
from portal.web.blocks import Action, Answer, Block
from portal.web.charts import Chart, Line
from portal.web.listing import Column, Listing
from portal.web.values import Link, clock_time, megawatts
from settlement.control_room import progress
from settlement.control_room.progress import UnitProgress

ON_TARGET = Decimal("0.98")  # of the MW asked: less is worth the dispatcher's notice
_MOST_POINTS = 400


def progress_of(order: Dispatch) -> list[UnitProgress]:
    called = Activation.objects.filter(dispatch=order).select_related("unit", "alert").order_by("unit__code")
    return progress.progress(list(called))


def blocks(request: HttpRequest, actor: Actor, order: Dispatch) -> list[Block | None]:
    units = progress_of(order)
    return [answer(units), _chart(units), _table(request, actor, units)] if units else []


def answer(units: Sequence[UnitProgress], actions: Sequence[Action] = ()) -> Answer | None:
    if not units:
        return None
    now, start, end = clock.now(), units[0].activation.start, max(one.activation.end for one in units)
    counted = [one for one in units if now < one.activation.end] or units
    asked = sum(one.activation.mw for one in counted) or Decimal(1)
    delivered = {one.activation: one.delivered_mw if now < end else one.mean_mw for one in counted}
    mw = sum(delivered.values(), Decimal(0))
    figures = {"mw": parts.tenths(mw), "asked": parts.tenths(asked), "share": rounded(100 * mw / asked, 0)}
    awaited = ", ".join(
        one.activation.unit.code for one in units if (alert := one.activation.alert) and alert.is_awaited
    )
    details = [Text("Not acknowledged yet: {codes}.", codes=awaited)] if awaited else []
    if now < start:
        said = Text(
            "{asked} MW are asked from {start}. The units have cut {mw} MW so far.", start=clock_time(start), **figures
        )
        return Answer(said, details, "warning" if awaited else "info", actions)
    if now < end:
        said = Text(
            "The units are delivering {mw} MW of the {asked} MW asked until {end}.", end=clock_time(end), **figures
        )
    else:
        said = Text(
            "By their telemetry, the units delivered a mean of {mw} MW of the {asked} MW asked ({share} %).", **figures
        )
    behind = ", ".join(one.unit.code for one, own in delivered.items() if own < ON_TARGET * one.mw)
    if behind:
        return Answer(said, [Text("Falling short: {codes}.", codes=behind), *details], "warning", actions)
    return Answer(said, details, "good", actions)


def _chart(units: Sequence[UnitProgress]) -> Chart | None:
    if (total := progress.total(units)) is None:
        return None
    called = [one.activation for one in units]
    edges = sorted({total.start, called[0].start, *(one.end for one in called)})
    asked = [(at, sum((one.mw for one in called if one.start <= at < one.end), Decimal(0))) for at in edges]
    lines = [
        Line(_("Power delivered"), total.curve(every=len(total) // _MOST_POINTS + 1)),
        Line(_("Power asked"), asked, "step", "amber", dashed=True),
    ]
    return Chart(_("Delivered against asked"), lines, _("Time"), "MW", marks=[(called[0].ordered_at, _("Order sent"))])


def _table(request: HttpRequest, actor: Actor, units: Sequence[UnitProgress]) -> Listing:
    now = clock.now()

    def acknowledgement(one: UnitProgress) -> object:
        alert = one.activation.alert
        if alert and alert.is_awaited and actor.can(Permission.DISPATCH):
            return Link(_("None yet: phone them"), reverse("admin:alerts_alert_phone", args=[alert.pk]))
        return alert and alerts.badge(alert)

    live = [
        Column(_("Consumption now"), lambda one: parts.power(one.consumption_mw)),
        Column(_("Target"), lambda one: parts.power(one.target_mw)),
        Column(_("Delivering now"), lambda one: parts.power(one.delivered_mw if now < one.activation.end else None)),
    ]
    columns = [
        Column(_("Unit"), lambda one: Link(one.activation.unit.code, activations.url(one.activation))),
        Column(_("Power asked"), lambda one: megawatts(one.activation.mw)),
        *(live if any(now < one.activation.end for one in units) else ()),
        Column(_("Mean delivered"), lambda one: parts.power(one.mean_mw if one.activation.start < now else None)),
        Column(_("Acknowledgement"), acknowledgement),
    ]
    return Listing(request, "delivery", units, columns, _("What each unit delivers"), per_page=200)
