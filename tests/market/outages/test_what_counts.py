"""OUT-3 and DAT-1: which outages move money under the 2022 rules."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

from market.foundation.access import SYSTEM
from market.foundation.errors import Refused
from market.foundation.time import clock
from market.foundation.time.local import at_local, month_span
from market.foundation.time.service_calendar import ServiceCalendar, Window
from market.outages import operations, previews, queries, srad
from settlement.disclosure.energy import redispatches
from tests.builders import delivery, dispatch, participants, register
from tests.builders.auctions import final_auction
from tests.builders.delivery import owner
from tests.builders.dispatch import january, terms
from tests.builders.srad import market_data, telemetry
from tests.support.srad_service import JANUARY, WEEKENDS, close, provider, sums

pytestmark = pytest.mark.django_db
MONTH = month_span(JANUARY)


@pytest.fixture
def uf():
    return dispatch.providers("srad-2022", FORJ=20)[0].physical_units.get()


def order(uf):
    """Active from 10:00 to 13:00."""
    return dispatch.activation(uf.unit, january(13, 9, 45), 20, "srad-2022")


def declare(uf, when, start, end, reason="B18"):
    with clock.stopped_at(when):
        stated = terms(start, end, reason=reason)
        return operations.declare_unavailability(actor=owner(uf.unit), physical_unit=uf, terms=stated)


def cancel(row, when):
    with clock.stopped_at(when):
        operations.cancel_unavailability(actor=owner(row.physical_unit.unit), unavailability=row)


def test_an_outage_declared_an_hour_after_an_ignored_order_leaves_its_penalty():
    _, unit = provider(month=JANUARY, rules="srad-2022")
    telemetry(unit, *MONTH, 25)
    activation = dispatch.activation(unit, january(17, 20, 45), 20, "srad-2022")  # 21:00 to 24:00
    market_data(activation)
    declare(unit.physical_units.get(), january(17, 21, 45), january(17, 21), january(18))
    close(JANUARY)
    # 60 MWh at 100 €, none of it delivered. SET-4 exempts those hours from the outage's shortfall.
    assert sums(unit, JANUARY) == {"DCBANRAD": 27 * 1300, "DCRAD": 6000, "OPENERAD": -12000}
    assert sum(quarter.energy_mwh for quarter in redispatches([activation])) == 60


@pytest.mark.parametrize(("second", "first_hour"), [(-1, 10), (0, 13), (1, 13)])
def test_only_an_outage_declared_before_the_order_excuses_it(uf, second, first_hour):
    declare(uf, january(13, 9, 45, second), january(13, 10), january(13, 15))
    assert queries.unplanned(uf.unit, *MONTH, [order(uf)]) == [(january(13, first_hour), january(13, 15))]


def test_lengthening_an_outage_after_the_order_excuses_no_more_of_it(uf):
    row, given = declare(uf, january(13, 8), january(13, 8), january(13, 10, 30)), order(uf)
    clock.move_to(january(13, 10, 15))
    longer = terms(january(13, 8), january(13, 14), reason="B18")
    operations.change_unavailability(actor=owner(uf.unit), unavailability=row, terms=longer)
    assert queries.unplanned(uf.unit, *MONTH, [given]) == [
        (january(13, 8), january(13, 11)),
        (january(13, 13), january(13, 14)),
    ]


@pytest.mark.parametrize(("cancelled", "left"), [((11, 0), []), ((11, 50), [(january(13, 11), january(13, 12))])])
def test_cancelling_brings_back_only_the_hours_of_an_order_that_have_not_begun(uf, cancelled, left):
    row, given = declare(uf, january(13, 8), january(13, 11, 55), january(13, 13)), order(uf)
    cancel(row, january(13, *cancelled))
    assert queries.unplanned(uf.unit, *MONTH, [given]) == left


def test_neither_a_second_b19_nor_a_plan_accepted_after_the_order_excuses_it(uf):
    dispatch.plan(uf, january(13, 6), january(13, 12))
    late = dispatch.plan(uf, january(13, 12), january(13, 13), accepted=False)
    declare(uf, january(12), january(13, 6), january(13, 7), "B19")
    given = order(uf)
    declare(uf, january(13, 10, 50), january(13, 10), january(13, 12), "B19")
    clock.move_to(january(13, 11))
    operations.accept_plan(actor=SYSTEM, plan=late)
    assert queries.planned(uf.unit, *MONTH, [given]) == [(january(13, 6), january(13, 7))]


def test_absences_can_be_read_as_they_stood(uf):
    cancel(declare(uf, january(10), january(13, 8), january(13, 9)), january(12))
    assert [len(queries.absences([uf.unit], *MONTH, as_of=january(day))) for day in (9, 11, 13)] == [0, 1, 0]


def test_an_outage_stops_counting_when_its_uf_leaves_the_up():
    origin = register.qualified_unit(participants.company("FORJ"), 30, 10, rules="srad-2022")
    destination = register.qualified_unit(participants.company("CEME"), 30, rules="srad-2022")
    auction = final_auction({origin: 20, destination: 15}, rules="srad-2022", calendar=WEEKENDS)
    for unit in (origin, destination):
        delivery.register_up(unit, auction)
    leaving = origin.physical_units.get(name="UF2")
    declare(leaving, january(2), january(11), january(26))
    delivery.transfer(origin, "UF2", destination, 4, date(2026, 1, 16))
    clock.move_to(january(3))
    after = previews.of_unavailability(owner(origin), leaving, terms(january(17), january(19), reason="B20"))
    assert (after.cost.amount, after.caps) == (0, [])
    clock.move_to(MONTH[1])
    for unit in (origin, destination):
        telemetry(unit, *MONTH, 25)
    close(JANUARY)
    assert sums(origin, JANUARY)["OPBANRAD"] == -3 * 20 * 65 * Decimal("1.5")  # Sunday the 11th alone
    assert "OPBANRAD" not in sums(destination, JANUARY)


def test_an_unregistered_up_is_excused_by_no_outage_but_its_plans_count_towards_the_cap():
    uf = dispatch.providers("srad-2022", unregistered=["FORJ"], FORJ=20)[0].physical_units.get()
    dispatch.plan(uf, january(13, 8), january(13, 14))
    assert queries.planned(uf.unit, *MONTH) == []
    [use] = previews.of_plan(owner(uf.unit), uf, terms(january(14, 8), january(14, 9))).caps
    assert (use.used, use.after) == (6, 7)


def test_the_first_month_of_november_2022_takes_plans_until_28_october():
    year = ServiceCalendar(date(2022, 11, 1), date(2023, 10, 31), (Window(tuple(range(1, 13)), (8, 24), None),))
    clock.move_to(at_local(date(2022, 9, 1)))
    winner = dispatch.providers("srad-2022-meter", year, FORJ=20)[0]
    loser = register.qualified_unit(participants.company("CEME"), 20, rules="srad-2022-meter")

    def file(unit, day):
        stated = terms(at_local(day, 8), at_local(day, 9))
        return operations.file_plan(actor=owner(unit), physical_unit=unit.physical_units.get(), terms=stated)

    closes = at_local(date(2022, 10, 29))
    clock.move_to(closes - timedelta(seconds=1))
    assert srad.open_windows([winner, loser]) == {date(2022, 11, 1): closes}
    assert file(winner, date(2022, 11, 30)).state == "filed"
    with pytest.raises(Refused, match="closed on 15/10/2022"):
        file(loser, date(2022, 11, 30))
    with pytest.raises(Refused, match="closed on 15/09/2022"):
        file(winner, date(2022, 10, 31))
    clock.move_to(closes)
    assert srad.open_windows([winner]) == {}
    with pytest.raises(Refused, match="closed on 29/10/2022 00:00"):
        file(winner, date(2022, 11, 2))
    assert file(winner, date(2022, 12, 1)).state == "filed"
