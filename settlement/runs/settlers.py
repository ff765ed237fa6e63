"""What a service gives the monthly close. Each one registers a `Settler` from its `tasks.py`."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, ClassVar

from market.foundation.errors import Refused
from market.foundation.services import Service
from market.foundation.text import Text, verbatim
from market.register.models import Unit
from settlement.runs.adjustments import rules as adjustments
from settlement.runs.entries import Entry

Inputs = dict[str, Any]


@dataclass(frozen=True)
class Concept:
    label: Text
    unit: str = ""  # of the quantity: MW, MWh, or nothing for a plain count


@dataclass(frozen=True)
class Computed:
    entries: Sequence[Entry]
    notes: Mapping[str, Any] = field(default_factory=dict)  # JSON, such as a running sum for the next month


@dataclass(frozen=True)
class Correction:
    """A change to a service's arithmetic. What an earlier version published is reproduced without it."""

    name: str
    version: int  # the first `Settler.version` that has it
    rule: str
    words: Text  # what is right now


class Settler(ABC):
    service: ClassVar[Service]
    concepts: ClassVar[Mapping[str, Concept]]  # in the order of a statement
    version: ClassVar[int] = 1  # raise it when the arithmetic changes, so that no old result is reused
    corrections: ClassVar[Sequence[Correction]] = ()
    in_rounds: ClassVar[bool] = False  # it is settled and invoiced by P.O. 14.1 (RUN-4), and has `pin_days`

    @abstractmethod
    def units(self, month: date) -> Iterable[Unit]:
        """The units that have something to settle in the month."""

    def months_with_units(self, months: Collection[date]) -> set[date]:
        """A service with many units overrides it, to look at all the months in the same queries."""
        return {month for month in months if any(True for _ in self.units(month))}

    @abstractmethod
    def pin(self, unit: Unit, month: date, as_of: datetime) -> Inputs:
        """RUN-2: JSON that fixes every input, with the series accepted up to `as_of`.

        It must come out equal while nothing that bears on this unit and month has changed: the
        stored result is then reused. `Refused` holds the unit back.
        """

    def pin_all(self, units: Sequence[Unit], month: date, as_of: datetime) -> Mapping[Unit, Inputs | Refused]:
        """`pin` for each. A service with many units overrides it, to read them all in the same queries."""
        pinned: dict[Unit, Inputs | Refused] = {}
        for unit in units:
            try:
                pinned[unit] = self.pin(unit, month, as_of)
            except Refused as refusal:
                pinned[unit] = refusal
        return pinned

    def pin_days(
        self, units: Sequence[Unit], month: date, as_of: datetime, end: datetime
    ) -> Mapping[Unit, Inputs | Refused]:
        """`pin_all` for the month's days up to the midnight `end`. Units with nothing in them are left out."""
        raise NotImplementedError

    @abstractmethod
    def compute(self, unit: Unit, month: date, inputs: Inputs) -> Computed:
        """From `inputs` and the append-only data that they name, alone. `Refused` holds the unit back (SET-9)."""

    def compute_without(self, corrections: frozenset[str], unit: Unit, month: date, inputs: Inputs) -> Computed:
        """`compute`, as it was before the corrections of these names. A service that lists any overrides it."""
        return self.compute(unit, month, inputs)

    def bundle(self, unit: Unit, month: date, inputs: Inputs) -> Mapping[str, bytes]:
        """By name, the files on which `settle_case` gives the same entries."""
        return {}

    def dependents(self, unit_ids: set[int]) -> set[int]:
        """These units, and those whose figures can move with theirs, in the same month or later."""
        return unit_ids

    def remark(self, entry: Entry) -> Text | None:
        """A few words beside the entry's hour, such as why it is exempt."""
        return None


_settlers: dict[str, Settler] = {}


def register(settler: Settler) -> None:
    _settlers[settler.service] = settler


def services() -> list[Service]:
    return [service for service in Service if service in _settlers]


def settler_of(service: str) -> Settler:
    if service not in _settlers:
        raise Refused(Text("This service has no monthly settlement."), field="service")
    return _settlers[service]


def concept_of(service: str, code: str) -> Concept:
    other = adjustments.LABEL if code == adjustments.CONCEPT else verbatim(code)
    return settler_of(service).concepts.get(code) or Concept(other)


def has_units(service: str, month: date) -> bool:
    return bool(settler_of(service).months_with_units([month]))
