"""AUC-2 to 7 on their edges. The expected figures are worked from the rules, in the comments."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from market.auctions.rules.causes import Cause
from market.auctions.rules.clearing import Terms, clear
from market.auctions.rules.offers import Bid, judge
from market.rule_sets import rule_set
from tests.builders.auctions import block

NOON = datetime(2025, 11, 28, 9, tzinfo=UTC)


def offer(unit, *blocks, minute=0, qualified=None):
    return Bid(unit, NOON + timedelta(minutes=minute), tuple(block(*one) for one in blocks), qualified)


def cleared(*bids, rules="srad-2026", mw=100, hours=0, **limits):
    limits = {name: Decimal(str(value)) for name, value in limits.items()}
    return clear(bids, Terms(rule_set(rules), Decimal(str(mw)), hours=hours, **limits))


def causes(result, unit):
    return [line.cause for line in result.lines if line.bid.unit == unit]


DEAR = offer("Z", (200, 99))


@pytest.mark.parametrize(
    ("rules", "one", "fault"),
    [
        ("srad-2026", (1, 0), None),
        ("srad-2026", ("2.0", "10.100"), None),
        ("srad-2026", (50, 10, False), None),
        ("srad-2026", (51, 10), None),
        ("srad-2026", (51, 10, False), Cause.INDIVISIBLE_TOO_LARGE),
        ("srad-2027", ("50.1", 10, False), Cause.INDIVISIBLE_TOO_LARGE),
        ("srad-2026", ("1.5", 10), Cause.OFF_STEP),
        ("srad-2027", ("1.5", 10), None),
        ("srad-2027", ("1.55", 10), Cause.OFF_STEP),
        ("srad-2027", ("0.9", 10), Cause.TOO_SMALL),
        ("srad-2022-meter", (0, 10), Cause.TOO_SMALL),
        ("srad-2026", (5, "-0.01"), Cause.NEGATIVE_PRICE),
        ("srad-2026", (5, "10.005"), Cause.NOT_CENTS),
    ],
)
def test_auc_2_a_block_on_each_side_of_each_limit(rules, one, fault):
    assert judge([block(*one)], None, rule_set(rules)).faults == (fault,)


@pytest.mark.parametrize(("rules", "most"), [("srad-2022", 10), ("srad-2026", 50)])
def test_auc_2_the_last_block_and_the_last_megawatt_are_allowed(rules, most):
    blocks = [block(1, price) for price in range(most + 1)]
    assert judge(blocks[:most], Decimal(most), rule_set(rules)).refusal is None
    assert judge(blocks, None, rule_set(rules)).refusal is Cause.TOO_MANY_BLOCKS
    assert judge(blocks[:most], most - Decimal("0.001"), rule_set(rules)).refusal is Cause.OVER_QUALIFIED


def test_auc_2_twins_are_a_fault_only_in_2026_and_only_if_wholly_alike():
    twins = offer("A", (10, "5.0"), (10, "5.00"))
    assert causes(cleared(twins, DEAR), "A") == [Cause.FAULT_IN_OFFER, Cause.TWIN]
    assert cleared(twins, DEAR, rules="srad-2022").awards["A"] == 20
    assert cleared(offer("A", (10, 5), (10, 5, False)), DEAR).awards["A"] == 20


def test_auc_2_in_2022_faulty_blocks_count_against_the_qualified_power():
    over = offer("A", (51, 5, False), (10, 6), qualified=Decimal(60))
    assert causes(cleared(over, DEAR, rules="srad-2022"), "A") == [Cause.INDIVISIBLE_TOO_LARGE, Cause.OVER_QUALIFIED]
    offset = offer("A", (-20, 5), (70, 6), qualified=Decimal(60))
    assert "A" not in cleared(offset, DEAR, rules="srad-2022").awards


def test_auc_2_a_later_offer_replaces_the_earlier_unless_it_is_refused():
    first, second, faulty = offer("A", (10, 5)), offer("A", (20, 6), minute=1), offer("A", (0, 7), minute=2)
    result = cleared(faulty, first, second, DEAR)
    assert result.awards == {"A": 20, "Z": 80}
    assert causes(result, "A") == [Cause.TAKEN, Cause.TOO_SMALL, Cause.REPLACED]
    assert result.valid_mw == 220


def test_auc_2_in_2022_the_earlier_offer_was_annulled_and_does_not_come_back():
    too_much = offer("A", (30, 6), minute=1, qualified=Decimal(20))
    assert cleared(offer("A", (10, 5)), too_much, DEAR, rules="srad-2022").awards == {"Z": 100}


@pytest.mark.parametrize(
    ("rules", "offered", "published", "required"),
    [
        ("srad-2026", 120, 100, "100"),
        ("srad-2026", 119, 100, "99"),  # 99.17
        ("srad-2027", "119.9", 100, "99.9"),  # 99.917
        ("srad-2026", 200, "100.5", "100"),
        ("srad-2027", 1, 100, "0.8"),
        ("srad-2026", 1, 100, "0"),
    ],
)
def test_auc_4_the_requirement_is_rounded_down_to_the_step(rules, offered, published, required):
    result = cleared(offer("A", (offered, 10)), rules=rules, mw=published)
    assert result.requirement_mw == result.awarded_mw == Decimal(required)
    assert result.price == (None if required == "0" else 10)


def test_auc_4_refused_blocks_are_no_competition():
    assert cleared(offer("A", (60, 10)), offer("B", (60, 10, False))).requirement_mw == 50


def test_auc_5_time_of_receipt_comes_before_position():
    early, late = offer("B", (5, 1), (10, 20)), offer("A", (10, 20), minute=1)
    assert cleared(late, early, DEAR, mw=15).awards == {"B": 15}


def test_auc_6_a_price_equal_to_the_maximum_is_taken():
    for rules in ("srad-2022", "srad-2026"):
        result = cleared(offer("A", (120, "65.00")), offer("B", (50, "65.01")), rules=rules, max_price=65)
        assert (result.awards, causes(result, "B")) == ({"A": 100}, [Cause.OVER_MAXIMUM])


def test_auc_6_the_margins_are_those_of_the_reduced_requirement():
    # R = 72 / 1.2 = 60, so the margin ends at 63.
    assert cleared(offer("A", (40, 1), (23, 2, False), (9, 3))).awarded_mw == 63
    assert cleared(offer("A", (40, 1), (24, 2, False), (8, 3))).awarded_mw == 48


def test_auc_6_both_ends_of_the_margin_surround_the_exact_requirement():
    # E = 23 / 1.2 = 19.17 and R = 19. The top is 20.125, where 1.05 R would be 19.95.
    assert cleared(offer("A", (10, 1), (10, 2, False), (3, 3))).awarded_mw == 20
    # E = 25 / 1.2 = 20.83 and R = 20. The bottom is 19.79, where 0.95 R would be 19 and end the allocation.
    result = cleared(offer("A", (19, 1), (4, 2, False), (2, 3)))
    assert (result.awarded_mw, result.price) == (20, 3)


@pytest.mark.parametrize(
    ("margin", "awarded", "price"),
    [(0, 100, 99), ("9.99", 100, 99), (10, 90, 1), ("14.99", 90, 1), (15, 115, 2), (100, 115, 2)],
)
def test_auc_6_the_operators_margin_holds_on_both_sides(margin, awarded, price):
    result = cleared(offer("A", (90, 1), (25, 2, False)), DEAR, margin=margin)
    assert (result.awarded_mw, result.price) == (awarded, price)


def test_auc_6_being_within_the_margin_does_not_stop_by_itself():
    result = cleared(offer("A", (50, 1, False), (46, 2, False), (30, 3)))
    assert (result.awarded_mw, result.price) == (100, 3)


def test_auc_6_nothing_is_added_once_the_requirement_is_met():
    result = cleared(offer("A", (100, 1)), offer("B", (2, 2, False)), DEAR)
    assert (result.awards, causes(result, "B")) == ({"A": 100}, [Cause.COVERED])


def test_auc_6_it_ends_short_when_no_block_fits():
    result = cleared(offer("A", (10, 1)), offer("B", (40, 2, False), (41, 3, False)), mw=30)
    assert (result.awarded_mw, result.price) == (10, 1)


@pytest.mark.parametrize(
    ("rules", "budget", "awarded"),
    [("srad-2026", 40_000, "100"), ("srad-2026", "39999.99", "99"), ("srad-2027", "39999.99", "99.9")],
)
def test_auc_6_the_budget_may_be_met_to_the_cent(rules, budget, awarded):
    assert cleared(offer("A", (150, 40)), rules=rules, budget=budget, hours=10).awarded_mw == Decimal(awarded)


def test_auc_6_a_dearer_block_reprices_all_that_is_awarded():
    # At 50, the 60 MW already taken cost 30,000: nothing more fits, and the price stays.
    result = cleared(offer("A", (60, 30)), offer("B", (80, 50)), budget=29_000, hours=10)
    assert (result.awards, result.price, causes(result, "B")) == ({"A": 60}, 30, [Cause.OVER_BUDGET])


def test_auc_6_a_block_passed_over_for_the_budget_does_not_end_the_allocation():
    # 104 × 10 is over 1,010; then 100 × 10.10 is exactly 1,010.
    result = cleared(offer("A", (96, 1), (8, 10, False), (30, "10.10")), budget=1010, hours=1)
    assert (result.awarded_mw, result.price) == (100, Decimal("10.10"))


def test_auc_6_the_margin_is_looked_at_before_the_budget():
    result = cleared(offer("A", (96, 1), (20, 10, False), (30, "10.10")), budget=1010, hours=1)
    assert causes(result, "A") == [Cause.TAKEN, Cause.OVER_MARGIN, Cause.ENDED_IN_MARGIN]


def test_auc_7_a_price_of_zero_is_a_price_and_costs_no_budget():
    result = cleared(offer("A", (150, 0)), budget=0, hours=10)
    assert (result.awarded_mw, str(result.price)) == (100, "0.00")
