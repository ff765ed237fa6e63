"""An hour's bids as a grid: a row for each block, and a column for each quarter."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal

from market.foundation.text import Text
from market.reserves.offers import Proposal
from market.reserves.product import ZERO, Bid, Direction, Fault, Kind, grouped
from market.reserves.terms import quarter_starts


@dataclass(frozen=True)
class Line:
    direction: Direction
    kind: Kind
    price: Decimal
    mw: tuple[Decimal | None, ...]  # by quarter
    min_mw: Decimal = ZERO
    group: str = ""
    rest_minutes: int = 0

    def faults(self) -> Iterator[Fault]:
        if not any(self.mw):
            yield "mw_0", Text("Give the MW of at least one quarter.")
        if self.kind in (Kind.EXCLUSIVE, Kind.MULTIPART) and not self.group:
            yield "group", Text("Name the group that ties this row to the others.")
        if self.kind in (Kind.FULLY_DIVISIBLE, Kind.DIVISIBLE, Kind.INDIVISIBLE) and self.group:
            yield "group", Text("A simple bid belongs to no group.")
        if self.kind is Kind.DIVISIBLE and not self.min_mw:
            yield "min_mw", Text("Give the minimum.")
        if self.kind in (Kind.FULLY_DIVISIBLE, Kind.INDIVISIBLE) and self.min_mw:
            yield "min_mw", Text("This kind of bid has no minimum.")

    def proposals(self, unit: str, hour: datetime, number: int) -> list[Proposal]:
        """An exclusive row over several quarters is one alternative, linked in time."""
        filled = [(start, mw) for start, mw in zip(quarter_starts(hour), self.mw, strict=True) if mw]
        linked = (self.group or f"#{number}") if self.kind is Kind.LINKED else ""
        return [
            Proposal(
                reference=f"#{number}",
                unit=unit,
                start=start,
                direction=self.direction,
                mw=mw,
                price=self.price,
                min_mw=mw if self.kind is Kind.INDIVISIBLE else self.min_mw,
                exclusive=self.group if self.kind is Kind.EXCLUSIVE else "",
                multipart=self.group if self.kind is Kind.MULTIPART else "",
                linked=f"##{number}" if self.kind is Kind.EXCLUSIVE and len(filled) > 1 else linked,
                rest_minutes=self.rest_minutes,
                row=number,
            )
            for start, mw in filled
        ]


def lines_of(proposals: Sequence[Proposal]) -> list[Line] | None:
    """One offer's bids. None if a grid cannot hold them: an exclusive alternative whose terms vary by quarter."""
    lines, alternatives = [], []
    for (block, line), members in grouped(proposals, _row_of).items():
        by_start = {member.start: member.mw for member in members}
        lines.append(replace(line, mw=tuple(by_start.get(start) for start in quarter_starts(members[0].hour))))
        if line.kind is Kind.EXCLUSIVE:
            alternatives.append(block)
    return lines if _distinct(alternatives) else None


def _row_of(p: Proposal) -> tuple[tuple[object, ...], Line]:
    kind = Bid(p.reference, 1, p.direction, p.mw, p.price, p.min_mw, p.exclusive, p.multipart, p.linked).kind
    least = ZERO if kind is Kind.INDIVISIBLE else p.min_mw
    block = (p.linked,) if p.linked else (p.reference, p.start if p.exclusive else None)
    return block, Line(p.direction, kind, p.price, (), least, p.exclusive or p.multipart or p.linked, p.rest_minutes)


def _distinct(items: Iterable[object]) -> bool:
    return all(len(alike) == 1 for alike in grouped(items, lambda item: item).values())
