"""On Sunday 1 February 2026 every hour is in P6: 6.1TD raises a reading by 7.7 %."""

from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from functools import partial

import pytest

from market.foundation.errors import Refused
from market.foundation.time.local import HOUR, at_local, to_local
from settlement.srad.rules import allowance
from settlement.srad.rules.facts import Member, Move, Standing
from settlement.srad.rules.losses import Losses, Revision
from settlement.srad.rules.readings import Readings
from settlement.srad.rules.settle import settle
from tests.support import srad

DAY = date(2026, 2, 1)
at = partial(at_local, DAY)
TEN = srad.calendar((10, 11))
MARKET = Readings(programme_mwh=srad.every(at(0), at(24), -5), scheduled=srad.every(at(0), at(24), 100))


def charges(facts, readings=MARKET, **telemetry):
    readings = replace(readings, telemetry={name: srad.samples(points) for name, points in telemetry.items()})
    return {to_local(e.start).hour: e for e in settle(facts, readings) if e.concept == "OPBANRAD"}


@pytest.mark.parametrize(
    ("offset", "heard"),
    [(-61, 0), (-60.001, 0), (-60, 1), (-1, 5), (0, 6), (0.5, 5), (3588, 1), (3589, 0)],
)
def test_set_2_a_sample_serves_the_cycles_of_its_next_60_seconds(offset, heard):
    charge = charges(srad.facts(DAY, award=30, calendar=TEN), UF1=[(at(10) + timedelta(seconds=offset), 40)])[10]
    assert charge.quantity == Decimal(300 - heard) / 10
    assert charge.flagged


def test_set_2_a_surplus_does_not_make_up_for_a_shortfall_and_consumption_may_be_negative():
    points = srad.flat(at(10), at(10, 30), -100) + srad.flat(at(10, 30), at(11), -10)
    charge = charges(srad.facts(DAY, calendar=TEN), UF1=points)[10]
    assert (charge.quantity, charge.amount, charge.flagged) == (Decimal("4.615"), Decimal("-299.98"), False)


@pytest.mark.parametrize(
    ("first", "second", "options", "short"),
    [
        (12, -8, {}, "7.076"),  # 20 − 12 × 1.077
        (-12, 8, {}, "7.076"),
        (12, -8, {"consumption_sign": -1}, "11.384"),  # 20 − 8 × 1.077
    ],
)
def test_set_2_an_export_counts_as_zero_and_is_flagged(first, second, options, short):
    facts = srad.facts(DAY, calendar=TEN, members=("UF1", "UF2"), **options)
    telemetry = {"UF1": srad.flat(at(10), at(11), first), "UF2": srad.flat(at(10), at(11), second)}
    charge = charges(facts, **telemetry)[10]
    assert (charge.quantity, charge.flagged, charge.detail["export_cycles"]) == (Decimal(short), True, 300)
    assert charges(replace(facts, without=frozenset({"exports"})), **telemetry) == {}


def test_set_2_an_export_that_costs_nothing_is_flagged_on_the_hours_pay():
    telemetry = {name: srad.samples(srad.flat(at(10), at(11), mw)) for name, mw in (("UF1", 30), ("UF2", -8))}
    [pay] = settle(srad.facts(DAY, calendar=TEN, members=("UF1", "UF2")), Readings(telemetry))
    assert (pay.amount, pay.flagged) == (1300, True)


def test_num_1_half_a_kilowatt_rounds_away_from_zero():
    # 20 − 0.5 × 1.077 = 19.4615
    assert charges(srad.facts(DAY, calendar=TEN), UF1=srad.flat(at(10), at(11), "0.5"))[10].quantity == Decimal(
        "19.462"
    )


def test_time_3_a_revised_coefficient_holds_from_its_day():
    revisions = [Revision(DAY + timedelta(days=n), "6.1TD", (Decimal(p),) * 6) for n, p in ((0, 50), (0, 10), (1, 20))]
    facts = srad.facts(DAY, calendar=TEN, losses=Losses(tuple(revisions)))
    assert charges(facts, UF1=srad.flat(at(10), at(11), 10))[10].quantity == 9


@pytest.mark.parametrize(("before", "factor"), [("710", "1"), ("710.001", "1.5")])
def test_set_3_the_hour_that_reaches_the_limit_stays_at_factor_1(before, factor):
    # 10 % of 20 MW × 365 hours is 730 MWh, and the silent hour adds 20.
    assert charges(srad.facts(DAY, calendar=TEN, unmet_before_mwh=Decimal(before)))[10].factor == Decimal(factor)


def test_reg_7_the_limit_moves_with_the_mw_from_the_transfers_date_only():
    later = Standing(at(24), Decimal(15), members=(Member("UF1"),))
    facts = srad.facts(
        DAY,
        calendar=TEN,
        last=date(2026, 2, 2),
        changes=[later],
        unmet_before_mwh=Decimal(700),
        moves=(Move(at(24), -allowance.share_moved(Decimal(720), Decimal(5), Decimal(20))),),
    )
    details = [(e.detail["unmet_mwh"], e.detail["limit_mwh"]) for e in settle(facts, MARKET) if e.sign < 0]
    assert details == [("720", "730"), ("555", "547.5")]  # 10 % of 15 × 365
    released = replace(facts, without=frozenset({"allowance_moves"}))
    assert allowance.limit(released, at(24)) == Decimal("563.5")  # 10 % of 20 × 32 + 15 × 333


@pytest.mark.parametrize(
    ("rules", "order", "exempt"),
    [
        ("srad-2026", (12, 2, 0), range(11, 16)),  # starts 12:14:30
        ("srad-2026", (12, 2, 1), range(12, 16)),  # starts 12:15:00
        ("srad-2026", (11, 47, 29), range(11, 16)),  # starts 12:00:00
        ("srad-2026", (11, 47, 0), range(11, 15)),  # starts 11:59:30
        ("srad-2022", (11, 59, 0), range(11, 17)),
        ("srad-2022", (12, 0, 0), range(12, 17)),
    ],
)
def test_set_4_exempt_hours(rules, order, exempt):
    charged = charges(srad.facts(DAY, rules, orders=(at(*order),)))
    assert set(range(7, 24)) - set(charged) == set(exempt)


def test_set_4_reaches_across_the_edges_of_the_days_settled():
    orders = (at(0) - timedelta(minutes=40), at(23, 50))
    charged = charges(srad.facts(DAY, calendar=srad.calendar((0, 24)), orders=orders))
    assert set(range(24)) - set(charged) == {0, 1, 2, 23}


def test_out_3_outages_under_the_2022_rules():
    facts = srad.facts(
        DAY,
        "srad-2022",
        orders=(at(12, 10),),
        planned=((at(8, 59), at(10)),),
        unplanned=((at(9), at(10, 1)), (at(16, 30), at(18))),
    )
    full = {"UF1": srad.samples(srad.flat(at(7), at(24), 30))}
    entries = settle(facts, replace(MARKET, telemetry=full))
    assert [to_local(e.start).hour for e in entries if e.concept == "DCBANRAD" and not e.amount] == [8, 9]
    assert {to_local(e.start).hour: e.amount for e in entries if e.concept == "OPBANRAD"} == {10: -1950, 17: -1950}


def test_out_4_a_declaration_moves_no_money_from_2026():
    declared = srad.facts(DAY, calendar=TEN, planned=((at(0), at(24)),), unplanned=((at(0), at(24)),))
    readings = Readings({"UF1": srad.samples(srad.flat(at(10), at(11), 30))})
    assert [entry.amount for entry in settle(declared, readings)] == [1300]


def test_set_9_hourly_meters_are_required_only_where_they_decide():
    facts = srad.facts(DAY, "srad-2022-meter", calendar=srad.calendar((10, 14)), planned=((at(10), at(11)),))
    with pytest.raises(Refused) as refusal:
        settle(facts, Readings(hour_kwh={"UF1": {at(13): Decimal(1)}}))
    assert (
        str(refusal.value) == "The meter reading of UF1 is missing from 01/02/2026 11:00 to 01/02/2026 13:00 (SET-9)."
    )


def test_set_2_four_quarter_readings_make_an_hourly_one():
    readings = Readings(quarter_kwh={"UF1": srad.every(at(10), at(11), 2500)})
    assert charges(srad.facts(DAY, "srad-2022-meter", calendar=TEN), readings)[10].quantity == Decimal("9.23")


@pytest.mark.parametrize(("day", "hours"), [(date(2026, 3, 29), 23), (date(2026, 10, 25), 25)])
def test_time_1_a_clock_change_pays_the_hours_that_there_are(day, hours):
    entries = settle(srad.facts(day, calendar=srad.calendar((0, 24))), Readings())
    assert [e.start for e in entries if e.concept == "DCBANRAD"] == [at_local(day) + HOUR * n for n in range(hours)]
