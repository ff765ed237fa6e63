"""What a reader is told about a file, and what it has to say about it."""

from dataclasses import dataclass, field
from typing import Any

from market.foundation.errors import Problem, Refused
from market.foundation.tables.sources import Source
from market.foundation.text import Text
from settlement.metering.formats.mapping import Mapping
from settlement.metering.series import Kind, Series

MOST_PROBLEMS = 2000  # past this a large file is not read further


@dataclass
class Notes:
    source: Source
    kind: Kind | None = None  # what the sender says that it holds, for a file that does not say
    format: str = ""
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    _counts: dict[str, tuple[Problem, int]] = field(default_factory=dict)
    blanks: list[Series] = field(default_factory=list)  # where a table says that a tertiary price does not exist
    mapping: Mapping | None = None  # what the sender says of its columns
    remembered: dict[str, Mapping] = field(default_factory=dict)  # the sender's earlier ones, by signature
    read_as: str = ""  # the unit that the sender says a table's values are really in
    unit_read: str = ""  # the unit in which a table's values were taken to be
    mapped: dict[str, dict[str, Any]] = field(default_factory=dict)  # by signature: the mapping used, and the header

    def warn(self, message: Text, row: int | None = None) -> None:
        warning = Problem(message, file=self.source.name, row=row)
        if warning not in self.warnings:
            self.warnings.append(warning)

    def count(self, first: Problem, times: int = 1) -> None:
        """A warning that many rows may earn: it is given once, at the first, with its `{count}` filled in."""
        kept, before = self._counts.get(first.message.template, (first, 0))
        if not before:
            self.warnings.append(first)
        kept.message.values["count"] = before + times
        self._counts[first.message.template] = (kept, before + times)

    def fault(self, *problems: Problem) -> None:
        self.problems.extend(problems)
        if len(self.problems) >= MOST_PROBLEMS:
            stopped = Text("Reading stopped after {count} faults.", count=MOST_PROBLEMS)
            raise Refused(*self.problems[:MOST_PROBLEMS], Problem(stopped, file=self.source.name))

    def check(self) -> None:
        if self.problems:
            raise Refused(*sorted(self.problems, key=lambda problem: (problem.sheet, problem.row or 0)))


def gaps() -> Text:
    return Text("Cells with no value were left as gaps, not as zeros: {count}, of which this is the first.", count=0)


def states() -> Text:
    return Text("States in words were left as gaps, not as zeros: {count}, of which this is the first.", count=0)


def invalid() -> Text:
    return Text("Values marked invalid do not count: {count}, of which this is the first.", count=0)


def estimates() -> Text:
    return Text("Some readings are estimates: {count}, of which this is the first.", count=0)
