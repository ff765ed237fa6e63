from dataclasses import astuple, replace
from datetime import date, timedelta
from decimal import Decimal

import pytest

from market.auctions import queries, results
from market.auctions.models import Auction
from market.auctions.operations import calls
from market.auctions.rules import timetable
from market.foundation import jobs
from market.foundation.errors import NotAllowed, Refused
from market.foundation.models import Notice
from market.foundation.time import clock
from market.foundation.time.local import at_local
from market.foundation.time.service_calendar import ServiceCalendar, Window
from market.foundation.time.working_days import WorkingDays
from market.rule_sets import rule_set
from tests.builders import auctions
from tests.builders.auctions import AUCTION_DAY, FIRST_HALF_2026

DELIVERY_2022 = ServiceCalendar(
    date(2022, 11, 1),
    date(2023, 10, 31),
    (Window((9, 10, 11, 12, 1, 2), working=(8, 24)), Window((3, 4, 5, 6, 7, 8), working=(18, 24))),
    frozenset(date(2022, *day) for day in [(11, 1), (12, 6), (12, 8), (12, 26)])
    | frozenset(date(2023, *day) for day in [(1, 2), (1, 6), (3, 20), (4, 6), (4, 7), (5, 1), (8, 15), (10, 12)]),
)


@pytest.mark.parametrize(
    ("calendar", "hours", "mw", "price", "cost"),
    [(DELIVERY_2022, 2714, 497, "69.97", "94379594.26"), (FIRST_HALF_2026, 2279, 1725, "65.00", "255532875.00")],
)
def test_time_4_a_call_gives_the_published_hours_and_cost(operator, calendar, hours, mw, price, cost):
    auction = calls.draft_call(actor=operator, call=auctions.call(calendar=calendar))
    counted = sum(queries.hours_by_month(Auction.objects.get(pk=auction.pk)).values())
    assert counted == hours
    assert results.pay(Decimal(mw), Decimal(price), counted) == Decimal(cost)


def test_the_2022_delivery_passes_from_meters_to_telemetry_in_april(operator):
    auction = calls.draft_call(actor=operator, call=auctions.call(calendar=DELIVERY_2022, rules="srad-2022-meter"))
    assert auction.rule_set_on(date(2023, 3, 31)).name == "srad-2022-meter"
    assert auction.rule_set_on(date(2023, 4, 1)).name == "srad-2022"


def test_auc_1_the_2026_timetable_skips_weekends_and_holidays():
    day = date(2025, 12, 9)  # a Tuesday, after a holiday Monday
    assert astuple(timetable.proposed(rule_set("srad-2026"), day, WorkingDays())) == (
        at_local(date(2025, 12, 2), 24),
        at_local(date(2025, 12, 5)),
        *(at_local(day, *time) for time in [(11,), (11,), (12,), (13, 30), (14,)]),
    )


@pytest.mark.parametrize(("name", "until"), [("srad-2026", 15), ("srad-2022", 13)])
def test_auc_1_the_time_for_claims_is_the_rule_sets(name, until):
    """Three hours, from the results at 12:00 or from the clearing at 10:00."""
    rules, day = rule_set(name), date(2025, 12, 9)
    rules = replace(rules, schedule=replace(rules.schedule, claims=timedelta(hours=3)))
    times = timetable.proposed(rules, day, WorkingDays())
    assert (times.claims_until, list(timetable.faults(times, rules))) == (at_local(day, until), [])


def test_auc_1_the_2022_timetable_gives_the_dates_of_the_technical_note():
    times = timetable.proposed(rule_set("srad-2022"), date(2022, 10, 20), WorkingDays())
    assert times.qualified_by == at_local(date(2022, 10, 17), 24)
    assert times.closes_at == at_local(date(2022, 10, 19), 20)
    assert (times.provisional_by, times.final_by) == (
        at_local(date(2022, 10, 21), 12),
        at_local(date(2022, 10, 21), 14),
    )


@pytest.mark.parametrize(
    ("rules", "published", "claims", "final"),
    [
        ("srad-2026", (11, 0), (13, 30), (14, 0)),
        ("srad-2026", (12, 0), (13, 30), (14, 0)),
        ("srad-2026", (12, 20), (13, 50), (14, 20)),
        ("srad-2022", (10, 5), (11, 5), (38, 0)),
    ],
)
def test_auc_1_late_results_move_the_claims_and_the_final(rules, published, claims, final):
    times = timetable.proposed(rule_set(rules), AUCTION_DAY, WorkingDays())
    found = timetable.after_results(times, rule_set(rules), at_local(AUCTION_DAY, *published))
    assert found == (at_local(AUCTION_DAY, *claims), at_local(AUCTION_DAY, *final))


def test_auc_1_the_proposed_day_is_the_last_allowed_and_draws_no_warning(operator):
    auction = calls.draft_call(actor=operator, call=auctions.call(auction_day=None))
    # Back from 1 January: 30, 29, 26, 23, 22, 19, 18, 17, 16, 15, 12, 11, 10 and 9 December.
    assert auction.auction_day == date(2025, 12, 9)
    assert queries.warnings(auction) == []


def test_auc_1_departures_warn_and_do_not_refuse(operator):
    clock.move_to(at_local(date(2025, 12, 1)))
    call = auctions.call(auction_day=date(2025, 12, 13), regulator_told_on=date(2025, 11, 2), rules="srad-2027")
    auction = calls.draft_call(actor=operator, call=call)
    calls.set_timetable(actor=operator, auction=auction, times=replace(auction.timetable, opens_at=clock.now()))
    calls.publish_call(actor=operator, auction=auction)
    warned = " ".join(map(str, queries.warnings(auction)))
    for words in (
        "not the one for",
        "not a working day",
        "held by 09/12",
        "published by",
        "CNMC",
        "Offers open: 01/12",
    ):
        assert words in warned
    assert auction.is_open


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"name": " "}, "name"),
        ({"rules": "other"}, "rules"),
        ({"requirement_mw": Decimal("10.5")}, "requirement_mw"),
        ({"max_price": Decimal(0)}, "max_price"),
        ({"budget": Decimal("1.001")}, "budget"),
        ({"margin": Decimal("100.01")}, "margin"),
        ({"activation_hours": 2280}, "activation_hours"),
        ({"calendar": replace(FIRST_HALF_2026, last_day=date(2025, 1, 1))}, "last_day"),
        ({"calendar": replace(FIRST_HALF_2026, holidays=frozenset({date(2025, 1, 6)}))}, "holidays"),
        ({"calendar": replace(FIRST_HALF_2026, excluded_days=frozenset({date(2026, 1, 2)}))}, "excluded_days"),
        ({"calendar": replace(FIRST_HALF_2026, windows=(Window((8,), (7, 24)),))}, ""),
    ],
)
def test_a_call_that_cannot_work_is_refused_at_its_field(operator, changes, field):
    with pytest.raises(Refused) as refusal:
        calls.draft_call(actor=operator, call=auctions.call(**changes))
    assert [problem.field for problem in refusal.value.problems] == [field]


def test_a_draft_is_the_operators_until_it_is_published(operator, bidders):
    with pytest.raises(NotAllowed):
        calls.draft_call(actor=bidders[0].actor, call=auctions.call())
    auction = calls.draft_call(actor=operator, call=auctions.call())
    assert not queries.called().exists()
    calls.publish_call(actor=operator, auction=auction)
    assert Notice.objects.filter(path=f"/auctions/{auction.pk}/").count() == 2
    with pytest.raises(Refused):
        calls.revise_call(actor=operator, auction=auction, call=auctions.call(requirement_mw=Decimal(1)))


def test_deliveries_do_not_overlap_unless_the_first_was_cancelled(operator):
    first, second = auctions.called_auction(), calls.draft_call(actor=operator, call=auctions.call())
    with pytest.raises(Refused, match="overlaps"):
        calls.publish_call(actor=operator, auction=second)
    calls.cancel_auction(actor=operator, auction=first, reason="Wrong requirement")
    calls.publish_call(actor=operator, auction=second)
    assert auctions.close(first) is None


def test_a_close_can_be_put_back_but_neither_brought_forward_nor_reopened(operator):
    auction = auctions.open_auction()
    was = auction.timetable

    def close_at(moment):
        calls.set_timetable(actor=operator, auction=auction, times=replace(was, closes_at=moment, clears_at=moment))

    with pytest.raises(Refused, match="not brought forward"):
        close_at(was.closes_at - timedelta(minutes=1))
    with pytest.raises(Refused, match="must come after"):
        close_at(was.final_by)
    close_at(was.closes_at + timedelta(minutes=30))
    clock.move_to(was.closes_at)
    jobs.run_pending()
    assert not auction.clearings.exists()
    assert auctions.close(auction).cleared_at == was.closes_at + timedelta(minutes=30)
    with pytest.raises(Refused):
        close_at(was.provisional_by)
