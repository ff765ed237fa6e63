"""The data behind the findings: a settled period UF by UF, and how an activation went."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from market.activations.models import Activation
from market.foundation.errors import Refused
from market.foundation.time.local import HOUR, periods
from settlement.runs import queries as runs
from settlement.runs.entries import Entry
from settlement.runs.models import Calculation, Statement
from settlement.srad import queries, stored
from settlement.srad.inputs import Part
from settlement.srad.rules import findings
from settlement.srad.rules.cycles import CYCLE, PER_HOUR
from settlement.srad.rules.settle import of_activations, settle
from settlement.srad.rules.trace import by_member
from settlement.srad.settler import pinned_parts

Levels = dict[str, NDArray[np.float64]]  # by UF, a row of cycles for each hour
MOST_COMPARED = 12  # UFs whose whole month is read to find the one at fault


def levels(calculation: Calculation, parts: Sequence[Part], hours: Sequence[datetime]) -> Levels:
    """As the run saw its pinned parts, in these hours, which rise. Empty where it used no telemetry."""
    found: Levels = {}
    inputs = calculation.inputs or {}
    for whole in parts:
        rows = [n for n, hour in enumerate(hours) if whole.facts.start <= hour < whole.facts.end]
        if not rows or whole.facts.rules.hourly_meters:
            continue
        sign = calculation.notes[str(whole.auction_id)].get("consumption_sign", 0)
        part = whole.with_facts(start=hours[rows[0]], end=hours[rows[-1]] + HOUR, consumption_sign=sign, orders=())
        for name, mw in by_member(part.facts, stored.load([part], inputs["series"]), [hours[n] for n in rows]).items():
            found.setdefault(name, np.zeros((len(hours), PER_HOUR)))[rows] = mw
    return found


def short_member(calculation: Calculation, losses: Mapping[datetime, Decimal]) -> str | None:
    """The UF at which most of the loss arose, given what each measured hour lost."""
    parts = pinned_parts(calculation.inputs or {})
    names = {name for part in parts for name in part.physical_units}
    if not 1 < len(names) <= MOST_COMPARED or not any(losses.values()):
        return None
    hours = sorted(losses)
    means = {name: mw.mean(axis=1).tolist() for name, mw in levels(calculation, parts, hours).items()}
    return findings.who(means, [float(losses[hour]) for hour in hours])


@dataclass(frozen=True)
class Outcome:
    """An activation's entries: as published in `statement`, or else as today's data would settle them."""

    entries: list[Entry]
    statement: Statement | None = None


def outcome(activation: Activation) -> Outcome | None:
    """None while its prices, programme or required readings are missing."""
    span, months = activation.hours, activation.months
    standing = runs.standing().filter(unit=activation.unit_id, state=Statement.State.SETTLED).order_by("daily")
    published = []
    for month in months:
        versions = (Outcome(of_activations(runs.entries(one, span)), one) for one in standing.filter(month=month))
        published += [one for one in versions if one.entries][:1]
    if len(published) == len(months):
        return Outcome([entry for one in published for entry in one.entries], published[0].statement)
    try:
        entries = [entry for part in _parts(activation) for entry in settle(part.facts, stored.load([part], None))]
    except Refused:
        return None
    return Outcome(of_activations(entries))


def over_member(activation: Activation, excess: Sequence[tuple[datetime, Decimal | None]]) -> str | None:
    """The UF that rose when the unit went over its target, given each cycle's excess."""
    known = {at: max(float(mw), 0.0) for at, mw in excess if mw is not None}
    for part in _parts(activation):
        if len(part.physical_units) > 1:
            hours = list(periods(part.facts.start, part.facts.end, HOUR))
            cycles = {n: at for n in range(len(hours) * PER_HOUR) if (at := hours[0] + CYCLE * n) in known}
            members = by_member(part.facts, stored.load([part], None), hours)
            own = {name: mw.ravel()[list(cycles)].tolist() for name, mw in members.items()}
            if name := findings.who(own, [known[at] for at in cycles.values()], rising=True):
                return name
    return None


def _parts(activation: Activation) -> Iterator[Part]:
    return map(stored.with_sign_of_month, queries.parts_of(activation))
