from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from settlement.allocation.shares import share


def test_the_odd_cent_goes_to_the_largest_remainder():
    # 1.00 × 1/7, 2/7, 4/7 = 0.1428, 0.2857, 0.5714
    assert share(Decimal("1.00"), {"a": 1, "b": 2, "c": 4}) == {
        "a": Decimal("0.14"),
        "b": Decimal("0.29"),
        "c": Decimal("0.57"),
    }


def test_a_tie_goes_to_the_first_and_a_refund_mirrors_a_charge():
    thirds = dict.fromkeys("abc", Decimal("0.5"))
    assert list(share(Decimal("-0.10"), thirds).values()) == [Decimal("-0.04"), Decimal("-0.03"), Decimal("-0.03")]


@pytest.mark.parametrize(
    ("amount", "weights"), [("1", {}), ("1", {"a": 0}), ("1", {"a": 2, "b": -1}), ("0.001", {"a": 1})]
)
def test_what_cannot_be_shared_is_an_error(amount, weights):
    with pytest.raises(ValueError, match=r"Weights|cents"):
        share(Decimal(amount), weights)


@given(st.integers(-(10**10), 10**10), st.lists(st.fractions(0, 1000), min_size=1, max_size=12).filter(any))
def test_set_10_shares_add_up_and_each_is_within_a_cent(cents, weights):
    amount = Decimal(cents).scaleb(-2)
    shares = share(amount, dict(enumerate(weights)))
    assert sum(shares.values()) == amount
    for key, part in shares.items():
        assert abs(Fraction(part) - Fraction(amount) * weights[key] / sum(weights)) < Fraction(1, 100)
