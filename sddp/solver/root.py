"""The root in HiGHS, with cuts on the cost of all stages. It proves the lower bound."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from sddp.solver.highs import WARM_SIMPLEX, Lp, Verdict, as_vector
from sddp.solver.outcome import Miss, SolverError
from sddp.solver.program import Program, Vector
from sddp.solver.relaxation import Relaxation, selector

# How many times the size of a good plan a column may grow before the bound asks why.
REACH = 100.0
MAX_CUTS = 60


def box_around(program: Program, centre: Vector) -> tuple[Vector, Vector]:
    """The root's bounds, with those far from `centre` drawn in."""
    reach = REACH * (np.abs(centre) + 1)
    return np.maximum(program.root.lower, centre - reach), np.minimum(
        program.root.upper, centre + reach
    )


class RootProblem:
    """`cuts` are rows `[offset, shared columns]`. `lower_bound` never falls."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._cost = program.root.total_cost
        self.cuts = np.empty((0, 1 + len(program.shared)))
        self.lower_bound = -math.inf

    def _lp(self, cost: Vector, lower: Vector, upper: Vector) -> Lp:
        root = self._program.root
        lp = Lp(cost, lower, upper, WARM_SIMPLEX)
        lp.add_rows(root.matrix, root.row_lower, root.row_upper)
        return lp

    def least_plan(self) -> Vector | None:
        """A point that keeps the root's own rules with little built, if there is one."""
        root = self._program.root
        sizes = np.zeros(root.columns + 1)
        sizes[:-1] = np.where(np.isfinite(root.lower), np.abs(self._cost[:-1]) + 1, 0.0)
        lp = self._lp(sizes, np.append(root.lower, 0), np.append(root.upper, 0))
        if lp.solve() is not Verdict.OPTIMAL:
            return None
        return as_vector(lp.highs.getSolution().col_value)[:-1]

    def conflicts(self) -> list[tuple[float, Miss]]:
        """The rows that must be missed for the root to have a solution."""
        root = self._program.root
        relaxation = Relaxation.of(root.soft, root.row_lower, root.row_upper)
        count = len(relaxation)
        lp = Lp(
            np.append(np.zeros(root.columns), np.ones(count)),
            np.append(root.lower, np.zeros(count)),
            np.append(root.upper, np.full(count, np.inf)),
            WARM_SIMPLEX,
        )
        matrix = sparse.hstack([root.matrix, relaxation.matrix(len(root.row_lower))], format="csr")
        lp.add_rows(matrix, root.row_lower, root.row_upper)
        if lp.solve() is not Verdict.OPTIMAL:
            return []
        return relaxation.misses(
            as_vector(lp.highs.getSolution().col_value)[root.columns :], None, 0
        )

    def add_cut(self, cut: Vector, centre: Vector) -> Vector | None:
        """Add a cut, raise the bound if the cuts prove more, and return their optimum.

        A box around `centre` keeps the LP bounded. Its optimum counts as a bound only
        if the box has no dual value, so that it is also the optimum without the box.
        """
        program, root = self._program, self._program.root
        self.cuts = np.vstack([self.cuts, cut])
        lower, upper = box_around(program, centre)
        lp = self._lp(
            np.append(self._cost[:-1], 1.0), np.append(lower, -np.inf), np.append(upper, np.inf)
        )
        rows = np.zeros((len(self.cuts), len(program.shared) + 1))
        rows[:, :-1], rows[:, -1] = -self.cuts[:, 1:], 1.0
        spread = selector(np.append(program.shared, root.columns), root.columns + 1)
        lp.add_rows(sparse.csr_array(rows) @ spread, self.cuts[:, 0], np.full(len(rows), np.inf))
        try:
            solved = lp.solve() is Verdict.OPTIMAL
        except SolverError:
            solved = False
        if not solved:
            self.cuts = self.cuts[-1:]
            return None
        solution, value = lp.highs.getSolution(), lp.objective + self._cost[-1]
        reduced = as_vector(solution.col_dual)[:-1]
        on_box = np.where(reduced > 0, lower > root.lower, upper < root.upper)
        if np.abs(reduced[on_box]).max(initial=0) <= 1e-7 + 1e-9 * abs(value):
            self.lower_bound = max(self.lower_bound, value)
        if len(self.cuts) > MAX_CUTS:
            idle = np.flatnonzero(as_vector(solution.row_dual)[-len(rows) :] == 0)
            self.cuts = np.delete(self.cuts, idle[: len(self.cuts) - MAX_CUTS], axis=0)
        return as_vector(solution.col_value)[:-1]
