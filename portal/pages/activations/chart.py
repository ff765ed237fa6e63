"""An activation's consumption against its target, and its energy by quarter."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cached_property

from django.http import HttpRequest
from django.utils.translation import gettext as _

from market.activations.models import Activation
from market.foundation.numbers import quantity
from market.foundation.time.local import QUARTER
from market.rule_sets import rule_set
from portal.web.blocks import Block, Note
from portal.web.charts import Chart, Line
from portal.web.listing import Column, Listing
from portal.web.values import Number
from settlement.disclosure.energy import Redispatch, redispatches
from settlement.srad.queries import consumption_around

Points = list[tuple[datetime, Decimal | None]]


@dataclass(frozen=True)
class Course:
    """What was asked of a unit in an activation, and what it consumed."""

    activation: Activation
    quarters: Sequence[Redispatch]
    curve: Points

    @cached_property
    def targets(self) -> dict[datetime, Decimal | None]:
        before = (mw for at, mw in reversed(self.curve) if at <= self.activation.ordered_at and mw is not None)
        at_the_order = next(before, None)
        return {quarter.start: quarter.target_from(at_the_order) for quarter in self.quarters}


def course_of(row: Activation) -> Course:
    return Course(row, redispatches([row]), consumption_around(row))


def chart(row: Activation, quarters: Sequence[Redispatch], curve: Points) -> Chart:
    targets = Course(row, quarters, curve).targets
    programme: Points = []
    target: Points = []
    for quarter in quarters:
        since, until = max(quarter.start, row.start), min(quarter.start + QUARTER, row.end)
        planned = None if quarter.programme_mw is None else quantity(quarter.programme_mw)
        programme += [(since, planned), (until, None)]
        target += [(since, targets[quarter.start]), (until, None)]
    lines = [
        Line(_("Consumption at busbars"), curve),
        Line(_("Programme"), list(dict(programme).items()), "step", "grey", dashed=True),
        Line(_("Target: stay at or under it"), list(dict(target).items()), "step", "red"),
    ]
    shaded, marks = [(row.start, row.end, _("Activation period"))], [(row.ordered_at, _("Order sent"))]
    return Chart(_("Consumption against the target"), lines, _("Time"), "MW", shaded, marks, places=2)


def caveats(course: Course) -> list[Block]:
    said = []
    if all(mw is None for _at, mw in course.curve):
        by_meter = _("These rules judge by the hourly meter, so no live consumption is expected.")
        said.append(
            by_meter
            if rule_set(course.activation.rule_set).hourly_meters
            else _("No telemetry has arrived for these times.")
        )
    if any(quarter.provisional for quarter in course.quarters):
        said.append(
            _(
                "The programme is missing. Until it arrives, the whole award is assumed, "
                "and the target is counted from the consumption when the order was sent."
            )
        )
    return [Note(" ".join(said), "warning")] if said else []


def by_quarter(request: HttpRequest, quarters: Sequence[Redispatch]) -> Listing:
    columns = [
        Column(_("Quarter-hour"), "start"),
        Column(_("Programme"), lambda one: Number(one.programme_mw, 3, "MW")),
        Column(_("Power activated"), lambda one: Number(one.activated_mw, 3, "MW")),
        Column("ERADS", lambda one: Number(one.energy_mwh, 3, "MWh")),
        Column("PMRADS", lambda one: Number(one.price, 2, "€/MWh")),
    ]
    empty = _("An outage covers all its hours, so it has no redispatch (OUT-3).")
    return Listing(request, "quarters", quarters, columns, _("Activated energy"), empty)
