from datetime import date
from decimal import Decimal

import pytest

from market.foundation.time.service_calendar import ServiceCalendar, Window
from market.register import changes, rules
from market.register.entries import Terms, qualified_mw
from portal.demo.cast import invented_cups
from tests.builders.register import entry

BIG = entry(99)


def small(number, mw="0.2", kw=500, **more):
    return entry(number, mw, kw=kw, **({"physical_unit": "AG", "substation": "", "kv": None} | more))


def faults(*entries, terms=None):
    checked = rules.check(entries, terms or Terms())
    return [(finding.index, finding.field) for finding in checked.errors + checked.shortfalls]


def test_reg1_every_missing_fact_is_reported_at_once():
    bare = entry(name=" ", address="", cups="", substation="", kv=None, p4=None)
    assert {field for _, field in faults(bare)} == {"name", "address", "cups", "substation", "kv", "p4"}


def test_reg1_and_reg3_turn_on_more_than_1_mw_in_any_period():
    assert faults(BIG, small(1, kw=1000), small(2)) == []
    assert faults(BIG, small(2), small(1, kw=1000, p6=Decimal("1000.001"))) == [
        (2, "substation"),
        (2, "kv"),
        (2, "physical_unit"),
    ]


def test_reg1_the_minimum_is_limited_by_the_periods_that_the_service_touches():
    evenings = ServiceCalendar(date(2026, 4, 1), date(2026, 4, 30), (Window((4,), working=(18, 24)),))
    terms = Terms.of_call("Spring", "srad-2026", evenings)
    site = entry(mw=5, kw=5000, p1=Decimal(100))

    assert terms.periods == (4, 5)
    assert faults(site, terms=terms) == []
    assert faults(site) == faults(site._replace(p5=Decimal(4999)), terms=terms) == [(0, "minimum_mw")]


def test_reg1_toll_2_0td_has_two_power_periods():
    shop = small(1, "0.012", kw=15, toll="2.0 td", p2=Decimal(10), p3=None, p4=None, p5=None, p6=None)
    assert faults(BIG, small(2), shop, terms=Terms(periods=(1, 2))) == []
    assert faults(BIG, small(2), shop) == [(2, "minimum_mw")]


@pytest.mark.parametrize(
    "form", ["{a}0F, {b}1F", "{a} {b}", "{a}0F {b}", "{b};{a};{a}0F", "{a} y {b}", "{spaced}\n{b}"]
)
def test_reg2_several_cups_in_any_spelling(form):
    a, b = invented_cups(1), invented_cups(2)
    typed = form.format(a=a, b=b, spaced=f"{a[:2]} {a[2:6]} {a[6:18]} {a[18:]} 0f".lower())
    checked = rules.check([entry(cups=typed)], Terms())
    assert (checked.errors, checked.entries[0].supplies) == ([], [a, b])


def test_reg2_the_later_row_is_blamed_for_a_repeated_supply():
    assert faults(entry(1), entry(2, cups=f"{invented_cups(1)}1F")) == [(1, "cups")]


def test_reg3_small_installations_form_one_uf_of_at_least_100_kw():
    assert faults(BIG, small(1, physical_unit="X"), small(2), small(3, physical_unit="ag")) == [(1, "physical_unit")]
    assert faults(BIG, small(1, physical_unit="UF99")) == [(1, "physical_unit")]
    assert faults(BIG, small(1, "0.01", kw=50), small(2, "0.01", kw=50)) == []
    assert faults(BIG, small(1, "0.01", kw=50), small(2, "0.01", kw="49.9")) == [(1, "physical_unit")]


@pytest.mark.parametrize("name", ["srad-2022", "srad-2022-meter"])
def test_reg3_in_2022_nothing_is_aggregated_and_each_cups_offers_1_mw(name):
    two = f"{invented_cups(1)} {invented_cups(2)}"
    assert faults(entry(mw=2, cups=two), entry(3, 1, kw=1000), entry(4, 1, kw=1000), terms=Terms(name)) == []
    assert faults(entry(mw="1.9", cups=two), terms=Terms(name)) == [(0, "minimum_mw")]
    assert faults(small(1, 1, kw=1000), small(2, 1, kw=1000), terms=Terms(name)) == [(1, "physical_unit")]


def test_reg4_a_unit_needs_1_mw_and_is_never_rounded_up():
    assert faults(small(1, "0.5"), small(2, "0.5")) == []
    assert faults(small(1, "0.5"), small(2, "0.4999")) == [(None, "minimum_mw")]
    assert qualified_mw([Decimal("1.0004"), Decimal("0.0005")]) == 1


@pytest.mark.parametrize("value", ["-1", "1e12", "NaN", "Infinity"])
def test_an_unusable_number_is_one_error(value):
    assert faults(entry(minimum_mw=Decimal(value))) == [(0, "minimum_mw")]


@pytest.mark.parametrize(
    ("site", "fields"),
    [
        (entry(), []),
        (entry(mw=4500), ["p1", "minimum_mw"]),
        (entry(mw="0.012", kw=18000), ["minimum_mw"]),
        (entry(kv=Decimal(66000)), ["kv"]),
        (entry(distributor=""), ["distributor"]),
        (entry(distributor="", kv=Decimal(220)), []),
        (entry(generation="Sí", storage="No"), ["generation"]),
    ],
)
def test_implausible_facts_warn_and_do_not_refuse(site, fields):
    checked = rules.check([site], Terms())
    assert ([finding.field for finding in checked.warnings], checked.errors) == (fields, [])


def test_an_installation_is_followed_by_its_cups():
    found = changes.between([entry(1), entry(2), entry(3)], [entry(4), entry(2, name="Renamed"), entry(1)])
    assert [(change.kind, change.entry.name) for change in found] == [
        ("added", "Plant 4"),
        ("changed", "Renamed"),
        ("removed", "Plant 3"),
    ]
    assert found[1].fields == [("name", "Plant 2", "Renamed")]
