"""Each unit that holds an award, as its telemetry shows it now. The number of queries does not grow with the units."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from market.delivery import queries as delivery
from market.delivery.queries import Holding
from market.foundation.access import Actor
from market.foundation.numbers import cents, quantity
from market.foundation.services import Service
from market.foundation.time import clock
from market.foundation.time.local import HOUR, ceil, floor
from market.register import queries as register
from market.register.models import Unit
from settlement.control_room import rules
from settlement.metering import keys
from settlement.metering import queries as metering
from settlement.metering.series import from_ms
from settlement.srad import inputs, stored
from settlement.srad.inputs import Part
from settlement.srad.models import Outlook
from settlement.srad.rules import availability
from settlement.srad.rules.allowance import ONE
from settlement.srad.rules.availability import Basis
from settlement.srad.rules.cycles import CYCLE, OLDEST, WATTS_PER_MW, Samples
from settlement.srad.rules.facts import ZERO, Facts, Span
from settlement.srad.rules.readings import Readings
from settlement.srad.rules.sign import consumption_sign
from settlement.srad.rules.trace import Trace, trace

_INSTANT = timedelta(milliseconds=1)


@dataclass(frozen=True)
class Link:
    """A UF's telemetry."""

    name: str
    last_at: datetime | None  # of its latest valid sample
    mw: Decimal | None  # at busbars; None while it is silent


@dataclass(frozen=True)
class LiveUnit:
    holding: Holding
    facts: Facts
    now: datetime
    links: list[Link]
    readings: Readings
    since: datetime  # of the readings
    allowance_used_up: bool

    @property
    def unit(self) -> Unit:
        return self.holding.unit

    @property
    def award_mw(self) -> Decimal:
        return self.holding.mw

    @cached_property
    def recent(self) -> Trace:
        """Up to the last moment that every live link has told of."""
        facts = replace(self.facts, end=self.now + _INSTANT)
        return trace(facts, self.readings).between(self.since, told_until(self.readings, self.now))

    @property
    def silent(self) -> list[Link]:
        """None is expected where availability is read from the hourly meters."""
        return [] if self.facts.rules.hourly_meters else [link for link in self.links if link.mw is None]

    @property
    def mw(self) -> Decimal | None:
        """SET-2: a silent UF adds 0. None if none is heard."""
        heard = [link.mw for link in self.links if link.mw is not None]
        return sum(heard, ZERO) if heard else None

    @property
    def last_at(self) -> datetime | None:
        """Of the UF that has been quiet for longest. None if one has never been heard."""
        times = [link.last_at for link in self.links if link.last_at]
        return min(times) if times and len(times) == len(self.links) else None

    @cached_property
    def basis(self) -> Basis | None:
        """What will decide this hour's shortfall. None outside the service hours."""
        return self._basis_at(self.now)

    @property
    def activation(self) -> Span | None:
        """The one that has been ordered and has not ended."""
        return next((span for span in self.facts.exempting_activations if self.now < span[1]), None)

    @property
    def must_be_heard(self) -> bool:
        """In a service hour, just before one, and in an activation; not in authorised maintenance."""
        idle = (None, Basis.PLANNED)
        return (
            bool(self.activation) or self.basis not in idle or self._basis_at(self.now + rules.LOOK_AHEAD) not in idle
        )

    @property
    def shortfall_mw(self) -> Decimal:
        """What is being charged now, if the hour goes on like this."""
        if self.basis in (Basis.UNPLANNED, Basis.UNREGISTERED):
            return self.award_mw
        return max(ZERO, self.award_mw - (self.mw or ZERO)) if self.basis is Basis.TELEMETRY else ZERO

    @property
    def dip(self) -> rules.Dip | None:
        return rules.dip(self.recent, self.award_mw) if self.basis is Basis.TELEMETRY and self.shortfall_mw else None

    @property
    def factor(self) -> Decimal:
        """SET-3's k."""
        within = self.facts.rules.allowance is not None and not self.allowance_used_up
        return ONE if within else self.facts.rules.shortfall_factor

    def cost_an_hour(self, shortfall_mw: Decimal) -> Decimal:
        return cents(shortfall_mw * self.facts.price * self.factor)

    def _basis_at(self, moment: datetime) -> Basis | None:
        hour = floor(moment, HOUR)
        found = availability.bases_by_standing(replace(self.facts, start=hour, end=hour + HOUR))
        return next((bases[hour] for _, bases in found), None)


def live_units(unit_ids: Collection[int] | None = None, back: timedelta = rules.RECENT) -> list[LiveUnit]:
    """By code, each with its curve from so far `back`. These are not scoped: the caller has settled whose they are."""
    now, by_auction = clock.now(), defaultdict(list)
    for holding in delivery.holdings_at(now, unit_ids):
        by_auction[holding.auction].append(holding)
    found = [one for held in by_auction.values() for one in _of_delivery(held, now, now - back)]
    return sorted(found, key=lambda one: one.unit.code)


def own_units(actor: Actor) -> list[LiveUnit]:
    """Those that the actor may see, with no curve to speak of."""
    ids = register.units(actor).filter(service=Service.SRAD).values_list("pk", flat=True)
    return live_units(list(ids), rules.SILENT_AFTER)


def read(parts: Sequence[Part], start: datetime, end: datetime) -> dict[int, Readings]:
    """By unit, the telemetry that serves the cycles from `start` to `end`."""
    names = {keys.telemetry(pk): (part.unit_id, name) for part in parts for name, pk in part.physical_units.items()}
    found: dict[int, dict[str, Samples]] = {part.unit_id: {} for part in parts}
    for key, series in metering.load_many(names, start - OLDEST, end + _INSTANT).items():
        if len(valid := series.valid()):
            found[names[key][0]][names[key][1]] = Samples(valid.times, valid.values)
    return {unit_id: Readings(telemetry) for unit_id, telemetry in found.items()}


def told_until(readings: Readings, now: datetime) -> datetime:
    """The cycles before it are known: later ones wait for the next post of some UF that is not silent."""
    lasts = (from_ms(samples.times[-1]) for samples in readings.telemetry.values())
    return min([now + _INSTANT, *(last + CYCLE for last in lasts if now - last <= rules.SILENT_AFTER)])


def _of_delivery(held: list[Holding], now: datetime, start: datetime) -> Iterator[LiveUnit]:
    auction, holdings = held[0].auction, {holding.unit.pk: holding for holding in held}
    span = floor(start, HOUR), ceil(now + rules.LOOK_AHEAD + _INSTANT, HOUR)
    parts = stored.with_last_known_signs(inputs.parts_in(auction, [holding.unit for holding in held], *span))
    readings = read(parts, start, now)
    quiet = {
        (part.unit_id, member.name): keys.telemetry(part.physical_units[member.name])
        for part in parts
        for member in part.facts.standing_at(now).members
        if member.name not in readings[part.unit_id].telemetry
    }
    latest = metering.latest(quiet.values()) if quiet else {}
    used_up = set(Outlook.objects.filter(auction=auction, used_up=True).values_list("unit", flat=True))
    for part in parts:
        own = readings[part.unit_id]
        facts = replace(part.facts, consumption_sign=consumption_sign(part.facts, own))
        long_ago = {name: latest[key].at for (pk, name), key in quiet.items() if pk == part.unit_id and key in latest}
        links = list(_links(facts, own, long_ago, now))
        yield LiveUnit(holdings[part.unit_id], facts, now, links, own, start, part.unit_id in used_up)


def _links(facts: Facts, readings: Readings, long_ago: dict[str, datetime], now: datetime) -> Iterator[Link]:
    standing = facts.standing_at(now)
    per_watt = facts.losses.factor(standing.toll, floor(now, HOUR)) / Fraction(WATTS_PER_MW)
    for member in standing.members:
        if (samples := readings.telemetry.get(member.name)) is None:
            yield Link(member.name, long_ago.get(member.name), None)
            continue
        at, watts = from_ms(samples.times[-1]), max(0, facts.consumption_sign * int(samples.watts[-1]))
        yield Link(member.name, at, quantity(watts * per_watt) if now - at <= rules.SILENT_AFTER else None)
