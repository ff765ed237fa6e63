from datetime import UTC, date, datetime, timedelta
from decimal import Decimal as D
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from market.foundation.time.local import HOUR, at_local
from market.interruptibility.rules import orders
from market.interruptibility.rules.auction import Bidder, Lot, Outcome, clear
from market.interruptibility.rules.periods import period_2007, season_threshold
from market.interruptibility.rules.terms import TERMS, Delivery

OLD, NEW = TERMS.values()
NOON = datetime(2019, 7, 1, 12, tzinfo=UTC)


@pytest.mark.parametrize(
    ("day", "expected"),
    [
        (date(2017, 1, 6), "666666662211122222111222"),  # TIME-2: 6 January is no holiday in this calendar
        (date(2017, 6, 15), "666666664333333444444444"),
        (date(2017, 6, 16), "666666662221111111122222"),
        (date(2017, 3, 1), "666666664444444433333344"),
        (date(2017, 4, 14), "666666665555555555555555"),  # Good Friday
        (date(2017, 8, 2), "6" * 24),
        (date(2017, 10, 12), "6" * 24),
    ],
)
def test_periods_of_2007(day, expected):
    assert "".join(str(period_2007(at_local(day, hour))) for hour in range(24)) == expected


def test_int3_a_short_delivery_scales_the_55_percent():
    # Outside August, 2019 has 234 working days of 16 hours, 107 of them in the second half.
    half, year = Fraction(4417 - 107 * 16, 4417), Fraction(8760 - 234 * 16, 8760)
    assert season_threshold(Delivery(date(2019, 7, 1), date(2019, 12, 31))) == Fraction(55, 100) * half / year
    assert season_threshold(Delivery(date(2019, 1, 1), date(2019, 12, 31))) == Fraction(55, 100)


def test_int2_execution_prices():
    assert OLD.execution_price(D("0.952"), D("79.14"), None) == D("75.34")
    assert NEW.execution_price(D("0.952"), D("79.14"), D(50)) == D("25.34")
    assert NEW.execution_price(D("0.952"), D("79.14"), D(80)) == 0


def bidders(*prices, most=1000):
    return [Bidder("ABCDEFGH"[n], NOON + n * HOUR, D(most), {5: [D(p) for p in own]}) for n, own in enumerate(prices)]


def awards(queue, blocks=1, budget=None):
    return [(r.winner, r.price, r.outcome) for r in clear([Lot(5, blocks, D(100_000))], queue, 6, budget)]


@pytest.mark.parametrize(
    ("prices", "expected"),
    [
        ([[90_000], [80_000]], ("B", 89_000, Outcome.LAST_LEFT)),
        ([[90_500], [80_000]], ("B", 90_000, Outcome.LAST_LEFT)),
        ([[80_000], [100_100]], ("A", 100_000, Outcome.LONE_BIDDER)),
        ([[90_700], [90_200], [95_000]], ("B", 90_600, Outcome.TIE_BREAK)),
        ([[90_250], [90_210]], ("A", 90_300, Outcome.EARLIER_BID)),
        ([[0], [0]], ("A", 0, Outcome.EARLIER_BID)),
        ([[100_100]], (None, None, Outcome.NO_BIDDER)),
    ],
)
def test_int1_one_block(prices, expected):
    assert awards(bidders(*prices)) == [expected]


def test_int1_the_record_has_every_round():
    (block,) = clear([Lot(5, 1, D(100_000))], bidders([98_900], [98_500], [100_000]), 6, None)
    assert [(r.price, r.left, r.withdrew, r.tie_break) for r in block.rounds] == [
        (100_000, 3, (), False),
        (99_000, 2, ("C",), False),
        (98_000, 0, ("A", "B"), False),
        (98_900, 2, (), True),
        (98_800, 1, ("A",), True),
    ]


def test_int1_each_block_has_its_own_price_and_the_budget_stops_awards():
    queue = bidders([70_000, 95_000], [80_000])
    assert [found[:2] for found in awards(queue, 3)] == [("A", 79_000), ("B", 94_000), ("A", 100_000)]
    # Half a year of the first two blocks: 6 × (32,916.67 + 39,166.67).
    assert [found[0] for found in awards(queue, 3, D("432500.04"))] == ["A", "B", None]
    assert [found[0] for found in awards(queue, 3, D("432500.03"))] == ["A", None, None]


def test_int1_a_winner_of_the_large_product_bids_only_its_remainder():
    bidder = Bidder("A", NOON, D(45), {40: [D(1)], 5: [D(1), D(1)]})
    results = clear([Lot(40, 1, D(150_000)), Lot(5, 2, D(125_000))], [bidder], 6, None)
    assert [result.winner for result in results] == ["A", "A", None]


@given(st.lists(st.lists(st.integers(90_000, 101_000), max_size=3), max_size=6), st.randoms())
def test_int1_order_is_irrelevant_and_nobody_wins_below_its_price(prices, random):
    queue = bidders(*prices)
    found = awards(queue, 4)
    assert awards(random.sample(queue, len(queue)), 4) == found
    for bidder in queue:
        won = [price for winner, price, _ in found if winner == bidder.unit]
        assert len(won) <= len(bidder.prices[5])
        assert all(floor <= price <= 100_000 for floor, price in zip(sorted(bidder.prices[5]), won, strict=False))


def hour(n):
    return NOON + n * HOUR, NOON + (n + 1) * HOUR


@pytest.mark.parametrize(
    ("terms", "option", "minutes_ahead", "minutes", "fields"),
    [
        (NEW, "A", 0, 60, []),
        (NEW, "B", 15, 5, []),
        (NEW, "B", 10, 60, ["start"]),
        (OLD, "C", 120, 60, []),
        (OLD, "C", 115, 65, ["start", "minutes"]),
        (NEW, "C", 120, 60, ["option"]),
    ],
)
def test_int4_notice_and_length(terms, option, minutes_ahead, minutes, fields):
    start = NOON + timedelta(minutes=minutes_ahead)
    found = orders.shape_problems(terms, option, (start, start + timedelta(minutes=minutes)), NOON, timedelta(0))
    assert [problem.field for problem in found] == fields


def test_int4_two_in_a_row_and_no_more():
    assert orders.limit_problem({5}, [hour(0)], hour(1)) is None
    assert orders.limit_problem({5}, [hour(0), hour(1)], hour(3)) is None
    assert "third" in str(orders.limit_problem({5}, [hour(0), hour(1)], hour(2)))
    assert "third" in str(orders.limit_problem({5}, [hour(0), hour(2), hour(9)], hour(1)))


@pytest.mark.parametrize(("products", "a_month", "a_year"), [({5}, 40, 240), ({40}, 60, 360), ({5, 40}, 40, 240)])
def test_int4_hours_of_the_month_and_the_year(products, a_month, a_year):
    month = [hour(3 * n) for n in range(1, a_month + 1)]
    assert orders.limit_problem(products, month[1:], hour(0)) is None
    assert "month" in str(orders.limit_problem(products, month, hour(0)))
    year = [hour(-24 - 11 * n) for n in range(a_year)]
    assert orders.limit_problem(products, year[1:], hour(0)) is None
    assert "year" in str(orders.limit_problem(products, year, hour(0)))


def test_int4_rotation_takes_the_least_recently_called():
    queue = [orders.Candidate(*row) for row in (("A", D(90), NOON), ("B", D(450), NOON - HOUR), ("C", D(150), None))]
    assert [one.unit for one in orders.rotation(queue, D(200))] == ["C", "B"]
    assert [one.unit for one in orders.rotation(queue, D(200), most=D(500))] == ["C", "A"]


@pytest.mark.parametrize(
    ("terms", "figures", "mw", "fields"),
    [
        (OLD, (3001, 501, 100_000, 75_000), 200, []),
        (OLD, (3000, 500, 100_000, 75_001), 199, ["mw", "need_mwh", "tertiary_mwh", "cost_of_rest"]),
        (NEW, (2001, 501, 100_000, 75_000), 501, ["mw"]),
    ],
)
def test_int4_the_economic_test(terms, figures, mw, fields):
    found = orders.economic_problems(terms, orders.Forecast(*map(D, figures)), D(mw), D(15_000))
    assert [problem.field for problem in found] == fields
