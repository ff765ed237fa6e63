"""When an outage may be declared or changed, and which times it covers."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal

from market.foundation.errors import Problem
from market.foundation.numbers import quantity
from market.foundation.text import Text
from market.foundation.time.local import HOUR, add_months, at_local, floor, merged, periods

Interval = tuple[datetime, datetime]

PLAN_REASONS = tuple(f"Z0{number}" for number in range(1, 9))
MAINTENANCE = "B19"
UNAVAILABILITY_REASONS = ("B18", MAINTENANCE, "B20", "A95")
# Beyond these the figure is a slip of the keyboard, such as kW for MW or the wrong year.
MOST_MW = Decimal(5000)
LONGEST = timedelta(days=366)
LONGEST_COMMENT = 500


@dataclass(frozen=True)
class Terms:
    """What a plan or an unavailability states."""

    start: datetime
    end: datetime
    mw: Decimal
    reason: str
    comment: str = ""

    @property
    def interval(self) -> Interval:
        return self.start, self.end


def before_the_15th(month: date) -> datetime:
    """OUT-1: the instant at which plans for `month` close."""
    return at_local(add_months(month, -1).replace(day=15))


def faults(terms: Terms, reasons: Sequence[str]) -> Iterator[Problem]:
    if terms.end <= terms.start:
        yield Problem(Text("The end must come after the start."), field="end")
    elif terms.end - terms.start > LONGEST:
        yield Problem(Text("An outage lasts a year at most. Check the dates."), field="end")
    if not 0 < terms.mw <= MOST_MW or quantity(terms.mw) != terms.mw:
        said = Text("Give the MW not available: above 0, at most {most}, with up to 3 decimals.", most=MOST_MW)
        yield Problem(said, field="mw")
    if terms.reason not in reasons:
        yield Problem(Text("The reason must be one of: {codes}.", codes=", ".join(reasons)), field="reason")
    if len(terms.comment) > LONGEST_COMMENT:
        yield Problem(Text("The description takes {most} characters at most.", most=LONGEST_COMMENT), field="comment")


def earliest_start(now: datetime) -> datetime:
    """OUT-2: a failure is declared once it has happened, but no hour that has ended is rewritten."""
    return floor(now, HOUR)


def past_faults(old: Terms | None, new: Terms, now: datetime) -> Iterator[Problem]:
    """OUT-2: what is declared or changed leaves past times as they were."""
    earliest = earliest_start(now)
    if old and old.end <= now:
        yield Problem(Text("It has ended, and past times cannot be changed (OUT-2)."))
    elif old and old.start < now:
        for name in ("start", "mw", "reason"):
            if getattr(old, name) != getattr(new, name):
                said = Text("It has begun, so only its end can move. For the rest, end it and declare another (OUT-2).")
                yield Problem(said, field=name)
        if new.end < floor(now, timedelta(minutes=1)):
            yield Problem(Text("The end cannot be in the past (OUT-2)."), field="end")
    elif new.start < earliest:
        said = Text("Past hours cannot be declared. The earliest start is {moment} (OUT-2).", moment=earliest)
        yield Problem(said, field="start")


def only_shrinks(old: Terms, new: Terms) -> bool:
    return old.start <= new.start and new.end <= old.end and new.mw <= old.mw and new.reason == old.reason


def counts_whole_until(plan_end: datetime, first_b19_sent: datetime | None) -> datetime:
    """OUT-2: an accepted plan counts whole until a B19 is declared in it; after that only its B19s count."""
    return plan_end if first_b19_sent is None else min(plan_end, first_b19_sent)


def clipped(intervals: Iterable[Interval], start: datetime, end: datetime) -> list[Interval]:
    return merged((max(a, start), min(b, end)) for a, b in intervals)


def hours_touched(intervals: Iterable[Interval]) -> set[datetime]:
    """OUT-3: any hour touched counts whole."""
    return {hour for start, end in intervals for hour in periods(start, end, HOUR)}
