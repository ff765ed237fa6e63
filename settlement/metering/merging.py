"""Putting pieces of a series together: those of one file, and those of successive uploads."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from market.foundation.errors import Problem, Refused
from market.foundation.text import Text
from settlement.metering.series import HOUR, INVALID, MINUTE, Kind, Series, from_ms, in_order, joined, spans

SAMPLE_LIFE = MINUTE  # SET-2
METER_ROUNDING = 4 * 10**6  # each of an hour's quarters is a whole number of kWh


def is_plain_telemetry(series: Series) -> bool:
    """In order, and with no time given twice."""
    return series.kind is Kind.TELEMETRY and bool((series.times[1:] > series.times[:-1]).all())


def clashes(series: Series) -> NDArray[np.intp]:
    """In a sorted series, the positions whose value contradicts the one before."""
    if is_plain_telemetry(series):
        return np.empty(0, np.intp)
    same = _repeats(series)
    differs = same & (series.values[1:] != series.values[:-1]) & (series.flags[1:] & INVALID == 0)
    overlaps = ~same & (series.times[1:] < series.ends[:-1]) & (series.kind is not Kind.METER)
    return np.flatnonzero(differs | overlaps) + 1


def combined(pieces: Sequence[Series], file: str = "") -> Series:
    """The pieces of one file. A value given twice is kept once; two values for one time are refused."""
    series = joined(pieces)
    if is_plain_telemetry(series):
        return series
    series = in_order(series)
    if len(found := clashes(series)):
        time = from_ms(series.times[found[0]])
        message = Text("{name} has two different values at {time}.", name=series.id or series.kind.value, time=time)
        raise Refused(Problem(message, file=file))
    repeats = _repeats(series)
    return series[np.r_[True, ~repeats]] if repeats.any() else series


def overlaid(layers: Sequence[Series]) -> Series:
    """Oldest first: later ones win."""
    layers = [layer for layer in layers if len(layer)] or layers[:1]
    if all(_end(old) <= new.times[0] for old, new in pairwise(layers)):
        return joined(layers)
    done = [layers[0]]
    end = _end(layers[0])
    for new in layers[1:]:
        if new.times[0] < end:
            old = _take_from(done, int(new.times[0]))
            done.append(in_order(joined([old[~replaced(old, new)], new])))
        else:
            done.append(new)
        end = max(end, _end(new))
    return joined(done)


def _take_from(pieces: list[Series], time: int) -> Series:
    """Take off the end of the list what a layer that begins then may touch, so that many small layers stay cheap."""
    taken = [pieces.pop()]
    while pieces and (taken[0].kind is not Kind.TELEMETRY or _end(pieces[-1]) > time):
        taken.insert(0, pieces.pop())
    whole = joined(taken)
    if whole.kind is Kind.TELEMETRY and (cut := int(np.searchsorted(whole.times, time))):
        pieces.append(whole[:cut])
        return whole[cut:]
    return whole


def united(parts: Sequence[Series]) -> Series:
    """All the samples of every part. Of two at one instant, the earlier part's stays."""
    whole = joined(parts)
    return whole if is_plain_telemetry(whole) else whole[np.unique(whole.times, return_index=True)[1]]


def replaced(old: Series, new: Series) -> NDArray[np.bool_]:
    """Which of the old values the new series takes the place of."""
    if not len(new) or not len(old) or (old.kind is Kind.TELEMETRY and old.times[-1] < new.times[0]):
        return np.zeros(len(old), np.bool_)
    if old.kind is Kind.TELEMETRY:
        starts, ends = np.array(list(spans(new, SAMPLE_LIFE))).T
        run = np.searchsorted(starts, old.times, "right") - 1
        return np.asarray((run >= 0) & (old.times <= ends[run] - SAMPLE_LIFE))
    starts, ends = np.array(list(spans(new))).T
    run = np.searchsorted(starts, old.ends) - 1
    touched = (run >= 0) & (old.times < ends[run])
    return np.asarray(touched & ~_confirmed(old, new) if old.kind is Kind.METER else touched)


def changed_by(old: Series, new: Series) -> Series:
    """The old values that the new series replaces with something else."""
    return not_in(new, old[replaced(old, new)])


def not_in(new: Series, gone: Series) -> Series:
    """Those of the values `gone` that the new series does not hold."""
    if not len(gone):
        return gone
    same = np.zeros(len(gone), np.bool_)
    for minutes in np.unique(gone.minutes).tolist():
        other = new.resampled(minutes) if minutes else new
        if len(other):
            at = np.minimum(np.searchsorted(other.times, gone.times), len(other) - 1)
            equal = (other.values[at] == gone.values) & ((other.flags[at] ^ gone.flags) & INVALID == 0)
            same |= (gone.minutes == minutes) & (other.times[at] == gone.times) & equal
    return gone[~same]


def _confirmed(old: Series, new: Series) -> NDArray[np.bool_]:
    """A meter's quarters outlive a later hourly curve that agrees with their sum, since SET-8 needs them."""
    finer = old.minutes < 60
    sums, hours = old[finer].resampled(60), new[new.minutes == 60]
    common, left, right = np.intersect1d(sums.times, hours.times, return_indices=True)
    agreed = common[np.abs(sums.values[left] - hours.values[right]) <= METER_ROUNDING]
    agreed = np.setdiff1d(agreed, new.times[new.minutes < 60] // HOUR * HOUR)
    return np.asarray(finer & np.isin(old.times // HOUR * HOUR, agreed))


def _repeats(series: Series) -> NDArray[np.bool_]:
    return np.asarray((series.times[1:] == series.times[:-1]) & (series.minutes[1:] == series.minutes[:-1]))


def _end(series: Series) -> int:
    return int(series.times[-1]) + 1 if series.kind is Kind.TELEMETRY else int(series.ends.max())
