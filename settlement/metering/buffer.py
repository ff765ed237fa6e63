"""Live telemetry until its day is sealed: a row for each post, unit and day, with its samples as plain records."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np
from django.db import connection
from django.db.models import Min
from numpy.typing import NDArray

from market.foundation import bulk
from market.foundation.time.local import at_local, local_day
from market.register.models import PhysicalUnit, Unit
from settlement.metering import keys, plants, supposition
from settlement.metering.keys import Key
from settlement.metering.models import Post, Upload
from settlement.metering.series import Kind, Series, from_ms, to_ms

# `uf` is the id of a UF, or the hash that names a linked plant, which is never so small a number.
SAMPLE = np.dtype([("uf", "<i8"), ("time", "<i8"), ("watts", "<i8"), ("flags", "u1"), ("number", "<i8")])
Samples = NDArray[np.void]
_FIELDS = ("unit", "day", "start", "end", "samples")

# Written out, because every live post runs it. A row ends within its day, which bounds the search of the index.
_IN_SPAN = """
    SELECT samples FROM metering_post
    WHERE unit_id IN ({}) AND "end" > %s AND "end" <= %s AND start < %s
"""
_UNITS = {
    "uf": "SELECT unit_id FROM register_physicalunit WHERE id IN ({})",
    plants.SORT: "SELECT min(id) FROM register_unit WHERE company_id IN ({}) GROUP BY company_id",
}
_LARGEST_ID = 2**40


def pack(key: Key, series: Series, number: Any) -> Samples:
    """`number` is that of the post: one for all, or each sample's."""
    samples = np.empty(len(series), SAMPLE)
    for name, column in zip(
        SAMPLE.names or (), (_code(key), series.times, series.values, series.flags, number), strict=True
    ):
        samples[name] = column
    return samples


def unpack(rows: Iterable[bytes | memoryview]) -> Samples:
    return np.frombuffer(b"".join(rows), SAMPLE)


def add(upload: Upload, added: Mapping[Key, Series], units: Mapping[Key, int]) -> None:
    """A post that only repeats what was known leaves a row with no samples, so that its day's seal lists it."""
    parts: dict[tuple[int, date], list[Samples]] = {}
    for key, series in added.items():
        for day, own in series.by_day():
            parts.setdefault((units[key], day), []).append(pack(key, own, upload.sequence))
    rows = []
    for (unit, day), own_parts in parts.items():
        start, end = min(own["time"][0] for own in own_parts), max(own["time"][-1] for own in own_parts) + 1
        rows.append((unit, day, int(start), int(end), b"".join(own.tobytes() for own in own_parts)))
    arrived = to_ms(upload.received_at)
    empty = (next(iter(units.values())), local_day(upload.received_at), arrived, arrived + 1, b"")
    bulk.insert(Post, _FIELDS, rows or [empty], upload=upload.pk, number=upload.sequence, arrived=arrived)


def read(series: Collection[Key], start: int, end: int) -> dict[Key, Samples]:
    """The samples in [start, end) of each series that has some, in no order."""
    last, found = to_ms(at_local(local_day(from_ms(end - 1)), 24)), dict[Key, Samples]()
    for sort, units in _UNITS.items():
        for some in bulk.chunks(key for key in series if key.kind is Kind.TELEMETRY and key.sort == sort):
            query = _IN_SPAN.format(units.format(", ".join(["%s"] * len(some))))
            with connection.cursor() as cursor:
                cursor.execute(query, [*map(_owner, some), start, last, end])
                samples = unpack(row[0] for row in cursor.fetchall())
            split = _by_code(samples.compress((samples["time"] >= start) & (samples["time"] < end)))
            found |= {key: split[_code(key)] for key in some if _code(key) in split}
    return found


def supposed_gone() -> list[int]:
    """The numbers of the posts that are supposed revoked."""
    removed = supposition.current().removed
    return list(Post.objects.filter(upload__in=removed).values_list("number", flat=True)) if removed else []


def by_series(samples: Samples, company_id: int | None) -> dict[Key, Samples]:
    def key(code: int) -> Key:
        plant = f"{plants.SORT}:{company_id}/{code % 2**64:016x}"
        return keys.telemetry(code) if 0 < code < _LARGEST_ID else Key(Kind.TELEMETRY, plant)

    return {key(code): own for code, own in _by_code(samples).items()}


def _by_code(samples: Samples) -> dict[int, Samples]:
    codes = samples["uf"]
    order = codes.argsort(kind="stable")
    ranked = codes[order]
    edges = [0, *(np.flatnonzero(ranked[1:] != ranked[:-1]) + 1).tolist(), len(order)]
    return {int(ranked[low]): samples.take(order[low:high]) for low, high in pairwise(edges) if low < high}


def first_come(samples: Samples) -> Samples:
    """One UF's, in time order. Of two at one instant, the earlier post's stays."""
    if (samples["time"][1:] > samples["time"][:-1]).all():
        return samples
    samples = samples[np.lexsort((samples["number"], samples["time"]))]
    return samples[np.r_[True, samples["time"][1:] > samples["time"][:-1]]]


def as_series(samples: Samples, id: str = "") -> Series:
    own = first_come(samples)
    return Series.of(Kind.TELEMETRY, own["time"].copy(), own["watts"].copy(), 0, own["flags"], id)


def units_of(series: Iterable[Key]) -> dict[Key, int]:
    """The unit under which each series is buffered. A linked plant, which units may share, has its company's first."""
    held, found = [key for key in series if can_hold(key)], dict[Key, int | None]()
    for some in bulk.chunks(held):
        ufs = PhysicalUnit.objects.filter(pk__in=[_owner(key) for key in some if key.sort == "uf"])
        firsts = Unit.objects.filter(company__in=[_owner(key) for key in some if key.sort != "uf"])
        by_uf = dict(ufs.order_by().values_list("pk", "unit"))
        by_company = dict(firsts.order_by().values_list("company").annotate(Min("pk")))
        found |= {key: (by_uf if key.sort == "uf" else by_company).get(_owner(key)) for key in some}
    return {key: unit for key, unit in found.items() if unit}


def series_of(unit: Unit) -> dict[Key, str]:
    """All that may be buffered under a unit, with their names."""
    own = list(Unit.objects.filter(company=unit.company_id).order_by("pk").values_list("pk", flat=True))
    linked = plants.of_units(own) if own[0] == unit.pk else []
    names = {keys.telemetry(uf): f"{unit.code}/{uf.name}" for uf in unit.physical_units.all()}
    return names | {plants.key(Kind.TELEMETRY, company_id, name): name for company_id, _, name in linked}


def can_hold(key: Key) -> bool:
    return key.kind is Kind.TELEMETRY and key.sort in _UNITS


def _owner(key: Key) -> int:
    """The id of the UF, or of the plant's company."""
    return int(key.name.partition("/")[0])


def _code(key: Key) -> int:
    return int(key.name) if key.sort == "uf" else int.from_bytes(bytes.fromhex(key.name[-16:]), signed=True)
