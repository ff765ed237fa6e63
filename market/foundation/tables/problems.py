"""Many problems, told briefly."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from market.foundation.errors import Problem
from market.foundation.text import Text


def grouped(problems: Iterable[Problem], keep: int = 3) -> list[Problem]:
    """The first few of each cause in each column, and one more that gives the rows of the rest."""
    groups = defaultdict(list)
    for problem in problems:
        groups[problem.file, problem.sheet, problem.column, problem.field, problem.message.template].append(problem)
    told = []
    for group in groups.values():
        rest = group[keep:]
        if len(rest) < 2 or any(problem.row is None for problem in rest):
            told.extend(group)
            continue
        rows = _ranges(sorted({problem.row for problem in rest if problem.row is not None}))
        summary = Text("The same fault {count} more times, in rows {rows}.", count=len(rest), rows=rows)
        told.extend([*group[:keep], replace(rest[0], message=summary, row=None, cell="")])
    return told


def _ranges(rows: list[int], most: int = 12) -> str:
    runs: list[list[int]] = []
    for row in rows:
        if runs and runs[-1][1] == row - 1:
            runs[-1][1] = row
        else:
            runs.append([row, row])
    written = [str(first) if first == last else f"{first}-{last}" for first, last in runs[:most]]
    return ", ".join(written) + ("…" if len(runs) > most else "")
