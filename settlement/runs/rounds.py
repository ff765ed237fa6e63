"""RUN-4: the rounds in which SRAD and RR are settled, invoiced and paid (P.O. 14.1 §6)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from market.foundation.text import Text
from market.foundation.time.local import DAY, add_months, at_local, last_day, local_day
from market.foundation.time.working_days import WorkingDays
from settlement.runs.rules import DEADLINE_HOUR, Timetable

DATA_HOUR = 10
LAST_DAY_OF_FORTNIGHT = 15
DAYS_TO_PAY = 3  # working days from invoice to payment, in every round
# Working days to the advance, the close, the invoice and the payment.
FROM_THE_15TH, FROM_MONTH_END = (2, 5, 6, 9), (3, 7, 8, 11)

DAILY = "daily"  # the entries shown day by day: no round, for they are never closed or invoiced


class Round(StrEnum):
    FIRST = "first"
    SECOND = "second"
    INTERMEDIATE = "intermediate"
    PROVISIONAL = "provisional"
    DEFINITIVE = "definitive"

    @property
    def label(self) -> Text:
        return _LABELS[self]

    @property
    def onwards(self) -> list["Round"]:
        """This round and those after it."""
        return list(Round)[list(Round).index(self) :]


LATER = Round.INTERMEDIATE.onwards  # those that settle a closed month again
_LABELS = {
    DAILY: Text("Daily entries"),
    Round.FIRST: Text("First round"),
    Round.SECOND: Text("Second round"),
    Round.INTERMEDIATE: Text("Intermediate round"),
    Round.PROVISIONAL: Text("Provisional round"),
    Round.DEFINITIVE: Text("Definitive round"),
}


def round_choices() -> list[tuple[str, str]]:
    return [(str(name), str(label)) for name, label in _LABELS.items()]


@dataclass(frozen=True)
class RoundDates(Timetable):
    """`claims_until` is the last moment for a claim to bear on this round's close."""

    round: Round
    invoice_on: date
    pay_on: date

    @property
    def days(self) -> dict[str, date]:
        return {
            "advance": local_day(self.advance_by),
            "close": local_day(self.close_by),
            "invoice": self.invoice_on,
            "payment": self.pay_on,
        }


def timetable(month: date, later_months: Sequence[int], working: WorkingDays) -> list[RoundDates]:
    """The month's five rounds. `later_months` says in which months after it the last three fall."""
    intermediate, provisional, definitive = (add_months(month, count) for count in later_months)
    counted = (
        (fortnight_end(month), FROM_THE_15TH),
        (last_day(month), FROM_MONTH_END),
        (intermediate - DAY, FROM_MONTH_END),
        (fortnight_end(provisional), FROM_THE_15TH),
        (fortnight_end(definitive), FROM_THE_15TH),
    )
    return [_dates(month, name, *count, working) for name, count in zip(Round, counted, strict=True)]


def _dates(month: date, name: Round, start: date, terms: Sequence[int], working: WorkingDays) -> RoundDates:
    advance, close, invoice, payment = (working.shift(start, count) for count in terms)
    if payment.year > invoice.year:  # §6: December's invoices are paid in December, and with the usual notice
        payment = working.shift(date(payment.year, 1, 1), -1)
        invoice = working.shift(payment, -DAYS_TO_PAY)
        close = working.shift(invoice, -1)
        advance = min(advance, working.shift(close, -1))
    deadlines = (at_local(day, DEADLINE_HOUR) for day in (advance, working.shift(close, -1), close))
    advance_by, claims_until, close_by = deadlines
    return RoundDates(month, at_local(advance, DATA_HOUR), advance_by, claims_until, close_by, name, invoice, payment)


def fortnight_end(month: date) -> date:
    return month.replace(day=LAST_DAY_OF_FORTNIGHT)


def last_day_shown(today: date, working: WorkingDays) -> date:
    """§6.1.a: the latest day whose second working day has come."""
    return working.shift(today + DAY, -2) - DAY
