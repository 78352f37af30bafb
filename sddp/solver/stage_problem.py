"""One realization of one stage, kept warm in HiGHS."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sddp.solver.highs import Verdict, as_vector
from sddp.solver.outcome import Miss
from sddp.solver.parametric import ParametricLp, ParametricRows
from sddp.solver.program import SoftRows, Stage, Vector
from sddp.solver.relaxation import Relaxation, selector


class UnsolvableStageError(Exception):
    """A stage has no optimum even with Lambda."""

    def __init__(self, verdict: Verdict) -> None:
        super().__init__(verdict)
        self.verdict = verdict


@dataclass(frozen=True, eq=False)
class Solution:
    """A stage's optimum.

    `value` is `costs.sum() + future`. `costs` are by type, with Lambda's price last.
    `slope` is over the shared columns, the received states, and then the target, if any.
    """

    value: float
    slope: Vector
    outgoing: Vector
    costs: Vector
    future: float
    shortfall: Vector
    seconds: float


class StageProblem:
    """Columns: the block's own, Lambda, and the future cost.

    Rows: the block's, one that receives each state, one that holds each outgoing state to
    a target, and the cuts on the future cost.
    """

    def __init__(self, stage: Stage, realization: int, prices: Vector) -> None:
        self._stage, self._realization = stage, realization
        self._block = block = stage.blocks[realization]
        self._shared_count = block.linking.shape[1]
        arriving, leaving = len(stage.incoming), len(stage.outgoing)
        coupling = arriving + leaving
        row_lower = np.concatenate([block.row_lower, np.zeros(coupling)])
        row_upper = np.concatenate([block.row_upper, np.zeros(coupling)])
        self._relaxation = Relaxation.of(_with_coupling(stage, len(block.row_lower)), row_lower, row_upper)
        lambdas = len(self._relaxation)
        self._lambda_columns = block.columns + np.arange(lambdas)
        self._future = block.columns + lambdas

        own = sparse.vstack([
            block.matrix,
            selector(stage.incoming.columns, block.columns),
            selector(stage.outgoing.columns, block.columns, -1.0),
        ])
        rows = len(row_lower)
        matrix = sparse.hstack([own, self._relaxation.matrix(rows), sparse.csr_array((rows, 1))], format="csr")
        linking = sparse.vstack([block.linking, sparse.csr_array((coupling, self._shared_count))], format="csr")
        total = block.total_cost
        self._shared_cost = total[block.columns : -1]
        self._prices = prices[self._relaxation.families]
        self._families = len(prices)
        self._problem = ParametricLp(
            np.concatenate([total[: block.columns], self._prices, [0.0]]),
            np.concatenate([block.lower, np.zeros(lambdas + 1)]),
            np.concatenate([block.upper, np.full(lambdas, np.inf), [0.0]]),
            ParametricRows(matrix, linking, row_lower, row_upper),
        )
        self.lp = self._problem.lp
        self._coupling_rows = np.arange(self._problem.rows - coupling, self._problem.rows)
        self._shared = np.full(self._shared_count, np.nan)
        self._placed = False
        self._chained = False
        self._cuts = np.empty((0, 1 + self._shared_count + leaving))
        self._cut_names = np.empty(0, dtype=np.int64)
        self._lambda_values = np.zeros(lambdas)

    def reprice(self, prices: Vector) -> None:
        """Set the price of Lambda for each family."""
        self._prices = prices[self._relaxation.families]
        self.lp.price_columns(self._lambda_columns, self._prices)

    def use_cuts(self, names, cuts: Vector) -> None:
        """Hold exactly these cuts; a name stands for the same cut in every call."""
        stale = ~np.isin(self._cut_names, names)
        if stale.any():
            self.lp.delete_rows(self._problem.rows + np.flatnonzero(stale))
        new = ~np.isin(names, self._cut_names)
        if new.any():
            columns = np.append(self._stage.outgoing.columns, self._future)
            entries = np.column_stack([-cuts[new, 1 + self._shared_count :], np.ones(new.sum())])
            matrix = sparse.csr_array(entries) @ selector(columns, self._future + 1)
            floors = self._cut_floors(cuts[new]) if self._placed else np.zeros(new.sum())
            self.lp.add_rows(matrix, floors, np.full(new.sum(), np.inf))
        self._cuts = np.vstack([self._cuts[~stale], cuts[new]])
        self._cut_names = np.concatenate([self._cut_names[~stale], names[new]])

    def _cut_floors(self, cuts: Vector) -> Vector:
        return cuts[:, 0] + cuts[:, 1 : 1 + self._shared_count] @ self._shared

    def _place(self, shared: Vector) -> None:
        if self._placed and np.array_equal(shared, self._shared):
            return
        self._shared, self._placed = shared, True
        self._problem.move(shared)
        rows = self._problem.rows + np.arange(len(self._cuts))
        self.lp.bound_rows(rows, self._cut_floors(self._cuts), np.full(len(rows), np.inf))

    def _couple(self, received: Vector, target: Vector | None) -> None:
        stage = self._stage
        arriving = received if stage.sources is None else self._shared[stage.sources]
        if target is None:
            lower = np.full(len(stage.outgoing), -np.inf)
            upper = -lower
        else:
            lower, upper = -target, np.where(stage.outgoing.thrifty, np.inf, -target)
        self.lp.bound_rows(self._coupling_rows, np.append(arriving, lower), np.append(arriving, upper))
        chained = target is None and len(self._cuts) > 0
        if chained != self._chained or (len(self._cuts) > 0 and not chained):
            self._chained = chained
            future = np.array([self._future])
            self.lp.price_columns(future, np.array([float(chained)]))
            self.lp.bound_columns(future, np.array([-np.inf]), np.array([np.inf]))

    def solve(self, shared: Vector, received: Vector, target: Vector | None = None) -> Solution:
        """Operate the stage: toward a `target` for its outgoing states, or else by its cuts."""
        self._place(shared)
        self._couple(received, target)
        before = self.lp.seconds
        verdict = self.lp.solve()
        if verdict is not Verdict.OPTIMAL:
            raise UnsolvableStageError(verdict)
        solution = self.lp.highs.getSolution()
        values, duals = as_vector(solution.col_value), as_vector(solution.row_dual)
        block, outgoing = self._block, self._stage.outgoing.columns
        self._lambda_values = values[self._lambda_columns]
        costs = block.costs @ np.concatenate([values[: block.columns], shared, [1.0]])
        costs = np.append(costs, self._prices @ self._lambda_values)
        future = float(values[self._future]) if self._chained else 0.0
        return Solution(
            value=float(costs.sum()) + future,
            slope=self._slope(duals, as_vector(solution.col_dual), targeted=target is not None),
            outgoing=np.clip(values[outgoing], block.lower[outgoing], block.upper[outgoing]),
            costs=costs,
            future=future,
            shortfall=self._relaxation.by_family(self._lambda_values, self._families),
            seconds=self.lp.seconds - before,
        )

    def _slope(self, duals: Vector, reduced_costs: Vector, *, targeted: bool) -> Vector:
        stage = self._stage
        shared = self._shared_cost + self._problem.slope(duals, reduced_costs)
        shared += duals[self._problem.rows :] @ self._cuts[:, 1 : 1 + self._shared_count]
        arriving, leaving = np.split(duals[self._coupling_rows], [len(stage.incoming)])
        if stage.sources is not None:
            np.add.at(shared, stage.sources, arriving)
        return np.concatenate([shared, arriving[: stage.received], -leaving if targeted else []])

    def misses(self, stage: int) -> list[tuple[float, Miss]]:
        """The rows that the last solve missed, each after its Lambda."""
        return self._relaxation.misses(self._lambda_values, stage, self._realization)


def _with_coupling(stage: Stage, rows: int) -> SoftRows:
    soft, arriving, leaving = stage.blocks[0].soft, stage.incoming, stage.outgoing
    return SoftRows(
        rows=np.concatenate([soft.rows, rows + np.arange(len(arriving) + len(leaving))]),
        families=np.concatenate([soft.families, arriving.families, leaving.families]),
        omega=np.concatenate([soft.omega, arriving.omega, leaving.omega]),
        labels=soft.labels + tuple((*label, 0) for label in arriving.labels + leaving.labels),
    )
