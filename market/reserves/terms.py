"""RR-1: the operator's settings, and the times that they give an hour of delivery."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from market.foundation.text import Text
from market.foundation.time.local import DAY, QUARTER, at_local, local_day
from market.reserves.product import Fault

QUARTERS = 4


@dataclass(frozen=True)
class Times:
    opens_at: datetime
    closes_at: datetime
    validates_at: datetime
    results_by: datetime


@dataclass(frozen=True)
class Terms:
    opening_hour: int = 12  # of the day before
    close_minutes: int = 55
    programme_minutes: int = 48  # RR-3: the programme's deadline, and so the moment of validation
    results_minutes: int = 30
    most_blocks: int = 40
    uses_platform: bool = False
    surcharge_percent: Decimal = Decimal(20)  # kept with the gates of version 0.1; RR-5 now fixes the charge
    congestion_percent: Decimal = Decimal(50)  # Spain's part of an interconnection's congestion income
    operator_code: str = "OS"  # in market documents

    def times(self, hour: datetime) -> Times:
        before = (self.close_minutes, self.programme_minutes, self.results_minutes)
        opens_at = at_local(local_day(hour) - DAY, self.opening_hour)
        return Times(opens_at, *(hour - timedelta(minutes=minutes) for minutes in before))

    def faults(self) -> Iterator[Fault]:
        if not 180 >= self.close_minutes >= self.programme_minutes > self.results_minutes >= 0:
            yield (
                "close_minutes",
                Text("The close, at most 180 minutes ahead, comes first; then validation; then results."),
            )
        limits = {
            "opening_hour": (0, 20),
            "most_blocks": (1, 80),
            "surcharge_percent": (0, 500),
            "congestion_percent": (0, 100),
        }
        for name, (least, most) in limits.items():
            if not least <= getattr(self, name) <= most:
                yield name, Text("This must be between {least} and {most}.", least=least, most=most)
        if not 1 <= len(self.operator_code) <= 16:
            yield "operator_code", Text("The code takes from 1 to 16 characters.")


def quarter_starts(hour: datetime) -> list[datetime]:
    return [hour + QUARTER * index for index in range(QUARTERS)]


def quarter_number(start: datetime) -> int:
    """Within its hour, from 1."""
    return start.minute // 15 + 1
