"""AUC-2 at the moment of sending: what the bidder is told is wrong."""

from collections.abc import Sequence
from decimal import Decimal

from market.auctions.rules.call import MOST_PRICE
from market.auctions.rules.causes import Cause
from market.auctions.rules.offers import Block, judge, total_mw
from market.foundation.errors import Problem
from market.foundation.numbers import plain
from market.foundation.text import Text
from market.rule_sets import RuleSet

MOST_JUDGED = 1000  # blocks; a longer offer is refused unread
_OF_PRICE = (Cause.NEGATIVE_PRICE, Cause.NOT_CENTS)


def offer_problems(blocks: Sequence[Block], qualified_mw: Decimal, rules: RuleSet) -> list[Problem]:
    """What refuses the whole offer. Under the 2022 rules a faulty block does not, while a sound one remains."""
    if not blocks:
        return [Problem(Text("An offer needs at least one block."))]
    if len(blocks) > MOST_JUDGED:
        return [Problem(_with_rule(Cause.TOO_MANY_BLOCKS.reason(rules)))]
    if huge := [
        Problem(Text("This figure is too large."), field=f"blocks.{index}.{name}")
        for index, block in enumerate(blocks)
        for name, value in (("mw", block.mw), ("price", block.price))
        if not (value.is_finite() and abs(value) < MOST_PRICE)
    ]:
        return huge
    verdict = judge(blocks, qualified_mw, rules)
    if verdict.refusal is None and not all(verdict.faults):
        return []
    problems = [
        Problem(_with_rule(fault.reason(rules)), field=f"blocks.{index}.{'price' if fault in _OF_PRICE else 'mw'}")
        for index, fault in enumerate(verdict.faults)
        if fault
    ]
    if verdict.refusal is Cause.TOO_MANY_BLOCKS:
        problems.append(Problem(_with_rule(verdict.refusal.reason(rules))))
    if (total := total_mw(blocks)) > qualified_mw:
        over = Text(
            "The blocks add up to {total} MW, and the unit is qualified for {qualified} MW.",
            total=Decimal(plain(total)),
            qualified=Decimal(plain(qualified_mw)),
        )
        problems.append(Problem(_with_rule(over)))
    return problems


def place(problem: Problem) -> tuple[int, str] | None:
    """The index of the block that a problem is about, and `mw` or `price`."""
    if not problem.field.startswith("blocks."):
        return None
    _, index, name = problem.field.split(".")
    return int(index), name


def _with_rule(reason: Text) -> Text:
    return Text("{reason} (AUC-2)", reason=reason)
