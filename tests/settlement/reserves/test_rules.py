from datetime import UTC, datetime
from decimal import Decimal

import pytest

from market.reserves.product import Direction
from market.reserves.results import price_paid
from settlement.reserves.rules import Called, Delivery, settle_quarter

UP, DOWN = Direction.UP, Direction.DOWN
D = Decimal


def amounts(called, programme, measured, surcharge=20):
    delivery = Delivery(datetime(2026, 1, 5, 9, tzinfo=UTC), called, D(programme), D(measured), D(surcharge))
    return [(entry.concept, str(entry.amount)) for entry in settle_quarter(delivery)]


def test_rr5_energy_delivered_is_paid_and_more_earns_nothing():
    # 10 MW for a quarter are 2.5 MWh; at 60.01 that is 150.025
    assert amounts([Called(UP, D(4), D("60.01")), Called(UP, D(6), D("60.01"))], 40, 99) == [("RR_UP", "150.03")]


def test_rr5_undelivered_energy_is_taken_back_with_the_surcharge():
    # Demand of 20 MW is asked for 8 less: 3 MWh, not 5. It takes 3.5, so 0.5 is missing.
    assert amounts([Called(UP, D(8), D(100))], -20, "-3.5") == [
        ("RR_UP", "200.00"),
        ("RR_UNDELIVERED", "-50.00"),
        ("RR_SURCHARGE", "-10.00"),
    ]


def test_rr5_downward_energy_is_bought_and_given_back():
    assert amounts([Called(DOWN, D(8), D(30))], 40, 12) == [
        ("RR_DOWN", "-60.00"),
        ("RR_UNDELIVERED", "60.00"),  # never more than was ordered
        ("RR_SURCHARGE", "-12.00"),
    ]


def test_rr5_a_negative_price_never_rewards_a_failure():
    assert amounts([Called(UP, D(4), D(-10))], 0, 0) == [
        ("RR_UP", "-10.00"),
        ("RR_UNDELIVERED", "10.00"),
        ("RR_SURCHARGE", "-2.00"),
    ]


def test_rr5_the_dearest_energy_is_taken_back_first():
    called = [Called(UP, D(4), D(50)), Called(UP, D(4), D(80), flow_control=True)]
    assert amounts(called, 0, "0.5", surcharge=0)[2:] == [("RR_UNDELIVERED", "-80.00"), ("RR_UNDELIVERED", "-25.00")]


@pytest.mark.parametrize(
    ("direction", "bid", "flow_control", "paid"),
    [(UP, 70, True, 70), (UP, 40, True, 50), (DOWN, 40, True, 40), (DOWN, 70, True, 50), (UP, 70, False, 50)],
)
def test_rr5_flow_control_gets_the_better_of_its_bid_and_the_marginal_price(direction, bid, flow_control, paid):
    assert price_paid(direction, D(bid), D(50), flow_control) == paid
