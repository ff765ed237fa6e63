"""The dispatcher's board: each unit's turn, and the MW that an order given now would really get from it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from django.core.cache import cache

from market.activations import rotation
from market.activations.rules import Turn
from market.foundation.access import Actor, Permission, require
from market.foundation.locks import unless_busy
from market.foundation.time import clock
from market.foundation.time.local import QUARTER, floor
from market.outages.absence import Absence
from market.outages.queries import absences
from settlement.control_room import rules
from settlement.control_room.live import LiveUnit, live_units
from settlement.metering import keys
from settlement.metering import queries as metering
from settlement.srad.rules.facts import ZERO

KEPT_FOR = timedelta(minutes=1)  # two looks of the watch
_KEPT = "control-room:summary"


@dataclass(frozen=True)
class Row:
    live: LiveUnit
    turn: Turn
    place: int | None  # in the rotation (ACT-3); None if it cannot be called now
    outages: list[Absence]  # from now to the end of an activation ordered now
    would_give_mw: Decimal


@dataclass(frozen=True)
class Summary:
    """The whole board in a few figures."""

    at: datetime
    auction_id: int
    awarded_mw: Decimal
    would_give_mw: Decimal
    silent_links: int
    silent: list[str]  # the codes of the units that should be heard and are not
    short: list[str]  # and of those that are heard, and under their award

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Summary | None":
        if not (units := [row.live for row in rows]):
            return None
        return cls(
            units[0].now,
            units[0].holding.auction.pk,
            sum((one.award_mw for one in units), ZERO),
            sum((row.would_give_mw for row in rows), ZERO),
            sum(len(one.silent) for one in units),
            [one.unit.code for one in units if one.silent and one.must_be_heard],
            [one.unit.code for one in units if not one.silent and one.shortfall_mw],
        )


def board(actor: Actor, back: timedelta = rules.SILENT_AFTER) -> list[Row]:
    """In the order of the rotation, and then those that cannot be called. For the operator's side only.

    Each unit's curve goes so far `back`.
    """
    _require_operator(actor)
    return _rows(live_units(back=back))


def summary(actor: Actor) -> Summary | None:
    """As the watch last saw the board, or as it is now if that was long ago. None if no unit holds an award."""
    _require_operator(actor)
    kept = cache.get(_KEPT)
    return kept if kept and timedelta(0) <= clock.now() - kept.at <= KEPT_FOR else Summary.of(board(actor))


def keep_summary(units: Sequence[LiveUnit]) -> None:
    if seen := Summary.of(_rows(units)):
        with unless_busy():
            cache.set(_KEPT, seen)


def _require_operator(actor: Actor) -> None:
    require(actor, Permission.OVERSEE if actor.can(Permission.OVERSEE) else Permission.DISPATCH)


def _rows(live: Sequence[LiveUnit]) -> list[Row]:
    units = {one.unit.code: one for one in live}
    if not units:
        return []
    first = next(iter(units.values()))
    now, rule_set = first.now, first.facts.rules
    start, end = rule_set.activation_span(now)
    programmes, outages = _programmes(list(units.values()), floor(start, QUARTER)), defaultdict(list)
    for absence in absences([one.unit.pk for one in units.values()], now, end):
        outages[absence.unit_id].append(absence)
    turns, rows = rotation.queue([one.holding for one in units.values()], rule_set, now), []
    for place, turn in enumerate(sorted(turns, key=lambda turn: not turn.called), 1):
        one = units[turn.candidate.code]
        mw = rules.would_give(one.mw or ZERO, turn.counted_mw, programmes.get(one.unit.pk))
        rows.append(Row(one, turn, place if turn.called else None, outages[one.unit.pk], mw))
    return rows


def _programmes(units: list[LiveUnit], quarter: datetime) -> dict[int, Decimal]:
    """In MW, of those that have one."""
    names = {keys.programme(one.unit): one.unit.pk for one in units}
    found = metering.load_many(names, quarter, quarter + QUARTER)
    energies = {names[key]: series.valid().by_period(15, "MWh").get(quarter) for key, series in found.items() if series}
    return {unit_id: abs(mwh) * 4 for unit_id, mwh in energies.items() if mwh is not None}
