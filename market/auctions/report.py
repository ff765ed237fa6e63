"""A result as `clear_auction` prints it, and as an audit bundle expects it."""

from decimal import Decimal
from typing import Any

from market.auctions.rules.clearing import Result
from market.foundation.numbers import cents, plain
from market.foundation.time.local import iso
from market.rule_sets import RuleSet


def summary(result: Result) -> dict[str, Any]:
    return {
        "requirement_mw": plain(result.requirement_mw),
        "awarded_mw": plain(result.awarded_mw),
        "marginal_price": None if result.price is None else f"{result.price:f}",
        "awards": {unit: plain(mw) for unit, mw in result.awards.items()},
    }


def blocks(result: Result, rules: RuleSet) -> list[dict[str, Any]]:
    reasons = {cause: str(cause.reason(rules)) for cause in {line.cause for line in result.lines}}
    return [
        {
            "unit": line.bid.unit,
            "received": iso(line.bid.received),
            "position": str(line.position),
            "mw": plain(line.block.mw),
            "price": f"{as_price(line.block.price):f}",
            "divisible": line.block.divisible,
            "awarded_mw": plain(line.awarded_mw),
            "outcome": line.cause.outcome.value,
            "cause": line.cause.value,
            "reason": reasons[line.cause],
            "rule": line.cause.rule,
        }
        for line in result.lines
    ]


def as_price(price: Decimal) -> Decimal:
    """With two decimals, unless it was offered with more."""
    return cents(price) if cents(price) == price else price
