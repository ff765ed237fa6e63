"""RUN-4. The months are those of `tests.support.srad_service`: 1,300 € an hour, three hours on each weekend day."""

import json
from datetime import date
from decimal import Decimal as D

import pytest
from django.core.management import CommandError

from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.errors import Refused
from market.foundation.operations import set_working_day
from market.foundation.time import clock
from market.foundation.time.local import at_local
from market.foundation.time.working_days import WorkingDays
from settlement.invoices.models import Invoice
from settlement.runs import ledger, operations, queries, rounds, timetables, watch
from settlement.runs.models import Changeover, Run
from tests.builders import close
from tests.builders.srad import telemetry
from tests.support.close import tick
from tests.support.commands import run
from tests.support.srad_service import FEBRUARY, JANUARY, at


def calendar(year, *flags):
    rows = json.loads(run("settlement_calendar", year, *flags, "--json"))["rounds"]
    return {(r["month"], r["round"]): [r[day] for day in ("advance", "close", "invoice", "payment")] for r in rows}


def test_the_rounds_of_november_2026():
    days = calendar(2026, "--service", "srad")
    assert len(days) == 60
    assert days["2026-11", "first"] == ["2026-11-17", "2026-11-20", "2026-11-23", "2026-11-26"]
    assert days["2026-11", "second"] == ["2026-12-03", "2026-12-11", "2026-12-14", "2026-12-17"]
    # §6: the later rounds share the days of the fortnightly ones of the month in which they fall.
    assert days["2026-07", "intermediate"] == days["2026-10", "second"]
    assert days["2026-03", "provisional"] == days["2026-11", "first"]
    assert days["2026-01", "definitive"] == days["2026-12", "first"]
    monthly = calendar(2026, "--service", "interruptibility")["2026-11", "monthly"]
    assert monthly == ["2026-12-23", "2027-01-05", "2027-01-05", "2027-02-04"]


def test_what_is_invoiced_in_december_is_paid_in_december():
    # After 15 December 2029 come the 17th to the 21st and the 26th to the 28th: eight working days, not nine.
    assert calendar(2029)["2029-12", "first"] == ["2029-12-18", "2029-12-20", "2029-12-21", "2029-12-28"]


@pytest.mark.parametrize("words", [["26"], ["next"], ["2026", "--service", "frr"]])
def test_the_calendar_command_names_what_it_cannot_take(words):
    with pytest.raises(CommandError, match=words[-1]):
        run("settlement_calendar", *words)


@pytest.mark.parametrize(("today", "shown"), [(12, 8), (13, 11), (14, 12), (17, 14), (7, 4), (8, 6)])
def test_a_day_is_shown_on_the_second_working_day_after_it(today, shown):
    """January 2026: the 6th is a holiday, and the 10th a Saturday."""
    assert rounds.last_day_shown(date(2026, 1, today), WorkingDays()) == date(2026, 1, shown)


@pytest.fixture
def forj(forj_in_rounds):
    return forj_in_rounds


def shown(actor):
    rows = queries.latest_statements(actor, daily=True).filter(month=JANUARY)
    return sorted((s.run.round, s.run.kind, s.total) for s in rows)


def invoices():
    return list(Invoice.objects.order_by("id").values_list("number", "issued_on", "net"))


def settle(name, kind="close", month=JANUARY):
    clock.move_to(max(clock.now(), timetables.round_of(month, name).close_by))
    return close.close_month("srad", month, kind, round=name)


def test_the_scheduler_plays_both_fortnights(forj, client_of):
    actor, unit = forj
    tick(at(1, 13, 10))
    assert shown(actor) == [("daily", "advance", 15_600)]  # the 3rd, 4th, 10th and 11th
    tick(at(1, 19, 10))
    assert (shown(actor), queries.open_run("srad", JANUARY).round) == ([("daily", "advance", 15_600)], "first")
    tick(at(1, 22, 10, 30))
    telemetry(unit, at(1, 3, 21), at(1, 3, 22), 0)  # after 10:00, so the next round takes it in
    tick(at(1, 22, 14))
    assert shown(actor) == [("daily", "advance", 23_400), ("first", "close", 15_600)]
    assert (invoices(), queries.current().count(), queries.is_closed("srad", JANUARY)) == ([], 0, False)
    for statement in queries.latest_statements(actor, daily=True):
        assert statement.claims_until == at(12, 21, 15)  # the working day before the definitive close
        assert "RUN-4" in client_of(actor).get(f"/settlements/{statement.pk}/").text
    tick(at(1, 23, 1))
    tick(at(2, 4, 14))
    assert shown(actor) == [("second", "advance", 33_800)]
    tick(at(2, 10, 14))
    tick(at(2, 11, 1))
    assert invoices() == [("FORJ-F-000001", date(2026, 1, 23), 15_600), ("FORJ-R-000001", date(2026, 2, 11), 18_200)]
    assert list(ledger.problems()) == []


def test_a_later_rounds_advance_is_not_invoiced_and_a_round_with_no_difference_issues_nothing(forj):
    close.close_month("srad", JANUARY)
    with pytest.raises(Refused, match="begins on 06/05/2026"):
        close.close_month("srad", JANUARY, round="intermediate")
    telemetry(forj[1], at(1, 3, 21), at(1, 3, 22), 0)
    settle("intermediate", "advance")
    assert (queries.current().get().total, queries.current(final=True).get().total) == (33_800, 35_100)
    settle("intermediate"), settle("provisional")
    tick(at(9, 30))
    assert [net for _, _, net in invoices()] == [35_100, -1_300]
    with pytest.raises(Refused, match="already closed"):
        settle("intermediate")


def test_a_definitive_month_reopens_only_on_a_ground(forj):
    close.close_month("srad", JANUARY)
    settle("definitive")
    telemetry(forj[1], at(1, 3, 21), at(1, 3, 21, 1), 0)  # a minute of 20 MW at 65 €: 21.65 of 35,100
    watch.propose_resettlements()
    assert queries.open_run("srad", JANUARY) is None
    with pytest.raises(Refused, match="is definitive"):
        close.resettle_month("srad", JANUARY)
    small = close.resettle_month("srad", JANUARY, ground="error")
    with pytest.raises(Refused, match="thousandth"):
        operations.publish_run(actor=SYSTEM, run=small)
    telemetry(forj[1], at(1, 3, 21), at(1, 3, 22), 0)
    operations.publish_run(actor=SYSTEM, run=close.resettle_month("srad", JANUARY, ground="error"))
    jobs.run_pending()
    assert invoices()[-1][2] == D(-1_300)
    clock.move_to(at_local(date(2027, 12, 22)))
    with pytest.raises(Refused, match="A year has passed"):
        close.resettle_month("srad", JANUARY, ground="error")


def test_a_month_begun_before_the_upgrade_finishes_on_its_monthly_timetable(forj):
    Changeover.objects.create(first_month=FEBRUARY)
    tick(at(1, 22, 14))
    assert not Run.objects.exists()
    with pytest.raises(Refused, match="no rounds"):
        operations.start_run(actor=SYSTEM, service="srad", month=JANUARY, kind="close", round="first")
    tick(at(2, 27, 14))
    published = Run.objects.filter(state="published").exclude(round="daily")
    assert sorted(published.values_list("month", "round")) == [(JANUARY, ""), (FEBRUARY, "first")]
    assert ("FORJ-F-000001", date(2026, 2, 27), 35_100) in invoices()


def test_every_missed_close_stays_in_the_queue(forj):
    def overdue():
        return [(dates.month.month, dates.round) for _, dates in queries.overdue_closes()]

    clock.move_to(at(1, 23))
    assert overdue() == [(1, "first")]
    clock.move_to(at_local(date(2028, 1, 1)))
    assert overdue() == [(1, "second"), (2, "second"), (3, "second")]
    close.close_month("srad", JANUARY)
    assert overdue()[0] == (1, "definitive")


def test_published_rounds_move_only_when_published_again(db, operator):
    operations.publish_calendar(actor=operator, year=2026)
    set_working_day(actor=operator, day=date(2027, 1, 18), working=False, reason="The operator's own day")
    assert timetables.round_of(FEBRUARY, "definitive").pay_on == date(2027, 1, 28)
    operations.publish_calendar(actor=operator, year=2027)
    assert timetables.round_of(FEBRUARY, "definitive").pay_on == date(2027, 1, 29)
