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

from market.foundation.text import show, show_number, show_numbers
from market.foundation.time.local import at_local, local_day, to_local
from portal.web.blocks import Block

X = datetime | date | Decimal | int
Y = Decimal | int | None

WIDTH, HEIGHT = 1000, 300
LEFT, RIGHT, TOP, BOTTOM = 0, WIDTH, 26, 256
_TIME_STEPS = [60 * m for m in (5, 15, 30, 60, 120, 180, 360, 720)] + [86400 * d for d in (1, 2, 7, 14, 30, 61, 365)]


@dataclass(frozen=True)
class Line:
    """A y of None is a gap. A step holds each y until the next x, so end it with one more point."""

    label: object
    points: Sequence[tuple[X, Y]]
    shape: Literal["line", "step", "bar"] = "line"
    colour: Literal["blue", "green", "amber", "red", "grey", "violet"] = "blue"
    dashed: bool = False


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
        columns = [show_numbers(map(dict(line.points).get, self.xs)) for line in self.lines]
        rows = (
            f"<tr><td>{show(x)}</td>" + "".join(f'<td class="number">{y}</td>' for y in ys) + "</tr>"
            for x, *ys in zip(self.xs, *columns, strict=True)
        )
        return SafeString("".join(rows))

    @property
    def drawing(self) -> dict[str, Any]:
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
            "marks": [(self._percent(_position(x)), label, self._share(_position(x)) > 0.5) for x, label in self.marks],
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
        values = [0.0, *(float(y) for line in self.lines for _, y in line.points if y is not None)]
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
        parts, drawing = [], False
        for x, y in line.points:
            across = self._across[x]
            if drawing and line.shape == "step":
                parts.append(f"H{across}")
            if y is not None and line.shape == "bar":
                left, right = (self._x(self._positions[x] + side * self._bar_width) for side in (-0.4, 0.4))
                parts.append(f"M{left} {self._y(0)}V{self._y(y)}H{right}V{self._y(0)}Z")
            elif y is not None:
                parts.append(f"{'L' if drawing else 'M'}{across} {self._y(y)}{'' if drawing else 'h0'}")
            drawing = y is not None
        return "".join(parts)


def _position(x: X) -> float:
    if isinstance(x, datetime):
        return x.timestamp()
    return at_local(x).timestamp() if isinstance(x, date) else float(x)


def _round_step(rough: float) -> Decimal:
    """The next of 1, 2, 5, 10, 20 and so on."""
    power = Decimal(10) ** math.floor(math.log10(rough))
    return next(power * n for n in (1, 2, 5, 10) if float(power * n) >= rough)
