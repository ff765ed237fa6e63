"""A table read as a mapping says, and the first rows that a person needs in order to make one."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from market.foundation.tables.cells import read_text
from market.foundation.tables.grids import Grid, Line, index_of, is_empty, letters
from market.foundation.tables.headers import Header, Place, holds_figure, take_descriptions
from market.foundation.tables.units import fold, unit_named
from market.foundation.text import Text
from settlement.metering.formats import clues, labels, quality, row_filters
from settlement.metering.formats.clocks import Clock, is_time
from settlement.metering.formats.layout import Layout, Value
from settlement.metering.formats.mapping import ENDS, MONTH_FIRST, Mapping, UnknownLayout, signature
from settlement.metering.formats.notes import Notes
from settlement.metering.formats.points import series_name
from settlement.metering.series import Kind


@dataclass(frozen=True)
class Glance:
    """The top of a table."""

    header: Header
    rows: list[Line]  # those under it
    named: bool  # if not, the header is only the columns' letters

    @property
    def signature(self) -> str:
        return signature(self.header.cells) if self.named else signature(self.rows[0][1], is_header=False)

    @cached_property
    def columns(self) -> dict[str, str]:
        """Each header by its letter."""
        names = self.header.cells if self.named else [""] * len(self.header.cells)
        return {letters(index): " ".join(str("" if cell is None else cell).split()) for index, cell in enumerate(names)}

    def letter_of(self, column: str) -> str:
        """Of the column with that header, or else that letter; `$B` is always a letter. Empty if there is not one."""
        if column.startswith("$") and column[1:] in self.columns:
            return column[1:]
        found = [letter for letter, name in self.columns.items() if name and fold(name) == fold(column)]
        return found[0] if len(found) == 1 else column if not found and column in self.columns else ""


def glance(grid: Grid, header_row: int | None = None, top: list[Line] | None = None) -> Glance | None:
    """None unless it has rows of two columns or more."""
    top = grid.top() if top is None else top
    first = next((at for at, (_, row) in enumerate(top) if _holds_values(top[at:])), None)
    if top and top[0][0] == 0:  # the keys of JSON records
        header_row = 0
    elif header_row is None:
        header_row = _header_above(top, first) if first is not None else top[0][0] if top else 0
    named = next((row for number, row in top if number == header_row), None)
    if named is None:
        rows = top[first or 0 :] if not header_row else []
        width = max((len(row) for _, row in rows), default=0)
        header = Header(grid, 0, [letters(index) for index in range(width)], rows[0][0] - 1 if rows else 0)
    else:
        header = Header(grid, header_row, list(named), header_row)
        take_descriptions(header, top)
        rows = [line for line in top if line[0] > header.last_row]
        if rows:  # a column may have values and no name
            width = max(index + 1 for index, cell in enumerate(rows[0][1]) if not is_empty(cell))
            unnamed = [*named, *[""] * (width - len(named))]
            header.cells = [letters(i) if i < width and is_empty(cell) else cell for i, cell in enumerate(unnamed)]
    return Glance(header, rows, named is not None) if rows and len(header.cells) > 1 else None


def _holds_values(lines: list[Line]) -> bool:
    """The first of the lines has a time and a figure; the next, if there is one, has a time too."""
    return sum(map(holds_figure, lines[0][1])) > 1 and all(any(map(is_time, row)) for _, row in lines[:2])


def _header_above(top: list[Line], first: int) -> int:
    """Of the rows of words just above the values, the highest that names most of the columns."""
    filled, found = sum(not is_empty(cell) for cell in top[first][1]), 0
    for number, row in reversed(top[max(0, first - 3) : first]):
        count = sum(not is_empty(cell) for cell in row)
        if any(map(is_time, row)) or (found and (count < filled or any(map(holds_figure, row)))):
            break
        if count >= max(filled - 1, 2 if filled > 2 else 1) and (count > 1 or len(row) > 1):
            found = number
    return found


def layout_of(seen: Glance, mapping: Mapping, notes: Notes) -> Layout:
    header, kind = seen.header, mapping.series_kind or Kind.OTHER
    chosen = {"time": mapping.time, "date": mapping.date, "id": mapping.names, "valid": mapping.quality}
    chosen |= {f"wide {number}": column for number, column in enumerate(mapping.values)}
    header.places = {key: _place(seen, column) for key, column in chosen.items() if column}
    used = [place.index for place in header.places.values()]
    for index in (index for index in used if used.count(index) > 1):
        message = Text("The mapping uses column {letter} for two things.", letter=letters(index))
        raise UnknownLayout(header.grid.problem(message))
    sample = clues.sampler(header)
    check: Place | None = header.places.get("valid")
    if check and mapping.good:
        check = quality.Quality(check.index, check.header, good=frozenset(mapping.good))
    elif check:
        check = quality.column(check.index, check.header, "quality", sample(check.index, True), kind is Kind.METER)
    values = list(_values(seen, mapping, kind, check, notes))
    _keep_for_next_time(seen, mapping, values, notes)
    month_first = mapping.dates == MONTH_FIRST if mapping.dates else clues.month_first(header, sample, notes)
    clock = Clock(month_first, mapping.zone, mapping.times == ENDS, mapping.minutes)
    filters = [row_filters.of_owners(header, header.places["id"], mapping.owners)] if mapping.owners else []
    return Layout(header, values, clock, filters, running=mapping.running, mark=mapping.decimal)


def _values(seen: Glance, mapping: Mapping, kind: Kind, check: Place | None, notes: Notes) -> Iterator[Value]:
    given = unit_named(mapping.unit)
    unit = "MW" if kind is Kind.PROGRAMME and given and given.measures == "power" else kind.unit
    for number, whose in enumerate(mapping.values.values()):
        place = seen.header.places[f"wide {number}"]
        said = labels.label(place.header, seen.header.text_under(place.index))
        if said.unit and said.unit != given:
            notes.warn(
                Text(
                    "“{column}” was read as {unit}, as the mapping says, and not as its header says.",
                    column=place.header,
                    unit=mapping.unit,
                )
            )
        name = whose or (said.name if seen.named else "")
        yield Value(place, kind, given, unit, None if mapping.names else series_name(name), check)


def _keep_for_next_time(seen: Glance, mapping: Mapping, values: list[Value], notes: Notes) -> None:
    """Not a mapping that overrules the header's unit: the next file with that header may mean what it says."""
    if all(labels.label(value.place.header).unit in (None, value.given) for value in values):
        shown = seen.columns.values() if seen.named else map(read_text, seen.rows[0][1])
        columns = read_text("; ".join(shown))[:200]
        notes.mapped[seen.signature] = {"mapping": mapping.as_json(), "columns": columns}


def _place(seen: Glance, column: str) -> Place:
    if not (letter := seen.letter_of(column)):
        message = Text(
            "The mapping names the column “{name}”, which is not one of the table's: {columns}.",
            name=column,
            columns=", ".join(f"{letter} {name}".strip() for letter, name in seen.columns.items())[:300],
        )
        raise UnknownLayout(seen.header.grid.problem(message, seen.header.row))
    return Place(index_of(letter), seen.columns[letter])
