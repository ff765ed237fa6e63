"""Live telemetry until its day is sealed: a row for each post, unit and day, with its samples as plain records."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date
from typing import Any

import numpy as np
from django.db import connection
from numpy.typing import NDArray

from market.foundation import bulk
from market.foundation.time.local import at_local, local_day
from market.register.models import PhysicalUnit
from settlement.metering import supposition
from settlement.metering.keys import Key
from settlement.metering.models import Post, Upload
from settlement.metering.series import Kind, Series, from_ms, to_ms

SAMPLE = np.dtype([("uf", "<i8"), ("time", "<i8"), ("watts", "<i8"), ("flags", "u1"), ("number", "<i8")])
Samples = NDArray[np.void]
_FIELDS = ("unit", "day", "start", "end", "samples")

# Written out, because every live post runs it. A row ends within its day, which bounds the search of the index.
_IN_SPAN = """
    SELECT samples FROM metering_post
    WHERE unit_id IN (SELECT unit_id FROM register_physicalunit WHERE id IN ({}))
    AND "end" > %s AND "end" <= %s AND start < %s
"""


def pack(uf: int, series: Series, number: Any) -> Samples:
    """`number` is that of the post: one for all, or each sample's."""
    samples = np.empty(len(series), SAMPLE)
    for name, column in zip(SAMPLE.names or (), (uf, series.times, series.values, series.flags, number), strict=True):
        samples[name] = column
    return samples


def unpack(rows: Iterable[bytes]) -> Samples:
    return np.frombuffer(b"".join(rows), SAMPLE)


def add(upload: Upload, added: Mapping[Key, Series], units: Mapping[Key, int]) -> None:
    """A post that only repeats what was known leaves a row with no samples, so that its day's seal lists it."""
    parts: dict[tuple[int, date], list[Samples]] = {}
    for key, series in added.items():
        for day, own in series.by_day():
            parts.setdefault((units[key], day), []).append(pack(int(key.name), own, upload.sequence))
    rows = []
    for (unit, day), own_parts in parts.items():
        start, end = min(own["time"][0] for own in own_parts), max(own["time"][-1] for own in own_parts) + 1
        rows.append((unit, day, int(start), int(end), b"".join(own.tobytes() for own in own_parts)))
    arrived = to_ms(upload.received_at)
    empty = (next(iter(units.values())), local_day(upload.received_at), arrived, arrived + 1, b"")
    bulk.insert(Post, _FIELDS, rows or [empty], upload=upload.pk, number=upload.sequence, arrived=arrived)


def read(keys: Collection[Key], start: int, end: int) -> dict[Key, Samples]:
    """The samples in [start, end) of each series that has some, in no order."""
    wanted = _by_uf(keys)
    last = to_ms(at_local(local_day(from_ms(end - 1)), 24))
    found = {}
    for ids in bulk.chunks(wanted):
        with connection.cursor() as cursor:
            cursor.execute(_IN_SPAN.format(", ".join(["%s"] * len(ids))), [*ids, start, last, end])
            samples = unpack(row[0] for row in cursor.fetchall())
        split = by_uf(samples[(samples["time"] >= start) & (samples["time"] < end)])
        found |= {wanted[uf]: split[uf] for uf in ids if uf in split}
    return found


def supposed_gone() -> list[int]:
    """The numbers of the posts that are supposed revoked."""
    removed = supposition.current().removed
    return list(Post.objects.filter(upload__in=removed).values_list("number", flat=True)) if removed else []


def by_uf(samples: Samples) -> dict[int, Samples]:
    order = np.argsort(samples["uf"], kind="stable")
    ufs, starts = np.unique(samples["uf"][order], return_index=True)
    return {uf: samples[own] for uf, own in zip(ufs.tolist(), np.split(order, starts[1:]), strict=False)}


def first_come(samples: Samples) -> Samples:
    """One UF's, in time order. Of two at one instant, the earlier post's stays."""
    if (samples["time"][1:] > samples["time"][:-1]).all():
        return samples
    samples = samples[np.lexsort((samples["number"], samples["time"]))]
    return samples[np.r_[True, samples["time"][1:] > samples["time"][:-1]]]


def as_series(samples: Samples, id: str = "") -> Series:
    own = first_come(samples)
    return Series.of(Kind.TELEMETRY, own["time"].copy(), own["watts"].copy(), 0, own["flags"], id)


def units_of(keys: Iterable[Key]) -> dict[Key, int]:
    """The unit of each series that the buffer can hold."""
    wanted = _by_uf(keys)
    rows = (PhysicalUnit.objects.filter(pk__in=ids).values_list("pk", "unit") for ids in bulk.chunks(wanted))
    return {wanted[uf]: unit for some in rows for uf, unit in some.order_by()}


def can_hold(key: Key) -> bool:
    return key.kind is Kind.TELEMETRY and key.sort == "uf"


def _by_uf(keys: Iterable[Key]) -> dict[int, Key]:
    return {int(key.name): key for key in keys if can_hold(key)}
