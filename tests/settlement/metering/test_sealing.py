"""The buffer of live posts, and sealing it: nothing that a pin loads may change."""

import random
from datetime import date, timedelta

import pytest
from django.db import IntegrityError, transaction

from market.foundation import append_only, jobs
from market.foundation.access import SYSTEM
from market.foundation.errors import Refused
from market.foundation.models import AuditEntry
from market.foundation.time import clock
from market.foundation.time.local import DAY, HOUR, day_span
from portal.api import media
from settlement.metering import arrivals, codec, decisions, extents, folding, keys, operations, plants, queries, sealing
from settlement.metering.models import Chunk, Original, Post, Seal, Upload
from settlement.metering.series import Kind, Series, to_ms
from settlement.runs import ledger
from tests.builders import api, files, participants, register
from tests.builders.dispatch import january
from tests.builders.live import centre, post, samples

MIDNIGHT, SECOND = january(14), timedelta(seconds=1)
SPAN = day_span(date(2026, 1, 13), date(2026, 1, 14))
WINDOWS = [SPAN, (SPAN[0], MIDNIGHT), (MIDNIGHT - 60 * SECOND, SPAN[1])]


@pytest.fixture
def forja(db):
    return participants.company("FORJ")


@pytest.fixture
def series(forja):
    return [keys.telemetry(uf) for uf in register.qualified_unit(forja, 30, 10).physical_units.all()]


def loaded(series, pin=None):
    found = queries.load_many(series, *SPAN, pin).values()
    return [list(zip(own.times.tolist(), own.values.tolist(), own.flags.tolist(), strict=True)) for own in found]


def test_sealing_changes_no_load_and_no_pin(forja, series):
    draw, moments = random.Random(1), []
    for step in range(-9, 3):
        at = MIDNIGHT + 12 * step * SECOND + timedelta(milliseconds=draw.randrange(900))
        both = [*samples(at, draw.randrange(30), valid=step != -3), *samples(at - 3 * SECOND, 4, uf="UF2")]
        post(centre(forja), both, at=at + SECOND)
        moments.append(clock.now())
        if step == -6:
            files.store(series[0], at - 30 * SECOND, at - 10 * SECOND, 99)
    decisions.revoke_upload(actor=SYSTEM, upload=Upload.objects.filter(buffered=True)[5], reason="A test signal.")
    last = queries.current_pin()

    def everything():
        pins = [queries.pins(series, *span, as_of) for span in WINDOWS for as_of in [None, *moments[::3]]]
        named = [queries.current_pin(as_of) for as_of in moments]
        told = queries.latest(series), queries.days_heard(series, date.min, date.max)
        return (
            [loaded(series, pin) for pin in range(last + 1)],
            pins,
            named,
            told,
            extents.covered({key: [SPAN] for key in series}),
        )

    clock.move_to(MIDNIGHT + HOUR)
    before = everything()
    assert len({str(load) for load in before[0]}) == last + 1
    for _day in range(2):
        sealing.seal_finished_days()
        assert everything() == before
        clock.move_to(clock.now() + 3 * DAY)
    assert not Post.objects.exists() and not list(ledger.problems())


def test_a_sealed_day_is_one_upload_that_proves_each_arrival(forja, series, client_of):
    gateway, nine = api.caller(forja, "data", control_centre=True), january(13, 9)
    audited, answers = AuditEntry.objects.count(), []
    for n in range(3):
        clock.move_to(nine + timedelta(seconds=12 * n, milliseconds=250))
        answers.append(gateway.post("telemetry/", {"records": samples(nine, *range(1, n + 2))[-2:]}).json())
    assert (AuditEntry.objects.count(), Chunk.objects.count()) == (audited, 0)
    assert [(answer["state"], answer["values"]) for answer in answers] == [("accepted", 1), *[("accepted", 2)] * 2]

    clock.move_to(MIDNIGHT + HOUR)
    jobs.run_duties()
    jobs.run_pending()
    seal = Seal.objects.get()
    assert [model.objects.count() for model in (Upload, Chunk, Post, Original)] == [1, 1, 0, 0]
    assert seal.digest in AuditEntry.objects.get(action="series.seal").after
    assert [(one.mw, one.post, one.arrived - one.time) for one in arrivals.of_day(seal)] == [
        (n + 1, answer["id"], SECOND / 4) for n, answer in enumerate(answers)
    ]
    again = gateway.get(f"series-uploads/{answers[1]['id']}/").json()
    told = ("id", "state", "sent_by", "received_at", "decided_at", "first_day", "values")
    assert [again[name] for name in told] == [answers[1][name] for name in told]
    stranger = api.caller(participants.company("LUZA"), "data")
    assert stranger.get(f"series-uploads/{again['id']}/").status_code == 404
    assert "The portal, automatically" in client_of(forja).get(seal.upload.path).text
    assert client_of(forja).get(Upload(pk=answers[1]["id"]).path).url == seal.upload.path
    written = client_of(forja).get(f"{seal.upload.path}arrivals/").text
    assert "2026-01-13T08:00:24.250" in written and ",Yes," in written
    assert client_of(participants.company("CEME")).get(f"{seal.upload.path}arrivals/").status_code == 404

    with pytest.raises(IntegrityError), transaction.atomic():
        Seal.objects.update(senders=[])
    append_only.remove_guards()
    Chunk.objects.update(arrivals=codec.encode_columns([Series.of(Kind.K, [0, 0, 0], [0] * 3).times]))
    assert "FORJR01 2026-01-13 is not what the audit log recorded" in str(list(map(str, ledger.problems())))


def test_a_late_sample_joins_a_sealed_day_and_a_whole_day_can_be_revoked(forja, series):
    post(centre(forja), samples(january(13, 9), 1, 3, seconds=120), at=january(13, 10))
    clock.move_to(MIDNIGHT + HOUR)
    sealing.seal_finished_days()
    pin, day = queries.current_pin(), Seal.objects.get().upload
    post(centre(forja), samples(january(13, 9, 0, 12), 2))
    assert queries.changed_since(series[:1], pin) == {series[0]: january(13, 9, 0, 12)}
    sealing.seal_finished_days()
    assert queries.load(series[0], *SPAN).decimals() == [1, 2, 3]
    decisions.revoke_upload(actor=SYSTEM, upload=day, reason="The wrong plant.")
    assert [queries.load(series[0], *SPAN, at).decimals() for at in (None, pin)] == [[2], [1, 3]]


@pytest.mark.parametrize("seed", range(3))
def test_days_stored_post_by_post_are_sealed_and_every_pin_loads_the_same(forja, series, seed, monkeypatch):
    monkeypatch.setattr(folding, "CROWDED", 5)
    draw, waiting, sent = random.Random(seed), [], []
    clock.move_to(MIDNIGHT + HOUR)
    for step in range(24):
        odd = draw.random() < 0.25
        steps = [(first := draw.randrange(48) / 2), first + 1] if odd else [step - 1, step]
        times = [to_ms(january(13, 9)) + int(12_000 * n) for n in steps]
        own = Series.of(Kind.TELEMETRY, times, [int(n) + odd * draw.randrange(2) for n in steps])
        sent.append(operations.store_series(actor=forja, series={series[0]: own}, name="post"))
        waiting.append(sent[-1])
        while waiting and draw.random() < 0.9:
            operations.accept_upload(actor=SYSTEM, upload=waiting.pop(draw.randrange(len(waiting))))
    pins = range(queries.current_pin() + 1)
    before = [loaded(series[:1], pin) for pin in pins]
    folding.fold_crowded_days()
    assert [loaded(series[:1], pin) for pin in pins] == before and loaded(series[:1]) == before[-1]
    assert 0 < Chunk.objects.filter(folded=True).count() < 24
    with pytest.raises(Refused, match="sealed day"):
        decisions.revoke_upload(actor=SYSTEM, upload=Chunk.objects.filter(folded=True)[0].upload, reason="Wrong.")


def test_a_linked_plants_samples_are_buffered_and_sealed_with_the_rest(forja, series, monkeypatch):
    monkeypatch.setattr(plants, "of_units", lambda units: [(forja.company_id, "FORJR01", name) for name in "ABC"])
    linked = [plants.key(Kind.TELEMETRY, forja.company_id, name) for name in "ABC"]
    records = [record for n, name in enumerate(["UF1", *"ABC"]) for record in samples(january(13, 9), n, uf=name)]
    assert post(centre(forja), records, at=january(13, 9)).buffered
    clock.move_to(MIDNIGHT + HOUR)
    for _sealed in range(2):
        assert [queries.load(key, *SPAN).decimals() for key in (series[0], *linked)] == [[0], [1], [2], [3]]
        sealing.seal_finished_days()
    assert Upload.objects.get().values == 4


def test_a_body_of_too_many_records_is_refused_before_it_is_parsed(forja, monkeypatch):
    gateway = api.caller(forja, "data")
    monkeypatch.setattr(media, "read_json", None)
    answer = gateway.post("telemetry/", '{"records":[' + "{}," * 400_000 + "{}]}")
    assert answer.status_code == 413 and "objects" in answer.text


def test_a_revoked_post_cannot_be_put_back_as_a_gap(forja, series):
    sent = samples(january(13, 9), 5, 6)
    decisions.revoke_upload(actor=SYSTEM, upload=post(centre(forja), sent, at=january(13, 10)), reason="Not real.")
    assert post(centre(forja), sent).state == Upload.State.PENDING and loaded(series) == [[], []]
