"""A gate's result, whoever cleared it, and what it must respect."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from market.foundation.text import Text
from market.reserves.clearing.area import Clearing, clear, clear_leftovers
from market.reserves.product import ZERO, Bid, Border, Direction, Need, grouped, named_groups

_KW = Fraction(1, 1000)


@dataclass(frozen=True)
class Taken:
    bid: str
    mw: Decimal
    border: Border | None = None  # whose flow it controls; None for balancing


@dataclass(frozen=True)
class Exchange:
    quarter: int
    border: Border
    exported_mw: Decimal  # negative for an import
    price_abroad: Decimal


@dataclass
class Result:
    taken: list[Taken] = field(default_factory=list)
    prices: dict[int, Decimal] = field(default_factory=dict)  # by quarter
    met_mw: dict[int, Decimal] = field(default_factory=dict)
    exchanges: list[Exchange] = field(default_factory=list)

    @property
    def mw_by_bid(self) -> dict[str, Decimal]:
        parts = grouped(self.taken, lambda taken: taken.bid)
        return {bid: sum((taken.mw for taken in group), ZERO) for bid, group in parts.items()}


def clear_locally(
    bids: Sequence[Bid], needs: Sequence[Need], flow_control: Mapping[Border, Sequence[Need]], seconds: float
) -> Result:
    """RR-4, and then each border's flow control from what is left. `seconds` is for all of it."""
    each = seconds / (1 + len(flow_control))
    first: Clearing = clear(bids, needs, each)
    result = Result(
        [Taken(bid, mw) for bid, mw in first.activated.items()],
        {quarter: price for quarter, price in enumerate(first.prices, 1) if price is not None},
        {quarter: need.mw - first.unmet_mw[quarter - 1] for quarter, need in enumerate(needs, 1)},
    )
    for border, requests in flow_control.items():
        more = clear_leftovers(bids, result.mw_by_bid, requests, each)
        result.taken += [Taken(bid, mw, border) for bid, mw in more.items()]
    return result


def price_paid(direction: Direction, bid_price: Decimal, marginal: Decimal | None, flow_control: bool) -> Decimal:
    """RR-5: the marginal price; for flow control, the bid's where that is better for the provider."""
    if marginal is None:
        return bid_price
    better = (bid_price - marginal) * direction.sign > 0
    return bid_price if flow_control and better else marginal


def breaches(bids: Sequence[Bid], result: Result) -> Iterator[tuple[str, Text]]:
    """RR-2: by bid, what a result from elsewhere does against the bids' own terms."""
    mw = dict.fromkeys((bid.id for bid in bids), ZERO) | result.mw_by_bid
    balancing = {taken.bid for taken in result.taken if taken.border is None}
    for bid in (bid for bid in bids if mw[bid.id]):
        price = result.prices.get(bid.quarter)
        if not bid.min_mw <= mw[bid.id] <= bid.mw:
            yield bid.id, Text("This bid can be taken from {least} to {most} MW.", least=bid.min_mw, most=bid.mw)
        if bid.id in balancing and price is None:
            yield bid.id, Text("Its quarter-hour has no marginal price (RR-5).")
        elif bid.id in balancing and price is not None and not bid.linked and bid.cost > price * bid.direction.sign:
            yield bid.id, Text("The marginal price of {price} does not reach this bid's (RR-5).", price=price)
    yield from _group_breaches(bids, mw)


def _group_breaches(bids: Sequence[Bid], mw: Mapping[str, Decimal]) -> Iterator[tuple[str, Text]]:
    for group in named_groups(bids, "exclusive"):
        for bid in [bid for bid in group if mw[bid.id]][1:]:
            yield bid.id, Text("Of an exclusive group at most one bid is taken (RR-2).")
    for group in named_groups(bids, "multipart"):
        for bid in group:
            if mw[bid.id] and any(other.cost < bid.cost and mw[other.id] < other.mw for other in group):
                yield bid.id, Text("A part is taken only if every better-priced part is taken whole (RR-2).")
    for group in named_groups(bids, "linked"):
        shares = [(Fraction(mw[bid.id]) / Fraction(bid.mw), _KW / Fraction(bid.mw)) for bid in group]
        if max(share - step for share, step in shares) > min(share + step for share, step in shares):
            yield (
                next(bid.id for bid in group if mw[bid.id]),
                Text("Bids linked in time are taken in one proportion (RR-2)."),
            )
