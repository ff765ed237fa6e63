"""Rows of a long table that are about something else, left out before any is read."""

import re
from collections.abc import Callable
from datetime import date, timedelta
from functools import partial
from typing import Any

from market.foundation.errors import Refused
from market.foundation.tables import cells, times
from market.foundation.tables.grids import Line, is_empty
from market.foundation.tables.headers import Header, Place
from market.foundation.tables.units import Unit, fold, unit_named
from market.foundation.text import Text
from settlement.metering.formats import labels
from settlement.metering.formats.notes import Notes

RowFilter = Callable[[list[Line], Notes], list[Line]]


def label_of(row: list[Any], tag: Place | None, unit: Place | None) -> labels.Label:
    name, stated = (cells.read_text(row[place.index]) if place else "" for place in (tag, unit))
    said = labels.label(name, stated)
    unknown = bool(stated) and unit_named(stated) is None
    return labels.Label(said.name, unit_named(stated) or said.unit, said.foreign or unknown)


def of_one_quantity(header: Header, value: Place, tag: Place | None, unit: Place | None, usual: Unit) -> RowFilter:
    """Where each row's tag or unit says what it measures. The rows kept have a bare name and their own unit."""

    def kept(lines: list[Line], notes: Notes) -> list[Line]:
        found = []
        for number, row in lines:
            said, row = label_of(row, tag, unit), list(row)
            if said.foreign or (said.unit and said.unit.measures != usual.measures):
                message = Text("Rows of another quantity were left out: {count}, of which this is the first.", count=0)
                notes.count(header.grid.problem(message, number))
                continue
            if tag:
                row[tag.index] = said.name or row[tag.index]
            if said.unit and said.unit != usual:
                row[value.index] = _in_unit(row[value.index], said.unit, usual)
            found.append((number, row))
        return found

    return kept


def _in_unit(cell: Any, own: Unit, usual: Unit) -> Any:
    if isinstance(cell, str):
        return f"{cell} {own.name}" if cell.strip()[-1:].isdigit() else cell
    try:
        return cells.read_number(cell, stated=own, wanted=usual)
    except Refused:
        return cell  # it is refused, with its place, when its column is read


def of_owners(header: Header, tag: Place, owners: dict[str, str]) -> RowFilter:
    """The rows of the tags listed, each under its owner's name."""
    known = {fold(name): whose for name, whose in owners.items()}

    def kept(lines: list[Line], notes: Notes) -> list[Line]:
        found = []
        for number, row in lines:
            if whose := known.get(fold(cells.read_text(row[tag.index]))):
                found.append((number, [*row[: tag.index], whose, *row[tag.index + 1 :]]))
            else:
                message = Text(
                    "Rows of names that are not listed were left out: {count}, of which this is the first.", count=0
                )
                notes.count(header.grid.problem(message, number))
        return found

    return kept


def of_spain(header: Header, zone: Place) -> RowFilter:
    def kept(lines: list[Line], notes: Notes) -> list[Line]:
        names = {cells.read_text(row[zone.index]) for _, row in lines}
        spanish = {name for name in names if labels.is_spanish(name)}
        left = {name for name in names - spanish if spanish or labels.is_spanish(name) is False}
        if left and left == names:
            raise Refused(header.grid.problem(abroad(", ".join(sorted(left))), header.row, zone.index, zone.header))
        if left:
            notes.warn(
                Text("Only Spain's prices were read, not those of: {names}.", names=", ".join(sorted(left))[:200])
            )
        return [line for line in lines if cells.read_text(line[1][zone.index]) not in left]

    return kept


def abroad(place: str) -> Text:
    return Text("These prices are not those of peninsular Spain: the file says “{place}”.", place=place[:100])


def intraday() -> Text:
    return Text("These are prices of the intraday market. Send those of the day-ahead market.")


def without_extra_midnights(header: Header, clock: Place) -> RowFilter:
    """Datadis sometimes adds a row for 00:00 to days that run from 01:00 to 24:00."""
    whose, dates = header.places["cups"], header.places["date"]

    def day_at(hour: str, row: list[Any]) -> tuple[Any, date] | None:
        cell = row[clock.index]
        try:
            if isinstance(cell, str) and not re.match(rf"\s*{hour}:00", cell):
                return None
            exact = times.read_clock(cell) == timedelta(hours=24 if hour == "24" else 0)
            return (row[whose.index], times.read_date(row[dates.index])) if exact else None
        except Refused:
            return None

    def kept(lines: list[Line], notes: Notes) -> list[Line]:
        ended = set(filter(None, map(partial(day_at, "24"), (row for _, row in lines))))
        covered = ended | {(cups, day + timedelta(days=1)) for cups, day in ended}
        extra = {n for n, row in lines if covered and not is_empty(row[clock.index]) and day_at("0?0", row) in covered}
        if extra:
            message = Text(
                "Rows for 00:00 were left out, since the days end at 24:00: {count}, of which this is the first.",
                count=0,
            )
            notes.count(header.grid.problem(message, min(extra), clock.index, clock.header), len(extra))
        return [line for line in lines if line[0] not in extra]

    return kept
