"""Who may send what, when it counts, and what a pin loads."""

import gzip
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.db import IntegrityError, transaction

from market.foundation import jobs
from market.foundation.access import SYSTEM, Role
from market.foundation.errors import NotAllowed, NotFound, Refused
from market.foundation.tables import limits
from market.foundation.tables.sources import Source, TooLarge
from market.foundation.time import clock
from market.foundation.time.local import at_local, day_span
from market.register.models import SupplyPoint
from settlement.metering import keys, operations, originals, queries
from settlement.metering.models import Chunk, Original, Upload
from settlement.metering.reports import Report
from settlement.metering.series import Kind
from tests.builders import dispatch, files, participants, register

DAY = date(2026, 1, 28)
SPAN = day_span(DAY)
State = Upload.State


@pytest.fixture
def forja(db):
    return participants.company("FORJ")


@pytest.fixture
def unit(forja):
    unit = register.qualified_unit(forja, 30, 10)
    clock.move_to(SPAN[1])
    return unit


@pytest.fixture
def key(unit):
    return keys.telemetry(unit.physical_units.get(name="UF1"))


def telemetry(*mws, name="t.csv", uf="UF1", second=0):
    rows = (f"{uf},2026-01-28T08:00:{second + 12 * n:02}+01:00,{mw},1\n" for n, mw in enumerate(mws))
    return Source.of(name, ("uf,time,mw,valid\n" + "".join(rows)).encode())


def curve(cups, *kwh, name="F1_0031_20260128_20260129.0"):
    rows = (f"{cups};11;2026/01/28 {n:02}:00:00;0;{value};0;0;0;0;0;0;0;1;1;\n" for n, value in enumerate(kwh, 1))
    return Source.of(name, "".join(rows).encode())


def send(actor, *sources, **options):
    return operations.send_files(actor=actor, files=sources, **({"confirm": True} | options))


def values(key, pin=None):
    return queries.load(key, *SPAN, pin).decimals()


def report(upload):
    return Report.from_json(Upload.objects.get(pk=upload.pk).report)


def said(upload):
    return " ".join(map(str, report(upload).problems + report(upload).warnings))


def cups_of(unit):
    return unit.supply_points.first().cups


def test_a_participants_data_counts_only_once_confirmed_and_accepted(forja, key, operator):
    upload = send(forja, telemetry(12.5, 13), confirm=False)
    assert (upload.state, Chunk.objects.count()) == (State.PREVIEW, 0)
    operations.confirm_upload(actor=forja, upload=upload)
    assert (upload.state, values(key)) == (State.PENDING, [])
    with pytest.raises(NotAllowed):
        operations.accept_upload(actor=forja, upload=upload)
    operations.accept_upload(actor=operator, upload=upload)
    assert queries.load(key, *SPAN).values.tolist() == [12_500_000, 13_000_000]
    assert b"".join(originals.content(upload.originals.get())) == telemetry(12.5, 13).read()


def test_a_control_centres_batch_counts_at_once_and_may_be_repeated(forja, key):
    centre = replace(forja, control_centre=True, channel="api")
    batch = [{"uf": "UF1", "time": at_local(DAY, 8), "mw": Decimal("1.500"), "valid": True}]
    first = operations.send_records(actor=centre, records=batch)
    assert (first.state, values(key)) == (State.ACCEPTED, [Decimal("1.5")])
    assert operations.send_records(actor=centre, records=batch) == first


def test_a_faulty_batch_names_its_record_and_leaves_nothing(forja, unit):
    good = {"uf": "UF1", "time": "2026-01-28T07:00:00Z", "mw": 1}
    with pytest.raises(Refused) as refusal:
        operations.send_records(actor=forja, records=[good, good | {"mw": "much"}])
    assert [(problem.row, problem.column) for problem in refusal.value.problems] == [(2, "mw")]
    assert not Upload.objects.exists()


def test_a_rejected_or_discarded_upload_never_counts(forja, key, operator):
    rejected, discarded = send(forja, telemetry(1)), send(forja, telemetry(2))
    operations.reject_upload(actor=operator, upload=rejected, reason="Wrong day")
    operations.discard_upload(actor=forja, upload=discarded)
    for upload in (rejected, discarded):
        with pytest.raises(Refused):
            operations.accept_upload(actor=operator, upload=upload)
    assert values(key) == values(key, queries.current_pin()) == []


def test_the_same_file_twice_changes_nothing(key):
    first = send(SYSTEM, telemetry(1))
    assert send(SYSTEM, telemetry(1, name="renamed.csv")) == first
    mixed = send(SYSTEM, telemetry(1), telemetry(5, uf="UF2"))
    assert (values(key), mixed.values) == ([1], 1)
    assert "sent before" in said(mixed)


def test_later_uploads_win_and_a_pin_keeps_the_past(key, unit):
    first = send(SYSTEM, telemetry(1, 2, 3, 4))
    pin, then = queries.pin([key], *SPAN), clock.now()
    with clock.stopped_at(then + timedelta(hours=1)):
        second = send(SYSTEM, telemetry(8, 9, second=6))
    # 08:00:12 lies between the new samples, so it goes; the others stay.
    assert values(key) == [1, 8, 9, 3, 4]
    assert values(key, pin) == [1, 2, 3, 4]
    assert queries.pin([key], *SPAN, as_of=then) == queries.current_pin(then) == pin
    assert queries.sources([key], *SPAN) == [first, second]
    later = queries.pin([key], *SPAN)
    send(SYSTEM, telemetry(7, uf="UF2"))
    assert queries.pin([key], *SPAN) == later < queries.current_pin()


def test_the_order_of_sending_wins_not_that_of_acceptance(forja, key):
    older, newer = send(forja, telemetry(1)), send(forja, telemetry(2))
    for upload in (newer, older):
        operations.accept_upload(actor=SYSTEM, upload=upload)
    assert values(key) == [2]


def test_the_preview_tells_totals_gaps_and_what_it_would_replace(forja, unit):
    cups = cups_of(unit)
    send(SYSTEM, curve(cups, 10, 20))
    [digest] = report(send(forja, curve(cups + "0F", 10, 25, "", 40), confirm=False)).series
    assert (digest.label, digest.count, digest.headline) == (cups, 3, 75)
    assert (digest.gaps, digest.missing, digest.replaced, digest.changed) == (1, 3_600_000, 2, 1)


def test_a_lower_version_sent_later_only_fills_gaps(unit):
    cups = cups_of(unit)
    send(SYSTEM, curve(cups, 20, name="F1_0031_20260128_20260203.1"))
    send(SYSTEM, curve(cups, 10, 11, name="F1_0031_20260128_20260129.0"))
    assert values(keys.meter(cups)) == [20, 11]


@pytest.mark.parametrize(("hour", "kept"), [(400, [100] * 4), (500, [500])])
def test_a_meters_quarters_outlive_an_hourly_curve_that_agrees(unit, hour, kept):
    meter = keys.meter(cups_of(unit))
    files.store(meter, at_local(DAY), at_local(DAY, 1), 100)
    send(SYSTEM, curve(cups_of(unit), hour))
    stored = queries.load(meter, *SPAN)
    assert list(stored.by_period(15).values()) == (kept if len(kept) == 4 else [])
    assert stored.by_period(60) == {at_local(DAY): hour}


def test_anothers_supply_is_refused_in_the_same_words_as_an_unknown_one(forja, unit):
    other = participants.company("CEME")
    theirs, unknown = cups_of(unit), register.entry(77).cups
    answers = [said(send(other, curve(cups, 1))).replace(cups, "X") for cups in (theirs, unknown)]
    assert answers[0] == answers[1] and "not one of your" in answers[0]
    assert send(other, telemetry(1)).state == State.FAULTY
    with pytest.raises(NotFound):
        send(other, telemetry(1), unit=unit)
    with pytest.raises(Refused):
        files.store(keys.programme(unit), *SPAN, 1, actor=other)
    assert not Chunk.objects.exists()


def test_a_supply_is_not_the_old_holders_once_it_has_moved(forja, unit):
    cups, other = cups_of(unit), register.qualified_unit(participants.company("CEME"))
    SupplyPoint.objects.filter(cups=cups).update(held_until=at_local(DAY, 2))
    SupplyPoint.objects.create(cups=cups, unit=other, held_from=at_local(DAY, 2))
    assert send(forja, curve(cups, 1, 2)).state == State.PENDING
    assert "was not yours on 28/01/2026" in said(send(forja, curve(cups, 1, 2, 3)))


@pytest.mark.parametrize("header", ["time,scheduled", "time,k", "time,day_ahead"])
def test_prices_and_k_are_the_operators_alone(forja, unit, header):
    source = Source.of("p.csv", f"{header}\n2026-01-28T08:15:00+01:00,1.1\n".encode())
    assert "Only the operator" in said(send(forja, source))
    assert send(SYSTEM, source).state == State.ACCEPTED


def test_a_viewer_sends_nothing_and_nobody_confirms_anothers_upload(forja, unit, operator):
    with pytest.raises(NotAllowed):
        send(participants.colleague(forja, Role.VIEWER), telemetry(1))
    upload = send(forja, telemetry(1), confirm=False)
    with pytest.raises(NotFound):
        operations.confirm_upload(actor=participants.company("CEME"), upload=upload)
    with pytest.raises(NotAllowed):
        operations.confirm_upload(actor=operator, upload=upload)


def test_a_name_that_two_units_share_needs_the_unit(forja, unit, key):
    register.qualified_unit(participants.company("CEME"))
    assert "Several units have a UF1" in said(send(SYSTEM, telemetry(1)))
    send(SYSTEM, telemetry(2), unit=unit)
    send(SYSTEM, telemetry(3, uf="forjr01/uf1", second=30))
    assert values(key) == [2, 3]


def test_one_faulty_file_stores_none(forja, key):
    upload = send(SYSTEM, telemetry(1), telemetry("x", name="bad.csv", uf="UF2"))
    assert (upload.state, Chunk.objects.count(), upload.originals.count()) == (State.FAULTY, 0, 2)
    assert "bad.csv, row 2, column mw, cell C2" in said(upload)


def test_ACT_4_a_provider_cannot_change_the_programme_of_an_activation(forja, unit):
    programme = keys.programme(unit)
    files.store(programme, *SPAN, -5, unit="MWh")
    dispatch.activation(unit, at_local(DAY, 10), 20)
    with clock.stopped_at(at_local(DAY, 11)):
        files.store(programme, *SPAN, -5, unit="MWh", actor=forja)
        files.store(programme, at_local(DAY, 20), at_local(DAY, 21), -6, unit="MWh", actor=forja)
        with pytest.raises(Refused, match="ACT-4"):
            files.store(programme, *SPAN, -6, unit="MWh", actor=forja)


def test_a_large_upload_is_read_by_a_job_that_may_run_twice(key, monkeypatch):
    monkeypatch.setattr(operations, "AT_ONCE_BYTES", 10)
    upload = send(SYSTEM, telemetry(1, 2))
    stale = Upload.objects.get(pk=upload.pk)
    assert upload.state == State.READING
    jobs.run_pending()
    operations.read_upload(stale)
    assert (values(key), Chunk.objects.count()) == ([1, 2], 1)


@pytest.mark.parametrize("by_job", [False, True])
def test_a_file_made_to_expand_leaves_no_content(forja, monkeypatch, by_job):
    monkeypatch.setattr(limits, "EXPANSION_FLOOR", 1000)
    monkeypatch.setattr(operations, "AT_ONCE_BYTES", 10 if by_job else 10**6)
    bomb = Source.of("t.csv.gz", gzip.compress(b"\n" * 2_000_000))
    if by_job:
        upload = send(forja, bomb)
        jobs.run_pending()
        assert "unpacks to over 200 times" in said(upload)
    else:
        with pytest.raises(TooLarge):
            send(forja, bomb)
    assert not Original.objects.exists()


def test_the_database_refuses_to_change_what_counts(key):
    send(SYSTEM, telemetry(1))
    for change in (lambda: Chunk.objects.update(data=b""), lambda: Upload.objects.update(state=State.REJECTED)):
        with pytest.raises(IntegrityError), transaction.atomic():
            change()


def test_demand_is_stored_by_brp(db):
    send(SYSTEM, Source.of("d.csv", b"brp,time,demand_mwh,imbalance_mwh\nAlfa,2026-01-28T08:15:00+01:00,250,-2.5\n"))
    assert queries.stored_keys(Kind.DEMAND, *SPAN) == [keys.demand("alfa")]
    assert queries.load(keys.imbalance("ALFA"), *SPAN).decimals("MWh") == [Decimal("-2.5")]


def test_a_programme_finds_its_unit_in_the_files_name(unit):
    register.qualified_unit(participants.company("CEME"))
    content = b"time,mwh\n2026-01-28T08:15:00+01:00,-4\n"
    assert "does not name its unit" in said(send(SYSTEM, Source.of("programa.csv", content)))
    send(SYSTEM, Source.of("programa_forjr01.csv", content))
    assert values(keys.programme(unit)) == [-4000]
