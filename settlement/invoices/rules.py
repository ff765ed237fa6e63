"""What an invoice says, and its arithmetic."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction

from market.foundation.numbers import cents, rounded
from market.foundation.time.local import last_day
from settlement.runs.rounds import Round, fortnight_end
from settlement.runs.rules import ZERO, Line

MENTION = "facturación por el destinatario"  # RD 1619/2012 art. 6.1.l
DEFAULT_VAT = Decimal(21)
DEFAULT_PAYMENT_TERM = timedelta(days=30)  # on the monthly timetable
RECEIVED_AFTER = timedelta(days=5)  # INV-4
REFUSAL_TIME = timedelta(days=15)
ROUNDING_DRIFT = Decimal("0.01")


OPERATOR_SERIES = "OS"  # shorter than any company's code


class Basis(StrEnum):
    """INV-1: what an invoice rests on in RD 1619/2012."""

    AGREEMENT = "agreement"  # art. 5: in the provider's name, which must accept it
    MARKET = "market"  # third additional provision, 2: in the provider's name, with no agreement
    COST = "cost"  # the same provision, 3: the operator's own, to a buyer


LEGAL_NOTES = {
    Basis.MARKET: "Expedida por el operador del sistema en nombre y por cuenta del proveedor, conforme al apartado 2 "
    "de la disposición adicional tercera del Real Decreto 1619/2012.",
    Basis.COST: "Expedida por el operador del sistema conforme al apartado 3 de la disposición adicional tercera del "
    "Real Decreto 1619/2012.",
}


@dataclass(frozen=True)
class Party:
    name: str
    nif: str
    address: str
    postcode: str
    city: str
    province: str
    email: str
    iban: str

    @property
    def tax_data(self) -> tuple[str, ...]:
        return self.name, self.nif, self.address, self.postcode, self.city, self.province


@dataclass(frozen=True)
class Priced:
    """INV-5: the sign is in the quantity, never in the price, and their product is the amount."""

    quantity: Decimal
    price: Decimal
    amount: Decimal
    measured: Decimal  # what it adds to the settled quantity that has been invoiced
    lump: bool = False  # the quantity is a plain ±1
    averaged: bool = False


@dataclass(frozen=True)
class DraftLine:
    statement_id: int | None
    concept: str
    description: str
    measure: str
    rule: str
    priced: Priced
    share_id: int | None = None  # of a BRP's statement


@dataclass(frozen=True)
class Draft:
    """All that the documents show."""

    number: str
    sequence: int
    issued_on: date
    due_on: date
    service: str
    month: date
    seller: Party
    buyer: Party
    vat_percent: Decimal
    lines: tuple[DraftLine, ...]
    corrects: tuple[str, date] | None = None
    cause: str = ""
    basis: Basis = Basis.AGREEMENT
    round: str = ""

    @property
    def period_end(self) -> date:
        return fortnight_end(self.month) if self.round == Round.FIRST else last_day(self.month)

    @property
    def payee(self) -> Party:
        return self.buyer if self.total < 0 else self.seller

    @property
    def net(self) -> Decimal:
        return sum((line.priced.amount for line in self.lines), ZERO)

    @property
    def vat(self) -> Decimal:
        return vat((line.priced.amount for line in self.lines), self.vat_percent)

    @property
    def total(self) -> Decimal:
        return self.net + self.vat


def vat(amounts: Iterable[Decimal], percent: Decimal) -> Decimal:
    """INV-2: once, on the sum."""
    return cents(Fraction(sum(amounts, ZERO)) * Fraction(percent) / 100)


def printable(text: str) -> str:
    """Pasted text can hold control characters, which neither XML nor PDF/A admits."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def number(company_code: str, corrective: bool, sequence: int) -> str:
    return f"{company_code}-{'R' if corrective else 'F'}-{sequence:06d}"


def refuse_until(issued_on: date) -> date:
    """INV-4: the last day on which the invoice can be refused."""
    return issued_on + RECEIVED_AFTER + REFUSAL_TIME


def still_to_invoice(
    settled: Line, invoiced_quantity: Decimal, invoiced_amount: Decimal, more_days: bool = False
) -> Priced | None:
    """INV-3: the difference between what is settled and what has been invoiced, maybe for `more_days`."""
    amount, measured = settled.amount - invoiced_amount, settled.quantity - invoiced_quantity
    if not amount:
        return None
    sign, size = (1 if amount > 0 else -1), abs(measured)
    price = abs(settled.price or ZERO)
    if cents(size * price) == abs(amount):
        return Priced(sign * size, price, amount, measured)
    # A difference that comes from prices or factors, not from rounding, has no mean price worth showing.
    corrects = invoiced_amount and not (more_days and measured > 0)
    if not size or (corrects and abs(size * price - abs(amount)) > abs(amount) * ROUNDING_DRIFT):
        return Priced(Decimal(sign), abs(amount), amount, measured, lump=True)
    return Priced(sign * size, _mean_price(abs(amount), size), amount, measured, averaged=True)


def lump(amount: Decimal) -> Priced:
    return Priced(Decimal(-1 if amount < 0 else 1), abs(amount), amount, ZERO, lump=True)


def _mean_price(amount: Decimal, quantity: Decimal) -> Decimal:
    """With as few decimals as give the amount back to the cent."""
    places = 2
    while (
        cents(Fraction(price := rounded(Fraction(amount) / Fraction(quantity), places)) * Fraction(quantity)) != amount
    ):
        places += 1
    return price
