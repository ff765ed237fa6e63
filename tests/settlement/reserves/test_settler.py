import io
import json
import zipfile
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.test import RequestFactory

from market.foundation.access import SYSTEM
from market.foundation.errors import Refused
from market.foundation.json_input import Node, read_json
from market.foundation.services import Service
from market.foundation.time import clock
from market.foundation.time.local import QUARTER
from portal.demo.cast import invented_cups
from portal.pages.reserves import explanation
from settlement.invoices.models import Invoice
from settlement.metering import keys
from settlement.reserves import case
from settlement.reserves.settler import NET_CHECK, ReservesSettler
from settlement.runs import exports, queries
from settlement.srad.operations import revise_losses
from tests.builders import close, participants, reserves
from tests.builders.files import store
from tests.builders.reserves import DOWN, END, HOUR, UP, need, offer, proposal, run_gate
from tests.support.commands import run

OCTOBER = date(2025, 10, 1)
CUPS = invented_cups(7)


@pytest.fixture
def trader(db):
    return close.ready_to_invoice(participants.company("HIDR"))


def activate(trader, kind, programme, direction=UP):
    """8 MW in the first quarter, at 100 €/MWh: 2 MWh."""
    provider = reserves.qualified_provider(trader, kind, cups=(CUPS,) if kind == "demand" else ())
    offer(provider, proposal(provider, "a", 8, 100, direction=direction), programme=programme)
    need(8, direction=direction)
    run_gate()
    clock.move_to(END)
    return provider


def settled(provider):
    settler = ReservesSettler()
    return settler.compute(provider.unit, OCTOBER, settler.pin(provider.unit, OCTOBER, clock.now())).entries


def test_rr5_a_month_is_closed_invoiced_and_corrected_like_any_other(trader):
    provider = activate(trader, "generation", 40)
    store(keys.telemetry(reserves.plant_of(provider)), HOUR, END, 46)
    store(keys.programme(provider), HOUR, END, 1, unit="MWh")  # too late to move the baseline
    close.close_month(Service.RESERVES, OCTOBER)
    assert queries.current_statement(provider.unit, OCTOBER).total == 190  # 200, less 0.5 MWh at a fifth of 100

    store(keys.uf_meter(reserves.plant_of(provider)), HOUR, END, 12, unit="MWh")
    close.resettle_month(Service.RESERVES, OCTOBER)
    assert sorted(Invoice.objects.values_list("total", flat=True)) == [Decimal("12.10"), Decimal("229.90")]
    run("verify_ledger")


def test_rr5_demand_is_measured_at_busbars(trader):
    provider = activate(trader, "demand", 20)
    store(keys.meter(CUPS), HOUR, END, 3, unit="MWh")
    # 14:00 of a working day in October is period 5: 3 MWh and 4.3 % are 3.129, against the 3 that were ordered
    assert [(e.concept, e.quantity) for e in settled(provider)][1] == ("RR_UNDELIVERED", Decimal("0.129"))
    revise_losses(actor=SYSTEM, toll="6.1TD", first_day=OCTOBER, percents=[Decimal(10)] * 6, source="A new circular")
    assert settled(provider)[1].quantity == Decimal("0.3")


def test_rr5_storage_crosses_from_generating_to_consuming(trader):
    provider = activate(trader, "storage", 3, DOWN)
    store(keys.telemetry(reserves.plant_of(provider)), HOUR, END, -5)
    assert [(entry.concept, entry.amount) for entry in settled(provider)] == [("RR_DOWN", -200)]


def test_rr5_silence_proves_no_delivery_and_no_data_holds_the_unit_back(trader):
    provider = activate(trader, "generation", 40, DOWN)
    with pytest.raises(Refused, match=r"HIDRB01 lacks .* 01/10/2025 14:00 \(SET-9\)"):
        settled(provider)
    store(keys.telemetry(reserves.plant_of(provider)), HOUR, HOUR + QUARTER - timedelta(minutes=4), 32)
    with pytest.raises(Refused, match=r"01/10/2025 14:00, which has no day-ahead price \(SET-9\)"):
        settled(provider)
    store(keys.DAY_AHEAD_PRICE, HOUR, END, -12, seconds=3600)
    assert settled(provider)[1].amount == Decimal("-4.80")
    # The last sample holds for a minute, so 15 of the 75 cycles are silent
    assert [(entry.quantity, entry.flagged) for entry in settled(provider)][1] == (Decimal("0.4"), True)


def test_rr5_the_audit_bundle_is_settled_alike_offline(trader, tmp_path):
    provider = activate(trader, "generation", 40)
    store(keys.telemetry(reserves.plant_of(provider)), HOUR, END, 46)
    close.close_month(Service.RESERVES, OCTOBER)
    zipfile.ZipFile(io.BytesIO(exports.bundle(queries.current_statement(provider.unit, OCTOBER)))).extractall(tmp_path)
    (folder,) = tmp_path.iterdir()
    totals = json.loads(run("settle_case", str(folder), "--json"))["totals"]
    assert totals == {"RR_UP": "200.00", "RR_UNDELIVERED": "-10.00"}

    written = json.loads((folder / "case.json").read_text())
    (quarter,) = written["quarters"]
    for quarters, cause in (([quarter] * 2, "twice"), ([{**quarter, "start": "2025-10-01T12:05Z"}], "not the start")):
        with pytest.raises(Refused, match=rf"quarters\[\d\]\.start: .*{cause}"):
            case.settle(Node({**written, "quarters": quarters}))


def test_rr5_a_companys_units_are_checked_together_and_apart_from_other_companies(trader):
    owners = (trader, trader, close.ready_to_invoice(participants.company("RIVA")))
    short, generous, rival = units = [reserves.qualified_provider(owner) for owner in owners]
    for provider in units:
        offer(provider, proposal(provider, "a", 20, 100))
    need(60)
    run_gate()
    clock.move_to(END)
    store(keys.telemetry(reserves.plant_of(short)), HOUR, END, 40)
    with pytest.raises(Refused, match="HIDRB02 lacks"):
        settled(short)
    for provider, mw in ((generous, 68), (rival, 99)):
        store(keys.telemetry(reserves.plant_of(provider)), HOUR, END, mw)
    close.close_month(Service.RESERVES, OCTOBER)
    statements = [queries.current_statement(provider.unit, OCTOBER) for provider in units]
    assert [statement.total for statement in statements] == [440, 500, 500]  # 5 MWh short and 2 over
    settler = ReservesSettler()
    for statement in statements:
        content = settler.bundle(statement.unit, OCTOBER, statement.calculation.inputs)["case.json"]
        assert sum(entry.amount for entry in case.settle(read_json("case.json", content))) == statement.total
        assert (b"RIVA" in content) == (statement.unit == rival.unit)
    assert settler.dependents({generous.pk}) == {short.pk, generous.pk}
    blocks = explanation.hour_blocks(RequestFactory().get("/"), statements[1], HOUR, settled(generous))
    assert "3.000 MWh, charged to HIDRB01" in str(blocks[1])


def test_run2_inputs_pinned_by_the_first_version_give_what_it_published(trader):
    provider, settler = activate(trader, "generation", 40), ReservesSettler()
    store(keys.telemetry(reserves.plant_of(provider)), HOUR, END, 46)
    inputs = settler.pin(provider.unit, OCTOBER, clock.now())
    del inputs["others"], inputs["prices"]
    inputs["quarters"][0]["surcharge_percent"] = "20"
    published = settler.compute_without(frozenset([NET_CHECK.name]), provider.unit, OCTOBER, inputs).entries
    assert [entry.amount for entry in published] == [200, -50, -10]
    assert [entry.amount for entry in settler.compute(provider.unit, OCTOBER, inputs).entries] == [200, -10]
    assert case.settle(read_json("case.json", settler.bundle(provider.unit, OCTOBER, inputs)["case.json"])) == published


@pytest.mark.parametrize(
    ("unavailable", "generated", "amounts"), [(56, 44, [100]), (56, 40, [100, -20]), (60, None, [])]
)
def test_rr5_what_an_unavailability_cut_is_neither_paid_nor_charged(trader, unavailable, generated, amounts):
    provider = reserves.qualified_provider(trader)
    offer(provider, proposal(provider, "a", 8, 100))
    need(8)
    run_gate()
    reserves.declare(provider, unavailable)
    clock.move_to(END)
    if generated:
        store(keys.telemetry(reserves.plant_of(provider)), HOUR, END, generated)
    assert [entry.amount for entry in settled(provider)] == amounts
