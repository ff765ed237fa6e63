"""What an act does, as the second person reads it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from market.foundation.text import StoredText, Text


@dataclass(frozen=True)
class Line:
    words: Text
    euros: Decimal | None = None


@dataclass(frozen=True)
class Effect:
    """It must come out equal for as long as the act would do the same, so it holds no time or serial number."""

    summary: Text
    lines: Sequence[Line] = ()
    euros: Decimal | None = None  # in all

    def as_json(self) -> dict[str, Any]:
        lines = [[line.words.stored(), _written(line.euros)] for line in self.lines]
        return {"summary": self.summary.stored(), "lines": lines, "euros": _written(self.euros)}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Effect":
        lines = [Line(StoredText(words), _read(euros)) for words, euros in stored["lines"]]
        return cls(StoredText(stored["summary"]), lines, _read(stored["euros"]))


def total(lines: Sequence[Line]) -> Decimal:
    """Of the lines that have an amount."""
    return sum((line.euros for line in lines if line.euros), Decimal("0.00"))


def _written(euros: Decimal | None) -> str | None:
    return None if euros is None else f"{euros:.2f}"


def _read(euros: str | None) -> Decimal | None:
    return None if euros is None else Decimal(euros)
