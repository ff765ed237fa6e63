"""Whether an execution was met, and if not its Pd, Pa, N and Nt (arts. 10.3 and 11.2.a; P.O. 15.2 §7.2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from market.foundation.numbers import quantity
from market.foundation.time.local import HOUR, floor
from market.interruptibility.rules.periods import period_2007
from settlement.interruptibility.rules.facts import Failure
from settlement.interruptibility.rules.indices import WATTS, Hour

LEAST_GENERATION = Decimal("0.95")


@dataclass(frozen=True)
class Period:
    """Five minutes of an execution. Powers are MW, and None where nothing was recorded."""

    start: datetime
    demand: Decimal | None
    generated: Decimal | None = None
    scheduled: Decimal | None = None  # of the linked generation

    def over(self, pmax: Decimal) -> bool:
        """What cannot be verified counts as failed (art. 10.3.e)."""
        return self.demand is None or self.demand > pmax

    @property
    def generation_short(self) -> bool:
        return bool(self.scheduled) and (self.generated or 0) < (self.scheduled or 0) * LEAST_GENERATION

    def failed(self, pmax: Decimal) -> bool:
        return self.over(pmax) or self.generation_short


def power_before(
    hours: Sequence[Hour], ordered_at: datetime, start: datetime, since: datetime | None
) -> Decimal | None:
    """Pa. For 5 MW alone, the mean of the execution's tariff period `since` the delivery began.

    For the large product, or where that period has had no hour yet, that of the six hours before the order's.
    """
    sent = floor(ordered_at, HOUR)
    read = [hour for hour in hours if hour.start < sent and hour.consumed is not None]
    period = period_2007(start)
    alike = [hour for hour in read if since and hour.start >= since and hour.period == period]
    used = alike or [hour for hour in read if hour.start >= sent - 6 * HOUR]
    return quantity(Fraction(sum(hour.consumed or 0 for hour in used), len(used) * WATTS)) if used else None


def failure(periods: Sequence[Period], pmax: Decimal, pa: Decimal) -> Failure | None:
    """A period with no record is taken at Pa: silence never proves a reduction."""
    failed = sum(period.failed(pmax) for period in periods)
    if not failed:
        return None
    return Failure(max(pa if period.demand is None else period.demand for period in periods), pa, failed, len(periods))
