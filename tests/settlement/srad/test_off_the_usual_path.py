"""Exports, missing prices and the edge between two deliveries, from stored data to statement, bundle and page."""

from dataclasses import replace
from decimal import Decimal

import pytest

from market.foundation.access import SYSTEM
from market.foundation.errors import NotFound, Refused
from market.foundation.time import clock
from market.foundation.time.local import month_span
from market.foundation.time.service_calendar import Window
from portal.pages.settlements.parts import hour_url
from settlement.disclosure import public
from settlement.metering import keys
from settlement.runs import queries as runs
from settlement.runs.entries import totals
from settlement.srad import operations, queries
from settlement.srad.settler import SradSettler
from tests.builders import dispatch, participants
from tests.builders.auctions import final_auction
from tests.builders.files import store
from tests.builders.srad import market_data, telemetry
from tests.settlement.srad.test_settler import assert_bundle_gives_the_same
from tests.support.commands import run_json
from tests.support.srad_service import FEBRUARY, JANUARY, MARCH, WEEKENDS, at, close, entries, provider, sums

pytestmark = pytest.mark.django_db


@pytest.fixture
def exporter():
    """One UF draws 12 MW and the other exports 8, but on the 10th from 21:00 to 22:00 the first draws only 2."""
    actor, unit = provider(15, 10, month=JANUARY)
    telemetry(unit, *month_span(JANUARY), -12)
    telemetry(unit, *month_span(JANUARY), 8, "UF2")
    telemetry(unit, at(1, 10, 21), at(1, 10, 22), -2)
    return actor, unit


def test_set_2_the_months_sign_holds_in_the_statement_its_bundle_and_any_hour_of_it(exporter, tmp_path, client_of):
    actor, unit = exporter
    close(JANUARY)
    short = {entry.start: entry.quantity for entry in entries(unit, JANUARY, "OPBANRAD") if entry.flagged}
    assert (len(short), short[at(1, 3, 21)], short[at(1, 10, 21)]) == (27, Decimal("7.076"), Decimal("17.846"))
    assert_bundle_gives_the_same(unit, JANUARY, tmp_path)
    page = client_of(actor).get(hour_url(runs.current_statement(unit, JANUARY), at(1, 10, 21))).text
    assert "17.846 MW" in page and "That is an export" in page
    assert {mw for _, mw in queries.consumption(unit, at(1, 10, 21), at(1, 10, 22))} == {Decimal("2.154")}


def test_dat_1_only_the_operator_declares_a_sign_for_a_month_that_has_begun(exporter, client_of):
    actor, unit = exporter
    with pytest.raises(Refused, match="Only the operator"):
        operations.declare_sign(actor=actor, unit=unit, first_month=FEBRUARY, sign=1)
    with pytest.raises(NotFound):
        operations.declare_sign(actor=participants.company("CEME"), unit=unit, first_month=MARCH, sign=1)
    before = SradSettler().pin(unit, JANUARY, clock.now())
    assert client_of(actor).post(f"/units/{unit.pk}/sign/", {"sign": 1, "first_month": "2026-03"}).status_code == 302
    assert SradSettler().pin(unit, JANUARY, clock.now()) == before
    assert SradSettler().pin(unit, MARCH, clock.now())["case"]["consumption_sign"] == "positive"

    operations.declare_sign(actor=SYSTEM, unit=unit, first_month=JANUARY, sign=1)
    close(JANUARY)
    assert entries(unit, JANUARY, "OPBANRAD")[0].quantity == Decimal("11.384")  # 20 − 8 × 1.077
    operations.declare_sign(actor=SYSTEM, unit=unit, first_month=JANUARY, sign=0)
    assert SradSettler().pin(unit, JANUARY, clock.now()) == before


def test_run_2_the_bundle_of_inputs_pinned_by_0_1_gives_what_it_published(exporter, tmp_path):
    _, unit = exporter
    released = SradSettler().pin(unit, JANUARY, clock.now())
    del released["version"]
    for name, content in SradSettler().bundle(unit, JANUARY, released).items():
        (tmp_path / name).write_bytes(content)
    assert run_json("settle_case", tmp_path)["totals"]["OPBANRAD"] == "-599.95"  # (20 − (2 + 8) × 1.077) × 65


def test_set_5_the_fallback_price_is_pinned_only_by_a_quarter_that_needs_it(tmp_path):
    _, unit = provider()
    activation = dispatch.activation(unit, at(2, 7, 21, 47, 30), 20)
    store(keys.programme(unit), at(2, 7), at(2, 8), -6, unit="MWh")
    store(keys.SCHEDULED_PRICE, at(2, 7), at(2, 7, 23, 45), 100)
    store(keys.SCHEDULED_PRICE, at(1, 5), at(1, 6), 80)
    store(keys.DIRECT_PRICE, at(1, 9), at(1, 11), 110)
    close(FEBRUARY)
    assert [(e.price, e.flagged) for e in entries(unit, FEBRUARY, "DCRAD")][-2:] == [(100, False), (115, True)]
    assert public.results(FEBRUARY).quarters[-1].price == 115
    assert_bundle_gives_the_same(unit, FEBRUARY, tmp_path)

    def pin_moves_with_january():
        before = SradSettler().pin(unit, FEBRUARY, clock.now())
        store(keys.DIRECT_PRICE, at(1, 20), at(1, 21), before["series"])
        return SradSettler().pin(unit, FEBRUARY, clock.now()) != before

    assert pin_moves_with_january()
    market_data(activation)
    assert not pin_moves_with_january()


def two_deliveries(order):
    """The first ends on Saturday 31 January. The second has the five hours from midnight of the Sunday."""
    _, unit = provider(calendar=replace(WEEKENDS, last_day=at(1, 31, 12).date()))
    nights = replace(WEEKENDS, first_day=FEBRUARY, last_day=FEBRUARY, windows=(Window((2,), None, (0, 5)),))
    final_auction({unit: 10}, price="50.00", calendar=nights)
    market_data(dispatch.activation(unit, order, 20))
    return unit


@pytest.mark.parametrize(("order", "charged"), [(at(1, 31, 23, 17, 30), [3, 4]), (at(1, 31, 22, 17, 30), [2, 3, 4])])
def test_set_4_the_exempt_hours_run_on_into_the_next_delivery(order, charged, tmp_path):
    unit = two_deliveries(order)
    close(FEBRUARY)
    assert [entry.start for entry in entries(unit, FEBRUARY, "OPBANRAD")] == [at(2, 1, hour) for hour in charged]
    assert_bundle_gives_the_same(unit, FEBRUARY, tmp_path)


def test_act_5_the_energy_past_a_deliverys_last_day_is_published_as_it_is_settled():
    unit = two_deliveries(at(1, 31, 23, 17, 30))
    close(FEBRUARY)
    assert [(day.key, day.energy_mwh) for day in public.results(FEBRUARY).days] == [(FEBRUARY, 20)]
    assert sums(unit, FEBRUARY)["DCRAD"] == 2000
    inputs = runs.current_statement(unit, FEBRUARY).calculation.inputs
    released = SradSettler().compute_without(frozenset({"exempt_across_deliveries"}), unit, FEBRUARY, inputs)
    assert totals(released.entries)["OPBANRAD"] == -5 * 750
