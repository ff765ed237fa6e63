"""SET-2: which sign a UP's telemetry gives to consumption. A sample of the other sign is an export."""

from itertools import pairwise

import numpy as np

from settlement.srad.rules.corrections import Corrected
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
    changes = (standing.start for standing in facts.standings if facts.start < standing.start < facts.end)
    total = 0
    for span in pairwise([facts.start, *changes, facts.end]):
        for member in facts.standing_at(span[0]).members:
            if samples := readings.telemetry.get(member.name):
                low, high = np.searchsorted(samples.times, [round(edge.timestamp() * 1000) for edge in span])
                total += int(samples.watts[low:high].sum())
    return total
