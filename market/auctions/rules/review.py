"""What a bidder is shown of an offer before sending it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from market.auctions.rules.offers import Block, judge, total_mw
from market.foundation.numbers import cents
from market.rule_sets import RuleSet

SLIP_TIMES = 10
LAST_MINUTES = timedelta(minutes=5)


@dataclass(frozen=True)
class Stake:
    """An offer, if all of it wins."""

    mw: Decimal
    price: Decimal  # the last marginal price, or the dearest block's where that is higher (AUC-7)
    mw_at_last_price: Decimal | None  # what the last marginal price would take; None before any auction

    @property
    def an_hour(self) -> Decimal:
        return cents(self.mw * self.price)


def stake(blocks: Sequence[Block], rules: RuleSet, last_price: Decimal | None) -> Stake:
    """Blocks that AUC-2 drops count for nothing."""
    sound = [block for block, fault in zip(blocks, judge(blocks, None, rules).faults, strict=True) if not fault]
    taken = None if last_price is None else total_mw([block for block in sound if block.price <= last_price])
    return Stake(total_mw(sound), max([last_price or Decimal(0), *(block.price for block in sound)]), taken)


def is_slip(block: Block, last_price: Decimal | None) -> bool:
    """So dear that a decimal mark has probably been left out."""
    return bool(last_price and block.price >= SLIP_TIMES * last_price)


def leaves_time(arrived: datetime, closes_at: datetime) -> bool:
    """Whether there is time for a review. In the last minutes an offer is sent at once, so that none is made late."""
    return closes_at - arrived > LAST_MINUTES
