"""What a unit was bound to, and made of, at any time. Spans are half-open, clipped to the interval asked,
and change only at a Madrid midnight."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from functools import cache
from itertools import pairwise

from django.db.models import F, Q, QuerySet

from market.auctions.models import Auction
from market.delivery import commitments, rules
from market.delivery.models import Decision, Ending, Membership, Request, Transfer
from market.foundation.time import clock
from market.foundation.time.local import at_local, local_day, merged, month_span
from market.foundation.time.tariffs import DEFAULT_TOLL
from market.register import queries as register
from market.register.models import Installation, PhysicalUnit, Unit

BEGINNING, FOREVER = datetime(2000, 1, 1, tzinfo=UTC), datetime(2200, 1, 1, tzinfo=UTC)
_INSTANT = timedelta(microseconds=1)
_before_adoption = ContextVar("before_adoption", default=False)

DatedUf = tuple[PhysicalUnit, datetime, datetime]
DatedToll = tuple[datetime, datetime, str]


@dataclass(frozen=True)
class Holding:
    """The MW that a unit is bound to in a span, after transfers, exit and disqualification."""

    unit: Unit
    auction: Auction
    start: datetime
    end: datetime
    mw: Decimal
    price: Decimal
    registered_from: datetime | None  # REG-5: before it, the UP is short by all its MW


@dataclass(frozen=True)
class Member:
    start: datetime
    end: datetime
    physical_unit_id: int
    physical_unit: str
    installation_id: int
    cups: tuple[str, ...]
    toll: str  # empty where the installation has none of its own


@dataclass(frozen=True)
class Move:
    """An approved transfer. `origin_mw` is what the origin held just before it."""

    at: datetime
    origin: Unit
    destination: Unit
    mw: Decimal
    origin_mw: Decimal


def holdings(
    start: datetime, end: datetime, unit_ids: Collection[int] | None = None, at_hand: Iterable[Unit] = ()
) -> list[Holding]:
    """By unit code and time, in a number of queries that does not grow with the units.

    Those of an adopted delivery begin when the portal took over, so nothing here judges or pays an earlier hour.
    Units that are `at_hand` are not read again.
    """
    if unit_ids is not None and not unit_ids:
        return []
    auctions = {one.pk: one for one in commitments.final_between(local_day(start), local_day(end - _INSTANT))}
    if not auctions:
        return []
    won, prices, moved = commitments.won_and_moved(auctions, unit_ids)
    keys = [key for key in {*won, *moved} if unit_ids is None or key[1] in unit_ids]
    if not (ids := {unit_id for _, unit_id in keys}):
        return []
    units = {unit.pk: unit for unit in at_hand}
    units |= commitments.units(ids - units.keys())
    endings, registered = commitments.ended_from(ids), commitments.registered_from(ids)
    found, deliveries = [], {pk: auction.calendar.span for pk, auction in auctions.items()}
    for key in keys:
        auction, unit, (first, last) = auctions[key[0]], units[key[1]], deliveries[key[0]]
        span = max(first, start, _taken_over_at(auction)), min(last, end, endings.get(unit.pk, FOREVER))
        found += [
            Holding(unit, auction, *stretch, prices[auction.pk], registered.get(unit.pk))
            for stretch in rules.dated_power(span, won.get(key, Decimal(0)), moved.get(key, []))
        ]
    return sorted(found, key=lambda holding: (holding.unit.code, holding.start))


@contextmanager
def before_adoption() -> Iterator[None]:
    """For a shadow run: within it, an adopted delivery's awards count from its first day."""
    token = _before_adoption.set(True)
    try:
        yield
    finally:
        _before_adoption.reset(token)


def _taken_over_at(auction: Auction) -> datetime:
    return at_local(auction.settled_from) if auction.settled_from and not _before_adoption.get() else BEGINNING


def opening_sums(auction: Auction) -> dict[int, Decimal]:
    """SET-3: by unit, the unmet energy that an adopted delivery had when the portal took over."""
    return dict(auction.opening_sums.values_list("unit", "unmet_mwh")) if auction.settled_from else {}


def awards(unit: Unit, start: datetime, end: datetime = FOREVER) -> list[Holding]:
    return holdings(start, end, [unit.pk])


def holdings_at(moment: datetime, unit_ids: Collection[int] | None = None) -> list[Holding]:
    """One for each unit that holds MW at that instant."""
    return holdings(moment, moment + _INSTANT, unit_ids)


def award_at(unit: Unit, moment: datetime) -> Holding | None:
    return next(iter(awards(unit, moment, moment + _INSTANT)), None)


def units_of_month(month: date) -> list[Unit]:
    return list(dict.fromkeys(holding.unit for holding in holdings(*month_span(month))))


def days_judged_by_telemetry(start: datetime, end: datetime) -> dict[int, set[date]]:
    """SET-2: by unit, the days with service hours that telemetry decides. A unit with none has an empty set."""
    found: dict[int, set[date]] = defaultdict(set)

    @cache
    def days_of(auction: Auction, first: datetime, last: datetime) -> set[date]:
        own = set(map(local_day, auction.calendar.hours_between(first, last)))
        return {day for day in own if not auction.rule_set_on(day).hourly_meters}

    for held in holdings(start, end) if start < end else ():
        found[held.unit.pk] |= days_of(held.auction, held.start, held.end)
    return found


def registered_from(unit: Unit) -> datetime | None:
    return registered_from_by_unit([unit.pk]).get(unit.pk)


def registered_from_by_unit(unit_ids: Collection[int]) -> dict[int, datetime]:
    return commitments.registered_from(set(unit_ids))


def ending(unit: Unit) -> Ending | None:
    return unit.endings.first()


def memberships(start: datetime, end: datetime | None = None) -> QuerySet[Membership]:
    """Of every unit, those that touch the interval, or the instant."""
    touching = Membership.objects.filter(Q(end=None) | Q(end__gt=start), start__lt=end or start + _INSTANT)
    return touching.filter(Q(end=None) | Q(end__gt=F("start")))


def members(unit: Unit, start: datetime, end: datetime) -> list[Member]:
    """One for each installation and span."""
    return members_by_unit([unit.pk], start, end)[unit.pk]


def members_by_unit(unit_ids: Collection[int], start: datetime, end: datetime) -> dict[int, list[Member]]:
    fields = ("physical_unit_id", "physical_unit__name", "installation_id", "installation__cups", "installation__toll")
    rows = memberships(start, end).filter(unit__in=unit_ids).values_list("unit", "start", "end", *fields)
    found: dict[int, list[Member]] = {pk: [] for pk in unit_ids}
    for unit_id, first, last, uf_id, uf, installation, cups, toll in rows:
        span = max(first, start), min(last or end, end)
        found[unit_id].append(Member(*span, uf_id, uf, installation, tuple(cups.split()), toll))
    return found


def physical_units(unit: Unit, start: datetime, end: datetime) -> list[DatedUf]:
    """Each UF with a span in which it is part of the UP, without reading an aggregate's installations."""
    return physical_units_by_unit([unit.pk], start, end)[unit.pk]


def physical_units_by_unit(unit_ids: Collection[int], start: datetime, end: datetime) -> dict[int, list[DatedUf]]:
    spans = defaultdict(list)
    rows = memberships(start, end).filter(unit__in=unit_ids).order_by().values_list("physical_unit_id", "start", "end")
    for uf_id, first, last in rows.distinct():
        spans[uf_id].append((max(first, start), min(last or end, end)))
    found: dict[int, list[DatedUf]] = {pk: [] for pk in unit_ids}
    for uf in PhysicalUnit.objects.filter(pk__in=spans):
        found[uf.unit_id] += [(uf, *span) for span in merged(spans[uf.pk])]
    return found


def tolls(unit: Unit, start: datetime, end: datetime) -> list[DatedToll]:
    """SET-2: the UP's toll, in spans that cover the interval."""
    return tolls_by_unit([unit.pk], start, end)[unit.pk]


def tolls_by_unit(unit_ids: Collection[int], start: datetime, end: datetime) -> dict[int, list[DatedToll]]:
    """A toll dated inside a delivery that was called later waits for the next one."""
    approved = Request.objects.filter(unit__in=unit_ids, kind=Request.Kind.TOLL, state=Decision.APPROVED)
    rows = list(approved.order_by("day", "id").values_list("unit", "day", "toll", "in_mid_delivery"))
    final = Auction.objects.filter(state=Auction.State.FINAL)
    deliveries = list(final.values_list("first_day", "last_day")) if rows else []
    since = {pk: {start: DEFAULT_TOLL} for pk in unit_ids}
    dated = [(day if kept else rules.toll_day(day, deliveries), pk, toll) for pk, day, toll, kept in rows if day]
    for day, unit_id, toll in sorted(dated, key=lambda change: change[0]):
        if (first := max(at_local(day), start)) < end:
            since[unit_id][first] = toll
    return {
        pk: [(first, last, own[first]) for first, last in pairwise([*sorted(own), end]) if first < end]
        for pk, own in since.items()
    }


def transfers(auction: Auction, unit: Unit | None = None) -> list[Move]:
    """The delivery's approved transfers in order; with `unit`, only those into or out of it."""
    if not (rows := commitments.transfers_in((auction.pk,))):
        return []
    held: dict[int, Decimal] = defaultdict(Decimal, auction.awards.values_list("unit_id", "mw"))
    moves = []
    for row in rows:
        at = at_local(row.day or row.asked_day)
        moves.append(Move(at, row.origin, row.destination, row.mw, held[row.origin_id]))
        held[row.origin_id] -= row.mw
        held[row.destination_id] += row.mw
    return [move for move in moves if unit in (None, move.origin, move.destination)]


def last_transfer_day(*units: Unit) -> date | None:
    rows = commitments.approved_transfers().filter(Q(origin__in=units) | Q(destination__in=units))
    return rows.values_list("day", flat=True).last()


def transfers_to_come(unit: Unit, day: date) -> QuerySet[Transfer]:
    """The unit's approved transfers, in or out, that have not taken effect and are dated on that day or later."""
    return commitments.approved_transfers().filter(
        Q(origin=unit) | Q(destination=unit), day__gte=day, day__gt=clock.today()
    )


def offered_to_up(unit: Unit, at: datetime) -> QuerySet[Installation]:
    """The working register, and the released sites that are still in the UP at that moment."""
    releases = unit.change_requests.filter(kind=Request.Kind.RELEASE, state=Decision.APPROVED, day__gt=local_day(at))
    released = {pk for ids in releases.values_list("installation_ids", flat=True) for pk in ids}
    if not released:
        return register.listed(unit)
    members = memberships(at).filter(unit=unit, installation__listed_until__isnull=False)
    staying = released.intersection(members.values_list("installation", flat=True))
    return unit.installations.filter(Q(listed_until=None) | Q(pk__in=staying))
