"""e·sios indicators, as the API's JSON or as the site's CSV export. Their times are starts."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from market.foundation.errors import Refused
from market.foundation.tables import cells, times
from market.foundation.tables.columns import Column
from market.foundation.tables.columns import Kind as Cells
from market.foundation.tables.grids import Grid, Line
from market.foundation.tables.headers import Header, Place, find_header
from market.foundation.tables.units import fold, unit_named
from market.foundation.text import Text
from market.foundation.time.local import at_local, to_local
from settlement.metering.formats import intervals, labels, row_filters, steps
from settlement.metering.formats.layout import Layout, Value
from settlement.metering.formats.notes import Notes
from settlement.metering.formats.records import grid_of
from settlement.metering.series import PRICES, Kind, Series, to_ms

PENINSULA, SPAIN = "8741", "3"
OLD_TERTIARY, TERTIARY, DAY_AHEAD, SRAD_ACTIVATION, WEIGHTED_DIRECT = "677", "2197", "600", "1930", "10400"
LAST_OLD_TERTIARY_DAY = date(2024, 12, 10)
_KINDS = {OLD_TERTIARY: Kind.SCHEDULED_PRICE, TERTIARY: Kind.SCHEDULED_PRICE, DAY_AHEAD: Kind.DAY_AHEAD_PRICE}
_MAGNITUDES = {"energia": ("MWh", "kWh"), "potencia": ("MW", "MW")}  # as e·sios gives it, and as it is read
_COLUMNS = (
    Column("id", "id", "id", Cells.ANY),
    Column("geoid", "geoid", "geo id", Cells.ANY),
    Column("value", "valor", "value", Cells.ANY),
    Column("start", "fecha y hora", "datetime", Cells.ANY),
    Column("name", "nombre", "name", Cells.ANY, required=False),
    Column("geoname", "geoname", "geo name", Cells.ANY, required=False),
)


def find(grid: Grid, top: list[Line]) -> Header | None:
    header = find_header(grid, _COLUMNS, top)
    return header if header and not header.missing(_COLUMNS) else None


def read_json(indicator: Any, notes: Notes) -> Iterator[Series]:
    values = indicator.get("values") if isinstance(indicator, dict) else None
    if not isinstance(values, list) or not all(isinstance(value, dict) for value in values):
        raise notes.source.refusal(Text("The indicator has no list of values."))
    sizes = indicator["magnitud"] if isinstance(indicator.get("magnitud"), list) else []
    about = [indicator.get("name"), *(f"<{size.get('name')}>" for size in sizes if isinstance(size, dict))]
    periods = indicator["tiempo"] if isinstance(indicator.get("tiempo"), list) else []
    about += [f"<{period.get('name')}>" for period in periods if isinstance(period, dict)]
    records = [
        {
            "id": indicator.get("id") or "indicator",
            "geoid": value.get("geo_id"),
            "geoname": value.get("geo_name"),
            "value": value.get("value"),
            "datetime": _start(value),
            "name": " ".join(map(str, about)),
        }
        for value in values
    ]
    grid = grid_of(notes.source, records)
    if header := find(grid, grid.top()):
        yield from read(header, notes)


def _start(value: dict[str, Any]) -> Any:
    """e·sios gives both passes of October's repeated hour one `datetime_utc`, so there `datetime`'s offset decides."""
    with suppress(Refused):
        local = times.read_moment(value.get("datetime"))
        if local.tzinfo and to_local(local).fold:
            return value["datetime"]
    return _utc(value["datetime_utc"]) if value.get("datetime_utc") else value.get("datetime")


def _code(cell: Any) -> str:
    """`8741`, also where a program wrote `8741.0`."""
    return re.sub(r"[.,]0+$", "", cells.read_text(cell))


def _utc(written: Any) -> str:
    text = str(written).strip()
    return text if text[-1:].upper() in ("Z", "C") or "+" in text or "-" in text[11:] else f"{text}Z"


def read(header: Header, notes: Notes) -> Iterator[Series]:
    notes.format = "esios-indicator"
    if header.problems:
        raise Refused(*header.problems)
    groups: dict[str, dict[str, list[Line]]] = defaultdict(lambda: defaultdict(list))
    id, geo = header.places["id"], header.places["geoid"]
    for line in intervals.body(Layout(header, []), header.grid.rows(), notes):
        groups[_code(line[1][id.index])][_code(line[1][geo.index]) or _zone_named(header, line)].append(line)
    for indicator, zones in groups.items():
        zone = next((zone for zone in (PENINSULA, SPAIN) if zone in zones), None)
        if zone and len(zones) > 1:
            notes.warn(
                Text("The file has several zones. Only zone {zone}, which has the peninsula, was read.", zone=zone)
            )
        elif not zone and set(zones) != {""} and notes.kind in PRICES:
            named = header.places.get("geoname", geo)
            places = {cells.read_text(lines[0][1][named.index]) or code for code, lines in zones.items()}
            raise notes.source.refusal(row_filters.abroad(", ".join(sorted(places))))
        elif not zone and set(zones) != {""}:
            notes.warn(Text("Indicator {id} has no values for the peninsula (zone 8741).", id=indicator))
        for each in [zone] if zone else zones:
            own = indicator if zone or not each else f"{indicator}/{each}"
            yield from _indicator(header, own, zones[each], notes)


def _zone_named(header: Header, line: Line) -> str:
    """For a row with no zone's number."""
    name = cells.read_text(line[1][header.places["geoname"].index]) if "geoname" in header.places else ""
    return PENINSULA if labels.is_spanish(name) else name


def _check_is_that_price(id: str, words: str, kind: Kind, notes: Notes) -> None:
    """The sender says which price an indicator is. Its own name may show that it is not."""
    tertiary, daily = re.search(r"terciaria|tertiary|mfrr|srad", words), re.search(r"\bdiario|day.?ahead|daily", words)
    other = re.search(r"bajar|downward|secundaria|secondary|afrr|desvio|imbalance|pvpc|<energia>|<potencia>", words)
    if labels.is_intraday(words):
        raise notes.source.refusal(row_filters.intraday())
    if (other and not re.search(r"subir|upward", words)) or (tertiary if kind is Kind.DAY_AHEAD_PRICE else daily):
        name = words.partition("<")[0].strip()[:120]
        raise notes.source.refusal(Text("Indicator {id} is not that price: it is “{name}”.", id=id, name=name))


def _indicator(header: Header, id: str, lines: list[Line], notes: Notes) -> Iterator[Series]:
    name = header.places.get("name")
    words = fold(str(lines[0][1][name.index])) if name else ""
    is_price = id in (*_KINDS, SRAD_ACTIVATION, WEIGHTED_DIRECT) or "precio" in words or "price" in words
    kind = _KINDS.get(id) or (notes.kind if notes.kind in PRICES and "/" not in id else None) or Kind.OTHER
    places = {key: header.places[key] for key in ("id", "start")}
    width = len(header.cells)
    if kind in PRICES and id not in _KINDS:
        _check_is_that_price(id, words, kind, notes)
    # These have values only in the quarters that were activated, so their times may not show their step.
    quarterly = id in (TERTIARY, SRAD_ACTIVATION, WEIGHTED_DIRECT)
    if quarterly and "<hora>" in words:
        said = Text("Indicator {id} is set by the quarter-hour, and this file has it by hour. Ask for quarters.", id=id)
        raise notes.source.refusal(said)
    if quarterly:
        places["minutes"], lines = (
            Place(width, ""),
            [(number, [*row[:width], *[""] * (width - len(row)), "15"]) for number, row in lines],
        )
    grid = replace(header.grid, rows=lambda: iter(lines), points=True)
    own = Header(grid, header.row, [*header.cells, "minutes"], header.last_row, places)
    given, unit = next((units for size, units in _MAGNITUDES.items() if f"<{size}>" in words), ("", ""))
    given, unit = ("", "EUR/MWh") if is_price or kind in PRICES else (given, unit)
    value = Value(header.places["value"], kind, unit_named(given), unit, id)
    _advise(id, value, notes)
    for series in intervals.read(Layout(own, [value]), notes):
        if quarterly and (day := steps.day_of_hourly_means(series)):
            raise notes.source.refusal(steps.hourly_means(day))
        if id == OLD_TERTIARY and np.any(series.times >= to_ms(at_local(LAST_OLD_TERTIARY_DAY, 24))):
            notes.warn(
                Text("Indicator 677 is the scheduled tertiary price only until 10/12/2024. After that, use 2197.")
            )
        yield series


def _advise(id: str, value: Value, notes: Notes) -> None:
    if id == WEIGHTED_DIRECT:
        notes.warn(Text("Indicator 10400 is a weighted average, not the marginal price of direct activations (SET-5)."))
    elif id == SRAD_ACTIVATION:
        notes.warn(Text("Indicator 1930 is the SRAD activation price: the higher of the two tertiary prices (SET-5)."))
    elif not value.unit:
        notes.warn(Text("The file does not give the unit of indicator {id}. Its values are as written.", id=id))
