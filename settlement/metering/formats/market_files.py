"""The market's other published files: the final programme by quarter-hour is read, and the rest are refused by name."""

import re
from collections.abc import Iterator

from market.foundation.errors import Refused
from market.foundation.tables import cells, times
from market.foundation.tables.grids import Grid, Line, is_empty
from market.foundation.tables.units import fold
from market.foundation.text import Text
from settlement.metering.formats import fields, labels, row_filters, steps
from settlement.metering.formats.notes import Notes
from settlement.metering.formats.points import Points, ordinal_start, placer
from settlement.metering.series import Kind, Series

_OTHER_FILES = re.compile(r"marginalp[di]bc\w*|pdb[cf]\w*|pdvd\w*|phfc?\w*|pibc\w*")


def name_of(top: list[Line]) -> str:
    """Such a file's first line is its type, alone."""
    alone = (fold(str(row[0])) for _, row in top[:3] if all(map(is_empty, row[1:])))
    return next((name.upper() for name in alone if _OTHER_FILES.fullmatch(name)), "")


def refuse_i90(candidates: list[Grid], notes: Notes) -> None:
    if any(re.fullmatch(r"i90dia\d\d", fold(grid.sheet)) for grid in candidates):
        raise notes.source.refusal(
            Text(
                "This is REE's I90 workbook, which is not read: its sheets hold several programmes, and do not say "
                "whether in MW or MWh. Send the P48 or the PHFC, or a table of “unit, time, mwh”."
            )
        )


def read(grid: Grid, name: str, notes: Notes) -> Iterator[Series]:
    """PHFC rows: year, month, day, quarter-hour, round, unit and MW."""
    if name != "PHFC":
        other = Text(
            "This is OMIE's {name} file, which is neither Spain's day-ahead price nor the final programme.", name=name
        )
        raise notes.source.refusal(
            row_filters.intraday() if labels.is_intraday(name.removeprefix("MARGINAL")) else other
        )
    notes.format = "omie-phfc"
    notes.warn(Text("The PHFC was read as MW by quarter-hour. Check one value: the file does not state its unit."))
    lines = list(grid.rows())
    fields.require_last_star(grid, lines)
    found: dict[str, Points] = {}
    for number, row in (line for line in lines if cells.read_text(line[1][0])[:1].isdigit()):
        try:
            if len(row) < 7:
                raise Refused(Text("The row must have year, month, day, period, round, unit and power."))
            year, month, day, period = map(cells.read_whole, row[:4])
            when, unit = times.read_date(f"{year}-{month}-{day}"), fields.read_name(row[5])
            if when < steps.QUARTERLY_DAY_AHEAD_DAY:
                raise Refused(
                    Text("A PHFC from before October 2025 may be by hour or by quarter. Send the P48 instead.")
                )
            points = found.setdefault(unit, Points(Kind.PROGRAMME, unit, "MW"))
            mw = fields.read_ungrouped(row[6])
            points.add(number, ordinal_start(when, period, 15), 15, mw)
        except Refused as refusal:
            notes.fault(grid.problem(refusal.problems[0].message, number))
    for points in found.values():
        yield from points.series(notes, placer(grid))
