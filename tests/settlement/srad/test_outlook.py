from datetime import date
from decimal import Decimal

import pytest

from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.errors import NotAllowed, NotFound, Refused
from market.foundation.models import Notice
from market.foundation.time import clock
from market.outages import regimes
from settlement.srad import operations, outlook, queries
from settlement.srad.models import Outlook
from settlement.srad.rules.what_if import offers
from settlement.srad.what_if import what_if
from tests.builders import dispatch, participants
from tests.builders.delivery import transfer
from tests.builders.register import qualified_unit
from tests.builders.srad import market_data, telemetry
from tests.support.srad_service import JANUARY, at, close, provider

pytestmark = pytest.mark.django_db


def allowance(unit):
    return queries.allowance(unit, queries.deliveries(unit)[0])


def refreshed():
    outlook.refresh_soon()
    jobs.run_pending()
    return Outlook.objects.get()


def test_set_3_the_trend_gives_the_day_and_one_warning_before_it():
    _, unit = provider()
    clock.move_to(at(1, 12))
    telemetry(unit, at(1, 1), at(1, 12), 10)
    # Twelve hours at 9.23 leave 45.24 of 156 MWh: four more fit, and the fifth is on Sunday the 18th.
    state = allowance(unit)
    assert (state.used_mwh, state.limit_mwh, state.runs_out_on) == (Decimal("110.76"), 156, date(2026, 1, 18))
    assert outlook.is_stale()
    refreshed()
    row = refreshed()
    assert (row.pay, row.charges, row.at_risk) == (12 * 1300, -12 * Decimal("599.95"), True)
    assert not outlook.is_stale()
    [notice] = Notice.objects.filter(key__startswith="allowance")
    assert str(notice.subject) == "At this rate, the allowance of FORJR01 runs out on 18/01/2026"


def test_telemetry_that_has_yet_to_arrive_is_no_shortfall():
    _, unit = provider()
    clock.move_to(at(1, 20))
    telemetry(unit, at(1, 1), at(1, 12), 20)
    state = allowance(unit)
    assert (state.used_mwh, state.runs_out_on, state.at_risk, len(state.hours_without_data)) == (0, None, False, 6)
    assert len(queries.shortfalls(unit, at(1, 1), at(2, 1))) == 12


def test_set_3_a_published_month_counts_as_published_and_carries_k_into_the_estimate():
    _, unit = provider(month=JANUARY)
    close(JANUARY)  # silent: the eighth hour, on the 10th, passes 156 MWh
    clock.move_to(at(2, 2))
    telemetry(unit, at(1, 1), at(2, 2), 10)
    row = refreshed()
    assert (row.used_mwh, row.used_up, row.runs_out_on) == (Decimal("567.69"), True, date(2026, 1, 10))
    assert row.charges == -3 * Decimal("899.93")


def test_reg_7_the_allowance_follows_a_transfer():
    _, origin = provider(30, 10)
    destination = qualified_unit(participants.company("BRIS"), 8)
    transfer(origin, "UF2", destination, 5, date(2026, 1, 16))
    clock.move_to(at(1, 17))
    telemetry(origin, at(1, 4), at(1, 17), 30)
    assert [(s.used_mwh, s.limit_mwh) for s in map(allowance, (origin, destination))] == [(45, 117), (15, 39)]


def test_an_activation_is_judged_only_once_its_data_are_in():
    _, unit = provider()
    activation = dispatch.activation(unit, at(1, 17, 21, 47, 30), 20)
    clock.move_to(at(1, 19))
    telemetry(unit, at(1, 1), at(1, 17, 22), 20)
    assert refreshed().data_until == at(1, 17, 22)
    assert queries.activation_quarters(activation)[0] == (at(1, 17, 22), None, None, None)
    market_data(activation)
    assert queries.activation_quarters(activation)[0] == (at(1, 17, 22), 25, 5, 100)
    assert queries.failed_activations(unit, at(1, 1), at(2, 1)) == []
    telemetry(unit, at(1, 17, 22), at(1, 18), 4)
    assert queries.failed_activations(unit, at(1, 1), at(2, 1)) == []
    telemetry(unit, at(1, 17, 23), at(1, 18), 5)  # 5.385 at busbars, over the 5 that were to remain
    assert queries.failed_activations(unit, at(1, 1), at(2, 1)) == [activation]
    assert queries.consumption(unit, at(1, 17, 23, 59, 48), at(1, 18, 0, 0, 24)) == [
        (at(1, 17, 23, 59, 48), Decimal("5.385")),
        (at(1, 18), Decimal("5.385")),
        (at(1, 18, 0, 0, 12), None),
    ]


def cost(unit, mw, planned=False, start=None):
    draft = regimes.Draft(unit.physical_units.get(), start or at(1, 17, 21, 30), at(1, 18), Decimal(mw), planned)
    return regimes.cost(draft)


def test_out_4_the_cost_of_an_outage_rests_on_the_units_usual_margin():
    _, unit = provider()
    clock.move_to(at(1, 12))
    assert (cost(unit, 4).amount, cost(unit, 4).allowance_after_mwh) == (650, 146)  # 2.5 h × 4 MW × 65
    telemetry(unit, at(1, 1), at(1, 12), 20)  # 21.54 MW at busbars
    assert cost(unit, "1.54").amount == 0
    assert cost(unit, "5.54").amount == 650
    assert cost(unit, 100).amount == 3250


def test_out_3_the_cost_of_an_outage_under_the_2022_rules():
    _, unit = provider(rules="srad-2022")
    assert (cost(unit, 1, planned=True).amount, cost(unit, 1).amount) == (3 * 1300, 3 * 1950)
    assert allowance(unit) is None


def test_what_if_settles_the_past_weeks_over_the_calendar():
    actor, unit = provider()
    question = {"unit": unit, "auction": queries.deliveries(unit)[0], "price": Decimal(100), "least": 10, "most": 12}
    with pytest.raises(Refused, match="no whole hour of telemetry"):
        what_if(actor=actor, **question)
    telemetry(unit, at(2, 1), at(2, 9), 10)  # 10.77 MW at busbars
    found = what_if(actor=actor, **question).outcomes
    # At 12 MW, 78 hours of 1.23 pass the allowance of 93.6 MWh in the last two.
    assert [(row.mw, row.pay, row.charges, row.runs_out_on) for row in found] == [
        (10, 78_000, 0, None),
        (11, 85_800, -78 * 23, None),
        (12, 93_600, -79 * 123, date(2026, 3, 29)),
    ]
    with pytest.raises(NotFound):
        what_if(actor=participants.company("CEME"), **question)


def test_many_possible_offers_are_thinned_and_keep_both_ends():
    found = offers(Decimal("1.05"), Decimal("40.19"), Decimal("0.1"))
    assert (found[0], found[-1], len(set(found))) == (Decimal("1.1"), Decimal("40.1"), 12)


@pytest.mark.parametrize("changes", [{"toll": "9TD"}, {"percents": [1] * 3}, {"percents": [-1] * 6}, {"source": " "}])
def test_time_3_a_faulty_revision_is_refused(changes):
    values = {"toll": "6.1TD", "first_day": JANUARY, "percents": [Decimal(1)] * 6, "source": "BOE"}
    with pytest.raises(Refused):
        operations.revise_losses(actor=SYSTEM, **values | changes)
    with pytest.raises(NotAllowed):
        operations.revise_losses(actor=participants.company(), **values)
