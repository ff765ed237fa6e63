"""The verified facts of one provider's season, which are all that its pay depends on."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum

from market.foundation.text import Text
from market.interruptibility.rules.terms import Delivery, Terms


class Kind(StrEnum):
    AVAILABILITY_LARGE = "availability_large"
    AVAILABILITY_SMALL = "availability_small"
    PERIOD6_LARGE = "period6_large"
    PERIOD6_SMALL = "period6_small"
    RELAY = "relay"
    COMMUNICATIONS_MONTH = "communications_month"
    COMMUNICATIONS_SEASON = "communications_season"
    PROGRAMME_AVAILABILITY = "programme_availability"
    PROGRAMME_ACCURACY = "programme_accuracy"
    INFORMATION = "information"

    @property
    def label(self) -> Text:
        return _LABELS[self]


_LABELS = {
    Kind.AVAILABILITY_LARGE: Text("Availability of the large product in the month"),
    Kind.AVAILABILITY_SMALL: Text("Availability of the 5 MW product in the season"),
    Kind.PERIOD6_LARGE: Text("Consumption in period 6 in the month"),
    Kind.PERIOD6_SMALL: Text("Consumption in period 6 in the season"),
    Kind.RELAY: Text("Load-shedding relay"),
    Kind.COMMUNICATIONS_MONTH: Text("Communications in the month"),
    Kind.COMMUNICATIONS_SEASON: Text("Communications in the season"),
    Kind.PROGRAMME_AVAILABILITY: Text("Availability of the programme"),
    Kind.PROGRAMME_ACCURACY: Text("Accuracy of the programme"),
    Kind.INFORMATION: Text("Information duties"),
}
OF_LARGE = (Kind.AVAILABILITY_LARGE, Kind.PERIOD6_LARGE)
OF_SMALL = (Kind.AVAILABILITY_SMALL, Kind.PERIOD6_SMALL)
AT_SEASON_END = (*OF_SMALL, Kind.COMMUNICATIONS_SEASON)


@dataclass(frozen=True)
class Award:
    product: int
    mw: Decimal
    price: Decimal  # €/MW a year


@dataclass(frozen=True)
class Failure:
    """Art. 11.2.a: the highest five-minute power, the power before, and the periods failed of all."""

    pd: Decimal
    pa: Decimal
    n: int
    nt: int


@dataclass(frozen=True)
class Execution:
    """One that spans several day-ahead prices is listed once for each; if it failed, only once."""

    start: datetime
    hours: Decimal
    price: Decimal
    failed: Failure | None = None


@dataclass(frozen=True)
class Breach:
    kind: Kind
    month: date


@dataclass(frozen=True)
class Facts:
    terms: Terms
    delivery: Delivery
    pmax_mw: Decimal
    awards: tuple[Award, ...]
    executions: tuple[Execution, ...] = ()
    breaches: tuple[Breach, ...] = ()
