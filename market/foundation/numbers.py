"""Exact rounding (NUM-1), and numbers as people type them."""

import re
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal

from market.foundation.errors import Refused
from market.foundation.text import Text

Exact = Decimal | Fraction | int
DecimalMark = Literal[",", "."]

MOST_DIGITS = 24
_SPACES = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_SHAPES: dict[DecimalMark, re.Pattern[str]] = {
    ",": re.compile(r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?|,\d+)(?:[eE][+-]?\d{1,2})?", re.A),
    ".": re.compile(r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:,\d{3})+)(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d{1,2})?", re.A),
}


def rounded(value: Exact, places: int) -> Decimal:
    """Half away from zero, with no intermediate rounding."""
    return rounded_ratio(*value.as_integer_ratio(), places)


def rounded_ratio(top: int, bottom: int, places: int) -> Decimal:
    """The same for top / bottom, without the cost of reducing a `Fraction`. `bottom` is positive."""
    whole = nearest(abs(top) * 10**places, bottom)
    return Decimal(f"{-whole if top < 0 else whole}e-{places}")


def nearest(top: Any, bottom: Any) -> Any:
    """The same to a whole number, where `top` is not negative. Either may be an array of whole numbers."""
    return (top * 2 + bottom) // (2 * bottom)


def cents(value: Exact) -> Decimal:
    return rounded(value, 2)


def quantity(value: Exact) -> Decimal:
    """MW or MWh, as they are priced."""
    return rounded(value, 3)


def floor_to(value: Exact, step: Decimal) -> Decimal:
    return (Fraction(value) // Fraction(step)) * step


def plain(value: Decimal) -> str:
    """No exponent and no trailing zeros: `100`, `83.3`."""
    return f"{value.normalize() + 0:f}"


def readings(typed: str) -> dict[DecimalMark, Decimal]:
    """What the text is worth under each decimal mark that it fits: none, one or both."""
    text = _SPACES.sub("", typed.strip().replace("−", "-"))
    if len(text) > MOST_DIGITS:
        return {}
    return {
        mark: Decimal(text.replace("." if mark == "," else ",", "").replace(",", "."))
        for mark, shape in _SHAPES.items()
        if shape.fullmatch(text)
    }


def parse_number(typed: str, mark: DecimalMark | None = None) -> Decimal:
    """Read `12,5`, `12.5` or `1.250,50`. `mark` settles `1.500`, which is otherwise refused."""
    found = readings(typed)
    if not found:
        raise Refused(Text("“{value}” is not a number.", value=typed.strip()))
    if mark is not None and mark in found:
        return found[mark]
    values = sorted(set(found.values()), key=abs)
    if len(values) > 1:
        raise Refused(
            Text(
                "“{value}” is ambiguous: write {whole} with no separator, or {fraction} for the decimal.",
                value=typed.strip(),
                whole=plain(values[1]),
                fraction=_unmistakable(values[0]),
            )
        )
    return values[0]


def _unmistakable(value: Decimal) -> Decimal:
    short = Decimal(plain(value))
    return rounded(short, 4) if short.as_tuple().exponent == -3 else short
