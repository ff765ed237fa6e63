"""The data behind the findings: a settled period UF by UF, and how an activation went."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import reduce
from itertools import chain
from operator import or_

import numpy as np
from django.db.models import Q
from numpy.typing import NDArray

from market.activations.models import Activation
from market.foundation.errors import Refused
from market.foundation.time.local import HOUR, periods
from settlement.runs import queries as runs
from settlement.runs.entries import FIELDS, Entry
from settlement.runs.models import Calculation, Statement, StoredEntry
from settlement.srad import queries, stored
from settlement.srad.inputs import Part
from settlement.srad.rules import findings, meters
from settlement.srad.rules.cycles import CYCLE, PER_HOUR
from settlement.srad.rules.facts import Facts
from settlement.srad.rules.readings import Readings
from settlement.srad.rules.settle import DCRAD, OPBANRAD_ACT, OPENERAD, of_activations, settle
from settlement.srad.rules.trace import by_member
from settlement.srad.settler import pinned_parts

Levels = dict[str, NDArray[np.float64]]  # by UF, a row of cycles for each hour
MOST_COMPARED = 12  # UFs whose whole month is read to find the one at fault
_OF_ACTIVATIONS = (DCRAD, OPENERAD, OPBANRAD_ACT)


def levels(calculation: Calculation, parts: Sequence[Part], hours: Sequence[datetime]) -> Levels:
    """As the run saw its pinned parts, in these hours, which rise. NaN where a deciding meter has no reading."""
    found: Levels = {}
    inputs = calculation.inputs or {}
    for whole in parts:
        rows = [n for n, hour in enumerate(hours) if whole.facts.start <= hour < whole.facts.end]
        if not rows:
            continue
        sign = calculation.notes[str(whole.auction_id)].get("consumption_sign", 0)
        part = whole.with_facts(start=hours[rows[0]], end=hours[rows[-1]] + HOUR, consumption_sign=sign, orders=())
        measure = _metered if part.facts.rules.hourly_meters else by_member
        for name, mw in measure(part.facts, stored.load([part], inputs["series"]), [hours[n] for n in rows]).items():
            found.setdefault(name, np.zeros((len(hours), PER_HOUR)))[rows] = mw
    return found


def _metered(facts: Facts, readings: Readings, hours: Sequence[datetime]) -> Levels:
    found: Levels = {}
    for row, hour in enumerate(hours):
        each = {one.name: meters.metered(facts, readings, hour, HOUR, [one]) for one in facts.standing_at(hour).members}
        complete = not any(energy.missing for energy in each.values())
        for name, energy in each.items():
            found.setdefault(name, np.zeros((len(hours), PER_HOUR)))[row] = float(energy.mwh) if complete else np.nan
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
    found = []
    for month in months:
        versions = (Outcome(of_activations(runs.entries(one, span)), one) for one in standing.filter(month=month))
        found += [one for one in versions if one.entries][:1]
    if len(found) == len(months):
        return Outcome([entry for one in found for entry in one.entries], found[0].statement)
    try:
        entries = [entry for part in _parts(activation) for entry in settle(part.facts, stored.load([part], None))]
    except Refused:
        return None
    return Outcome(of_activations(entries))


def published(activations: Sequence[Activation]) -> dict[int, list[Entry]]:
    """By id, the entries that `outcome` finds published for each. It takes two queries for each hundred."""
    found: dict[int, list[Entry]] = {}
    for first in range(0, len(activations), 100):
        found |= _published(activations[first : first + 100])
    return found


def _published(activations: Sequence[Activation]) -> dict[int, list[Entry]]:
    months = {one: one.months for one in activations}
    standing = runs.standing().filter(state=Statement.State.SETTLED, unit__in={one.unit_id for one in activations})
    standing = standing.filter(month__in=set().union(*months.values())).order_by("daily")
    versions, rows = defaultdict(list), defaultdict(list)
    by_span: dict[tuple[datetime, datetime], list[int]] = defaultdict(list)
    for unit, month, calculation in standing.values_list("unit", "month", "calculation"):
        versions[unit, month].append(calculation)
    for one in activations:
        by_span[one.hours] += [pk for month in months[one] for pk in versions[one.unit_id, month]]
    spans = (Q(calculation__in=pks, start__gte=start, start__lt=end) for (start, end), pks in by_span.items())
    stored_entries = StoredEntry.objects.filter(reduce(or_, spans), concept__in=_OF_ACTIVATIONS).order_by()
    for calculation, *fields in stored_entries.values_list("calculation", *FIELDS):
        rows[calculation].append(Entry(*fields))

    def in_month(one: Activation, month: date) -> list[Entry]:
        start, end = one.hours
        each = ([entry for entry in rows[pk] if start <= entry.start < end] for pk in versions[one.unit_id, month])
        return next(filter(None, each), [])

    parts = {one.pk: [in_month(one, month) for month in months[one]] for one in activations}
    return {pk: list(chain(*own)) for pk, own in parts.items() if all(own)}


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
