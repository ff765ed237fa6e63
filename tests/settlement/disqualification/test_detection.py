from datetime import date

import pytest

from market.foundation import jobs
from market.foundation.time import clock
from market.foundation.time.service_calendar import ServiceCalendar, Window
from settlement.disqualification import operations
from settlement.disqualification.models import Proceeding
from tests.builders import participants
from tests.builders.delivery import delivering_unit
from tests.builders.dispatch import activation, january
from tests.builders.srad import market_data, telemetry

# 62 service hours, so the run of 30 % has 19.
JANUARY = ServiceCalendar(date(2026, 1, 1), date(2026, 1, 31), (Window((1,), working=(10, 12), other=(10, 12)),))


def provider(**auction):
    return delivering_unit(participants.company("FORJ"), 30, mw=20, **auction)[0]


def found(operator, day):
    clock.move_to(january(day, 6))
    operations.start_detection(actor=operator)
    jobs.run_pending()
    return [(row.ground, row.first_day.day, row.last_day.day) for row in Proceeding.objects.order_by("id")]


@pytest.mark.parametrize(
    ("rules", "back_on", "expected"),
    [
        ("srad-2026", 17, []),
        ("srad-2027", 18, [("links", 12, 17)]),
        ("srad-2022", 15, []),
        ("srad-2022", 16, [("links", 12, 15)]),
    ],
)
def test_reg9_links_down_from_monday_the_12th(operator, rules, back_on, expected):
    unit = provider(rules=rules)
    clock.move_to(january(20))
    telemetry(unit, january(1), january(12), 25)
    telemetry(unit, january(back_on), january(20), 25)
    assert found(operator, 29) == expected  # the days from the 20th have not been loaded


def test_reg9_a_ground_is_proposed_once_and_not_again_after_it_is_closed(operator):
    unit = provider(calendar=JANUARY)
    clock.move_to(january(12))
    telemetry(unit, january(1), january(6), 5)
    telemetry(unit, january(6), january(12), 25)
    once = [("availability", 1, 10)]  # 10 short hours of the first 19
    assert found(operator, 12) == found(operator, 13) == once
    operations.close(actor=operator, proceeding=Proceeding.objects.get(), outcome="dismissed", reason="Mended.")
    assert found(operator, 14) == once


def test_reg9_the_fourth_failed_activation_on_separate_days(operator):
    unit = provider(calendar=JANUARY)
    clock.move_to(january(9))
    telemetry(unit, january(1), january(9), 25)  # it never cuts its consumption
    for day in (2, 4, 6):
        market_data(activation(unit, january(day, 10), 20))
    assert found(operator, 9) == []
    market_data(activation(unit, january(8, 10), 20))
    assert found(operator, 9) == [("activations", 2, 8)]
