"""Pins. Each acceptance, live post and revocation takes the next number, and a pin names all up to a number."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime

from django.db.models import Max, Min, Q

from settlement.metering import buffer, seals, supposition
from settlement.metering.chunks import in_batches, touching
from settlement.metering.keys import Key
from settlement.metering.models import Chunk, Post, Revocation, Upload
from settlement.metering.series import Kind, from_ms, to_ms


def current_pin(as_of: datetime | None = None) -> int:
    """Names all that was accepted so far, or by that moment. Loading as of a pin gives the same for ever."""
    if as_of is None:
        return max(rows.aggregate(last=Max("sequence"))["last"] or 0 for rows in (Upload.objects, Revocation.objects))
    decided = (
        Upload.objects.filter(buffered=False, decided_at__lte=as_of),
        Revocation.objects.filter(revoked_at__lte=as_of),
    )
    numbers = [rows.aggregate(last=Max("sequence"))["last"] or 0 for rows in decided]
    return max(*numbers, _last_buffered(as_of), seals.last_number(as_of))


def pin(keys: Iterable[Key], start: datetime, end: datetime, as_of: datetime | None = None) -> int:
    """The lowest pin that loads the same for these series and times, so that it moves only when they do."""
    return max(pins(keys, start, end, as_of).values(), default=0)


def pins(keys: Iterable[Key], start: datetime, end: datetime, as_of: datetime | None = None) -> dict[Key, int]:
    """The same for each series apart. One that never had values then is left out. Sealing a day moves none."""
    keys, found = list(keys), defaultdict[Key, int](int)
    for source in (_of_chunks, _of_buffer):
        for key, number in source(keys, start, end, as_of):
            found[key] = max(found[key], number)
    return {key: number for key, number in found.items() if number}


def changed_since(keys: Iterable[Key], pin: int) -> dict[Key, datetime]:
    """For each series that may load differently now than at the pin, the earliest time at which it may."""
    keys, found = list(keys), dict[Key, int]()
    later = Q(last_pin=None, upload__sequence__gt=pin) | Q(last_pin__gt=pin) | Q(upload__revocation__sequence__gt=pin)
    for rows in in_batches(Chunk.objects.filter(later), keys):
        for kind, subject, first in rows.values_list("kind", "subject").annotate(first=Min("start")):
            found[Key(Kind(kind), subject)] = first
    units = buffer.units_of(keys)
    posts = Post.objects.filter(unit__in=set(units.values()), number__gt=pin)
    firsts = dict(posts.values_list("unit").annotate(first=Min("start")))
    for key, unit in units.items():
        if unit in firsts:
            found[key] = min(firsts[unit], found.get(key, firsts[unit]))
    return {key: from_ms(first) for key, first in found.items()}


def _of_chunks(keys: list[Key], start: datetime, end: datetime, as_of: datetime | None) -> Iterator[tuple[Key, int]]:
    """A sealed day is opened only where the span or the moment cuts it."""
    whole = Q(start__gte=to_ms(start), end__lte=to_ms(end))
    accepted, revoked, supposed = Q(last_pin=None), Q(), supposition.current()
    if as_of:
        whole &= Q(upload__seal__last_at__lte=to_ms(as_of))
        accepted &= Q(upload__decided_at__lte=as_of)
        revoked = Q(upload__revocation__revoked_at__lte=as_of)
    numbers = {
        "sealed": Max("last_pin"),
        "accepted": Max("upload__sequence", filter=accepted),
        "revoked": Max("upload__revocation__sequence", filter=revoked),
        "posted": Max("last_pin", filter=whole),
    }
    for rows in in_batches(touching(start, end), keys):
        live = False
        for kind, subject, sealed, *lasts in rows.values_list("kind", "subject").annotate(**numbers):
            live |= bool(sealed)
            yield Key(Kind(kind), subject), max(last or 0 for last in lasts)
        if live:
            cut = rows.filter(~whole, last_pin__isnull=False).values_list("pk", flat=True)
            for chunk in seals.opened(cut):
                times = chunk.series.times
                posts = chunk.posts[(times >= to_ms(start)) & (times < to_ms(end))]
                posts = posts[chunk.log.counted[posts] <= to_ms(as_of)] if as_of else posts
                yield chunk.key, int(chunk.log.numbers[posts].max(initial=0))
        if ids := [*supposed.added, *supposed.removed]:
            for kind, subject in rows.filter(upload__in=ids).values_list("kind", "subject").distinct():
                yield Key(Kind(kind), subject), supposition.PIN


def _of_buffer(keys: list[Key], start: datetime, end: datetime, as_of: datetime | None) -> Iterator[tuple[Key, int]]:
    if found := buffer.read(keys, to_ms(start), to_ms(end)):
        limit, removed = _last_buffered(as_of) if as_of else supposition.PIN, buffer.supposed_gone()
        for key, samples in found.items():
            numbers = samples["number"]
            changed = any((numbers == number).any() for number in removed)
            yield key, supposition.PIN if changed else int(numbers[numbers <= limit].max(initial=0))


def _last_buffered(as_of: datetime) -> int:
    posts = Post.objects.filter(arrived__lte=to_ms(as_of)).order_by("-arrived", "-pk")
    return posts.values_list("number", flat=True).first() or 0
