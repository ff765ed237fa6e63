"""TIME-1: instants are UTC, intervals are half-open, and days and months are those of Madrid."""

from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

MADRID = ZoneInfo("Europe/Madrid")
QUARTER = timedelta(minutes=15)
HOUR = timedelta(hours=1)
DAY = timedelta(days=1)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_local(moment: datetime) -> datetime:
    return moment.astimezone(MADRID)


def local_day(moment: datetime) -> date:
    return to_local(moment).date()


def at_local(day: date, hour: int = 0, minute: int = 0, second: int = 0) -> datetime:
    """The UTC instant of a wall-clock time; hour 24 is the next midnight."""
    midnight = datetime(day.year, day.month, day.day, tzinfo=MADRID)
    return (midnight + timedelta(hours=hour, minutes=minute, seconds=second)).astimezone(UTC)


def instants(wall: datetime) -> list[datetime]:
    """What a naive wall-clock time can mean: nothing in March's missing hour, two in October's repeat."""
    found = {wall.replace(tzinfo=MADRID, fold=fold).astimezone(UTC) for fold in (0, 1)}
    return sorted(moment for moment in found if to_local(moment).replace(tzinfo=None) == wall)


def day_span(first: date, last: date | None = None) -> tuple[datetime, datetime]:
    """From the start of `first` to the end of `last`."""
    return at_local(first), at_local(last or first, 24)


def days(first: date, last: date) -> Iterator[date]:
    """Both ends included."""
    return (first + DAY * n for n in range((last - first).days + 1))


def add_months(month: date, count: int) -> date:
    """The first day of the month `count` months on. A month is always held as its first day."""
    year, index = divmod(month.year * 12 + month.month - 1 + count, 12)
    return date(year, index + 1, 1)


def last_day(month: date) -> date:
    return add_months(month, 1) - DAY


def month_on(day: date) -> date:
    """One month later, date to date: 31 January gives the last of February."""
    end = last_day(add_months(day, 1))
    return end.replace(day=min(day.day, end.day))


def month_span(month: date) -> tuple[datetime, datetime]:
    return day_span(month.replace(day=1), last_day(month))


def months(first: date, last: date) -> Iterator[date]:
    """The months that the days from `first` to `last` touch."""
    count = (last.year - first.year) * 12 + last.month - first.month + 1
    return (add_months(first, n) for n in range(count))


def floor(moment: datetime, step: timedelta) -> datetime:
    """For steps of up to an hour, where UTC and Madrid agree."""
    return _EPOCH + (moment - _EPOCH) // step * step


def ceil(moment: datetime, step: timedelta) -> datetime:
    return _EPOCH - (_EPOCH - moment) // step * step


def periods(start: datetime, end: datetime, step: timedelta) -> Iterator[datetime]:
    """The starts of the hours or quarters that [start, end) touches."""
    moment = floor(start, step)
    while moment < end and start < end:
        yield moment
        moment += step


def merged(intervals: Iterable[tuple[datetime, datetime]]) -> list[tuple[datetime, datetime]]:
    result: list[tuple[datetime, datetime]] = []
    for start, end in sorted(pair for pair in intervals if pair[0] < pair[1]):
        if result and start <= result[-1][1]:
            result[-1] = (result[-1][0], max(end, result[-1][1]))
        else:
            result.append((start, end))
    return result


def iso(moment: datetime) -> str:
    """`2026-01-28T07:00:00Z`."""
    return moment.astimezone(UTC).isoformat().replace("+00:00", "Z")
