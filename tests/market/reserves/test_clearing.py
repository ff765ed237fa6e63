import itertools
import json
import random
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import pytest
from django.core.management import CommandError

from market.reserves.clearing.area import clear, clear_leftovers
from market.reserves.clearing.case import read_case, write_case
from market.reserves.clearing.solver import NoResult
from market.reserves.product import Bid, Direction, Need
from tests.support.commands import CASES, run, run_json

UP, DOWN = Direction.UP, Direction.DOWN
D = Decimal


def bid(name, mw, price, least=0, quarter=1, direction=UP, **more):
    return Bid(name, quarter, direction, D(mw), D(price), D(least), **more)


def up(*sizes):
    return [Need(UP, D(mw)) for mw in sizes]


@pytest.mark.parametrize("folder", sorted((CASES / "reserves").iterdir()), ids=lambda folder: folder.name)
def test_worked_case(folder):
    expected = json.loads((folder / "expected.json").read_text())
    result = run_json("clear_reserves", folder / "case.json")
    assert {key: result[key] for key in expected} == expected


def test_the_table_names_bids_and_prices():
    assert ["1", "Upward", "30", "0", "70.00"] in [
        line.split() for line in run("clear_reserves", CASES / "reserves/exclusive/case.json").splitlines()
    ]


def small_case(seed):
    """Linked bids are of one size, so that an optimum lies on whole MW and brute force can reach it."""
    chance = random.Random(seed)
    direction, quarters = chance.choice([UP, DOWN]), chance.randint(1, 2)
    bids = []
    for number in range(chance.randint(2, 6)):
        linked = "l" if quarters == 2 and number < 2 and seed % 2 else ""
        mw = 3 if linked else chance.randint(1, 4)
        bids.append(
            bid(
                f"b{number}",
                mw,
                chance.randint(-3, 9),
                chance.choice([0, chance.randint(1, mw), mw]),
                number + 1 if linked else chance.randint(1, quarters),
                direction,
                linked=linked,
                exclusive=chance.choice(["", "", "x"]),
                multipart=chance.choice(["", "", "m"]),
            )
        )
    limits = [chance.choice([None, None, D(4)]) for _ in range(quarters)]
    return bids, [Need(direction, D(chance.randint(0, 9)), limit_price=limit) for limit in limits]


def allowed(bids, needs, mw):
    """RR-2 and RR-4, word for word."""
    taken = [b for b in bids if mw[b.id]]
    sign = needs[0].direction.sign
    limits = [needs[b.quarter - 1].limit_price for b in taken]
    return (
        all(b.min_mw <= mw[b.id] <= b.mw for b in taken)
        and all(sum(mw[b.id] for b in taken if b.quarter == q) <= need.mw for q, need in enumerate(needs, 1))
        and sum(1 for b in taken if b.exclusive) <= 1
        and len({Fraction(mw[b.id]) / Fraction(b.mw) for b in bids if b.linked}) <= 1
        and all(limit is None or sign * b.price <= sign * limit for b, limit in zip(taken, limits, strict=True))
        and all(
            mw[better.id] == better.mw
            for part in taken
            for better in bids
            if part.multipart and better.multipart and sign * better.price < sign * part.price
        )
    )


def score(bids, mw):
    return -sum(mw.values()), sum(mw[b.id] * b.price * b.direction.sign for b in bids)


def check_against_brute_force(seed):
    bids, needs = small_case(seed)
    choices = [sorted({0, *range(int(b.min_mw), int(b.mw) + 1)}) for b in bids]
    every = (dict(zip((b.id for b in bids), amounts, strict=True)) for amounts in itertools.product(*choices))
    best = min(score(bids, mw) for mw in every if allowed(bids, needs, mw))
    result = clear(bids, needs)
    found = {b.id: result.activated.get(b.id, 0) for b in bids}
    assert allowed(bids, needs, found), seed
    assert score(bids, found) == best, seed
    assert clear(random.Random(seed).sample(bids, len(bids)), needs) == result, seed


def test_rr4_equals_brute_force_in_any_order():
    for seed in range(120):
        check_against_brute_force(seed)


def test_rr2_a_third_of_a_linked_bid_leaves_no_crumb_to_set_the_price():
    bids = [bid("a", 10, 20, linked="l"), bid("b", 30, 20, quarter=2, linked="l")]
    result = clear([*bids, bid("c", 50, 50), bid("d", 50, 90, quarter=2)], up(10, 10))
    assert result.activated == {"a": D("3.333"), "b": 10, "c": D("6.667")}
    assert (result.prices, result.unmet_mw) == ([50, 20], [0, 0])


def test_rr2_quarters_tied_through_a_third_are_cleared_together():
    """With the linked pair, quarters 1, 2 and 4 cost 10 + 10 + 90; with its rival, 50 + 50 + 5."""
    bids = [
        bid("first", 10, 10, 10, linked="l"),
        bid("second", 10, 10, 10, quarter=2, linked="l", exclusive="x"),
        bid("rival", 10, 5, 10, quarter=4, exclusive="x"),
        *(bid(f"o{q}", 10, price, quarter=q) for q, price in ((1, 50), (2, 50), (3, 70), (4, 90))),
    ]
    assert clear(bids, up(10, 10, 10, 10)).activated == dict.fromkeys(["o1", "o2", "o3", "rival"], 10)


def test_rr4_one_kilowatt_decides():
    bids = [bid("large", "5000.001", 1, "5000.001"), bid("dear", 6000, "9999.99")]
    assert clear(bids, up(5000)).activated == {"dear": 5000}
    assert clear(bids, up("5000.002")).activated == {"large": D("5000.001"), "dear": D("0.001")}


def test_rr4_equal_bids_are_served_by_id():
    assert clear([bid("b", 10, 5), bid("a", 8, 5), bid("c", 9, 5)], up(12)).activated == {"a": 8, "b": 4}
    assert clear([bid(name, 10, 5, 10) for name in "cab"], up(10)).activated == {"a": 10}


def test_rr4_the_band_fits_a_cheaper_bid():
    bids = [bid("a", 30, 40, 30), bid("b", 20, 50), bid("c", 20, 60)]
    result = clear(bids, [Need(UP, D(25), D(5))])
    assert (result.activated, result.prices, result.band_mw) == ({"a": 30}, [40], [5])


def test_rr4_the_band_never_raises_the_price():
    result = clear([bid("a", 20, 40), bid("b", 8, 90, 8, exclusive="x")], [Need(UP, D(25), D(5))])
    assert result.activated == {"a": 17, "b": 8}  # fits without the band
    result = clear([bid("a", 20, 40), bid("b", 28, 90, 28)], [Need(UP, D(25), D(5))])
    assert (result.activated, result.prices, result.unmet_mw) == ({"a": 20}, [40], [5])


def test_rr4_the_band_is_not_filled_for_profit():
    assert clear([bid("a", 40, 35, direction=DOWN)], [Need(DOWN, D(25), D(5))]).activated == {"a": 25}


def test_rr4_each_quarter_has_its_own_direction():
    bids = [bid("u", 9, 50), bid("d", 9, 10, direction=DOWN), bid("d2", 9, 10, quarter=2, direction=DOWN)]
    assert clear(bids, [Need(UP, D(5)), Need(DOWN, D(4))]).activated == {"u": 5, "d2": 4}


def test_rr1_a_unit_rests_between_activations_but_may_carry_on():
    own = [bid(f"q{q}", 10, 10 + q, quarter=q, unit="U", rest_minutes=30) for q in (1, 2, 3)]
    others = [bid(f"o{q}", 10, 50, quarter=q) for q in (1, 3)]
    assert clear(own + others, up(10, 0, 10)).activated == {"q1": 10, "o3": 10}
    assert clear(own + others, up(10, 10, 10)).activated == {"q1": 10, "q2": 10, "q3": 10}
    rested = [replace(b, rest_minutes=15) for b in own]
    assert clear(rested + others, up(10, 0, 10)).activated == {"q1": 10, "q3": 10}


def test_flow_control_takes_what_the_need_left():
    bids = [bid("a", 10, 20, 4), bid("b", 10, 30)]
    assert clear_leftovers(bids, clear(bids, up(8)).activated, up(5)) == {"a": 2, "b": 3}


def test_no_bids_and_no_time():
    assert (clear([], up(7)).prices, clear([], up(7)).unmet_mw) == ([None], [7])
    with pytest.raises(NoResult):
        clear([bid("a", 10, 20)], up(5), seconds=0)


def test_a_written_case_reads_back():
    bids = [bid("a", "10.5", "-3.25", 2, 2, DOWN, linked="l", unit="U", rest_minutes=30)]
    needs = [Need(UP, D(5), D(1)), Need(DOWN, D("1.500"), limit_price=D(7))]
    case = read_case(write_case(bids, needs), "case.json")
    assert (case.bids, case.needs) == (bids, needs)


GOOD = {"id": "a", "quarter": 1, "mw": "10", "min_mw": "0", "price": "20.00"}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"direction": "sideways"}, "direction: “sideways” is not one of: up, down"),
        ({"need_mw": "5"}, "need_mw: This must be a list"),
        ({"need_mw": ["-5"]}, r"need_mw\[0\]: -5 MW is not between"),
        ({"tolerance_mw": 1, "limit_price": 3}, "Only an inelastic need"),
        ({"bids": None}, "bids: This key is missing"),
        ({"bids": [3]}, r"bids\[0\]: This must be an object"),
        ({"bids": [GOOD, GOOD]}, "More than one bid has the id “a”"),
        ({"bids": [GOOD | {"quarter": 2}]}, "quarter: This must be between 1 and 1"),
        ({"bids": [GOOD | {"mw": "0.5"}]}, "mw: 0.5 MW is not between 1"),
        ({"bids": [GOOD | {"mw": float("nan")}]}, "“NaN” is not a number"),
        ({"bids": [GOOD | {"min_mw": "11"}]}, "minimum of 11 MW is above"),
        ({"bids": [GOOD | {"price": "1.005"}]}, "whole number of cents"),
        ({"bids": [GOOD | {"price": None}]}, "price: This key is missing"),
        ({"bids": [GOOD | {"exlusive": "x"}]}, "Is it “exclusive”"),
    ],
)
def test_a_bad_case_names_the_place_and_the_cause(tmp_path, change, words):
    path = tmp_path / "case.json"
    path.write_text(json.dumps({"direction": "up", "need_mw": ["5"], "bids": [GOOD]} | change))
    with pytest.raises(CommandError, match=f"case.json: .*{words}"):
        run("clear_reserves", path)


@pytest.mark.parametrize("content", [b"", b"[]", b'{"a":\n', b"\xff\xfe\xfd", b"[" * 100_000], ids=range(5))
def test_a_file_that_is_no_case_is_refused(tmp_path, content):
    path = tmp_path / "case.json"
    path.write_bytes(content)
    with pytest.raises(CommandError, match=r"case\.json"):
        run("clear_reserves", path)
