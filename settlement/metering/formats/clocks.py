"""How a table writes its times, where that is not the usual way."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone
from typing import Any

from market.foundation.errors import Refused
from market.foundation.tables import cells, times
from market.foundation.text import Text

MADRID, CANARIES = "Europe/Madrid", "Atlantic/Canary"
_OFFSET = re.compile(r"(?:UTC|GMT)?(?:([+-])(\d\d?)(?::?([0-5]\d))?)?", re.A | re.I)
_RANGE = re.compile(r"(.*\d:\d\d.*?) [-–] (.*\d:\d\d.*)")


@dataclass(frozen=True)
class Clock:
    month_first: bool = False
    zone: str = MADRID  # of the times that have no offset
    ending: bool | None = None  # whether they are the ends of intervals; None if the table must show it
    minutes: int = 0  # of every interval; 0 likewise

    def read_date(self, cell: Any) -> date:
        return times.read_date(times.day_first(cell) if self.month_first else cell)

    def read_moment(self, cell: Any, bare_dates: bool = False, edge: int = 0) -> datetime:
        """Of a cell that holds `start - end`, the `edge` asked for."""
        if isinstance(cell, str) and len(cell) > 30 and (both := _RANGE.fullmatch(cell[:100])):
            cell = re.sub(r"[()]", "", both[edge + 1])
        return times.read_moment(times.day_first(cell) if self.month_first else cell, bare_dates)

    def placed(self, moment: datetime) -> datetime:
        """With an offset, or on Madrid's clock. The Canaries change theirs at the same instant."""
        if moment.tzinfo or self.zone == MADRID:
            return moment
        return moment + timedelta(hours=1) if self.zone == CANARIES else moment.replace(tzinfo=fixed_zone(self.zone))


def is_time(cell: Any) -> bool:
    if isinstance(cell, date):
        return True
    for written in (cell, times.day_first(cell)):
        try:
            return isinstance(written, str) and len(written) > 7 and bool(Clock().read_moment(written, True))
        except Refused:
            continue
    return False


def are_ranges(written: Iterable[Any]) -> bool:
    return any(isinstance(cell, str) and len(cell) > 30 and _RANGE.fullmatch(cell[:100]) for cell in written)


def fixed_zone(name: str) -> timezone:
    found = _OFFSET.fullmatch(name.replace(" ", ""))
    if not name or not found or int(found[2] or 0) > 14:
        said = Text(
            "“{value}” is not a time zone: give Europe/Madrid, Atlantic/Canary, UTC or an offset such as +01:00.",
            value=name[:40],
        )
        raise Refused(said)
    return timezone(timedelta(hours=int(found[2] or 0), minutes=int(found[3] or 0)) * (-1 if found[1] == "-" else 1))


def read_offset(cell: Any) -> timezone:
    """`60` minutes, `1` hour or `+01:00`."""
    if ":" in (written := cells.read_text(cell)):
        return fixed_zone(written if written[0] in "+-UuGg" else f"+{written}")
    number = cells.read_whole(cell)
    minutes = number * 60 if abs(number) <= 14 else number
    if abs(minutes) > 14 * 60 or minutes % 15:
        raise Refused(Text("“{value}” is not an offset from UTC, in minutes or hours.", value=number))
    return timezone(timedelta(minutes=minutes))
