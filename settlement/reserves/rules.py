"""RR-5: one unit's quarter-hour. Powers and energies are net injection, so consumption is negative."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from market.foundation.numbers import cents, quantity
from market.reserves.product import HOURS_A_QUARTER, ZERO, Direction, grouped
from settlement.runs.entries import Entry

UPWARD, DOWNWARD, FLOW_CONTROL = "RR_UP", "RR_DOWN", "RR_FLOW"
UNDELIVERED, SURCHARGE = "RR_UNDELIVERED", "RR_SURCHARGE"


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
    surcharge_percent: Decimal
    source: str = ""
    gaps: bool = False


@dataclass(frozen=True)
class _Energy:
    concept: str
    direction: Direction
    price: Decimal
    mwh: Decimal


def settle_quarter(delivery: Delivery) -> list[Entry]:
    """Upward energy is paid and downward energy charged. What was not delivered is undone at the same price,
    the energy dearest to the system first, and bears a surcharge that a negative price never turns into pay."""
    energies = list(_energies(delivery.called))
    ordered = sum((energy.mwh * energy.direction.sign for energy in energies), ZERO)
    sign = 1 if ordered >= 0 else -1
    programme = quantity(delivery.programme_mw * HOURS_A_QUARTER)
    delivered = min(abs(ordered), max(ZERO, (delivery.measured_mwh - programme) * sign))
    missing = abs(ordered) - delivered
    detail = {
        "programme_mwh": str(programme),
        "ordered_mwh": str(ordered),
        "measured_mwh": str(delivery.measured_mwh),
        "undelivered_mwh": str(missing),
        "source": delivery.source,
    }

    def entry(concept: str, mwh: Decimal, price: Decimal, side: int, factor: Decimal = Decimal(1)) -> Entry:
        amount = cents(side * mwh * price * factor)
        return Entry(concept, delivery.start, mwh, price, factor, amount, "RR-5", side, delivery.gaps, detail)

    entries = [entry(energy.concept, energy.mwh, energy.price, energy.direction.sign) for energy in energies]
    for energy in sorted((e for e in energies if e.direction.sign == sign), key=lambda e: -e.price * sign):
        if mwh := min(missing, energy.mwh):
            missing -= mwh
            entries.append(entry(UNDELIVERED, mwh, energy.price, -sign))
            if delivery.surcharge_percent:
                entries.append(entry(SURCHARGE, mwh, abs(energy.price), -1, delivery.surcharge_percent / 100))
    return entries


def _energies(called: Sequence[Called]) -> Iterator[_Energy]:
    alike = grouped(called, lambda one: (one.flow_control, one.direction, one.price))
    for (flow_control, direction, price), group in sorted(alike.items()):
        concept = FLOW_CONTROL if flow_control else UPWARD if direction is Direction.UP else DOWNWARD
        yield _Energy(concept, direction, price, quantity(sum(one.mw for one in group) * HOURS_A_QUARTER))
