"""What a person says of a layout that is not recognised: which column is what, and how to read it."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from market.foundation.errors import Problem, Refused
from market.foundation.json_input import Node
from market.foundation.tables.headers import Header, Place
from market.foundation.tables.units import unit_named
from market.foundation.text import Text
from settlement.metering.formats import clocks, labels
from settlement.metering.series import ENERGIES, LENGTHS, PRICES, Kind

UNITS = ("W", "kW", "MW", "Wh", "kWh", "MWh", "EUR/MWh", "EUR/kWh", "cent/kWh")
KINDS = tuple(kind.value for kind in Kind if kind is not Kind.OTHER)
STARTS, ENDS = "start", "end"
DAY_FIRST, MONTH_FIRST = "day_first", "month_first"
MOST_COLUMNS = 1000
MEASURES = {Kind.TELEMETRY: "power", **dict.fromkeys(ENERGIES, "energy"), **dict.fromkeys(PRICES, "price")}


class UnknownLayout(Refused):
    """The columns of a table were not understood. A mapping may still make it readable."""


def several_columns(header: Header, found: Sequence[Place]) -> UnknownLayout:
    names = ", ".join(place.header for place in found)[:200]
    message = Text("Several columns may hold the values ({names}). Keep one, or say which.", names=names)
    return UnknownLayout(header.grid.problem(message, header.row))


@dataclass(frozen=True)
class Mapping:
    """A column is named by its header or by its letter. What is left empty is told from the file."""

    time: str
    values: dict[str, str]  # by column, whose values it holds; empty for the header's own name, or with `names`
    unit: str = ""
    kind: str = ""
    date: str = ""  # where `time` holds only a clock or an ordinal hour
    names: str = ""  # the column that says whose each row is
    zone: str = clocks.MADRID
    times: str = STARTS
    minutes: int = 0
    dates: str = ""
    decimal: str = ""
    running: bool = False  # the values are a register's, whose differences are the energy
    quality: str = ""
    good: list[str] = field(default_factory=list)  # the marks in `quality` that mean a good value
    header_row: int | None = None  # 0 if there is none
    sheet: str = ""
    owners: dict[str, str] = field(default_factory=dict)  # by what `names` holds, whose it is; other rows are left out

    @property
    def series_kind(self) -> Kind | None:
        unit = unit_named(self.unit)
        usual = {"power": Kind.TELEMETRY, "energy": Kind.METER}.get(unit.measures if unit else "")
        return Kind(self.kind) if self.kind else usual

    def as_json(self) -> dict[str, Any]:
        return asdict(self)

    def faults(self) -> Iterator[Problem]:
        kind, unit = self.series_kind, unit_named(self.unit)
        wanted = {"power", "energy"} if kind is Kind.PROGRAMME else {MEASURES.get(kind or Kind.OTHER, "")}
        if not self.values:
            yield Problem(Text("Say which column holds the values."), field="values")
        if self.names and len(self.values) > 1:
            yield Problem(Text("Where a column says whose each row is, only one can hold values."), field="values")
        if unit is None and kind is not Kind.K:
            yield Problem(Text("Say which unit the values are in."), field="unit")
        elif kind is None:
            yield Problem(Text("Say which price this is."), field="kind")
        elif (unit.measures if unit else "") not in wanted:
            said = Text("The unit “{given}” cannot be turned into {wanted}.", given=self.unit, wanted=kind.unit or "K")
            yield Problem(said, field="unit")
        if self.running and kind is not Kind.METER:
            yield Problem(Text("Only a meter's energy can be a running register."), field="running")
        if self.owners and not (self.names and all(self.owners.values())):
            yield Problem(Text("Say which column holds these names, and whose each one is."), field="owners")
        if self.good and not self.quality:
            yield Problem(Text("Say which column holds the marks of quality."), field="quality")
        try:
            if self.zone not in (clocks.MADRID, clocks.CANARIES):
                clocks.fixed_zone(self.zone)
        except Refused as refusal:
            yield Problem(refusal.problems[0].message, field="zone")


def from_json(node: Node, kind: Kind | None = None) -> Mapping:
    """Refuses, by key, whatever is unknown, missing or at odds with the rest."""
    keys = [one.name for one in fields(Mapping)]
    node.refuse_misspelt(keys)
    if unknown := [key for key in node.value if key not in keys]:
        node.refuse(Text("“{value}” is not one of: {known}.", value=unknown[0][:40], known=", ".join(keys)))

    def given(key: str) -> bool:
        return node.get(key, "").value not in ("", [])

    def choice(key: str, choices: Sequence[str], usual: str = "") -> str:
        return node.get(key).choice(choices) if given(key) else usual

    texts = {key: _text(node.get(key)) for key in ("date", "names", "quality", "sheet", "zone") if given(key)}
    minutes = node.get("minutes", 0).whole(0, 60)
    if minutes and minutes not in LENGTHS:
        node.get("minutes").refuse(
            Text("An interval lasts 5, 10, 15, 30 or 60 minutes, not {minutes}.", minutes=minutes)
        )
    mapping = Mapping(
        time=_text(node.get("time")),
        values=_values(node.get("values")),
        unit=choice("unit", UNITS),
        kind=choice("kind", KINDS, kind.value if kind else ""),
        times=choice("times", (STARTS, ENDS), STARTS),
        minutes=minutes,
        dates=choice("dates", (DAY_FIRST, MONTH_FIRST)),
        decimal=choice("decimal", (",", ".")),
        running=node.get("running", False).flag(),
        good=[_text(Node(str(item.value), item.file, item.path)) for item in node.get("good", []).items()[:50]],
        header_row=node.get("header_row").whole(0, 1000) if node.has("header_row") else None,
        owners=_values(node.get("owners", {})),
        **texts,
    )
    for fault in mapping.faults():
        node.get(fault.field, "").refuse(fault.message)
    return mapping


def _text(node: Node) -> str:
    return node.text().replace("\0", "").encode(errors="replace").decode()[:200]


def _values(node: Node) -> dict[str, str]:
    """One column, a list of them, or each with whose it is."""
    if isinstance(node.value, dict):
        named = list(node.value.items())[:MOST_COLUMNS]
        return {_text(Node(key, node.file, node.path)): _text(node.get(key)) if name else "" for key, name in named}
    return dict.fromkeys(map(_text, node.items()[:MOST_COLUMNS] if isinstance(node.value, list) else [node]), "")


def signature(row: Sequence[Any], is_header: bool = True) -> str:
    """The same for every file of one layout: from its header's words, or from the shape of a row of values."""
    texts = [labels.words(str(cell)) if is_header else _shape(cell) for cell in row]
    return hashlib.sha256(f"{is_header}|{'|'.join(texts).rstrip('|')}".encode()).hexdigest()


def _shape(cell: Any) -> str:
    text = str(cell).strip()
    if re.fullmatch(r"-?[\d.,]+", text):
        return "0"
    return re.sub(r"\d+", "0", text) if text[:1].isdigit() else "a" * bool(text)
