"""TIME-3: tariff periods on the peninsula (Circular 3/2020, art. 7)."""

from datetime import date, datetime

from market.foundation.time.local import to_local

TOLLS = ("2.0TD", "3.0TD", "6.1TD", "6.2TD", "6.3TD", "6.4TD")
DEFAULT_TOLL = "6.1TD"

# TIME-2: fixed dates only. Good Friday is a working day, and nothing moves to a Monday.
HOLIDAYS = frozenset({(1, 1), (1, 6), (5, 1), (8, 15), (10, 12), (11, 1), (12, 6), (12, 8), (12, 25)})

# A month's peak period; its other daytime hours are in the next one.
_PEAK_PERIOD = {1: 1, 2: 1, 7: 1, 12: 1, 3: 2, 11: 2, 6: 3, 8: 3, 9: 3, 4: 4, 5: 4, 10: 4}


def is_tariff_working_day(day: date) -> bool:
    return day.weekday() < 5 and (day.month, day.day) not in HOLIDAYS


def tariff_period(moment: datetime, toll: str = DEFAULT_TOLL) -> int:
    """The energy period, from 1, of the instant."""
    local = to_local(moment)
    hour = local.hour
    valley = hour < 8 or not is_tariff_working_day(local.date())
    if toll == "2.0TD":
        return 3 if valley else 1 if 10 <= hour < 14 or 18 <= hour < 22 else 2
    if valley:
        return 6
    return _PEAK_PERIOD[local.month] + (0 if 9 <= hour < 14 or 18 <= hour < 22 else 1)
