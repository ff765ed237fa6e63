"""DAT-4: how much of a stored upload is still in force, and what has taken the place of the rest."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from django.db.models import Exists, Max, Min, OuterRef, Q, QuerySet

from settlement.metering import buffer, codec, queries
from settlement.metering.keys import Key
from settlement.metering.merging import changed_by, not_in
from settlement.metering.models import Chunk, Upload
from settlement.metering.series import INVALID, TERTIARY, Kind, Series, from_ms

_MOST_NAMED = 20


@dataclass(frozen=True)
class Replaced:
    values: int  # of the upload's, those that no longer count as it gave them
    by: list[Upload]  # the later uploads that differ from it, newest first


def replaced(upload: Upload) -> Replaced:
    """For an accepted upload."""
    count, by = 0, set[int]()
    for key, own, later in _overlaps(upload, [Upload.State.ACCEPTED]):
        if lost := _lost(key, own):
            count += lost
            by |= {pk for pk, data in later if len(changed_by(own, codec.decode(key.kind, [data])))}
    return Replaced(count, list(Upload.objects.filter(pk__in=sorted(by)[-_MOST_NAMED:]).defer("report")))


def is_last_word(upload: Upload) -> bool:
    """Whether sending it again would change nothing, once all that its sender has waiting is accepted."""
    for key, own, later in _overlaps(upload, [Upload.State.ACCEPTED, Upload.State.PENDING]):
        with queries.supposing(added=[upload.pk, *(pk for pk, _ in later)]):
            if _lost(key, own):
                return False
    return True


def contents(upload: Upload) -> dict[Key, Series]:
    """The values that it stored."""
    if upload.buffered:
        samples = buffer.unpack(upload.posts.values_list("samples", flat=True))
        return {key: buffer.as_series(own) for key, own in buffer.by_series(samples, upload.company_id).items()}
    days = defaultdict(list)
    for kind, subject, data in upload.chunks.order_by("day").values_list("kind", "subject", "data"):
        days[Key(Kind(kind), subject)].append(data)
    return {key: codec.decode(key.kind, own) for key, own in days.items()}


def extent(uploads: QuerySet[Upload]) -> dict[Key, tuple[int, int]]:
    """The series that they hold, each from its first millisecond to its last."""
    rows = Chunk.objects.filter(upload__in=uploads).values_list("kind", "subject").annotate(Min("start"), Max("end"))
    found = {Key(Kind(kind), subject): (start, end) for kind, subject, start, end in rows}
    for post in uploads.filter(buffered=True):
        found |= {key: (int(own.times[0]), int(own.times[-1]) + 1) for key, own in contents(post).items()}
    return found


def _overlaps(upload: Upload, states: list[Upload.State]) -> Iterator[tuple[Key, Series, list[tuple[int, Any]]]]:
    """Each day of a series that other uploads lie over, with their ids and data. Only these days are opened."""
    own_waiting = Q(upload__state=Upload.State.ACCEPTED) | Q(upload__company=upload.company_id)
    above = Chunk.objects.filter(own_waiting, upload__state__in=states, folded=False, fills_gaps=False)
    if upload.buffered:
        days = [(key, day, part, True) for key, own in contents(upload).items() for day, part in own.by_day()]
    else:
        same = {name: OuterRef(name) for name in ("kind", "subject", "day")}
        met = above.filter(**same, start__lt=OuterRef("end"), end__gt=OuterRef("start")).exclude(upload=upload)
        rows = upload.chunks.filter(Exists(met)).values_list("kind", "subject", "day", "data", "fills_gaps")
        days = [
            (Key(Kind(kind), name), day, codec.decode(Kind(kind), [data]), low) for kind, name, day, data, low in rows
        ]
    for key, day, part, at_bottom in days:
        over = above.filter(
            kind=key.kind, subject=key.subject, day=day, upload__rank__gt=0 if at_bottom else upload.rank
        )
        over = over.filter(start__lte=int(part.ends.max()), end__gt=int(part.times[0]))
        if later := list(over.values_list("upload", "data")):
            yield key, part, later


def _lost(key: Key, own: Series) -> int:
    """Its values that are not in force, and those in force that it would take away."""
    in_force = queries.load(key, from_ms(own.times[0]), from_ms(own.ends.max() + 1))
    given = own[own.flags != INVALID] if key.kind in TERTIARY else own
    return len(np.union1d(not_in(in_force, given).times, changed_by(in_force, own).times))
