"""What live telemetry says of a unit. None of it is a settlement, and all of it follows SET-2, 5 and 7."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from settlement.srad.rules.activation import target
from settlement.srad.rules.cycles import CYCLE, Whole
from settlement.srad.rules.facts import ZERO
from settlement.srad.rules.trace import Trace

SILENT_AFTER = timedelta(minutes=3)  # a gateway that posts once a minute has missed two posts
LOOK_AHEAD = timedelta(minutes=5)  # a link is watched from so long before a service hour
LONGEST_WAIT_MINUTES = 30  # that a provider can choose before it is warned
RECENT = timedelta(minutes=LONGEST_WAIT_MINUTES) + SILENT_AFTER


class Dip(NamedTuple):
    """A run of cycles under the award, up to the latest."""

    since: datetime
    lasted: timedelta


class Asked(NamedTuple):
    """A stretch of an activation with one target."""

    start: datetime
    end: datetime
    activated_mw: Decimal
    target_mw: Decimal


def would_give(consumption_mw: Decimal, award_mw: Decimal, programme_mw: Decimal | None) -> Decimal:
    """The fall in consumption if the unit went down to its target. One under its programme has less to cut."""
    if programme_mw is None:
        return min(award_mw, consumption_mw)
    return min(award_mw, max(ZERO, consumption_mw - target(programme_mw, min(award_mw, programme_mw))))


def dip(recent: Trace, award_mw: Decimal) -> Dip | None:
    """None if the latest cycle reached the award."""
    award_kw = int(award_mw * 1000)
    reached = np.flatnonzero(recent.kw >= award_kw)
    first = int(reached[-1]) + 1 if len(reached) else 0
    if not (count := len(recent) - first):
        return None
    return Dip(recent.start + CYCLE * first, CYCLE * count)


def up_to(consumption: Trace, award_mw: Decimal) -> Trace:
    """One unit's surplus does not make up for another's shortfall."""
    return replace(consumption, kw=np.minimum(consumption.kw, int(award_mw * 1000)))


def added(traces: Sequence[Trace]) -> Trace:
    """Of traces that start at the same cycle, as far as all are known."""
    count = min(map(len, traces))
    return Trace(traces[0].start, np.sum([one.kw[:count] for one in traces], axis=0), np.zeros(count, np.bool_))


def delivered_kw(consumption: Trace, asked: Sequence[Asked]) -> Whole:
    """In each cycle, the power activated less the excess over the target. Silence proves no reduction (SET-8)."""
    delivered = np.zeros(len(consumption), np.int64)
    for start, end, activated_mw, target_mw in asked:
        part, activated = slice(consumption.index(start), consumption.index(end)), int(activated_mw * 1000)
        delivered[part] = activated - np.clip(consumption.kw[part] - int(target_mw * 1000), 0, activated)
    return np.where(consumption.silent, 0, delivered)
