"""INT-4: what a reduction order may ask, and when it may be given for economic reasons."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from market.foundation.errors import Problem
from market.foundation.numbers import cents, quantity
from market.foundation.text import Text
from market.foundation.time.local import HOUR, floor
from market.interruptibility.rules.terms import SMALL, Terms, month_of

MINUTE, FIVE_MINUTES = timedelta(minutes=1), timedelta(minutes=5)
ASK_AHEAD, ANSWER_AHEAD = HOUR, timedelta(minutes=30)  # P.O. 15.2 §5.2.1, before the notice begins
ECONOMIC_MW = Decimal(200), Decimal(500)
LEAST_TERTIARY_MWH = Decimal(500)
LEAST_SAVING = Decimal("0.10")

Span = tuple[datetime, datetime]


def hours_of(spans: Iterable[Span]) -> Decimal:
    seconds = sum(int((end - start).total_seconds()) for start, end in spans)
    return quantity(Decimal(seconds) / 3600)


def hour_limits(products: Collection[int]) -> tuple[int, int]:
    """A year's and a month's. An order covers both products, so a holder of both has the lower ones."""
    return (240, 40) if SMALL in products else (360, 60)


def earliest_start(notice: timedelta, now: datetime) -> datetime:
    """The first whole minute that respects the notice."""
    minute = floor(now + notice, MINUTE)
    return minute if minute == now + notice else minute + MINUTE


def shape_problems(terms: Terms, option: str, span: Span, now: datetime, ahead: timedelta) -> Iterator[Problem]:
    """`ahead` is the time needed before the option's own notice."""
    start, end = span
    if option not in terms.notices:
        known = ", ".join(terms.notices)
        yield Problem(Text("These rules have the options {known} (INT-4).", known=known), field="option")
    elif start < (earliest := now + terms.notices[option] + ahead):
        message = Text("With option {option} the start cannot be before {time} (INT-4).", option=option, time=earliest)
        yield Problem(message, field="start")
    if not timedelta(0) < end - start <= HOUR or (end - start) % FIVE_MINUTES:
        yield Problem(Text("An execution lasts from 5 to 60 minutes, in steps of 5 (INT-4)."), field="minutes")


def limit_problem(products: Collection[int], counted: Sequence[Span], new: Span) -> Text | None:
    """Why a provider whose earlier executions are `counted` cannot take one more."""
    if any(start < new[1] and new[0] < end for start, end in counted):
        return Text("It already has an order at that time.")
    if _in_a_row(counted, new) > 2:
        return Text("It would be its third execution in a row (INT-4).")
    a_year, a_month = hour_limits(products)
    month, spans = month_of(new[0]), [*counted, new]
    if hours_of(span for span in spans if month_of(span[0]) == month) > a_month:
        return Text("It would pass its {hours} hours of the month (INT-4).", hours=a_month)
    if hours_of(span for span in spans if month_of(span[0]).year == month.year) > a_year:
        return Text("It would pass its {hours} hours of the year (INT-4).", hours=a_year)
    return None


def _in_a_row(counted: Sequence[Span], new: Span) -> int:
    """Executions less than an hour apart are in a row."""
    run: list[Span] = []
    for span in sorted([*counted, new]):
        if run and span[0] - run[-1][1] >= HOUR:
            if new in run:
                break
            run = []
        run.append(span)
    return len(run)


@dataclass(frozen=True)
class Candidate:
    unit: str
    mw: Decimal
    last_called: datetime | None


def rotation(candidates: Iterable[Candidate], mw: Decimal, most: Decimal | None = None) -> list[Candidate]:
    """Whole providers, the least recently called first, until `mw` is reached. One that would pass `most` waits."""
    never = datetime.min.replace(tzinfo=UTC)
    chosen, total = [], Decimal(0)
    for candidate in sorted(candidates, key=lambda one: (one.last_called or never, one.unit)):
        if total < mw and (most is None or total + candidate.mw <= most):
            chosen.append(candidate)
            total += candidate.mw
    return chosen


@dataclass(frozen=True)
class Forecast:
    """The operator's figures for the hour of an economic activation."""

    need_mwh: Decimal
    tertiary_mwh: Decimal
    cost_without: Decimal  # of all the upward energy, with no order
    cost_of_rest: Decimal  # of the upward energy still needed after the order
    day_ahead: Decimal | None = None


def economic_problems(terms: Terms, forecast: Forecast, mw: Decimal, pay: Decimal) -> Iterator[Problem]:
    """P.O. 15.2 §5.1. `pay` is what the providers would earn for the execution."""
    if not ECONOMIC_MW[0] <= mw <= ECONOMIC_MW[1]:
        yield Problem(Text("An economic activation takes 200 to 500 MW an hour, not {mw} (INT-4).", mw=mw), field="mw")
    if forecast.need_mwh <= terms.least_need_mwh:
        message = Text("The upward need must be above {mwh} MWh (INT-4).", mwh=terms.least_need_mwh)
        yield Problem(message, field="need_mwh")
    if forecast.tertiary_mwh <= LEAST_TERTIARY_MWH:
        yield Problem(Text("The tertiary need must be above 500 MWh (INT-4)."), field="tertiary_mwh")
    cost = forecast.cost_of_rest + pay
    if forecast.cost_without <= 0 or cost > forecast.cost_without * (1 - LEAST_SAVING):
        message = Text(
            "With the order the hour costs {cost} €, which does not save 10 % of {without} € (INT-4).",
            cost=cents(cost),
            without=cents(forecast.cost_without),
        )
        yield Problem(message, field="cost_of_rest")
