"""TIME-2: the hours in which a delivery asks for the service."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Any

from market.foundation.time.local import HOUR, day_span, floor, periods, to_local


@dataclass(frozen=True)
class Window:
    """Wall-clock hours [from, to) on working days and on other days, in some months."""

    months: tuple[int, ...]
    working: tuple[int, int] | None = None
    other: tuple[int, int] | None = None


@dataclass(frozen=True)
class ServiceCalendar:
    first_day: date
    last_day: date
    windows: tuple[Window, ...]
    holidays: frozenset[date] = frozenset()
    excluded_days: frozenset[date] = frozenset()  # P.O. 7.5 §6 lets the call leave out the first days

    @property
    def span(self) -> tuple[datetime, datetime]:
        return day_span(self.first_day, self.last_day)

    @cached_property
    def hours(self) -> tuple[datetime, ...]:
        """The UTC start of every service hour. October's repeated hour counts twice."""
        return tuple(hour for hour in periods(*self.span, HOUR) if self.covers(hour))

    def hours_between(self, start: datetime, end: datetime) -> list[datetime]:
        """The service hours that [start, end) touches."""
        return list(self.hours[bisect_left(self.hours, floor(start, HOUR)) : bisect_left(self.hours, end)])

    def covers(self, moment: datetime) -> bool:
        local = to_local(moment)
        day = local.date()
        if not self.first_day <= day <= self.last_day or day in self.excluded_days:
            return False
        working = day.weekday() < 5 and day not in self.holidays
        spans = (w.working if working else w.other for w in self.windows if day.month in w.months)
        return any(span is not None and span[0] <= local.hour < span[1] for span in spans)

    def as_json(self) -> dict[str, Any]:
        """The `delivery` object of a settlement case."""
        return {
            "from": self.first_day.isoformat(),
            "to": self.last_day.isoformat(),
            "holidays": sorted(day.isoformat() for day in self.holidays),
            "excluded_days": sorted(day.isoformat() for day in self.excluded_days),
            "windows": [{key: list(value) for key, value in vars(window).items() if value} for window in self.windows],
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "ServiceCalendar":
        """The inverse of `as_json`, for data that has already been checked."""

        def span(hours: list[int] | None) -> tuple[int, int] | None:
            return (hours[0], hours[1]) if hours else None

        return cls(
            first_day=date.fromisoformat(data["from"]),
            last_day=date.fromisoformat(data["to"]),
            windows=tuple(
                Window(tuple(w["months"]), span(w.get("working")), span(w.get("other"))) for w in data["windows"]
            ),
            holidays=frozenset(map(date.fromisoformat, data.get("holidays", ()))),
            excluded_days=frozenset(map(date.fromisoformat, data.get("excluded_days", ()))),
        )
