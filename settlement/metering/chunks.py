"""Choosing chunks: by series, by time, and by whether they count."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime

from django.db.models import Q, QuerySet

from market.foundation.time.local import local_day
from settlement.metering import supposition
from settlement.metering.keys import Key
from settlement.metering.models import Chunk, Upload
from settlement.metering.series import to_ms

_BATCH = 500


def in_batches(rows: QuerySet[Chunk], keys: Iterable[Key]) -> Iterator[QuerySet[Chunk]]:
    """The rows of these series, a kind at a time. Folded chunks are left out, as they are of the index."""
    subjects = defaultdict(list)
    for key in dict.fromkeys(keys):
        subjects[key.kind].append(key.subject)
    for kind, names in subjects.items():
        for low in range(0, len(names), _BATCH):
            yield rows.filter(kind=kind, subject__in=names[low : low + _BATCH], folded=False)


def touching(start: datetime, end: datetime) -> QuerySet[Chunk]:
    days = local_day(start), local_day(end)
    return Chunk.objects.filter(day__range=days, start__lt=to_ms(end), end__gt=to_ms(start))


def counting(start: datetime, end: datetime, pin: int | None) -> QuerySet[Chunk]:
    """A sealed day counts from its first post on: at a pin before its last, only some of its samples do."""
    counts = Q(upload__state=Upload.State.ACCEPTED)
    if pin is not None:
        standing = Q(upload__revocation=None) | Q(upload__revocation__sequence__gt=pin)
        counts = (Q(upload__sequence__lte=pin) | Q(first_pin__lte=pin)) & standing
    added, removed = supposition.current()
    rows = touching(start, end).filter(counts | Q(upload__in=added) if added else counts)
    return rows.exclude(upload__in=removed) if removed else rows
