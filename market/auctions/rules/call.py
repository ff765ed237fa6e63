"""AUC-1: what a call states, and what cannot be called."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import holidays

from market.auctions.rules.offers import is_multiple
from market.foundation.errors import Problem
from market.foundation.text import Text
from market.foundation.time.local import days
from market.foundation.time.service_calendar import ServiceCalendar
from market.rule_sets import RULE_SETS, RuleSet, rule_set_of_year

MOST_DAYS = 731
MOST_MW = Decimal(100_000)
MOST_PRICE = Decimal(10**9)
MOST_BUDGET = Decimal(10**12)
USUAL_MARGIN = Decimal(5)  # per cent
LAST_DAY_ON_METERS = date(2023, 3, 31)  # annex II §12 of the 2022 decree
_YEARS = range(2000, 2100)


@dataclass(frozen=True)
class Call:
    name: str
    rules: str
    calendar: ServiceCalendar
    requirement_mw: Decimal
    activation_hours: int
    auction_day: date | None = None  # by default, the last that the rules allow
    regulator_told_on: date | None = None
    max_price: Decimal | None = None
    budget: Decimal | None = None
    margin: Decimal = USUAL_MARGIN


def faults(call: Call) -> Iterator[Problem]:
    if not 0 < len(call.name.strip()) <= 120:
        yield Problem(Text("Give a name of up to 120 characters."), field="name")
    if call.rules not in RULE_SETS:
        yield Problem(Text("Choose one of the rule sets."), field="rules")
        return
    if call.auction_day and call.auction_day.year not in _YEARS:
        yield Problem(Text("Give a year between 2000 and 2099."), field="auction_day")
    yield from term_faults(RULE_SETS[call.rules], call.requirement_mw, call.max_price, call.budget, call.margin)
    if in_calendar := list(_calendar_faults(call.calendar)):
        yield from in_calendar
    elif not call.calendar.hours:
        yield Problem(Text("These windows leave no service hour in the delivery."))
    elif not 0 <= call.activation_hours <= (hours := len(call.calendar.hours)):
        yield Problem(Text("The delivery has only {hours} service hours.", hours=hours), field="activation_hours")


def term_faults(
    rules: RuleSet,
    requirement_mw: Decimal,
    max_price: Decimal | None,
    budget: Decimal | None,
    margin: Decimal = USUAL_MARGIN,
) -> Iterator[Problem]:
    if not (0 < requirement_mw <= MOST_MW and is_multiple(requirement_mw, rules.mw_step)):
        wrong = Text("Give a multiple of {step} MW, above 0 and up to {most}.", step=rules.mw_step, most=MOST_MW)
        yield Problem(wrong, field="requirement_mw")
    for field, value, most in (("max_price", max_price, MOST_PRICE), ("budget", budget, MOST_BUDGET)):
        if value is not None and not (0 < value < most and is_multiple(value, Decimal("0.01"))):
            yield Problem(Text("Give an amount to the cent, above 0 and under {most}.", most=most), field=field)
    if not (margin.is_finite() and 0 <= margin <= 100 and is_multiple(margin, Decimal("0.01"))):
        yield Problem(Text("Give a percentage from 0 to 100, with up to two decimals."), field="margin")


def missing_limits(max_price: Decimal | None, budget: Decimal | None) -> Iterator[Text]:
    """AUC-4: every auction has both. One that lacks either can be cleared, but never without a warning."""
    if max_price is None:
        yield Text("There is no maximum price, so a block can win at any price (AUC-4).")
    if budget is None:
        yield Text("There is no budget, so the cost of the delivery has no limit (AUC-4).")


def fitting_rule_set(first_day: date) -> RuleSet:
    """The one meant for a delivery that begins on that day."""
    return RULE_SETS["srad-2022-meter"] if first_day <= LAST_DAY_ON_METERS else rule_set_of_year(first_day.year)


def rule_set_warnings(rules: RuleSet, first_day: date) -> Iterator[Text]:
    if first_day.year < rules.first_year or rules.first_year != rule_set_of_year(first_day.year).first_year:
        yield Text(
            "The rule set {rules} is not the one for a delivery in {year}.", rules=rules.name, year=first_day.year
        )


def national_holidays(first_day: date, last_day: date) -> frozenset[date]:
    """A starting point: each call publishes its own list (TIME-2)."""
    found = holidays.country_holidays("ES", years=range(first_day.year, last_day.year + 1))
    return frozenset(day for day in found if first_day <= day <= last_day)


def _calendar_faults(calendar: ServiceCalendar) -> Iterator[Problem]:
    first, last = calendar.first_day, calendar.last_day
    if first.year not in _YEARS or not 0 <= (last - first).days < MOST_DAYS:
        yield Problem(Text("A delivery ends after it begins, and lasts at most two years."), field="last_day")
        return
    for day in sorted(calendar.holidays):
        if not first <= day <= last:
            yield Problem(Text("{day} is outside the delivery.", day=day), field="holidays")
    if (
        len(calendar.excluded_days) > 2
        or sorted(calendar.excluded_days) != list(days(first, last))[: len(calendar.excluded_days)]
    ):
        yield Problem(Text("Only the first day, or the first two, can be left out."), field="excluded_days")
    for window in calendar.windows:
        spans = [span for span in (window.working, window.other) if span]
        if not (window.months and spans and set(window.months) <= set(range(1, 13))):
            yield Problem(Text("Each window needs its months and its hours."))
        for start, end in spans:
            if not 0 <= start < end <= 24:
                yield Problem(Text("{start}-{end} is not a span of hours within a day.", start=start, end=end))
