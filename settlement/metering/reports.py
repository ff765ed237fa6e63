"""What an upload holds, as its preview and its history show it. It is stored with the upload, as JSON."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import Any

import numpy as np

from market.foundation.errors import Problem
from market.foundation.text import StoredText
from settlement.metering.merging import SAMPLE_LIFE
from settlement.metering.series import ENERGIES, ESTIMATED, HOUR, MINUTE, TERTIARY, Kind, Series, from_ms, spans

MOST_LISTED, MOST_CHARTED, MOST_POINTS = 2000, 5, 800
MOST_PROBLEMS = 2500
_ON_READING = ("unknown_layout", "likely_unit", "mappings")


@dataclass
class Digest:
    """One series. Times are milliseconds."""

    kind: str
    label: str
    start: int = 0
    end: int = 0
    count: int = 0
    total: int = 0  # of the valid values, as the series holds them
    invalid: int = 0
    estimated: int = 0
    gaps: int = 0
    missing: int = 0
    first_gap: int | None = None
    replaced: int = 0  # accepted values that this takes the place of
    changed: int = 0  # those of them that it does not repeat
    points: list[tuple[int, float]] | None = None  # for the chart
    _reach: int | None = None

    def add(self, day: Series) -> int:
        """Count in the next day, and give the milliseconds of it that have a usable value."""
        valid, covered = day.valid(), 0
        self.start, self.end = self.start or int(day.times[0]), int(day.ends.max())
        day = valid if day.kind in TERTIARY else day  # an erasure is no value
        self.count, self.invalid = self.count + len(day), self.invalid + len(day) - len(valid)
        self.estimated += int(np.count_nonzero(day.flags & ESTIMATED))
        mixed = day.kind is Kind.METER and day.minutes.min() < 60 == day.minutes.max()
        whole_hours = valid.times[valid.minutes == 60] if mixed else ()
        counted = valid[(valid.minutes == 60) | ~np.isin(valid.times // HOUR * HOUR, whole_hours)] if mixed else valid
        self.total += int(counted.values.sum())
        for start, end in spans(valid, SAMPLE_LIFE if day.kind is Kind.TELEMETRY else 0):
            if self._reach is not None and start > self._reach:
                self.gaps, self.missing = self.gaps + 1, self.missing + start - self._reach
                self.first_gap = self.first_gap or self._reach
            self._reach, covered = end, covered + end - start
        if self.points is not None and len(counted):
            self.points.extend(_quarters(counted))
        return covered

    @property
    def headline(self) -> Decimal:
        """The total of an energy, or the mean of anything else, in the kind's unit."""
        kind = Kind(self.kind)
        total = Decimal(self.total).scaleb(-kind.places)
        return total if kind in ENERGIES else total / max(1, self.count - self.invalid)

    def chart_points(self) -> list[tuple[datetime, float]]:
        return [(from_ms(time), value) for time, value in self.points or ()]


def _quarters(series: Series) -> list[tuple[int, float]]:
    """Means by quarter-hour, with energy as MW so that quarters and hours can share a line."""
    values = series.values / 10**series.kind.places
    if series.kind in ENERGIES:
        values = values * 60 / series.minutes / 1000
    if (quarter := int(series.times[0]) // (15 * MINUTE)) == series.times[-1] // (15 * MINUTE):
        return [(quarter * 15 * MINUTE, float(values.sum()) / len(values))]
    starts, first, counts = np.unique(series.times // (15 * MINUTE), return_index=True, return_counts=True)
    return list(zip((starts * 15 * MINUTE).tolist(), (np.add.reduceat(values, first) / counts).tolist(), strict=True))


def _thinned(points: list[tuple[int, float]]) -> list[tuple[int, float]]:
    span = points[-1][0] - points[0][0] if points else 0
    step = next((s for s in (15 * MINUTE, HOUR, 6 * HOUR, 24 * HOUR) if span / s <= MOST_POINTS), 168 * HOUR)
    buckets: dict[int, list[float]] = {}
    for time, value in points:
        buckets.setdefault(time // step * step, []).append(value)
    return [(time, round(sum(values) / len(values), 6)) for time, values in buckets.items()]


@dataclass
class Report:
    files: list[tuple[str, str]] = field(default_factory=list)  # each plain file's name and format
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    series: list[Digest] = field(default_factory=list)  # once stored, the first MOST_LISTED
    totals: dict[str, int] = field(default_factory=dict)  # over all the series
    unknown_layout: bool = False  # a mapping may mend its problems
    likely_unit: str = ""  # reading it in this unit may
    mappings: dict[str, dict[str, Any]] = field(default_factory=dict)  # see `Notes.mapped`

    def as_json(self) -> dict[str, Any]:
        summed = ("count", "gaps", "replaced", "changed")
        totals = {name: sum(getattr(digest, name) for digest in self.series) for name in summed}
        listed = sorted(self.series, key=lambda digest: (digest.points is None, not (digest.gaps or digest.changed)))
        return {
            "files": self.files,
            "problems": problems_json(self.problems),
            "warnings": problems_json(self.warnings),
            "series": [
                vars(digest) | {"points": digest.points and _thinned(digest.points)} for digest in listed[:MOST_LISTED]
            ],
            "totals": totals | {"series": len(self.series)},
            **{name: getattr(self, name) for name in _ON_READING if getattr(self, name)},
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Report":
        return cls(
            [tuple(file) for file in stored.get("files", ())],
            problems_from(stored.get("problems", ())),
            problems_from(stored.get("warnings", ())),
            sorted((Digest(**digest) for digest in stored.get("series", ())), key=lambda d: (d.kind, d.label)),
            stored.get("totals", {}),
            **{name: stored[name] for name in _ON_READING if name in stored},
        )


def report_of(labelled: Iterable[tuple[str, Series]]) -> Report:
    """Of series that are at hand whole."""
    report = Report()
    for number, (label, series) in enumerate(labelled):
        report.series.append(Digest(series.kind, label, points=[] if number < MOST_CHARTED else None))
        for _, day in series.by_day():
            report.series[-1].add(day)
    return report


def problems_json(problems: Iterable[Problem]) -> list[dict[str, Any]]:
    """PostgreSQL's JSON takes no NUL."""

    def clean(value: Any) -> Any:
        return value.replace("\0", "") if isinstance(value, str) else value

    return [
        {name: clean(value) for name, value in vars(problem).items()}
        | {
            "message": {code: clean(words) for code, words in problem.message.stored().items()},
            "cause": problem.message.template,
        }
        for problem in list(problems)[:MOST_PROBLEMS]
    ]


def problems_from(stored: Iterable[dict[str, Any]]) -> list[Problem]:
    problems = []
    for each in stored:
        message = StoredText(each["message"])
        message.template = each["cause"]  # so that repeats can still be grouped
        problems.append(Problem(message, **{k: v for k, v in each.items() if k not in ("message", "cause")}))
    return problems
