"""An order at 11:47:30 on a Sunday (P6) is active from 12:00 to 14:00."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import partial

import pytest

from market.foundation.errors import Refused
from market.foundation.time.local import HOUR, at_local
from settlement.runs.entries import totals
from settlement.srad.rules.facts import Member, Supply
from settlement.srad.rules.readings import Readings
from settlement.srad.rules.settle import settle, work_out
from tests.support import srad

DAY = date(2026, 2, 1)
at = partial(at_local, DAY)
MARKET = Readings(programme_mwh=srad.every(at(12), at(15), -6), scheduled=srad.every(at(12), at(15), 100))
SITES = (Member("UF1", (Supply("A", "6.4TD"), Supply("B"))),)


def activated(rules="srad-2026", order=(11, 47, 30), hours=(12, 14), **others):
    return srad.facts(DAY, rules, calendar=srad.calendar(hours), orders=(at(*order),), **others)


def first_check(facts, **readings):
    return work_out(facts, replace(MARKET, **readings)).checks[0]


def test_set_8_silence_never_proves_a_reduction():
    entries = settle(activated(), MARKET)
    assert totals(entries) == {"DCBANRAD": 2600, "DCRAD": 4000, "OPENERAD": -8000}
    assert all(entry.flagged == (entry.concept == "OPENERAD") for entry in entries)


@pytest.mark.parametrize(("mw", "measured"), [(1, "6.000"), (40, "10.770")])
def test_set_8_a_cycle_with_one_silent_uf_counts_as_at_least_the_programme(mw, measured):
    telemetry = {"UF1": srad.samples(srad.flat(at(12), at(14), mw))}
    assert first_check(activated(members=("UF1", "UF2")), telemetry=telemetry).measured_mwh == Decimal(measured)


def test_set_8_each_meter_is_raised_by_its_own_toll_and_by_k():
    meters = {"A": {at(12): Decimal(1000)}, "B": {at(12): Decimal(2000)}}
    check = first_check(activated(members=SITES), quarter_kwh=meters, k={at(12): Decimal("1.5")})
    # 1 × (1 + 1.5 × 0.017) + 2 × (1 + 1.5 × 0.077) = 3.2565, against the 1 MWh that was to remain
    assert (check.source, check.measured_mwh, check.failed_mwh) == ("meter", Decimal("3.257"), Decimal("2.257"))


def test_set_8_one_missing_or_hourly_meter_sends_the_quarter_to_telemetry_without_k():
    check = first_check(
        activated(members=SITES),
        quarter_kwh={"A": {at(12): Decimal(1000)}},
        hour_kwh={"B": {at(12): Decimal(1000)}},
        telemetry={"UF1": srad.samples(srad.flat(at(12), at(14), 4))},
        k={at(12): Decimal(2)},
    )
    assert (check.source, check.measured_mwh) == ("telemetry", Decimal("1.077"))


def test_set_5_either_price_serves_alone_and_set_7_keeps_its_sign():
    readings = replace(MARKET, scheduled={}, direct=srad.every(at(12), at(14), -10))
    assert totals(settle(activated(), readings)) == {"DCBANRAD": 2600, "DCRAD": -400, "OPENERAD": 800}
    assert totals(settle(activated(without=frozenset({"price_sign"})), readings))["OPENERAD"] == -800


@pytest.mark.parametrize(
    ("rules", "order", "amount"), [("srad-2026", (12, 17, 30), -130), ("srad-2022", (12, 15), -195)]
)
def test_set_6_charges_the_time_active_in_service_hours_only(rules, order, amount):
    readings = replace(MARKET, programme_mwh=srad.every(at(12), at(15), -4))
    entries = settle(activated(rules, order, hours=(12, 13)), readings)
    assert [(e.start, e.quantity, e.amount) for e in entries if e.concept == "OPBANRAD_ACT"] == [(at(12), 2, amount)]


def test_set_9_names_every_gap():
    readings = Readings(programme_mwh=srad.every(at(12), at(13, 30), -6), scheduled=srad.every(at(12, 15), at(14), 1))
    with pytest.raises(Refused) as refusal:
        settle(activated(), readings)
    assert str(refusal.value).splitlines() == [
        "The tertiary price is missing from 01/02/2026 12:00 to 01/02/2026 12:15 (SET-9).",
        "The programme is missing from 01/02/2026 13:30 to 01/02/2026 14:00 (SET-9).",
    ]


def test_set_7_hourly_meters_need_the_whole_hours_programme():
    readings = replace(
        MARKET, programme_mwh=srad.every(at(12, 30), at(15), -6), hour_kwh={"UF1": srad.every(at(12), at(15), 0, HOUR)}
    )
    with pytest.raises(Refused, match="programme is missing from 01/02/2026 12:00 to 01/02/2026 12:30"):
        settle(activated("srad-2022-meter", (12, 15)), readings)


def test_out_3_an_hour_with_an_outage_gets_no_redispatch():
    facts = activated("srad-2022", (11, 45), planned=((at(12), at(12, 1)),), unplanned=((at(13, 50), at(14)),))
    entries = settle(facts, MARKET)
    assert [e.start for e in entries if e.concept == "DCRAD"] == [at(14, minute) for minute in (0, 15, 30, 45)]
    assert totals(entries) == {"DCBANRAD": 1300, "DCRAD": 2000, "OPENERAD": -4000}


def test_reg_5_an_unregistered_up_is_short_by_its_award_and_fails_its_activation():
    entries = settle(activated(registered=False, members=()), replace(MARKET, programme_mwh={}))
    assert totals(entries) == {"DCBANRAD": 2600, "OPBANRAD": -2600, "DCRAD": 4000, "OPENERAD": -8000}


def test_act_4_load_shedding_counts_as_compliance():
    entries = settle(activated(hours=(9, 14), shed=((at(10, 30), at(12, 20)),)), MARKET)
    assert [e.start for e in entries if e.concept == "OPBANRAD"] == [at(9)]
    assert min(e.start for e in entries if e.concept == "OPENERAD") == at(12, 30)


def with_no_price_at_noon(**others):
    """January has three prices at 12:00, whose mean is 80.0033…, and others that must stay out of it."""
    on = partial(date, 2026, 1)
    scheduled = {at_local(on(5), 12): 60, at_local(on(6), 12): 70, at_local(on(6), 12, 15): 900}
    scheduled |= {at_local(date(2025, 12, 31), 12): 900} | srad.every(at(12, 15), at(15), 100)
    prices = {"scheduled": scheduled, "direct": {at_local(on(5), 12): Decimal("110.01")}}
    return replace(MARKET, **prices | others)


def test_set_5_a_quarter_with_no_price_takes_the_fallback_and_is_flagged():
    first, second, *_ = (e for e in settle(activated(), with_no_price_at_noon()) if e.concept == "DCRAD")
    assert (first.price, first.amount, first.flagged) == (92, 460, True)
    assert (second.price, second.flagged) == (100, False)


@pytest.mark.parametrize(
    ("facts", "readings"),
    [
        (activated("srad-2022", (11, 45)), with_no_price_at_noon()),
        (activated(), with_no_price_at_noon(scheduled={})),  # nothing for its own day
        (activated(), with_no_price_at_noon(scheduled=srad.every(at(12, 15), at(15), 100), direct={})),
    ],
)
def test_set_9_holds_where_there_is_no_fallback_price(facts, readings):
    with pytest.raises(Refused, match="tertiary price is missing from 01/02/2026 12:00"):
        settle(facts, readings)


def test_set_8_an_export_proves_no_more_reduction_than_zero():
    telemetry = {name: srad.samples(srad.flat(at(12), at(14), mw)) for name, mw in (("UF1", 12), ("UF2", -8))}
    check = first_check(activated(members=("UF1", "UF2")), telemetry=telemetry)
    assert (check.measured_mwh, check.export_cycles) == (Decimal("3.231"), 75)  # 12 × 1.077 / 4
