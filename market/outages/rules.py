"""When an outage may be declared or changed, and which times it covers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Protocol

from market.foundation.errors import Problem, Refused
from market.foundation.numbers import plain, quantity
from market.foundation.text import Text
from market.foundation.time.local import HOUR, add_months, at_local, floor, merged, periods
from market.foundation.time.working_days import WorkingDays

Interval = tuple[datetime, datetime]
ALWAYS = datetime(2000, 1, 1, tzinfo=UTC), datetime(2200, 1, 1, tzinfo=UTC)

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
    maximum_mw: Decimal | None = field(default=None, compare=False)  # OUT-5: the UF's; left out, the register's

    @property
    def interval(self) -> Interval:
        return self.start, self.end

    @property
    def remaining_mw(self) -> Decimal | None:
        return None if self.maximum_mw is None else quantity(max(Decimal(0), self.maximum_mw - self.mw))


class Order(Protocol):
    """An activation, as far as OUT-3 needs it."""

    @property
    def unit_id(self) -> int: ...
    @property
    def ordered_at(self) -> datetime: ...
    @property
    def start(self) -> datetime: ...
    @property
    def end(self) -> datetime: ...


def before_the_15th(month: date) -> datetime:
    """OUT-1: the instant at which plans for `month` close."""
    return at_local(add_months(month, -1).replace(day=15))


def first_month_closes(first_day: date, working: WorkingDays) -> datetime:
    """OUT-3: the 2022 note took plans for a delivery from Tuesday 1 November until Friday 28 October."""
    return at_local(working.shift(first_day, -2), 24)


def lost_of(maximum_mw: Decimal, remaining_mw: Decimal, also_given: Decimal | None = None) -> Decimal:
    """OUT-5 and P.O. 3.6 §5a. Refuses a remainder that is no outage, or that contradicts the loss also given."""
    maximum = Decimal(plain(maximum_mw))
    if not 0 <= remaining_mw < maximum or quantity(remaining_mw) != remaining_mw:
        said = Text("What remains must be from 0 to under the UF's {most} MW, with up to 3 decimals.", most=maximum)
        raise Refused(said, field="remaining_mw")
    if also_given not in (None, maximum - remaining_mw):
        said = Text("The two powers do not add up to the UF's {most} MW. Give only one of them.", most=maximum)
        raise Refused(said, field="remaining_mw")
    return quantity(maximum - remaining_mw)


def faults(terms: Terms, reasons: Sequence[str]) -> Iterator[Problem]:
    if terms.end <= terms.start:
        yield Problem(Text("The end must come after the start."), field="end")
    elif terms.end - terms.start > LONGEST:
        yield Problem(Text("An outage lasts a year at most. Check the dates."), field="end")
    if not 0 < terms.mw <= MOST_MW or quantity(terms.mw) != terms.mw:
        said = Text("Give the MW not available: above 0, at most {most}, with up to 3 decimals.", most=MOST_MW)
        yield Problem(said, field="mw")
    if terms.maximum_mw is not None and not 0 < terms.maximum_mw <= 10 * MOST_MW:
        yield Problem(Text("The UF's maximum power must be above 0, and at most {most} MW.", most=10 * MOST_MW))
    if terms.reason not in reasons:
        yield Problem(Text("The reason must be one of: {codes}.", codes=", ".join(reasons)), field="reason")
    if len(terms.comment) > LONGEST_COMMENT:
        yield Problem(Text("The description takes {most} characters at most.", most=LONGEST_COMMENT), field="comment")


def earliest_start(now: datetime) -> datetime:
    """OUT-2: a failure is declared once it has happened, but no hour that has ended is rewritten."""
    return floor(now, HOUR)


def as_planned(plan: Terms, now: datetime) -> Terms:
    """The unavailability that confirms an accepted plan whole, or what is left of one that has begun."""
    return replace(plan, start=max(plan.start, earliest_start(now)), reason=MAINTENANCE)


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


def as_known_to(
    order: Order, intervals: list[Interval], before: Callable[[datetime], list[Interval]]
) -> list[Interval]:
    """OUT-3 and DAT-1: `intervals`, but with each hour of the order out only if an outage excuses it.

    One does if it was declared before the order, and still stood when the hour began. `before` gives the
    intervals as they stood before a moment.
    """
    for hour in periods(order.start, order.end, HOUR):
        end = hour + HOUR
        moments = order.ordered_at, max(order.ordered_at, hour + timedelta.resolution)
        if not all(clipped(before(moment), hour, end) for moment in moments):
            intervals = [*clipped(intervals, ALWAYS[0], hour), *clipped(intervals, end, ALWAYS[1])]
        elif not clipped(intervals, hour, end):
            intervals = merged([*intervals, (hour, end)])
    return intervals
