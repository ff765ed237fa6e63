"""SHR, in hours of P6 on toll 6.1TD, where busbars add 7.7 %."""

import json
import shutil
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from random import Random

import numpy as np
import pytest
from django.core.management import CommandError

from market.foundation.time.local import DAY, HOUR, QUARTER, month_span
from market.rule_sets import rule_set
from settlement.metering.series import Kind, Series, to_ms
from settlement.runs.entries import Entry, totals
from settlement.shares.rules.fees import fee
from settlement.shares.rules.sharing import Measured, SiteShare, share
from settlement.shares.rules.sites import Site, Stay
from settlement.srad.rules.cycles import Samples
from settlement.srad.rules.facts import Facts, Standing
from settlement.srad.rules.readings import Readings
from tests.support.commands import run_json
from tests.support.srad_service import JANUARY, WEEKENDS, at

CASE = Path(__file__).parents[2] / "cases" / "srad" / "by-site"
START, END = month_span(JANUARY)
NINE = at(1, 10, 21)
FACTS = Facts("U", rule_set("srad-2026"), WEEKENDS, Decimal(65), START, END, (Standing(START, Decimal("10.77")),))


def entry(concept, amount, start=NINE):
    return Entry(concept, start, Decimal(1), Decimal(1), Decimal(1), Decimal(amount), "")


def stay(name, weight, uf="AG", start=START, end=END):
    return Stay(Site(name, (name,)), start, end, uf, Decimal(weight))


def telemetry(*hourly_mw):
    """From an hour before nine."""
    watts = np.repeat([round(mw * 10**6) for mw in hourly_mw], 300)
    return Samples(to_ms(NINE - HOUR) + np.arange(len(watts)) * 12_000, watts)


def meter(*hourly_mw, minutes=15):
    kwh = np.repeat([round(mw * 10**9 * minutes / 60) for mw in hourly_mw], 60 // minutes)
    return Series.of(Kind.METER, to_ms(NINE - HOUR) + np.arange(len(kwh)) * minutes * 60_000, kwh, minutes)


def amounts(found):
    return {site.name: str(own.total) for site, own in found.items()}


def test_the_worked_case_by_site():
    assert (
        run_json("settle_case", CASE, "--by-site")["sites"] == json.loads((CASE / "expected.json").read_text())["sites"]
    )


def test_an_adjustment_is_shared_by_weight_and_weights_that_do_not_fit_are_refused(tmp_path):
    folder = shutil.copytree(CASE, tmp_path / "case")
    adjustment = {"start": "2026-02-01T00:00:00+01:00", "amount": "-100.01"}
    (folder / "adjustments.json").write_text(json.dumps({"adjustments": [adjustment]}))
    sites = run_json("settle_case", folder, "--by-site")["sites"]
    assert [sites[name]["AJUSTE"] for name in ("UF1", "UF2")] == ["-60.01", "-40.00"]
    case = json.loads((CASE / "case.json").read_text())
    (folder / "case.json").write_text(json.dumps(case | {"shares": {"UF1": "12", "UF3": "8"}}))
    with pytest.raises(CommandError, match=r"(?s)names UF3.*lacks a weight for UF2"):
        run_json("settle_case", folder, "--by-site")


def test_odd_cents_go_by_name_and_exact_shares_are_summed_before_rounding():
    alike = [Measured(FACTS, [stay(name, 1) for name in "CAB"], Readings())]
    assert amounts(share([entry("DCBANRAD", "1.00")], alike)) == {"A": "0.34", "B": "0.33", "C": "0.33"}
    assert amounts(share([entry("OPBANRAD_ACT", "-1.00")], alike)) == {"A": "-0.34", "B": "-0.33", "C": "-0.33"}
    assert set(amounts(share([entry("OPBANRAD", "-1.00")] * 3, alike)).values()) == {"-1.00"}


@pytest.mark.parametrize("minutes", [15, 60])
def test_sites_with_no_curve_share_what_is_left_of_their_uf(minutes):
    """At their meters the parts are 4, 2, 3 and 1 MW. A lacks 1 and B nothing; C and D have 1 left, and so lack 3."""
    stays = [stay(name, weight) for name, weight in zip("ABCD", (4, 2, 3, 1), strict=True)]
    meters = {"A": meter(3, 3, minutes=minutes), "B": meter(5, 5)}
    measured = [Measured(FACTS, stays, Readings({"AG": telemetry(9, 9)}), meters)]
    found = share([entry("OPBANRAD", "-400")], measured)
    assert amounts(found) == {"A": "-100.00", "B": "0.00", "C": "-225.00", "D": "-75.00"}
    assert [own.evidence for own in found.values()] == [{"meter"}, {"meter"}, {"weight"}, {"weight"}]
    pooled = share([entry("OPBANRAD", "-400")], measured, pooled=True)
    assert amounts(pooled) == {"A": "-160.00", "B": "-80.00", "C": "-120.00", "D": "-40.00"}
    assert [own.caused for own in pooled.values()] == [-100, 0, -225, -75]


def test_a_charge_that_nobody_caused_goes_by_weight():
    readings = Readings({"A": telemetry(9, 9), "B": telemetry(9, 9)})
    measured = [Measured(FACTS, [stay("A", 3, "A"), stay("B", 1, "B")], readings)]
    assert amounts(share([entry("OPBANRAD", "-100")], measured)) == {"A": "-75.00", "B": "-25.00"}


def test_energy_not_delivered_goes_by_what_each_reduction_lacked():
    """Of parts of 5, 3 and 2 MW, the UF A sheds 4, B's meter shows 3, and nothing is left over for C."""
    facts = replace(FACTS, orders=(NINE - QUARTER,))
    stays = [stay("A", 5, "A"), stay("B", 3), stay("C", 2)]
    readings = Readings({"A": telemetry(6, 2), "AG": telemetry(7, 4)})
    found = share([entry("OPENERAD", "-300")], [Measured(facts, stays, readings, {"B": meter(4, 1)})])
    assert amounts(found) == {"A": "-100.00", "B": "0.00", "C": "-200.00"}
    assert [round(float(own.lacking_mwh / own.asked_mwh), 4) for own in found.values()] == [0.2, 0, 1]


def test_with_hourly_meters_each_site_answers_for_its_meter():
    facts = replace(FACTS, rules=rule_set("srad-2022-meter"))
    meters = {"A": meter(4, 4, minutes=60), "UFB": meter(2, 2, minutes=60)}
    measured = [Measured(facts, [stay("A", 5, "UFA"), stay("B", 5, "UFB")], Readings(), meters)]
    assert amounts(share([entry("OPBANRAD", "-400")], measured)) == {"A": "-100.00", "B": "-300.00"}


@pytest.mark.parametrize(
    ("terms", "net", "expected"),
    [({"fee_percent": Decimal(10)}, "100.05", "10.01"), ({"fee_percent": Decimal(10)}, "-50", "0.00"),
     ({"fee_per_mw_hour": Decimal("1.5")}, "-50", "30.00"), ({}, "100", "0.00")],
)  # fmt: skip
def test_a_fee(terms, net, expected):
    assert str(fee({Site("A", **terms): SiteShare({"DCBANRAD": Decimal(net)}, mw_hours=20)})) == expected


@pytest.mark.parametrize("seed", range(8))
def test_shares_add_up_as_members_come_and_go_and_the_award_moves(seed):
    dice, days = Random(seed), [START + DAY * n for n in range(32)]
    standings = tuple(Standing(day, Decimal(dice.randint(1, 30))) for day in (START, dice.choice(days[1:-1])))
    facts = replace(FACTS, standings=standings, orders=(NINE + QUARTER,))
    stays = [stay("first", "0.5")]
    for number in range(dice.randint(1, 9)):
        first, last = sorted(dice.sample(days, 2))
        stays.append(stay(f"S{number}", dice.randint(0, 7), dice.choice(["AG", f"UF{number}"]), first, last))
    readings = Readings({one.physical_unit: telemetry(*(dice.uniform(0, 9) for _ in range(4))) for one in stays})
    meters = {one.site.name: meter(dice.uniform(0, 4), dice.uniform(0, 4)) for one in stays if dice.random() < 0.5}
    signs = {"DCBANRAD": 1, "OPBANRAD": -1, "DCRAD": 1, "OPENERAD": -1, "AJUSTE": dice.choice([1, -1])}
    entries = [
        entry(concept, Decimal(sign * dice.randint(1, 10**7)) / 100, start)
        for concept, sign in signs.items()
        for start in (NINE, NINE + HOUR, *dice.sample(WEEKENDS.hours[:27], 4))
    ]
    found = share(entries, [Measured(facts, stays, readings, meters)], pooled=seed % 4 == 0)
    assert {concept: sum(own.amounts[concept] for own in found.values()) for concept in signs} == totals(entries)
    assert all(own.amounts[concept] * sign >= 0 for own in found.values() for concept, sign in signs.items())
    present = {one.site for one in stays if any(one.start <= e.start < one.end for e in entries)}
    assert set(found) == present
    assert amounts(found) == amounts(
        share(entries[::-1], [Measured(facts, stays[::-1], readings, meters)], pooled=seed % 4 == 0)
    )
