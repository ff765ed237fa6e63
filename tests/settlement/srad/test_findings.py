"""The sentences' rules. October 2026 has 745 hours, and its 12th is a holiday."""

import random
from datetime import date
from decimal import Decimal

import pytest

from market.foundation.time.local import HOUR, at_local, month_span, periods, to_local
from settlement.runs.entries import Entry
from settlement.srad.rules import findings
from settlement.srad.rules.cycles import CYCLE
from settlement.srad.rules.takings import Cause, changes, takings

HOURS = list(periods(*month_span(date(2026, 10, 1)), HOUR))


def is_working(day):
    return day.weekday() < 5 and day.day != 12


def when(lost):
    return findings.when({hour: Decimal(lost(to_local(hour))) for hour in HOURS}, is_working)


def test_a_habit_is_found_with_its_share():
    found = when(lambda at: 92 if is_working(at.date()) and 9 <= at.hour < 14 else 840 * ((at.day, at.hour) == (4, 3)))
    assert (found.working, found.since, found.until, found.share) == (
        True,
        9,
        14,
        Decimal("0.92"),
    )  # 105 × 92 of 10,500


@pytest.mark.parametrize(
    ("lost", "habit"),
    [
        (lambda at: at.hour >= 22 or at.hour < 2, (None, 22, 2)),
        (lambda at: at.hour >= 21, (None, 21, 24)),
        (lambda at: not is_working(at.date()), (False, 0, 24)),
    ],
)
def test_a_habit_may_cross_midnight_or_take_whole_days(lost, habit):
    found = when(lost)
    assert (found.working, found.since, found.until) == habit


@pytest.mark.parametrize(("first", "last"), [(14, 14), (13, 15)])
def test_a_stoppage_is_told_by_its_days(first, last):
    found = when(lambda at: first <= at.day <= last)
    assert (found.first.day, found.last.day, found.share) == (first, last, 1)


def test_nothing_is_said_where_there_is_no_pattern():
    chance = random.Random(1)
    assert when(lambda at: 0) is None
    assert when(lambda at: 5) is None
    assert when(lambda at: chance.randrange(100) * (chance.random() < 0.2)) is None
    assert when(lambda at: (at.day, at.hour) in [(1, 9), (14, 11), (27, 10)]) is None  # a coincidence


@pytest.mark.parametrize(
    ("large", "small", "named"),
    [([20, 20, 20, 19], [5, 5, 1, 1], "small"), ([20, 20, 18, 18], [5, 5, 3, 3], None), ([20] * 4, [5] * 4, None)],
)
def test_the_uf_that_fell_is_named_and_not_the_largest(large, small, named):
    assert findings.who({"large": large, "small": small}, [0, 0, 1, 1]) == named


def test_no_uf_is_named_when_alone_or_with_no_sound_period():
    assert findings.who({"a": [5, 1]}, [0, 1]) is None
    assert findings.who({"a": [5, 1], "b": [5, 5]}, [1, 1]) is None
    assert findings.who({"a": [5, 1], "b": [0, 6]}, [0, 1], rising=True) == "b"


def test_a_breach_takes_a_minute_over_the_target():
    def breach(*excess):
        return findings.breach([(HOURS[0] + CYCLE * n, mw and Decimal(mw)) for n, mw in enumerate(excess)])

    assert breach(9, 9, 9, 9, 0, None, -1) is None
    assert breach(9, -1, 6, 6, 7, 8, 8, 0) == findings.Breach(HOURS[0] + CYCLE * 2, CYCLE * 5, 7)


def entry(concept, quantity, price, factor=1, sign=1):
    quantity, price, factor = map(Decimal, (quantity, price, factor))
    start = at_local(date(2026, 10, 1))
    return Entry(concept, start, quantity, price, factor, sign * quantity * price * factor, "", sign)


def test_the_change_between_two_months_is_split_by_cause_and_adds_up():
    before = takings([entry("DCBANRAD", 20, 50)] * 10 + [entry("OPBANRAD", 2, 50, sign=-1)])
    charges = [entry("OPBANRAD", 4, 60, "1.5", -1), entry("OPENERAD", 1, 100, 2, -1)]
    after = takings([*[entry("DCBANRAD", 15, 60)] * 12, *charges, entry("DCRAD", 5, 100), entry("AJUSTE", 1, 7)])
    assert (after.possible, after.lost, after.net) == (11_300, 560, 10_747)
    assert changes(before, after) == {
        Cause.HOURS: 2_000,
        Cause.AWARD: -3_000,
        Cause.PRICE: 1_800,
        Cause.SHORTFALL: -140,
        Cause.FACTOR: -120,
        Cause.ACTIVATIONS: 300,
        Cause.ADJUSTMENTS: 7,
    }
    assert changes(before, before) == {}
