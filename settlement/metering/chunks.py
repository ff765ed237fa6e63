"""Choosing chunks: by series, by time, and by whether they count."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from typing import Any

from django.db.models import Q, QuerySet

from market.foundation.prepared import prepared
from market.foundation.time.local import local_day
from settlement.metering import supposition
from settlement.metering.keys import Key
from settlement.metering.models import Chunk, Upload
from settlement.metering.series import Kind, to_ms
from settlement.metering.supposition import Supposition

CONTENT = ("kind", "subject", "pk", "last_pin", "fills_gaps", "upload__rank", "day", "start", "end", "data")
_BATCH = 500
_Bounds = tuple[date, date, int, int]


def in_batches(rows: QuerySet[Chunk], keys: Iterable[Key]) -> Iterator[QuerySet[Chunk]]:
    """The rows of these series, a kind at a time. Folded chunks are left out, as they are of the index."""
    return (_of(rows, kind, subjects) for kind, subjects in _batches(keys))


def touching(start: datetime, end: datetime) -> QuerySet[Chunk]:
    return _touching(_bounds(start, end))


def counting(start: datetime, end: datetime, pin: int | None) -> QuerySet[Chunk]:
    return _counting(_bounds(start, end), pin, supposition.current())


def contents(keys: Iterable[Key], start: datetime, end: datetime, pin: int | None) -> Iterator[Any]:
    """The `CONTENT` of each chunk that counts."""
    for kind, subjects in _batches(keys):
        if (supposed := supposition.current()).added or supposed.removed:
            yield from _of(counting(start, end, pin), kind, subjects).values_list(*CONTENT)
        else:
            yield from _contents(kind.value, subjects, _bounds(start, end), () if pin is None else (pin,))


@prepared
def _contents(kind: str, subjects: tuple[str, ...], bounds: _Bounds, pin: tuple[int, ...]) -> QuerySet[Chunk, Any]:
    return _of(_counting(bounds, next(iter(pin), None), Supposition()), kind, subjects).values_list(*CONTENT)


def _counting(bounds: _Bounds, pin: int | None, supposed: Supposition) -> QuerySet[Chunk]:
    """A sealed day counts from its first post on: at a pin before its last, only some of its samples do."""
    counts = Q(upload__state=Upload.State.ACCEPTED)
    if pin is not None:
        standing = Q(upload__revocation=None) | Q(upload__revocation__sequence__gt=pin)
        counts = (Q(upload__sequence__lte=pin) | Q(first_pin__lte=pin)) & standing
    rows = _touching(bounds).filter(counts | Q(upload__in=supposed.added) if supposed.added else counts)
    return rows.exclude(upload__in=supposed.removed) if supposed.removed else rows


def _bounds(start: datetime, end: datetime) -> _Bounds:
    return local_day(start), local_day(end), to_ms(start), to_ms(end)


def _touching(bounds: _Bounds) -> QuerySet[Chunk]:
    return Chunk.objects.filter(day__range=bounds[:2], end__gt=bounds[2], start__lt=bounds[3])


def _of(rows: QuerySet[Chunk], kind: str, subjects: tuple[str, ...]) -> QuerySet[Chunk]:
    return rows.filter(kind=kind, subject__in=subjects, folded=False)


def _batches(keys: Iterable[Key]) -> Iterator[tuple[Kind, tuple[str, ...]]]:
    subjects = defaultdict(list)
    for key in dict.fromkeys(keys):
        subjects[key.kind].append(key.subject)
    for kind, names in subjects.items():
        for low in range(0, len(names), _BATCH):
            yield kind, tuple(names[low : low + _BATCH])
