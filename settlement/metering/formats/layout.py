"""What the columns of a series table mean: whose values they are, of what, and at what time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import repeat

from market.foundation.errors import Refused
from market.foundation.tables.grids import letters
from market.foundation.tables.headers import Header, Place, unit_problem
from market.foundation.tables.units import Unit, fold, unit_named
from market.foundation.text import Text
from settlement.metering.formats import clues, labels, price_columns, row_filters, series_header, wide
from settlement.metering.formats.clocks import Clock
from settlement.metering.formats.mapping import MEASURES, UnknownLayout, several_columns
from settlement.metering.formats.notes import Notes
from settlement.metering.formats.points import Points, is_cups, series_name
from settlement.metering.formats.row_filters import RowFilter
from settlement.metering.series import ENERGIES, PRICES, Kind

_BALANCE = (("energy", Kind.DEMAND), ("imbalance", Kind.IMBALANCE))


@dataclass(frozen=True)
class Value:
    """A column of values."""

    place: Place
    kind: Kind
    given: Unit | None  # the file's unit
    unit: str  # the one that it is read into
    id: str | None = None  # in a wide table; otherwise each row names its series
    valid: Place | None = None

    def points(self, id: str) -> Points:
        """An empty series of this column's kind and unit."""
        return Points(self.kind, id, self.unit if self.unit != self.kind.unit else "")


@dataclass(frozen=True)
class Layout:
    header: Header
    values: list[Value]
    clock: Clock = Clock()  # noqa: RUF009 (it is frozen)
    filters: Sequence[RowFilter] = ()
    running: bool | None = None  # whether the values are a register's; None if they must show it
    mark: str = ""  # the decimal mark, where the sender has given it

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


def understand(header: Header, notes: Notes) -> Layout:
    """Refuses, as an `UnknownLayout`, a table whose columns leave doubt about what to read."""
    if header.problems:
        raise UnknownLayout(*header.problems)
    series_header.name_grouped_columns(header)
    sample = clues.sampler(header)
    clues.claim_more(header, sample)
    marks = wide.marks(header, sample, "cups" in header.places)
    others = wide.candidates(header, sample, marks)
    filters: list[RowFilter] = []
    if values := _long(header, others, sample, filters, notes):
        columns = [wide.Candidate(value.place, value.place.header) for value in values]
        owner = clues.owner_above(header) if not Layout(header, values).names else None
        values = [
            replace(value, id=owner, valid=wide.mark_of(column, columns, marks) or _only(marks, values))
            for value, column in zip(values, columns, strict=True)
        ]
    else:
        values = _wide(header, others, marks, notes)
    header.places |= {f"valid {value.valid.index}": value.valid for value in values if value.valid}
    filters += _price_filters(header, values)
    clock = header.places.get("time") or header.places.get("hour")
    if clock and {"cups", "date"} <= header.places.keys() and ":" in str(sample(clock.index, False)):
        filters.append(row_filters.without_extra_midnights(header, clock))
    return Layout(header, values, Clock(clues.month_first(header, sample, notes)), filters)


def in_unit_said(plan: Layout, notes: Notes) -> Layout:
    """With the values in the unit that the sender says, where it measures what they do."""
    said, given = unit_named(notes.read_as), plan.values[0].given
    if said and given and said.measures == given.measures and any(value.given != said for value in plan.values):
        notes.warnings[:] = [warning for warning in notes.warnings if warning.message.template != _no_unit("").template]
        notes.warn(Text("The values were read as {unit}, as their sender said.", unit=said.name))
        plan, given = replace(plan, values=[replace(value, given=said) for value in plan.values]), said
    notes.unit_read = given.name if given else ""
    return plan


def _no_unit(taken: str) -> Text:
    return Text("The header gives no unit, so the values were read as {unit}.", unit=taken)


def of_matrix(header: Header, first: Place, notes: Notes) -> Layout:
    """Of a table with a column for each period, the first of which stands for all."""
    if header.problems:
        raise UnknownLayout(*header.problems)
    sample = clues.sampler(header)
    clues.claim_more(header, sample)
    stated = header.places.get("measure")
    units = {unit_named(str(cell)) for cell in sample(stated.index, True)} if stated else {first.unit}
    if len(units) > 1:
        raise UnknownLayout(header.grid.problem(Text("The rows have different units. Give them one."), header.row))
    header.places["value"] = replace(first, unit=units.pop())
    values = [_value(header, header.places["value"], _kind(header, "value", notes), notes)]
    return Layout(header, values, Clock(clues.month_first(header, sample, notes)), _price_filters(header, values))


def _long(
    header: Header, others: list[wide.Candidate], sample: wide.Sample, filters: list[RowFilter], notes: Notes
) -> list[Value]:
    """The columns of values of a table whose rows say whose they are, or that has only one series."""
    places = header.places
    for key in ("energy", "power", "price", "value"):
        if key in places:
            said = labels.label(places[key].header, header.text_under(places[key].index))
            places[key] = replace(places[key], unit=places[key].unit or said.unit)
            if said.foreign and said.unit:  # such as `Energy`, described as exported kWh
                del places[key]
    named = [key for key in places if key in set(series_header.NAMED)]
    general = [key for key in ("energy", "power", "price", "value") if key in places]
    if general == ["energy"] and not named and _is_beside_powers(header, others, notes):
        del places["energy"]
        return []
    by_row = places.keys() & {"cups", "uf", "unit", "brp", "minutes"} or ("id" in places and len(others) == 1)
    if by_row and not named and not general:
        places["value"], general = _by_its_unit(header, others, notes), ["value"]
    if "power" in general and (notes.kind is Kind.TELEMETRY or ("uf" in places and "minutes" not in places)):
        general = ["power"] if notes.kind in (None, Kind.TELEMETRY) else general
    if general[:1] == ["energy"] and "imbalance" in named and "demand" not in named:
        return [_value(header, places[key], kind, notes) for key, kind in _BALANCE]
    if named and not (general and places.keys() & {"cups", "uf"}):
        return [_value(header, places[key], Kind(key), notes) for key in named]
    if not general:
        return []
    filters += _by_each_rows_unit(header, general[0], sample, notes)
    return [_value(header, places[general[0]], _kind(header, general[0], notes), notes)]


def _is_beside_powers(header: Header, others: list[wide.Candidate], notes: Notes) -> bool:
    """Whether a column `Energy` only accompanies those of a wide table of telemetry."""
    powers = [one.name for one in others if one.place.unit and one.place.unit.measures == "power"]
    of_someone = [name for name in powers if not re.search(r"pot|power|demand|max|\bp\b", labels.words(name))]
    by_row = header.places.keys() & {"cups", "uf", "unit", "brp", "id", "minutes"}
    return bool(of_someone) and not by_row and notes.kind in (None, Kind.TELEMETRY)


def _by_its_unit(header: Header, others: list[wide.Candidate], notes: Notes) -> Place:
    """The one column of active power or of energy taken, whatever it is called."""
    measured = [one.place for one in others if one.place.unit and not labels.is_extreme(one.place.header)]
    wanted = MEASURES.get(notes.kind or (Kind.METER if "cups" in header.places else Kind.TELEMETRY))
    found = [place for place in measured if place.unit and place.unit.measures == wanted] or measured
    if len(found) > 1:
        raise several_columns(header, found)
    if not found:
        raise _no_values(header)
    return found[0]


def _by_each_rows_unit(header: Header, key: str, sample: wide.Sample, notes: Notes) -> list[RowFilter]:
    """A historian's rows may mix quantities, told by a column of units or by the tag, as in `UF1.kvar`."""
    tag, stated = header.places.get("id"), header.places.get("measure")
    if not tag and not stated:
        return []
    columns = [sample(place.index, True) if place else repeat("") for place in (tag, stated)]
    pairs = set(zip(*(map(str, column) for column in columns), strict=False))
    said = [row_filters.label_of(list(pair), Place(0, ""), Place(1, "")) for pair in sorted(pairs)]
    units = [one.unit for one in said if one.unit and not one.foreign]
    wanted = MEASURES.get(notes.kind or Kind.TELEMETRY) if key == "value" else key
    place = header.places[key]
    usual = place.unit or next((unit for unit in units if unit.measures == wanted), None) or next(iter(units), None)
    if not (stated or units or any(one.foreign for one in said)):
        return []
    if usual is None and not (usual := unit_named(notes.kind.unit if notes.kind else "")):
        raise _no_values(header)
    if units:
        header.places[key] = replace(place, unit=usual)
    return [row_filters.of_one_quantity(header, place, tag, stated, usual)]


def _price_filters(header: Header, values: list[Value]) -> list[RowFilter]:
    names = [value.place.header for value in values]
    return price_columns.filters(header, names, values[0].kind) if values[0].unit == "EUR/MWh" else []


def _only(marks: list[wide.Mark], values: list[Value]) -> Place | None:
    """One mark beside one column of values is that column's, unless it names another column."""
    return marks[0].place if len(marks) == len(values) == 1 and not labels.label(marks[0].subject).foreign else None


def _no_values(header: Header) -> Refused:
    message = Text("The column of values is missing. Name it after its unit: mw, kwh, mwh or EUR/MWh.")
    if foreign := [name for name in wide.free_columns(header).values() if labels.label(name).foreign]:
        message = Text(
            "No column holds active power or energy taken from the grid. These are of something else: {names}.",
            names=", ".join(foreign)[:200],
        )
    return UnknownLayout(header.grid.problem(message, header.row))


def _kind(header: Header, key: str, notes: Notes) -> Kind:
    """Of a column whose name gives no more than what it measures."""
    places, unit, told = header.places, header.places[key].unit, notes.kind
    measures = unit.measures if unit else key
    if "cups" in places and measures != "power":
        return Kind.METER
    if told and (measures in ("value", MEASURES.get(told)) or (told, measures) == (Kind.PROGRAMME, "power")):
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
    if id is None and (message := unit_problem(place, unit, series_header.COLUMNS)):
        raise UnknownLayout(header.grid.problem(message, header.row, place.index, place.header))
    if given is None and unit in ("MW", "kWh"):
        given = unit_named("MWh" if kind in ENERGIES and kind is not Kind.METER else unit)
        if given and (id is None or kind is not Kind.TELEMETRY):
            notes.warn(_no_unit(given.name), header.row)
    return Value(place, kind, given, unit, id)


def _wide(header: Header, columns: list[wide.Candidate], marks: list[wide.Mark], notes: Notes) -> list[Value]:
    """A column for each UF or supply point, perhaps with its own `UF1 quality`."""

    def kind_of(column: wide.Candidate) -> Kind:
        unit = column.place.unit
        measures = unit.measures if unit else "energy" if is_cups(column.name) else ""
        if notes.kind in PRICES and measures in ("price", "money"):
            return notes.kind or Kind.OTHER
        kind = {"power": Kind.TELEMETRY, "energy": Kind.METER, "": notes.kind or Kind.TELEMETRY}.get(measures)
        return Kind.OTHER if kind is None else Kind.PROGRAMME if notes.kind is Kind.PROGRAMME else kind

    if notes.kind not in (*PRICES, Kind.OTHER):
        unpriced = [column for column in columns if column.place.unit or not labels.says_price(column.name)]
        if columns and not unpriced:
            raise UnknownLayout(header.grid.problem(Text("Say which price this is."), header.row))
        columns = unpriced
    kinds = {kind_of(column) for column in columns}
    kind = next((one for one in (notes.kind, Kind.TELEMETRY, Kind.METER) if one and one in kinds), Kind.OTHER)
    chosen = [column for column in columns if kind_of(column) is kind]
    countries = [labels.is_spanish(column.name) for column in chosen if not column.place.unit]
    if not notes.kind and {True, False} == set(countries):
        raise UnknownLayout(header.grid.problem(Text("Say which price this is."), header.row))
    if kind in PRICES or kind is Kind.OTHER:
        chosen = price_columns.spanish(header, chosen, kind)
    elif len(chosen) > 1:
        chosen = [column for column in chosen if not labels.is_extreme(column.name)] or chosen
    if not chosen:
        raise _no_values(header)
    values: list[Value] = []
    for column in chosen:
        value = _value(header, column.place, kind, notes, series_name(column.name))
        if twin := next((other for other in values if other.id == value.id), None):
            message = Text(
                "This column and column {letter} (“{other}”) both give “{name}”. Remove or rename one.",
                letter=letters(twin.place.index),
                other=twin.place.header,
                name=value.id,
            )
            raise UnknownLayout(header.grid.problem(message, header.row, column.place.index, column.place.header))
        values.append(replace(value, valid=wide.mark_of(column, chosen, marks)))
        header.places[f"wide {column.place.index}"] = column.place
    if any(value.place.unit is None and value.kind is Kind.TELEMETRY for value in values):
        notes.warn(_no_unit("MW"), header.row)
    return values
