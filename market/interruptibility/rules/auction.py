"""INT-1: one descending auction for each block."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from enum import StrEnum

from market.foundation.text import Text
from market.interruptibility.rules.terms import monthly_pay

STEP, TIE_BREAK_STEP = Decimal(1000), Decimal(100)


class Outcome(StrEnum):
    LAST_LEFT = "last_left"
    LONE_BIDDER = "lone_bidder"
    TIE_BREAK = "tie_break"
    EARLIER_BID = "earlier_bid"
    NO_BIDDER = "no_bidder"
    OVER_BUDGET = "over_budget"

    @property
    def label(self) -> Text:
        return _OUTCOMES[self]


_OUTCOMES = {
    Outcome.LAST_LEFT: Text("Last bidder left"),
    Outcome.LONE_BIDDER: Text("Lone bidder, at the start price"),
    Outcome.TIE_BREAK: Text("Last bidder left in the tie-break"),
    Outcome.EARLIER_BID: Text("Still tied: the earlier bid wins"),
    Outcome.NO_BIDDER: Text("No bidder"),
    Outcome.OVER_BUDGET: Text("Not awarded: over the budget"),
}


@dataclass(frozen=True)
class Bidder:
    """`prices` holds, by product, a withdrawal price for each block wanted: the lowest that the bidder accepts."""

    unit: str
    received: datetime
    most_mw: Decimal  # art. 7.2: over both products
    prices: Mapping[int, Sequence[Decimal]]


@dataclass(frozen=True)
class Lot:
    product: int
    blocks: int
    start_price: Decimal


@dataclass(frozen=True)
class Round:
    price: Decimal
    left: int
    withdrew: tuple[str, ...] = ()
    tie_break: bool = False


@dataclass(frozen=True)
class BlockResult:
    product: int
    number: int
    outcome: Outcome
    rounds: tuple[Round, ...]
    winner: str | None = None
    price: Decimal | None = None


Floors = dict[str, Decimal]  # each bidder's withdrawal price, the earliest bid first


def clear(lots: Iterable[Lot], bidders: Iterable[Bidder], months: int, budget: Decimal | None) -> list[BlockResult]:
    """Lots go in the order given. A bidder enters each block with the lowest of its prices not yet used."""
    queue = sorted(bidders, key=lambda bidder: (bidder.received, bidder.unit))
    won_mw: Counter[str] = Counter()
    results, spent = [], Decimal(0)
    for lot in lots:
        wanted = {bidder.unit: sorted(bidder.prices.get(lot.product, ())) for bidder in queue}
        for number in range(1, lot.blocks + 1):
            fits = (b.unit for b in queue if wanted[b.unit] and won_mw[b.unit] + lot.product <= b.most_mw)
            result = _block(lot, number, {unit: wanted[unit][0] for unit in fits})
            if (winner := result.winner) is not None and result.price is not None:
                cost = monthly_pay(lot.product, result.price) * months
                if budget is not None and spent + cost > budget:
                    result = replace(result, outcome=Outcome.OVER_BUDGET, winner=None, price=None)
                else:
                    spent += cost
                    won_mw[winner] += lot.product
                    wanted[winner].pop(0)
            results.append(result)
    return results


def _block(lot: Lot, number: int, floors: Floors) -> BlockResult:
    price = lot.start_price
    floors = {unit: floor for unit, floor in floors.items() if floor <= price}
    rounds = [Round(price, len(floors))]
    if not floors:
        return BlockResult(lot.product, number, Outcome.NO_BIDDER, tuple(rounds))
    outcome = Outcome.LONE_BIDDER
    for step, if_decided in ((STEP, Outcome.LAST_LEFT), (TIE_BREAK_STEP, Outcome.TIE_BREAK)):
        if len(floors) > 1:
            price, floors = _descend(price, floors, step, rounds)
            outcome = if_decided if len(floors) == 1 else Outcome.EARLIER_BID
    return BlockResult(lot.product, number, outcome, tuple(rounds), next(iter(floors)), price)


def _descend(price: Decimal, floors: Floors, step: Decimal, rounds: list[Round]) -> tuple[Decimal, Floors]:
    """Lower the price until one bidder is left. If the last ones leave together, they tie at the step before."""
    while len(floors) > 1:
        lower = price - step
        staying = {unit: floor for unit, floor in floors.items() if floor <= lower}
        withdrew = tuple(unit for unit in floors if unit not in staying)
        rounds.append(Round(lower, len(staying), withdrew, step == TIE_BREAK_STEP))
        if not staying:
            break
        price, floors = lower, staying
    return price, floors
