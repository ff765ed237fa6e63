"""Stored series as of a pin. These are not scoped: the caller has already settled whose keys they are."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import pairwise
from typing import Any

from django.db.models import Max, QuerySet

from market.foundation.access import Actor, scoped
from market.foundation.time.local import local_day
from settlement.metering import codec
from settlement.metering.keys import Key
from settlement.metering.merging import overlaid
from settlement.metering.models import Chunk, Original, Upload
from settlement.metering.series import Kind, Series, joined, to_ms

_BATCH = 500


def uploads(actor: Actor) -> QuerySet[Upload]:
    return scoped(actor, Upload.objects.select_related("company").defer("report"))


def originals(actor: Actor) -> QuerySet[Original]:
    return scoped(actor, Original.objects.all(), "upload__company")


def current_pin(as_of: datetime | None = None) -> int:
    """Names all that was accepted so far, or by that moment. Loading as of a pin gives the same for ever."""
    rows = Upload.objects.filter(decided_at__lte=as_of) if as_of else Upload.objects.all()
    return rows.aggregate(last=Max("sequence"))["last"] or 0


def pin(keys: Iterable[Key], start: datetime, end: datetime, as_of: datetime | None = None) -> int:
    """The lowest pin that loads the same for these series and times, so that it moves only when they do."""
    return max(pins(keys, start, end, as_of).values(), default=0)


def pins(keys: Iterable[Key], start: datetime, end: datetime, as_of: datetime | None = None) -> dict[Key, int]:
    """The same for each series apart. One that has no values then is left out."""
    found = {}
    for rows in _chunks(keys, start, end, None):
        rows = rows.filter(upload__decided_at__lte=as_of) if as_of else rows
        for kind, subject, last in rows.values_list("kind", "subject").annotate(last=Max("upload__sequence")):
            found[Key(Kind(kind), subject)] = last
    return found


def load(key: Key, start: datetime, end: datetime, pin: int | None = None) -> Series:
    return load_many([key], start, end, pin)[key]


def load_many(keys: Iterable[Key], start: datetime, end: datetime, pin: int | None = None) -> dict[Key, Series]:
    """Every key has a series, which may be empty. With no pin, all that is accepted now."""
    stored: dict[Key, list[Any]] = {key: [] for key in keys}
    for rows in _chunks(stored, start, end, pin):
        for kind, subject, *chunk in rows.values_list("kind", "subject", "upload__rank", "day", "start", "end", "data"):
            stored[Key(Kind(kind), subject)].append(chunk)
    return {key: assemble(key, chunks).between(start, end) for key, chunks in stored.items()}


def sources(keys: Iterable[Key], start: datetime, end: datetime, pin: int | None = None) -> list[Upload]:
    """The accepted uploads that touch these series and times, oldest first. The operator's have no company."""
    ids = {pk for rows in _chunks(keys, start, end, pin) for pk in rows.values_list("upload", flat=True).distinct()}
    return sorted(Upload.objects.defer("report").in_bulk(ids).values(), key=lambda upload: upload.rank or 0)


def stored_keys(kind: Kind, start: datetime, end: datetime, pin: int | None = None) -> list[Key]:
    """The series of a kind that have values then, such as each BRP's demand."""
    subjects = _accepted(start, end, pin).filter(kind=kind).values_list("subject", flat=True).distinct()
    return [Key(kind, subject) for subject in sorted(subjects)]


def present(keys: Iterable[Key], start: datetime, end: datetime) -> set[Key]:
    """Those that have some accepted value then."""
    found = (rows.values_list("kind", "subject").distinct() for rows in _chunks(keys, start, end, None))
    return {Key(Kind(kind), subject) for rows in found for kind, subject in rows}


def assemble(key: Key, chunks: list[Any]) -> Series:
    """From rows of (rank, day, start, end, data)."""
    chunks.sort(key=lambda chunk: chunk[2])
    if all(one[3] <= other[2] for one, other in pairwise(chunks)):
        return codec.decode(key.kind, [chunk[4] for chunk in chunks], key.name)
    days = defaultdict(list)
    for _, day, _, _, data in sorted(chunks, key=lambda chunk: (chunk[1], chunk[0])):
        days[day].append(codec.decode(key.kind, [data], key.name))
    return joined([overlaid(layers) for layers in days.values()])


def in_batches(rows: QuerySet[Chunk], keys: Iterable[Key]) -> Iterator[QuerySet[Chunk]]:
    subjects = defaultdict(list)
    for key in dict.fromkeys(keys):
        subjects[key.kind].append(key.subject)
    for kind, names in subjects.items():
        for low in range(0, len(names), _BATCH):
            yield rows.filter(kind=kind, subject__in=names[low : low + _BATCH])


def _chunks(keys: Iterable[Key], start: datetime, end: datetime, pin: int | None) -> Iterator[QuerySet[Chunk]]:
    return in_batches(_accepted(start, end, pin), keys)


def _accepted(start: datetime, end: datetime, pin: int | None) -> QuerySet[Chunk]:
    rows = Chunk.objects.filter(
        day__range=(local_day(start), local_day(end)), start__lt=to_ms(end), end__gt=to_ms(start)
    )
    return rows.filter(upload__state=Upload.State.ACCEPTED) if pin is None else rows.filter(upload__sequence__lte=pin)
