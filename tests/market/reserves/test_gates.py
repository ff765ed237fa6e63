import io
import zipfile
from datetime import date, timedelta
from decimal import Decimal

import pytest

from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.errors import Refused
from market.foundation.models import Job, Notice
from market.foundation.operations import switch_service
from market.foundation.services import Service
from market.foundation.tables.sources import Source
from market.foundation.time import clock
from market.foundation.time.local import QUARTER
from market.iec62325.reserve_bid import read_bids
from market.reserves import documents, queries
from market.reserves.clearing.area import clear
from market.reserves.clearing.case import read_case
from market.reserves.clearing.solver import NoResult
from market.reserves.operations import gates, planning
from market.reserves.product import Border
from market.reserves.report import monthly_report
from market.reserves.terms import Terms
from settlement.metering import keys
from settlement.reserves.account import Item, account
from tests.builders import dispatch, files, participants, reserves
from tests.builders.reserves import END, HOUR, activated, ahead, need, offer, proposal, run_gate
from tests.support.schemas import assert_valid, needs_samples, texts

D = Decimal
OCTOBER = date(2025, 10, 1)


def outcomes(gate):
    rows = queries.standing_bids(gate)
    return {row.reference: (row.validation.outcome, row.validation.available_mw) for row in rows}


def told(operator):
    return [str(notice.subject) for notice in Notice.objects.filter(user=operator.user_id)]


def link(control=0):
    links = [planning.Link(D(50), D(30), D(control))] + [planning.Link(D(0), D(0))] * 3
    planning.set_interconnection(actor=SYSTEM, hour=HOUR, border=Border.FRANCE, links=links, justification="Overload")


def test_a_gate_is_validated_cleared_and_alerted_once(hydro):
    offer(hydro, proposal(hydro, "a", 20, 50), proposal(hydro, "b", 20, 70), proposal(hydro, "c", 20, 90))
    need(30)
    assert run_gate(49).state == "open"
    gate = run_gate()
    gates.advance(gate)
    assert activated(gate) == [("a", 20, 70), ("b", 10, 70)]
    order = gate.orders.get()
    assert order.alert.details["quarters"][0] == {"start": "2025-10-01T12:00:00Z", "mw": "30"}
    assert texts(documents.activation_document(order), "TimeSeries/Period/Point/quantity") == ["20", "10"]
    with pytest.raises(Refused, match="could be planned until"):
        need(40)


def test_rr3_unavailabilities_and_security_limitations_bear_on_the_bids(hydro):
    offer(hydro, *(proposal(hydro, f"q{quarter}", 60, 50, quarter) for quarter in (1, 2, 3)))
    dispatch.unavailability(reserves.plant_of(hydro), HOUR + timedelta(minutes=20), HOUR + 2 * QUARTER, mw=45)
    planning.limit_for_security(
        actor=SYSTEM, provider=hydro, start=HOUR + 2 * QUARTER, end=END, most_mw=D(50), reason="Line"
    )
    assert outcomes(run_gate()) == {"q1": ("sent", 60), "q2": ("cut", 15), "q3": ("unavailable", 10)}


def test_rr3_a_programme_under_48_minutes_ahead_sends_no_bids(hydro):
    offer(hydro, proposal(hydro, "a", 20, 50), programme=None)
    need(10)
    clock.move_to(ahead(47))
    files.store(keys.programme(hydro), HOUR, END, 10, unit="MWh")
    gate = run_gate(45)
    assert (outcomes(gate), activated(gate)) == ({"a": ("not_sent", 0)}, [])
    assert monthly_report(SYSTEM, OCTOBER).late_hours == [gate]


@pytest.mark.parametrize(("emergency", "sent"), [("", 0), ("A plant tripped", 10)])
def test_rr3_one_late_programme_stops_every_bid_and_only_an_emergency_need_goes(
    hydro, operator, client_of, emergency, sent
):
    rival = reserves.qualified_provider(participants.company("RIVA"))
    offer(hydro, proposal(hydro, "a", 20, 50))
    offer(rival, proposal(rival, "b", 20, 60), programme=None)
    need(10, emergency=emergency)
    clock.move_to(ahead(60))
    assert "Load the final programme for 01/10/2025 14:00" in client_of(operator).get("/admin/").text
    gate = run_gate()
    assert (outcomes(gate), gate.quarters.first().sent_mw) == ({"a": ("not_sent", 0), "b": ("not_sent", 0)}, sent)
    assert gate.late_programmes
    assert any(
        "had not arrived: RIVAB01" in str(notice.body) for notice in Notice.objects.filter(user=operator.user_id)
    )
    assert "RIVA" not in str(queries.standing_bids(gate).get(reference="a").validation.reason)


def test_rr1_the_rest_time_reaches_into_the_next_hour(hydro):
    offer(hydro, proposal(hydro, "a", 20, 50, 3))
    offer(hydro, *(proposal(hydro, f"q{q}", 20, 50, q, hour=END, rest_minutes=30) for q in (1, 2)), hour=END)
    need(0, 0, 10)
    run_gate()
    assert outcomes(run_gate(hour=END)) == {"q1": ("not_sent", 0), "q2": ("sent", 20)}


@pytest.mark.parametrize(("emergency", "sent"), [("", 20), ("A plant tripped", 90)])
def test_rr4_the_need_exceeds_the_bids_only_in_an_emergency(hydro, operator, emergency, sent):
    offer(hydro, proposal(hydro, "a", 20, 50))
    need(90, emergency=emergency)
    quarter = run_gate().quarters.first()
    report = monthly_report(SYSTEM, OCTOBER)
    assert (quarter.sent_mw, quarter.met_mw, len(report.above_bids), report.uncovered) == (
        sent,
        20,
        bool(emergency),
        [quarter],
    )
    assert "The RR need for 01/10/2025 14:00 is not wholly covered" in told(operator)


def test_rr2_quarters_linked_in_time_are_one_alternative_of_an_exclusive_group(hydro):
    block = [proposal(hydro, "long", 10, 40, quarter, linked="l", exclusive="x") for quarter in (1, 2)]
    offer(hydro, *block, proposal(hydro, "short", 10, 30, exclusive="x"))
    need(10, 10)
    gate = run_gate()
    assert (activated(gate), gate.quarters.first().offered_mw) == ([("long", 10, 40)] * 2, 10)


def test_rr5_flow_control_sets_no_price_and_its_excess_falls_on_congestion_income(hydro):
    offer(hydro, proposal(hydro, "a", 20, 50), proposal(hydro, "b", 20, 70))
    need(16)
    link(control=12)
    assert activated(run_gate()) == [("a", 4, 50), ("a", 16, 50), ("b", 8, 70)]
    assert account(SYSTEM, OCTOBER).congestion_left(Border.FRANCE) == -40  # 2 MWh at 20 over the marginal price


def _no_result(*arguments):
    raise NoResult


@pytest.mark.parametrize("cause", ["late worker", "solver", "platform", "switched off"])
def test_with_no_result_in_time_nothing_is_activated_and_the_operator_is_told(hydro, operator, monkeypatch, cause):
    offer(hydro, proposal(hydro, "a", 20, 50))
    need(10)
    if cause == "solver":
        monkeypatch.setattr(gates, "clear_locally", _no_result)
    if cause == "switched off":
        switch_service(actor=SYSTEM, service=Service.RESERVES, on=False)
    if cause == "platform":
        planning.change_terms(actor=SYSTEM, terms=Terms(uses_platform=True))
        assert run_gate().state == "validated"
    gate = run_gate(29 if cause in ("late worker", "platform") else 48)
    assert (gate.state, activated(gate)) == ("lapsed", [])
    assert "No RR result for 01/10/2025 14:00" in told(operator)


@pytest.fixture
def exported(hydro):
    planning.change_terms(actor=SYSTEM, terms=Terms(uses_platform=True))
    parts = [proposal(hydro, "m1", 10, 60, multipart="m"), proposal(hydro, "m2", 10, 65, multipart="m")]
    offer(hydro, proposal(hydro, "a", 20, 50, least=5), *parts, proposal(hydro, "z", 20, 99))
    planning.limit_for_security(actor=SYSTEM, provider=hydro, start=HOUR, end=END, most_mw=D(88), reason="Line")
    need(40)
    link()
    return run_gate()


def import_rows(gate, *rows):
    ids = {row.reference: row.mrid for row in queries.standing_bids(gate)}
    lines = [f"2025-10-01T12:00Z;{row.format(**ids)}" for row in rows]
    content = "\n".join(["start;record;bid;border;mw;price", *lines]).encode()
    gates.import_results(actor=SYSTEM, gate=gate, source=Source.of("results.csv", content))


def bundle(gate):
    archive = zipfile.ZipFile(io.BytesIO(documents.platform_bundle(gate)))
    return {name: archive.read(name) for name in archive.namelist()}


def test_the_export_holds_what_was_sent_and_a_case_to_check(exported):
    files = bundle(exported)
    assert texts(files["bids.xml"], "Bid_TimeSeries/status/value") == ["A06"] * 4 + ["A11"]
    assert [block.mw for block in read_bids(files["bids.xml"], "").blocks] == [20, 10, 10, 8]
    assert texts(files["needs.xml"], "Bid_TimeSeries/Period/Point/quantity.quantity") == ["40"]
    case = read_case(files["case.json"], "case.json")
    assert clear(case.bids, case.needs).prices[0] == 65
    with pytest.raises(Refused, match="No row has a power or a price"):
        gates.import_results(actor=SYSTEM, gate=exported, source=Source.of("r.xlsx", files["results.xlsx"]))


def test_imported_results_activate_and_fill_the_operators_account(exported):
    import_rows(exported, "area;;;40;55", "bid;{a};;20;", "bid;{m1};FR;10;", "exchange;;FR;-20;45")
    assert activated(exported) == [("a", 20, 55), ("m1", 10, 60)]
    book = account(SYSTEM, OCTOBER)
    # 5 MWh bought at 55; half of 5 MWh at a spread of 10; 2.5 MWh at 5 over the marginal price
    assert [book.total(item) for item in Item] == [-275, 25, D("-12.50")]
    assert (book.with_platform(), book.congestion_left(), book.with_platform(Border.PORTUGAL)) == (-250, D("12.50"), 0)
    with pytest.raises(Refused, match="not awaiting results"):
        import_rows(exported, "area;;;0;")


def test_results_that_break_the_bids_are_refused_whole(exported):
    for rows, words in [
        (["bid;{a};;4;"], "from 5.000 to 20.000 MW"),
        (["bid;{z};FR;9;"], "from 0.000 to 8.000 MW"),
        (["bid;{m2};;5;"], "every better-priced part"),
        (["bid;{z};;5;"], "does not reach this bid's"),
        (["bid;B0;;5;"], "No such bid"),
        (["bid;{a};;5;", "bid;{a};;5;"], "An earlier row"),
        (["exchange;;FR;31;45"], "capacity sent allows"),
        (["exchange;;FR;5;"], "needs the neighbour's price"),
    ]:
        with pytest.raises(Refused, match=rf"results.csv, row \d.*{words}"):
            import_rows(exported, "area;;;40;70", *rows)
    clock.move_to(ahead(30) + timedelta(seconds=1))
    with pytest.raises(Refused, match="Results were due by"):
        import_rows(exported, "area;;;20;50", "bid;{a};;20;")
    assert activated(exported) == []


@needs_samples
def test_a_gates_documents_pass_the_schemas(exported):
    import_rows(exported, "area;;;40;55", "bid;{a};;20;")
    files = bundle(exported)
    for content in (files["bids.xml"], files["needs.xml"], documents.activation_document(exported.orders.get())):
        assert_valid(content)


def test_new_settings_leave_a_closed_gate_as_it_was(hydro):
    need(5)
    need(5, hour=END)
    clock.move_to(ahead(54))
    planning.change_terms(actor=SYSTEM, terms=Terms(close_minutes=50))
    assert [times.closes_at for times in queries.times([HOUR, END]).values()] == [ahead(55), ahead(50, END)]
    with pytest.raises(Refused, match="then validation"):
        planning.change_terms(actor=SYSTEM, terms=Terms(close_minutes=40))


def test_the_report_flags_systematic_indivisibility(hydro):
    offer(hydro, *(proposal(hydro, f"b{n}", 2, n, least=2 if n < 16 else 0) for n in range(20)))
    need(4, limit_price=D(9))
    run_gate()
    report = monthly_report(SYSTEM, OCTOBER)
    assert [(row.unit, row.percent, row.systematic) for row in report.indivisibility] == [("HIDRB01", 80, True)]
    assert (len(report.elastic), report.met_mwh) == (1, 1)


def test_rr1_a_gate_does_not_wait_behind_settlements(db):
    need(8)
    run_gate()
    assert Job.objects.get(kind="reserves.gate").queue == jobs.ALERTS
