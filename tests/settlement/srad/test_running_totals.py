"""At 10 MW an hour is 9.23 MW short of the 20 awarded, and costs 599.95 €."""

from datetime import date
from decimal import Decimal

import pytest

from market.foundation.access import SYSTEM
from market.foundation.time import clock
from settlement.metering import decisions
from settlement.metering import queries as metering
from settlement.metering.series import Kind
from settlement.srad import operations, outlook, queries
from settlement.srad.models import Outlook, RunningTotal
from tests.builders import dispatch, participants
from tests.builders.close import resettle_month
from tests.builders.delivery import transfer
from tests.builders.register import qualified_unit
from tests.builders.srad import market_data, posts, telemetry
from tests.support.srad_service import FEBRUARY, JANUARY, at, close, provider, sums

pytestmark = pytest.mark.django_db
SHORT = Decimal("9.23")


@pytest.fixture
def unit():
    """Short in the six hours of the first weekend, and brought up to date."""
    _, unit = provider(month=JANUARY)
    clock.move_to(at(1, 10, 21))
    telemetry(unit, at(1, 1), at(1, 10, 21), 10)
    assert refreshed(unit).used_mwh == 6 * SHORT
    return unit


def refreshed(unit):
    outlook.refresh(unit, queries.deliveries(unit)[0])
    return Outlook.objects.get(unit=unit)


def test_only_the_new_hours_are_read(unit, monkeypatch):
    posts(unit, at(1, 10, 21), at(1, 10, 22, 10), UF1=10)
    load, starts = metering.layers, []

    def watched(keys, start, end, pin=None):
        keys = list(keys)
        starts.extend(start for key in keys if key.kind is Kind.TELEMETRY)
        return load(keys, start, end, pin)

    monkeypatch.setattr(metering, "layers", watched)
    row = refreshed(unit)
    assert (row.used_mwh, row.pay, row.charges) == (7 * SHORT, 7 * 1300, -7 * Decimal("599.95"))
    assert min(starts) == at(1, 10, 20, 59)
    starts.clear()
    assert refreshed(unit).used_mwh == 7 * SHORT
    assert min(starts) > at(1, 10, 22)  # only to see how far the data go


def test_a_correction_its_revocation_an_order_and_a_sign_each_reach_the_hours_kept(unit):
    correction = telemetry(unit, at(1, 4), at(1, 5), 20)
    assert queries.allowance(unit, queries.deliveries(unit)[0]).used_mwh == 3 * SHORT  # before any refresh
    assert refreshed(unit).used_mwh == 3 * SHORT
    decisions.revoke_upload(actor=SYSTEM, upload=correction, reason="It was another plant's.")
    assert refreshed(unit).used_mwh == 6 * SHORT
    dispatch.activation(unit, at(1, 3, 23, 10), 20)
    assert (refreshed(unit).used_mwh, Outlook.objects.get().awaits_market_data) == (5 * SHORT, True)
    operations.declare_sign(actor=SYSTEM, unit=unit, first_month=JANUARY, sign=-1)
    assert refreshed(unit).used_mwh == 5 * 20


def test_new_hours_that_turn_the_months_sign_make_exports_of_the_old(unit):
    clock.move_to(at(1, 12))
    telemetry(unit, at(1, 10, 21), at(1, 12), -200)
    assert refreshed(unit).used_mwh == 6 * 20


def test_the_month_so_far_grows_into_what_is_then_settled_and_follows_a_re_settlement(unit):
    market_data(dispatch.activation(unit, at(1, 17, 21, 47, 30), 20), programme_mw=16)
    for day, mw in ((12, 5), (19, 12), (26, 8)):
        start = max(clock.now(), at(1, 10, 21))
        clock.move_to(at(1, day))
        telemetry(unit, start, clock.now(), mw)
        refreshed(unit)
    clock.move_to(at(1, 31, 23, 59, 59))
    telemetry(unit, at(1, 26), at(1, 31, 23), 10)
    telemetry(unit, at(1, 31, 23), at(2, 1), 20)
    estimate = refreshed(unit)
    close(JANUARY)
    assert estimate.used_up
    assert estimate.net + 1300 == sum(sums(unit, JANUARY).values())  # its last hour had not ended

    assert refreshed(unit).used_mwh == estimate.used_mwh
    telemetry(unit, at(1, 3), at(1, 4), 20)
    assert refreshed(unit).used_mwh == estimate.used_mwh  # a published month counts as published
    resettle_month("srad", JANUARY)
    assert refreshed(unit).used_mwh == estimate.used_mwh - 3 * SHORT
    assert set(RunningTotal.objects.values_list("month", flat=True)) == {JANUARY, FEBRUARY}


def test_reg_7_a_destination_is_past_its_limit_from_the_day_that_it_takes_over_a_spent_allowance():
    _, origin = provider(30, 10)
    destination = qualified_unit(participants.company("BRIS"), 8)
    transfer(origin, "UF2", destination, 5, date(2026, 1, 16))
    clock.move_to(at(1, 19))
    telemetry(origin, at(1, 16), at(1, 19), 30)  # twelve silent hours before it: 240 of 156 MWh
    telemetry(destination, at(1, 16), at(1, 19), 4, "MOVED")  # 0.692 MW short of its 5
    rows = [refreshed(unit) for unit in (origin, destination)]
    assert [(row.used_mwh, row.limit_mwh, row.runs_out_on) for row in rows] == [
        (180, 117, date(2026, 1, 10)),
        (Decimal("64.152"), 39, date(2026, 1, 16)),
    ]
    assert [row.charges for row in rows] == [-(7 * 1300 + 5 * 1950), -6 * Decimal("67.47")]  # 0.692 × 65 × 1.5
