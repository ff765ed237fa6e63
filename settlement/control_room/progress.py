"""An order as it goes: the MW that each unit delivers, against those asked of it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np

from market.activations.models import Activation
from market.foundation.numbers import quantity
from market.foundation.time import clock
from market.foundation.time.local import HOUR, QUARTER, ceil, floor
from settlement.control_room import live, rules
from settlement.disclosure.energy import Redispatch, redispatches
from settlement.srad import inputs, stored
from settlement.srad.rules.facts import ZERO
from settlement.srad.rules.readings import Readings
from settlement.srad.rules.trace import KW, Trace, trace

LEAD_IN = timedelta(minutes=5)  # shown before the order


@dataclass(frozen=True)
class UnitProgress:
    activation: Activation
    consumption: Trace
    delivered: Trace  # from the order on, so that the ramp before the start is seen
    target_mw: Decimal | None  # the latest

    @property
    def consumption_mw(self) -> Decimal | None:
        """In the latest cycle. None if it is silent."""
        heard = len(self.consumption) and not self.consumption.silent[-1]
        return int(self.consumption.kw[-1]) * KW if heard else None

    @property
    def delivered_mw(self) -> Decimal:
        return int(self.delivered.kw[-1]) * KW if len(self.delivered) else ZERO

    @property
    def mean_mw(self) -> Decimal:
        """Delivered since the start."""
        kws = self.delivered.between(self.activation.start, self.activation.end).kw
        return quantity(Fraction(int(kws.sum()), max(len(kws), 1) * 1000))


def progress(activations: Sequence[Activation]) -> list[UnitProgress]:
    """Of the activations of one order, which the caller has scoped. Each runs up to what its telemetry has told."""
    if not activations:
        return []
    now, start = clock.now(), min(one.ordered_at for one in activations) - LEAD_IN
    end = min(now, max(one.end for one in activations))
    span, began = (floor(start, HOUR), ceil(max(end, activations[0].start), HOUR)), activations[0].start
    auction = next((one for one in inputs.auctions(*span) if one.calendar.covers(began)), None)
    units = [one.unit for one in activations]
    parts = (
        {p.unit_id: p for p in stored.with_last_known_signs(inputs.parts_in(auction, units, *span))} if auction else {}
    )
    readings, quarters = live.read(list(parts.values()), start, end), defaultdict(list)
    for quarter in redispatches(activations):
        quarters[quarter.activation.pk].append(quarter)
    return [
        _of_unit(one, trace(parts[one.unit_id].facts, readings[one.unit_id]), readings[one.unit_id], quarters[one.pk])
        for one in activations
        if one.unit_id in parts
    ]


def total(units: Sequence[UnitProgress]) -> Trace | None:
    """The sum delivered. A unit whose last post is a little older holds its last value, until its activation ends."""
    if not (told := [one for one in units if len(one.delivered)]):
        return None
    longest = max((one.delivered for one in told), key=len)
    kw = np.zeros(len(longest), np.int64)
    for one in told:
        count = len(one.delivered)
        kw[:count] += one.delivered.kw
        kw[count : longest.index(one.activation.end)] += one.delivered.kw[-1]
    return Trace(longest.start, kw, np.zeros(len(kw), np.bool_))


def _of_unit(activation: Activation, whole: Trace, readings: Readings, quarters: list[Redispatch]) -> UnitProgress:
    until = min(activation.end, live.told_until(readings, clock.now()))
    consumption = whole.between(activation.ordered_at - LEAD_IN, until)
    before = consumption.between(consumption.start, activation.ordered_at)
    heard = before.kw[~before.silent]
    asked = _asked(activation, quarters, int(heard[-1]) * KW if len(heard) else None)
    delivered = Trace(consumption.start, rules.delivered_kw(consumption, asked), consumption.silent)
    return UnitProgress(activation, consumption, delivered, _target_at(asked, until))


def _asked(activation: Activation, quarters: list[Redispatch], at_the_order: Decimal | None) -> list[rules.Asked]:
    asked = []
    for quarter in quarters:
        if (target := quarter.target_from(at_the_order)) is not None:
            since = activation.ordered_at if quarter.start <= activation.start else quarter.start
            # With no programme the whole award is assumed, but no unit can cut more than it consumed.
            most = quarter.activated_mw if quarter.programme_mw is not None else at_the_order or ZERO
            asked.append(rules.Asked(since, quarter.start + QUARTER, min(quarter.activated_mw, most), target))
    return asked


def _target_at(asked: list[rules.Asked], moment: datetime) -> Decimal | None:
    begun = [one for one in asked if one.start < moment] or asked[:1]
    return begun[-1].target_mw if begun else None
