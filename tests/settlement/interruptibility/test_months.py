"""From the series to published months. Unless it says otherwise, a provider holds 10 MW, at 50,000 € a month."""

import io
from datetime import date, timedelta
from decimal import Decimal as D

import openpyxl
import pytest

from market.foundation.access import SYSTEM
from market.foundation.errors import Refused
from market.foundation.services import Service
from market.foundation.time import clock
from market.foundation.time.local import DAY, HOUR, at_local, month_span
from market.interruptibility.operations import compliance, orders
from market.interruptibility.rules.orders import MINUTE
from settlement.interruptibility import allocation, case, queries, reports
from settlement.metering import keys
from settlement.runs import queries as runs
from settlement.runs.settlers import settler_of
from tests.builders import close, dispatch
from tests.builders import interruptibility as build
from tests.builders.files import store
from tests.builders.interruptibility import FEBRUARY, JANUARY, MARCH
from tests.support.commands import run

EVENING = at_local(date(2026, 1, 14), 19)


def settled(row, month=JANUARY, kind="close", **options):
    close.close_month(Service.INTERRUPTIBILITY, month, kind, **options)
    statement = runs.current_statement(row.unit, month)
    return {line.concept: line.amount for line in statement.lines} if statement else str(runs.held().get().held_because)


def reduced(row, start=EVENING, minutes=60, mw=8, **terms):
    order = build.order([row], start, minutes, **terms)
    build.power(row, order.start, order.end, mw)
    return order


def test_met_cancelled_and_test_executions(alum):
    row = build.winner(alum)
    build.steady_month(row, JANUARY)
    reduced(row, option="B", minutes=30)  # 10 MW × 0.5 h × 80
    reduced(row, EVENING + DAY, criterion="test")
    cut = build.order([row], EVENING + 2 * DAY)
    clock.move_to(cut.start + 22 * MINUTE)
    orders.cancel_order(actor=SYSTEM, order=cut, reason="Recovered")  # 3.667 MWh × 100
    build.power(row, cut.start, cut.start + 20 * MINUTE, 10)
    assert settled(row) == {"DCF": 50_000, "DCV": D("766.70")}


def test_2018_pays_each_hour_net_of_its_day_ahead_price(alum):
    row = build.winner(alum, build.season("interruptibility-2018"))
    build.steady_month(row, JANUARY)
    reduced(row, EVENING + 45 * MINUTE)
    store(keys.DAY_AHEAD_PRICE, EVENING, EVENING + HOUR, 120)
    assert "day-ahead price of 14/01/2026 20:00 is missing" in settled(row, kind="advance")
    store(keys.DAY_AHEAD_PRICE, EVENING + HOUR, EVENING + 2 * HOUR, 60)
    assert settled(row)["DCV"] == 300  # nothing for the first quarter, then 7.5 MWh × 40


def test_a_failure_is_found_in_the_telemetry_and_its_case_settles_alike(alum, tmp_path):
    row = build.winner(alum)
    build.steady_month(row, JANUARY)
    reduced(row)
    build.power(row, EVENING, EVENING + 30 * MINUTE, 20)
    # 3.125 % × (1 + 10/20)² × (1 + 6/12)³ × 600,000
    assert settled(row) == {"DCF": 50_000, "OPIEO1": D("-142382.81")}
    inputs = runs.current_statement(row.unit, JANUARY).calculation.inputs
    (tmp_path / "case.json").write_bytes(settler_of(row.unit.service).bundle(row.unit, JANUARY, inputs)["case.json"])
    assert sum(entry.amount for entry in case.settle_folder(tmp_path)) == D("-92382.81")

    build.power(row, EVENING, EVENING + 30 * MINUTE, 9)
    run("verify_ledger")  # it raises if the later upload has moved the published month
    assert settled(row, kind="resettlement", cause="Corrected telemetry") == {"DCF": 50_000, "DCV": 1000}


def test_a_five_minute_meter_prevails_and_generation_must_keep_its_programme(alum):
    row = build.winner(alum, linked_generation=True)
    build.steady_month(row, JANUARY)
    build.order([row], EVENING)
    store(keys.meter(row.cups), EVENING, EVENING + HOUR, 750, seconds=300)  # 9 MW
    store(keys.uf_programme(row.generator), EVENING, EVENING + HOUR, 20, seconds=3600, unit="MWh")
    build.power(row, EVENING, EVENING + HOUR, 19, row.generator)
    assert settled(row, kind="advance")["DCV"] == 1000
    build.power(row, EVENING, EVENING + HOUR, "18.9", row.generator)
    assert settled(row)["OPIEO1"] == -150_000  # 3.125 % × 1² × 2³


def test_a_missing_hour_holds_the_month_and_meters_alone_lose_it(alum):
    row = build.winner(alum)
    assert "neither a meter reading nor telemetry: 744, the first at 01/01/2026 00:00" in settled(row, kind="advance")
    store(keys.meter(row.cups), *month_span(JANUARY), 30_000, seconds=3600)
    assert settled(row) == {"DCF": 50_000, "DCF_LOST": -50_000}
    notes = runs.current_statement(row.unit, JANUARY).calculation.notes
    assert notes["breaches"] == ["communications_month", "programme_availability"]


def test_plans_and_force_majeure_stay_out_of_availability(alum):
    row = build.winner(alum, large=1, small=0)
    build.steady_month(row, JANUARY, 120)
    planned, sudden = (EVENING, EVENING + 72 * HOUR), (EVENING + 7 * DAY, EVENING + 7 * DAY + 72 * HOUR)
    dispatch.plan(row.load, *planned)
    outage = dispatch.unavailability(row.load, *sudden)
    for span in (planned, sudden):
        build.power(row, *span, 100)
    assert settled(row, kind="advance")["DCF_LOST"] == -900_000  # 600 of 672 hours
    plea = compliance.plead_force_majeure(actor=alum, provider=row, unavailability=outage, account="Flood")
    compliance.decide_force_majeure(actor=SYSTEM, plea=plea, accept=True, reason="Shown")
    assert settled(row) == {"DCF": 900_000}


def test_the_season_end_check_returns_the_pay_and_bars_the_next_season(alum):
    row = build.winner(alum, build.season(months=2))
    following = build.winner(alum, build.season(first=MARCH, months=2))
    build.steady_month(row, JANUARY, 20)
    build.steady_month(row, FEBRUARY, 19)
    assert settled(row) == {"DCF": 50_000}
    assert settled(row, FEBRUARY) == {"DCF": 50_000, "OPD5": -100_000}
    assert allocation.fixed_cost(FEBRUARY) == -50_000
    settler = settler_of(row.unit.service)
    assert not settler.units(MARCH)
    with pytest.raises(Refused, match="holds no award"):
        build.order([following], at_local(MARCH, 12))
    compliance.record_resolution(actor=SYSTEM, provider=row, resolution="Exceptional causes", readmitted=True)
    assert settler.units(MARCH) == [row.unit]


def test_a_recorded_breach_excludes_until_it_is_annulled(alum):
    row = build.winner(alum)
    build.steady_month(row, JANUARY)
    settled(row)
    breach = compliance.record_breach(actor=SYSTEM, provider=row, kind="information", day=JANUARY, account="Silence")
    assert settled(row, FEBRUARY) == {"DCF": 50_000, "DCF_LOST": -50_000}  # an excluded provider needs no data
    assert [statement.month for statement in queries.overtaken()] == [JANUARY]
    assert row.exclusions.get().month == JANUARY
    compliance.annul_breach(actor=SYSTEM, breach=breach, reason="It had answered")
    build.steady_month(row, FEBRUARY)
    assert settled(row, FEBRUARY, "resettlement", cause="Annulled") == {"DCF": 50_000}
    assert not row.exclusions.exists()


def test_the_fixed_cost_goes_to_demand_and_the_report_has_the_month(alum):
    row = build.winner(alum)
    build.steady_month(row, JANUARY)
    reduced(row)
    settled(row)
    with pytest.raises(Refused, match="demand of 01/01/2026 00:00 is missing"):
        allocation.shares(SYSTEM, JANUARY)
    for brp, mwh in (("A", 100), ("B", 200)):
        store(keys.demand(brp), *month_span(JANUARY), mwh, seconds=3600, unit="MWh")
    assert [share.amount for share in allocation.shares(SYSTEM, JANUARY)] == [D("16666.67"), D("33333.33")]

    book = openpyxl.load_workbook(io.BytesIO(reports.workbook(SYSTEM, row.season, row.season.delivery.months)))
    assert list(book["By zone"].values)[1] == ("Lugo", 1, 1, 50_000, 1000, 0, 51_000)
    assert book["By provider"].max_row == 13
    assert list(book["Executions"].values)[1][-1] == "Execution met"


def test_a_gap_in_one_brps_demand_is_not_taken_as_zero(db):
    start, end = month_span(JANUARY)
    store(keys.demand("A"), start, end, 100, seconds=3600, unit="MWh")
    store(keys.demand("B"), start, end - timedelta(days=1), 200, seconds=3600, unit="MWh")
    with pytest.raises(Refused, match="B lacks the hour from 31/01/2026 00:00"):
        allocation.shares(SYSTEM, JANUARY)
