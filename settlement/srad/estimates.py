"""OUT-3 and OUT-4: what an outage would cost, worked out by the settlement's own rules."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

from market.auctions.models import Auction
from market.delivery import queries as delivery
from market.foundation.numbers import cents, quantity
from market.foundation.text import Text
from market.foundation.time.local import HOUR, floor
from market.outages.regimes import Cost, Draft
from market.register.models import Unit
from settlement.srad import history, inputs, queries, stored
from settlement.srad.rules import allowance, settle
from settlement.srad.rules.availability import Basis, Hour, bases_by_standing
from settlement.srad.rules.cycles import Cycles, whole_hours
from settlement.srad.rules.facts import ZERO, Facts
from settlement.srad.rules.sign import consumption_sign

RECENT = timedelta(days=7)
_SECOND = timedelta(seconds=1)


@dataclass(frozen=True)
class _Habit:
    """The unit's recent service hours that had no gap, activation or outage."""

    cycles: Cycles
    factors: list[Fraction]

    def added_shortfall(self, award_mw: Decimal, lost_mw: Decimal) -> Fraction:
        """max(0, award − max(0, value − lost)) is max(0, award + lost − value) − max(0, lost − value)."""
        during, floored, usual = (self._mean_short_of(mw) for mw in (award_mw + lost_mw, lost_mw, award_mw))
        return max(Fraction(0), during - floored - usual)

    def _mean_short_of(self, mw: Decimal) -> Fraction:
        return Fraction(sum(self.cycles.shortfalls(mw, self.factors))) / len(self.factors)


def outage_cost(draft: Draft) -> Cost:
    unit = draft.physical_unit.unit
    auctions = dict.fromkeys(holding.auction for holding in delivery.awards(unit, draft.start, draft.end))
    costs = [cost for auction in auctions if (cost := _in_delivery(draft, unit, auction))]
    if not costs:
        return Cost(cents(0), [Text("It touches no service hour in which the unit holds an award.")])
    notes = [note for cost in costs for note in cost.notes]
    return replace(costs[0], amount=sum((cost.amount or ZERO for cost in costs), ZERO), notes=notes)


def _in_delivery(draft: Draft, unit: Unit, auction: Auction) -> Cost | None:
    whole = inputs.outline(unit, auction)
    facts = whole and replace(whole, start=floor(draft.start, HOUR), end=draft.end)
    if facts is None or not facts.awarded_hours:
        return None
    if facts.rules.outages_exempt:
        return _whole_hours(draft, facts)
    standing = queries.allowance(unit, auction)
    facts = replace(facts, unmet_before_mwh=standing.used_mwh if standing else ZERO)
    habit = _habit(unit, auction, facts)
    likely, worst = list(_hours(draft, facts, habit)), list(_hours(draft, facts, None))
    count, most = len(likely), _charge(facts, worst)
    if habit:
        note = Text(
            "Estimated from the last week of telemetry, less {mw} MW, in {count} service hours. "
            "If the unit consumes no more than its award, it costs {most} € (SET-3).",
            mw=Decimal(f"{draft.mw.normalize():f}"),
            count=count,
            most=most,
        )
    else:
        note = Text(
            "With no recent telemetry, every MW lost counts as a shortfall in {count} service hours (SET-3).",
            count=count,
        )
    left = max(ZERO, (allowance.limit(facts, likely[0].start) or ZERO) - facts.unmet_before_mwh)
    return Cost(_charge(facts, likely), [note], left, max(ZERO, left - sum(hour.shortfall_mw for hour in likely)))


def _whole_hours(draft: Draft, facts: Facts) -> Cost:
    awards = {hour: facts.standing_at(hour).award_mw for hour in facts.awarded_hours}
    if draft.planned:
        lost = sum((cents(mw * facts.price) for mw in awards.values()), ZERO)
        return Cost(lost, [Text("The pay of {count} service hours is lost (OUT-3).", count=len(awards))])
    charge = _charge(facts, [Hour(hour, mw, Basis.UNPLANNED, mw) for hour, mw in awards.items()])
    return Cost(charge, [Text("The whole award counts as short in {count} service hours (OUT-3).", count=len(awards))])


def _hours(draft: Draft, facts: Facts, habit: _Habit | None) -> Iterator[Hour]:
    awards = {standing.award_mw for standing in facts.standings}
    short = {mw: habit.added_shortfall(mw, draft.mw) if habit else Fraction(min(mw, draft.mw)) for mw in awards}
    for hour in facts.awarded_hours:
        award = facts.standing_at(hour).award_mw
        seconds = (min(draft.end, hour + HOUR) - max(draft.start, hour)) // _SECOND
        yield Hour(hour, award, Basis.TELEMETRY, quantity(short[award] * seconds / 3600))


def _charge(facts: Facts, hours: list[Hour]) -> Decimal:
    return cents(-sum(settle.charge_for(facts, tally) for tally in allowance.tallies(facts, hours)))


def _habit(unit: Unit, auction: Auction, facts: Facts) -> _Habit | None:
    first, last = auction.calendar.span
    until = history.data_until(unit, replace(facts, start=first, end=last))
    part = inputs.part(unit, auction, until - RECENT, until)
    runs = list(bases_by_standing(part.facts)) if part else []
    if part is None or not runs:
        return None
    standing, bases = runs[-1]
    usual = [hour for hour, basis in bases.items() if basis is Basis.TELEMETRY]
    readings, names = stored.load([part], None), [uf.name for uf in standing.members]
    hours, cycles = whole_hours(readings.telemetry, names, usual, consumption_sign(part.facts, readings))
    return _Habit(cycles, [part.facts.losses.factor(standing.toll, hour) for hour in hours]) if hours else None
