"""The dispatcher's board: each unit's turn, and the MW that an order given now would really get from it."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from market.activations import rotation
from market.activations.rules import Turn
from market.foundation.access import Actor, Permission, require
from market.foundation.time.local import QUARTER, floor
from market.outages.absence import Absence
from market.outages.queries import absences
from settlement.control_room import rules
from settlement.control_room.live import LiveUnit, live_units
from settlement.metering import keys
from settlement.metering import queries as metering
from settlement.srad.rules.facts import ZERO


@dataclass(frozen=True)
class Row:
    live: LiveUnit
    turn: Turn
    place: int | None  # in the rotation (ACT-3); None if it cannot be called now
    outages: list[Absence]  # from now to the end of an activation ordered now
    would_give_mw: Decimal


def board(actor: Actor, back: timedelta = rules.SILENT_AFTER) -> list[Row]:
    """In the order of the rotation, and then those that cannot be called. For the operator's side only.

    Each unit's curve goes so far `back`.
    """
    require(actor, Permission.OVERSEE if actor.can(Permission.OVERSEE) else Permission.DISPATCH)
    units = {one.unit.code: one for one in live_units(back=back)}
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
