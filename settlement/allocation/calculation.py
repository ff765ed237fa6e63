"""A month's allocation from its pinned inputs, and from nothing else."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from django.db.models import Sum

from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time.local import HOUR, floor, month_span
from settlement.allocation import rules
from settlement.allocation.rules import QUARTERS, Charge, HourCost
from settlement.metering import queries as metering
from settlement.metering.series import MINUTE, Kind, from_ms, to_ms
from settlement.runs.models import StoredEntry
from settlement.srad.rules.settle import DCRAD, OPENERAD

Inputs = dict[str, Any]
KINDS = (Kind.DEMAND, Kind.IMBALANCE)


class HourRow(NamedTuple):
    """The whole system in one hour, in cents and Wh."""

    seconds: int  # its start, as a unix time
    power: int
    penalties: int
    energy: int
    consumption_wh: int
    imbalance_wh: int
    to_demand: int
    to_imbalances: int
    penalties_returned: int


@dataclass(frozen=True)
class Result:
    hours: list[HourRow]
    charges: dict[str, list[Charge]]  # by BRP, one for each hour

    def totals(self) -> dict[str, Any]:
        """The fields of an `Allocation`."""
        sums = {name: euros(sum(getattr(h, name) for h in self.hours)) for name in ("power", "penalties", "energy")}
        return {**sums, "hours": [list(hour) for hour in self.hours]}

    def statement(self, brp: str) -> dict[str, Any]:
        """The fields of a `BrpStatement`."""
        own = self.charges[brp]
        return {
            "demand": euros(sum(charge.demand for charge in own)),
            "imbalance": euros(sum(sum(charge.imbalance) for charge in own)),
            "penalties": euros(sum(charge.penalties for charge in own)),
            "hours": [[c.consumption_wh, list(c.imbalance_wh), c.demand, list(c.imbalance), c.penalties] for c in own],
        }


def euros(cents: int) -> Decimal:
    return Decimal(cents).scaleb(-2)


def calculate(month: date, inputs: Inputs) -> Result:
    costs = _costs(inputs["calculations"])
    starts = [cost.start for cost in costs]
    problems: list[Text] = []
    demand, imbalance = (dict(_energies(kind, month, starts, inputs["series"], problems)) for kind in KINDS)
    if problems:
        raise Refused(*problems)
    percent = None if inputs["brp_percent"] is None else Decimal(inputs["brp_percent"])
    result = Result([], defaultdict(list))
    for n, cost in enumerate(costs):
        consumed = {brp: sum(hours[n]) for brp, hours in demand.items()}
        charges = rules.allocate(cost, consumed, {brp: hours[n] for brp, hours in imbalance.items()}, percent)
        result.hours.append(_hour_row(cost, list(charges.values())))
        for brp, charge in charges.items():
            result.charges[brp].append(charge)
    return result


def _hour_row(cost: HourCost, charges: list[Charge]) -> HourRow:
    parts = [(c.consumption_wh, sum(c.imbalance_wh), c.demand, sum(c.imbalance), c.penalties) for c in charges]
    return HourRow(
        int(cost.start.timestamp()), cost.power, cost.penalties, cost.energy, *map(sum, zip(*parts, strict=True))
    )


def _costs(calculations: list[int]) -> list[HourCost]:
    sums = StoredEntry.objects.filter(calculation__in=calculations).order_by().values_list("start", "concept")
    cents: dict[datetime, Counter[str]] = defaultdict(Counter)
    for start, concept, amount in sums.annotate(total=Sum("amount")):
        cents[floor(start, HOUR)][concept if concept in (DCRAD, OPENERAD) else "power"] += round(amount * 100)
    return [HourCost(hour, own["power"], own[OPENERAD], own[DCRAD]) for hour, own in sorted(cents.items())]


def _energies(
    kind: Kind, month: date, hours: Sequence[datetime], pin: int, problems: list[Text]
) -> Iterator[tuple[str, list[list[int]]]]:
    """Each BRP's Wh by hour and quarter. A BRP that has a series in the month must have it whole (SET-9)."""
    span = month_span(month)
    keys = metering.stored_keys(kind, *span, pin)
    if not keys:
        problems.append(_ABSENT[kind])
    wanted = np.array([to_ms(hour) for hour in hours], np.int64)[:, None] + np.arange(QUARTERS) * 15 * MINUTE
    for key, stored in metering.load_many(keys, *span, pin).items():
        series = stored.resampled(15)
        missing = wanted[~np.isin(wanted, series.times)]
        if len(missing):
            problems.append(_gap(kind, brp=key.name, count=len(missing), first=from_ms(missing[0])))
        else:
            yield key.name, ((np.abs(series.values[np.searchsorted(series.times, wanted)]) + 500) // 1000).tolist()


_ABSENT = {
    Kind.DEMAND: Text("No demand series is loaded for this month (SET-10)."),
    Kind.IMBALANCE: Text("No imbalance series is loaded for this month (SET-10)."),
}


def _gap(kind: Kind, **values: object) -> Text:
    if kind is Kind.DEMAND:
        return Text("The demand of {brp} lacks {count} quarter-hours, the first at {first} (SET-10).", **values)
    return Text("The imbalance of {brp} lacks {count} quarter-hours, the first at {first} (SET-10).", **values)
