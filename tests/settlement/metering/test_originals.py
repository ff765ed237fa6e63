import hashlib
import random
from contextlib import closing

import zstandard

from market.foundation.tables.sources import Source
from settlement.metering import originals
from settlement.metering.spool import Spool


def test_a_file_of_many_parts_is_kept_whole_and_in_order(monkeypatch):
    monkeypatch.setattr(originals, "PART_BYTES", 1000)
    content = random.Random(0).randbytes(20_500)
    with closing(Spool()) as spool:
        packed = originals.pack(Source.of("t.csv", content), spool)
        parts = [zstandard.decompress(spool.get(slot)) for slot in packed.parts]

    assert len(parts) == 21 and b"".join(parts) == content
    assert packed.digest == hashlib.sha256(content).hexdigest()
