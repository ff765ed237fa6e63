"""The points of a period, as stretches of time."""

from dataclasses import dataclass
from datetime import datetime

from market.foundation.text import Text
from market.iec62325.reading import Node

FIXED_BLOCKS, VARIABLE_BLOCKS = "A01", "A03"


@dataclass(frozen=True)
class Stretch:
    start: datetime
    end: datetime
    point: Node


def curve_type(series: Node) -> str:
    node = series.find("curveType")
    return node.code((FIXED_BLOCKS, VARIABLE_BLOCKS)) if node else FIXED_BLOCKS


def stretches(period: Node, curve: str) -> list[Stretch]:
    """Under A01 a point lasts one resolution, and a position left out is a gap. Under A03 a point holds until
    the next, and the last until the period ends: positions 1 = 50 and 3 = 60 mean 50, 50, 60."""
    start, end = period.one("timeInterval").interval
    step = period.one("resolution").duration
    if not step:
        raise period.refusal(Text("A period's resolution cannot be zero."))
    points: dict[datetime, Node] = {}
    for point in period.all("Point"):
        position = point.one("position").whole
        if position - 1 >= (end - start) / step:
            raise point.refusal(Text("Position {position} lies beyond the end of its period.", position=position))
        if points.setdefault(start + step * (position - 1), point) is not point:
            raise point.refusal(Text("Position {position} appears twice in its period.", position=position))
    if not points:
        raise period.refusal(Text("Element {parent} lacks {name}.", parent=period.name, name="Point"))
    starts = sorted(points)
    ends = [*starts[1:], end] if curve == VARIABLE_BLOCKS else [min(moment + step, end) for moment in starts]
    return [Stretch(first, last, points[first]) for first, last in zip(starts, ends, strict=True)]
