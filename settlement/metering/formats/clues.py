"""What the cells and the titles of a series table show, where its header does not say enough."""

import re
from functools import cache
from itertools import islice, pairwise
from typing import Any

from market.foundation.tables import limits, times
from market.foundation.tables.grids import is_empty
from market.foundation.tables.headers import Header, Place, holds_figure
from market.foundation.tables.units import fold, unit_named
from market.foundation.text import Text
from settlement.metering.formats import labels, wide
from settlement.metering.formats.clocks import is_time
from settlement.metering.formats.notes import Notes
from settlement.metering.formats.points import is_cups, supply

DEEP_SAMPLE = 5000  # rows
TIME_KEYS = ("start", "time", "end", "date", "hour")
# Columns that count only if their cells bear the name out, and of which a table may have several.
_TAG = r"tag(?: ?name| ?path)?|etiqueta|seny?al|variable|point(?: name)?|item|path|device|dispositivo|name|nombre"
_UNIT_OF_MEASURE = r"units?|unidad(?:es)?(?: de medida)?|unitats?|uom|eng(?:ineering)? ?units?|unit of measure\w*|ud"
_OFFSET = r"utc offset(?: \w+)?|offset|desfase(?: utc)?"
_DEVICE = r"device name|meter name|nombre del? (?:dispositivo|equipo|medidor)|cups|uf"


def sampler(header: Header) -> wide.Sample:
    @cache
    def rows(deep: bool) -> list[list[Any]]:
        lines = islice(header.grid.rows(), DEEP_SAMPLE if deep else limits.HEADER_ROWS + 10)
        return [row for number, row in lines if number > header.last_row and row != header.cells]

    return lambda index, deep: [row[index] if index < len(row) else "" for row in rows(deep)]


def month_first(header: Header, sample: wide.Sample, notes: Notes) -> bool:
    places = [header.places[key] for key in TIME_KEYS if key in header.places]
    dated = [place for place in places if any(times.day_first(cell) != cell for cell in sample(place.index, False))]
    clocks = [cell for place in places if place not in dated for cell in sample(place.index, False)[:1]]
    written = (f"{cell} {' '.join(map(str, clocks))}" for place in dated for cell in sample(place.index, True))
    if found := times.is_month_first(written, proofs=2):
        notes.warnings.append(header.grid.problem(times.read_month_first(), column=dated[0].header))
    elif dated and header.grid.delimiter == "," and all(map(_has_two_readings, sample(dated[0].index, True))):
        said = Text("The dates were read day first. If they are month first, write them as 2026-12-31.")
        notes.warnings.append(header.grid.problem(said, column=dated[0].header))
    return found


def _has_two_readings(cell: Any) -> bool:
    return bool(re.match(r"\s*(?:0?\d|1[0-2])/", str(cell)))


def claim_more(header: Header, sample: wide.Sample) -> None:
    """Settle the columns whose names alone do not say enough."""
    places = header.places

    def filled(index: int) -> list[Any]:
        return [cell for cell in sample(index, False) if not is_empty(cell)]

    def are_units(index: int) -> bool:
        return any(unit_named(str(cell)) or fold(str(cell)) in ("kvar", "kvarh", "kva") for cell in filled(index))

    if "ae" in places:
        places.setdefault("energy", places.pop("ae"))
    dated = places.get("date")  # `Data` is Catalan for date
    if (
        dated
        and fold(dated.header) == "data"
        and places.keys() & {"time", "start", "end"}
        and not any(map(is_time, filled(dated.index)))
    ):
        places.setdefault("value", places.pop("date"))
    if "unit" in places and are_units(places["unit"].index):
        del places["unit"]
    for index, written in wide.free_columns(header).items():
        said, worded = labels.words(written), not any(map(holds_figure, filled(index)))
        if re.fullmatch(_UNIT_OF_MEASURE, said) and are_units(index):
            places.setdefault("measure", Place(index, written))
        elif (
            re.fullmatch(_TAG, said)
            and (worded or said.startswith("tag"))
            and not places.keys() & {"cups", "uf", "unit", "brp"}
        ):
            places.setdefault("id", Place(index, written))
        elif re.fullmatch(_OFFSET, said):
            places.setdefault("offset", Place(index, written))


def owner_above(header: Header) -> str | None:
    """A meter's export may name its device above the table: beside a label, after it, or under it."""
    above = [[str(cell).strip() for cell in row] for number, row in header.grid.top() if number < header.row]
    for row, under in pairwise([*above, []]):
        for index, cell in enumerate(row):
            name, _, rest = cell.partition(":")
            if re.fullmatch(_DEVICE, labels.words(name)):
                beside = sum(map(bool, row)) <= 2 or cell.endswith(":")
                owner = rest.strip() or "".join(row[index + 1 : index + 2] if beside else under[index : index + 1])
                return (supply(owner) if is_cups(owner) else owner[:60]) or None
    return None
