"""A table that has been read: typed rows, and what is wrong with them by cell."""

from dataclasses import dataclass, field
from typing import Any

from market.foundation.errors import Problem, Refused
from market.foundation.tables.headers import Header
from market.foundation.text import Text


@dataclass(slots=True)
class Row:
    number: int  # as a spreadsheet numbers it
    values: dict[str, Any]  # by column key; None where the cell is empty, absent or faulty
    faulty: frozenset[str] = frozenset()  # the keys whose cells already have a problem

    def __getitem__(self, key: str) -> Any:
        return self.values[key]


@dataclass
class Table:
    header: Header
    rows: list[Row] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)

    def has(self, key: str) -> bool:
        return key in self.header.places

    def problem(self, row: Row | int | None, key: str | None, message: Text) -> Problem:
        """A caller's own finding, placed at a row's cell. It is returned, not added."""
        number = row.number if isinstance(row, Row) else row
        place = self.header.places.get(key or "")
        return self.header.grid.problem(message, number, place.index if place else None, place.header if place else "")

    def check(self) -> "Table":
        if self.problems:
            raise Refused(*sorted(self.problems, key=lambda problem: problem.row or 0))
        return self
