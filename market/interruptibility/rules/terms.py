"""The two rule sets, their products and their execution options."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction

from market.foundation.errors import Refused
from market.foundation.numbers import cents
from market.foundation.text import Text
from market.foundation.time import local

SMALL = 5  # a product is named by the MW of its block


@dataclass(frozen=True)
class Terms:
    name: str
    large: int
    notices: Mapping[str, timedelta]  # by option (art. 5.3)
    nets_day_ahead: bool
    least_need_mwh: Decimal  # INT-4: the upward need above which an economic activation is allowed

    @property
    def products(self) -> tuple[int, int]:
        """In the order in which they are auctioned."""
        return self.large, SMALL

    def execution_price(self, k: Decimal, tertiary: Decimal, day_ahead: Decimal | None) -> Decimal:
        """INT-2, art. 12.3, to the cent."""
        if not self.nets_day_ahead:
            return cents(k * tertiary)
        if day_ahead is None:
            raise Refused(Text("These rules need the day-ahead price of the hour."), field="day_ahead")
        return cents(max(Decimal(0), k * tertiary - day_ahead))


_A_AND_B = {"A": timedelta(0), "B": timedelta(minutes=15)}
TERMS = {
    terms.name: terms
    for terms in (
        Terms("interruptibility-2016", 90, {**_A_AND_B, "C": timedelta(hours=2)}, False, Decimal(3000)),
        Terms("interruptibility-2018", 40, _A_AND_B, True, Decimal(2000)),
    )
}


def terms_named(name: str) -> Terms:
    if name not in TERMS:
        known = ", ".join(TERMS)
        message = Text("There is no rule set “{name}”. Use one of: {known}.", name=name, known=known)
        raise Refused(message, field="rules")
    return TERMS[name]


@dataclass(frozen=True)
class Delivery:
    """Up to twelve whole months, both days included."""

    first_day: date
    last_day: date

    def __post_init__(self) -> None:
        if self.last_day < self.first_day:
            raise Refused(Text("The delivery ends before it starts."), field="last_day")
        if self.first_day.day != 1:
            raise Refused(Text("A delivery starts on the first day of a month."), field="first_day")
        if self.last_day != local.last_day(self.last_day):
            raise Refused(Text("A delivery ends on the last day of a month."), field="last_day")
        if len(self.months) > 12:
            raise Refused(Text("A delivery lasts at most twelve months."), field="last_day")

    @property
    def months(self) -> list[date]:
        return list(local.months(self.first_day, self.last_day))

    @property
    def span(self) -> tuple[datetime, datetime]:
        return local.day_span(self.first_day, self.last_day)

    @property
    def hours(self) -> int:
        start, end = self.span
        return (end - start) // local.HOUR


def monthly_pay(mw: Decimal | int, yearly_price: Decimal) -> Decimal:
    """INT-2: a twelfth of the year's fixed pay."""
    return cents(Fraction(mw) * Fraction(yearly_price) / 12)


def month_of(moment: datetime) -> date:
    return local.local_day(moment).replace(day=1)
