"""Files as they were sent, compressed into the database and back, a part at a time."""

import hashlib
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import zstandard
from django.db.models import QuerySet

from market.foundation import bulk
from market.foundation.prepared import prepared
from market.foundation.tables.cells import read_text
from market.foundation.tables.limits import MB
from market.foundation.tables.sources import Source
from settlement.metering import compressed_parts
from settlement.metering.models import Original, OriginalPart, Upload
from settlement.metering.spool import Slot, Spool

PART_BYTES = 4 * MB
_THREADS = 2
_SMALL_BYTES = 20_000  # not worth starting a thread for
# With a small table a row is matched to its neighbours, which packs telemetry a quarter smaller, and sooner.
_PACKING = zstandard.ZstdCompressionParameters.from_level(1, hash_log=7, min_match=7, write_content_size=True)


@dataclass(frozen=True)
class Packed:
    name: str
    size: int
    digest: str
    parts: list[Slot]


def pack(source: Source, spool: Spool) -> Packed:
    if source.size <= _SMALL_BYTES:
        whole = source.read()
        parts = [spool.put(zstandard.compress(whole, 1))] if whole else []
        return Packed(read_text(source.name)[-200:], source.size, hashlib.sha256(whole).hexdigest(), parts)
    digest, parts, coming = hashlib.sha256(), [], deque[Future[bytes]]()
    with ThreadPoolExecutor(_THREADS) as pool:
        for block in source.blocks(PART_BYTES):
            coming.append(pool.submit(_compressed, block))
            digest.update(block)
            if len(coming) > 2 * _THREADS:
                parts.append(spool.put(coming.popleft().result()))
        parts += [spool.put(part.result()) for part in coming]
    return Packed(read_text(source.name)[-200:], source.size, digest.hexdigest(), parts)


def _compressed(block: bytes) -> bytes:
    return zstandard.ZstdCompressor(compression_params=_PACKING).compress(block)


def store(upload: Upload, files: Sequence[Packed], spool: Spool) -> None:
    for file in files:
        bulk.insert_one(original := Original(upload=upload, name=file.name, size=file.size, digest=file.digest))
        for slot in file.parts:
            bulk.insert_one(OriginalPart(original=original, data=spool.get(slot)))


@prepared
def of_upload(upload_id: int) -> QuerySet[Original]:
    return Original.objects.filter(upload=upload_id)


def content(original: Original) -> Iterator[bytes]:
    return map(zstandard.decompress, _stored_parts(original))


def _stored_parts(original: Original) -> Iterator[bytes]:
    for pk in list(original.parts.values_list("pk", flat=True)):
        yield bytes(OriginalPart.objects.values_list("data", flat=True).get(pk=pk))


@contextmanager
def sources(upload: Upload) -> Iterator[list[Source]]:
    """The parts wait on disk, still compressed, because the threads that read them have no database connection."""
    with TemporaryDirectory() as folder:
        found = []
        for original in upload.originals.all():
            paths, starts = [], [0]
            for number, part in enumerate(_stored_parts(original)):
                paths.append(Path(folder, f"{original.pk}.{number}"))
                paths[-1].write_bytes(part)
                starts.append(starts[-1] + zstandard.frame_content_size(part))
            found.append(Source(original.name, partial(compressed_parts.opened, paths, starts), original.size))
        yield found
