"""AUC-4 to 7: from offers to awards and a marginal price."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from market.auctions.rules.causes import Cause
from market.auctions.rules.offers import Bid, Block, in_position, judge
from market.foundation.numbers import cents, floor_to
from market.rule_sets import RuleSet

_ZERO = Decimal(0)


@dataclass(frozen=True)
class Terms:
    rules: RuleSet
    published_mw: Decimal
    max_price: Decimal | None = None
    budget: Decimal | None = None
    hours: int = 0  # of service: what the budget must pay for
    margin: Decimal | None = None  # per cent; by default, the rule set's
    margin_on_rounded: bool = False  # as version 0.1 cleared: around R, not around E

    def band(self, exact_mw: Fraction) -> tuple[Fraction, Fraction]:
        """AUC-6: the least total at which a dropped block ends the allocation, and the most that may be awarded."""
        under, over = Fraction(self.rules.margin_under), Fraction(self.rules.margin_over)
        if self.margin is not None:
            under = over = Fraction(self.margin) / 100
        centre = Fraction(floor_to(exact_mw, self.rules.mw_step)) if self.margin_on_rounded else exact_mw
        return centre * (1 - under), centre * (1 + over)

    def over_maximum(self, block: Block) -> bool:
        return self.max_price is not None and block.price > self.max_price


@dataclass(frozen=True)
class Line:
    """A block, and what became of it."""

    bid: Bid
    position: int  # from 1
    block: Block
    cause: Cause
    awarded_mw: Decimal = _ZERO


@dataclass(frozen=True)
class Result:
    valid_mw: Decimal
    requirement_mw: Decimal
    lines: tuple[Line, ...]  # the merit order, then the blocks that never entered it

    @property
    def awarded_mw(self) -> Decimal:
        return sum((line.awarded_mw for line in self.lines), _ZERO)

    @property
    def cut(self) -> Line | None:
        """The last block awarded."""
        return next((line for line in reversed(self.lines) if line.awarded_mw), None)

    @property
    def price(self) -> Decimal | None:
        """AUC-7."""
        return cents(cut.block.price) if (cut := self.cut) else None

    @property
    def awards(self) -> dict[str, Decimal]:
        totals: dict[str, Decimal] = defaultdict(Decimal)
        for line in self.lines:
            if line.awarded_mw:
                totals[line.bid.unit] += line.awarded_mw
        return dict(sorted(totals.items()))


def clear(bids: Iterable[Bid], terms: Terms) -> Result:
    rules = terms.rules
    valid: list[tuple[Bid, int, Block]] = []
    out: list[Line] = []
    for bid, causes in _judged(bids, rules):
        for position, (block, cause) in enumerate(zip(bid.blocks, causes, strict=True), 1):
            if cause is None:
                valid.append((bid, position, block))
            else:
                out.append(Line(bid, position, block, cause))
    competing = (block for _, _, block in valid if rules.over_maximum_counts or not terms.over_maximum(block))
    valid_mw = sum((block.mw for block in competing), _ZERO)
    allocation = _Allocation(terms, exact_requirement(terms.published_mw, valid_mw, rules))
    valid.sort(key=lambda entry: _merit(rules, *entry))
    ranked = [Line(bid, position, block, *allocation.take(block)) for bid, position, block in valid]
    return Result(valid_mw, allocation.required, (*ranked, *out))


def exact_requirement(published_mw: Decimal, valid_mw: Decimal, rules: RuleSet) -> Fraction:
    """AUC-4's E."""
    return min(Fraction(published_mw), Fraction(valid_mw) / Fraction(rules.competition_ratio))


def _judged(bids: Iterable[Bid], rules: RuleSet) -> Iterator[tuple[Bid, list[Cause | None]]]:
    """AUC-2, newest offer first. A refused offer leaves the earlier one standing, except under the
    2022 rules, where a later offer can only exist because the earlier one was annulled."""
    decided: set[str] = set()
    for sent in sorted(bids, key=lambda bid: (bid.received, bid.unit), reverse=True):
        bid = replace(sent, blocks=in_position(sent.blocks, rules))
        verdict = judge(bid.blocks, bid.qualified_mw, rules)
        if bid.unit in decided and verdict.refusal is None:
            yield bid, [Cause.REPLACED] * len(bid.blocks)
            continue
        if verdict.refusal is None or not rules.offer_replaceable:
            decided.add(bid.unit)
        yield bid, verdict.causes


def _merit(rules: RuleSet, bid: Bid, position: int, block: Block) -> tuple[object, ...]:
    """AUC-5. The unit's code settles what the rule leaves tied, so that no result rests on the order of rows."""
    tie = (not block.divisible, block.mw) if rules.divisible_first else (block.divisible, -block.mw)
    return block.price, *tie, bid.received, position, bid.unit


class _Allocation:
    """AUC-6, a block at a time in merit order."""

    def __init__(self, terms: Terms, exact_mw: Fraction) -> None:
        self.terms = terms
        self.required = floor_to(exact_mw, terms.rules.mw_step)
        self.least, self.most = terms.band(exact_mw)
        self.total = _ZERO
        self.ended: Cause | None = None if self.required > 0 else Cause.NO_REQUIREMENT

    def take(self, block: Block) -> tuple[Cause, Decimal]:
        if self.terms.over_maximum(block):
            return Cause.OVER_MAXIMUM, _ZERO
        if self.ended:
            return self.ended, _ZERO
        cause, mw = self._divisible(block) if block.divisible else self._indivisible(block)
        self.total += mw
        if self.total >= self.required:
            self.ended = Cause.COVERED
        return cause, mw

    def _divisible(self, block: Block) -> tuple[Cause, Decimal]:
        wanted = min(block.mw, self.required - self.total)
        mw = self._affordable(wanted, block.price)
        if mw < wanted:
            return (Cause.CUT_TO_BUDGET if mw else Cause.OVER_BUDGET), mw
        return (Cause.TAKEN if mw == block.mw else Cause.CUT_TO_REQUIREMENT), mw

    def _indivisible(self, block: Block) -> tuple[Cause, Decimal]:
        after = self.total + block.mw
        if after > self.most:
            if self.total >= self.least:
                self.ended = Cause.ENDED_IN_MARGIN
            return Cause.OVER_MARGIN, _ZERO
        if self._affordable(block.mw, block.price) < block.mw:
            return Cause.OVER_BUDGET, _ZERO
        return (Cause.TAKEN_IN_MARGIN if after > self.required else Cause.TAKEN), block.mw

    def _affordable(self, mw: Decimal, price: Decimal) -> Decimal:
        """As much of `mw` as the budget pays for, with everything awarded so far at this price."""
        cost = Fraction(price) * self.terms.hours
        if self.terms.budget is None or not cost:
            return mw
        most = floor_to(Fraction(self.terms.budget) / cost, self.terms.rules.mw_step)
        return max(_ZERO, min(mw, most - self.total))
