"""A bidder's own telemetry, laid over a call's calendar."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from market.activations import queries as activations
from market.auctions.models import Auction
from market.delivery import queries as delivery
from market.foundation.access import Actor, Permission, require
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import HOUR, floor, periods
from market.register import queries as register
from market.register.models import Unit
from settlement.metering import keys
from settlement.metering import queries as metering
from settlement.metering.series import Kind
from settlement.srad import history, inputs
from settlement.srad.rules import what_if as rules
from settlement.srad.rules.cycles import OLDEST, Cycles, whole_hours
from settlement.srad.rules.facts import ZERO, Facts, Standing
from settlement.srad.series import readings_of

LOOK_BACK = timedelta(weeks=8)


@dataclass(frozen=True)
class WhatIf:
    outcomes: list[rules.Outcome]
    service_hours: int
    toll: str
    past_hours: list[datetime]


def what_if(
    *, actor: Actor, unit: Unit, auction: Auction, price: Decimal, least: Decimal | None, most: Decimal | None
) -> WhatIf:
    """By default, from the smallest block to the unit's qualified power."""
    require(actor, Permission.VIEW, unit.company_id)
    if price < 0:
        raise Refused(Text("The price cannot be negative."), field="price")
    terms, (start, end) = auction.rule_set, auction.calendar.span
    most = most or unit.qualified_mw or terms.smallest_block_mw
    offered = rules.offers(max(least or ZERO, terms.smallest_block_mw), most, terms.mw_step)
    if not offered:
        raise Refused(Text("No offer that the call allows lies in this range (AUC-2)."), field="most")
    toll = delivery.tolls(unit, start, end)[0][2]
    standing = Standing(start, offered[0], toll)
    facts = Facts(unit.code, terms, auction.calendar, price, start, end, (standing,), losses=inputs.losses())
    hours, past = _past(unit)
    rows = rules.stand_ins(hours, facts)
    if None in rows:
        lacking = facts.service_hours[rows.index(None)]
        raise Refused(
            Text(
                "The unit has no whole hour of telemetry on the same weekday and at the same time as {hour}. "
                "Send at least one full week of it, for every UF.",
                hour=lacking,
            ),
            field="unit",
        )
    chosen = [row for row in rows if row is not None]
    outcomes = rules.outcomes(facts, Cycles(past.watts[chosen], past.silent[chosen]), offered)
    return WhatIf(outcomes, len(rows), toll, sorted({hours[row] for row in chosen}))


def _past(unit: Unit) -> tuple[list[datetime], Cycles]:
    """The latest weeks of the UFs that the unit lists, without the hours that had a gap or an activation."""
    listed = set(register.listed(unit).values_list("physical_unit", flat=True))
    names = {keys.telemetry(uf): uf.name for uf in unit.physical_units.filter(name__in=listed)}
    end = floor(history.last_telemetry(names, clock.now()) or clock.now(), HOUR)
    start = end - LOOK_BACK
    series = metering.load_many(names, start - OLDEST, end)
    telemetry = readings_of({(Kind.TELEMETRY, names[key]): own for key, own in series.items()}).telemetry
    called = activations.touching(unit, start, end)
    disturbed = {hour for one in called for hour in periods(one.ordered_at, one.end + inputs.EXEMPT_AFTER, HOUR)}
    hours = [hour for hour in periods(start, end, HOUR) if names and hour not in disturbed]
    return whole_hours(telemetry, list(names.values()), hours)
