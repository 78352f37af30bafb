"""The rows under a stage problem's future cost: the cuts, and after them an estimate."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sddp.solver.highs import Lp
from sddp.solver.jobs import Cuts, Estimate
from sddp.solver.program import Indices, Vector
from sddp.solver.relaxation import selector


class FutureCost:
    """Owns the LP's rows from `first_row` on, and its columns from the future cost's on."""

    def __init__(self, lp: Lp, first_row: int, column: int, states: Indices, shared: int) -> None:
        self._lp, self._first_row, self._column, self._states = lp, first_row, column, states
        self._on_shared = slice(1, 1 + shared)
        self._none = Cuts(np.empty(0, dtype=np.int64), np.empty((0, 1 + shared + len(states))))
        self._cuts = self._none
        self._estimate: Estimate | None = None
        self._estimate_rows = self._part_columns = 0

    def use(
        self, cuts: Cuts | None, estimate: Estimate | None, shared: Vector, moved: bool
    ) -> None:
        """Hold exactly these rows, for shared columns that may have `moved`."""
        cuts, held = cuts or self._none, self._estimate
        stale, new = ~np.isin(self._cuts.names, cuts.names), ~np.isin(cuts.names, self._cuts.names)
        changed = bool(stale.any() or new.any())
        same = estimate is held or bool(estimate and held and estimate.same_as(held))
        if changed or not same:
            last = len(stale) + np.arange(self._estimate_rows)
            self._lp.delete_rows(self._first_row + np.append(np.flatnonzero(stale), last))
            self._add_cuts(Cuts(cuts.names[new], cuts.rows[new]), ~stale)
            self._add_estimate(estimate)
            reach = np.array([np.inf if len(cuts.names) or estimate else 0.0])
            self._lp.bound_columns(np.array([self._column]), -reach, reach)
        if changed or moved:
            rows = self._cuts.rows
            floors = rows[:, 0] + rows[:, self._on_shared] @ shared
            self._lp.bound_rows(self._cut_rows(), floors, np.full(len(rows), np.inf))

    def slope(self, duals: Vector) -> Vector:
        """The cuts' part of the slope over the shared columns."""
        return np.asarray(duals[self._cut_rows()] @ self._cuts.rows[:, self._on_shared])

    def _cut_rows(self) -> Indices:
        return self._first_row + np.arange(len(self._cuts.names))

    def _add_rows(self, on_states: Vector, on_futures: Vector, floors: Vector) -> None:
        columns = np.append(self._states, self._column + np.arange(on_futures.shape[1]))
        entries = sparse.csr_array(np.hstack([-on_states, on_futures]))
        matrix = entries @ selector(columns, columns[-1] + 1)
        self._lp.add_rows(matrix, floors, np.full(len(floors), np.inf))

    def _add_cuts(self, new: Cuts, kept: NDArray[np.bool_]) -> None:
        count, held = len(new.names), self._cuts
        self._add_rows(new.rows[:, self._on_shared.stop :], np.ones((count, 1)), np.zeros(count))
        self._cuts = Cuts(
            np.append(held.names[kept], new.names), np.vstack([held.rows[kept], new.rows])
        )

    def _add_estimate(self, estimate: Estimate | None) -> None:
        """Each part has a column above its rows, and the future cost is above their sum."""
        self._estimate, self._estimate_rows = estimate, 0
        if estimate is None:
            return
        parts = len(estimate.parts)
        if (lacking := parts - self._part_columns) > 0:
            free = np.full(lacking, np.inf)
            self._lp.add_columns(np.zeros(lacking), -free, free)
            self._part_columns = parts
        tables = (estimate.tangents, *estimate.parts)
        rows = np.vstack(tables)
        owners = np.repeat(np.eye(1 + parts), list(map(len, tables)), axis=0)
        if parts:
            rows = np.vstack([rows, np.zeros(rows.shape[1])])
            owners = np.vstack([owners, np.append(1.0, -np.ones(parts))])
        self._add_rows(rows[:, 1:], owners, rows[:, 0].copy())
        self._estimate_rows = len(rows)
