from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from market.delivery.operations.endings import leave_for_balancing
from market.foundation.access import SYSTEM
from market.foundation.time import clock
from market.foundation.time.local import iso, month_span
from market.foundation.time.service_calendar import Window
from settlement.metering import keys
from settlement.runs import queries
from settlement.srad import operations
from settlement.srad.settler import SradSettler
from tests.builders import dispatch, participants
from tests.builders.auctions import final_auction
from tests.builders.close import resettle_month
from tests.builders.delivery import set_toll, transfer
from tests.builders.files import store
from tests.builders.register import qualified_unit
from tests.builders.srad import market_data, telemetry
from tests.support.commands import run_json
from tests.support.srad_service import FEBRUARY, JANUARY, MARCH, WEEKENDS, at, close, entries, provider, sums

pytestmark = pytest.mark.django_db


def assert_bundle_gives_the_same(unit, month, folder):
    statement = queries.current_statement(unit, month)
    for name, content in SradSettler().bundle(unit, month, statement.calculation.inputs).items():
        (folder / name).write_bytes(content)
    offline = run_json("settle_case", folder)["entries"]
    assert [(e["concept"], e["start"], e["quantity"], e["price"], e["factor"], e["amount"]) for e in offline] == [
        (e.concept, iso(e.start), *map(str, (e.quantity, e.price, e.factor, e.amount)))
        for e in entries(unit, month)
        if e.amount
    ]


def test_a_month_with_an_activation_meters_k_and_a_revised_coefficient(tmp_path):
    _, unit = provider()
    telemetry(unit, *month_span(JANUARY), 20)
    telemetry(unit, at(1, 10, 21), at(1, 10, 22), 10)
    telemetry(unit, at(1, 24, 21), at(1, 24, 22), 10)
    operations.revise_losses(
        actor=SYSTEM, toll="6.1TD", first_day=date(2026, 1, 20), percents=[Decimal(10)] * 6, source="x"
    )
    market_data(dispatch.activation(unit, at(1, 17, 21, 47, 30), 20))
    store(keys.meter(unit.supply_points.get().cups), at(1, 17, 22), at(1, 17, 24), 2000)
    store(keys.K, at(1, 17, 22), at(1, 17, 23), 2)
    close(JANUARY)
    assert sums(unit, JANUARY) == {
        "DCBANRAD": 27 * 1300,
        "OPBANRAD": Decimal("-1184.95"),  # (9.23 + 9) × 65
        "DCRAD": 40 * 100,
        "OPENERAD": Decimal("-1569.60"),  # 4 × (2.308 − 1.25 + 2.154 − 1.25) × 200
    }
    assert_bundle_gives_the_same(unit, JANUARY, tmp_path)


def test_set_9_a_missing_price_holds_the_unit_back():
    _, unit = provider()
    dispatch.activation(unit, at(1, 17, 21, 47, 30), 20)
    store(keys.programme(unit), *month_span(JANUARY), -6, unit="MWh")
    close(JANUARY)
    assert "tertiary price is missing from 17/01/2026 22:00" in str(queries.held().get().held_because)


def test_run_2_a_correction_moves_k_in_a_later_month():
    _, unit = provider()
    telemetry(unit, at(1, 11), at(4, 1), 20)  # nine silent hours before it: 180 MWh
    telemetry(unit, at(3, 7, 21), at(3, 7, 22), 10)
    close(JANUARY, FEBRUARY, MARCH)
    assert [e.factor for e in entries(unit, JANUARY, "OPBANRAD")] == [1] * 7 + [Decimal("1.5")] * 2
    assert sums(unit, MARCH)["OPBANRAD"] == Decimal("-899.93")
    telemetry(unit, at(1, 3), at(1, 4), 20)
    resettle_month("srad", JANUARY)
    assert sums(unit, MARCH)["OPBANRAD"] == Decimal("-599.95")


def test_set_3_an_unpublished_earlier_month_counts_by_its_data():
    _, unit = provider()
    telemetry(unit, at(2, 2), at(3, 1), 20)
    close(FEBRUARY)
    assert [e.detail["unmet_mwh"] for e in entries(unit, FEBRUARY, "OPBANRAD")] == ["560", "580", "600"]


def test_run_2_later_facts_and_other_months_uploads_leave_the_pin_as_it_was():
    _, unit = provider(month=JANUARY)
    telemetry(unit, *month_span(JANUARY), 20)
    before = SradSettler().pin(unit, JANUARY, clock.now())
    leave_for_balancing(actor=SYSTEM, unit=unit, day=date(2026, 2, 10))
    clock.move_to(at(4, 1))
    telemetry(unit, *month_span(FEBRUARY), 20)
    store(keys.SCHEDULED_PRICE, *month_span(JANUARY), 100)
    assert SradSettler().pin(unit, JANUARY, clock.now()) == before


@pytest.fixture
def transferred():
    """On 16 January, after 12 service hours, UF2 moves with 5 of the origin's 20 MW to a unit that won nothing."""
    _, origin = provider(30, 10)
    destination = qualified_unit(participants.company("BRIS"), 8)
    transfer(origin, "UF2", destination, 5, date(2026, 1, 16))
    telemetry(origin, at(1, 4), at(3, 1), 30)  # three silent hours before it: 60 MWh
    telemetry(destination, at(1, 18), at(3, 1), 10, "MOVED")  # three more: 15 MWh
    close(JANUARY, FEBRUARY)
    return origin, destination


def test_reg_7_the_two_units_pay_adds_up_to_what_one_would_have_had(transferred, tmp_path):
    assert [sums(unit, JANUARY)["DCBANRAD"] for unit in transferred] == [30_225, 4_875]  # 35,100 = 27 × 20 × 65
    for unit in transferred:
        (tmp_path / unit.code).mkdir()
        assert_bundle_gives_the_same(unit, JANUARY, tmp_path / unit.code)


def test_reg_7_unmet_energy_moves_with_the_mw_and_follows_a_correction(transferred):
    origin, destination = transferred

    def carried():
        cases = (queries.current_statement(unit, FEBRUARY).calculation.inputs["case"] for unit in transferred)
        return [case["unmet_before_mwh"] for case in cases]

    assert carried() == ["45", "30"]
    assert entries(destination, JANUARY, "OPBANRAD")[0].detail["limit_mwh"] == "39"  # 10 % of 5 MW × 78 hours
    telemetry(origin, at(1, 3), at(1, 4), 30)
    resettle_month("srad", JANUARY, units=[origin])
    assert carried() == ["0", "15"]


def test_reg_8_pay_ends_on_the_day_of_exit_with_no_penalty():
    _, unit = provider(month=JANUARY)
    leave_for_balancing(actor=SYSTEM, unit=unit, day=date(2026, 2, 8))
    clock.move_to(at(4, 1))
    telemetry(unit, at(1, 1), at(2, 8), 20)
    close(FEBRUARY)
    assert sums(unit, FEBRUARY) == {"DCBANRAD": 6 * 1300}
    assert list(SradSettler().units(MARCH)) == []


def test_set_2_a_notified_toll_holds_from_its_day(tmp_path):
    _, unit = provider()
    set_toll(unit, "6.4TD", date(2026, 1, 12))
    telemetry(unit, *month_span(JANUARY), 19)
    close(JANUARY)
    assert [e.quantity for e in entries(unit, JANUARY, "OPBANRAD")] == [Decimal("0.677")] * 15  # 20 − 19 × 1.017
    assert_bundle_gives_the_same(unit, JANUARY, tmp_path)


def test_reg_5_a_winner_that_never_registers_its_up_is_short_by_everything(tmp_path):
    unit = qualified_unit(participants.company())
    final_auction({unit: 20}, calendar=WEEKENDS)
    close(JANUARY)
    assert sums(unit, JANUARY) == {"DCBANRAD": 35_100, "OPBANRAD": -(7 * 1300 + 20 * 1950)}
    assert_bundle_gives_the_same(unit, JANUARY, tmp_path)


def test_act_2_an_activation_that_outlasts_its_delivery_is_settled_beside_the_next(tmp_path):
    _, unit = provider(calendar=replace(WEEKENDS, last_day=date(2026, 1, 31)))
    market_data(dispatch.activation(unit, at(1, 31, 23, 17, 30), 20))
    assert list(SradSettler().units(FEBRUARY)) == [unit]
    final_auction({unit: 10}, price="50.00", calendar=replace(WEEKENDS, first_day=FEBRUARY))
    telemetry(unit, at(1, 31), at(3, 1), 20)
    telemetry(unit, at(2, 1), at(2, 1, 1), 0)
    close(FEBRUARY)
    assert sums(unit, FEBRUARY) == {"DCRAD": 2000, "DCBANRAD": 24 * 500}
    assert_bundle_gives_the_same(unit, FEBRUARY, tmp_path)


def test_out_3_the_2022_rules_with_hourly_meters_and_outages(tmp_path):
    _, unit = provider(
        rules="srad-2022-meter", calendar=replace(WEEKENDS, windows=(Window((1, 2, 3), None, (21, 22)),))
    )
    uf = unit.physical_units.get()
    dispatch.plan(uf, at(1, 10), at(1, 11))
    dispatch.unavailability(uf, at(1, 11, 21, 30), at(1, 11, 23))
    store(keys.meter(unit.supply_points.get().cups), *month_span(JANUARY), 18_000, seconds=3600)
    close(JANUARY)
    # Nine hours: one planned, one unplanned, and seven short by 20 − 18 × 1.077 = 0.614, or 59.87 each.
    assert sums(unit, JANUARY) == {"DCBANRAD": 8 * 1300, "OPBANRAD": Decimal("-2369.09")}
    assert_bundle_gives_the_same(unit, JANUARY, tmp_path)
