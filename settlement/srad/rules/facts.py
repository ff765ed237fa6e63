"""What a settlement needs to know about a unit, apart from its series."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from functools import cached_property, lru_cache
from itertools import pairwise

from market.foundation.time.local import HOUR, QUARTER, periods
from market.foundation.time.service_calendar import ServiceCalendar
from market.foundation.time.tariffs import DEFAULT_TOLL
from market.rule_sets import RuleSet
from settlement.srad.rules.corrections import Corrected
from settlement.srad.rules.losses import Losses

Span = tuple[datetime, datetime]
ZERO = Decimal(0)
EXEMPT_AFTER, EXEMPT_BEFORE = 2 * HOUR, HOUR  # SET-4: how far an activation's exemption can reach


@dataclass(frozen=True)
class Supply:
    id: str
    toll: str = ""  # empty: the UP's (SET-8)


@dataclass(frozen=True)
class Member:
    """A UF, and the supply points whose meters measure it."""

    name: str
    supplies: tuple[Supply, ...] = ()


@dataclass(frozen=True)
class Standing:
    """How the unit stands from `start` until the next standing."""

    start: datetime
    award_mw: Decimal
    toll: str = DEFAULT_TOLL
    members: tuple[Member, ...] = ()
    registered: bool = True  # REG-5


@dataclass(frozen=True)
class Move:
    """REG-7: unmet energy that came with a transfer, or, if negative, left with one."""

    at: datetime
    mwh: Decimal


@dataclass(frozen=True)
class Facts:
    """One unit in one delivery, to be settled over [start, end)."""

    unit: str
    rules: RuleSet
    calendar: ServiceCalendar
    price: Decimal
    start: datetime
    end: datetime
    standings: tuple[Standing, ...]  # in time order, from the start of delivery
    unmet_before_mwh: Decimal = ZERO
    moves: tuple[Move, ...] = ()  # those not yet counted in `unmet_before_mwh`
    orders: tuple[datetime, ...] = ()
    planned: tuple[Span, ...] = ()
    unplanned: tuple[Span, ...] = ()
    shed: tuple[Span, ...] = ()  # ACT-4: load shedding counts as compliance
    losses: Losses = field(default_factory=Losses)
    consumption_sign: int = 0  # SET-2: 1 or -1, where it was declared
    other_activations: tuple[Span, ...] = ()  # SET-4: of the delivery before or after, which exempt hours of this one
    without: frozenset[str] = frozenset()  # of `Corrected`
    ended_early: tuple[Span, ...] = ()  # ACT-6: an order, and when its activation really ended
    voided: tuple[datetime, ...] = ()  # ACT-6: those of `orders` that were given in error

    def standing_at(self, moment: datetime) -> Standing:
        index = bisect_right(self._standing_starts, moment)
        return self.standings[index - 1] if index else Standing(moment, ZERO)

    def stretches(self, start: datetime, end: datetime) -> Iterator[tuple[datetime, datetime, Standing]]:
        """The span, cut wherever the standing changes."""
        changes = (moment for moment in self._standing_starts if start < moment < end)
        return ((first, last, self.standing_at(first)) for first, last in pairwise([start, *changes, end]))

    @property
    def checked_by(self) -> timedelta:
        """SET-7: the period over which an activation's delivery is checked."""
        return HOUR if self.rules.hourly_meters else QUARTER

    @cached_property
    def members(self) -> tuple[Member, ...]:
        """Of every standing, in each form that they took."""
        return tuple(dict.fromkeys(member for standing in self.standings for member in standing.members))

    @cached_property
    def service_hours(self) -> tuple[datetime, ...]:
        """Those to be settled."""
        hours = self.delivery_hours
        return hours[bisect_left(hours, self.start) : bisect_left(hours, self.end)]

    @cached_property
    def awarded_hours(self) -> list[datetime]:
        return [hour for standing, hours in self.hours_by_standing if standing.award_mw for hour in hours]

    @cached_property
    def hours_by_standing(self) -> list[tuple[Standing, tuple[datetime, ...]]]:
        """The service hours to be settled, under each standing that has any."""
        hours = self.service_hours
        edges = pairwise([*(bisect_left(hours, start) for start in self._standing_starts), len(hours)])
        return [(one, hours[low:high]) for one, (low, high) in zip(self.standings, edges, strict=True) if low < high]

    @cached_property
    def delivery_hours(self) -> tuple[datetime, ...]:
        return _hours_of(self.calendar)

    @cached_property
    def activations(self) -> list[Span]:
        return [self._activation(order) for order in sorted(self.orders)]

    def _activation(self, order: datetime) -> Span:
        start, end = self.rules.activation_span(order)
        return start, dict(self.ended_early).get(order, end)

    def is_void(self, start: datetime, length: timedelta) -> bool:
        """Whether a voided activation touches this quarter or hour."""
        return any(first < start + length and start < last for first, last in map(self._activation, self.voided))

    @cached_property
    def exempting_activations(self) -> list[Span]:
        others = () if Corrected.EXEMPT_ACROSS_DELIVERIES in self.without else self.other_activations
        return sorted([*self.activations, *others])

    @cached_property
    def planned_hours(self) -> frozenset[datetime]:
        return self._outage_hours(self.planned)

    @cached_property
    def unplanned_hours(self) -> frozenset[datetime]:
        return self._outage_hours(self.unplanned) - self.planned_hours

    @cached_property
    def shed_hours(self) -> frozenset[datetime]:
        return self._hours_touched(self.shed)

    def was_shed(self, start: datetime, end: datetime) -> bool:
        return any(first < end and start < last for first, last in self.shed)

    def _outage_hours(self, spans: tuple[Span, ...]) -> frozenset[datetime]:
        """OUT-3: any hour touched counts whole. OUT-4: from 2026 a declaration moves no money."""
        return self._hours_touched(spans if self.rules.outages_exempt else ())

    def _hours_touched(self, spans: tuple[Span, ...]) -> frozenset[datetime]:
        clipped = ((max(start, self.start), min(end, self.end)) for start, end in spans)
        return frozenset(hour for span in clipped for hour in periods(*span, HOUR))

    @cached_property
    def _standing_starts(self) -> list[datetime]:
        return [standing.start for standing in self.standings]


@lru_cache(maxsize=32)
def _hours_of(calendar: ServiceCalendar) -> tuple[datetime, ...]:
    """Every unit of a run brings its own copy of one calendar."""
    return calendar.hours
