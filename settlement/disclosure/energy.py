"""SET-5 for many activations at once, from the data as they stand, in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal

from market.activations.models import Activation
from market.delivery.queries import Holding, holdings
from market.foundation.numbers import quantity
from market.foundation.time import clock
from market.foundation.time.local import HOUR, floor, local_day
from market.outages.queries import Counted, counted
from market.rule_sets import rule_set
from settlement.metering import keys
from settlement.metering.queries import load_many
from settlement.srad import stored
from settlement.srad.rules.activation import quarters, target
from settlement.srad.rules.facts import Facts, Standing
from settlement.srad.rules.prices import market_price
from settlement.srad.rules.readings import Gaps, Readings


@dataclass(frozen=True)
class Redispatch:
    """One unit's quarter of an activation."""

    activation: Activation
    start: datetime
    programme_mw: Decimal | None
    activated_mw: Decimal
    energy_mwh: Decimal  # ERADS
    price: Decimal | None  # PMRADS
    provisional: bool  # the programme is missing, so the whole award is assumed
    target_mw: Decimal | None = None  # SET-7; None without a programme

    def target_from(self, consumption_mw: Decimal | None) -> Decimal | None:
        """The target; while there is no programme, as if it were this consumption."""
        if self.target_mw is not None:
            return quantity(self.target_mw)
        return None if consumption_mw is None else quantity(max(target(consumption_mw, self.activated_mw), Decimal(0)))


def redispatches(activations: Sequence[Activation]) -> list[Redispatch]:
    if not activations:
        return []
    start, end = floor(min(one.start for one in activations), HOUR), max(one.end for one in activations)
    ids = {one.unit_id for one in activations}
    series = load_many(map(keys.programme, ids), start, end)
    prices = stored.prices(list({(one.start, one.end) for one in activations}))
    held, out = defaultdict(list), counted(ids, start, end, activations)
    for holding in holdings(start, end, ids):
        held[holding.unit.pk].append(holding)
    found: list[Redispatch] = []
    for one in activations:
        programme = series[keys.programme(one.unit_id)].between(floor(one.start, HOUR), one.end).by_period(15, "MWh")
        for holding in _as_ordered(one, held[one.unit_id]):
            found += _quarters(one, _facts(one, holding, out[one.unit_id]), replace(prices, programme_mwh=programme))
    return found


def _as_ordered(activation: Activation, held: Sequence[Holding]) -> Iterator[Holding]:
    """ACT-2: an activation that outlasts its delivery goes on as the unit stood on the last day."""
    for holding in held:
        first, last = holding.auction.calendar.span
        if first <= activation.start < last:
            yield replace(holding, end=max(last, activation.end)) if holding.end == last else holding


def _facts(activation: Activation, holding: Holding, out: Counted) -> Facts:
    registered = holding.registered_from is not None and holding.registered_from <= activation.start
    return Facts(
        unit=holding.unit.code,
        rules=rule_set(activation.rule_set),
        calendar=holding.auction.calendar,
        price=holding.price,
        start=max(holding.start, floor(activation.start, HOUR)),
        end=min(holding.end, activation.end),
        standings=(Standing(holding.start, holding.mw, registered=registered),),
        orders=(activation.ordered_at,),
        ended_early=((activation.ordered_at, activation.end),),
        planned=tuple(out.planned),
        unplanned=tuple(out.unplanned),
    )


def _quarters(activation: Activation, facts: Facts, readings: Readings) -> Iterator[Redispatch]:
    for quarter in quarters(facts, readings, Gaps()):
        provisional = quarter.programme_mwh is not None and quarter.start not in readings.programme_mwh
        known = replace(quarter, programme_mwh=None) if provisional else quarter
        # While its day lasts, a quarter's own price may still be on its way.
        fallen_back = quarter.fallback and local_day(quarter.start) < clock.today()
        priced = fallen_back or market_price(readings, quarter.start) is not None
        yield Redispatch(
            activation,
            known.start,
            None if known.programme_mwh is None else known.programme_mwh * 4,
            known.activated_mw,
            known.energy_mwh,
            known.price if priced else None,
            provisional,
            known.target_mw,
        )
