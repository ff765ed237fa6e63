"""RR-5: the energy that a unit really injected in a quarter-hour. Consumption is negative, and at busbars."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

import numpy as np

from market.foundation.numbers import quantity
from market.foundation.time.local import HOUR, floor
from market.foundation.time.tariffs import DEFAULT_TOLL
from settlement.srad.rules.cycles import PER_HOUR, PER_QUARTER, WATTS_PER_MW, Samples, read_cycles

METERS, TELEMETRY = "meters", "telemetry"
DEMAND, GENERATION, STORAGE = "demand", "generation", "storage"
Curve = Mapping[datetime, Decimal]  # MWh by quarter


@dataclass(frozen=True)
class Plant:
    """What is known of one UF."""

    telemetry: Samples
    meter: Curve
    supplies: Sequence[tuple[str, Curve]] = ()  # each supply point's toll, and its readings

    @property
    def toll(self) -> str:
        return self.supplies[0][0] if self.supplies else DEFAULT_TOLL


@dataclass(frozen=True)
class Measured:
    mwh: Decimal
    source: str
    gaps: bool = False


def net(kind: str, value: Decimal) -> Decimal:
    """Files give demand and generation with either sign. Only for storage does the sign carry meaning."""
    return -abs(value) if kind == DEMAND else abs(value) if kind == GENERATION else value


def measure(
    kind: str, plants: Sequence[Plant], start: datetime, programme_mw: Decimal, loss_percent: Mapping[str, Decimal]
) -> Measured | None:
    """By meters if every UF has a reading, or else by telemetry. None if there is neither (SET-9).

    A meter curve holds one direction only, so it proves nothing of storage.
    """
    factors = {
        toll: 1 + Fraction(percent) / 100 if kind == DEMAND else Fraction(1) for toll, percent in loss_percent.items()
    }
    readings = [_metered(kind, plant, start, factors) for plant in plants]
    if kind != STORAGE and None not in readings:
        return Measured(net(kind, quantity(sum(mwh for mwh in readings if mwh is not None))), METERS)
    return _integral(kind, plants, start, programme_mw, factors)


def _metered(kind: str, plant: Plant, start: datetime, factors: Mapping[str, Fraction]) -> Fraction | None:
    if kind == DEMAND and plant.supplies and all(start in curve for _, curve in plant.supplies):
        return sum((Fraction(abs(curve[start])) * factors[toll] for toll, curve in plant.supplies), Fraction(0))
    return Fraction(abs(plant.meter[start])) * factors[plant.toll] if start in plant.meter else None


def _integral(
    kind: str, plants: Sequence[Plant], start: datetime, programme_mw: Decimal, factors: Mapping[str, Fraction]
) -> Measured | None:
    """Over the cycles of SET-2. One in which any UF is silent counts as the programme: it proves no delivery."""
    first = start.minute // 15 * PER_QUARTER
    cycles = [_cycles(kind, plant.telemetry, floor(start, HOUR), slice(first, first + PER_QUARTER)) for plant in plants]
    silent = np.logical_or.reduce([quiet for _, quiet in cycles])
    if silent.all():
        return None
    heard = sum(
        int(watts[~silent].sum()) * factors[plant.toll] for plant, (watts, _) in zip(plants, cycles, strict=True)
    )
    total = Fraction(heard) / WATTS_PER_MW + Fraction(programme_mw) * int(silent.sum())
    return Measured(quantity(total / PER_HOUR), TELEMETRY, bool(silent.any()))


def _cycles(kind: str, samples: Samples, hour: datetime, part: slice) -> tuple[np.ndarray, np.ndarray]:
    """Net watts, and silence. Cycles are read as magnitudes, so what storage takes is read apart."""
    low, high = np.searchsorted(samples.times, [int((hour + HOUR * n).timestamp()) * 1000 for n in (-1, 1)])
    times, watts = samples.times[low:high], samples.watts[low:high]
    whole = read_cycles({"": Samples(times, watts)}, [""], [hour])
    magnitude, silent = whole.watts[0, part], whole.silent[0, part]
    if kind != STORAGE:
        return (-magnitude if kind == DEMAND else magnitude), silent
    taken = read_cycles({"": Samples(times, np.minimum(watts, 0))}, [""], [hour]).watts[0, part]
    return magnitude - 2 * taken, silent
