"""RR-5: one unit's quarter-hour. Powers and energies are net injection, so consumption is negative."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any

from market.foundation.errors import Refused
from market.foundation.numbers import cents, quantity
from market.foundation.text import Text
from market.reserves.product import HOURS_A_QUARTER, ZERO, Direction, grouped
from settlement.runs.entries import Entry

UPWARD, DOWNWARD, FLOW_CONTROL = "RR_UP", "RR_DOWN", "RR_FLOW"
UNDELIVERED, SURCHARGE = "RR_UNDELIVERED", "RR_SURCHARGE"
UPWARD_FACTOR = Decimal("0.2")  # P.O. 14.4 §8.1


@dataclass(frozen=True)
class Called:
    direction: Direction
    mw: Decimal
    price: Decimal  # the one that applies: see `results.price_paid`
    flow_control: bool = False


@dataclass(frozen=True)
class Delivery:
    start: datetime
    called: Sequence[Called]
    programme_mw: Decimal  # as it stood at the gate
    measured_mwh: Decimal
    surcharge_percent: Decimal = ZERO  # read only by `undo`
    source: str = ""
    gaps: bool = False
    unit: str = ""
    others: Sequence["Delivery"] = ()  # of the company's other units that were activated in this quarter
    day_ahead_price: Decimal | None = None

    @property
    def programme_mwh(self) -> Decimal:
        return quantity(self.programme_mw * HOURS_A_QUARTER)

    @property
    def ordered_mwh(self) -> Decimal:
        return sum((energy.mwh * energy.direction.sign for energy in _energies(self.called)), ZERO)

    @property
    def direction(self) -> Direction:
        return Direction.UP if self.ordered_mwh >= 0 else Direction.DOWN

    @property
    def short_mwh(self) -> Decimal:
        """Negative where it did more than was ordered."""
        return (self.programme_mwh + self.ordered_mwh - self.measured_mwh) * self.direction.sign


@dataclass(frozen=True)
class _Energy:
    concept: str
    direction: Direction
    price: Decimal
    mwh: Decimal


def settle_quarter(delivery: Delivery, *, undo: bool = False) -> list[Entry]:
    """Upward energy is paid and downward energy charged, as ordered. What the company did not deliver is one charge,
    in the statement of its unit that fell furthest short. Refuses a downward charge with no day-ahead price.

    `undo` gives the arithmetic of version 0.1, which took back each unit's own shortfall, with a surcharge.
    """
    detail = {
        "programme_mwh": str(delivery.programme_mwh),
        "ordered_mwh": str(delivery.ordered_mwh),
        "measured_mwh": str(delivery.measured_mwh),
        "undelivered_mwh": str(_missing([delivery])),
        "source": delivery.source,
    }
    pool = [delivery] if undo else _pool(delivery)
    if len(pool) > 1:
        detail |= {
            "checked_with": ", ".join(one.unit for one in pool if one is not delivery),
            "company_undelivered_mwh": str(_missing(pool)),
            "charged_to": _bearer(pool).unit,
        }

    def entry(concept: str, mwh: Decimal, price: Decimal, side: int, factor: Decimal = Decimal(1)) -> Entry:
        amount = cents(side * mwh * price * factor)
        gaps = any(one.gaps for one in pool) if concept == UNDELIVERED else delivery.gaps
        return Entry(concept, delivery.start, mwh, price, factor, amount, "RR-5", side, gaps, detail)

    energies = [entry(e.concept, e.mwh, e.price, e.direction.sign) for e in _energies(delivery.called)]
    return [*energies, *(entry(*terms) for terms in (_undone(delivery) if undo else _charged(delivery, pool)))]


def _pool(delivery: Delivery) -> list[Delivery]:
    """P.O. 14.4 §8.1, §8.2: the company's units whose net order is in the same direction are checked as one."""
    if not delivery.ordered_mwh:
        return [delivery]
    alike = [one for one in delivery.others if one.ordered_mwh and one.direction is delivery.direction]
    return sorted([delivery, *alike], key=lambda one: one.unit)


def _missing(pool: Sequence[Delivery]) -> Decimal:
    ordered = abs(sum((one.ordered_mwh for one in pool), ZERO))
    return ordered - min(ordered, max(ZERO, ordered - sum(one.short_mwh for one in pool)))


def _bearer(pool: Sequence[Delivery]) -> Delivery:
    return max(pool, key=lambda one: one.short_mwh)


def _charged(delivery: Delivery, pool: Sequence[Delivery]) -> Iterator[tuple[Any, ...]]:
    missing = _missing(pool)
    if not missing or _bearer(pool) is not delivery:
        return
    if delivery.direction is Direction.UP:
        upward = [energy for one in pool for energy in _energies(one.called) if energy.direction is Direction.UP]
        mean = sum(Fraction(e.mwh * e.price) for e in upward) / Fraction(sum(e.mwh for e in upward))
        yield UNDELIVERED, missing, abs(cents(mean)), -1, UPWARD_FACTOR
    elif delivery.day_ahead_price is None:
        said = Text(
            "Downward energy was not delivered in the quarter-hour from {start}, which has no day-ahead price (SET-9).",
            start=delivery.start,
        )
        raise Refused(said)
    else:
        yield UNDELIVERED, missing, abs(delivery.day_ahead_price), -1


def _undone(delivery: Delivery) -> Iterator[tuple[Any, ...]]:
    missing, sign = _missing([delivery]), delivery.direction.sign
    ordered = (energy for energy in _energies(delivery.called) if energy.direction is delivery.direction)
    for energy in sorted(ordered, key=lambda energy: -energy.price * sign):
        if mwh := min(missing, energy.mwh):
            missing -= mwh
            yield UNDELIVERED, mwh, energy.price, -sign
            if delivery.surcharge_percent:
                yield SURCHARGE, mwh, abs(energy.price), -1, delivery.surcharge_percent / 100


def _energies(called: Sequence[Called]) -> Iterator[_Energy]:
    alike = grouped(called, lambda one: (one.flow_control, one.direction, one.price))
    for (flow_control, direction, price), group in sorted(alike.items()):
        concept = FLOW_CONTROL if flow_control else UPWARD if direction is Direction.UP else DOWNWARD
        yield _Energy(concept, direction, price, quantity(sum(one.mw for one in group) * HOURS_A_QUARTER))
