"""Large telemetry: the Polars path and the cell-by-cell path agree, and chunks keep every watt."""

import random
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from market.foundation.errors import Refused
from market.foundation.tables import decoding
from market.foundation.tables.sources import Source
from market.foundation.time.local import at_local, to_local
from settlement.metering import codec
from settlement.metering.formats import fast, samples, telemetry
from settlement.metering.formats.notes import Notes
from settlement.metering.series import Kind, Series, to_ms
from settlement.metering.series_reader import pieces, read_series

TIMES = [at_local(date(2026, 10, 25), 0, 30) + timedelta(minutes=n) for n in range(300)]
LAYOUTS = {
    "offsets": ("uf,time,mw,valid", lambda t, w, ok: f"{to_local(t).isoformat()},{w / 1e6:.6f},{ok:d}"),
    "utc with fractions": ("uf,time,mw,valid", lambda t, w, ok: f"{t:%Y-%m-%dT%H:%M:%S.%f}Z,{w / 1e6:.7f},{ok}"),
    "quoted": ("uf,time,mw,valid", lambda t, w, ok: f'"{to_local(t).isoformat()}","{w / 1e6:.6f}","{ok:d}"'),
    "utc by its header": ("uf\ttime_utc\tw\tok", lambda t, w, ok: f"{t:%Y/%m/%d %H:%M}\t{w}\t{ok:d}"),
    "spanish": (
        "Informe\n\nUF;Fecha;Hora;Potencia (kW);Válido;",
        lambda t, w, ok: f"{to_local(t):%d/%m/%Y;%H:%M:%S};{w / 1e3:.4f};{'Sí' if ok else 'No'};".replace(".", ","),
    ),
}


@pytest.fixture(params=[20, 4000], ids=["long columns", "short columns"])
def blocks_read_fast(monkeypatch, request):
    """Blocks are made small, so that a small file has many."""
    monkeypatch.setattr(fast, "_SAMPLE", request.param)
    outcomes, read_block = [], fast.read_block

    def watched(*arguments):
        batches = read_block(*arguments)
        outcomes.append(batches is not None)
        return batches

    monkeypatch.setattr(fast, "read_block", watched)
    monkeypatch.setattr(samples, "GATHERED_ROWS", 200)
    monkeypatch.setattr(telemetry, "BLOCK_BYTES", 4096)
    monkeypatch.setattr(telemetry, "FAST_FROM_BYTES", 1000)
    return outcomes


def invented(layout):
    chance, (header, write) = random.Random(1), LAYOUTS[layout]
    truth = {uf: [(t, chance.randint(-(10**6), 10**8), chance.random() > 0.1) for t in TIMES] for uf in "AB"}
    mark = header[header.lower().rindex("uf") + 2]
    return truth, [header, *(f"{uf}{mark}{write(*truth[uf][n])}" for n in range(len(TIMES)) for uf in truth)]


def source(lines):
    return Source.of("t.csv", "\r\n".join(lines).encode())


@pytest.mark.parametrize("layout", LAYOUTS)
def test_both_paths_give_every_watt_across_the_repeated_hour(layout, blocks_read_fast, monkeypatch):
    truth, lines = invented(layout)
    expected = {uf: [(to_ms(t), watts, int(not ok)) for t, watts, ok in rows] for uf, rows in truth.items()}
    readings = [read_series(source(lines))]
    assert len(blocks_read_fast) > 3 and all(blocks_read_fast)
    monkeypatch.setattr(telemetry, "FAST_FROM_BYTES", 10**9)
    readings.append(read_series(source(lines)))
    for reading in readings:
        found = {
            s.id: list(zip(s.times.tolist(), s.values.tolist(), s.flags.tolist(), strict=True)) for s in reading.series
        }
        assert found == expected
    assert readings[0].warnings == readings[1].warnings


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("A,2026-10-26T01:00:00+01:00,inf,1", "row 401, column mw, cell C401"),
        ("A,2026-10-26T01:00:00+01:00,12,5,1", "row 401: The row has more cells"),
        ("A,2026-10-26T01:00:60+01:00,1,1", "cell B401"),
        ("A,2026-02-30T01:00:00+01:00,1,1", "cell B401"),
        ("A,0026-10-26T01:00:00+01:00,1,1", "cell B401"),
        (",2026-10-26T01:00:00+01:00,1,1", "cell A401"),
        ("A,2026-10-26T01:00:00+01:00,1", "cell D401"),
        ("A,2026-10-25T00:30:00+02:00,999,1", "A has two different values at 25/10/2026 00:30"),
    ],
)
def test_a_fault_deep_in_a_large_file_is_named(row, words, blocks_read_fast):
    _, lines = invented("offsets")
    lines[1] = lines[1][:-1] + "1"
    with pytest.raises(Refused, match=words):
        read_series(source([*lines[:400], row, *lines[400:]]))


@pytest.mark.parametrize("odd", [[""], ["", ""], [" "], [",,,"]])
def test_a_fault_keeps_its_line_wherever_odd_lines_fall_in_the_blocks_before_it(odd, blocks_read_fast, monkeypatch):
    monkeypatch.setattr(telemetry, "BLOCK_BYTES", 640)
    monkeypatch.setattr(telemetry, "FAST_FROM_BYTES", 100)
    lines = [*invented("offsets")[1][:60], "A,2026-10-26T01:00:00+01:00,inf,1"]
    for place in range(1, 20):
        with pytest.raises(Refused, match=f"row {61 + len(odd)}, column mw"):
            read_series(source([*lines[:place], *odd, *lines[place:]]))
    assert any(blocks_read_fast)


def test_whole_blocks_of_blank_lines_are_passed_over_and_counted(blocks_read_fast):
    lines = invented("offsets")[1][:200]
    with pytest.raises(Refused, match="row 20201, column mw"):
        read_series(source([*lines, *[""] * 20_000, "A,2026-10-26T01:00:00+01:00,inf,1"]))


def test_one_uf_after_another_with_rare_validities_of_several_spellings(blocks_read_fast):
    words = {7: "0", 150: "no", 151: "true", 299: "0"}
    rows = [f"{uf},{time.isoformat()},{n},{words.get(n, 1)}" for uf in "ABC" for n, time in enumerate(TIMES)]
    found = read_series(source(["uf,time,mw,valid", *rows])).series

    assert len(blocks_read_fast) > 3 and all(blocks_read_fast)
    assert [series.id for series in found] == ["A", "B", "C"]
    for series in found:
        assert series.values.tolist() == [n * 10**6 for n in range(300)]
        assert np.flatnonzero(series.flags).tolist() == [7, 150, 299]


def test_ufs_that_take_turns_may_drop_out_and_change_their_order(blocks_read_fast):
    turns = ["ABC"] * 100 + ["AC"] * 100 + ["CBA"] * 100
    rows = [f"{uf},{TIMES[n].isoformat()},{ord(uf)}.{n:03}" for n, turn in enumerate(turns) for uf in turn]
    found = {series.id: series.values.tolist() for series in read_series(source(["uf,time,mw", *rows])).series}

    assert len(blocks_read_fast) > 3 and all(blocks_read_fast)
    assert found == {uf: [ord(uf) * 10**6 + n * 1000 for n in range(300) if uf in turns[n]] for uf in "ABC"}


@given(st.text("ab\r\n", max_size=40), st.integers(1, 8))
def test_blocks_hold_whole_lines_wherever_a_line_end_falls(text, size):
    blocks = list(decoding.utf8_blocks(Source.of("t.csv", text.encode()), size))

    assert b"".join(blocks).decode() == text.replace("\r\n", "\n").replace("\r", "\n")
    assert all(block.endswith(b"\n") for block in blocks[:-1])


def test_no_piece_grows_with_the_file(blocks_read_fast, monkeypatch):
    monkeypatch.setattr(samples, "GATHERED_ROWS", 50)
    _, lines = invented("offsets")
    sizes = [len(piece) for piece in pieces(Notes(source(lines)))]
    assert sum(sizes) == 600 and max(sizes) <= 4096 // len(lines[1])


def test_a_busy_file_is_cut_into_pieces_at_midnight(monkeypatch):
    monkeypatch.setattr(samples, "ROWS_A_DAY", 4)
    rows = [f"{uf},2026-01-{at}+01:00,1" for at in ("05T23:58", "05T23:59", "06T00:00") for uf in "AB"]
    found = [(piece.id, len(piece)) for piece in pieces(Notes(source(["uf,time,mw", *rows])))]
    assert found == [("A", 2), ("B", 2), ("A", 1), ("B", 1)]


def test_half_a_watt_rounds_away_from_zero_on_both_paths(blocks_read_fast):
    halves = [f"{sign}{n}.0000005" for n in range(20) for sign in ("", "-")]
    for count in (4, 40):
        lines = ["time,mw", *(f"{time.isoformat()},{mw}" for time, mw in zip(TIMES, halves[:count], strict=False))]
        expected = [sign * (n * 10**6 + 1) for n in range(20) for sign in (1, -1)][:count]
        assert read_series(source(lines)).series[0].values.tolist() == expected
    assert blocks_read_fast == [True]


@given(
    st.lists(
        st.tuples(st.sampled_from([1, 12_000, 900_000]), st.integers(-(10**9), 10**9), st.integers(0, 3)), min_size=1
    ),
    st.sampled_from([1, 1000, 10**6, 10**9]),
)
def test_a_chunk_gives_back_what_it_was_given(rows, factor):
    steps, values, flags = np.array(rows).T
    series = Series.of(Kind.METER, np.cumsum(steps) + 10**12, values * factor, flags * 15, flags)
    back = codec.decode(Kind.METER, [codec.encode(series)] * 2)
    for name in ("times", "values", "minutes", "flags"):
        assert getattr(back, name).tolist() == getattr(series, name).tolist() * 2


def test_the_stored_layout_does_not_change():
    stored = bytes.fromhex(
        "01"
        "02000000"
        "e803000000000000" + "e02e000000000000"
        "01000000"
        "00" + "0700000000000000"
        "01000000"
        "00" + ("00" * 8 + "0100000000") * 2
    )
    series = codec.decode(Kind.TELEMETRY, [stored])
    assert (series.times.tolist(), series.values.tolist()) == ([1000, 13_000], [7, 7])
