"""When a stored series has usable values, from its chunks' own figures wherever those suffice."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from itertools import pairwise
from typing import Any

from market.foundation.time.local import DAY, day_span, local_day
from market.outages.rules import Interval, merged
from settlement.metering import buffer, queries
from settlement.metering.keys import Key
from settlement.metering.layers import BOTTOM
from settlement.metering.merging import SAMPLE_LIFE
from settlement.metering.models import Chunk, Upload
from settlement.metering.series import Kind, from_ms, spans, to_ms


def covered(wanted: Mapping[Key, Iterable[Interval]], longest: int = 60) -> dict[Key, list[Interval]]:
    """For the days that each key's intervals touch. `longest` leaves out a meter's values of more minutes."""
    days = {day for own in {tuple(own) for own in wanted.values()} for span in own for day in _days(span)}
    rows = Chunk.objects.filter(upload__state=Upload.State.ACCEPTED, day__in=days)
    by_day: dict[tuple[Key, date], list[Any]] = defaultdict(list)
    found: dict[Key, list[tuple[int, int]]] = {key: [] for key in wanted}
    live = buffer.read(wanted, *map(to_ms, day_span(min(days), max(days)))) if days else {}
    for batch in queries.in_batches(rows, wanted):
        for kind, subject, day, *chunk in batch.values_list("kind", "subject", "day", "start", "end", "covered", "pk"):
            by_day[Key(Kind(kind), subject), day].append(chunk)
    posted = {key: buffer.as_series(samples) for key, samples in live.items()}
    unsealed = {(key, day) for key, series in posted.items() for day, _ in series.by_day()}
    opened: dict[int, Key] = {}
    for (key, day), chunks in by_day.items():
        if (key, day) not in unsealed and _plain(key, sorted(chunks)) and (key.kind is not Kind.METER or longest == 60):
            found[key] += [(start, start + length) for start, _, length, _ in chunks]
        else:
            opened |= {pk: key for *_, pk in chunks}
    contents = _contents(opened)
    for key in {*contents, *posted}:
        series = queries.assemble(key, contents[key], [posted[key]] if key in posted else []).valid()
        series = series[series.minutes <= longest] if key.kind is Kind.METER else series
        found[key] += spans(series, _life(key))
    return {key: [(from_ms(start), from_ms(end)) for start, end in merged(own)] for key, own in found.items()}  # type: ignore[arg-type]


def without(intervals: Iterable[Interval], removed: list[Interval]) -> list[Interval]:
    """`removed` is merged and in order."""
    left, at = [], 0
    for start, end in merged(intervals):
        while at < len(removed) and removed[at][0] < end:
            first, last = removed[at]
            if first > start:
                left.append((start, first))
            start = max(start, last)
            if last > end:
                break
            at += 1
        if start < end:
            left.append((start, end))
    return left


def common(one: Iterable[Interval], other: Iterable[Interval]) -> list[Interval]:
    one = merged(one)
    return without(one, without(one, merged(other)))


def _days(span: Interval) -> Iterable[date]:
    """With the day before a midnight, whose last sample may still hold."""
    first = local_day(span[0] - DAY / 1440)
    return (first + DAY * n for n in range((local_day(span[1] - DAY.resolution) - first).days + 1))


def _life(key: Key) -> int:
    return SAMPLE_LIFE if key.kind is Kind.TELEMETRY else 0


def _plain(key: Key, chunks: list[Any]) -> bool:
    """No chunk has a gap, and none overlaps another."""
    tail = max(0, _life(key) - 1)
    whole = all(length == end - start + tail for start, end, length, _ in chunks)
    return whole and all(one[1] <= other[0] for one, other in pairwise(chunks))


def _contents(opened: dict[int, Key]) -> dict[Key, list[Any]]:
    contents, ids = defaultdict(list), list(opened)
    for low in range(0, len(ids), 5000):
        rows = Chunk.objects.filter(pk__in=ids[low : low + 5000])
        for pk, fills, rank, *chunk in rows.values_list(
            "pk", "fills_gaps", "upload__rank", "day", "start", "end", "data"
        ):
            contents[opened[pk]].append((BOTTOM if fills else rank, *chunk))
    return contents
