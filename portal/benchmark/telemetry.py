"""The national case's samples. The portal and DuckDB each get them from here, so they are the same."""

from datetime import date

import numpy as np

from market.foundation.time.local import month_span
from settlement.metering.series import Whole, to_ms

MONTH = date(2026, 1, 1)
UFS_A_UNIT = 3
AWARD_MW = 30
_CYCLE_MS = 12_000


def times(month: date = MONTH, every_ms: int = _CYCLE_MS) -> Whole:
    start, end = month_span(month)
    return np.arange(to_ms(start), to_ms(end), every_ms)


def watts(uf: int, count: int) -> Whole:
    """To the kW: a daily swing and noise, about a third of the award. Most hours then have some short cycles."""
    chance = np.random.default_rng(uf)
    swing = 300 * np.sin(np.arange(count) * (2 * np.pi / 7200) + uf // UFS_A_UNIT)
    return (chance.normal(9800, 400, count) + swing).astype(np.int64) * 1000
