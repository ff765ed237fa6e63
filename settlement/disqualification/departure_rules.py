"""ACT-4 (P.O. 7.5 §8, §9b): whether linked generation or storage kept its programme while its unit was active."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from market.foundation.numbers import quantity
from market.foundation.time.local import QUARTER, floor, periods
from settlement.metering.series import Series

TOLERANCE, LEAST_MW = Decimal("0.05"), Decimal("0.1")


@dataclass(frozen=True)
class Quarter:
    """A plant's mean power in the active part of a quarter-hour. Output is positive, and charging negative."""

    start: datetime
    expected_mw: Decimal | None  # None with neither a programme nor telemetry from before the order
    measured_mw: Decimal | None  # None with no valid sample
    by_programme: bool

    @property
    def lost_mw(self) -> Decimal | None:
        if self.expected_mw is None or self.measured_mw is None:
            return None
        return max(self.expected_mw - self.measured_mw, Decimal(0))

    @property
    def departs(self) -> bool:
        return (self.lost_mw or 0) > max(abs(self.expected_mw or Decimal(0)) * TOLERANCE, LEAST_MW)


def compare(
    telemetry: Series,
    programme_mw: Mapping[datetime, Decimal],
    ordered_at: datetime,
    active: tuple[datetime, datetime],
    *,
    is_storage: bool,
) -> list[Quarter]:
    """Each quarter against its programme or, where it has none, against the 15 minutes before the order.

    A generator only produces, so its figures may come with either sign.
    """
    samples, (start, end) = telemetry.valid(), active
    sign = 1 if is_storage or samples.values.sum() >= 0 else -1

    def mean(since: datetime, until: datetime) -> Decimal | None:
        watts = samples.between(since, until).values
        return quantity(Fraction(sign * int(watts.sum()), len(watts) * 10**6)) if len(watts) else None

    before, quarters = mean(ordered_at - QUARTER, ordered_at), []
    for quarter in periods(floor(start, QUARTER), end, QUARTER) if start < end else ():
        planned = programme_mw.get(quarter)
        expected = before if planned is None else quantity(planned if is_storage else abs(planned))
        measured = mean(max(quarter, start), min(quarter + QUARTER, end))
        quarters.append(Quarter(quarter, expected, measured, planned is not None))
    return quarters


def worst(quarters: list[Quarter]) -> Quarter | None:
    """The earliest of those that lost the most, if any departs."""
    return max((one for one in quarters if one.departs), key=lambda one: one.lost_mw or 0, default=None)
