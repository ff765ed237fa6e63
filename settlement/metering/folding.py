"""Sealing days that are stored as a chunk for each post: release 0.1's, and posts that waited for the operator.

A post is folded into the sealed day only where that changes what no pin loads. Its chunk stays, and is not read again.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from typing import NamedTuple

from django.db.models import Count, QuerySet

from market.foundation import audit, bulk
from market.foundation.audit import operation
from market.foundation.time import clock
from market.foundation.time.local import at_local
from market.register.models import Unit
from settlement.metering import buffer, codec, sealing
from settlement.metering.chunks import in_batches
from settlement.metering.keys import Key
from settlement.metering.merging import SAMPLE_LIFE
from settlement.metering.models import Chunk, Upload
from settlement.metering.series import Kind, Series, spans, to_ms

CROWDED = 48  # chunks of one series on one day
_SECONDS = 25 * 3600


class Layer(NamedTuple):
    rank: int
    sequence: int | None
    is_accepted: bool
    at_bottom: bool
    may_fold: bool
    series: Series


def crowded_days() -> list[tuple[int, date]]:
    """Units and finished days."""
    rows = _sent_by_providers().filter(kind=Kind.TELEMETRY, folded=False, day__lt=clock.today())
    crowded = rows.values_list("subject", "day").annotate(chunks=Count("pk")).filter(chunks__gt=CROWDED)
    found = [(Key(Kind.TELEMETRY, subject), day) for subject, day, _ in crowded]
    units = buffer.units_of(key for key, _ in found)
    return sorted({(units[key], day) for key, day in found if key in units})


def fold_crowded_days(progress: Callable[[int, int], None] = lambda done, total: None) -> None:
    days = crowded_days()
    for done, (unit, day) in enumerate(days):
        progress(done, len(days))
        fold_day(Unit.objects.get(pk=unit), day)


@operation
def fold_day(unit: Unit, day: date) -> None:
    """Seals the unit's day, and with it those of its stored posts that can be folded. It refuses nothing."""
    audit.lock(unit)
    sealing.seal_day(unit, day)
    folded: dict[int, int] = {}  # each chunk's upload
    samples = []
    for key in buffer.series_of(unit):
        ids, layers = _layers(key, day)
        for place in foldable(layers, to_ms(at_local(day))):
            folded[ids[place][0]] = ids[place][1]
            samples.append(buffer.pack(key, layers[place].series, layers[place].sequence).tobytes())
    if not folded:
        return
    fields = ("sequence", "pk", "received_at", "decided_at", "values", "sent_by")
    batches = (Upload.objects.filter(pk__in=some) for some in bulk.chunks(set(folded.values())))
    numbers, posts, arrived, counted, *rest = zip(
        *sorted(row for rows in batches for row in rows.values_list(*fields)), strict=True
    )
    log, senders = sealing.log_of(numbers, posts, list(map(to_ms, arrived)), list(map(to_ms, counted)), *rest)
    for some in bulk.chunks(folded):
        Chunk.objects.filter(pk__in=some).update(folded=True)
    sealing.write(unit, log, senders, buffer.unpack(samples))


def foldable(layers: Iterable[Layer], midnight: int) -> Iterator[int]:
    """The places of the layers that can lie at the bottom. They are given bottom first, and then in order of rank.

    Such a layer replaces nothing below it with anything else, and adds nothing where one that stays would hide it.
    Where what lies below depends on the pin, nothing is folded.
    """
    times: list[int] = []
    held: dict[int, tuple[int, int]] = {}
    hidden, unsure = bytearray(_SECONDS), bytearray(_SECONDS)  # by second of the day
    for place, layer in enumerate(layers):
        series = layer.series
        own = dict(
            zip(series.times.tolist(), zip(series.values.tolist(), series.flags.tolist(), strict=True), strict=True)
        )
        first, last = int(series.times[0]), int(series.times[-1])
        low, high = bisect_left(times, first), bisect_right(times, last)
        added = [time for time in own if time not in held]
        harmless = layer.at_bottom or (
            all(own.get(time) == held[time] for time in times[low:high])
            and not any(hidden[(time - midnight) // 1000] for time in added)
            and unsure.find(1, (first - midnight) // 1000, (last - midnight) // 1000 + 1) < 0
        )
        if layer.may_fold and harmless:
            yield place
        elif not (layer.at_bottom and layer.is_accepted):
            sure = layer.is_accepted and layer.sequence == layer.rank
            for start, end in spans(series, SAMPLE_LIFE):
                seconds = slice((start - midnight) // 1000, (end - SAMPLE_LIFE - midnight) // 1000 + 1)
                (hidden if sure else unsure)[seconds] = b"\1" * (seconds.stop - seconds.start)
            if not sure:
                continue
        held |= {time: own[time] for time in added} if layer.at_bottom else own
        times[low:high] = sorted([*times[low:high], *added])


def _layers(key: Key, day: date) -> tuple[list[tuple[int, int]], list[Layer]]:
    """With the ids of each chunk and of its upload."""
    closed = (Upload.State.REJECTED, Upload.State.DISCARDED)
    (rows,) = in_batches(Chunk.objects.filter(day=day).exclude(upload__state__in=closed), [key])
    fields = ("pk", "upload", "upload__rank", "upload__sequence", "upload__state", "upload__company")
    ids, layers = [], []
    for pk, upload, rank, sequence, state, company, at_bottom, sealed, data in rows.order_by(
        "-fills_gaps", "upload__rank"
    ).values_list(*fields, "fills_gaps", "last_pin", "data"):
        accepted = state == Upload.State.ACCEPTED
        may_fold = accepted and company is not None and not sealed
        ids.append((pk, upload))
        layers.append(Layer(rank, sequence, accepted, at_bottom, may_fold, codec.decode(key.kind, [data])))
    return ids, layers


def _sent_by_providers() -> QuerySet[Chunk]:
    return Chunk.objects.filter(upload__state=Upload.State.ACCEPTED, upload__company__isnull=False, last_pin=None)
