"""On the weekend calendar: 78 hours, in which 10 MW at the meter are 10.77 at busbars."""

from decimal import Decimal

import numpy as np
import pytest

from market.foundation.time import clock
from market.outages import regimes
from market.rule_sets import rule_set
from settlement.disqualification.rules import unavailable
from settlement.metering import keys
from settlement.metering.models import Upload
from settlement.srad import queries
from settlement.srad.rules import advice, what_if
from settlement.srad.rules.cycles import Cycles
from settlement.srad.rules.facts import Facts, Standing
from settlement.srad.what_if import what_if as simulate
from tests.builders.files import store
from tests.builders.srad import telemetry
from tests.support.srad_service import WEEKENDS, at, provider


def advised(hourly_mw, most=40, name="srad-2027", compared=None):
    start, end = WEEKENDS.span
    facts = Facts("U", rule_set(name), WEEKENDS, Decimal(100), start, end, (Standing(start, Decimal(1)),))
    watts = np.repeat(np.resize(np.array(hourly_mw, np.int64) * 10**6, 78)[:, None], 300, axis=1)
    cycles = Cycles(watts, np.zeros(watts.shape, np.bool_))
    known = what_if.compare(facts, cycles, *map(Decimal, compared), Decimal(0)) if compared else ()
    return advice.advise(facts, cycles, Decimal(most), known=known)


@pytest.mark.parametrize("compared", [None, (1, 3), (1, 40), (11, 13), (30, 40)])
def test_the_limits_do_not_depend_on_the_range_compared(compared):
    found = advised([10], compared=compared)
    # Above 10.77 MW every hour is short. The allowance holds while MW - 10.77 <= MW / 10, up to 11.96.
    assert (found.recommended.mw, found.free_of_grounds_mw) == (Decimal("10.7"), Decimal("10.7"))
    assert found.within_allowance_mw == Decimal("11.9")


def test_the_recommended_offer_keeps_a_fifth_of_the_allowance():
    # One hour in three is at 10.77 MW: (MW - 10.77) / 3 <= 0.08 MW up to 14.17, and <= 0.1 MW up to 15.38.
    found = advised([20, 20, 10])
    assert (found.recommended.mw, found.within_allowance_mw) == (Decimal("14.1"), Decimal("15.3"))
    assert (found.never_short_mw, found.free_of_grounds_mw) == (Decimal("10.7"), Decimal("21.5"))
    assert advised([20, 20, 10], most=12).recommended.mw == 12
    assert advised([20, 20, 10], name="srad-2022").recommended.mw == 10  # which has no allowance
    assert advised([20, 0]).recommended is None


@pytest.mark.parametrize(("in_a_row", "is_ground"), [(12, False), (13, True)])
def test_a_lasting_shortfall_is_what_reg_9_calls_one(in_a_row, is_ground):
    """30 % of the hours are 24."""
    short = np.array([0] * (78 - in_a_row) + [1] * in_a_row)
    assert what_if.is_lasting(short) is is_ground
    assert bool(unavailable(list(zip(WEEKENDS.hours, map(bool, short), strict=True)), 78)) is is_ground


def test_a_curve_counts_before_the_operator_accepts_it(db):
    actor, unit = provider()
    store(keys.telemetry(unit.physical_units.get()), at(1, 5), at(1, 13), 10, actor=actor)
    assert Upload.objects.get().state == Upload.State.PENDING
    auction = queries.deliveries(unit)[0]
    found = simulate(actor=actor, unit=unit, auction=auction, price=Decimal(100), least=None, most=None)
    assert (found.advice.recommended.mw, found.counts_unaccepted) == (10, True)
    assert queries.allowance(unit, auction).shortfalls.get(at(1, 10, 21)) in (None, 20)  # the money has not seen it


def test_an_outage_is_priced_at_the_k_that_the_allowance_forecasts(db):
    _, unit = provider()
    clock.move_to(at(1, 12))
    telemetry(unit, at(1, 1), at(1, 12), 15)  # 16.155 MW at busbars: 3.845 short, so 156 MWh last 40 hours
    assert queries.allowance(unit, queries.deliveries(unit)[0]).runs_out_on == at(2, 15, 12).date()  # the 41st

    def cost(month, day):
        draft = regimes.Draft(unit.physical_units.get(), at(month, day, 21), at(month, day, 23), Decimal(2), True)
        return regimes.cost(draft).amount

    assert (cost(1, 17), cost(3, 7)) == (2 * 2 * 65, 2 * 2 * 65 * Decimal("1.5"))
