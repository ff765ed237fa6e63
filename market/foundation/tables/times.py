"""Dates and times as files write them: day before month, and Madrid's time unless an offset is given."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import lru_cache
from itertools import pairwise
from typing import Any

from market.foundation.errors import Refused
from market.foundation.tables.units import fold
from market.foundation.text import Text
from market.foundation.time.local import instants

YEARS = range(1990, 2100)
_MONTHS = (
    "ene jan gen",
    "feb",
    "mar",
    "abr apr",
    "may",
    "jun",
    "jul",
    "ago aug",
    "sep set",
    "oct",
    "nov",
    "dic dec des",
)
_MONTH = {name: number for number, names in enumerate(_MONTHS, 1) for name in names.split()}
_DAYS = [
    re.compile(shape, re.A)
    for shape in (
        r"(?P<y>\d{4})(?P<s>[-/.])(?P<m>\d\d?)(?P=s)(?P<d>\d\d?)(?!\d)",
        r"(?P<d>\d\d?)(?P<s>[-/.])(?P<m>\d\d?)(?P=s)(?P<y>\d{4}|\d\d)(?!\d)",
        r"(?P<d>\d\d?)(?:[-/ ]| de )(?P<m>[a-z]{3})[a-z]*\.?(?:[-/ ]| de )(?P<y>\d{4}|\d\d)(?!\d)",
        r"(?P<m>[a-z]{3})[a-z]*\.? (?P<d>\d\d?),? (?P<y>\d{4})(?!\d)",
        r"(?P<y>(?:19|20)\d\d)(?P<m>\d\d)(?P<d>\d\d)",
    )
]
_CLOCK = re.compile(
    r"(?P<h>\d\d?)(?::(?P<m>\d\d)(?::(?P<s>\d\d)(?:[.,](?P<f>\d{1,9}))?)?|(?P<cm>\d\d)(?P<cs>\d\d)?)"
    r"(?: ?h)?(?: ?(?P<half>[ap])\.? ?m\.?)? ?(?P<zone>z|cest|cet|(?:utc)?[+-]\d\d?(?::?[0-5]\d)?|utc)?",
    re.A,
)
_ZONES = {"z": 0, "utc": 0, "cet": 60, "cest": 120}
_TWO_WAYS = re.compile(r"^\s*(\d\d?)([-/.])(\d\d?)(\2(?:\d{4}|\d\d)(?!\d))", re.A)
_AM_PM = re.compile(r"\d\W?[ap]m\b", re.I)
_EXCEL_EPOCH = datetime.combine(date(1899, 12, 30), time())
_EXCEL_DAYS = (32874, 73051)
_UNIX = re.compile(r"1[0-8]\d{8}(?:\d{3})?", re.A)  # seconds or milliseconds, until 2030; 19 and 20 begin a year
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?", re.A)


def read_date(value: object) -> date:
    moment, _ = _read(value)
    if moment.time() != time():
        raise Refused(Text("“{value}” has a time of day, where only a date is expected.", value=value))
    return moment.date()


def read_moment(value: object, bare_dates: bool = False) -> datetime:
    """Aware if the value has an offset, else the wall-clock time. `24:00` is the next day's 00:00."""
    moment, timed = _read(value)
    if not timed and not bare_dates:
        raise Refused(Text("“{value}” has no time of day.", value=value))
    return moment


def is_month_first(values: Iterable[object], proofs: int = 0) -> bool:
    """Whether a column's dates are written as in the United States: they have AM and PM, which Spanish systems write
    as `a. m.` and `p. m.`; or, if `proofs` is given, so many have no other reading. One may be a slip."""
    dates = [found for value in values if isinstance(value, str) and (found := _TWO_WAYS.match(value))]
    if any(int(found[1]) > 12 for found in dates):
        return False
    proven = 0 < proofs <= sum(int(found[3]) > 12 for found in dates)
    return proven or any(found[2] != "." and _AM_PM.search(found.string) for found in dates)


def day_first(value: Any) -> Any:
    """A date written month first, turned round."""
    return _TWO_WAYS.sub(r"\3\2\1\4", value) if isinstance(value, str) else value


def read_month_first() -> Text:
    return Text("The dates were read month first, as in 12/31/2026. If they are not, write them as 2026-12-31.")


def read_clock(value: object) -> timedelta:
    """A time of day, up to 24:00."""
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.combine(date.min, time())
    if isinstance(value, timedelta) and timedelta() <= value <= timedelta(days=1):
        return timedelta(seconds=round(value.total_seconds()))
    found = _CLOCK.fullmatch(fold(str(value)))
    if not found or found["zone"] or not found["m"] or (since := _since_midnight(found)) is None:
        raise Refused(Text("“{value}” is not a time of day such as 14:30.", value=value))
    return since


def candidates(moment: datetime) -> list[datetime]:
    """The UTC instants that it can be: two in October's repeated hour."""
    if moment.tzinfo:
        return [moment.astimezone(UTC)]
    found = instants(moment)
    if not found:
        raise Refused(Text("{time} does not exist in Spain: clocks go from 02:00 to 03:00 that night.", time=moment))
    return found


def settle_repeats(options: Sequence[Sequence[datetime]]) -> tuple[list[datetime], list[int]]:
    """One instant for each of a series' rows, by their order; and the positions that order could not prove."""
    chosen = [each[0] for each in options]
    nights = defaultdict(list)
    for position, each in enumerate(options):
        if len(each) > 1:
            nights[each[0].date()].append(position)
    if not nights:
        return chosen, []
    falling = sum((one > other) - (one < other) for one, other in pairwise(chosen)) > 0
    order = range(len(options))[:: -1 if falling else 1]
    guessed = []
    for positions in nights.values():
        positions.sort(key=order.index)
        passes = _passes([chosen[position] for position in positions])
        if not any(passes):
            guessed.append(positions[0])
            passes = [_runs_into_winter(options, positions, order.step)] * len(positions)
        for position, second in zip(positions, passes, strict=True):
            chosen[position] = options[position][second]
    return chosen, guessed


def _passes(walls: list[datetime]) -> list[bool]:
    """Whether each is in the hour's second pass: it was seen before, or comes after the clock went back."""
    counts, seen, back, passes = Counter(walls), set(), False, []
    for position, wall in enumerate(walls):
        back = back or (position > 0 and wall < walls[position - 1])
        passes.append(wall in seen if counts[wall] > 1 else back)
        seen.add(wall)
    return passes


def _runs_into_winter(options: Sequence[Sequence[datetime]], positions: list[int], step: int) -> bool:
    """A single pass is the second if the row after it is nearer than the row before it."""
    before, after = positions[0] - step, positions[-1] + step
    if not 0 <= after < len(options):
        return False
    if not 0 <= before < len(options):
        return True
    return abs(options[after][0] - options[positions[-1]][1]) < abs(options[positions[0]][0] - options[before][0])


def _read(value: object) -> tuple[datetime, bool]:
    if isinstance(value, str) and _SERIAL.fullmatch(value.strip()):
        value = float(value.replace(",", "."))
    if isinstance(value, int | float) and _EXCEL_DAYS[0] <= value < _EXCEL_DAYS[1]:
        return _EXCEL_EPOCH + timedelta(seconds=round(value * 86400)), True
    if isinstance(value, date) and value.year in YEARS:
        if not isinstance(value, datetime):
            return datetime.combine(value, time()), True  # a workbook gives midnight as a date
        if value.microsecond > 998_000:  # a spreadsheet's time is a binary fraction of a day
            return value.replace(microsecond=0) + timedelta(seconds=1), True
        return value, True
    written = f"{value:.0f}" if isinstance(value, float) and value.is_integer() else str(value).strip()
    if _UNIX.fullmatch(written):
        return datetime.fromtimestamp(int(written[:10]), UTC) + timedelta(milliseconds=int(written[10:] or 0)), True
    if found := _parse(written[:60]):
        return found
    raise Refused(Text("“{value}” is not a date: write the day first, as in 31/01/2026 14:30.", value=written[:60]))


@lru_cache(maxsize=1 << 15)
def _parse(written: str) -> tuple[datetime, bool] | None:
    text = written.lower() if written.isascii() and "M" not in written else fold(written)
    day = next(filter(None, (shape.match(text) for shape in _DAYS)), None)
    if day is None:
        return None
    year = int(day["y"]) + (2000 if len(day["y"]) == 2 else 0)
    try:
        midnight = datetime.combine(date(year, _MONTH.get(day["m"]) or int(day["m"]), int(day["d"])), time())
    except ValueError:
        return None
    rest = text[day.end() :].lstrip("t, ")
    clock = _CLOCK.fullmatch(rest)
    if year not in YEARS or (rest and not clock):
        return None
    if not clock:
        return midnight, False
    since, offset = _since_midnight(clock), _offset(clock["zone"] or "z")
    if since is None or abs(offset) > timedelta(hours=14):
        return None
    return (midnight + since).replace(tzinfo=timezone(offset) if clock["zone"] else None), True


def _since_midnight(clock: re.Match[str]) -> timedelta | None:
    hour, minute, second = int(clock["h"]), int(clock["m"] or clock["cm"]), int(clock["s"] or clock["cs"] or 0)
    if clock["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    micro = int((clock["f"] or "").ljust(6, "0")[:6])
    since = timedelta(hours=hour, minutes=minute, seconds=second, microseconds=micro)
    return since if minute < 60 and second < 60 and since <= timedelta(days=1) else None


def _offset(zone: str) -> timedelta:
    if zone in _ZONES:
        return timedelta(minutes=_ZONES[zone])
    digits = zone.removeprefix("utc")[1:].replace(":", "")
    hours, minutes = (digits, "0") if len(digits) < 3 else (digits[:-2], digits[-2:])
    return timedelta(hours=int(hours), minutes=int(minutes)) * (-1 if "-" in zone else 1)
