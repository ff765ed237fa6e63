"""The short way of reading a post gives what the table reader does, or leaves the post to it."""

import json
import random
from datetime import timedelta

from market.foundation.errors import Refused
from market.foundation.tables.sources import Source
from settlement.metering.formats import plain_post
from settlement.metering.series import Kind
from settlement.metering.series_reader import read_series
from tests.builders.dispatch import january

USUAL = {"uf": ["UF1", "FORJR01/UF-2"], "mw": ["1.500", "12.000001", "-0.25", 7, 12.5, "0"], "valid": [True]}
ODD = {
    "uf": ["", " UF1", 7, None],
    "mw": ["1,5", "1.2345678", "-9999", None, True, "1e3"],
    "valid": [False, "true", 1, None],
    "time": ["2026-01-13 08:00:00", "2026-02-30T08:00:00Z", "2026-01-13T07:00:00Z", "2026-01-13T24:00:00Z", 5],
}


def outcome(source):
    try:
        read = read_series(source, Kind.TELEMETRY)
    except Refused as refusal:
        return str(refusal)
    series = [(one.id, one.unit, one.times.tolist(), one.values.tolist(), one.flags.tolist()) for one in read.series]
    return read.format, series, list(map(str, read.warnings))


def test_both_ways_agree(monkeypatch):
    draw, sources, short, real = random.Random(0), [], [], plain_post.read
    for _ in range(80):
        times = [january(13, 8) + timedelta(seconds=12 * n, milliseconds=draw.choice([0, 250])) for n in range(4)]
        records = [{"time": at.isoformat(), **{key: draw.choice(own) for key, own in USUAL.items()}} for at in times]
        if draw.random() < 0.5:
            key = draw.choice(list(ODD))
            draw.choice(records)[key] = draw.choice(ODD[key])
        sources.append(Source.of("batch.json", json.dumps(records).encode()))
    monkeypatch.setattr(plain_post, "read", lambda *given: short.append(real(*given)) or short[-1])
    outcomes = list(map(outcome, sources))
    monkeypatch.setattr(plain_post, "read", lambda *given: [])
    assert outcomes == list(map(outcome, sources))
    assert 30 < sum(map(bool, short)) < 60
