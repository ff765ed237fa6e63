"""Importing telemetry (from CSV to accepted chunks, with its original) against Polars merely parsing the same file."""

from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.tables.sources import Source
from market.foundation.time.local import day_span
from market.participants.models import Company
from market.register.models import PhysicalUnit, Unit
from portal.benchmark.timing import seconds
from settlement.metering import operations
from settlement.metering.models import Upload

SAMPLES_A_DAY, CODE = 7200, "ZZ98"
_FILE = Path("telemetry.csv")
FIRST_DAY = date(2026, 1, 1)
_TIME = "%Y-%m-%dT%H:%M:%S%:z"


def write(ufs: int, days: int) -> None:
    """Noisy 12-second samples in time order, all UFs mixed, as a control centre logs them."""
    chance, names = np.random.default_rng(0), pl.DataFrame({"uf": [f"UF{n}" for n in range(ufs)]})
    with _FILE.open("wb") as file:
        for offset in range(days):
            start, end = day_span(FIRST_DAY + timedelta(days=offset))
            times = pl.datetime_range(start, end, "12s", closed="left", eager=True)
            written = times.dt.convert_time_zone("Europe/Madrid").dt.strftime(_TIME)
            frame = written.to_frame("time").join(names, how="cross").select("uf", "time")
            mw, valid = chance.normal(12, 0.4, len(frame)).round(3), (chance.random(len(frame)) > 0.001).astype(np.int8)
            frame.with_columns(mw=mw, valid=valid).write_csv(file, include_header=not offset)


def reference() -> dict[str, float]:
    """Polars is told the time's format, its fastest way."""
    return {"seconds": seconds(lambda: pl.read_csv(_FILE).with_columns(pl.col("time").str.to_datetime(_TIME)))}


def measure(ufs: int, days: int, by_job: bool = False) -> dict[str, float]:
    """`by_job` is a large upload's way: the request keeps the file, and a job takes it out again to read it."""
    unit = Unit.objects.create(company=Company.objects.create(name="Benchmark", code=CODE), code=f"{CODE}R01")
    PhysicalUnit.objects.bulk_create(PhysicalUnit(unit=unit, name=f"UF{n}") for n in range(ufs))
    files = [Source.at(_FILE)]
    send = partial(operations.send_files, actor=SYSTEM, files=files, unit=unit, confirm=True, at_once=not by_job)
    with jobs.without_workers():
        taken = seconds(send) + (seconds(jobs.run_pending) if by_job else 0)
    if not Upload.objects.filter(state=Upload.State.ACCEPTED, values=ufs * days * SAMPLES_A_DAY).exists():
        raise RuntimeError("The benchmark's telemetry was not stored whole.")
    return {"seconds": taken}
