"""Parquet, turned into CSV by a process of its own, so that one reader judges both and a crash harms nothing."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from market.foundation.tables import limits
from market.foundation.tables.sources import Source, TooLarge, damaged
from market.foundation.text import Text

SECONDS = 600
MOST_CELLS = 400_000_000
_CONVERT = """
import sys
import polars as pl

frame = pl.scan_parquet(sys.argv[1], glob=False)
schema = frame.collect_schema()
if frame.select(pl.len()).collect().item() * len(schema) > int(sys.argv[2]):
    sys.exit(3)
for name, kind in schema.items():
    if isinstance(kind, pl.Datetime):
        column = pl.col(name).dt.convert_time_zone("UTC") if kind.time_zone else pl.col(name)
        frame = frame.with_columns(column.dt.to_string("%Y-%m-%dT%H:%M:%S%.6f" + ("Z" if kind.time_zone else "")))
frame.sink_csv(sys.stdout.buffer, time_format="%H:%M:%S")
"""


@contextmanager
def as_csv(source: Source) -> Iterator[Source]:
    with TemporaryDirectory() as folder:
        packed, plain = Path(folder, "in.parquet"), Path(folder, "out.csv")
        with packed.open("wb") as file:
            file.writelines(source.blocks(most=limits.UPLOAD_BYTES))
        _convert(source, packed, plain)
        yield Source(source.name, lambda: plain.open("rb"), plain.stat().st_size)


def _convert(source: Source, packed: Path, plain: Path) -> None:
    command = [sys.executable, "-P", "-c", _CONVERT, str(packed), str(MOST_CELLS)]
    too_large = Text(
        "The file holds over {size} MB, which is the limit. Split it.", size=limits.STREAM_BYTES // limits.MB
    )
    with plain.open("wb") as output, subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL) as child:
        for _ in range(SECONDS * 4):
            try:
                code = child.wait(0.25)
                break
            except subprocess.TimeoutExpired:
                if plain.stat().st_size > limits.STREAM_BYTES:
                    break
        if child.poll() is None:
            child.kill()
            code = 3
    if code:
        raise source.refusal(too_large, kind=TooLarge) if code == 3 else source.refusal(damaged())
