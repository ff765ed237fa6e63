"""What the columns of a series table mean: whose values they are, of what, and at what time."""

import re
from dataclasses import dataclass, replace
from typing import Any

from market.foundation.errors import Refused
from market.foundation.tables.columns import Column
from market.foundation.tables.columns import Kind as Cells
from market.foundation.tables.grids import Grid, Line, is_empty
from market.foundation.tables.headers import Header, Place, find_header, name_and_unit, unit_problem
from market.foundation.tables.units import Unit, fold, unit_named
from market.foundation.text import Text
from settlement.metering.formats.notes import Notes
from settlement.metering.formats.points import is_cups, supply
from settlement.metering.series import ENERGIES, PRICES, Kind


def _column(key: str, es: str, en: str, aliases: str = "", kind: Cells = Cells.ANY) -> Column:
    return Column(key, es, en, kind, aliases=aliases.split(", ") if aliases else (), required=False)


NAMES = (
    _column("cups", "CUPS", "Supply point", "punto de suministro, codigo cups, cups22, cups20"),
    _column("uf", "Unidad física", "Physical unit", "codigo uf, uf id, id uf, nombre uf, uf name"),
    _column("unit", "Unidad", "Unit", "up, unidad de programacion, programming unit, codigo up, unit code"),
    _column("brp", "BRP", "Balance responsible party", "sujeto de liquidacion, sujeto"),
    _column("id", "Identificador", "Series", "serie"),
)
WHEN = (
    _column(
        "time",
        "Fecha y hora",
        "Time",
        "fecha hora, datetime, date and time, timestamp, instante, tiempo, marca de tiempo, marca temporal, ts, "
        "local time, hora local, fecha hora local",
    ),
    _column("start", "Inicio", "Start", "desde, from, hora inicio, start time, interval start, fecha inicio"),
    _column("end", "Fin", "End", "hasta, to, hora fin, end time, interval end, fecha fin, hour ending"),
    _column("date", "Fecha", "Date", "dia, day"),
    _column("hour", "Hora", "Hour"),
    _column("quarter", "Cuarto", "Quarter", "cuarto de hora, quarter hour, qh, periodo cuartohorario, periodo qh"),
    _column("period", "Periodo", "Period"),
    _column("minutes", "Minutos", "Minutes", "duracion, duration, resolucion, resolution"),
    _column("season", "Estación", "Season", "inv ver, verano invierno, bandera"),
)
MARKS = (
    _column("valid", "Válido", "Valid", "valida, validez, validity, is valid, ok, calidad, quality"),
    _column("method", "Método obtención", "Method", "metodo, obtain method, real estimado, estimated, estimado"),
)
_NAMED = {
    Kind.PROGRAMME: ("Programa", "Programme", "program, schedule, p48, energia programada"),
    Kind.SCHEDULED_PRICE: ("Programada", "Scheduled", "terciaria programada, precio programada, precio programado"),
    Kind.DIRECT_PRICE: ("Directa", "Direct", "terciaria directa, precio directa, precio directo"),
    Kind.DAY_AHEAD_PRICE: ("Mercado diario", "Day ahead", "precio mercado diario, pmd"),
    Kind.K: ("Coeficiente K", "K coefficient", ""),
    Kind.DEMAND: ("Demanda", "Demand", ""),
    Kind.IMBALANCE: ("Desvío", "Imbalance", "desvios"),
}
VALUES = (
    _column("power", "Potencia", "Power", "mw, potencia activa, active power, telemedida, telemetry, p"),
    _column("energy", "Energía", "Energy", "kwh, consumo, consumption, ae, ai, energia activa, activa entrante"),
    _column("price", "Precio", "Price", "eur/mwh"),
    _column("value", "Valor", "Value", "medida, lectura, reading"),
    *(_column(kind.value, *names) for kind, names in _NAMED.items()),
)
NO_VALUE = {"nan", "null", "none", "n/a", "na", "n/d", "-", "--"}
COLUMNS = (*NAMES, *WHEN, *MARKS, *VALUES)
_MEASURES = {Kind.TELEMETRY: "power", **dict.fromkeys(ENERGIES, "energy"), **dict.fromkeys(PRICES, "price")}
_VALIDITY = re.compile(r"(.+?)[ _.-]+(?:valid|valido|valida|validez)")
_NOT_A_SERIES = re.compile(r"total(es)?|suma?|notas?|notes?|comentarios?|comments?|observaciones|index|indice|n|no|")


@dataclass(frozen=True)
class Value:
    """A column of values."""

    place: Place
    kind: Kind
    given: Unit | None  # the file's unit
    unit: str  # the one that it is read into
    id: str | None = None  # in a wide table; otherwise each row names its series
    valid: Place | None = None


@dataclass(frozen=True)
class Layout:
    header: Header
    values: list[Value]

    @property
    def places(self) -> dict[str, Place]:
        return self.header.places

    @property
    def names(self) -> list[str]:
        """The keys of the columns that make a series' id."""
        if self.values[0].id is not None:
            return []
        for keys in (["cups"], ["unit", "uf"], ["uf"], ["brp"], ["unit"], ["id"]):
            if all(key in self.places for key in keys):
                meter_only = keys == ["cups"] and "uf" in self.places and self.values[0].kind is not Kind.METER
                if not meter_only:
                    return keys
        return []


def find(grid: Grid, top: list[Line]) -> Header | None:
    """The header of a table that has a time column and something else."""
    header = find_header(grid, COLUMNS, top)
    if header is None or not header.places.keys() & {"time", "start", "end", "date", "hour"}:
        return None
    return header if sum(not is_empty(cell) for cell in header.cells) > 1 else None


def understand(header: Header, notes: Notes) -> Layout:
    if header.problems:
        raise Refused(*header.problems)
    places = header.places
    named = [key for key in places if key in set(_NAMED)]
    general = [key for key in ("energy", "power", "price", "value") if key in places]
    if "power" in general and (notes.kind is Kind.TELEMETRY or ("uf" in places and "minutes" not in places)):
        general = ["power"] if notes.kind in (None, Kind.TELEMETRY) else general
    if general[:1] == ["energy"] and "imbalance" in named and "demand" not in named:
        return Layout(header, [_value(header, places[key], kind, notes) for key, kind in _BALANCE])
    if named and not (general and places.keys() & {"cups", "uf"}):
        values = [_value(header, places[key], Kind(key), notes) for key in named]
    elif general:
        values = [_value(header, places[general[0]], _kind(header, general[0], notes), notes)]
    elif places.keys() & {"cups", "uf", "unit", "brp", "minutes"}:
        raise _no_values(header)
    else:
        return Layout(header, _wide(header, notes))
    return Layout(header, [replace(value, valid=places.get("valid")) for value in values])


_BALANCE = (("energy", Kind.DEMAND), ("imbalance", Kind.IMBALANCE))


def _no_values(header: Header) -> Refused:
    message = Text("The column of values is missing. Name it after its unit: mw, kwh, mwh or EUR/MWh.")
    return Refused(header.grid.problem(message, header.row))


def _kind(header: Header, key: str, notes: Notes) -> Kind:
    """Of a column whose name gives no more than what it measures."""
    places, unit, told = header.places, header.places[key].unit, notes.kind
    measures = unit.measures if unit else key
    if "cups" in places and measures != "power":
        return Kind.METER
    if told and (measures in ("value", _MEASURES.get(told)) or (told, measures) == (Kind.PROGRAMME, "power")):
        return told
    if measures == "power":
        return Kind.PROGRAMME if "unit" in places and "uf" not in places else Kind.TELEMETRY
    if measures != "energy":
        return Kind.OTHER
    if "brp" in places:
        return Kind.DEMAND if "consum" in fold(places[key].header) else Kind.OTHER
    by_unit = "unit" in places or (unit is not None and unit.name == "MWh")
    return Kind.PROGRAMME if by_unit and "uf" not in places else Kind.METER


def _value(header: Header, place: Place, kind: Kind, notes: Notes, id: str | None = None) -> Value:
    given, unit = place.unit, kind.unit
    if kind is Kind.PROGRAMME and given and given.measures == "power":
        unit = "MW"
    elif kind is Kind.OTHER:
        measures = given.measures if given else "price" if header.places.get("price") == place else ""
        unit = {"power": "MW", "energy": "kWh", "price": "EUR/MWh"}.get(measures, "")
    if id is None and (message := unit_problem(place, unit, COLUMNS)):
        raise Refused(header.grid.problem(message, header.row, place.index, place.header))
    if given is None and unit in ("MW", "kWh"):
        given = unit_named("MWh" if kind in ENERGIES and kind is not Kind.METER else unit)
        if given and (id is None or kind is not Kind.TELEMETRY):
            notes.warn(
                Text("The header gives no unit, so the values were read as {unit}.", unit=given.name), header.row
            )
    return Value(place, kind, given, unit, id)


def _holds_words(index: int, top: list[list[Any]]) -> bool:
    """Remarks beside the series: some text, and never a number."""
    filled = [str(row[index]) for row in top if index < len(row) and not is_empty(row[index])]
    words = [cell for cell in filled if cell.strip().lower() not in NO_VALUE]
    return bool(words) and not any(re.match(r"\W*\d|#", cell) for cell in words)


def _wide(header: Header, notes: Notes) -> list[Value]:
    """A column for each UF or supply point, perhaps with its own `UF1 valid`."""
    taken = {place.index for place in header.places.values()}
    written = {i: " ".join(str(c).split()) for i, c in enumerate(header.cells) if i not in taken and not is_empty(c)}
    checks = {found[1]: Place(i, name) for i, name in written.items() if (found := _VALIDITY.fullmatch(fold(name)))}
    values, top = [], [row for number, row in header.grid.top() if number > header.last_row]
    for index, name in written.items():
        if _VALIDITY.fullmatch(fold(name)) or _NOT_A_SERIES.fullmatch(name_and_unit(name)[0]):
            continue
        if _holds_words(index, top):
            continue
        place = Place(index, name, name_and_unit(name)[1] or header.unit_under(index))
        id = re.sub(r"[ _]*[(\[]?(?<![a-z0-9])[kmg]?wh?[)\]]?$", "", name, flags=re.I)
        measures = place.unit.measures if place.unit else "energy" if is_cups(id) else ""
        kind = {"power": Kind.TELEMETRY, "energy": Kind.METER, "": notes.kind or Kind.TELEMETRY}.get(
            measures, Kind.OTHER
        )
        kind = Kind.PROGRAMME if notes.kind is Kind.PROGRAMME and kind is not Kind.OTHER else kind
        value = _value(header, place, kind, notes, supply(id) if is_cups(id) else id)
        values.append(replace(value, valid=checks.get(fold(id)) or header.places.get("valid")))
        header.places[f"wide {index}"] = place
    if not values:
        raise _no_values(header)
    if len({value.kind for value in values}) > 1:
        raise Refused(header.grid.problem(Text("The columns mix power and energy. Give each its unit."), header.row))
    if any(value.place.unit is None and value.kind is Kind.TELEMETRY for value in values):
        notes.warn(Text("The header gives no unit, so the values were read as {unit}.", unit="MW"), header.row)
    return values
