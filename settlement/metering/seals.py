"""Reading a sealed day: which post brought each sample, and when. `sealing` writes it."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from django.db.models import Max, QuerySet

from market.foundation import bulk
from settlement.metering import codec
from settlement.metering.keys import Key
from settlement.metering.models import Chunk, Seal
from settlement.metering.series import Kind, Series, Whole, to_ms


class Log(NamedTuple):
    """A day's posts, in the order of their numbers. Times are milliseconds."""

    numbers: Whole
    ids: Whole  # that their uploads had
    arrived: Whole
    counted: Whole  # later than `arrived` for one that waited for the operator
    values: Whole  # how many each held, repeats included
    senders: Whole  # places in `Seal.senders`

    def encode(self) -> bytes:
        """Ids and numbers rise together, and most posts count as they arrive, so their differences take no room."""
        numbers, ids, arrived, counted, *rest = self
        return codec.encode_columns([numbers, ids - numbers, arrived, counted - arrived, *rest])

    @classmethod
    def decode(cls, data: bytes | memoryview) -> "Log":
        numbers, offsets, arrived, waited, *rest = codec.decode_columns(data)
        return cls(numbers, numbers + offsets, arrived, arrived + waited, *rest)


@dataclass(frozen=True)
class Opened:
    """One chunk of a sealed day."""

    key: Key
    series: Series
    log: Log
    posts: Whole  # each sample's place in the log

    @property
    def numbers(self) -> Whole:
        return self.log.numbers[self.posts]


def opened(chunk_ids: Iterable[int]) -> Iterator[Opened]:
    for ids in bulk.chunks(chunk_ids):
        rows = list(
            Chunk.objects.filter(pk__in=ids).order_by("pk").values_list("upload", "subject", "data", "arrivals")
        )
        logs = dict(Seal.objects.filter(upload__in={row[0] for row in rows}).values_list("upload", "posts"))
        decode = lru_cache(1)(lambda upload: Log.decode(logs[upload]))  # noqa: B023
        for upload, subject, data, arrivals in rows:
            key = Key(Kind.TELEMETRY, subject)
            (posts,) = codec.decode_columns(arrivals or b"")
            yield Opened(key, codec.decode(key.kind, [data], key.name), decode(upload), posts)


def last_number(as_of: datetime) -> int:
    """Of the sealed posts that counted by then."""
    moment = to_ms(as_of)
    whole = Seal.objects.filter(last_at__lte=moment).aggregate(last=Max("last_pin"))["last"] or 0
    begun = Seal.objects.filter(last_at__gt=moment, first_at__lte=moment).values_list("pk", "digest")
    return max([whole, *(_last_number_in(pk, digest, moment) for pk, digest in begun)])


@lru_cache(maxsize=2000)
def _last_number_in(seal_id: int, digest: str, moment: int) -> int:
    log = Log.decode(Seal.objects.values_list("posts", flat=True).get(pk=seal_id, digest=digest))
    return int(log.numbers[log.counted <= moment].max())


def holding_post(seals: QuerySet[Seal], post_id: int) -> Iterator[tuple[Seal, int]]:
    """The seals that list the post whose upload had this id, each with the post's place in its log."""
    for seal in seals.filter(first_post__lte=post_id, last_post__gte=post_id).select_related("upload").order_by("pk"):
        for place in np.flatnonzero(Log.decode(seal.posts).ids == post_id).tolist():
            yield seal, place


def digest(seal: Seal, chunks: Iterable[Chunk]) -> str:
    """SHA-256 of every sample, of the post that brought it, and of that post's number, sender and times."""
    parts = [json.dumps(seal.senders).encode(), seal.posts]
    for chunk in sorted(chunks, key=lambda chunk: chunk.subject):
        parts += [f"{chunk.subject} {chunk.day}".encode(), chunk.data, chunk.arrivals or b""]
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()


def as_audited(seal: Seal) -> dict[str, object]:
    """What the audit entry of the seal must hold, worked out again from what is stored."""
    return {"digest": digest(seal, seal.upload.chunks.all()), "values": seal.upload.values}
