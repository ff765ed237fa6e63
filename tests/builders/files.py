"""Accepted series, and files made in memory."""

import io
import zipfile
from decimal import Decimal

import numpy as np
import openpyxl

from market.foundation.access import SYSTEM
from settlement.metering import operations
from settlement.metering.series import Kind, Series, to_ms, to_whole


def steady(kind, start, end, value, seconds, unit=""):
    """One value every so many seconds, in the kind's unit or in MWh."""
    times = np.arange(to_ms(start), to_ms(end), seconds * 1000)
    whole = to_whole(kind, Decimal(str(value)) * (1000 if unit == "MWh" else 1))
    return Series.of(kind, times, np.full(len(times), whole), 0 if kind is Kind.TELEMETRY else seconds // 60)


def store(key, start, end, value, *, seconds=None, unit="", actor=SYSTEM):
    """`store(keys.telemetry(uf), start, end, 12.5)` every 12 s; anything else by quarter, unless `seconds` is given."""
    seconds = seconds or (12 if key.kind is Kind.TELEMETRY else 900)
    series = {key: steady(key.kind, start, end, value, seconds, unit)}
    return operations.store_series(actor=actor, series=series, name=f"test {key.kind}")


def workbook(**sheets):
    """`workbook(Data=[["name"], ["A"]])` is an xlsx file's bytes."""
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def rewritten(archive, member, change):
    """The zip or workbook with one member's bytes changed."""
    with zipfile.ZipFile(io.BytesIO(archive)) as old:
        return zipped({name: change(old.read(name)) if name == member else old.read(name) for name in old.namelist()})
