"""Stored series as of a pin, sealed or not. These are not scoped: the caller has settled whose keys they are."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np
from django.db.models import Max, Q, QuerySet

from market.foundation import bulk
from market.foundation.access import Actor, scoped
from market.foundation.time import clock
from market.foundation.time.local import DAY, day_span, local_day
from settlement.metering import buffer, codec, seals, supposition
from settlement.metering.chunks import contents, counting, in_batches, touching
from settlement.metering.keys import Key
from settlement.metering.layers import BOTTOM, Layers, assemble
from settlement.metering.models import Chunk, Original, Post, Upload
from settlement.metering.pinning import changed_since, current_pin, pin, pins
from settlement.metering.series import Kind, Series, from_ms, to_ms
from settlement.metering.supposition import supposing

__all__ = ["assemble", "changed_since", "current_pin", "in_batches", "pin", "pins", "supposing"]

_LOOKS_BACK = (timedelta(minutes=2), timedelta(hours=1))


class Sample(NamedTuple):
    at: datetime
    watts: int


def uploads(actor: Actor) -> QuerySet[Upload]:
    return scoped(actor, Upload.objects.select_related("company").defer("report"))


def originals(actor: Actor) -> QuerySet[Original]:
    return scoped(actor, Original.objects.all(), "upload__company")


def load(key: Key, start: datetime, end: datetime, pin: int | None = None) -> Series:
    return load_many([key], start, end, pin)[key]


def load_many(keys: Iterable[Key], start: datetime, end: datetime, pin: int | None = None) -> dict[Key, Series]:
    """Every key has a series, which may be empty. With no pin, all that is accepted now."""
    found = layers(keys, start, end, pin)
    return {key: own.series().between(start, end) if own else own.series() for key, own in found.items()}


def layers(keys: Iterable[Key], start: datetime, end: datetime, pin: int | None = None) -> dict[Key, Layers]:
    """The buffer is read first: a day that is sealed in between is then read twice, and never missed."""
    found = {key: Layers(key) for key in keys}
    pin = None if pin is None else min(pin, supposition.current().base)
    buffered, cut = _buffered(list(found), start, end, pin), []
    for kind, subject, pk, last_pin, fills_gaps, rank, *chunk in sorted(contents(found, start, end, pin)):
        if pin is not None and last_pin and pin < last_pin:
            cut.append(pk)
        else:
            found[Key(Kind(kind), subject)].chunks.append((BOTTOM if fills_gaps else rank, *chunk))
    for part in seals.opened(cut):
        found[part.key].live.append(part.series[part.numbers <= (pin or 0)])
    for key, samples in buffered.items():
        found[key].live.append(buffer.as_series(samples, key.name))
    return found


def revoked(key: Key, within: Series) -> list[Series]:
    """Each chunk of a provider's that the operator revoked, in the span of these samples."""
    span = from_ms(within.times[0]), from_ms(within.times[-1] + 1)
    (rows,) = in_batches(
        touching(*span).filter(upload__state=Upload.State.REVOKED, upload__company__isnull=False), [key]
    )
    return [codec.decode(key.kind, [data]) for data in rows.values_list("data", flat=True)]


def latest(keys: Iterable[Key], before: datetime | None = None) -> dict[Key, Sample]:
    """Each series' last valid sample, up to now or before a moment. One that has none is left out."""
    end, found = before or clock.now() + timedelta(milliseconds=1), dict[Key, Sample]()
    silent = set(keys)

    def look(some: Iterable[Key], start: datetime, until: datetime) -> None:
        for key, own in layers(some, start, until).items():
            if own and len(valid := own.series().between(start, until).valid()):
                found[key] = Sample(from_ms(valid.times[-1]), int(valid.values[-1]))
                silent.discard(key)

    for back in _LOOKS_BACK:
        look(list(silent), end - back, end)
    waiting = {local_day(end): list(silent)} if silent else {}  # by the last day still to be looked at
    while waiting:
        last, some = waiting.popitem()
        for day, own in _by_last_day(some, last).items():
            start, until = day_span(day)
            look(own, start, min(until, end))
            if still := silent.intersection(own):
                waiting.setdefault(day - DAY, []).extend(still)
    return found


def days_heard(keys: Iterable[Key], first: date, last: date) -> dict[Key, set[date]]:
    """The days on which each series has a usable value. Until a day is sealed, a post of its unit is enough."""
    found = _days_posted(list(keys), first, last)
    for rows in in_batches(_usable(first, last), found):
        for kind, subject, day in rows.values_list("kind", "subject", "day").distinct():
            found[Key(Kind(kind), subject)].add(day)
    return found


def _by_last_day(keys: list[Key], last: date) -> dict[date, list[Key]]:
    """By the last of their `days_heard` up to that one."""
    days, found = _days_posted(keys, date.min, last), defaultdict(list)
    for rows in in_batches(_usable(date.min, last), keys):
        for kind, subject, day in rows.values_list("kind", "subject").annotate(Max("day")):
            days[Key(Kind(kind), subject)].add(day)
    for key in filter(days.get, keys):
        found[max(days[key])].append(key)
    return found


def _days_posted(keys: list[Key], first: date, last: date) -> dict[Key, set[date]]:
    units, posted = buffer.units_of(keys), defaultdict[int | None, set[date]](set)
    posts = Post.objects.filter(unit__in=set(units.values()), day__range=(first, last))
    for unit, day in posts.values_list("unit", "day").distinct():
        posted[unit].add(day)
    return {key: set(posted[units.get(key)]) for key in keys}


def _usable(first: date, last: date) -> QuerySet[Chunk]:
    counts = Q(upload__state=Upload.State.ACCEPTED) | Q(upload__in=supposition.current().added)
    return Chunk.objects.filter(counts, day__range=(first, last), covered__gt=0)


def sources(keys: Iterable[Key], start: datetime, end: datetime, pin: int | None = None) -> list[Upload]:
    """The accepted uploads that touch these series and times, oldest first. The operator's have no company."""
    keys, rows = list(keys), Upload.objects.defer("report")
    numbers = {n for samples in _buffered(keys, start, end, pin).values() for n in samples["number"].tolist()}
    batches = in_batches(counting(start, end, pin), keys)
    ids = {pk for batch in batches for pk in batch.values_list("upload", flat=True).distinct()}
    posts = [upload for some in bulk.chunks(numbers) for upload in rows.filter(sequence__in=some)]
    return sorted([*rows.in_bulk(ids).values(), *posts], key=lambda upload: upload.rank or 0)


def stored_keys(kind: Kind, start: datetime, end: datetime, pin: int | None = None) -> list[Key]:
    """The series of a kind that have chunks then, such as each BRP's demand."""
    rows = counting(start, end, pin).filter(kind=kind, folded=False)
    return [Key(kind, subject) for subject in sorted(rows.values_list("subject", flat=True).distinct())]


def present(keys: Iterable[Key], start: datetime, end: datetime) -> set[Key]:
    """Those that have some accepted value then."""
    keys = list(keys)
    found = set(_buffered(keys, start, end, None))
    for rows in in_batches(counting(start, end, None), keys):
        found |= {Key(Kind(kind), subject) for kind, subject in rows.values_list("kind", "subject").distinct()}
    return found


def _buffered(keys: list[Key], start: datetime, end: datetime, pin: int | None) -> dict[Key, buffer.Samples]:
    found = buffer.read(keys, to_ms(start), to_ms(end))
    if pin is not None:
        found = {key: samples[samples["number"] <= pin] for key, samples in found.items()}
    if gone := buffer.supposed_gone():
        found = {key: samples[~np.isin(samples["number"], gone)] for key, samples in found.items()}
    return {key: samples for key, samples in found.items() if len(samples)}
