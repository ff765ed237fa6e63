"""Sealing: a unit's finished day of live posts becomes one upload, with one chunk a series and one audit entry."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta

import numpy as np
from django.db import connection
from django.db.models import Exists, OuterRef

from market.foundation import audit, bulk
from market.foundation.access import SYSTEM
from market.foundation.audit import operation
from market.foundation.time import clock
from market.foundation.time.local import at_local, local_day
from market.register.models import Unit
from settlement.metering import buffer, codec, seals, upload_storage
from settlement.metering.models import Post, Seal, Upload
from settlement.metering.seals import Log
from settlement.metering.series import from_ms, to_ms

GRACE = timedelta(minutes=5)  # for a day's last samples to arrive

# Django would load each row in order to delete it.
_DONE = "SELECT id FROM metering_upload u WHERE id IN ({}) AND buffered"
_DONE += " AND NOT EXISTS (SELECT 1 FROM metering_post WHERE upload_id = u.id)"
_ORIGINALS = f"FROM metering_original WHERE upload_id IN ({_DONE})"
_DELETIONS = (
    f"DELETE FROM metering_originalpart WHERE original_id IN (SELECT id {_ORIGINALS})",
    f"DELETE {_ORIGINALS}",
    f"DELETE FROM metering_upload WHERE id IN ({_DONE})",
)


def units_due() -> list[Unit]:
    """Those with posts of a finished day."""
    return list(Unit.objects.filter(Exists(Post.objects.filter(unit=OuterRef("pk"), end__lte=_finished_at()))))


def seal_finished_days(progress: Callable[[int, int], None] = lambda done, total: None) -> None:
    """Samples that arrive for a day already sealed get a further seal."""
    units = units_due()
    for done, unit in enumerate(units):
        progress(done, len(units))
        posts = Post.objects.filter(unit=unit, end__lte=_finished_at())
        for day in sorted(posts.values_list("day", flat=True).distinct()):
            seal_day(unit, day)


@operation
def seal_day(unit: Unit, day: date) -> Upload | None:
    """Moves the unit's posts of that day out of the buffer. Every pin loads what it did.

    It refuses nothing: with no such post it gives None.
    """
    audit.lock(unit)
    posts = Post.objects.filter(unit=unit, end__gt=to_ms(at_local(day)), end__lte=to_ms(at_local(day, 24)))
    fields = ("number", "upload", "arrived", "upload__values", "upload__sent_by", "pk", "samples")
    if not (rows := sorted(posts.values_list(*fields))):
        return None
    numbers, ids, arrived, values, senders, pks, samples = zip(*rows, strict=True)
    _delete(pks, ids)
    log, names = log_of(numbers, ids, arrived, arrived, values, senders)
    return write(unit, log, names, buffer.unpack(samples))


def log_of(*columns: Sequence[object]) -> tuple[Log, list[str]]:
    """From the columns of a `Log`, with each sender by name. The names come second."""
    names, places = np.unique(np.array(columns[-1], str), return_inverse=True)
    return Log(*(np.array(column, np.int64) for column in (*columns[:-1], places))), names.tolist()


@operation
def write(unit: Unit, log: Log, senders: list[str], samples: buffer.Samples) -> Upload | None:
    """Stores one day's samples, and the log of the posts that brought them, as a sealed upload.

    It refuses nothing: with no sample it gives None.
    """
    own = {key: buffer.first_come(some) for key, some in buffer.by_series(samples, unit.company_id).items()}
    if not own:
        return None
    series = {key: buffer.as_series(some) for key, some in own.items()}
    chunks = list(upload_storage.chunks_of(series, at_bottom=True))
    for chunk, some in zip(chunks, own.values(), strict=True):
        chunk.first_pin, chunk.last_pin = int(some["number"].min()), int(some["number"].max())
        chunk.arrivals = codec.encode_columns([np.searchsorted(log.numbers, some["number"])])
    seal = Seal(
        first_at=int(log.counted.min()),
        last_at=int(log.counted.max()),
        last_pin=int(log.numbers[-1]),
        first_post=int(log.ids.min()),
        last_post=int(log.ids.max()),
        senders=senders,
        posts=log.encode(),
    )
    seal.digest = seals.digest(seal, chunks)
    seal.upload = upload = Upload(
        company_id=unit.company_id,
        unit=unit,
        name=f"{unit.code} {chunks[0].day}",
        digest=seal.digest,
        sent_by=", ".join(senders)[:254],
        channel="api",
        control_centre=True,
        confirmed=True,
        received_at=from_ms(log.arrived.max()),
    )
    upload_storage.accept_now(upload, upload_storage.next_number())
    upload.decided_by = SYSTEM.name
    upload_storage.describe(upload, series, buffer.series_of(unit))
    upload_storage.insert(upload, chunks)
    seal.save()
    after = {"digest": seal.digest, "values": upload.values}
    audit.record(SYSTEM, "series.seal", seal, company_id=unit.company_id, after=after)
    return upload


def _finished_at() -> int:
    return to_ms(at_local(local_day(clock.now() - GRACE)))


def _delete(post_ids: Sequence[int], upload_ids: Sequence[int]) -> None:
    """A post that also has samples of another day, or of another unit, keeps its upload until they are sealed too."""
    for some in bulk.chunks(post_ids):
        Post.objects.filter(pk__in=some).delete()
    with connection.cursor() as cursor:
        for some in bulk.chunks(upload_ids):
            for statement in _DELETIONS:
                cursor.execute(statement.format(", ".join(["%s"] * len(some))), some)
