"""Prices that are set by the quarter-hour, whose times alone must not make them last an hour."""

from collections import Counter
from datetime import date

from market.foundation.text import Text
from market.foundation.time.local import at_local, local_day
from settlement.metering.series import HOUR, TERTIARY, Kind, Series, from_ms, to_ms

QUARTERLY_TERTIARY_DAY = date(2022, 5, 24)
QUARTERLY_DAY_AHEAD_DAY = date(2025, 10, 1)
WHOLE_DAY_FROM = 12  # values in a day, all on the hour, which chance does not explain


def first_quarterly_day(kind: Kind) -> date | None:
    if kind is Kind.DAY_AHEAD_PRICE:
        return QUARTERLY_DAY_AHEAD_DAY
    return QUARTERLY_TERTIARY_DAY if kind in TERTIARY else None


def day_of_hourly_means(series: Series) -> date | None:
    """A day of quarter-hours that all start on the hour, and are many or have a mean's fractions of a cent."""
    series = series[(series.minutes == 15) & (series.times >= to_ms(at_local(QUARTERLY_TERTIARY_DAY)))]
    days = [local_day(from_ms(time)) for time in series.times.tolist()]
    counts = Counter(days)
    mixed = {day for day, time in zip(days, series.times.tolist(), strict=True) if time % HOUR}
    cent = 10 ** (series.kind.places - 2)
    averaged = (
        set() if mixed else {day for day, value in zip(days, series.values.tolist(), strict=True) if value % cent}
    )
    found = [day for day in counts if day not in mixed and counts[day] >= (2 if day in averaged else WHOLE_DAY_FROM)]
    return min(found, default=None)


def hourly_means(day: date) -> Text:
    return Text(
        "On {day} every price is on the hour, so these look like hourly means of a price that is set by the "
        "quarter-hour. Export it again without grouping by hour. In a table of your own, add a column “minutes”.",
        day=day,
    )
