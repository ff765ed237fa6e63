"""RR-4: which bids cover the area's need, and at what price."""

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from market.reserves.clearing.model import Model
from market.reserves.product import ZERO, Bid, Kind, Need, grouped, named_groups

TIME_LIMIT_SECONDS = 120.0


@dataclass(frozen=True)
class Clearing:
    activated: dict[str, Decimal]  # MW by bid, those above 0
    prices: list[Decimal | None]  # by quarter
    unmet_mw: list[Decimal]
    band_mw: list[Decimal]  # taken beyond the need


def clear(bids: Iterable[Bid], needs: Sequence[Need], seconds: float = TIME_LIMIT_SECONDS) -> Clearing:
    """`needs` has one for each quarter. Raises `NoResult` if no optimum is proved in `seconds`."""
    deadline = time.monotonic() + seconds
    ordered = sorted(bids, key=lambda bid: bid.merit)  # the solver sees one order, whatever came in
    strict = _clear(ordered, [replace(need, tolerance_mw=ZERO) for need in needs], deadline)
    if not any(need.tolerance_mw and need.mw for need in needs):
        return strict
    # The band may never raise the price, so the prices found without it become limits.
    capped = [
        replace(need, limit_price=need.limit_price if price is None else price)
        for need, price in zip(needs, strict.prices, strict=True)
    ]
    return _clear(ordered, capped, deadline)


def clear_leftovers(
    bids: Sequence[Bid], activated: Mapping[str, Decimal], needs: Sequence[Need], seconds: float = TIME_LIMIT_SECONDS
) -> dict[str, Decimal]:
    """MW for flow control, from what is not yet `activated` of the simple bids. They set no price (RR-5)."""
    resting = _resting_units(bids)
    left = []
    for bid in bids:
        taken = activated.get(bid.id, ZERO)
        if not bid.is_complex and bid.unit not in resting and taken < bid.mw:
            left.append(replace(bid, mw=bid.mw - taken, min_mw=ZERO if taken else bid.min_mw))
    return clear(left, needs, seconds).activated


def _clear(bids: list[Bid], needs: Sequence[Need], deadline: float) -> Clearing:
    barred = {bid.id for bid in bids if not _wanted(bid, needs[bid.quarter - 1])}
    candidates = [bid for bid in bids if bid.is_complex or bid.id not in barred]
    amounts: dict[str, float] = {}
    for part in _independent_parts(candidates):
        amounts |= Model(part, needs, barred, deadline).solve()
    by_quarter = grouped(candidates, lambda bid: bid.quarter)
    resting = _resting_units(bids)
    result = Clearing({}, [], [], [])
    for quarter, need in enumerate(needs, 1):
        offered = by_quarter.get(quarter, [])
        kw = _whole_kw({bid.id: amounts[bid.id] for bid in offered})
        _favour_first([bid for bid in offered if not bid.is_complex and bid.unit not in resting], kw)
        taken = [bid for bid in offered if kw[bid.id]]
        result.activated.update((bid.id, Decimal(kw[bid.id]) / 1000) for bid in taken)
        total = Decimal(sum(kw.values())) / 1000
        result.prices.append(taken[-1].price if taken else None)
        result.unmet_mw.append(max(ZERO, need.mw - total))
        result.band_mw.append(max(ZERO, total - need.mw))
    return result


def _independent_parts(bids: list[Bid]) -> list[list[Bid]]:
    """Quarters that no complex bid or rest time ties are solved apart: together, their searches multiply."""
    resting = _resting_units(bids)
    ties = [group for name in ("exclusive", "multipart", "linked") for group in named_groups(bids, name)]
    ties += [group for group in named_groups(bids, "unit") if group[0].unit in resting]
    part_of = {bid.quarter: bid.quarter for bid in bids}
    for group in ties:
        joined = {part_of[bid.quarter] for bid in group}
        part_of = {quarter: min(joined) if part in joined else part for quarter, part in part_of.items()}
    return list(grouped(bids, lambda bid: part_of[bid.quarter]).values())


def _resting_units(bids: Iterable[Bid]) -> set[str]:
    """Those with a rest time, which ties each of their bids to the others."""
    return {bid.unit for bid in bids if bid.unit and bid.rest_minutes}


def _wanted(bid: Bid, need: Need) -> bool:
    if bid.direction is not need.direction or not need.mw:
        return False
    return need.limit_price is None or bid.cost <= need.limit_price * need.direction.sign


def _whole_kw(amounts: Mapping[str, float]) -> dict[str, int]:
    """NUM-1. Only a linked bid's share can fall between two kW; the largest remainders keep the quarter's sum."""
    exact = {name: round(mw * 1000, 3) for name, mw in amounts.items()}
    kw = {name: max(0, math.floor(value)) for name, value in exact.items()}
    spare = math.floor(math.fsum(exact.values()) + 0.5) - sum(kw.values())
    for name in sorted(kw, key=lambda name: round(kw[name] - exact[name], 3))[:spare]:
        kw[name] += 1
    return kw


def _favour_first(simple: list[Bid], kw: dict[str, int]) -> None:
    """Among simple bids that can stand in for one another, the first by id is served first."""
    free = [bid for bid in simple if bid.kind is Kind.FULLY_DIVISIBLE]
    for equals in grouped(free, lambda bid: bid.price).values():
        left = sum(kw[bid.id] for bid in equals)
        for bid in equals:
            kw[bid.id] = min(left, int(bid.mw * 1000))
            left -= kw[bid.id]
    for twins in grouped(simple, lambda bid: (bid.price, bid.mw, bid.min_mw)).values():
        shares = sorted((kw[bid.id] for bid in twins), reverse=True)
        kw.update(zip((bid.id for bid in twins), shares, strict=True))
