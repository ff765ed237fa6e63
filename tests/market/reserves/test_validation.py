from decimal import Decimal

from market.reserves.product import Bid, Direction
from market.reserves.validation import Position, validate

UP, DOWN = Direction.UP, Direction.DOWN
D = Decimal


def bid(name, mw, price, least=0, quarter=1, direction=UP, **more):
    return Bid(name, quarter, direction, D(mw), D(price), D(least), **more)


def at(programme, generation=100, consumption=0, qualified=1000, **security):
    return Position(D(programme), D(generation), D(consumption), dict.fromkeys(Direction, D(qualified)), **security)


def outcomes(bids, *positions, idle=None):
    verdicts = validate(bids, dict(enumerate(positions, 1)), idle)
    return {name: (v.outcome, v.sent_mw, v.available_mw) for name, v in verdicts.items()}


def test_rr3_a_divisible_bid_is_cut_and_any_other_refused():
    bids = [bid("d", 20, 40, 5), bid("c", 20, 30, 20), bid("b", 20, 20, 15), bid("a", 20, 10)]
    assert outcomes(bids, at(70)) == {
        "a": ("sent", 20, 20),
        "b": ("not_sent", 0, 0),  # 10 MW are left, under its minimum
        "c": ("not_sent", 0, 0),
        "d": ("cut", 10, 10),
    }


def test_rr3_demand_goes_up_to_no_consumption_and_down_to_its_limit():
    bids = [bid("u", 30, 90), bid("low", 9, 5, direction=DOWN), bid("high", 4, 20, direction=DOWN)]
    assert outcomes(bids, at(-20, 0, 26)) == {"u": ("cut", 20, 20), "high": ("sent", 4, 4), "low": ("cut", 2, 2)}


def test_rr3_the_qualified_power_bounds_the_bids_and_under_a_megawatt_is_not_sent():
    assert outcomes([bid("a", 30, 1), bid("b", 5, 2)], at(0, qualified="30.5"))["b"] == ("not_sent", 0, 0)


def test_rr3_a_complex_bid_fits_whole_or_not_at_all():
    linked = [bid("l1", 10, 1, linked="l"), bid("l2", 10, 1, quarter=2, linked="l")]
    parts = [bid("m1", 20, 2, multipart="m"), bid("m2", 20, 3, multipart="m")]
    choices = [bid("x1", 20, 4, exclusive="x"), bid("x2", 25, 5, exclusive="x")]
    sent = {
        name: found[1] for name, found in outcomes([*linked, *parts, *choices, bid("s", 9, 6)], at(70), at(95)).items()
    }
    assert sent == {"l1": 0, "l2": 0, "m1": 0, "m2": 0, "x1": 20, "x2": 25, "s": 5}


def test_rr3_a_security_limitation_marks_bids_unavailable():
    bids = [bid("a", 20, 10, 20), bid("b", 20, 20), bid("c", 5, 5, direction=DOWN)]
    assert outcomes(bids, at(50, secure_most=D(62))) == {
        "a": ("unavailable", 20, 0),
        "b": ("unavailable", 20, 12),
        "c": ("sent", 5, 5),
    }


def test_rr1_a_bid_waits_for_its_rest_time_unless_it_carries_on():
    bids = [bid(f"q{q}", 5, 1, quarter=q, rest_minutes=30) for q in (1, 2, 3)]
    assert [found[1] for found in outcomes(bids, at(0), at(0), at(0), idle=15).values()] == [0, 5, 5]
    assert [found[1] for found in outcomes(bids, at(0), at(0), at(0), idle=0).values()] == [5, 0, 5]
