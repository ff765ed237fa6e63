"""What is stored of one series, and how it is put together.

Telemetry that counted at once lies at the bottom, where samples are only added to one another. Every other upload is
laid over it, in the order of sending.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from operator import attrgetter
from typing import Any

from market.foundation.time.local import local_day
from settlement.metering import codec
from settlement.metering.keys import Key
from settlement.metering.merging import overlaid, united
from settlement.metering.series import TERTIARY, Kind, Series, from_ms, joined

BOTTOM = 0  # the rank of a chunk that only fills gaps
_NO_VALUES = attrgetter("times", "values", "minutes", "flags")(Series.of(Kind.OTHER, [], []))


@dataclass
class Layers:
    key: Key
    chunks: list[Any] = field(default_factory=list)  # rows of (rank, day, start, end, data)
    live: list[Series] = field(default_factory=list)  # bottom samples that are not a whole chunk

    def __bool__(self) -> bool:
        return bool(self.chunks or self.live)

    def series(self) -> Series:
        return assemble(self.key, self.chunks, self.live)

    def files(self) -> list[Series]:
        """Each chunk that lies over the bottom."""
        return [codec.decode(self.key.kind, [chunk[4]]) for chunk in self.chunks if chunk[0] != BOTTOM]


def assemble(key: Key, chunks: list[Any], live: Sequence[Series] = ()) -> Series:
    """From rows of (rank, day, start, end, data). An erased price is left out, with what it erased."""
    if not chunks and len(live) < 2:
        return live[0] if live else Series(key.kind, key.name, *_NO_VALUES)
    in_time = sorted(chunks, key=lambda chunk: chunk[2])
    if _one_after_another(in_time, live):
        whole = codec.decode(key.kind, [chunk[4] for chunk in in_time], key.name)
        whole = joined([whole, _day_by_day(key, [], live)]) if live else whole
    else:
        whole = _day_by_day(key, chunks, live)
    return whole.valid() if key.kind in TERTIARY else whole


def _one_after_another(in_time: list[Any], live: Sequence[Series]) -> bool:
    """As sealed days and today's posts are."""
    last_day = in_time[-1][1] if in_time else date.min
    later = all(local_day(from_ms(own.times[0])) > last_day for own in live if len(own))
    return later and all(one[3] <= other[2] for one, other in pairwise(in_time))


def _day_by_day(key: Key, chunks: list[Any], live: Sequence[Series]) -> Series:
    bottom: dict[date, list[Series]] = defaultdict(list)
    above: dict[date, list[Series]] = defaultdict(list)
    for rank, day, _, _, data in sorted(chunks, key=lambda chunk: chunk[0]):
        (bottom if rank == BOTTOM else above)[day].append(codec.decode(key.kind, [data], key.name))
    for series in live:
        for day, part in series.by_day():
            bottom[day].append(part)
    days = ([*([united(bottom[day])] if day in bottom else []), *above[day]] for day in sorted({*bottom, *above}))
    return joined([overlaid(layers) for layers in days] or [codec.decode(key.kind, [], key.name)])
