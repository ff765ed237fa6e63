from datetime import date

import pytest

from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.operations import set_working_day
from market.foundation.time import clock
from market.foundation.time.local import at_local
from market.foundation.time.working_days import WorkingDays
from settlement.invoices.models import Invoice
from settlement.runs import operations, queries, rules, tasks
from settlement.runs.models import CalendarMonth, Run
from tests.builders.close import JANUARY


def tick(day, hour, minute=0):
    clock.move_to(at_local(day, hour, minute))
    for _ in range(2):
        tasks.follow_calendar()
        jobs.run_pending()
    return list(Run.objects.exclude(state="discarded").order_by("id").values_list("kind", "state"))


@pytest.fixture
def unit(service):
    unit = service.provider()[1]
    service.state(unit, JANUARY, pay=[(1, 100)])
    return unit


def test_run_1_november_2026_runs_on_into_january():
    dates = rules.timetable(date(2026, 11, 1), WorkingDays())
    days = (date(2026, 12, 22), date(2026, 12, 23), date(2026, 12, 30), date(2027, 1, 5))
    assert [dates.data_until, dates.advance_by, dates.claims_until, dates.close_by] == [at_local(d, 15) for d in days]


def test_the_scheduler_prepares_and_publishes_the_advance_and_the_close(service, unit):
    # February 2026 has no holiday: its 15th and 20th working days are the 20th and the 27th.
    assert tick(date(2026, 2, 19), 14, 59) == []
    assert tick(date(2026, 2, 19), 15, 30) == [("advance", "ready")]
    assert Run.objects.get().as_of == at_local(date(2026, 2, 19), 15)
    assert tick(date(2026, 2, 20), 14) == [("advance", "published")]
    assert tick(date(2026, 2, 26), 15) == [("advance", "published"), ("close", "ready")]
    service.state(unit, JANUARY, pay=[(2, 100)])
    assert tick(date(2026, 2, 27), 14) == [("advance", "published"), ("close", "published")]
    assert Invoice.objects.get().net == 200


def test_the_operator_has_half_an_hour_over_a_run_of_their_own(unit, operator):
    clock.move_to(at_local(date(2026, 2, 20), 14))
    operations.start_run(actor=operator, service="srad", month=JANUARY, kind="advance")
    assert tick(date(2026, 2, 20), 14, 29) == [("advance", "ready")]
    assert tick(date(2026, 2, 20), 14, 30) == [("advance", "published")]


def test_an_early_advance_does_not_replace_the_one_that_run_1_asks_for(service, unit):
    service.close(kind="advance")
    assert tick(date(2026, 2, 20), 14) == [("advance", "published")] * 2


def test_a_scheduler_that_was_down_catches_up(unit):
    assert tick(date(2026, 3, 2), 9) == [("close", "published")]


def test_a_close_that_is_long_overdue_is_left_to_the_operator(unit):
    assert tick(date(2026, 3, 20), 9) == []
    assert [dates.month for _, dates in queries.overdue_closes()] == [JANUARY]


def test_run_3_the_calendar_is_out_before_its_year_and_moves_only_when_published_again(service, operator):
    tick(date(2025, 12, 1), 9)
    assert CalendarMonth.objects.filter(month__year=2026).count() == 12
    set_working_day(actor=operator, day=date(2026, 2, 2), working=False, reason="The operator's own day")
    assert queries.timetable(JANUARY).advance_by == at_local(date(2026, 2, 20), 15)
    operations.publish_calendar(actor=operator, year=2026)
    assert queries.timetable(JANUARY).advance_by == at_local(date(2026, 2, 23), 15)


def test_a_leftover_draft_does_not_take_away_the_closes_review_day(service, unit):
    service.close(kind="advance", publish=False)
    assert tick(date(2026, 2, 26), 15) == [("close", "ready")]
    operations.start_run(actor=SYSTEM, service="srad", month=JANUARY, kind="advance", units=[unit])
    assert tick(date(2026, 2, 26), 16) == [("close", "ready")]
    operations.discard_run(actor=SYSTEM, run=queries.open_run("srad", JANUARY))
    assert tick(date(2026, 2, 26), 17) == []


def test_a_month_never_closed_stays_in_the_queue(unit):
    tick(date(2028, 3, 20), 9)
    assert [dates.month for _, dates in queries.overdue_closes()] == [JANUARY]
