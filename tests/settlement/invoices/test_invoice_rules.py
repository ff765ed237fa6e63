from datetime import date
from decimal import Decimal as D

import pytest
from hypothesis import given
from hypothesis import strategies as st

from market.foundation.numbers import cents
from settlement.invoices import rules
from settlement.runs.rules import Line


@pytest.mark.parametrize(
    ("amounts", "vat"), [(["502.50"], "105.53"), (["10.03"] * 3, "6.32"), (["-502.50"], "-105.53"), (["-20"], "-4.20")]
)
def test_inv_2_vat_is_taken_once_and_half_up(amounts, vat):
    assert rules.vat(map(D, amounts), D(21)) == D(vat)


def test_inv_4_five_days_to_arrive_and_fifteen_to_refuse():
    assert rules.refuse_until(date(2026, 2, 27)) == date(2026, 3, 19)


@pytest.mark.parametrize(
    ("quantity", "amount", "shown"),
    [("8", "-520.00", ("2", "65")), ("8", "-520.01", ("2", "64.995")), ("9.999", "-974.90", ("-1", "324.90"))],
)
def test_inv_3_a_correctives_line_shows_its_quantity_unless_the_price_moved(quantity, amount, shown):
    priced = rules.still_to_invoice(Line("X", D(quantity), D(65), D(amount), ""), D(10), D("-650.00"))
    assert (priced.quantity, priced.price) == tuple(map(D, shown))


money = st.decimals(-(10**9), 10**9, places=2)
quantities = st.decimals(0, 10**6, places=3)


@given(quantities, st.none() | money, money, quantities, st.just(D(0)) | money)
def test_inv_5_a_line_multiplies_out_and_its_price_is_never_negative(quantity, price, amount, had, had_amount):
    priced = rules.still_to_invoice(Line("X", quantity, price, amount, ""), had, had_amount)
    if amount == had_amount:
        assert priced is None
    else:
        assert priced.price > 0
        assert cents(priced.quantity * priced.price) == priced.amount == amount - had_amount


def test_the_second_fortnights_line_keeps_its_quantity_at_a_mean_price():
    month = Line("RR_UP", D(30), None, D(2_400), "RR-5")
    priced = rules.still_to_invoice(month, D(10), D(1_000), more_days=True)
    assert (priced.quantity, priced.price, priced.lump) == (20, 70, False)
    assert rules.still_to_invoice(month, D(10), D(1_000)).lump
