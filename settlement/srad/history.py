"""A unit's delivery so far: months as they were published, and after them the data as they stand."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal

from market.auctions.models import Auction
from market.delivery import queries as delivery
from market.foundation.time import clock
from market.foundation.time.local import HOUR, floor, month_span, months
from market.register.models import PhysicalUnit, Unit
from settlement.metering import keys
from settlement.metering import queries as metering
from settlement.srad import inputs
from settlement.srad.carry import RunningSums
from settlement.srad.inputs import Part
from settlement.srad.rules.cycles import OLDEST
from settlement.srad.rules.facts import Facts, Move
from settlement.srad.rules.trace import KW
from settlement.srad.rules.trend import Allowance
from settlement.srad.running_totals import RunningTotals


@dataclass
class History:
    facts: Facts  # the outline of the whole delivery
    data_until: datetime
    shortfalls: Mapping[datetime, Decimal] = field(default_factory=dict)
    moves: list[Move] = field(default_factory=list)
    this_month: Part | None = None  # with the sign of consumption that it has so far

    def allowance(self) -> Allowance:
        return Allowance(self.facts, self.shortfalls, self.moves, self.data_until, clock.now())


def history(unit: Unit, auction: Auction) -> History | None:
    return histories(auction, [unit]).get(unit)


def histories(auction: Auction, units: Sequence[Unit], *, keep: bool = False) -> dict[Unit, History]:
    """Of those that hold an award in the delivery. With `keep`, what had to be worked out is stored for next time."""
    sums = _KeptSums(auction)
    origins = (transfer.origin for transfer in sums.transfers) if any(map(sums.has_transfers, units)) else ()
    outlines = inputs.outlines(auction, list({*units, *origins}))
    sums.totals = totals = RunningTotals(auction, _data_until(outlines))
    if keep:
        totals.save()
    return {unit: _history(unit, outlines[unit], sums) for unit in units if unit in outlines}


def data_until(unit: Unit, facts: Facts) -> datetime:
    """The end of the last whole hour that can be judged. Telemetry that has yet to be sent is no shortfall."""
    return _data_until({unit: facts})[unit]


def last_telemetry(series: Iterable[keys.Key], before: datetime) -> datetime | None:
    """Until when the last valid value of any of them holds."""
    return max((min(last.at + OLDEST, before) for last in metering.latest(series, before).values()), default=None)


class _KeptSums(RunningSums):
    """What a transfer moves, from the running totals."""

    totals: RunningTotals

    def __init__(self, auction: Auction) -> None:
        super().__init__(auction, None)

    def has_transfers(self, unit: Unit) -> bool:
        return any(unit in (transfer.origin, transfer.destination) for transfer in self.transfers)

    def unmet_in(self, unit: Unit, month: date, until: datetime) -> Decimal:
        row = self.totals.rows.get((unit.pk, month))
        if row is None or row.end < until:
            return super().unmet_in(unit, month, until)
        return int(row.shortfalls_kw[: max(0, (until - row.start) // HOUR)].sum()) * KW


def _history(unit: Unit, facts: Facts, sums: _KeptSums) -> History:
    totals, now, today = sums.totals, clock.now(), clock.today()
    until = totals.data_until[unit.pk]
    found = History(facts, until, totals.shortfalls(unit, facts))
    if (taken_over := sums.auction.settled_from) and (opening := sums.opening.get(unit.pk)):
        found.moves.append(Move(month_span(taken_over)[0], opening))
    for month in months(facts.calendar.first_day, min(facts.calendar.last_day, today)):
        key = unit.pk, month
        if note := totals.notes.get(key):
            found.moves += [Move(datetime.fromisoformat(at), Decimal(mwh)) for at, mwh in note["moved"]]
        elif facts.rules.allowance is not None:
            found.moves += sums.moves(unit, month, min(month_span(month)[1], now))
        if (row := totals.rows.get(key)) and key in totals.parts and month == today.replace(day=1):
            found.this_month = totals.parts[key].with_facts(consumption_sign=row.sign)
    return found


def _data_until(spans: Mapping[Unit, Facts]) -> dict[Unit, datetime]:
    now, series = clock.now(), defaultdict(list)
    for unit_id, uf in PhysicalUnit.objects.filter(unit__in=list(spans)).values_list("unit", "pk"):
        series[unit_id].append(keys.telemetry(uf))
    registered, found = delivery.registered_from_by_unit([unit.pk for unit in spans]), {}
    for end in {min(now, facts.end) for facts in spans.values()}:
        alike = {unit: facts for unit, facts in spans.items() if min(now, facts.end) == end}
        latest = metering.latest((key for unit in alike for key in series[unit.pk]), end)
        for unit, facts in alike.items():
            known = [end if facts.rules.hourly_meters else registered.get(unit.pk, end)]
            known += [latest[key].at + OLDEST for key in series[unit.pk] if key in latest]
            found[unit] = max(facts.start, floor(min(max(known), end), HOUR))
    return found
