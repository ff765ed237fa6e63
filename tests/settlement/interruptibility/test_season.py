"""INT-2 with worked numbers.

The large award pays 90 × 120,000 / 12 = 900,000 a month and the small one 10 × 60,000 / 12 = 50,000.
An execution of one hour at 100 €/MWh pays 9,000 and 1,000. Each season has one in February and one in October.
"""

from datetime import UTC, date, datetime
from decimal import Decimal as D

import pytest
from hypothesis import given
from hypothesis import strategies as st

from market.interruptibility.rules.terms import TERMS, Delivery, month_of
from settlement.interruptibility.rules.facts import OF_LARGE, OF_SMALL, Award, Breach, Execution, Facts, Failure, Kind
from settlement.interruptibility.rules.season import settle
from settlement.runs.entries import totals

LARGE, SMALL = (Award(90, D(90), D(120_000)),), (Award(5, D(10), D(60_000)),)
BOTH = LARGE + SMALL
WHOLE = {LARGE: 10_818_000, SMALL: 602_000, BOTH: 11_420_000}
YEAR = Delivery(date(2017, 1, 1), date(2017, 12, 31))
MILD = Failure(D(110), D(110), 12, 12)  # 3.125 % × 2² × 2³ = 100 %
SLIGHT = Failure(D(110), D(110), 0, 12)  # 3.125 % × 2² = 12.5 %
GRAVE = Failure(D(210), D(110), 12, 12)  # 225 %, held to 120 %


def execution(month, failed=None, day=10):
    return Execution(datetime(2017, month, day, 12, tzinfo=UTC), D(1), D(100), failed)


def season(awards, breaches=(), failures=(), delivery=YEAR, paid=(2, 10)):
    executions = [execution(month) for month in paid] + [execution(month, how, 20) for month, how in failures]
    listed = tuple(Breach(Kind(kind), date(2017, month, 1)) for kind, month in breaches)
    return settle(Facts(TERMS["interruptibility-2016"], delivery, D(10), awards, tuple(executions), listed))


def total(outcome, month=None):
    return sum(entry.amount for entry in outcome.entries if month in (None, month_of(entry.start).month))


def twice(kind):
    return [(kind, 3), (kind, 7)]


MONTHLY = ["communications_month", "programme_availability", "programme_accuracy"]
COSTS = [
    *[(awards, [(kind, 3)], cost, []) for kind in MONTHLY for awards, cost in ((LARGE, 900_000), (SMALL, 50_000))],
    *[(BOTH, [(kind, 3)], 950_000, []) for kind in MONTHLY],
    *[(awards, [(kind, 3)], 900_000, []) for kind in OF_LARGE for awards in (LARGE, BOTH)],
    # March, July to December, and October's execution: 7 × 900,000 + 9,000.
    (LARGE, twice("availability_large"), 6_309_000, [90]),
    (BOTH, twice("availability_large"), 6_309_000 + 602_000, [90, 5]),
    (LARGE, twice("period6_large"), 6_309_000, [90]),
    (BOTH, twice("period6_large"), 6_309_000, [90]),
    (LARGE, [("availability_large", 3), ("period6_large", 7)], 1_800_000, []),
    (LARGE, [("availability_large", 3), ("availability_large", 3), ("period6_large", 3)], 900_000, []),
    *[(awards, [(kind, 12)], 602_000, [5]) for kind in OF_SMALL for awards in (SMALL, BOTH)],
    (BOTH, [("availability_large", 3), ("availability_small", 12)], 11_420_000, [90, 5]),
    (LARGE, [("communications_season", 12)], 10_800_000, []),
    (SMALL, [("communications_season", 12)], 600_000, []),
    (BOTH, [("communications_season", 12), ("communications_month", 3)], 11_400_000, []),
    (SMALL, [("communications_season", 12), ("availability_small", 12), ("period6_small", 12)], 602_000, [5]),
    (LARGE, [("relay", 4)], 12_960_000, []),
    (SMALL, [("relay", 4)], 720_000, []),
    (BOTH, [("relay", 4)], 13_680_000, []),
    (SMALL, twice("relay"), 720_000, [5]),
    (LARGE, [("information", 6)], 10_818_000, [90]),
    (SMALL, [("information", 6)], 602_000, [5]),
    (BOTH, [("information", 6), ("programme_accuracy", 2)], 11_420_000, [90, 5]),
]


@pytest.mark.parametrize(("awards", "breaches", "cost", "excluded"), COSTS)
def test_what_each_breach_costs_on_each_product(awards, breaches, cost, excluded):
    outcome = season(awards, breaches)
    assert total(outcome) == WHOLE[awards] - cost
    assert [exclusion.product for exclusion in outcome.exclusions] == excluded


@pytest.mark.parametrize(
    ("awards", "failures", "breaches", "expected"),
    [
        (LARGE, [(5, SLIGHT)], [], 10_818_000 - 1_350_000),
        (SMALL, [(5, SLIGHT)], [], 602_000 - 75_000),
        (BOTH, [(5, SLIGHT)], [], 11_420_000 - 1_425_000),
        (SMALL, [(5, MILD)], [], 2_000),
        (SMALL, [(5, GRAVE)], [], 602_000 - 720_000),
        (SMALL, [(5, Failure(D(30), D(10), 1, 12))], [], 602_000 - 720_000),  # Pa = Pmax
        (SMALL, [(5, SLIGHT)], [("programme_accuracy", 3)], 602_000 - 50_000 - 75_000),
        *[(awards, [(5, SLIGHT), (8, GRAVE)], [], 0) for awards in WHOLE],
        (SMALL, [(5, GRAVE), (8, SLIGHT)], [], -120_000),
        (SMALL, [(5, SLIGHT), (8, SLIGHT), (9, GRAVE)], [("programme_accuracy", 3), ("period6_small", 12)], 0),
        (SMALL, [(5, SLIGHT)], [("relay", 9)], 602_000 - 720_000),
        (SMALL, [(5, SLIGHT)], [("relay", 3)], 602_000 - 720_000),
        (SMALL, [(5, SLIGHT), (8, SLIGHT)], [("relay", 9)], -120_000),
        (SMALL, [(5, SLIGHT), (8, SLIGHT)], [("programme_accuracy", 3), ("relay", 9)], -120_000),
        *[(SMALL, [(5, MILD), (8, SLIGHT)], [("programme_accuracy", month)], 0) for month in (3, 11)],
        *[(SMALL, [(5, GRAVE), (8, SLIGHT)], [("programme_accuracy", month)], -120_000) for month in (3, 11)],
        (LARGE, [(2, SLIGHT), (8, SLIGHT)], [("information", 6)], 0),
    ],
)
def test_what_failed_executions_leave(awards, failures, breaches, expected):
    assert total(season(awards, breaches, failures)) == expected


def test_a_relay_failure_and_a_failed_execution_together_exclude():
    (exclusion,) = season(SMALL, [("relay", 9)], [(5, SLIGHT)]).exclusions
    assert (exclusion.month, exclusion.cause) == (date(2017, 9, 1), "relay_and_failure")


def test_each_charge_falls_in_its_own_month():
    outcome = season(BOTH, twice("availability_large"))
    # July returns the small product's first six months and February's execution.
    by_month = [950_000, 960_000, 50_000, 950_000, 950_000, 950_000, -301_000, 0, 0, 0, 0, 0]
    assert [total(outcome, month) for month in range(1, 13)] == by_month
    assert totals(outcome.entries)["OPD902"] == -301_000


def test_a_short_delivery_sums_over_its_own_months():
    half = Delivery(date(2017, 7, 1), date(2017, 12, 31))
    assert total(season(SMALL, [("relay", 8)], delivery=half, paid=[10])) == 301_000 - 360_000


def test_fixed_pay_is_rounded_for_each_award_and_month():
    # 5 × 100,001 / 12 = 41,667.0833…
    assert total(season((Award(5, D(5), D(100_001)),) * 2, paid=[])) == D("41667.08") * 24


breaches = st.lists(st.tuples(st.sampled_from(list(Kind)), st.integers(1, 12)), max_size=8)
failures = st.lists(st.tuples(st.integers(1, 12), st.sampled_from([SLIGHT, MILD, GRAVE])), max_size=3)


@given(breaches, failures)
def test_no_combination_takes_the_same_euro_back_twice(listed, failed):
    sums = totals(season(BOTH, listed, failed).entries)
    penalties = -sums.pop("OPIEO1", 0) - sums.pop("OPRL", 0)
    assert 0 <= penalties <= 13_680_000
    assert 0 <= sum(sums.values()) <= WHOLE[BOTH]


@given(breaches, failures, st.integers(1, 11))
def test_later_facts_never_change_an_earlier_month(listed, failed, month):
    known = season(BOTH, [b for b in listed if b[1] <= month], [f for f in failed if f[0] <= month])
    assert total(known, month) == total(season(BOTH, listed, failed), month)
