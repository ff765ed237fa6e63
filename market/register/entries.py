"""An installation as it is declared, and the terms that it is checked against. No Django here."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from market.foundation import identifiers
from market.foundation.numbers import floor_to
from market.foundation.text import Text
from market.foundation.time.service_calendar import ServiceCalendar
from market.foundation.time.tariffs import tariff_period
from market.rule_sets import DEFAULT_RULE_SET

ALL_PERIODS = (1, 2, 3, 4, 5, 6)
POWER_FIELDS = tuple(f"p{period}" for period in ALL_PERIODS)
NUMBER_FIELDS = ("kv", *POWER_FIELDS, "minimum_mw")
# The order in which version 0.1 stored an entry's values, without their names. It never changes.
UNNAMED_FIELDS = (
    *("physical_unit", "name", "cups", "address", "substation", "kv", "distributor", "toll"),
    *POWER_FIELDS,
    *("minimum_mw", "generation", "storage"),
)
OWN_UF_ABOVE_KW = 1000  # REG-3
_NEXT_CUPS = re.compile(r"(?<=.)(?=ES\d{16})")


class Entry(NamedTuple):
    """REG-1. A tuple, because a register builds and compares tens of thousands of them."""

    physical_unit: str = ""
    name: str = ""
    cups: str = ""  # once checked, the 20-character codes with a space between them
    address: str = ""
    substation: str = ""
    kv: Decimal | None = None
    distributor: str = ""
    toll: str = ""
    p1: Decimal | None = None  # contracted power, in kW
    p2: Decimal | None = None
    p3: Decimal | None = None
    p4: Decimal | None = None
    p5: Decimal | None = None
    p6: Decimal | None = None
    minimum_mw: Decimal | None = None
    generation: str = ""
    storage: str = ""

    @property
    def supplies(self) -> list[str]:
        return self.cups.split()

    @property
    def contracted_kw(self) -> tuple[Decimal | None, ...]:
        return self.p1, self.p2, self.p3, self.p4, self.p5, self.p6

    @property
    def highest_kw(self) -> Decimal:
        return max(filter(None, self.contracted_kw), default=Decimal(0))

    @property
    def is_large(self) -> bool:
        return self.highest_kw > OWN_UF_ABOVE_KW

    def with_values(self, values: Mapping[str, Any]) -> "Entry":
        return self._replace(**values)

    @classmethod
    def from_json(cls, values: Sequence[Any], fields: Sequence[str] = UNNAMED_FIELDS) -> "Entry":
        """`fields` names the values. A field that they lack takes its default, and one that is gone is dropped."""
        named = {
            name: Decimal(value) if name in NUMBER_FIELDS and value is not None else value
            for name, value in zip(fields, values, strict=True)
            if name in cls._field_defaults
        }
        return cls().with_values(named)


@dataclass(frozen=True)
class Terms:
    """The rule set, and the tariff periods that the named call's service hours touch."""

    rules: str = DEFAULT_RULE_SET
    periods: tuple[int, ...] = ALL_PERIODS
    call: str = ""

    @classmethod
    def of_call(cls, call: str, rules: str, calendar: ServiceCalendar) -> "Terms":
        return cls(rules, tuple(sorted({tariff_period(hour) for hour in calendar.hours})), call)


@dataclass(frozen=True)
class Finding:
    """A fault or a doubt about the entry at `index`, or about the whole unit if there is none."""

    message: Text
    field: str = ""
    index: int | None = None


def split_cups(typed: str) -> list[str]:
    """The codes in a cell. Spaces may stand between codes or inside one, so they are cut where each begins."""
    pieces = (identifiers.compact(piece) for piece in re.split(r"[,;/|\n]|\s[yY]\s", typed))
    return [code for piece in pieces if piece for code in _NEXT_CUPS.split(piece)]


def qualified_mw(minimums: Iterable[Decimal | None]) -> Decimal:
    """REG-4, rounded down to the kW so that it never exceeds what was declared."""
    return floor_to(sum(filter(None, minimums), Decimal(0)), Decimal("0.001"))
