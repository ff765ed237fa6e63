"""Units as headers and cells write them."""

import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache


@dataclass(frozen=True)
class Unit:
    name: str
    measures: str
    power: int  # of ten, against the first unit of what it measures


def _family(measures: str, *names: str) -> dict[str, Unit]:
    return {name.lower(): Unit(name, measures, 3 * step) for step, name in enumerate(names)}


UNITS = {
    **_family("power", "W", "kW", "MW", "GW"),
    **_family("energy", "Wh", "kWh", "MWh", "GWh"),
    **_family("voltage", "V", "kV"),
    # Capacity is paid by the MW and hour, and people write that both ways.
    **_family("price", "EUR/MWh", "EUR/kWh"),
    **_family("price", "EUR/MW", "EUR/kW"),
    "cent/kwh": Unit("cent/kWh", "price", 1),
    "eur": Unit("EUR", "money", 0),
    "utc": Unit("UTC", "time", 0),
}
_SPELLINGS = (
    (re.compile(r"(?<![a-z0-9])([km]) (wh?)(?![a-z0-9])"), r"\1\2"),
    (re.compile(r"€|(?<![a-z])euros?(?![a-z])"), "eur"),
    (re.compile(r"(?<![a-z])(?:c|ct|cts|cent|cents|centimos)[ .]?(?:eur)?\s*/\s*kwh"), "cent/kwh"),
    (
        re.compile(r"eur(?:\s*/\s*|[ _](?:(?:por|per)[ _])?)\(?([km]w)(?:[ ·*/.-]?(h)(?:ora|our)?)?(?![a-z])"),
        r"eur/\1\2",
    ),
    (re.compile(r"(?<![a-z])([kmg]w)[ ·.-]h(?![a-z])"), r"\1h"),
    (re.compile(r"(?<![a-z])gmt(?![a-z])"), "utc"),
)


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Lower case with no accents, and one spelling for each unit."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", text) if unicodedata.category(c) not in ("Mn", "Cf"))
    bare = bare.casefold().strip()
    for spelling, standard in _SPELLINGS:
        bare = spelling.sub(standard, bare)
    return bare


def unit_named(text: str) -> Unit | None:
    return UNITS.get(fold(text).strip("()[] "))


def fits(given: Unit, wanted: Unit) -> bool:
    return given.measures == wanted.measures or (given.measures, wanted.measures) == ("money", "price")


def convert(value: Decimal, given: Unit, wanted: Unit) -> Decimal:
    shift = given.power - wanted.power if given.measures == wanted.measures else 0
    return Decimal(f"{value.scaleb(shift).normalize():f}") if shift else value
