"""The cells of a series table other than its times: names, values and marks of quality."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import Any

from market.foundation.errors import Refused
from market.foundation.numbers import DecimalMark
from market.foundation.tables import cells
from market.foundation.tables.grids import Grid, Line, is_empty
from market.foundation.tables.headers import Header, Place
from market.foundation.tables.units import fold, unit_named
from market.foundation.text import Text
from settlement.metering.formats import labels, quality
from settlement.metering.formats import notes as said
from settlement.metering.formats.layout import Layout, Value
from settlement.metering.formats.notes import Notes
from settlement.metering.formats.points import LARGEST, series_name, supply
from settlement.metering.formats.wide import NO_VALUE
from settlement.metering.series import Kind

FAULTY: Any = object()
_YES = {"true", "si", "yes", "verdadero"}


def read_column(
    header: Header, place: Place, lines: Sequence[Line], read: Callable[[Any], Any], notes: Notes
) -> list[Any]:
    """Each line's value, or FAULTY where a problem was noted."""
    known: dict[object, Any] = {}
    found = []
    for number, row in lines:
        cell = row[place.index] if place.index < len(row) else ""
        memo = cell if cell.__class__ is str else (cell, cell.__class__)
        if memo not in known:
            try:
                cells.check_not_error(cell)
                known[memo] = read(cell)
            except Refused as refusal:
                notes.fault(header.grid.problem(refusal.problems[0].message, number, place.index, place.header))
                found.append(FAULTY)
                continue
        found.append(known[memo])
    return found


def needed(read: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def checked(cell: Any) -> Any:
        if is_empty(cell):
            raise Refused(Text("The cell is empty, and needs a value."))
        return read(cell)

    return checked


@lru_cache(maxsize=8192, typed=True)
def read_name(cell: Any) -> str:
    name = cells.read_text(cell)
    if not 0 < len(name) <= 60:
        raise Refused(Text("A name takes from 1 to 60 characters."))
    return series_name(name)


def read_ids(layout: Layout, lines: Sequence[Line], notes: Notes) -> list[Any]:
    """`UF1`, or `FORJR01/UF1` where the table also names the unit; empty where it names nothing."""
    parts = [
        read_column(layout.header, layout.places[key], lines, needed(supply if key == "cups" else read_name), notes)
        for key in layout.names
    ]
    if not parts:
        return [""] * len(lines)
    return [FAULTY if FAULTY in names else "/".join(names) for names in zip(*parts, strict=True)]


def read_quarter(cell: Any) -> int:
    if (quarter := cells.read_whole(cell)) not in range(1, 5):
        raise Refused(Text("An hour has quarters 1 to 4: there is no {number}.", number=quarter))
    return quarter


def read_ungrouped(cell: Any) -> Decimal:
    """A number of a file that never marks thousands, so that a comma or a point is its decimal mark."""
    return cells.read_number(cell, "," if "," in str(cell) else ".")


def require_last_star(grid: Grid, lines: Sequence[Line]) -> None:
    """REE's and OMIE's files end in a line of `*`."""
    if cells.read_text(lines[-1][1][0]) != "*":
        raise Refused(grid.problem(Text("The file does not end in “*”, so it may have been cut short."), lines[-1][0]))


def is_estimate(cell: Any) -> bool:
    word = fold(cells.read_text(cell))
    return (
        int(word) >= 7 if word.isascii() and word.isdigit() and len(word) < 4 else word.startswith("e") or word in _YES
    )


def read_value(cell: Any, value: Value, mark: DecimalMark | None) -> Decimal | None:
    if is_empty(cell) or (isinstance(cell, str) and cell.strip().lower() in NO_VALUE):
        return None
    try:
        number = cells.read_number(cell, mark, value.given, unit_named(value.unit))
    except Refused:
        if quality.is_state(cell):
            return None
        raise
    if abs(number) >= LARGEST:
        raise Refused(Text("{value} is too large.", value=number))
    return number


def count_gaps(header: Header, place: Place, lines: Sequence[Line], numbers: Sequence[Any], notes: Notes) -> None:
    empty = [line for line, number in zip(lines, numbers, strict=True) if number is None]
    worded = {number for number, row in empty if quality.is_state(row[place.index])}
    for message, rows in ((said.gaps(), {number for number, _ in empty} - worded), (said.states(), worded)):
        if rows:
            notes.count(header.grid.problem(message, min(rows), place.index, place.header), len(rows))


def mark_of(layout: Layout, value: Value, written: set[Any], notes: Notes) -> DecimalMark | None:
    if layout.mark:
        return "," if layout.mark == "," else "."
    return decimal_mark(layout.header, value, written, notes)


def decimal_mark(header: Header, value: Value, written: set[Any], notes: Notes) -> DecimalMark | None:
    """What the column proves; failing that, what the kind of file does. Otherwise `1.500` stays a doubt."""
    if shown := cells.marks_shown(written):
        return shown.pop() if len(shown) == 1 else None
    doubts = sorted(cell for cell in written if cells.is_ambiguous(cell))
    marks = {"," if "," in doubt else "." for doubt in doubts}
    if len(marks) != 1:
        return None
    if marks == {"."} and header.grid.decimal_point:
        return "."
    if marks == {","} and "cups" in header.places and not header.grid.decimal_point:
        if labels.says_running(value.place.header) is not False:
            return None  # a register may as well be in thousands
        if "date" not in header.places:
            notes.warnings.append(header.grid.problem(_as_decimals(doubts[0]), column=value.place.header))
        return ","  # distributors and Datadis write kWh so
    # A thousand MW is beyond any one unit, and a thousand is no coefficient.
    large = (
        value.given is not None and value.given.name in ("MW", "MWh") and value.kind not in (Kind.DEMAND, Kind.OTHER)
    )
    filled = [cell for cell in written if not is_empty(cell) and cell != "0"]
    throughout = len(doubts) == len(filled) and (len(doubts) > 1 or len(header.grid.top()) > header.last_row + 1)
    if (large or value.kind is Kind.K) and throughout:
        notes.warnings.append(header.grid.problem(_as_decimals(doubts[0]), column=value.place.header))
        return "," if marks == {","} else "."
    return None


def _as_decimals(doubt: str) -> Text:
    return Text("Numbers such as “{value}” were read as decimals, not as thousands.", value=doubt.strip())
