"""Small files for the tests of layouts, and what is read from them."""

from datetime import datetime, timedelta

from tests.settlement.metering.test_formats import read
from tests.support.commands import CASES

LAYOUTS = CASES / "layouts"


def short(value):
    return value[:40].partition("\n")[0] if isinstance(value, str) else ""


def table(header, *rows, seconds=12, mark=";"):
    """Each row after its time, from 13:00 on 4 March."""
    moments = (datetime.fromisoformat("2026-03-04 13:00") + timedelta(seconds=seconds * n) for n in range(len(rows)))
    return "\n".join([header, *(f"{moment}{mark}{row}" for moment, row in zip(moments, rows, strict=True))])


def values(content, name="f.csv", **options):
    found = read(content, name, **options).series
    return {series.id: [float(value) for value in series.valid().decimals()] for series in found}
