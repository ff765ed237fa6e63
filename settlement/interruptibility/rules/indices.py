"""INT-3: the indices, from a provider's hours."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from market.foundation.numbers import quantity, rounded
from market.interruptibility.rules.periods import season_threshold
from market.interruptibility.rules.terms import Delivery
from settlement.interruptibility.rules.facts import Kind

WATTS = 10**6


@dataclass(frozen=True)
class Hour:
    start: datetime
    period: int  # of the 2007 tariff
    consumed: int | None  # Wh
    programme: int | None  # Wh
    communicated: bool
    exempt: bool  # an execution, the hour before, the two after, an accepted plan or force majeure


@dataclass(frozen=True)
class Index:
    """`value` is a percentage, or MW for the 5 MW product's availability. It is None with no hour to go by."""

    kind: Kind
    value: Fraction | None
    threshold: Fraction
    hours: int
    strict: bool = False  # it must be above the threshold, and not only reach it

    @property
    def met(self) -> bool:
        if self.value is None:
            return True
        return self.value > self.threshold if self.strict else self.value >= self.threshold

    @property
    def unit(self) -> str:
        return "MW" if self.kind is Kind.AVAILABILITY_SMALL else "%"

    def shown(self, value: Fraction | None) -> Decimal | None:
        return None if value is None else quantity(value) if self.unit == "MW" else rounded(value, 2)


def _percent(part: int | Fraction, whole: int) -> Fraction | None:
    return Fraction(part) * 100 / whole if whole else None


def _share(kind: Kind, hours: Sequence[Hour], holds: Callable[[Hour], bool], least: int, strict: bool = False) -> Index:
    return Index(kind, _percent(sum(map(holds, hours)), len(hours)), Fraction(least), len(hours), strict)


def _counted(hours: Sequence[Hour]) -> list[Hour]:
    return [hour for hour in hours if not hour.exempt and hour.consumed is not None]


def availability_large(hours: Sequence[Hour], pmax: Decimal, mw: Decimal) -> Index:
    """Art. 9.2.b: consumption less Pmax is above the award in at least 91 % of the month's hours."""
    floor = (pmax + mw) * WATTS
    return _share(Kind.AVAILABILITY_LARGE, _counted(hours), lambda hour: (hour.consumed or 0) > floor, 91)


def mean_mw(hours: Sequence[Hour]) -> Fraction | None:
    counted = _counted(hours)
    return Fraction(sum(hour.consumed or 0 for hour in counted), len(counted) * WATTS) if counted else None


def availability_small(hours: Sequence[Hour], pmax: Decimal, small_mw: Decimal, large_mw: Decimal) -> Index:
    """Art. 9.2.a and c: the mean consumption, less Pmax and any large award, reaches the award."""
    mean = mean_mw(hours)
    spare = None if mean is None else mean - Fraction(pmax + large_mw)
    return Index(Kind.AVAILABILITY_SMALL, spare, Fraction(small_mw), len(_counted(hours)))


def period6(kind: Kind, hours: Sequence[Hour], least: Fraction) -> Index:
    """Art. 9.1: the share of the energy that is taken in period 6."""
    read = [hour for hour in hours if hour.consumed is not None]
    valley = sum(hour.consumed or 0 for hour in read if hour.period == 6)
    return Index(kind, _percent(valley, sum(hour.consumed or 0 for hour in read)), least * 100, len(read))


def communications(kind: Kind, hours: Sequence[Hour]) -> Index:
    least = 90 if kind is Kind.COMMUNICATIONS_MONTH else 95
    return _share(kind, hours, lambda hour: hour.communicated, least, strict=True)


def programme_availability(hours: Sequence[Hour]) -> Index:
    return _share(Kind.PROGRAMME_AVAILABILITY, hours, lambda hour: hour.programme is not None, 95)


def programme_accuracy(hours: Sequence[Hour]) -> Index:
    """Over the hours that have both a programme and a reading: the others count in their own indices."""
    errors = [
        Fraction(abs(hour.consumed - hour.programme), hour.programme) if hour.programme else int(hour.consumed > 0)
        for hour in hours
        if hour.consumed is not None and hour.programme is not None
    ]
    return Index(Kind.PROGRAMME_ACCURACY, _percent(len(errors) - sum(errors), len(errors)), Fraction(75), len(errors))


def of_month(hours: Sequence[Hour], pmax: Decimal, large_mw: Decimal) -> list[Index]:
    large = [availability_large(hours, pmax, large_mw), period6(Kind.PERIOD6_LARGE, hours, Fraction(1, 2))]
    common = [
        communications(Kind.COMMUNICATIONS_MONTH, hours),
        programme_availability(hours),
        programme_accuracy(hours),
    ]
    return [*(large if large_mw else ()), *common]


def of_season(
    hours: Sequence[Hour], delivery: Delivery, pmax: Decimal, small_mw: Decimal, large_mw: Decimal
) -> list[Index]:
    small = [
        availability_small(hours, pmax, small_mw, large_mw),
        period6(Kind.PERIOD6_SMALL, hours, season_threshold(delivery)),
    ]
    return [*(small if small_mw else ()), communications(Kind.COMMUNICATIONS_SEASON, hours)]
