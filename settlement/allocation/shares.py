"""Sharing an amount out so that the shares add up to it, to the cent."""

from collections.abc import Mapping
from decimal import Decimal
from math import lcm
from typing import TypeVar

from market.foundation.numbers import Exact

K = TypeVar("K")


def share(amount: Decimal, weights: Mapping[K, Exact]) -> dict[K, Decimal]:
    """In proportion to the weights, by largest remainder. A tie for a cent goes to the key that comes first."""
    if amount.scaleb(2) % 1:
        raise ValueError("Only whole cents can be shared.")
    ratios = [weight.as_integer_ratio() for weight in weights.values()]
    common = lcm(*(bottom for _, bottom in ratios))
    parts = share_cents(int(amount.scaleb(2)), [top * (common // bottom) for top, bottom in ratios])
    return {key: Decimal(part).scaleb(-2) for key, part in zip(weights, parts, strict=True)}


def share_cents(cents: int, weights: list[int]) -> list[int]:
    """`share` in whole numbers. A refund is shared as the charge of the same size would be."""
    if not cents:
        return [0] * len(weights)
    whole = sum(weights)
    if whole <= 0 or min(weights) < 0:
        raise ValueError("Weights may not be negative, nor all zero.")
    divided = [divmod(abs(cents) * weight, whole) for weight in weights]
    parts = [part for part, _ in divided]
    neediest = sorted(range(len(parts)), key=lambda index: -divided[index][1])
    for index in neediest[: abs(cents) - sum(parts)]:
        parts[index] += 1
    return parts if cents > 0 else [-part for part in parts]
