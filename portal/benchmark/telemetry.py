"""The national case's gateways. The portal and DuckDB each get the samples from here, so they are the same."""

from datetime import date, datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from market.foundation.time.local import day_span
from settlement.metering.series import Whole, to_ms

MONTH = date(2026, 1, 1)
UFS_A_UNIT = 3
AWARD_MW = 30
CYCLE_MS = 12_000
_LOST = 0.005  # of the posts: half of them one by one, and half in one cut of the link
_REPEATING = 0.1  # of the posts, which also hold the samples of the one before


class Feed(NamedTuple):
    """One gateway's posts, each with a sample of every UF. Times are milliseconds."""

    arrived: Whole
    repeats: NDArray[np.bool_]
    times: Whole  # a row for each post, and a column for each UF
    watts: Whole

    def between(self, start: int, end: int) -> "Feed":
        chosen = (self.arrived >= start) & (self.arrived < end)
        return Feed._make(column[chosen] for column in self)


def every(step_ms: int, start: datetime, end: datetime) -> Whole:
    return np.arange(to_ms(start), to_ms(end), step_ms)


def feed(unit: int, day: date) -> Feed:
    """Each post is up to 2 s off its turn, and each UF up to 50 ms off the post.

    Values are to the kW: a daily swing and noise, about a third of the award. Most hours have some short cycles.
    """
    chance = np.random.default_rng([unit, day.toordinal()])
    turns = every(CYCLE_MS, *day_span(day)) + unit * 977 % 9000
    count, shape = len(turns), (len(turns), UFS_A_UNIT)
    times = (turns + chance.integers(1, 2000, count))[:, None] + chance.integers(0, 50, shape)
    swing = 300 * np.sin(np.arange(count) * (2 * np.pi / count) + unit)
    watts = (chance.normal(9800, 400, shape) + swing[:, None]).astype(np.int64) * 1000
    arrived = times.max(axis=1) + chance.integers(20, 400, count)
    kept, cut = chance.random(count) > _LOST / 2, chance.integers(count)
    kept[cut : cut + round(count * _LOST / 2)] = False
    repeats = chance.random(count) < _REPEATING
    repeats[kept.argmax()] = False
    return Feed(arrived[kept], repeats[kept], times[kept], watts[kept])
