"""INT-3, and the verification of one execution."""

from datetime import date
from decimal import Decimal as D
from fractions import Fraction

import pytest

from market.foundation.time.local import HOUR, at_local
from settlement.interruptibility.rules import execution, indices
from settlement.interruptibility.rules.execution import Period
from settlement.interruptibility.rules.facts import Failure, Kind
from settlement.interruptibility.rules.indices import Hour

START = at_local(date(2017, 4, 3))  # a Monday: period 6 until 08:00, and then period 5


def hours(count, mw=1, programme=1, period=6, communicated=True, exempt=False):
    wh = [None if value is None else value * 10**6 for value in (mw, programme)]
    return [Hour(START, period, *wh, communicated, exempt)] * count


@pytest.mark.parametrize(("good", "met"), [(91, True), (90, False)])
def test_the_large_product_needs_more_than_its_award_in_91_percent_of_the_hours(good, met):
    month = hours(good, 101) + hours(100 - good, 100) + hours(50, 0, exempt=True)
    index = indices.availability_large(month, D(10), D(90))
    assert (index.value, index.met) == (good, met)


def test_the_small_product_is_counted_above_the_large():
    season = hours(1, 100) + hours(1, 120) + hours(9, 0, exempt=True)
    assert indices.availability_small(season, D(10), D(10), D(90)).met
    assert not indices.availability_small(season, D("10.001"), D(10), D(90)).met


def test_period_6_is_a_share_of_energy():
    assert indices.period6(Kind.PERIOD6_LARGE, hours(1, 30) + hours(3, 10, period=1), Fraction(1, 2)).value == 50


@pytest.mark.parametrize(("kind", "least"), [(Kind.COMMUNICATIONS_MONTH, 91), (Kind.COMMUNICATIONS_SEASON, 96)])
def test_communications_must_be_above_their_threshold(kind, least):
    results = [indices.communications(kind, hours(n) + hours(100 - n, communicated=False)) for n in (least, least - 1)]
    assert [index.met for index in results] == [True, False]


def test_programmes():
    assert indices.programme_availability(hours(95) + hours(5, programme=None)).met
    assert not indices.programme_availability(hours(94) + hours(6, programme=None)).met
    # Errors of 0.2, 0.3, 0 and 1 average 0.375.
    month = hours(1, 12, 10) + hours(1, 7, 10) + hours(1, 0, 0) + hours(1, 5, 0) + hours(1, 5, None)
    index = indices.programme_accuracy(month)
    assert (index.value, index.met) == (Fraction(125, 2), False)


def test_pa_of_each_product():
    day = [Hour(START + n * HOUR, 6 if n < 8 else 5, n * 10**6, None, True, False) for n in range(24)]
    sent, start = START + 20.5 * HOUR, START + 21 * HOUR
    assert execution.power_before(day, sent, start, None) == D("16.5")  # hours 14 to 19
    assert execution.power_before(day, sent, start, START) == D("13.5")  # hours 8 to 19


def test_a_period_fails_above_pmax_without_a_record_or_with_generation_short():
    def failure(*periods):
        return execution.failure([Period(START, *figures) for figures in periods], D(10), D(50))

    assert failure((D(10),), (D(0), D(19), D(20))) is None
    assert failure((D("10.001"),), (D(3),)) == Failure(D("10.001"), D(50), 1, 2)
    assert failure((None,), (D(3),)) == Failure(D(50), D(50), 1, 2)
    assert failure((D(3), D("18.999"), D(20)), (D(4), None, D(20))) == Failure(D(4), D(50), 2, 2)
