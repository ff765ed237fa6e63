"""Batches of telemetry rows, made into each UF's series."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from market.foundation.tables import times
from market.foundation.tables.body import repeated_hour
from market.foundation.tables.grids import Grid
from market.foundation.text import Text
from market.foundation.time.local import at_local, instants, local_day
from settlement.metering.formats.notes import Notes
from settlement.metering.formats.points import placer, without_clashes
from settlement.metering.series import HOUR, Kind, Series, Small, Whole, from_ms, to_ms

GATHERED_ROWS, ROWS_A_DAY, ROWS_A_NAME, MOST_NAMES = 2_500_000, 500_000, 50_000, 5000
MISSING, SINGLE, NEAR, TWICE = -1, 0, 1, 2  # a wall-clock time: in March's gap; plain; beside or in October's repeat


@dataclass(frozen=True)
class Batch:
    """Rows in the file's order."""

    names: list[str]
    codes: NDArray[np.integer]  # each row's place in `names`
    rows: Whole
    times: Whole  # in October's repeated hour, the first of the two instants
    doubt: NDArray[np.int8] | None  # None where every time had an offset
    watts: Whole
    flags: Small


def from_wall(wall: Whole) -> tuple[Whole, NDArray[np.int8]]:
    """Madrid's wall-clock milliseconds as UTC, and what is in doubt about each."""
    hours = wall // HOUR
    low, high = int(hours.min()), int(hours.max())
    distinct, place = (
        (np.arange(low, high + 1), hours - low) if high - low < 9000 else np.unique(hours, return_inverse=True)
    )
    offsets, doubts = np.array([_wall_hour(hour) for hour in distinct.tolist()], np.int64).T
    return wall - offsets[place], doubts.astype(np.int8)[place]


@lru_cache(maxsize=20_000)
def _wall_hour(hour: int) -> tuple[int, int]:
    before, found, after = (instants(from_ms((hour + step) * HOUR).replace(tzinfo=None)) for step in (-1, 0, 1))
    if not found:
        return 0, MISSING
    return hour * HOUR - to_ms(found[0]), TWICE if len(found) > 1 else NEAR if 2 in (
        len(before),
        len(after),
    ) else SINGLE


def wall_ms(moment: datetime) -> int:
    return to_ms(moment if moment.tzinfo else moment.replace(tzinfo=UTC))


def _first_of_next_day(at: Whole) -> int:
    """The place of the first time that is past the first one's day, or 0."""
    return int(np.argmax(at >= to_ms(at_local(local_day(from_ms(at[0])), 24)))) if len(at) else 0


class Sorter:
    """It gathers batches first: where hundreds of UFs take turns, one block has too little of each to be worth a piece.

    Rows around October's repeated hour wait for the end of the file, since only their order settles them.
    """

    def __init__(self, grid: Grid, notes: Notes) -> None:
        self.grid, self.notes = grid, notes
        self.codes: dict[str, int] = {}
        self.gathered: dict[str, list[list[Any]]] = defaultdict(list)
        self.count = 0
        self.waiting: dict[str, list[Whole]] = defaultdict(list)

    def take(self, batch: Batch) -> Iterator[Series]:
        own = [self.codes.setdefault(name, len(self.codes)) for name in batch.names]
        if len(self.codes) > MOST_NAMES:
            raise self.grid.source.refusal(Text("The file names over {count} physical units.", count=MOST_NAMES))
        codes = np.array(own, np.uint16).take(batch.codes)
        columns: list[Any] = [codes, batch.rows, batch.times, batch.watts, batch.flags]
        if batch.doubt is not None and (waits := batch.doubt > SINGLE).any():
            late = np.array([column[waits] for column in (*columns, batch.doubt)], np.int64)
            order, groups = self._groups(columns[0][waits])
            for name, which in groups.items():
                self.waiting[name].append(late[1:, order[which]])
            columns = [column[~waits] for column in columns]
        # Series are stored by day, so a piece that ends at midnight need not be joined to another.
        if (cut := _first_of_next_day(columns[2])) and self.count + cut >= ROWS_A_DAY:
            self._gather([column[:cut] for column in columns])
            yield from self._release()
            columns = [column[cut:] for column in columns]
        self._gather(columns)
        if self.count >= min(GATHERED_ROWS, ROWS_A_NAME * len(self.codes)):
            yield from self._release()

    def _gather(self, columns: list[Any]) -> None:
        """Each batch is sorted by itself, while it is still in the processor's cache."""
        codes, *columns = columns
        if not (groups := self._turns(codes)):
            order, groups = self._groups(codes)
            columns = [column.take(order) for column in columns]
        for name, own in groups.items():
            self.gathered[name].append([column[own] for column in columns])
        self.count += len(codes)

    def _turns(self, codes: NDArray[np.uint16]) -> dict[str, slice]:
        """Where each name's rows lie, if all the names take turns and so need no sorting."""
        names, turn = list(self.codes), len(self.codes)
        first = codes[:turn].tolist()
        if not turn or len(set(first)) < turn or not (codes[turn:] == codes[:-turn]).all():
            return {}
        return {names[code]: slice(place, None, turn) for place, code in enumerate(first)}

    def _release(self) -> Iterator[Series]:
        self.count = 0
        for name in self.codes:
            if parts := self.gathered.pop(name, None):
                rows, *values = zip(*parts, strict=True)
                yield from self._series(name, rows, *map(np.concatenate, values))

    def _groups(self, codes: NDArray[np.uint16]) -> tuple[NDArray[np.intp], dict[str, slice]]:
        """The order that brings each name's rows together, and where they then lie."""
        order = np.argsort(codes, kind="stable")  # 16-bit numbers are sorted by radix
        ends = np.cumsum(np.bincount(codes, minlength=len(self.codes))).tolist()
        spans = zip(self.codes, [0, *ends], ends, strict=False)
        return order, {name: slice(low, high) for name, low, high in spans if high > low}

    def finish(self) -> Iterator[Series]:
        yield from self._release()
        for name, parts in self.waiting.items():
            rows, first, watts, flags, doubt = np.concatenate(parts, axis=1)
            pairs = zip(first.tolist(), doubt.tolist(), strict=True)
            options = [[from_ms(ms), from_ms(ms + HOUR)] if how == TWICE else [from_ms(ms)] for ms, how in pairs]
            chosen, guessed = times.settle_repeats(options)
            self.notes.warnings.extend(self.grid.problem(repeated_hour(chosen[at]), int(rows[at])) for at in guessed)
            yield from self._series(name, [rows], np.array(list(map(to_ms, chosen))), watts, flags)

    def _series(self, name: str, rows: Sequence[Whole], at: Whole, watts: Whole, flags: Small) -> Iterator[Series]:
        """Its row numbers stay in parts, since only a series out of order needs them."""
        series = Series.of(Kind.TELEMETRY, at, watts, 0, flags, name)
        if (at[1:] > at[:-1]).all():
            yield series
            return
        order = np.lexsort((flags, at))
        yield from without_clashes(series[order], np.concatenate(rows)[order], self.notes, placer(self.grid))
