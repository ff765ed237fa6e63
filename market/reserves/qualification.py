"""P.O. 3.3 §5: what a unit declares, and what its test must show."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from market.foundation.text import Text
from market.reserves.product import LEAST_MW, ZERO, Fault, power_faults

FULL_ACTIVATION_MINUTES = 30
REVIEW_YEARS = 5
REVIEW_WARNING = timedelta(days=90)
_NEEDS = {"generation": (True, False), "demand": (False, True), "storage": (True, True)}  # generates, consumes


@dataclass(frozen=True)
class Plant:
    """A UF and its physical limits, as magnitudes."""

    name: str
    generation_mw: Decimal = ZERO
    consumption_mw: Decimal = ZERO
    cups: tuple[str, ...] = ()


@dataclass(frozen=True)
class Trial:
    day: date
    up_mw: Decimal
    down_mw: Decimal
    minutes: int
    passed: bool
    notes: str = ""


def plant_faults(kind: str, plants: Sequence[Plant]) -> Iterator[Text]:
    if kind not in _NEEDS:
        yield Text("A unit is of generation, demand or storage.")
        return
    if not plants or len({plant.name.casefold() for plant in plants}) < len(plants):
        yield Text("Give at least one physical unit, each with a name of its own.")
    for plant in plants:
        causes = [cause for mw in (plant.generation_mw, plant.consumption_mw) for _, cause in power_faults("", mw)]
        if not 0 < len(plant.name) <= 60 or not plant.name.isprintable():
            causes.append(Text("A name takes {most} printable characters at most.", most=60))
        if (bool(plant.generation_mw), bool(plant.consumption_mw)) != _NEEDS[kind]:
            causes.append(Text("Generation has a limit of generation only, demand of consumption only, storage both."))
        yield from (Text("{key}: {cause}", key=plant.name[:60], cause=cause) for cause in causes)


def trial_faults(trial: Trial, span_mw: Decimal, today: date) -> Iterator[Fault]:
    """`span_mw` runs from the unit's greatest consumption to its greatest generation."""
    if trial.day > today or review_due(trial.day) <= today:
        yield "day", Text("The test must have taken place within the last five years.")
    for name, mw in (("up_mw", trial.up_mw), ("down_mw", trial.down_mw)):
        yield from power_faults(name, mw)
        if mw > span_mw:
            yield name, Text("This is more than the unit's physical limits allow, {mw} MW.", mw=span_mw)
    if not 0 <= trial.minutes <= 999:
        yield "minutes", Text("This must be between {least} and {most}.", least=0, most=999)
    if trial.passed and (trial.minutes > FULL_ACTIVATION_MINUTES or max(trial.up_mw, trial.down_mw) < LEAST_MW):
        yield "passed", Text("To pass, a unit must deliver at least 1 MW within 30 minutes (RR-1).")


def review_due(tested: date) -> date:
    day = 28 if (tested.month, tested.day) == (2, 29) else tested.day
    return date(tested.year + REVIEW_YEARS, tested.month, day)
