from datetime import date

import pytest

from market.foundation.errors import Refused
from market.foundation.time import clock
from market.outages import operations, queries
from tests.builders import delivery, dispatch, participants, register
from tests.builders.auctions import final_auction
from tests.builders.delivery import owner
from tests.builders.dispatch import january, terms

MONTH = january(1), january(31)


@pytest.fixture
def uf(db):
    return dispatch.providers(FORJ=20)[0].physical_units.get()


def declare(uf, start, end, reason="B18"):
    stated = terms(start, end, reason=reason)
    return operations.declare_unavailability(actor=owner(uf.unit), physical_unit=uf, terms=stated)


def change(row, start, end, mw=5):
    stated = terms(start, end, mw, row.reason)
    return operations.change_unavailability(actor=owner(row.physical_unit.unit), unavailability=row, terms=stated)


def cancel(row):
    operations.cancel_unavailability(actor=owner(row.physical_unit.unit), unavailability=row)


@pytest.mark.parametrize(
    ("accepted", "start", "end"), [(True, (7, 59), (10, 0)), (True, (9, 0), (14, 1)), (False, (9, 0), (10, 0))]
)
def test_out_2_a_b19_lies_wholly_inside_an_accepted_plan(uf, accepted, start, end):
    dispatch.plan(uf, january(13, 8), january(13, 14), accepted=accepted)
    with pytest.raises(Refused, match="wholly inside"):
        declare(uf, january(13, *start), january(13, *end), "B19")


def test_a_b19_narrows_its_plan_and_is_not_unplanned(uf):
    plan = dispatch.plan(uf, january(13, 8), january(13, 14), mw=5)
    clock.move_to(january(12))
    declare(uf, january(13, 9), january(13, 11), "B19")
    assert queries.planned(uf.unit, *MONTH) == [(january(13, 9), january(13, 11))]
    assert queries.unplanned(uf.unit, *MONTH) == []
    with pytest.raises(Refused, match="left outside"):
        operations.change_plan(actor=owner(uf.unit), plan=plan, terms=terms(january(13, 8), january(13, 10)))
    with pytest.raises(Refused, match="Cancel the B19"):
        operations.withdraw_plan(actor=owner(uf.unit), plan=plan)


def test_a_late_b19_leaves_the_plans_past_hours_as_they_were(uf):
    dispatch.plan(uf, january(13, 8), january(13, 14))
    clock.move_to(january(13, 10))
    declare(uf, january(13, 12), january(13, 13), "B19")
    assert queries.planned(uf.unit, *MONTH) == [(january(13, 8), january(13, 10)), (january(13, 12), january(13, 13))]


def test_a_failure_may_date_from_the_current_hour_but_no_earlier(uf):
    clock.move_to(january(13, 10, 40))
    with pytest.raises(Refused, match="earliest start is 13/01/2026 10:00"):
        declare(uf, january(13, 9, 59), january(13, 12))
    assert declare(uf, january(13, 10), january(13, 12)).version == 1


def test_once_begun_only_the_end_moves_and_never_into_the_past(uf):
    row = declare(uf, january(13, 8), january(13, 14))
    clock.move_to(january(13, 10))
    for start, end, mw in [(9, 14, 5), (8, 14, 6), (8, 9, 5)]:
        with pytest.raises(Refused, match="OUT-2"):
            change(row, january(13, start), january(13, end), mw)
    change(row, january(13, 8), january(13, 11))
    clock.move_to(january(13, 11))
    with pytest.raises(Refused, match="It has ended"):
        change(row, january(13, 8), january(13, 12))
    assert [version.end for version in row.versions.all()] == [january(13, 11), january(13, 14)]


def test_cancelling_removes_the_future_and_keeps_the_past(uf):
    begun, coming = declare(uf, january(13, 8), january(13, 14)), declare(uf, january(14, 8), january(14, 14))
    clock.move_to(january(13, 10, 20))
    cancel(begun)
    cancel(coming)
    assert queries.unplanned(uf.unit, *MONTH) == [(january(13, 8), january(13, 10, 20))]
    for row in (begun, coming):
        with pytest.raises(Refused):
            cancel(row)


def test_different_causes_may_overlap_and_one_cause_may_not(uf):
    declare(uf, january(13, 8), january(13, 12))
    declare(uf, january(13, 11), january(13, 14), "A95")
    assert queries.unplanned(uf.unit, *MONTH) == [(january(13, 8), january(13, 14))]
    with pytest.raises(Refused, match="already unavailable"):
        declare(uf, january(13, 8), january(13, 12))


def test_a_uf_that_was_transferred_away_has_no_more_outages(db):
    origin = register.qualified_unit(participants.company("FORJ"), 30, 10)
    destination = register.qualified_unit(participants.company("CEME"), 30)
    auction = final_auction({origin: 35, destination: 15})
    for unit in (origin, destination):
        delivery.register_up(unit, auction)
    delivery.transfer(origin, "UF2", destination, 3, date(2026, 1, 16))
    clock.move_to(january(20))
    assert [uf.name for uf in queries.physical_units(owner(origin))] == ["UF1"]
    with pytest.raises(Refused, match="not part of a qualified unit"):
        declare(origin.physical_units.get(name="UF2"), january(21), january(22))
