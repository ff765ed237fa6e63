"""The series that a settlement reads, and SET-9: what is missing is named, never taken as zero."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from enum import StrEnum

from market.foundation.errors import Problem, Refused
from market.foundation.text import Text
from settlement.srad.rules.cycles import Samples

ByQuarter = Mapping[datetime, Decimal]


@dataclass(frozen=True)
class Readings:
    telemetry: Mapping[str, Samples] = field(default_factory=dict)  # by UF
    quarter_kwh: Mapping[str, ByQuarter] = field(default_factory=dict)  # by supply point or UF
    hour_kwh: Mapping[str, Mapping[datetime, Decimal]] = field(default_factory=dict)
    programme_mwh: ByQuarter = field(default_factory=dict)  # with either sign
    scheduled: ByQuarter = field(default_factory=dict)
    direct: ByQuarter = field(default_factory=dict)
    k: ByQuarter = field(default_factory=dict)


class Lack(StrEnum):
    PROGRAMME = "programme"
    PRICES = "prices"
    METER = "meter"


class Gaps:
    """Gathers every gap, so that one refusal names them all. A problem's `field` is its `Lack`."""

    def __init__(self) -> None:
        self._found: dict[tuple[Lack, str], set[tuple[datetime, datetime]]] = defaultdict(set)

    def add(self, lack: Lack, start: datetime, length: timedelta, name: str = "") -> None:
        self._found[lack, name].add((start, start + length))

    def has(self, lack: Lack) -> bool:
        return any(found is lack for found, _ in self._found)

    def refuse_if_any(self) -> None:
        problems = [
            Problem(_describe(lack, name, start, end), field=lack)
            for (lack, name), spans in self._found.items()
            for start, end in joined(sorted(spans))
        ]
        if problems:
            raise Refused(*problems)


def joined(spans: list[tuple[datetime, datetime]]) -> Iterator[tuple[datetime, datetime]]:
    """Sorted spans, with those that meet or overlap made one."""
    if not spans:
        return
    first, last = spans[0]
    for start, end in spans[1:]:
        if start > last:
            yield first, last
            first = start
        last = max(last, end)
    yield first, last


def _describe(lack: Lack, name: str, start: datetime, end: datetime) -> Text:
    if lack is Lack.PROGRAMME:
        return Text("The programme is missing from {start} to {end} (SET-9).", start=start, end=end)
    if lack is Lack.PRICES:
        return Text("The tertiary price is missing from {start} to {end} (SET-9).", start=start, end=end)
    return Text(
        "The meter reading of {name} is missing from {start} to {end} (SET-9).", name=name, start=start, end=end
    )
