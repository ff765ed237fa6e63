"""DuckDB computing only each unit's hourly mean shortfall (SET-2), from the same samples in Parquet."""

import json
from pathlib import Path

import duckdb
import numpy as np
import polars as pl

from market.foundation.time.local import HOUR, days, last_day, month_span, periods
from portal.benchmark import telemetry
from portal.benchmark.telemetry import AWARD_MW, MONTH, UFS_A_UNIT
from portal.benchmark.timing import seconds
from settlement.srad.rules.losses import Losses

CHECKED_UNITS = 3

# What is timed. It puts each sample in the next cycle, and knows nothing of gaps, so it is only near the truth.
_BARE = """
    SELECT unit, hour, avg(greatest($award - watts * factor / 1e6, 0))
    FROM (
        SELECT unit, (time + 11999) // 12000 AS cycle, sum(watts) AS watts
        FROM read_parquet($files) GROUP BY unit, cycle
    )
    JOIN losses ON hour = cycle // 300
    GROUP BY unit, hour
"""
# SET-2 to the letter, for one unit. It is several times slower, and serves only to check the portal.
_EXACT = """
    WITH samples AS (FROM read_parquet($file)),
    cycles AS (
        SELECT unit, uf, hour, hour * 3600000 + step * 12000 AS instant
        FROM losses, range(300) steps(step), (SELECT DISTINCT unit, uf FROM samples)
    ),
    summed AS (
        SELECT cycles.unit, hour, sum(CASE WHEN instant - time <= 60000 THEN watts ELSE 0 END) AS watts
        FROM cycles ASOF LEFT JOIN samples ON cycles.uf = samples.uf AND instant >= time
        GROUP BY cycles.unit, hour, instant
    )
    SELECT unit, hour, avg(greatest($award - watts * factor / 1e6, 0)) FROM summed JOIN losses USING (hour) GROUP BY ALL
"""


def write(units: int) -> None:
    """A file for each unit, in the working folder, with no repeats."""
    for unit in range(units):
        feeds = [telemetry.feed(unit, day) for day in days(MONTH, last_day(MONTH))]
        times, watts = np.concatenate([feed.times for feed in feeds]), np.concatenate([feed.watts for feed in feeds])
        frames = (
            pl.DataFrame({"time": times[:, uf], "watts": watts[:, uf].astype(np.int32)}).with_columns(unit=unit, uf=uf)
            for uf in range(UFS_A_UNIT)
        )
        pl.concat(frames).write_parquet(f"unit-{unit:04}.parquet", compression="snappy")


def measure(cores: int, result: str = "") -> dict[str, float]:
    """The faster of two ways: one query over all the files, and a query a file. `result` is a file for `exact`."""
    if result:
        exact(result)
    connection, files = _connect(cores), _files()

    def query(groups: list[list[str]]) -> None:
        for group in groups:
            connection.execute(_BARE, {"award": AWARD_MW, "files": group}).fetchall()

    return {"seconds": min(seconds(lambda: query([files])), seconds(lambda: query([[file] for file in files])))}


def exact(result: str) -> None:
    """Write the first units' hourly shortfalls to a file."""
    connection, rows = _connect(2), []
    for file in _files()[:CHECKED_UNITS]:
        rows += connection.execute(_EXACT, {"award": AWARD_MW, "file": file}).fetchall()
    Path(result).write_text(json.dumps(rows))


def _files() -> list[str]:
    return sorted(map(str, Path().glob("unit-*.parquet")))


def _connect(cores: int) -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect(config={"threads": cores})
    connection.execute("SET enable_progress_bar = false; CREATE TABLE losses (hour BIGINT, factor DOUBLE)")
    hours = periods(*month_span(MONTH), HOUR)
    factors = [(int(hour.timestamp()) // 3600, float(Losses().factor("6.1TD", hour))) for hour in hours]
    connection.execute("INSERT INTO losses SELECT unnest($1), unnest($2)", list(map(list, zip(*factors, strict=True))))
    return connection
