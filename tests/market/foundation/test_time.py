from datetime import UTC, date, datetime

import pytest

from market.foundation.time.local import QUARTER, at_local, day_span, instants, periods
from market.foundation.time.service_calendar import ServiceCalendar, Window
from market.foundation.time.tariffs import tariff_period
from market.foundation.time.working_days import WorkingDays
from market.rule_sets import rule_set


@pytest.mark.parametrize(("day", "quarters"), [("2026-03-29", 92), ("2026-06-01", 96), ("2026-10-25", 100)])
def test_time_1_quarters_of_a_day(day, quarters):
    assert len(list(periods(*day_span(date.fromisoformat(day)), QUARTER))) == quarters


def test_time_1_a_wall_clock_time_is_missing_in_march_and_repeated_in_october():
    assert instants(datetime.fromisoformat("2026-03-29T02:30")) == []
    assert instants(datetime.fromisoformat("2026-10-25T02:30")) == [
        datetime(2026, 10, 25, 0, 30, tzinfo=UTC),
        datetime(2026, 10, 25, 1, 30, tzinfo=UTC),
    ]


def test_time_2_a_service_calendar_survives_json_and_leaves_out_excluded_days():
    calendar = ServiceCalendar(
        date(2026, 1, 1),
        date(2026, 1, 6),
        (Window((1,), (7, 24), (21, 24)),),
        holidays=frozenset({date(2026, 1, 6)}),
        excluded_days=frozenset({date(2026, 1, 1)}),
    )
    assert len(calendar.hours) == 17 + 3 + 3 + 17 + 3  # Friday to the Tuesday holiday
    assert ServiceCalendar.from_json(calendar.as_json()) == calendar


@pytest.mark.parametrize(
    ("day", "hour", "toll", "period"),
    [
        ("2026-01-07", 9, "6.1TD", 1),
        ("2026-01-07", 8, "6.1TD", 2),
        ("2026-01-07", 7, "6.1TD", 6),
        ("2026-01-06", 10, "6.1TD", 6),
        ("2026-03-02", 22, "3.0TD", 3),
        ("2026-04-03", 10, "6.1TD", 4),  # Good Friday
        ("2026-08-03", 14, "6.4TD", 4),
        ("2026-12-07", 18, "6.1TD", 1),  # the Monday after a Sunday holiday
        ("2040-07-02", 13, "6.2TD", 1),
        ("2026-01-07", 9, "2.0TD", 2),
        ("2026-01-07", 10, "2.0TD", 1),
        ("2026-01-10", 10, "2.0TD", 3),
    ],
)
def test_time_3_tariff_periods(day, hour, toll, period):
    assert tariff_period(at_local(date.fromisoformat(day), hour), toll) == period


def test_run_1_working_days_of_the_november_2026_close():
    found = [WorkingDays().nth_from(date(2026, 12, 1), count) for count in (15, 18, 20)]
    assert found == [date(2026, 12, 23), date(2026, 12, 30), date(2027, 1, 5)]


def test_time_2_madrid_city_holidays_and_the_operators_word():
    assert WorkingDays().shift(date(2026, 5, 14), 1) == date(2026, 5, 18)  # San Isidro, then a weekend
    assert WorkingDays({date(2026, 5, 15): True}).shift(date(2026, 5, 14), 1) == date(2026, 5, 15)
    assert WorkingDays({date(2026, 5, 14): False}).shift(date(2026, 5, 18), -1) == date(2026, 5, 13)


@pytest.mark.parametrize(
    ("rules", "ordered", "start", "end"),
    [
        ("srad-2026", (10, 0, 0), (10, 12, 30), 12),
        ("srad-2026", (10, 0, 10), (10, 13, 0), 12),
        ("srad-2026", (10, 0, 30), (10, 13, 0), 12),
        ("srad-2026", (10, 0, 45), (10, 14, 0), 12),
        ("srad-2026", (10, 47, 10), (11, 0, 0), 13),
        ("srad-2022", (10, 5, 20), (10, 21, 0), 13),
    ],
)
def test_act_1_and_2_start_and_end(rules, ordered, start, end):
    day = date(2026, 2, 3)
    assert rule_set(rules).activation_span(at_local(day, *ordered)) == (at_local(day, *start), at_local(day, end))
