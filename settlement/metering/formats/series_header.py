"""Finding the header of a series table, by the names that its columns go by."""

from market.foundation.tables.columns import Column
from market.foundation.tables.columns import Kind as Cells
from market.foundation.tables.grids import Grid, Line, is_empty
from market.foundation.tables.headers import Header, find_header, holds_figure, take_descriptions
from settlement.metering.formats import clues, labels, quality, wide
from settlement.metering.series import Kind


def _column(key: str, es: str, en: str, aliases: str = "") -> Column:
    return Column(key, es, en, Cells.ANY, aliases=aliases.split(", ") if aliases else (), required=False)


NAMES = (
    _column("cups", "CUPS", "Supply point", "punto de suministro, codigo cups, cups22, cups20"),
    _column("uf", "Unidad física", "Physical unit", "codigo uf, uf id, id uf, nombre uf, uf name, unitat fisica"),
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
        "local time, hora local, fecha hora local, t_stamp, local time stamp, sample time, event time, mtu, "
        "data i hora, data hora, fecha y hora lectura, fecha hora lectura, reading time",
    ),
    _column("start", "Inicio", "Start", "desde, from, hora inicio, start time, interval start, fecha inicio, inici"),
    _column("end", "Fin", "End", "hasta, to, hora fin, end time, interval end, fecha fin, hour ending, fi"),
    _column("date", "Fecha", "Date", "dia, day, data, fecha lectura"),
    _column("hour", "Hora", "Hour"),
    _column(
        "quarter", "Cuarto", "Quarter", "cuarto de hora, quarter hour, qh, periodo cuartohorario, periodo qh, quart"
    ),
    _column("period", "Periodo", "Period", "periode"),
    _column("minutes", "Minutos", "Minutes", "duracion, duration, resolucion, resolution"),
    _column("season", "Estación", "Season", "inv ver, verano invierno, bandera"),
)
MARKS = (
    _column(
        "method",
        "Método obtención",
        "Method",
        "metodo, obtain method, real estimado, estimated, estimado, lectura real estimada, real estimada, "
        "tipo lectura, metode, metode d obtencio, metode obtencio, real estimat",
    ),
)
NAMED = {
    Kind.PROGRAMME: ("Programa", "Programme", "program, schedule, p48, energia programada"),
    Kind.SCHEDULED_PRICE: ("Programada", "Scheduled", "terciaria programada, precio programada, precio programado"),
    Kind.DIRECT_PRICE: ("Directa", "Direct", "terciaria directa, precio directa, precio directo"),
    Kind.DAY_AHEAD_PRICE: ("Mercado diario", "Day ahead", "precio mercado diario, pmd, day ahead price"),
    Kind.K: ("Coeficiente K", "K coefficient", ""),
    Kind.DEMAND: ("Demanda", "Demand", ""),
    Kind.IMBALANCE: ("Desvío", "Imbalance", "desvios"),
}
VALUES = (
    _column("power", "Potencia", "Power", "mw, potencia activa, active power, telemedida, telemetry, p"),
    _column(
        "energy", "Energía", "Energy", "kwh, consumo, consumption, consum, ai, ehcr, energia activa, activa entrante"
    ),
    _column("ae", "AE", "AE"),  # consumption to a distributor; beside AI, what is exported
    _column("price", "Precio", "Price", "eur/mwh, preu"),
    _column("value", "Valor", "Value", "medida, lectura, reading"),
    *(_column(kind.value, *names) for kind, names in NAMED.items()),
)
COLUMNS = (*NAMES, *WHEN, *MARKS, *VALUES)


def find(grid: Grid, top: list[Line]) -> Header | None:
    """The header of a table that has a time column and something else. A title such as `Date: …` is passed over."""
    first = None
    while header := find_header(grid, COLUMNS, top):
        take_descriptions(header, top)
        top = [line for line in top if line[0] > header.row]
        below = [row for number, row in top if number > header.last_row][:5]
        when = [header.places[key].index for key in clues.TIME_KEYS if key in header.places]
        if when and sum(not is_empty(cell) for cell in header.cells) > 1:
            first = first or header
            timed = any(index < len(row) and holds_figure(row[index]) for row in below for index in when)
            if timed and not any(map(holds_figure, header.cells[when[0] + 1 : when[0] + 2])):
                return header
    return first


def names_values(header: Header) -> bool:
    units = (labels.label(name).unit for name in wide.free_columns(header).values())
    return bool(header.places.keys() & {"energy", "ae", "value", "power"}) or any(units)


def name_grouped_columns(header: Header) -> None:
    """In a header of two rows, `UF1` may span `kW` and `Quality`. The second column is then `UF1 Quality`."""
    width = max(map(len, (header.cells, header.units, *header.descriptions)))
    tops = ["" if is_empty(cell) else str(cell).strip() for cell in header.cells] + [""] * width
    names, claimed, group = list(header.cells), {place.index for place in header.places.values()}, ""
    for index, top in enumerate(tops[:width]):
        under, continues = header.text_under(index), top in ("", group)
        group, spans = top or group, tops[index + 1] in ("", top) and header.text_under(index + 1)
        if under and group and index not in claimed and (continues or (spans and quality.subject_of(under))):
            names += [""] * (index + 1 - len(names))
            names[index] = f"{group} {under}"
    header.cells = names
