"""TIME-3: the loss coefficients that raise a metered value to busbars (Circular 3/2020, art. 11)."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from market.foundation.time.local import local_day
from market.foundation.time.tariffs import tariff_period

Percents = tuple[Decimal, ...]  # by tariff period, from P1

PUBLISHED: dict[str, Percents] = {
    toll: tuple(map(Decimal, percents.split()))
    for toll, percents in {
        "2.0TD": "16.7 16.3 18.0",
        "3.0TD": "16.6 17.5 16.5 16.5 13.8 18.0",
        "6.1TD": "6.7 6.8 6.5 6.5 4.3 7.7",
        "6.2TD": "5.2 5.4 4.9 5.0 3.5 5.4",
        "6.3TD": "4.2 4.3 4.0 4.0 3.0 4.4",
        "6.4TD": "1.6 1.6 1.6 1.6 1.5 1.7",
    }.items()
}


@dataclass(frozen=True)
class Revision:
    """A toll's coefficients from a local day on."""

    first_day: date
    toll: str
    percents: Percents


@dataclass(frozen=True)
class Losses:
    """The published table and its revisions. Of two for one day, the one listed later holds."""

    revisions: tuple[Revision, ...] = ()

    def percents(self, toll: str, day: date) -> Percents:
        begun = [r for r in reversed(self.revisions) if r.toll == toll and r.first_day <= day]
        return max(begun, key=lambda revision: revision.first_day).percents if begun else PUBLISHED[toll]

    def percent(self, toll: str, moment: datetime) -> Decimal:
        day, period = _day_and_period(moment, toll)
        return self.percents(toll, day)[period - 1]

    def factor(self, toll: str, moment: datetime, k: Decimal | int = 1) -> Fraction:
        """1 + K × the coefficient."""
        return _factor(self.percent(toll, moment), k)


@lru_cache(maxsize=1 << 15)
def _day_and_period(moment: datetime, toll: str) -> tuple[date, int]:
    return local_day(moment), tariff_period(moment, toll)


@lru_cache(maxsize=1 << 10)
def _factor(percent: Decimal, k: Decimal | int) -> Fraction:
    return 1 + Fraction(k) * Fraction(percent) / 100
