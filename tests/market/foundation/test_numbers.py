from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from market.foundation import identifiers
from market.foundation.errors import Refused
from market.foundation.numbers import cents, parse_number, quantity


def test_num_1_halves_round_away_from_zero():
    assert [str(cents(Decimal(x))) for x in ("105.525", "-105.525", "-0.004")] == ["105.53", "-105.53", "0.00"]
    assert quantity(Fraction(1, 2000)) == Decimal("0.001")
    assert quantity(Fraction(1, 2000) - Fraction(1, 10**40)) == 0


@given(st.decimals(-(10**9), 10**9, places=6))
def test_num_1_agrees_with_the_decimal_module(value):
    assert cents(value) == value.quantize(Decimal("0.01"), ROUND_HALF_UP)


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("12,5", "12.5"),
        ("12.5", "12.5"),
        ("1.250,50", "1250.5"),
        ("1,250.50", "1250.5"),
        ("15.350,0", "15350"),
        ("1.250.000", "1250000"),
        ("0.450", "0.45"),
        ("1 250,5", "1250.5"),
        (" −3 ", "-3"),
    ],
)
def test_numbers_as_people_type_them(typed, value):
    assert parse_number(typed) == Decimal(value)


@pytest.mark.parametrize("typed", ["", "abc", "NaN", "Infinity", "1,2,3", "1.25,5", "1 2", "1_000", "9" * 40])
def test_what_is_not_a_number_is_refused(typed):
    with pytest.raises(Refused, match="not a number"):
        parse_number(typed)


def test_a_lone_group_of_three_is_ambiguous_until_the_mark_is_known():
    with pytest.raises(Refused, match=r"write 1500 with no separator, or 1\.5"):
        parse_number("1.500")
    assert (parse_number("1.500", ","), parse_number("1.500", ".")) == (1500, Decimal("1.5"))


@pytest.mark.parametrize("typed", ["ES0031999900000001LR", "es 0031 9999 0000 0001 lr 0f", "ES0031999900000001LR1F"])
def test_reg_2_one_supply_however_it_is_typed(typed):
    assert identifiers.cups(typed) == "ES0031999900000001LR"


@pytest.mark.parametrize(
    ("check", "typed", "cause"),
    [
        (identifiers.cups, "ES0031999900000001AA", "check letters"),
        (identifiers.cups, "ES00319999", "not a CUPS"),
        (identifiers.nif, "B00000019", "check character"),
        (identifiers.iban, "ES00 9999 0001 4500 0000 0001", "check digits"),
    ],
)
def test_a_wrong_code_says_why(check, typed, cause):
    with pytest.raises(Refused, match=cause):
        check(typed)
