"""Importing telemetry (from CSV to accepted chunks, with its original) against Polars merely parsing the same file."""

import time
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
from django.db import transaction

from market.foundation.access import SYSTEM
from market.foundation.tables.sources import Source
from market.foundation.time.local import day_span
from market.participants.models import Company
from market.register.models import PhysicalUnit, Unit
from settlement.metering import operations
from settlement.metering.models import Upload

UFS, DAYS, CODE = 300, 2, "ZZ98"
FIRST_DAY = date(2026, 1, 1)
_TIME = "%Y-%m-%dT%H:%M:%S%:z"


def write_telemetry(path: Path, ufs: int, days: int) -> int:
    """Noisy 12-second samples in time order, all UFs mixed, as a control centre logs them."""
    chance, names = np.random.default_rng(0), pl.DataFrame({"uf": [f"UF{n}" for n in range(ufs)]})
    with path.open("wb") as file:
        for offset in range(days):
            start, end = day_span(FIRST_DAY + timedelta(days=offset))
            times = pl.datetime_range(start, end, "12s", closed="left", eager=True)
            written = times.dt.convert_time_zone("Europe/Madrid").dt.strftime(_TIME)
            frame = written.to_frame("time").join(names, how="cross").select("uf", "time")
            mw, valid = chance.normal(12, 0.4, len(frame)).round(3), (chance.random(len(frame)) > 0.001).astype(np.int8)
            frame.with_columns(mw=mw, valid=valid).write_csv(file, include_header=not offset)
    return ufs * days * 7200


def measure(ufs: int = UFS, days: int = DAYS) -> dict[str, float]:
    """It needs a migrated database, and leaves nothing in it. Polars is told the time's format, its fastest way."""
    with TemporaryDirectory() as folder, transaction.atomic():
        path = Path(folder, "telemetry.csv")
        samples = write_telemetry(path, ufs, days)
        parsing = _seconds(lambda: pl.read_csv(path).with_columns(pl.col("time").str.to_datetime(_TIME)))
        unit = Unit.objects.create(company=Company.objects.create(name="Benchmark", code=CODE), code=f"{CODE}R01")
        PhysicalUnit.objects.bulk_create(PhysicalUnit(unit=unit, name=f"UF{n}") for n in range(ufs))
        files = [Source.at(path)]
        importing = _seconds(
            lambda: operations.send_files(actor=SYSTEM, files=files, unit=unit, confirm=True, at_once=True)
        )
        if not Upload.objects.filter(unit=unit, state=Upload.State.ACCEPTED, values=samples).exists():
            raise RuntimeError("The benchmark's telemetry was not stored whole.")
        transaction.set_rollback(True)
    return {"telemetry_import_seconds": importing, "telemetry_import_vs_polars": importing / parsing}


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started
