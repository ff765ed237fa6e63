"""A unit's delivery so far: months as they were published, and after them the data as they stand."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

from market.auctions.models import Auction
from market.delivery import queries as delivery
from market.foundation.time import clock
from market.foundation.time.local import HOUR, floor, local_day, month_span, months
from market.register.models import Unit
from settlement.metering import keys
from settlement.metering import queries as metering
from settlement.runs import queries as runs
from settlement.runs.models import StoredEntry
from settlement.srad import inputs, stored
from settlement.srad.carry import RunningSums
from settlement.srad.rules import availability
from settlement.srad.rules.cycles import OLDEST
from settlement.srad.rules.facts import ZERO, Facts, Move
from settlement.srad.rules.readings import Gaps
from settlement.srad.rules.settle import OPBANRAD


@dataclass
class History:
    facts: Facts  # the outline of the whole delivery
    data_until: datetime
    shortfalls: dict[datetime, Decimal] = field(default_factory=dict)
    moves: list[Move] = field(default_factory=list)


def history(unit: Unit, auction: Auction) -> History | None:
    facts = inputs.outline(unit, auction)
    if facts is None:
        return None
    rows = runs.current().filter(unit=unit).values_list("month", "calculation", "calculation__notes")
    published = {month: (pk, notes[str(auction.pk)]) for month, pk, notes in rows if str(auction.pk) in notes}
    until = max([data_until(unit, facts), *(min(month_span(month)[1], facts.end) for month in published)])
    found = History(facts, until, dict.fromkeys((hour for hour in facts.awarded_hours if hour < until), ZERO))
    charges = StoredEntry.objects.filter(calculation__in=[pk for pk, _ in published.values()], concept=OPBANRAD)
    found.shortfalls |= {at: mw for at, mw in charges.values_list("start", "quantity") if at in found.shortfalls}
    sums, now = RunningSums(auction, None), clock.now()
    for month in months(auction.first_day, min(auction.last_day, local_day(now))):
        start, end = month_span(month)
        if month in published:
            found.moves += [Move(datetime.fromisoformat(at), Decimal(mwh)) for at, mwh in published[month][1]["moved"]]
            continue
        if part := inputs.part(unit, auction, start, min(end, until)):
            hours = availability.hours(part.facts, stored.load([part], None), Gaps())
            found.shortfalls |= {hour.start: hour.shortfall_mw for hour in hours}
        if facts.rules.allowance is not None:
            found.moves += sums.moves(unit, month, min(end, now))
    return found


def data_until(unit: Unit, facts: Facts) -> datetime:
    """The end of the last whole hour that can be judged. Telemetry that has yet to be sent is no shortfall."""
    now = min(clock.now(), facts.end)
    known = [facts.start, now if facts.rules.hourly_meters else delivery.registered_from(unit) or now]
    known.append(last_telemetry(map(keys.telemetry, unit.physical_units.all()), now) or facts.start)
    return max(facts.start, floor(min(max(known), now), HOUR))


def last_telemetry(series: Iterable[keys.Key], before: datetime) -> datetime | None:
    """Until when the last accepted sample of any of them holds."""
    return max((min(last.at + OLDEST, before) for last in metering.latest(series, before).values()), default=None)
