import hashlib
import io
import random
import zipfile
from contextlib import closing

import pytest
import zstandard

from market.foundation.errors import Refused
from market.foundation.tables.sources import Source, unpack
from settlement.metering import operations, originals
from settlement.metering.spool import Spool


def test_a_file_of_many_parts_is_kept_whole_and_in_order(monkeypatch):
    monkeypatch.setattr(originals, "PART_BYTES", 1000)
    content = random.Random(0).randbytes(20_500)
    with closing(Spool()) as spool:
        packed = originals.pack(Source.of("t.csv", content), spool)
        parts = [zstandard.decompress(spool.get(slot)) for slot in packed.parts]

    assert len(parts) == 21 and b"".join(parts) == content
    assert packed.digest == hashlib.sha256(content).hexdigest()


@pytest.fixture
def kept(operator, monkeypatch):
    """A file as a job gets it back, in parts of 100 bytes."""
    monkeypatch.setattr(originals, "PART_BYTES", 100)

    def keep(content):
        upload = operations.send_files(actor=operator, files=[Source.of("file", content)])
        return originals.sources(upload)

    return keep


@pytest.mark.parametrize("size", [0, 5, 100, 101, 2050])
def test_a_kept_file_reads_and_seeks_as_the_one_sent(kept, size):
    chance = random.Random(size)
    content = chance.randbytes(size)
    with kept(content) as (source,), source.open() as stream:
        assert source.read() == content and stream.seek(0, io.SEEK_END) == size
        for _ in range(50):
            start, count = chance.randint(0, size + 10), chance.randint(0, 350)
            stream.seek(start)
            assert stream.read(count) == content[start : start + count]


def test_a_kept_archive_opens_and_one_cut_short_is_refused(kept):
    archive, text = io.BytesIO(), random.Random(0).randbytes(900).hex()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as writing:
        writing.writestr("a.csv", text)

    with kept(archive.getvalue()) as (source,):
        assert [(file.name, file.read().decode()) for file in unpack(source)] == [("a.csv", text)]
    with kept(archive.getvalue()[:10]) as (source,), pytest.raises(Refused, match="damaged"):
        unpack(source)
