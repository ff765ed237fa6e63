"""Telemetry, long or wide, read a block at a time so that memory does not grow with the file.

A block of plain, regular text goes through Polars. Any other block, and every fault, goes through the table reader's
own cells, which alone decide what a file means.
"""

from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np

from market.foundation.errors import Refused
from market.foundation.numbers import DecimalMark
from market.foundation.tables import decoding, limits, times
from market.foundation.tables.grids import Line, split_lines
from market.foundation.tables.sources import Source
from settlement.metering.formats import fields, intervals, quality
from settlement.metering.formats import notes as said
from settlement.metering.formats.fields import FAULTY, read_column
from settlement.metering.formats.layout import Layout, Value
from settlement.metering.formats.notes import Notes
from settlement.metering.formats.samples import MISSING, Batch, Sorter, from_wall, wall_ms
from settlement.metering.formats.timing import clock_key, read_moments
from settlement.metering.read_ahead import mapped_ahead
from settlement.metering.series import INVALID, Kind, Series, to_whole

BLOCK_BYTES = 8 * limits.MB
BLOCKS_AHEAD = 6
_PIECES = 16  # of a block
SLOW_CELLS = 200_000  # at a time
FAST_FROM_BYTES = 100_000  # a smaller file is read before Polars has loaded


def read(layout: Layout, notes: Notes) -> Iterator[Series]:
    sorter = Sorter(layout.header.grid, notes)
    for batch in _Reader(layout, notes).batches():
        yield from sorter.take(batch)
    yield from sorter.finish()


def _blocks(source: Source) -> Iterator[bytes]:
    """Decoded in pieces that fit the processor's cache. Joining them does not hold up the other threads."""
    pieces = decoding.utf8_blocks(source, BLOCK_BYTES // _PIECES, limits.STREAM_BYTES)
    while block := b"".join(islice(pieces, _PIECES)):
        yield block


class _Reader:
    def __init__(self, layout: Layout, notes: Notes) -> None:
        self.layout, self.notes, self.header, self.grid = layout, notes, layout.header, layout.header.grid
        self.marks: dict[int, DecimalMark | None] = {}  # by column, once a block has settled it

    def batches(self) -> Iterator[Batch]:
        if not self.grid.delimiter:
            yield from self._slow(self.grid.rows())
            return
        blocks = _blocks(self.grid.source)
        opening, first = self._past_header(next(blocks, b""))
        if first > 1:
            self._settle_marks(opening, first)
            blocks = chain([opening], blocks)
        else:
            yield from self._slow(self._split(opening, first))
            first += decoding.count_lines(opening)
        large = self.grid.source.size > BLOCK_BYTES
        for block, tried in mapped_ahead(self._early, blocks, BLOCKS_AHEAD) if large else map(self._early, blocks):
            count = tried.lines if tried else decoding.count_lines(block)
            batches = self._fast(block, first, count, tried) if tried or len(block) >= FAST_FROM_BYTES else None
            yield from self._slow(self._split(block, first)) if batches is None else batches
            first += count

    def _early(self, block: bytes) -> tuple[bytes, Any]:
        """With its `fast.attempt`, if it need not wait for the blocks before it. A settled mark never changes."""
        if len(block) < FAST_FROM_BYTES or not self._marks_are_settled():
            return block, None
        from settlement.metering.formats import fast

        tried = fast.attempt(self.layout, block, self.marks)
        return b"" if tried.arrays else block, tried  # only the slow reader still needs the text

    def _fast(self, block: bytes, first: int, count: int, tried: Any) -> list[Batch] | None:
        from settlement.metering.formats import fast

        self._settle_marks(block, first)
        return fast.read_block(self.layout, block, first, count, self.marks, self.notes, tried)

    def _marks_are_settled(self) -> bool:
        return all(self.marks.get(value.place.index) for value in self.layout.values)

    def _split(self, block: bytes, first: int) -> Iterator[Line]:
        lines = (f"{line}\n" for line in block.decode().removesuffix("\n").split("\n"))
        return split_lines(self.grid.source, lines, self.grid.delimiter, first)

    def _past_header(self, block: bytes) -> tuple[bytes, int]:
        """A title with a line break in it makes rows and lines differ; the slow reader then skips by row."""
        *above, rest = block.split(b"\n", self.header.last_row)
        if len(above) < self.header.last_row or any(line.count(b'"') % 2 for line in above):
            return block, 1
        return rest, self.header.last_row + 1

    def _settle_marks(self, block: bytes, first: int) -> None:
        """From a sample, for Polars. The slow reader settles them from all its rows."""
        if len(block) >= FAST_FROM_BYTES and not self._marks_are_settled():
            sample = list(self._split(block[: block.rfind(b"\n", 0, FAST_FROM_BYTES) + 1], first))
            for value in self.layout.values:
                self._mark(value, sample)

    def _mark(self, value: Value, lines: list[Line]) -> DecimalMark | None:
        index = value.place.index
        if not self.marks.get(index):
            written = {row[index] for _, row in lines if index < len(row)}
            self.marks[index] = fields.mark_of(self.layout, value, written, self.notes)
        return self.marks[index]

    def _slow(self, rows: Iterator[Line]) -> Iterator[Batch]:
        while some := list(islice(rows, SLOW_CELLS // len(self.header.cells) + 1)):
            lines = intervals.body(self.layout, iter(some), self.notes)
            ids = fields.read_ids(self.layout, lines, self.notes)
            moments = read_moments(self.layout, lines, self.notes)
            sound = [at for at, pair in enumerate(zip(ids, moments, strict=True)) if FAULTY not in pair]
            if not sound:
                continue
            lines, ids, moments = ([column[at] for at in sound] for column in (lines, ids, moments))
            at, doubt = self._instants(lines, moments)
            for value in self.layout.values:
                yield self._batch(value, lines, ids, at, doubt)

    def _instants(self, lines: list[Line], moments: list[Any]) -> tuple[Any, Any]:
        at = np.array([wall_ms(moment) for moment in moments], np.int64)
        naive = np.array([moment.tzinfo is None for moment in moments])
        doubt = np.zeros(len(at), np.int8)
        if naive.any():
            at[naive], doubt[naive] = from_wall(at[naive])
        place = self.layout.places[clock_key(self.layout)]
        for position in np.flatnonzero(doubt == MISSING).tolist():
            try:
                times.candidates(moments[position])
            except Refused as refusal:
                message = refusal.problems[0].message
                self.notes.fault(self.grid.problem(message, lines[position][0], place.index, place.header))
        return at, doubt

    def _batch(self, value: Value, lines: list[Line], ids: list[str], at: Any, doubt: Any) -> Batch:
        mark, check = self._mark(value, lines), value.valid

        def watts_of(cell: Any) -> int | None:
            number = fields.read_value(cell, value, mark)
            return None if number is None else to_whole(Kind.TELEMETRY, number)

        watts = read_column(self.header, value.place, lines, watts_of, self.notes)
        if None in watts:
            fields.count_gaps(self.header, value.place, lines, watts, self.notes)
        kept = [n for n, number in enumerate(watts) if number not in (None, FAULTY) and doubt[n] != MISSING]
        lines, flags = [lines[n] for n in kept], np.zeros(len(kept), np.uint8)
        if check:
            valid = read_column(self.header, check, lines, partial(quality.is_good, place=check), self.notes)
            flags[[n for n, good in enumerate(valid) if not good]] = INVALID
            if False in valid:
                bad = self.grid.problem(said.invalid(), lines[valid.index(False)][0], check.index, check.header)
                self.notes.count(bad, valid.count(False))
        names: dict[str, int] = {}
        codes = np.array([names.setdefault(value.id or ids[n], len(names)) for n in kept], np.int64)
        rows = np.array([number for number, _ in lines], np.int64)
        return Batch(
            list(names), codes, rows, at[kept], doubt[kept], np.array([watts[n] for n in kept], np.int64), flags
        )
