"""Charts drawn on the server as SVG, each with its data as a table. Floats here only place pixels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal

from django.utils.safestring import SafeString
from django.utils.translation import gettext

from market.foundation.text import show, show_number, show_numbers
from market.foundation.time.local import HOUR, at_local, local_day, to_local
from portal.web.blocks import Block

X = datetime | date | Decimal | int
Y = Decimal | int | None

WIDTH, HEIGHT = 1000, 300
LEFT, RIGHT, TOP, BOTTOM = 0, WIDTH, 26, 256
_TIME_STEPS = [60 * m for m in (5, 15, 30, 60, 120, 180, 360, 720)] + [86400 * d for d in (1, 2, 7, 14, 30, 61, 365)]


@dataclass(frozen=True)
class Line:
    """A y of None is a gap. A step holds each y until the next x, so end it with one more point.

    An area is a filled step. An area or a bar stands on its `base`, a value for each point, so that they stack.
    """

    label: object
    points: Sequence[tuple[X, Y]]
    shape: Literal["line", "step", "bar", "area"] = "line"
    colour: Literal["blue", "green", "amber", "red", "grey", "violet"] = "blue"
    dashed: bool = False
    base: Sequence[Y] = ()

    @property
    def spans(self) -> list[tuple[X, Decimal | int, Y]]:
        """Each point's x, foot and top."""
        feet = self.base or [0] * len(self.points)
        return [
            (x, foot or 0, y if y is None else y + (foot or 0)) for (x, y), foot in zip(self.points, feet, strict=True)
        ]


@dataclass
class Chart(Block):
    """Keep to about 1,500 points a line: each is also a row of the table."""

    template = "blocks/chart.html"
    title: object
    lines: Sequence[Line]
    x_label: object
    y_label: object
    shaded: Sequence[tuple[X, X, object]] = ()  # (from, to, label)
    marks: Sequence[tuple[X, object]] = ()  # vertical lines
    places: int | None = None  # decimals of the values that are read out

    @cached_property
    def _repeated(self) -> list[datetime]:
        """The start of October's second 02:00, where the chart tells the time of day and reaches it."""
        if (
            not self.xs
            or not isinstance(first := self.xs[0], datetime)
            or not isinstance(last := self.xs[-1], datetime)
        ):
            return []
        starts = (second_two_o_clock(year) for year in range(first.year, last.year + 1))
        return [start for start in starts if first < start + HOUR and start - HOUR < last]

    def _named(self, x: X) -> str:
        for start in self._repeated:
            if -3600 <= (after := self._positions[x] - start.timestamp()) < 3600:
                season = gettext("summer time") if after < 0 else gettext("winter time")
                return f"{show(x)} ({season})"
        return show(x)

    @cached_property
    def xs(self) -> list[X]:
        return sorted(self._positions, key=self._positions.__getitem__)

    @cached_property
    def _positions(self) -> dict[X, float]:
        return {x: _position(x) for x in {x for line in self.lines for x, _ in line.points}}

    @cached_property
    def _across(self) -> dict[X, str]:
        return {x: self._x(position) for x, position in self._positions.items()}

    @property
    def table(self) -> SafeString:
        """Joined here because a template loop is slow over a thousand rows. Numbers and dates need no escaping."""
        columns = [show_numbers(self._column(line), self.places) for line in self.lines]
        rows = (
            f'<tr data-x="{self._across[x]}"><td>{self._named(x)}</td>'
            + "".join(f'<td class="number">{y}</td>' for y in ys)
            + "</tr>"
            for x, *ys in zip(self.xs, *columns, strict=True)
        )
        return SafeString("".join(rows))

    def _column(self, line: Line) -> list[Y]:
        """A step has its value at the other lines' points too, until its last."""
        points = dict(line.points)
        if line.shape != "step" or not points:
            return [points.get(x) for x in self.xs]
        last, held, column = max(map(self._positions.__getitem__, points)), None, []
        for x in self.xs:
            held = points.get(x, held)
            column.append(held if self._positions[x] <= last else None)
        return column

    @property
    def drawing(self) -> dict[str, Any]:
        marks = [*self.marks, *((start, gettext("02:00 is repeated")) for start in self._repeated)]
        return {
            "box": f"0 0 {WIDTH} {HEIGHT}",
            "paths": [(line, self._path(line)) for line in self.lines],
            "y_ticks": [(self._y(tick), show_number(tick.normalize())) for tick in self._y_ticks],
            "x_ticks": [(self._percent(position), label) for position, label in self._x_ticks()],
            "shaded": [
                (
                    f"M{self._x(_position(a))} {TOP}H{self._x(_position(b))}V{BOTTOM}H{self._x(_position(a))}Z",
                    label,
                )
                for a, b, label in self.shaded
            ],
            "shaded_labels": list(dict.fromkeys(str(label) for _, _, label in self.shaded)),
            "marks": [(self._percent(_position(x)), label, self._share(_position(x)) > 0.5) for x, label in marks],
        }

    @cached_property
    def _bar_width(self) -> float:
        if not any(line.shape == "bar" for line in self.lines):
            return 0
        positions = sorted(self._positions.values())
        return min((b - a for a, b in pairwise(positions)), default=1) or 1

    @cached_property
    def _x_range(self) -> tuple[float, float]:
        positions = [*self._positions.values(), *(_position(x) for x, _ in self.marks)]
        low, high = min(positions) - self._bar_width / 2, max(positions) + self._bar_width / 2
        return low, high if high > low else low + 1

    @cached_property
    def _y_ticks(self) -> list[Decimal]:
        values = [0.0, *(float(y) for line in self.lines for _, _, y in line.spans if y is not None)]
        step = _round_step((max(values) - min(values)) / 5 or 1)
        first, last = math.floor(min(values) / float(step)), math.ceil(max(values) * 1.02 / float(step))
        return [step * n for n in range(first, max(last, first + 1) + 1)]

    @cached_property
    def _y_range(self) -> tuple[float, float]:
        return float(self._y_ticks[0]), float(self._y_ticks[-1])

    def _x_ticks(self) -> list[tuple[float, str]]:
        low, high = self._x_range
        first = self.xs[0]
        if not isinstance(first, date):
            step = _round_step((high - low) / 8)
            counts = range(math.ceil(low / float(step)), math.floor(high / float(step)) + 1)
            return [(float(step * n), show_number((step * n).normalize())) for n in counts]
        shortest = max((high - low) / 9, 0 if isinstance(first, datetime) else 86400)
        seconds = next((step for step in _TIME_STEPS if step >= shortest), _TIME_STEPS[-1])
        midnight = to_local(at_local(local_day(datetime.fromtimestamp(low, UTC))))
        ticks = (midnight + timedelta(seconds=seconds * n) for n in range(int((high - low + 90000) / seconds) + 1))
        return [
            (tick.timestamp(), tick.strftime("%H:%M" if tick.hour or tick.minute else "%d/%m"))
            for tick in ticks
            if low <= tick.timestamp() <= high
        ]

    def _share(self, position: float) -> float:
        low, high = self._x_range
        return min(1, max(0, (position - low) / (high - low)))

    def _x(self, position: float) -> str:
        return f"{LEFT + (RIGHT - LEFT) * self._share(position):.1f}"

    def _percent(self, position: float) -> str:
        return f"{self._share(position):.1%}"

    def _y(self, value: Decimal | int) -> str:
        low, high = self._y_range
        return f"{BOTTOM - (BOTTOM - TOP) * (float(value) - low) / (high - low):.1f}"

    def _path(self, line: Line) -> str:
        if line.shape == "area":
            return "".join(
                f"M{self._across[x]} {self._y(foot)}V{self._y(y)}H{self._across[until]}V{self._y(foot)}Z"
                for (x, foot, y), (until, _, _) in pairwise(line.spans)
                if y is not None and y != foot
            )
        parts, drawing = [], False
        for x, foot, y in line.spans:
            across = self._across[x]
            if drawing and line.shape == "step":
                parts.append(f"H{across}")
            if y is not None and line.shape == "bar":
                left, right = (self._x(self._positions[x] + side * self._bar_width) for side in (-0.4, 0.4))
                parts.append(f"M{left} {self._y(foot)}V{self._y(y)}H{right}V{self._y(foot)}Z")
            elif y is not None:
                parts.append(f"{'L' if drawing else 'M'}{across} {self._y(y)}{'' if drawing else 'h0'}")
            drawing = y is not None
        return "".join(parts)


def second_two_o_clock(year: int) -> datetime:
    """The moment at which the clocks go back, on October's last Sunday."""
    last = datetime(year, 10, 31, 1, tzinfo=UTC)
    return last - timedelta(days=last.isoweekday() % 7)


def _position(x: X) -> float:
    if isinstance(x, datetime):
        return x.timestamp()
    return at_local(x).timestamp() if isinstance(x, date) else float(x)


def _round_step(rough: float) -> Decimal:
    """The next of 1, 2, 5, 10, 20 and so on."""
    power = Decimal(10) ** math.floor(math.log10(rough))
    return next(power * n for n in (1, 2, 5, 10) if float(power * n) >= rough)
