"""The audit bundle: a settlement's inputs as the folder that `settle_case` reads."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal

from market.foundation.time.local import iso
from settlement.srad.case.writing import case_json
from settlement.srad.rules.cycles import WATTS_PER_MW, Samples
from settlement.srad.rules.facts import Facts
from settlement.srad.rules.readings import Readings


def files(deliveries: Sequence[Facts], readings: Readings) -> dict[str, bytes]:
    case = json.dumps(case_json(deliveries), indent=1, ensure_ascii=False)
    return {"case.json": case.encode(), **series_files(readings)}


def series_files(readings: Readings) -> dict[str, bytes]:
    """A file that would have no rows is left out."""
    prices = (
        (start, 15, readings.scheduled.get(start), readings.direct.get(start))
        for start in sorted({*readings.scheduled, *readings.direct})
    )
    written = {
        "telemetry.csv": _telemetry(readings.telemetry),
        "meter.csv": _csv("uf,time,minutes,kwh", _meter_rows(readings)),
        "programme.csv": _csv("time,minutes,mwh", _quarters(readings.programme_mwh)),
        "prices.csv": _csv("time,minutes,scheduled,direct", prices),
        "k.csv": _csv("time,minutes,k", _quarters(readings.k)),
    }
    return {name: content for name, content in written.items() if content}


def _quarters(values: Mapping[datetime, Decimal]) -> Iterator[Sequence[object]]:
    return ((start, 15, value) for start, value in values.items())


def _meter_rows(readings: Readings) -> Iterator[Sequence[object]]:
    for minutes, meters in ((15, readings.quarter_kwh), (60, readings.hour_kwh)):
        for name, values in meters.items():
            yield from ((name, start, minutes, kwh) for start, kwh in values.items())


def _csv(header: str, rows: Iterable[Sequence[object]]) -> bytes:
    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return f"{header}\n{output.getvalue()}".encode() if output.tell() else b""


def _cell(value: object) -> object:
    """Never exactly three decimals, which could be read as thousands."""
    if isinstance(value, Decimal):
        return f"{value:.4f}" if value.as_tuple().exponent == -3 else f"{value:f}"
    return iso(value) if isinstance(value, datetime) else value


def _telemetry(telemetry: Mapping[str, Samples]) -> bytes:
    """The valid samples. A month has hundreds of thousands for each UF."""
    import polars as pl  # slow to load, and only needed here

    watts, minus = pl.col("watts").abs(), pl.when(pl.col("watts") < 0).then(pl.lit("-")).otherwise(pl.lit(""))
    output = io.BytesIO()
    for name, samples in telemetry.items():
        if len(samples.times):
            pl.DataFrame({"time": samples.times, "watts": samples.watts}).select(
                uf=pl.lit(name),
                time=pl.col("time").cast(pl.Datetime("ms")).dt.strftime("%Y-%m-%dT%H:%M:%S%.fZ"),
                mw=pl.format(
                    "{}{}.{}", minus, watts // WATTS_PER_MW, (watts % WATTS_PER_MW).cast(pl.String).str.zfill(6)
                ),
                valid=pl.lit(1),
            ).write_csv(output, include_header=not output.tell())
    return output.getvalue()
