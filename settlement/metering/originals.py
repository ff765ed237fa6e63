"""Files as they were sent, compressed into the database and back, a part at a time."""

import hashlib
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import zstandard

from market.foundation.tables.cells import read_text
from market.foundation.tables.limits import MB
from market.foundation.tables.sources import Source
from settlement.metering.models import Original, OriginalPart, Upload
from settlement.metering.spool import Slot, Spool

PART_BYTES = 4 * MB


@dataclass(frozen=True)
class Packed:
    name: str
    size: int
    digest: str
    parts: list[Slot]


def pack(source: Source, spool: Spool) -> Packed:
    digest, compressor, parts = hashlib.sha256(), zstandard.ZstdCompressor(level=1), []
    with ThreadPoolExecutor(1) as hasher:  # hashing takes as long as compressing, and neither holds the interpreter
        for block in source.blocks(PART_BYTES):
            hashed = hasher.submit(digest.update, block)
            parts.append(spool.put(compressor.compress(block)))
            hashed.result()
    return Packed(read_text(source.name)[-200:], source.size, digest.hexdigest(), parts)


def store(upload: Upload, files: Sequence[Packed], spool: Spool) -> None:
    for file in files:
        original = Original.objects.create(upload=upload, name=file.name, size=file.size, digest=file.digest)
        for slot in file.parts:
            OriginalPart.objects.create(original=original, data=spool.get(slot))


def content(original: Original) -> Iterator[bytes]:
    for pk in list(original.parts.values_list("pk", flat=True)):
        yield zstandard.decompress(OriginalPart.objects.values_list("data", flat=True).get(pk=pk))


@contextmanager
def sources(upload: Upload) -> Iterator[list[Source]]:
    with TemporaryDirectory() as folder:
        found = []
        for original in upload.originals.all():
            path = Path(folder, str(original.pk))
            with path.open("wb") as file:
                file.writelines(content(original))
            found.append(Source(original.name, Source.at(path).opener, original.size))
        yield found
