"""Accepted series, put in place by the operator."""

from decimal import Decimal

import numpy as np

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
