"""One period of dual dynamic programming: its whole tree as an LP, with a cost-to-go."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sddp.solver.highs import WARM_SIMPLEX, Verdict, as_vector
from sddp.solver.outcome import Status
from sddp.solver.periods import Part
from sddp.solver.planner import NoOptimum
from sddp.solver.program import Indices, Vector
from sddp.solver.relaxation import NEGLIGIBLE, selector
from sddp.solver.tree import build_tree


@dataclass(frozen=True, eq=False)
class Decision:
    """A period's optimum. `value` includes the cost-to-go and the `penalty` that was paid.

    `slope` is that of `value` in the inherited columns. A `boxed` decision is the best within
    a box, so its value bounds nothing.
    """

    root: Vector
    costs: Vector
    penalty: float
    value: float
    future: float
    slope: Vector
    boxed: bool


class PeriodProblem:
    """The inherited columns may differ from what was handed on, at a price for each unit.

    That is a relaxation, so cuts stay valid, and no earlier decision leaves a period without
    a solution. `cuts` are rows `[offset, columns that are handed on]`.
    """

    def __init__(self, part: Part, handed: Indices | None, stop: Callable[[], bool]) -> None:
        """`handed` are the positions in `part.columns` that the next period inherits."""
        self.part, self._tree = part, build_tree(part.program)
        self.handed = np.empty(0, dtype=np.int64) if handed is None else handed
        self.cuts = np.empty((0, 1 + len(self.handed)))
        self.lp = lp = self._tree.as_lp(WARM_SIMPLEX)
        lp.stop_when(stop)
        count, (rows, width) = part.inherited, self._tree.matrix.shape
        self._apart = width + 1 + np.arange(2 * count)
        self._future = width + 1 + 2 * count
        self._floor = 0.0 if handed is None else -math.inf
        lp.add_columns(np.zeros(2 * count), np.zeros(2 * count), np.full(2 * count, np.inf))
        lp.add_columns(np.ones(1), np.array([self._floor]), np.array([np.inf]))
        above, below = (selector(side, self._future + 1) for side in np.split(self._apart, 2))
        receiving = selector(np.arange(count), self._future + 1) - above + below
        lp.add_rows(receiving, np.zeros(count), np.zeros(count))
        self._receiving = rows + np.arange(count)

    def raise_floor(self, floor: float) -> None:
        """Say what the later periods cost at least."""
        self._floor = floor
        self.lp.bound_columns(np.array([self._future]), np.array([floor]), np.array([np.inf]))

    def add_cuts(self, cuts: Vector) -> None:
        """Bound the cost-to-go from below."""
        self.cuts = np.vstack([self.cuts, cuts])
        entries = sparse.csr_array(np.column_stack([-cuts[:, 1:], np.ones(len(cuts))]))
        spread = selector(np.append(self.handed, self._future), self._future + 1)
        self.lp.add_rows(entries @ spread, cuts[:, 0], np.full(len(cuts), np.inf))

    def least_cost(self) -> float:
        """What this and the later periods cost if anything can be inherited for free."""
        bounded = self._run(np.zeros(self.part.inherited), 0.0)
        return self.lp.objective if bounded else -math.inf

    def solve(self, inherited: Vector, price: float, reach: float) -> Decision:
        """With too few cuts there may be no optimum; the root is then kept within `reach`."""
        if self._run(inherited, price):
            return self._decision(price, boxed=False)
        root, columns = self.part.program.root, np.arange(len(self.part.columns))
        centre, floor = np.clip(0.0, root.lower, root.upper), self._floor
        reach += np.abs(inherited).sum()
        lower, upper = (
            np.maximum(root.lower, centre - reach),
            np.minimum(root.upper, centre + reach),
        )
        self.lp.bound_columns(columns, lower, upper)
        if not len(self.cuts):
            self.raise_floor(0.0)
        try:
            verdict = self.lp.solve()
            decision = self._decision(price, boxed=True) if verdict is Verdict.OPTIMAL else None
        finally:
            self.lp.bound_columns(columns, root.lower, root.upper)
            self.raise_floor(floor)
        if verdict is Verdict.UNBOUNDED:
            raise NoOptimum(Status.UNBOUNDED)
        return decision or self.solve(inherited, price, 100 * reach)

    def _run(self, inherited: Vector, price: float) -> bool:
        """Solve, and say whether there is an optimum."""
        self.lp.price_columns(self._apart, np.full(len(self._apart), price))
        self.lp.bound_rows(self._receiving, inherited, inherited)
        verdict = self.lp.solve()
        if verdict is Verdict.INFEASIBLE:
            raise NoOptimum(Status.INFEASIBLE)
        return verdict is Verdict.OPTIMAL

    def _decision(self, price: float, *, boxed: bool) -> Decision:
        solution, root = self.lp.highs.getSolution(), self.part.program.root
        values = as_vector(solution.col_value)
        apart = values[self._apart]
        return Decision(
            root=np.clip(values[: root.columns], root.lower, root.upper),
            costs=self._tree.costs @ values[: self._tree.costs.shape[1]],
            penalty=price * float(apart[apart > NEGLIGIBLE].sum()),
            value=self.lp.objective,
            future=float(values[self._future]),
            slope=as_vector(solution.row_dual)[self._receiving],
            boxed=boxed,
        )
