from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from market.foundation.errors import Refused
from market.reserves.product import Direction
from market.reserves.results import price_paid
from settlement.reserves.rules import Called, Delivery, settle_quarter

UP, DOWN = Direction.UP, Direction.DOWN
D = Decimal


def delivery(called, programme, measured, **more):
    return Delivery(datetime(2026, 1, 5, 9, tzinfo=UTC), called, D(programme), D(measured), **more)


def amounts(called, programme, measured, undo=False, **more):
    entries = settle_quarter(delivery(called, programme, measured, **more), undo=undo)
    return [(entry.concept, str(entry.amount)) for entry in entries]


def charges(*units, price=None):
    """By unit, for one company's (called, programme, measured)."""
    alone = [delivery(*figures, unit=name, day_ahead_price=price) for name, figures in zip("ABC", units, strict=False)]
    together = [replace(one, others=[other for other in alone if other is not one]) for one in alone]
    return {one.unit: e.amount for one in together for e in settle_quarter(one) if e.concept == "RR_UNDELIVERED"}


def test_rr5_energy_delivered_is_paid_and_more_earns_nothing():
    # 10 MW for a quarter are 2.5 MWh; at 60.01 that is 150.025
    assert amounts([Called(UP, D(4), D("60.01")), Called(UP, D(6), D("60.01"))], 40, 99) == [("RR_UP", "150.03")]


def test_rr5_upward_energy_not_delivered_costs_a_fifth_of_its_price_and_is_still_paid():
    assert amounts([Called(UP, D(20), D(100))], 40, 10) == [("RR_UP", "500.00"), ("RR_UNDELIVERED", "-100.00")]
    # Demand of 20 MW is asked for 8 less: 3 MWh, not 5. It takes 3.5, so 0.5 is missing.
    assert amounts([Called(UP, D(8), D(100))], -20, "-3.5")[1] == ("RR_UNDELIVERED", "-10.00")


def test_rr5_downward_energy_not_delivered_costs_the_day_ahead_price_whatever_its_sign():
    # It rose by 2 MWh, and still no more is missing than the 5 ordered
    assert amounts([Called(DOWN, D(20), D(30))], 40, 12, day_ahead_price=D(-12)) == [
        ("RR_DOWN", "-150.00"),
        ("RR_UNDELIVERED", "-60.00"),
    ]


def test_set9_the_day_ahead_price_is_needed_only_for_a_shortfall():
    assert amounts([Called(DOWN, D(20), D(30))], 40, 5) == [("RR_DOWN", "-150.00")]
    with pytest.raises(Refused, match="no day-ahead price"):
        amounts([Called(DOWN, D(20), D(30))], 40, "5.001")


def test_rr5_a_negative_price_never_rewards_a_failure():
    assert amounts([Called(UP, D(4), D(-10))], 0, 0) == [("RR_UP", "-10.00"), ("RR_UNDELIVERED", "-2.00")]


def test_rr5_one_unit_makes_up_for_another_of_its_company():
    five = [Called(UP, D(20), D(100))]
    assert charges((five, 0, 2), (five, 0, 8)) == {}
    assert charges((five, 0, 4), (five, 0, 2), (five, 0, 6)) == {"B": -60}  # 3 MWh in all, as one entry
    assert charges((five, 40, 0), (five, 0, 5)) == {"A": -200}  # 15 short, of the 10 ordered


def test_rr5_the_mean_price_is_that_of_all_the_companys_upward_energy():
    # 1 MWh at 50 and 2 at 90 make 76.67; 3 MWh at a fifth of it are 46.002
    flow = [Called(UP, D(8), D(90), flow_control=True)]
    assert charges(([Called(UP, D(4), D(50))], 0, 0), (flow, 0, 0)) == {"B": D("-46.00")}


def test_rr5_units_ordered_in_opposite_directions_are_checked_apart():
    up, down = [Called(UP, D(20), D(100))], [Called(DOWN, D(20), D(100))]
    assert charges((up, 40, 10), (down, 40, 10), price=D(70)) == {"A": -100, "B": -350}
    assert charges(([*up, *down], 40, 3), price=D(70)) == {}


def test_the_arithmetic_of_the_first_version_is_kept():
    assert amounts([Called(DOWN, D(8), D(30))], 40, 12, undo=True, surcharge_percent=D(20))[1:] == [
        ("RR_UNDELIVERED", "60.00"),
        ("RR_SURCHARGE", "-12.00"),
    ]
    dearest_first = amounts([Called(UP, D(4), D(50)), Called(UP, D(4), D(80), flow_control=True)], 0, "0.5", undo=True)
    assert dearest_first[2:] == [("RR_UNDELIVERED", "-80.00"), ("RR_UNDELIVERED", "-25.00")]


@pytest.mark.parametrize(
    ("direction", "bid", "flow_control", "paid"),
    [(UP, 70, True, 70), (UP, 40, True, 50), (DOWN, 40, True, 40), (DOWN, 70, True, 50), (UP, 70, False, 50)],
)
def test_rr5_flow_control_gets_the_better_of_its_bid_and_the_marginal_price(direction, bid, flow_control, paid):
    assert price_paid(direction, D(bid), D(50), flow_control) == paid
