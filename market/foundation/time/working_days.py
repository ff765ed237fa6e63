"""TIME-2: the working days by which deadlines are counted."""

from calendar import SUNDAY
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cache

import holidays

from market.foundation.time.local import DAY, days


@cache
def proposed_days_off(year: int) -> dict[date, str]:
    """Holidays of the region and the city of Madrid, and 24 and 31 December.

    The library knows the region's years once they are decreed; the operator corrects the rest. A city holiday that
    falls on a Sunday is proposed for the Monday too, but only the city's decree says whether it moves.
    """
    region = holidays.country_holidays("ES", subdiv="MD", years=year, language="es")
    city = {date(year, 5, 15): "San Isidro", date(year, 11, 9): "Nuestra Señora de la Almudena"}
    return {
        **city,
        **{day + DAY: f"{name} (traslado)" for day, name in city.items() if day.weekday() == SUNDAY},
        date(year, 12, 24): "Nochebuena",
        date(year, 12, 31): "Nochevieja",
        **region,
    }


@dataclass(frozen=True)
class WorkingDays:
    overrides: Mapping[date, bool] = field(default_factory=dict)  # the operator's word: is it worked?

    def is_working(self, day: date) -> bool:
        if day in self.overrides:
            return self.overrides[day]
        return day.weekday() < 5 and day not in proposed_days_off(day.year)

    def days_off(self, year: int) -> list[date]:
        """The year's Mondays to Fridays that are not worked."""
        return [
            day for day in days(date(year, 1, 1), date(year, 12, 31)) if day.weekday() < 5 and not self.is_working(day)
        ]

    def shift(self, day: date, count: int) -> date:
        """The `count`th working day after `day`, or before it if negative."""
        step = DAY if count > 0 else -DAY
        for _ in range(abs(count)):
            day += step
            while not self.is_working(day):
                day += step
        return day

    def nth_from(self, first: date, count: int) -> date:
        """The `count`th working day, `first` included."""
        return self.shift(first - DAY, count)
