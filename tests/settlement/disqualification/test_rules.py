from datetime import date

import pytest

from market.foundation.time.local import HOUR, at_local, days
from market.foundation.time.working_days import WorkingDays
from settlement.disqualification import rules


def march(*numbers):
    return [date(2026, 3, number) for number in numbers]


def span(evidence):
    return evidence and (evidence.first_day.day, evidence.last_day.day)


def test_reg9_links_down_more_than_five_days_running():
    assert rules.links_down(march(1, 2, 3, 4, 5, 7, 8)) is None
    assert span(rules.links_down(march(1, 3, 4, 5, 6, 7, 8))) == (3, 8)


def test_reg9_in_2022_links_down_more_than_three_working_days():
    assert rules.links_down_2022(march(5, 6, 7, 8, 9), WorkingDays()) is None  # Thursday to Monday
    assert span(rules.links_down_2022(march(5, 6, 7, 8, 9, 10), WorkingDays())) == (5, 10)


@pytest.mark.parametrize(
    ("failed", "found"),
    [(range(1, 11), None), (range(1, 12), (1, 11)), ((1, 3, 5), None), ((1, 2, 4, 6), None), ((1, 3, 5, 7), (1, 7))],
)
def test_reg9_failed_activations(failed, found):
    assert span(rules.failed_activations([(day, day.day in failed) for day in march(*range(1, 20))])) == found


def test_reg9_in_2022_more_than_three_successive_activations():
    ordered = march(2, 9, 16, 23, 30)
    assert rules.failed_activations_2022([(day, day.day != 16) for day in ordered]) is None
    assert span(rules.failed_activations_2022([(day, day.day != 2) for day in ordered])) == (9, 30)


@pytest.mark.parametrize(("elapsed", "short", "found"), [(2279, 342, False), (2279, 343, True), (683, 683, False)])
def test_reg9_more_than_half_of_a_run_of_30_percent(elapsed, short, found):
    """30 % of 2,279 hours is 683.7, so the run has 684 and half of it is 342."""
    hours = [(at_local(date(2026, 1, 1)) + HOUR * n, n >= elapsed - short) for n in range(elapsed)]
    assert bool(rules.unavailable(hours, 2279)) is found


def test_reg9_in_2022_two_whole_months_running():
    def hours(*bad_months):
        return [
            (at_local(d, 12), d.month in bad_months and d.day > 10) for d in days(date(2023, 1, 1), date(2023, 3, 31))
        ]

    first, last = date(2023, 1, 1), date(2023, 3, 31)
    assert rules.unavailable_2022(hours(1, 3), first, last) is None
    assert rules.unavailable_2022(hours(2, 3), first, date(2023, 3, 30)) is None
    assert rules.unavailable_2022(hours(2, 3), first, last).first_day == date(2023, 2, 1)


def test_a_month_from_the_31st_ends_with_the_shorter_month():
    assert rules.latest_remedy_day(date(2026, 1, 31)) == date(2026, 2, 28)
