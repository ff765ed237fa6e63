"""A mixed-integer programme, solved by HiGHS to proven optimality or not at all."""

import time
from collections.abc import Mapping

import highspy
import numpy as np

Terms = Mapping[int, float]  # column -> coefficient
UNBOUNDED = highspy.kHighsInf

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "random_seed": 0,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-6,  # a kW at a cent is 1e-5
    "mip_feasibility_tolerance": 1e-7,
}


class NoResult(Exception):
    """The solver proved no optimum in the time allowed."""


class Programme:
    def __init__(self, deadline: float) -> None:
        """`deadline` is on `time.monotonic`."""
        self._deadline = deadline
        self._uppers: list[float] = []
        self._switches: list[int] = []
        self._rows: list[tuple[Terms, float, float]] = []

    def amount(self, upper: float) -> int:
        """A new column, from 0 to `upper`."""
        self._uppers.append(upper)
        return len(self._uppers) - 1

    def switch(self) -> int:
        """A new column, 0 or 1."""
        self._switches.append(self.amount(1))
        return self._switches[-1]

    def require(self, terms: Terms, least: float = -UNBOUNDED, most: float = UNBOUNDED) -> None:
        self._rows.append((terms, least, most))

    def minimise(self, costs: Terms) -> list[float]:
        """Every column's value.

        A switch may come back a hair off 0 or 1, and let through that share of a large bid. So the
        switches are then fixed, and the amounts found again as a vertex of the linear programme.
        """
        highs = self._load(costs)
        if self._switches:
            columns = np.array(self._switches, dtype=np.int32)
            highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), dtype=np.uint8))
            settings = np.round(np.array(self._run(highs))[columns])
            highs = self._load(costs)
            highs.changeColsBounds(len(columns), columns, settings, settings)
        return self._run(highs)

    def _load(self, costs: Terms) -> highspy.Highs:
        highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            highs.setOptionValue(name, value)
        count = len(self._uppers)
        highs.addVars(count, np.zeros(count), np.array(self._uppers, dtype=float))
        highs.changeColsCost(len(costs), *_arrays(costs))
        for terms, least, most in self._rows:
            highs.addRow(least, most, len(terms), *_arrays(terms))
        return highs

    def _run(self, highs: highspy.Highs) -> list[float]:
        for presolve in ("on", "off"):  # presolve can misjudge a programme that is only just feasible
            left = self._deadline - time.monotonic()
            if left <= 0:
                break
            highs.clearSolver()
            highs.setOptionValue("presolve", presolve)
            highs.setOptionValue("time_limit", left)
            highs.run()
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                return list(highs.getSolution().col_value)
        raise NoResult


def _arrays(terms: Terms) -> tuple[np.ndarray, np.ndarray]:
    return np.array(list(terms), dtype=np.int32), np.array(list(terms.values()), dtype=float)
