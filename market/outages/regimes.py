"""What differs between services. Each fills these from its `tasks.py`; one that does not gets OUT-1 and no cap."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from market.foundation.access import Actor
from market.foundation.text import Text
from market.foundation.time.local import local_day
from market.outages import rules
from market.register.models import PhysicalUnit, Unit


@dataclass(frozen=True)
class Cap:
    """No plan is authorised that takes the outages past `share` of `hours`."""

    hours: Sequence[datetime]  # the start of each hour of one delivery that counts
    share: Decimal
    counts_unplanned: bool
    rule: str

    @property
    def most_hours(self) -> int:
        return int(len(self.hours) * self.share)


@dataclass(frozen=True)
class Draft:
    """An outage that has not been sent."""

    physical_unit: PhysicalUnit
    start: datetime
    end: datetime
    mw: Decimal
    planned: bool
    shown_to: Actor | None = None  # a sealed offer bears on the cost only for its own bidder (AUC-3)


@dataclass(frozen=True)
class Cost:
    """What a draft will probably cost its provider."""

    amount: Decimal | None  # euros lost, as a positive figure; None where no figure can be given
    notes: Sequence[Text] = ()
    allowance_left_mwh: Decimal | None = None  # SET-3, as forecast for the draft's start
    allowance_after_mwh: Decimal | None = None  # and after it
    if_offer_wins: bool = False  # some of the amount falls in a delivery that is not awarded yet


DEADLINES: dict[str, Callable[[date], datetime]] = {}  # the month of a plan's start -> when its filing closes
CAPS: dict[str, Callable[[Unit, datetime, datetime], Sequence[Cap]]] = {}  # those of the deliveries in an interval
COSTS: dict[str, Callable[[Draft], Cost]] = {}
MAXIMA: dict[str, Callable[[PhysicalUnit], Decimal | None]] = {}  # OUT-5: a UF's maximum power, if not the contracted
LATE_WINDOWS: dict[str, Callable[[Unit, datetime], datetime | None]] = {}  # a plan's start -> a later close, if any
FOLLOWERS: dict[str, Callable[[Unit], None]] = {}  # told of each change to a unit's outages, in its transaction


def deadline(service: str, month: date) -> datetime:
    return DEADLINES.get(service, rules.before_the_15th)(month.replace(day=1))


def filing_closes(unit: Unit, start: datetime) -> datetime:
    """For the unit's plan that starts then: the month's deadline, or the close of a window of its own."""
    usual, window = deadline(unit.service, local_day(start)), LATE_WINDOWS.get(unit.service)
    return max(usual, (window and window(unit, start)) or usual)


def caps(unit: Unit, start: datetime, end: datetime) -> Sequence[Cap]:
    return CAPS[unit.service](unit, start, end) if unit.service in CAPS else ()


def cost(draft: Draft) -> Cost | None:
    estimate = COSTS.get(draft.physical_unit.unit.service)
    return estimate(draft) if estimate else None
