"""DuckDB computing only each unit's hourly mean shortfall (SET-2), from the same samples in Parquet."""

import json
from pathlib import Path

import duckdb
import numpy as np
import polars as pl

from market.foundation.time.local import HOUR, month_span, periods
from portal.benchmark import telemetry
from portal.benchmark.telemetry import AWARD_MW, MONTH, UFS_A_UNIT
from portal.benchmark.timing import seconds
from settlement.srad.rules.losses import Losses

_QUERY = """
    SELECT unit, hour, avg(greatest($award - watts * factor / 1e6, 0))
    FROM (SELECT unit, time, sum(watts) AS watts FROM read_parquet($files) GROUP BY unit, time)
    JOIN losses ON hour = time // 3600000
    GROUP BY unit, hour
"""


def write(units: int) -> None:
    """A file for each unit, in the working folder."""
    times = telemetry.times()
    for unit in range(units):
        ufs = range(unit * UFS_A_UNIT, (unit + 1) * UFS_A_UNIT)
        own = (pl.DataFrame({"time": times, "watts": telemetry.watts(uf, len(times)).astype(np.int32)}) for uf in ufs)
        frames = (frame.with_columns(unit=unit, uf=uf) for uf, frame in zip(ufs, own, strict=True))
        pl.concat(frames).write_parquet(f"unit-{unit}.parquet", compression="snappy")


def measure(cores: int, result: str) -> dict[str, float]:
    """The faster of two ways: one query over all the files, and a query a file. `result` is a file to write."""
    files = sorted(map(str, Path().glob("unit-*.parquet")))
    connection = duckdb.connect(config={"threads": cores})
    connection.execute("SET enable_progress_bar = false; CREATE TABLE losses (hour BIGINT, factor DOUBLE)")
    hours = periods(*month_span(MONTH), HOUR)
    factors = [(int(hour.timestamp()) // 3600, float(Losses().factor("6.1TD", hour))) for hour in hours]
    connection.execute("INSERT INTO losses SELECT unnest($1), unnest($2)", list(map(list, zip(*factors, strict=True))))
    rows: list[tuple[int, int, float]] = []

    def query(groups: list[list[str]]) -> None:
        rows.clear()
        for group in groups:
            rows.extend(connection.execute(_QUERY, {"award": AWARD_MW, "files": group}).fetchall())

    ways = [seconds(lambda: query([files])), seconds(lambda: query([[file] for file in files]))]
    Path(result).write_text(json.dumps(rows))
    return {"seconds": min(ways)}
