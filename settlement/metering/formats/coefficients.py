"""REE's K coefficients: a name, an issue time, rows of `date;hour;quarter;value`, and `*`."""

from collections.abc import Iterator
from typing import Any

from market.foundation.errors import Refused
from market.foundation.tables import cells, times
from market.foundation.tables.grids import Grid, Line, is_empty
from market.foundation.tables.units import fold
from market.foundation.text import Text
from settlement.metering.formats import notes as said
from settlement.metering.formats.notes import Notes
from settlement.metering.formats.points import Points, ordinal_start, placer
from settlement.metering.series import MINUTE, Kind, Series


def first_row(top: list[Line]) -> int | None:
    """The number of the line after the issue time, if the file opens as REE's do."""
    for (_, name), (_, issued), (number, row) in zip(top[:5], top[1:], top[2:], strict=False):
        alone = sum(not is_empty(cell) for cell in name) == 1
        if alone and cells.read_text(issued[0])[:1].isdigit() and not _is_data(issued) and _is_data(row):
            return number
    return None


def _is_data(row: list[Any]) -> bool:
    try:
        times.read_date(row[0])
    except Refused:
        return False
    return len(row) >= 4 and all(cells.read_text(cell).isdigit() for cell in row[1:3]) and all(map(is_empty, row[4:]))


def read(grid: Grid, notes: Notes, first: int) -> Iterator[Series]:
    notes.format = "ree-k"
    lines = list(grid.rows())
    at = next(at for at, (number, _) in enumerate(lines) if number == first)
    name = cells.read_text(next(cell for cell in lines[at - 2][1] if not is_empty(cell)))[:60]
    # REE publishes prices and losses in this same layout.
    is_k = notes.kind is Kind.K or any(
        word.startswith("k") or word.endswith("k") for word in fold(name).replace("_", " ").split()
    )
    points = Points(Kind.K if is_k else Kind.OTHER, name)
    if cells.read_text(lines[-1][1][0]) != "*":
        raise Refused(grid.problem(Text("The file does not end in “*”, so it may have been cut short."), lines[-1][0]))
    for number, row in lines[at:-1]:
        index = 0
        try:
            if len(row) < 4 or not all(map(is_empty, row[4:])):
                raise Refused(Text("The row must have date, hour, quarter and value."))
            day, index = times.read_date(row[0]), 1
            hour, index = ordinal_start(day, cells.read_whole(row[1]), 60), 2
            if (quarter := cells.read_whole(row[2])) not in range(1, 5):
                raise Refused(Text("An hour has quarters 1 to 4: there is no {number}.", number=quarter))
            index = 3
            if is_empty(row[3]):
                notes.count(grid.problem(said.gaps(), number, index))
                continue
            value = cells.read_number(row[3], "," if "," in str(row[3]) else ".")
            points.add(number, hour + (quarter - 1) * 15 * MINUTE, 15, value)
        except Refused as refusal:
            notes.fault(grid.problem(refusal.problems[0].message, number, index))
    yield from points.series(notes, placer(grid))
