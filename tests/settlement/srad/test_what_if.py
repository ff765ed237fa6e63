"""On the weekend calendar: 78 hours over 26 days, in which 10 MW at the meter are 10.77 at busbars."""

from collections import defaultdict
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from market.auctions.models import Auction
from market.foundation.errors import Refused
from market.foundation.numbers import quantity
from market.foundation.time.local import QUARTER, local_day, periods, to_local
from market.register.models import SupplyPoint
from market.rule_sets import rule_set
from settlement.metering import keys
from settlement.metering.series import Kind, to_ms
from settlement.runs.entries import totals
from settlement.srad import past_curve
from settlement.srad.rules import what_if as rules
from settlement.srad.rules.cycles import Cycles, Samples
from settlement.srad.rules.facts import Facts, Member, Standing
from settlement.srad.rules.readings import Readings
from settlement.srad.rules.settle import settle
from settlement.srad.what_if import what_if
from tests.builders import participants
from tests.builders.files import store
from tests.builders.register import draft_unit, entry, qualified_unit
from tests.builders.srad import telemetry
from tests.support.srad_service import WEEKENDS, at, provider

WEEK = at(2, 1), at(2, 9)


def compared(least, most, name="srad-2026", hours=0, watts=(10_000_000,), energy_price=200):
    terms, (start, end) = rule_set(name), WEEKENDS.span
    orders = rules.orders(terms, WEEKENDS, hours)
    facts = Facts("U", terms, WEEKENDS, Decimal(100), start, end, (Standing(start, Decimal(1)),), orders=orders)
    curve = np.resize(np.array(watts, np.int64), (78, 300))
    cycles = Cycles(curve, np.zeros(curve.shape, np.bool_))
    return rules.compare(facts, cycles, Decimal(least), Decimal(most), Decimal(energy_price))


def test_every_mw_is_settled():
    found = compared(1, 150)
    assert [row.mw for row in found] == list(range(1, 151))
    # 20 MW lack 9.23 an hour. Sixteen hours fit in 156 MWh; the seventeenth is on Sunday 18 January.
    charges = -16 * 923 - 62 * Decimal("1384.50")
    assert (found[19].pay, found[19].charges, found[19].runs_out_on) == (156_000, charges, date(2026, 1, 18))


def test_tenths_of_a_mw_are_all_settled_near_the_best_offer():
    found = compared(1, "40.5", "srad-2027")
    tenths = {Decimal(n) / 10 for n in range(100, 121)}
    assert {row.mw for row in found} == {*range(1, 41), Decimal("40.5"), *tenths}
    # From 10.77 MW up to the allowance, a further MW is paid and charged alike: 78 × 1,077 €.
    assert (rules.best(found).mw, rules.best(found).net) == (Decimal("10.8"), 84_006)


def test_act_2_activations_are_whole_spread_out_and_one_a_day():
    terms = rule_set("srad-2026")
    spans = [terms.activation_span(order) for order in rules.orders(terms, WEEKENDS, 3)]
    assert spans == [(at(1, 24, 21), at(1, 24, 23)), (at(3, 8, 23), at(3, 9, 1))]
    days = [to_local(order + terms.notice).date() for order in rules.orders(terms, WEEKENDS, 100)]
    assert len(days) == len(set(days)) == 26


def test_set_4_to_7_activations_pay_exempt_and_charge():
    low, _, high = compared(10, 12, hours=4)
    assert (low.pay, low.charges, low.energy_pay, low.failure) == (86_000, 0, 8_000, -8_000)
    # The programme, 2.693 MWh a quarter, is 1.228 MW under 12 in three service hours. Five hours are exempt,
    # and the other 73 lack 1.23 MW each, which stays within the 93.6 MWh.
    energy = 16 * Decimal("538.60")
    assert (high.pay, high.energy_pay, high.failure) == (93_600 + energy, energy, -energy)
    assert (low.short_hours, high.short_hours) == (0, 73)
    assert (high.charges, high.runs_out_on) == (-73 * 123 - 3 * Decimal("122.80"), None)


def test_set_7_at_a_negative_price_a_failure_keeps_the_prices_sign():
    [row] = compared(10, 10, hours=2, energy_price=-50)
    assert (row.energy_pay, row.failure) == (-1_000, 2_000)


@pytest.mark.parametrize(("name", "hourly"), [("srad-2022", "-103.80"), ("srad-2022-meter", "0")])
def test_set_2_dips_are_charged_unless_the_rules_read_hourly_meters(name, hourly):
    # Half the cycles are at 8.616 MW, 1.384 under the award: 0.692 × 100 € × 1.5. The hour's mean is 10.77.
    [row] = compared(10, 10, name, watts=(8_000_000, 12_000_000))
    assert (row.charges, row.runs_out_on) == (78 * Decimal(hourly), None)


def settled(facts, watts, energy_price, ignoring):
    """The whole delivery through `settle`, with the curve as telemetry and its energy as programme."""
    hours, quarters = facts.service_hours, [q for span in facts.activations for q in periods(*span, QUARTER)]
    times = np.array([to_ms(hour) + 12_000 * n for hour in hours for n in range(300)])
    factor = Fraction("1.077")
    by_quarter = watts.reshape(78, 4, 75).sum(axis=2)
    row_of = {quarter: max(n for n, hour in enumerate(hours) if hour <= quarter) for quarter in quarters}
    programme = {q: quantity(int(by_quarter[row_of[q], q.minute // 15]) * factor / 300_000_000) for q in quarters}
    readings = Readings(
        telemetry={"UF": Samples(times, watts.ravel())},
        quarter_kwh={"UF": {q: mwh * 1000 * (q in ignoring) for q, mwh in programme.items()}},
        programme_mwh=programme,
        scheduled=dict.fromkeys(quarters, energy_price),
    )
    return settle(facts, readings)


@pytest.mark.parametrize("name", ["srad-2022", "srad-2026", "srad-2027"])
@pytest.mark.parametrize(("price", "largest"), [("65.37", "12.5"), ("0.01", "30"), ("999999.99", "99999999999")])
def test_each_outcome_is_what_a_settlement_of_the_whole_delivery_gives(name, price, largest):
    terms, (start, end), energy_price = rule_set(name), WEEKENDS.span, Decimal("123.45")
    watts = np.random.default_rng(1).integers(6_000_000, 14_000_000, (78, 300))
    offered = [Decimal(mw) for mw in ("1", "7.3", "9", "10.8", "12.1", largest)]
    standings = [(Standing(start, mw, members=(Member("UF"),)),) for mw in offered]
    facts = Facts(
        "U", terms, WEEKENDS, Decimal(price), start, end, standings[0], orders=rules.orders(terms, WEEKENDS, 6)
    )
    found = rules.outcomes(facts, Cycles(watts, np.zeros(watts.shape, np.bool_)), offered, energy_price)

    for outcome, standing in zip(found, standings, strict=True):
        own = replace(facts, standings=standing)
        entries = settled(own, watts, energy_price, ())
        sums = defaultdict(Decimal, totals(entries))
        short = [entry for entry in entries if entry.concept == "OPBANRAD"]
        over = [local_day(entry.start) for entry in short if entry.factor > 1 and terms.allowance is not None]
        ignored = (settled(own, watts, energy_price, list(periods(*span, QUARTER))) for span in facts.activations)
        assert outcome == rules.Outcome(
            standing[0].award_mw,
            pay=sums["DCBANRAD"] + sums["DCRAD"],
            charges=sums["OPBANRAD"] + sums["OPBANRAD_ACT"],
            unmet_mwh=sum(entry.quantity for entry in short),
            runs_out_on=min(over, default=None),
            energy_pay=sums["DCRAD"],
            failure=min(totals(one)["OPENERAD"] for one in ignored),
            short_hours=len(short),
        )


def ask(actor, unit, **changes):
    question = {"auction": Auction.objects.get(), "price": Decimal(100), "least": 11, "most": 11}
    return what_if(actor=actor, unit=unit, **question | changes)


@pytest.mark.django_db
def test_without_telemetry_the_meters_of_every_installation_are_added():
    actor, unit = provider(30, 10)
    first, second = (keys.meter(point.cups) for point in unit.supply_points.all())
    store(first, *WEEK, 1500)
    with pytest.raises(Refused, match="no whole hour of telemetry or meter readings"):
        ask(actor, unit)
    store(second, at(2, 1), at(2, 2), 4000, seconds=3600)  # a Sunday
    with pytest.raises(Refused, match="the same time as 03/01/2026 21:00"):
        ask(actor, unit)
    store(second, *WEEK, 4000, seconds=3600)
    found = ask(actor, unit)
    assert (found.source, found.outcomes[0].charges, set(found.past_mw)) == (Kind.METER, -78 * 23, {(10, 10)})
    telemetry(unit, *WEEK, 6)
    telemetry(unit, *WEEK, 6, "UF2")
    found = ask(actor, unit)
    assert (found.source, found.outcomes[0].charges) == (Kind.TELEMETRY, 0)


@pytest.mark.django_db
def test_the_meters_of_a_uf_are_added_across_batches_and_the_last_can_spoil_them(monkeypatch):
    monkeypatch.setattr(past_curve, "_SITES_AT_ONCE", 2)
    actor, _ = provider()
    sites = [entry(5000 + n, Decimal("0.4"), physical_unit="UF1", name=f"Plant {n}") for n in range(3)]
    draft = draft_unit(actor, *sites)
    for site, kwh in zip(sites[:2], (50, 75), strict=True):
        store(keys.meter(site.cups), *WEEK, kwh)
    with pytest.raises(Refused, match="no whole hour of telemetry or meter readings"):
        ask(actor, draft)
    store(keys.meter(sites[2].cups), *WEEK, 125)
    assert set(ask(actor, draft).past_mw) == {(1, 1)}  # 250 kWh a quarter


@pytest.mark.django_db
def test_a_unit_still_to_be_qualified_is_compared_up_to_the_power_that_it_lists():
    actor, _ = provider()
    draft = draft_unit(actor, 12)
    store(keys.meter(draft.installations.get().cups), *WEEK, 2500)
    found = ask(actor, draft, most=None)
    assert [(row.mw, row.charges) for row in found.outcomes] == [(11, -78 * 23), (12, -79 * 123)]


@pytest.mark.django_db
def test_the_curve_of_a_supplys_earlier_holder_is_not_used():
    actor, unit = provider()
    cups = unit.supply_points.get().cups
    store(keys.meter(cups), *WEEK, 2500)
    earlier = qualified_unit(participants.company("CEME"))
    SupplyPoint.objects.create(cups=cups, unit=earlier, held_from=at(1, 1), held_until=at(2, 2))
    assert ask(actor, unit).past_hours[0] == at(2, 7, 21)  # and not Sunday the 1st


@pytest.mark.django_db
def test_the_defaults_are_the_calls_estimate_and_the_qualified_power():
    actor, unit = provider()
    telemetry(unit, *WEEK, 10)
    found = ask(actor, unit, least=None, most=None, energy_price=Decimal(200))
    assert [row.mw for row in found.outcomes] == list(range(1, 41))
    assert (found.activations, found.outcomes[0].energy_pay) == (10, 20 * 200)
    faults = {
        "energy_price": {"activation_hours": 4},
        "activation_hours": {"activation_hours": 101},
        "most": {"most": 0},
    }
    for field, changes in faults.items():
        with pytest.raises(Refused) as refusal:
            ask(actor, unit, **changes)
        assert refusal.value.problems[0].field == field
