"""How long RR-4 takes on 2,000 bids over four quarters, a fifth of them complex."""

import random
from dataclasses import replace
from decimal import Decimal
from functools import partial

from market.reserves.clearing.area import clear
from market.reserves.product import ZERO, Bid, Direction, Need
from portal.benchmark.timing import seconds

BIDS, QUARTERS, GROUP = 2000, 4, 4
_COMPLEX_KINDS = ("exclusive", "multipart", "linked")


def invented_gate(seed: int, count: int = BIDS) -> tuple[list[Bid], list[Need]]:
    """Each divisibility is as common as the others, and the need is a third to a half of what is offered."""
    chance = random.Random(seed)
    bids = [_bid(chance, number) for number in range(count)]
    for number in range(count // 5):
        group, place = divmod(number, GROUP)
        kind = _COMPLEX_KINDS[group % len(_COMPLEX_KINDS)]
        quarter = (place if kind == "linked" else group) % QUARTERS + 1
        bids[number] = replace(bids[number], quarter=quarter, **{kind: f"group-{group}"})  # type: ignore[arg-type]
    offered = [sum(bid.mw for bid in bids if bid.quarter == quarter) for quarter in range(1, QUARTERS + 1)]
    return bids, [Need(Direction.UP, Decimal(int(mw * chance.randint(33, 50) / 100))) for mw in offered]


def measure() -> dict[str, float]:
    """The slowest of three gates."""
    return {"reserves_clearing_seconds": max(seconds(partial(clear, *invented_gate(seed))) for seed in range(3))}


def _bid(chance: random.Random, number: int) -> Bid:
    mw = Decimal(chance.randint(10, 800)) / 10
    least = chance.choice([ZERO, Decimal(chance.randint(1, int(mw))), mw])
    price = Decimal(chance.randint(-1000, 25000)) / 100
    return Bid(f"bid-{number:04}", chance.randint(1, QUARTERS), Direction.UP, mw, price, least)
