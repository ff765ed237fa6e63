"""Finds a table's header row, and which column is which."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from market.foundation.errors import Problem
from market.foundation.tables.columns import Column, Kind
from market.foundation.tables.grids import Grid, Line, is_empty, letters
from market.foundation.tables.units import UNITS, Unit, fits, fold, unit_named
from market.foundation.text import Text

_WORDS = re.compile(r"(?:eur|cent)/[km]wh?|[a-z0-9]+")
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_JOINED_UNIT = re.compile(r"(?<=[a-z0-9])(?=[KM]Wh?$|UTC$|Utc$|[KM]wh?$)")
_UNIT_INSIDE = re.compile(r"(?<=[a-z])En([kKM]?W)(?=P\d)")  # the distributors' SIPS file: potenciasContratadasEnWP1
_HINT = re.compile(
    r"[%$]|[km]?va(?:rh?)?|cv|hp|min|h|s|texto?|(?:si|s|yes|y) ?/ ?no?|[admhsy:/ -]{5,}|opcional|optional"
)
_FIXED_OFFSET = re.compile(r"utc ?[+-] ?0?[1-9]")
_FILLERS = {"de", "del", "la", "el", "en", "in", "of", "the"}
_MOST_DESCRIPTIONS = 3
_DASHES = ("-", "–", "[-]", "(-)")
_REMARKS = {"opcional", "optional", "obligatorio", "obligatoria", "required", ""}


@dataclass(frozen=True)
class Place:
    index: int
    header: str
    unit: Unit | None = None  # as the file states it


@dataclass
class Header:
    grid: Grid
    row: int
    cells: list[Any]
    last_row: int  # a row of units may follow the names
    places: dict[str, Place] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    units: list[Any] = field(default_factory=list)
    descriptions: list[list[Any]] = field(default_factory=list)  # rows of words between the names and the values
    remarks: list[Problem] = field(default_factory=list)

    def text_under(self, index: int) -> str:
        said = (row[index] for row in (self.units, *self.descriptions) if index < len(row))
        return " ".join(str(cell).strip() for cell in said if not is_empty(cell))

    def unit_under(self, index: int) -> Unit | None:
        return unit_named(str(self.units[index])) if index < len(self.units) else None

    def missing(self, columns: Sequence[Column]) -> list[Column]:
        return [column for column in columns if column.required and column.key not in self.places]


@lru_cache(maxsize=4096)
def name_and_unit(header: str) -> tuple[str, Unit | None]:
    """`Consumo mínimo (MW)` is `consumominimo`, in MW."""
    words = _WORDS.findall(fold(_JOINED_UNIT.sub(" ", _UNIT_INSIDE.sub(r" \1 ", header.strip()))))
    unit = next((UNITS[word] for word in reversed(words) if word in UNITS), None)
    return "".join(word for word in words if word not in UNITS and word not in _FILLERS), unit


def find_header(grid: Grid, columns: Sequence[Column], top: list[Line] | None = None) -> Header | None:
    """The row near the top that names most of the columns, required ones first."""
    top = grid.top() if top is None else top
    names = _names(tuple(columns))
    best, best_score = None, (0, 0)
    for position, (_, cells) in enumerate(top):
        found = {match for cell in cells if (match := _match(cell, names))}
        score = (sum(column.required for column in found), len(found))
        if score > best_score:
            best, best_score = position, score
    if best is None:
        return None
    number, cells = top[best]
    header = Header(grid, number, cells, number)
    below = top[best + 1] if best + 1 < len(top) else None
    units = below[1] if below and _is_units_row(below[1]) else []
    if below and units:
        header.last_row, header.units = below[0], units
    take_descriptions(header, top, 2)
    for index, cell in enumerate(cells):
        if column := _match(cell, names):
            _place(header, column, index, str(units[index]) if index < len(units) else "")
    return header


def holds_figure(cell: object) -> bool:
    """A number or a time, however it is written."""
    if not isinstance(cell, str):
        return cell is not None
    if re.fullmatch(r"\W*\d ?(?:-|a|to|\.\.) ?\d{2,3}\W*", cell):  # a description, as in `1-24`
        return False
    return bool(re.match(r"\W*\d", cell)) and sum(map(str.isalpha, cell)) <= 5


def take_descriptions(header: Header, top: list[Line], least: int = 1) -> None:
    """Move the header's end past rows with no figure, which have words above `least` of the first row of figures."""
    below = [line for line in top if line[0] > header.last_row][: _MOST_DESCRIPTIONS + 1]
    first = next((at for at, (_, row) in enumerate(below) if any(map(holds_figure, row))), 0)
    for number, row in below[:first]:
        above = [cell for cell, value in zip(row, below[first][1], strict=False) if holds_figure(value)]
        if sum(bool(re.match(r"[^#]*[^\W\d]", cell or "")) for cell in above) < least or row == header.cells:
            return
        header.last_row = number
        header.descriptions.append(row)
        header.remarks.append(header.grid.problem(Text("This row describes the columns, and was left out."), number))


def _described_unit(text: str) -> Unit | None:
    """`Power, in MW`; but not `Needed above 1 MW`."""
    named = re.findall(r"(?:^|[(\[,;:]|\b(?:en|in))\s*((?:eur/|cent/)?[kmg]?wh?)\b", fold(text))
    return UNITS.get(named[0]) if len(set(named)) == 1 else None


@lru_cache(maxsize=64)
def _names(columns: tuple[Column, ...]) -> dict[str, Column]:
    names: dict[str, Column] = {}
    for spellings in (lambda c: (c.es, c.en), lambda c: c.aliases, lambda c: (c.key,)):
        for column in columns:
            for spelling in spellings(column):
                name, unit = name_and_unit(spelling)
                names.setdefault(name or (f"({unit.measures})" if unit else spelling), column)
    return names


def _match(cell: object, names: dict[str, Column]) -> Column | None:
    if not isinstance(cell, str) or not 0 < len(cell) < 200:
        return None
    for spelling in (cell, _BRACKETS.sub(" ", fold(cell))):
        name, unit = name_and_unit(spelling)
        if column := names.get(name or (f"({unit.measures})" if unit else "")):
            return column
    return None


def _is_units_row(cells: list[Any]) -> bool:
    filled = [cell for cell in cells if not is_empty(cell)]
    if not all(isinstance(cell, str) for cell in filled):
        return False
    others = [cell.strip() for cell in filled if not unit_named(cell) and cell.strip() not in _DASHES]
    return len(others) < len(filled) and all(_BRACKETS.fullmatch(c) or _HINT.fullmatch(fold(c)) for c in others)


def _place(header: Header, column: Column, index: int, under: str) -> None:
    written = " ".join(header.cells[index].split())
    unit = name_and_unit(written)[1] or unit_named(under) or _described_unit(header.text_under(index))

    def complain(message: Text) -> None:
        header.problems.append(header.grid.problem(message, header.row, index, written))

    earlier = header.places.get(column.key)
    if earlier and column.kind is Kind.ANY and (unit == UNITS["utc"]) != (earlier.unit == UNITS["utc"]):
        # One time, in UTC and on the wall: the first has no repeated hour.
        pair = (earlier, Place(index, written, unit))
        header.places[f"local {column.key}"], header.places[column.key] = pair if unit == UNITS["utc"] else pair[::-1]
        return
    if earlier:
        complain(
            Text(
                "This column and column {letter} (“{other}”) both give “{name}”. Remove or rename one.",
                letter=letters(earlier.index),
                other=earlier.header,
                name=column.header,
            )
        )
        return
    header.places[column.key] = Place(index, written, unit)
    if _FIXED_OFFSET.search(fold(written)):
        complain(Text("An offset in the header is not read. Write it in each time, as in 2026-01-31 14:30+01:00."))
    if column.kind is not Kind.NUMBER:
        return
    stated = column.unit and under.strip() not in _DASHES and fold(under).strip("()[]") not in _REMARKS
    if message := unit_problem(header.places[column.key], column.unit, [column]):
        complain(message)
    elif stated and unit_named(under) != unit:
        complain(Text("The header gives two units, {one} and {other}.", one=written, other=under))
    elif stated and unit is None:
        complain(Text("The unit “{given}” cannot be turned into {wanted}.", given=under, wanted=column.unit))


def unit_problem(place: Place, unit: str, columns: Sequence[Column]) -> Text | None:
    """A unit of something else; or, in brackets, what is neither a unit, nor a remark, nor part of the name."""
    wanted = unit_named(unit)
    if wanted is None or (place.unit and fits(place.unit, wanted)):
        return None
    named = name_and_unit(place.header)[0] in _names(tuple(columns))
    notes = [note for note in _BRACKETS.findall(fold(place.header)) if not named and note not in _REMARKS]
    if given := place.unit.name if place.unit else next(iter(notes), ""):
        return Text("The unit “{given}” cannot be turned into {wanted}.", given=given, wanted=unit)
    return None
