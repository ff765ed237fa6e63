"""SET-2: which sign a UP's telemetry gives to consumption. A sample of the other sign is an export."""

from collections.abc import Iterator

import numpy as np

from market.foundation.time.local import HOUR
from settlement.srad.rules.corrections import Corrected
from settlement.srad.rules.cycles import Samples, Whole
from settlement.srad.rules.facts import Facts
from settlement.srad.rules.readings import Readings

SIGNS = {"positive": 1, "negative": -1}
NAMES = {sign: name for name, sign in SIGNS.items()}


def consumption_sign(facts: Facts, readings: Readings) -> int:
    """The one declared, or else that of the samples' sum in the period. 0 where every magnitude is to count."""
    if Corrected.EXPORTS in facts.without:
        return 0
    return facts.consumption_sign or sign_of(sum_of_samples(facts, readings))


def sign_of(watts: int) -> int:
    return -1 if watts < 0 else 1


def sum_of_samples(facts: Facts, readings: Readings) -> int:
    """In watts, of each UF while it is in the UP."""
    return sum(int(samples.watts.sum()) for samples in _in_the_up(facts, readings))


def sums_by_hour(facts: Facts, readings: Readings) -> Whole:
    """The same for each clock hour of the period."""
    edges = round(facts.start.timestamp() * 1000) + np.arange((facts.end - facts.start) // HOUR + 1) * 3_600_000
    sums = np.zeros(len(edges) - 1, np.int64)
    for samples in _in_the_up(facts, readings):
        sums += np.diff(np.r_[0, samples.watts.cumsum()][np.searchsorted(samples.times, edges)])
    return sums


def _in_the_up(facts: Facts, readings: Readings) -> Iterator[Samples]:
    for start, end, standing in facts.stretches(facts.start, facts.end):
        for member in standing.members:
            if samples := readings.telemetry.get(member.name):
                low, high = np.searchsorted(samples.times, [round(edge.timestamp() * 1000) for edge in (start, end)])
                yield Samples(samples.times[low:high], samples.watts[low:high])
