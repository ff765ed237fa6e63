"""The ways in which an operation says no. Pages, the admin, the API and commands all show these."""

from dataclasses import dataclass

from market.foundation.text import Text


@dataclass(frozen=True)
class Problem:
    """One cause, with as much of its place as is known."""

    message: Text
    file: str = ""
    sheet: str = ""
    row: int | None = None
    column: str = ""  # the header, as the file writes it
    cell: str = ""  # such as D7
    field: str = ""  # the operation's argument, which is also the form field's name

    @property
    def place(self) -> str:
        parts: list[object] = [self.file]
        if self.sheet:
            parts.append(Text("sheet {name}", name=self.sheet))
        if self.row is not None:
            parts.append(Text("row {number}", number=self.row))
        if self.column:
            parts.append(Text("column {name}", name=self.column))
        if self.cell:
            parts.append(Text("cell {name}", name=self.cell))
        return ", ".join(str(part) for part in parts if part)

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else str(self.message)


class Corrected(Problem):
    """A published result that was right by its release's rules, and that a corrected rule changes. No tampering."""


class Refused(Exception):
    """The input is wrong or the moment is: nothing was stored."""

    def __init__(self, *problems: Problem | Text, field: str = "") -> None:
        self.problems = tuple(p if isinstance(p, Problem) else Problem(p, field=field) for p in problems)
        super().__init__(*self.problems)

    def __str__(self) -> str:
        return "\n".join(str(problem) for problem in self.problems)


class NotAllowed(Exception):
    """The actor's role does not reach this (403)."""


class NotFound(Exception):
    """There is no such object, or it is another company's (404)."""
