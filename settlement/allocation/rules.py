"""SET-10: an hour's cost, shared between demand and the BRPs. Money is in cents and energy in Wh."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from market.foundation.errors import Refused
from market.foundation.text import Text
from settlement.allocation.shares import share_cents

QUARTERS = 4
Quarterly = Sequence[int]


@dataclass(frozen=True)
class HourCost:
    """What the providers got for an hour; a negative figure is what they paid."""

    start: datetime
    power: int  # CFSRAD: the entries of P.O. 14.4 §18.1 and §18.2
    penalties: int  # OPENERAD
    energy: int  # DCRAD, which the imbalance price recovers


@dataclass(frozen=True)
class Charge:
    """What one BRP pays for an hour; a negative figure is what it gets back."""

    consumption_wh: int
    imbalance_wh: tuple[int, ...]  # absolute, by quarter
    demand: int  # CFSRADDEM
    imbalance: tuple[int, ...]  # CFSRADDES, by quarter
    penalties: int

    @property
    def total(self) -> int:
        return self.demand + sum(self.imbalance) + self.penalties


def allocate(
    cost: HourCost,
    consumption: Mapping[str, int],
    imbalance: Mapping[str, Quarterly],
    brp_percent: Decimal | None = None,
) -> dict[str, Charge]:
    """By BRP. Without `brp_percent`, imbalances bear D / (C + D) of the cost."""
    names = sorted({*consumption, *imbalance})
    consumed = [abs(consumption.get(name, 0)) for name in names]
    deviated = [tuple(map(abs, imbalance.get(name, (0,) * QUARTERS))) for name in names]
    if not any(consumed):
        raise Refused(Text("No demand is loaded for {hour}, so nobody can bear its cost (SET-10).", hour=cost.start))
    _, of_brps = share_cents(cost.power, _split(sum(consumed), sum(map(sum, deviated)), brp_percent))
    by_quarter = list(_by_quarter(of_brps, deviated))
    of_demand = share_cents(cost.power - sum(map(sum, by_quarter)), consumed)
    penalties = share_cents(cost.penalties, consumed)
    parts = zip(consumed, deviated, of_demand, zip(*by_quarter, strict=True), penalties, strict=True)
    return {name: Charge(*part) for name, part in zip(names, parts, strict=True)}


def _split(consumption: int, imbalance: int, brp_percent: Decimal | None) -> list[int]:
    if brp_percent is None:
        return [consumption, imbalance]
    top, bottom = brp_percent.as_integer_ratio()
    return [100 * bottom - top, top]


def _by_quarter(cents: int, deviated: list[tuple[int, ...]]) -> Iterator[list[int]]:
    """A quarter in which nobody deviated leaves its fourth to demand."""
    for quarter, fourth in enumerate(share_cents(cents, [1] * QUARTERS)):
        weights = [own[quarter] for own in deviated]
        yield share_cents(fourth if any(weights) else 0, weights)
