from datetime import UTC, datetime
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from market.foundation.errors import Refused
from settlement.allocation.rules import HourCost, allocate

HOUR = datetime(2026, 1, 28, 9, tzinfo=UTC)
CONSUMPTION = {"A": 600, "B": -300}
IMBALANCE = {"A": [10, -10, 0, 30], "GEN": [-30, 10, 10, 0]}


def test_set_10_brps_bear_d_over_c_plus_d_a_fourth_each_quarter():
    # C = 900 and D = 100: of 1,000.00, demand bears 900.00 and each quarter's imbalances 25.00.
    charges = allocate(HourCost(HOUR, 100_000, -9_000, 5), CONSUMPTION, IMBALANCE)
    assert {name: (c.demand, c.imbalance, c.penalties) for name, c in charges.items()} == {
        "A": (60_000, (625, 1250, 0, 2500), -6_000),
        "B": (30_000, (0, 0, 0, 0), -3_000),
        "GEN": (0, (1875, 1250, 2500, 0), 0),
    }


def test_set_10_a_fixed_split_and_a_quarter_without_imbalance():
    charges = allocate(HourCost(HOUR, 100_000, 0, 0), {"A": 1}, {"GEN": [1, 1, 1, 0]}, Decimal(40))
    assert (charges["A"].total, charges["GEN"].total) == (70_000, 30_000)


def test_set_10_an_hour_without_demand_is_refused():
    with pytest.raises(Refused, match="No demand is loaded for 28/01/2026 10:00"):
        allocate(HourCost(HOUR, 1, 0, 0), {"A": 0}, IMBALANCE)


names, cents = st.sampled_from("ABCDEFG"), st.integers(-(10**8), 10**8)


@given(
    cents,
    cents,
    st.dictionaries(names, st.integers(1, 10**10), min_size=1),
    st.dictionaries(names, st.lists(st.integers(-(10**8), 10**8), min_size=4, max_size=4)),
    st.none() | st.decimals(0, 100, places=2),
)
def test_set_10_what_is_paid_out_is_charged_to_the_cent(power, penalties, consumption, imbalance, percent):
    charges = allocate(HourCost(HOUR, power, penalties, 0), consumption, imbalance, percent)
    assert sum(charge.total for charge in charges.values()) == power + penalties
