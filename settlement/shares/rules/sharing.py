"""SHR-2 and SHR-3: a statement's entries shared among its sites, to the cent."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np

from market.foundation.time.local import HOUR, floor
from settlement.metering.series import Series
from settlement.runs.entries import Entry, totals
from settlement.shares.rules.causes import PER_MW, Call, Evidence, gauges
from settlement.shares.rules.curves import Curves
from settlement.shares.rules.sites import Period, Site, Stay, periods_of
from settlement.srad.rules.cycles import Whole
from settlement.srad.rules.facts import ZERO, Facts
from settlement.srad.rules.readings import Readings
from settlement.srad.rules.settle import CHARGES, DCBANRAD, DCRAD, OPBANRAD, OPENERAD
from settlement.srad.rules.sign import consumption_sign

# Shares are summed in whole 10^-40ths of a cent, since fractions over a month's hours grow to thousands of digits.
# The last 15 digits are then rounded away, so that shares which are exactly equal come out equal.
_CENT, _NOISE = 10**40, 10**15
_SECOND = timedelta(seconds=1)


@dataclass(frozen=True)
class Measured:
    """A unit in one delivery: its facts, its sites and their series. `meters` is by supply point or UF."""

    facts: Facts
    stays: Sequence[Stay]
    readings: Readings
    meters: Mapping[str, Series] = field(default_factory=dict)


@dataclass
class SiteShare:
    amounts: dict[str, Decimal] = field(default_factory=dict)  # by concept
    caused: Decimal = ZERO  # the charges that it bears when they are not pooled
    mw_hours: Fraction = Fraction(0)  # its part of the power that was paid
    asked_mwh: Fraction = Fraction(0)  # its part of the activations
    lacking_mwh: Fraction = Fraction(0)  # what its reduction left of that
    evidence: set[Evidence] = field(default_factory=set)
    parts: list[tuple[Period, Stay, Fraction]] = field(default_factory=list)  # each with its MW

    @property
    def total(self) -> Decimal:
        return sum(self.amounts.values(), ZERO)


Exact = dict[str, Counter[Site]]  # by concept


def share(
    entries: Sequence[Entry], deliveries: Iterable[Measured], *, pooled: bool = False, nobody: str = ""
) -> dict[Site, SiteShare]:
    """By name. If the unit has no site at all, everything goes to one called `nobody`."""
    spans = [span for one in deliveries for span in _spans(one)]
    starts, by_span = [period.start for period, _, _ in spans], defaultdict(list)
    for entry in entries:
        by_span[max(0, bisect_right(starts, entry.start) - 1)].append(entry)
    if not spans:
        return {Site(nobody): SiteShare(totals(entries), evidence={Evidence.WEIGHT})}
    shares: dict[Site, SiteShare] = defaultdict(SiteShare)
    weighed: Exact = defaultdict(Counter)
    attributed: Exact = defaultdict(Counter)
    for number, own in sorted(by_span.items()):
        span = _Span(*spans[number], own)
        span.describe(shares)
        span.add_by_weight(weighed)
        span.add_by_cause(attributed)
    sites = sorted(shares, key=lambda site: (site.name, site.supplies, site.customer_id or 0))
    for concept, total in totals(entries).items():
        by_weight = _to_cents(total, [weighed[concept][site] for site in sites])
        by_cause = _to_cents(total, [attributed[concept][s] for s in sites]) if concept in attributed else by_weight
        for site, even, own_fault in zip(sites, by_weight, by_cause, strict=True):
            shares[site].amounts[concept] = even if pooled else own_fault
            shares[site].caused += own_fault if concept in CHARGES else ZERO
    return {site: shares[site] for site in sites}


def _spans(one: Measured) -> Iterator[tuple[Period, Readings, Curves]]:
    facts = replace(one.facts, consumption_sign=consumption_sign(one.facts, one.readings))
    curves = Curves(facts, one.meters, one.readings.k)
    return ((period, one.readings, curves) for period in periods_of(facts, one.stays))


def _to_cents(total: Decimal, exact: list[int]) -> list[Decimal]:
    """SHR-3. Of equal remainders the earlier gets the cent, and a charge is shared as pay of its size would be."""
    if total < 0:
        return [0 - amount for amount in _to_cents(-total, [-value for value in exact])]
    split = [divmod((value + _NOISE // 2) // _NOISE, _CENT // _NOISE) for value in exact]
    odd = int(total * 100) - sum(whole for whole, _ in split)
    lucky = set(sorted(range(len(split)), key=lambda place: -split[place][1])[:odd])
    return [Decimal(whole + (place in lucky)).scaleb(-2) for place, (whole, _) in enumerate(split)]


def _fine(amount: Decimal) -> int:
    return int(amount * 100) * _CENT


class _Span:
    """A period with its entries. Causes have a row for each of `groups`."""

    def __init__(self, period: Period, readings: Readings, curves: Curves, entries: list[Entry]) -> None:
        self.period, self.entries = period, entries
        self.gauges = list(gauges(period, readings, curves))
        self.groups = [group for gauge in self.gauges for group in gauge.groups]
        asked = {e.start for e in entries if e.concept in (DCRAD, OPENERAD) and not e.detail.get("voided")}
        length = period.facts.checked_by
        self.calls = {at: call for at in {floor(start, length) for start in asked} if (call := self._call(at, length))}
        self.lacking = {at: np.concatenate([g.lacking(call) for g in self.gauges]) for at, call in self.calls.items()}

    def describe(self, shares: dict[Site, SiteShare]) -> None:
        period, weights = self.period, self.period.weights
        hours = sorted({floor(e.start, HOUR) for e in self.entries if period.start <= e.start < period.end})
        evidence = [kinds for gauge in self.gauges for kinds in gauge.evidence(hours)]
        paid = Fraction(sum((e.quantity for e in self.entries if e.concept == DCBANRAD), ZERO)) / sum(weights)
        seconds = {at: (call.end - call.start) // _SECOND for at, call in self.calls.items()}
        asked = period.mw_per_weight * sum(seconds.values()) / 3600
        together = [sum(weights[place] for place in group) for group in self.groups]
        parts = np.array([int(period.mw_per_weight * weight * PER_MW) for weight in together], np.int64)
        short = sum(
            (np.minimum(own, parts).astype(object) * seconds[at] for at, own in self.lacking.items()), parts * 0
        )
        for group, kinds, weight, lacked in zip(self.groups, evidence, together, short.tolist(), strict=True):
            for place in group:
                stay = period.stays[place]
                own = shares[stay.site]
                own.evidence |= kinds
                own.mw_hours += paid * weights[place]
                own.asked_mwh += asked * weights[place]
                own.lacking_mwh += Fraction(lacked * weights[place], max(weight, 1) * PER_MW * 3600)
                own.parts.append((period, stay, period.mw_per_weight * weights[place]))

    def add_by_weight(self, exact: Exact) -> None:
        for concept, amount in totals(self.entries).items():
            self._spread(exact[concept], _fine(amount), range(len(self.period.stays)))

    def add_by_cause(self, exact: Exact) -> None:
        for concept in (OPBANRAD, OPENERAD):
            if not (charged := [entry for entry in self.entries if entry.concept == concept and entry.amount]):
                continue
            causes = self._causes(concept, charged)
            sums = list(zip(charged, causes.sum(axis=0).tolist(), strict=True))
            rates = np.array([_fine(entry.amount) // total if total else 0 for entry, total in sums], object)
            for group, amount in zip(self.groups, causes.astype(object).dot(rates), strict=True):
                self._spread(exact[concept], amount, group)
            uncaused = sum(_fine(entry.amount) for entry, total in sums if not total)
            self._spread(exact[concept], uncaused, range(len(self.period.stays)))

    def _causes(self, concept: str, charged: list[Entry]) -> Whole:
        """With a column for each entry. No site is to blame for a UP that was not registered."""
        if not self.period.standing.registered:
            return np.zeros((len(self.groups), len(charged)), np.int64)
        if concept == OPBANRAD:
            return np.concatenate([gauge.shortfalls([entry.start for entry in charged]) for gauge in self.gauges])
        nothing = np.zeros(len(self.groups), np.int64)
        return np.stack([self.lacking.get(entry.start, nothing) for entry in charged], axis=1)

    def _spread(self, exact: Counter[Site], amount: int, places: Sequence[int]) -> None:
        weights = [self.period.weights[place] for place in places]
        weights = weights if any(weights) else [1] * len(weights)
        rate = amount // sum(weights)
        for place, weight in zip(places, weights, strict=True):
            exact[self.period.stays[place].site] += rate * weight

    def _call(self, start: datetime, length: timedelta) -> Call | None:
        facts = self.period.facts
        orders = zip(sorted(facts.orders), facts.activations, strict=True)
        touching = [(order, first, last) for order, (first, last) in orders if first < start + length and start < last]
        if not touching:
            return None
        ends = min(start + length, max(last for _, _, last in touching))
        return Call(touching[0][0], max(start, touching[0][1]), ends)
