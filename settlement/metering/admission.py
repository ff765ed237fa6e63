"""DAT-2: which of a control centre's values count at once, and why the others wait for the operator. Pure rules."""

from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from market.foundation.text import Text
from settlement.metering.merging import SAMPLE_LIFE, not_in, overlaid, replaced
from settlement.metering.series import INVALID, MINUTE, Series, from_ms

CYCLE = 12_000  # SET-2
CLOCK_DRIFT = 30_000  # by which a sender's clock may be ahead
CONTEXT = 5 * MINUTE  # of accepted samples on each side, from which their usual step is told
_JITTER = CYCLE // 2
_QUARTER = 15 * MINUTE


class Verdict(NamedTuple):
    counts: Series  # the values that count at once. Repeats of what is accepted are in neither part
    waits: Text | None = None  # why there are others, naming the first


def future_time(measured: Series, now: int) -> int | None:
    """The first measurement that cannot have been taken yet."""
    ahead = np.flatnonzero(measured.ends > now + CLOCK_DRIFT)
    return int(measured.times[ahead[0]]) if len(ahead) else None


def telemetry(name: str, new: Series, old: Series, files: Sequence[Series], now: int, oldest: timedelta) -> Verdict:
    """`old` is what is accepted around the new samples, and `files` are uploads within which there is no gap."""
    too_old = now - oldest // timedelta(milliseconds=1)
    if len(old) and old.times[-1] < new.times[0] >= too_old and not files:
        return Verdict(new)
    after = np.searchsorted(old.times, new.times)
    known = repeated = np.zeros(len(new), np.bool_)
    if len(old):
        twin = old[np.minimum(after, len(old) - 1)]
        known, invalid = twin.times == new.times, (new.flags & INVALID) > 0
        repeated = known & ((twin.flags & INVALID) == (new.flags & INVALID)) & (invalid | (twin.values == new.values))
    changes = known | (_squeezed_in(new, old, after) & (new.times < now - SAMPLE_LIFE))
    for file in files:
        changes |= replaced(new, file)
    changes &= ~repeated
    late = ~repeated & (new.times < too_old)
    why = None
    if changes.any():
        why = Text("{name} would change accepted telemetry, from {time}.", name=name, time=_first(new, changes))
    elif late.any():
        why = Text(
            "The telemetry of {name} from {time} is over {hours} hours old.",
            name=name,
            time=_first(new, late),
            hours=oldest // timedelta(hours=1),
        )
    return Verdict(new[~(repeated | changes | late)], why)


def programme(name: str, new: Series, old: Series, frozen: Sequence[tuple[int, int]], now: int) -> Verdict:
    """A value counts at once if neither it, nor one that it replaces, touches a quarter that has begun or is frozen."""

    def closed(series: Series) -> NDArray[np.bool_]:
        touches = series.times < now // _QUARTER * _QUARTER + _QUARTER
        for start, end in frozen:
            touches |= (series.times < end) & (series.ends > start)
        return np.asarray(touches)

    counts = new[~(closed(new) | replaced(new, old[closed(old)]))]
    asked, allowed = (overlaid([old, layer]).resampled(15) for layer in (new, counts))
    differing = [*not_in(asked, allowed).times[:1], *not_in(allowed, asked).times[:1]]
    if not differing:
        return Verdict(counts)
    why = Text(
        "The programme of {name} from {time} is for quarters that have begun or are frozen.",
        name=name,
        time=from_ms(min(differing)),
    )
    return Verdict(counts, why)


def _squeezed_in(new: Series, old: Series, after: NDArray[np.intp]) -> NDArray[np.bool_]:
    """A sample holds until the next (SET-2). One that cuts that short fills a gap only if one is missing there."""
    if len(old) < 2:
        return np.zeros(len(new), np.bool_)
    between, at = (after > 0) & (after < len(old)), np.clip(after, 1, len(old) - 1)
    if not between.any():
        return between
    steps = np.diff(old.times)
    short = steps[steps <= SAMPLE_LIFE + _JITTER]
    step = float(np.median(short)) if len(short) else SAMPLE_LIFE if len(steps) > 2 else CYCLE
    missing = (steps[at - 1] > 1.5 * step) & (new.times - old.times[at - 1] >= step - min(step / 2, _JITTER))
    return np.asarray(between & ~missing)


def _first(series: Series, chosen: NDArray[np.bool_]) -> object:
    return from_ms(series.times[chosen.argmax()])
