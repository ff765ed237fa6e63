import io
import json
import zipfile
from datetime import date, timedelta
from decimal import Decimal

import pytest

from market.foundation.access import SYSTEM
from market.foundation.errors import Refused
from market.foundation.json_input import Node
from market.foundation.services import Service
from market.foundation.time import clock
from market.foundation.time.local import QUARTER
from portal.demo.cast import invented_cups
from settlement.invoices.models import Invoice
from settlement.metering import keys
from settlement.reserves import case
from settlement.reserves.settler import ReservesSettler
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
    assert queries.current_statement(provider.unit, OCTOBER).total == 140  # 200, less 0.5 MWh at 100 and at 20

    store(keys.uf_meter(reserves.plant_of(provider)), HOUR, END, 12, unit="MWh")
    close.resettle_month(Service.RESERVES, OCTOBER)
    assert sorted(Invoice.objects.values_list("total", flat=True)) == [Decimal("72.60"), Decimal("169.40")]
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
    # The last sample holds for a minute, so 15 of the 75 cycles are silent
    assert [(entry.quantity, entry.flagged) for entry in settled(provider)][1] == (Decimal("0.4"), True)


def test_rr5_the_audit_bundle_is_settled_alike_offline(trader, tmp_path):
    provider = activate(trader, "generation", 40)
    store(keys.telemetry(reserves.plant_of(provider)), HOUR, END, 46)
    close.close_month(Service.RESERVES, OCTOBER)
    zipfile.ZipFile(io.BytesIO(exports.bundle(queries.current_statement(provider.unit, OCTOBER)))).extractall(tmp_path)
    (folder,) = tmp_path.iterdir()
    totals = json.loads(run("settle_case", str(folder), "--json"))["totals"]
    assert totals == {"RR_UP": "200.00", "RR_UNDELIVERED": "-50.00", "RR_SURCHARGE": "-10.00"}

    written = json.loads((folder / "case.json").read_text())
    (quarter,) = written["quarters"]
    for quarters, cause in (([quarter] * 2, "twice"), ([{**quarter, "start": "2025-10-01T12:05Z"}], "not the start")):
        with pytest.raises(Refused, match=rf"quarters\[\d\]\.start: .*{cause}"):
            case.settle(Node({**written, "quarters": quarters}))
