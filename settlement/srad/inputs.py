"""A unit's `Facts`, gathered from the register, the auctions, outages and activations."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

from market.activations import queries as activations
from market.activations.models import Activation
from market.auctions.models import Auction
from market.delivery import queries as delivery
from market.delivery.queries import Holding
from market.foundation.time.local import DAY, at_local, local_day
from market.outages import queries as outages
from market.register.models import Unit
from settlement.srad.models import LossRevision, SignDeclaration
from settlement.srad.rules.facts import EXEMPT_AFTER, EXEMPT_BEFORE, ZERO, Facts, Member, Span, Standing, Supply
from settlement.srad.rules.losses import Losses


@dataclass(frozen=True)
class Part:
    """A unit's facts in one delivery, and the rows that its names stand for."""

    auction_id: int
    unit_id: int
    physical_units: dict[str, int]
    facts: Facts

    def with_facts(self, **changes: object) -> "Part":
        return replace(self, facts=replace(self.facts, **changes))  # type: ignore[arg-type]


def losses(before: datetime | None = None) -> Losses:
    rows = LossRevision.objects.all()
    return Losses(tuple(row.revision for row in rows if before is None or at_local(row.first_day) < before))


def declared_signs(unit_ids: Collection[int], day: date) -> dict[int, int]:
    """SET-2, by unit: the sign of consumption declared for that day's month, if any."""
    rows = SignDeclaration.objects.filter(unit__in=unit_ids, first_month__lte=day).order_by("id")
    return dict(rows.values_list("unit", "sign"))


def parts(unit: Unit, start: datetime, end: datetime) -> list[Part]:
    """One for each delivery with something to settle in the span. The running sum is `carry`'s to add."""
    return [found for auction in auctions(start, end) if (found := part(unit, auction, start, end))]


def auctions(start: datetime, end: datetime) -> list[Auction]:
    """Those whose delivery touches the span, or ended on the eve of it (ACT-2)."""
    days = {"first_day__lte": local_day(end), "last_day__gte": local_day(start) - DAY}
    return list(Auction.objects.filter(state=Auction.State.FINAL, **days).order_by("first_day"))


def part(unit: Unit, auction: Auction, start: datetime, end: datetime) -> Part | None:
    return next(iter(parts_in(auction, [unit], start, end)), None)


def parts_in(auction: Auction, units: Sequence[Unit], start: datetime, end: datetime) -> list[Part]:
    """Those of many units, in as many queries as one takes.

    Nothing that takes effect after `end` is in them, so that a settled month's inputs stay as they were.
    """
    calendar, (first, last) = auction.calendar, auction.calendar.span
    start = max(start, first)
    held, near = _bound(auction, units, start, end) if start < end else ({}, {})
    if not held:
        return []
    ordered = {pk: [one for one in near[pk] if calendar.covers(one.start)] for pk in held}
    rules = auction.rule_set_on(local_day(start))
    # ACT-2: an activation that outlasts the delivery is settled as the unit stood on its last day.
    span = min(start, at_local(calendar.last_day)), min(end, last)
    metered = [pk for pk in held if rules.hourly_meters or _is_active(ordered[pk], start, end)]
    rosters, shed = _rosters(list(held), metered, span), activations.shed_by_unit(list(held), start, end)
    revised, signs = losses(before=end), declared_signs(list(held), local_day(start))

    def facts(unit: Unit) -> Facts:
        return Facts(
            unit.code,
            rules,
            calendar,
            held[unit.pk][0].price,
            start,
            end,
            _standings(first, span, held[unit.pk], rosters[unit.pk]),
            orders=tuple(activation.ordered_at for activation in ordered[unit.pk]),
            ended_early=tuple((one.ordered_at, one.end) for one in ordered[unit.pk] if one.ended_early),
            voided=tuple(one.ordered_at for one in ordered[unit.pk] if one.voided),
            planned=tuple(outages.planned(unit, start, end, ordered[unit.pk])) if rules.outages_exempt else (),
            unplanned=tuple(outages.unplanned(unit, start, end, ordered[unit.pk])) if rules.outages_exempt else (),
            shed=tuple(shed[unit.pk]),
            losses=revised,
            consumption_sign=signs.get(unit.pk, 0),
            other_activations=tuple((one.start, one.end) for one in near[unit.pk] if not first <= one.start < last),
        )

    return [Part(auction.pk, unit.pk, rosters[unit.pk].ids, facts(unit)) for unit in units if unit.pk in held]


def _bound(
    auction: Auction, units: Sequence[Unit], start: datetime, end: datetime
) -> tuple[dict[int, list[Holding]], dict[int, list[Activation]]]:
    """By unit: the holdings of those that have something to settle in the span, and the activations near it."""
    calendar, (first, last) = auction.calendar, auction.calendar.span
    held = defaultdict(list)
    for holding in delivery.holdings(first, end, {unit.pk for unit in units}, units):
        if holding.auction == auction:
            held[holding.unit.pk].append(holding)
    near = activations.touching_by_unit(list(held), start - EXEMPT_AFTER, end + EXEMPT_BEFORE)
    ordered = {pk: [one for one in own if calendar.covers(one.start)] for pk, own in near.items()}
    running_on = {pk for pk, own in held.items() if own[-1].end == last and _is_active(ordered[pk], start, end)}
    return {pk: own for pk, own in held.items() if own[-1].end > start or pk in running_on}, near


def _is_active(ordered: list[Activation], start: datetime, end: datetime) -> bool:
    return any(activation.start < end and start < activation.end for activation in ordered)


def outline(unit: Unit, auction: Auction) -> Facts | None:
    """The whole delivery with its dated award and nothing else, if the unit ever held one in it."""
    return outlines(auction, [unit]).get(unit)


def outlines(auction: Auction, units: Sequence[Unit]) -> dict[Unit, Facts]:
    calendar, (first, last) = auction.calendar, auction.calendar.span
    by_unit, found = defaultdict(list), {}
    for holding in delivery.holdings(first, last, [unit.pk for unit in units]):
        if holding.auction == auction:
            by_unit[holding.unit].append(holding)
    for unit, held in by_unit.items():
        awards = {first: ZERO} | {h.end: ZERO for h in held if h.end < last} | {h.start: h.mw for h in held}
        standings = tuple(Standing(*award) for award in sorted(awards.items()))
        found[unit] = Facts(unit.code, auction.rule_set, calendar, held[0].price, first, last, standings)
    return found


@dataclass(frozen=True)
class _Roster:
    """The UP's toll and members through a span."""

    tolls: list[delivery.DatedToll]
    physical_units: list[delivery.DatedUf]
    sites: list[delivery.Member]

    @property
    def ids(self) -> dict[str, int]:
        return {uf.name: uf.pk for uf, _, _ in self.physical_units}

    @property
    def edges(self) -> set[datetime]:
        spans = [*(t[:2] for t in self.tolls), *(u[1:] for u in self.physical_units)]
        return {edge for span in (*spans, *((site.start, site.end) for site in self.sites)) for edge in span}

    def toll_at(self, moment: datetime) -> str:
        return next(toll for start, end, toll in self.tolls if start <= moment < end)

    def members_at(self, moment: datetime) -> tuple[Member, ...]:
        supplies: dict[int, list[tuple[str, str]]] = defaultdict(list)
        for site in self.sites:
            if site.start <= moment < site.end:
                supplies[site.physical_unit_id] += [(cups, site.toll) for cups in site.cups]
        present = sorted((uf.name, uf.pk) for uf, start, end in self.physical_units if start <= moment < end)
        return tuple(Member(name, tuple(Supply(*supply) for supply in sorted(supplies[pk]))) for name, pk in present)


def _rosters(unit_ids: list[int], metered: list[int], span: Span) -> dict[int, _Roster]:
    """An aggregate's supply points are read only where meters matter."""
    tolls, ufs = delivery.tolls_by_unit(unit_ids, *span), delivery.physical_units_by_unit(unit_ids, *span)
    sites = delivery.members_by_unit(metered, *span)
    return {pk: _Roster(tolls[pk], ufs[pk], sites.get(pk, [])) for pk in unit_ids}


def _standings(first: datetime, span: Span, held: list[Holding], roster: _Roster) -> tuple[Standing, ...]:
    """Before the span only the award matters, for the limit of SET-3: the rest is given as at its start."""
    registered_from = held[0].registered_from or delivery.FOREVER
    edges = {
        first,
        registered_from,
        *roster.edges,
        *(edge for holding in held for edge in (holding.start, holding.end)),
    }
    standings: list[Standing] = []
    for edge in sorted(edge for edge in edges if first <= edge < span[1]):
        mw = next((holding.mw for holding in held if holding.start <= edge < holding.end), ZERO)
        moment = max(edge, span[0])
        standing = Standing(edge, mw, roster.toll_at(moment), roster.members_at(moment), registered_from <= moment)
        if not standings or replace(standings[-1], start=edge) != standing:
            standings.append(standing)
    return tuple(standings)
