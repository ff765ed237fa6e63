"""SET-3 and REG-7: the running sum of unmet energy, carried from month to month and from unit to unit."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from market.auctions.models import Auction
from market.delivery import queries as delivery
from market.foundation.numbers import plain
from market.foundation.time.local import add_months, iso, local_day, month_span
from market.register.models import Unit
from settlement.metering import queries as metering
from settlement.runs import queries as runs
from settlement.runs import trial
from settlement.runs.entries import Entry
from settlement.srad import inputs, stored
from settlement.srad.inputs import Part
from settlement.srad.rules import allowance, availability
from settlement.srad.rules.facts import ZERO, Facts, Move
from settlement.srad.rules.readings import Gaps
from settlement.srad.rules.settle import OPBANRAD


def note(facts: Facts, entries: list[Entry]) -> dict[str, Any]:
    """What a month leaves for the later ones. A calculation's notes hold one for each auction, by its id."""
    added = sum(entry.quantity for entry in entries if entry.concept == OPBANRAD)
    return {
        "unmet_mwh": plain(facts.unmet_before_mwh + added + sum(move.mwh for move in facts.moves)),
        "moved": [[iso(move.at), plain(move.mwh)] for move in facts.moves],
    }


def month_parts(units: Sequence[Unit], month: date, as_of: datetime, end: datetime | None = None) -> Iterator[Part]:
    """What there is to settle in the month, or in it up to `end`, each part with its running sum."""
    start, end, by_id = month_span(month)[0], end or month_span(month)[1], {unit.pk: unit for unit in units}
    for auction in inputs.auctions(start, end):
        sums = RunningSums(auction, as_of)
        for part in inputs.parts_in(auction, units, start, end):
            unit = by_id[part.unit_id]
            if part.facts.rules.allowance is None:
                yield part
            else:
                yield part.with_facts(unmet_before_mwh=sums.before(unit, month), moves=sums.moves(unit, month, end))


class RunningSums:
    """Earlier months count as they were published. One that is not, and the month itself, count as their data stand."""

    def __init__(self, auction: Auction, as_of: datetime | None) -> None:
        self.auction, self.as_of = auction, as_of
        self.transfers = delivery.transfers(auction)
        self.opening = delivery.opening_sums(auction)
        self._moved: dict[int, Decimal] = {}
        self._before: dict[tuple[int, date], Decimal] = {}
        self._notes: dict[date, dict[int, Any]] = {}

    def before(self, unit: Unit, month: date) -> Decimal:
        if month == self.auction.settled_from:
            return self.opening.get(unit.pk, ZERO)
        if month <= (self.auction.settled_from or self.auction.first_day):
            return ZERO
        if (unit.pk, month) not in self._before:
            self._before[unit.pk, month] = self._after(unit, add_months(month, -1))
        return self._before[unit.pk, month]

    def moves(self, unit: Unit, month: date, until: datetime, count: int | None = None) -> tuple[Move, ...]:
        """The unit's in the month up to `until`, among the delivery's first `count` transfers."""
        start = month_span(month)[0]
        return tuple(
            Move(transfer.at, self._share(index) * (1 if transfer.destination == unit else -1))
            for index, transfer in enumerate(self.transfers[:count])
            if start <= transfer.at < until and unit in (transfer.origin, transfer.destination)
        )

    def _after(self, unit: Unit, month: date) -> Decimal:
        if month not in self._notes:
            in_force = runs.current().filter(month=month, unit__service=unit.service)
            self._notes[month] = dict(in_force.values_list("unit", "calculation__notes")) | trial.notes_of(month)
        if published := self._notes[month].get(unit.pk, {}).get(str(self.auction.pk)):
            return Decimal(published["unmet_mwh"])
        end = month_span(month)[1]
        return self._sum(unit, month, end, self.moves(unit, month, end))

    def _share(self, index: int) -> Decimal:
        if index not in self._moved:
            transfer = self.transfers[index]
            month = local_day(transfer.at).replace(day=1)
            earlier = self.moves(transfer.origin, month, delivery.FOREVER, index)
            unmet = self._sum(transfer.origin, month, transfer.at, earlier)
            self._moved[index] = allowance.share_moved(unmet, transfer.mw, transfer.origin_mw)
        return self._moved[index]

    def _sum(self, unit: Unit, month: date, until: datetime, moves: tuple[Move, ...]) -> Decimal:
        return self.before(unit, month) + sum(move.mwh for move in moves) + self.unmet_in(unit, month, until)

    def unmet_in(self, unit: Unit, month: date, until: datetime) -> Decimal:
        """What the unit's own hours of the month add, up to `until`."""
        part = inputs.part(unit, self.auction, *month_span(month))  # the whole month gives the sign (SET-2)
        if part is None:
            return ZERO
        hours = availability.hours(part.facts, stored.load([part], metering.current_pin(self.as_of)), Gaps())
        return sum((hour.shortfall_mw for hour in hours if hour.start < until), ZERO)


def tied_by_transfers(unit_ids: set[int]) -> set[int]:
    """These units, and those to which their unmet energy has passed, directly or not."""
    tied = set(unit_ids)
    for auction in Auction.objects.filter(state=Auction.State.FINAL).order_by("first_day"):
        for transfer in delivery.transfers(auction):
            if transfer.origin.pk in tied:
                tied.add(transfer.destination.pk)
    return tied
