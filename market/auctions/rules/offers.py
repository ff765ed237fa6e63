"""AUC-2: which offers and blocks are valid."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from market.auctions.rules.causes import Cause
from market.rule_sets import RuleSet

_CENT = Decimal("0.01")


@dataclass(frozen=True)
class Block:
    mw: Decimal
    price: Decimal
    divisible: bool


@dataclass(frozen=True)
class Bid:
    """A unit's offer, as the clearing sees it."""

    unit: str
    received: datetime
    blocks: tuple[Block, ...]
    qualified_mw: Decimal | None = None


@dataclass(frozen=True)
class Verdict:
    refusal: Cause | None  # of the whole offer
    faults: tuple[Cause | None, ...]  # each block's own

    @property
    def causes(self) -> list[Cause | None]:
        """Why each block stays out of the clearing, if it does."""
        return [fault or self.refusal for fault in self.faults]


def judge(blocks: Sequence[Block], qualified_mw: Decimal | None, rules: RuleSet) -> Verdict:
    faults = [_fault(block, rules) for block in blocks]
    if rules.fault_refuses_offer:
        seen: set[Block] = set()
        for index, block in enumerate(blocks):
            if block in seen:
                faults[index] = faults[index] or Cause.TWIN
            seen.add(block)
    refusal = None
    if len(blocks) > rules.most_blocks:
        refusal = Cause.TOO_MANY_BLOCKS
    elif qualified_mw is not None and total_mw(blocks) > qualified_mw:
        refusal = Cause.OVER_QUALIFIED
    elif rules.fault_refuses_offer and any(faults):
        refusal = Cause.FAULT_IN_OFFER
    return Verdict(refusal, tuple(faults))


def total_mw(blocks: Sequence[Block]) -> Decimal:
    """Faulty blocks count, but a negative one makes no room for the others."""
    return sum((block.mw for block in blocks if block.mw > 0), Decimal(0))


def in_position(blocks: Sequence[Block], rules: RuleSet) -> tuple[Block, ...]:
    """The 2022 text wants rising prices: blocks are put in that order, not refused for another."""
    return tuple(blocks if rules.fault_refuses_offer else sorted(blocks, key=lambda block: block.price))


def is_multiple(value: Decimal, step: Decimal) -> bool:
    """In whole numbers, since `Decimal`'s remainder fails on a long quotient."""
    (top, bottom), (step_top, step_bottom) = value.as_integer_ratio(), step.as_integer_ratio()
    return top * step_bottom % (bottom * step_top) == 0


def _fault(block: Block, rules: RuleSet) -> Cause | None:
    if block.mw < rules.smallest_block_mw:
        return Cause.TOO_SMALL
    if not is_multiple(block.mw, rules.mw_step):
        return Cause.OFF_STEP
    if block.price < 0:
        return Cause.NEGATIVE_PRICE
    if not is_multiple(block.price, _CENT):
        return Cause.NOT_CENTS
    if not block.divisible and block.mw > rules.largest_indivisible_mw:
        return Cause.INDIVISIBLE_TOO_LARGE
    return None
