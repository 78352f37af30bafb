"""The master of the split problem: the root, every node's states, and cuts on its cost."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sddp.solver.cut_pool import CutPool
from sddp.solver.interior import Iterate, Tolerances, minimise
from sddp.solver.lattice import Lattice
from sddp.solver.newton import NewtonSystem, NodeRows, RootRows, Structure
from sddp.solver.program import Vector
from sddp.solver.root import box_around

# A step is measured against a column's size plus a floor, so that zeros can grow.
SIZE_FLOOR = 0.3
CHEAP_FLOOR = 1.0
STATE_FLOOR = 50.0
# States move freely beside capacities, unless nothing else limits them.
STATE_PULL = 1e-4

# The most that the states' prices may fail to balance for the duals to prove anything.
DUAL_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class Point:
    """The root's columns, and the states that each node leaves."""

    root: Vector
    states: Vector

    def toward(self, other: Point, share: float) -> Point:
        """The point that is `share` of the way to another."""
        return Point(
            self.root + share * (other.root - self.root),
            self.states + share * (other.states - self.states),
        )


@dataclass(frozen=True, eq=False)
class Optimum:
    """A solved master. `futures[t]` holds a cut per group on the cost from stage `t` on.

    These are rows `[offset, shared columns, received states]`, valid for any plan; there
    are none if the duals were not accurate.
    """

    point: Point
    value: float
    futures: list[Vector]


class Master:
    """Solves three problems over the cuts: for the next trial, the bound, and the policy."""

    def __init__(self, lattice: Lattice, pool: CutPool, poll: Callable[[], None]) -> None:
        self.lattice, self._pool, self._poll = lattice, pool, poll
        self._program = lattice.program
        self._structure = Structure(lattice, pool.states)
        self._root_cost = self._program.root.total_cost
        states = np.zeros(len(lattice) * pool.states)
        self._cost = np.concatenate([self._root_cost[:-1], states, lattice.weights])
        limits = np.vstack(list(pool.limits.values()))
        self._holds_states = np.count_nonzero(limits[:, 1 : 1 + pool.shared], axis=0) > 0
        for stage in self._program.stages:
            if stage.sources is not None:
                self._holds_states[stage.sources] = True
        # Few nodes must describe the cost in all directions by themselves.
        self._cuts_per_node = int(np.clip(20_000 // len(lattice), 110, 400))

    def variables(self, point: Point) -> Vector:
        """Each node's variables, as the pool's cuts have them."""
        structure = self._structure
        return structure.chains.widened(structure.variables(point.root, point.states))

    def root_cost(self, point: Point) -> float:
        """What the root itself costs."""
        return float(self._root_cost @ np.append(point.root, 1.0))

    def predict(self, point: Point) -> float:
        """What all the cuts say that a point costs at least."""
        nodes = self._pool.values(self.lattice, self.variables(point))
        return self.root_cost(point) + float(self.lattice.weights @ nodes)

    def _size_floors(self, scale: float) -> Vector:
        """A state adds up many steps, so a cheap column that limits one may grow quickly."""
        costs = np.abs(self._root_cost[self._program.shared])
        affordable = 0.01 * scale / np.maximum(costs, 1e-12)
        return np.clip(
            affordable, SIZE_FLOOR, np.where(self._holds_states, STATE_FLOOR, CHEAP_FLOOR)
        )

    def _rows(self, near: Sequence[Point]) -> NodeRows:
        states = 0.1 * np.abs(near[0].states).max(axis=0) + 1
        scales = np.concatenate(
            [np.abs(near[0].root[self._program.shared]) + SIZE_FLOOR, states, states]
        )
        points = [self.variables(point) for point in near]
        seen = self._structure.chains.seen
        return self._pool.select(self.lattice, points, scales, self._cuts_per_node, seen)

    def _solve(
        self,
        rows: NodeRows,
        root: RootRows,
        cost: Vector,
        pull: Vector,
        centre: Point,
        tolerances: Tolerances,
    ) -> tuple[Iterate, Point, float]:
        start = np.concatenate([centre.root, centre.states.ravel(), np.zeros(len(self.lattice))])
        system = NewtonSystem(self._structure, rows, root, pull)
        iterate = minimise(system, cost, start, tolerances, self._poll)
        columns, states, _ = self._structure.split(iterate.unknowns)
        point = Point(np.clip(columns, self._program.root.lower, self._program.root.upper), states)
        variables = self._structure.variables(point.root, point.states)
        heights = rows.offsets + np.einsum("ijk,ik->ij", rows.slopes, variables)
        value = self.root_cost(point) + self.lattice.weights @ heights[:, : rows.cuts].max(axis=1)
        return iterate, point, float(value)

    def trial(
        self,
        near: Sequence[Point],
        scale: float,
        hope: float,
        stiffness: float,
        pinned: Vector | None = None,
    ) -> tuple[Point, float] | None:
        """A promising point near `near[0]`, and its cost by the cuts that were used.

        `hope` is the saving that is left to find. The interior-point method stops that
        far from the optimum, which keeps the point away from the steep cuts. Root columns
        keep any `pinned` value that is not NaN.
        """
        centre, root, shared = near[0], self._program.root, self._program.shared
        sizes = np.abs(centre.root[shared]) + self._size_floors(scale)
        pull = np.zeros(self._structure.size)
        on_root, on_states, _ = self._structure.split(pull)
        on_root[:], on_root[shared] = 1e-9 / (np.abs(centre.root) + 1) ** 2, 1 / sizes**2
        shares = self.lattice.weights / self.lattice.weights.sum()
        firmness = np.where(self._pool.confined, STATE_PULL, 1.0)
        on_states[:] = np.outer(shares, firmness / (np.abs(centre.states).max(axis=0) + 1) ** 2)
        lower, upper = box_around(self._program, centre.root)
        if pinned is not None:
            lower, upper = (np.where(np.isnan(pinned), side, pinned) for side in (lower, upper))

        tolerances = Tolerances(start=max(hope, 0.2 * scale), gap=hope, dual=1e-2)
        rules = RootRows.of(root, lower, upper)
        iterate, point, value = self._solve(
            self._rows(near), rules, self._cost, pull * stiffness * hope, centre, tolerances
        )
        return (point, value) if iterate.infeasibility <= 1e-7 else None

    def optimum(
        self, near: Sequence[Point], scale: float, accuracy: float, *, hold_root: bool = False
    ) -> Optimum:
        """Solve the master to a relative `accuracy`, with the root free or held at `near[0]`."""
        centre, root, rows = near[0], self._program.root, self._rows(near)
        if hold_root:
            unruled = dataclasses.replace(
                root, matrix=root.matrix[:0], row_lower=np.empty(0), row_upper=np.empty(0)
            )
            rules = RootRows.of(unruled, centre.root, centre.root)
        else:
            rules = RootRows.of(root, *box_around(self._program, centre.root))
        pull = np.zeros(self._structure.size)
        pull[: -len(self.lattice)] = 1e-11 / (np.abs(np.append(centre.root, centre.states)) + 1)
        tolerances = Tolerances(start=scale, gap=accuracy * scale, dual=1e-7)
        # With costs a hair lower, rounding cannot make a column seem to pay without limit.
        cost = self._cost.copy()
        cost[: root.columns] -= 1e-7 * np.abs(cost[: root.columns]) * np.isinf(root.upper)
        iterate, point, value = self._solve(rows, rules, cost, pull, centre, tolerances)
        return Optimum(point, value, self._futures(rows, iterate.multipliers, centre))

    def _futures(self, rows: NodeRows, multipliers: Vector, centre: Point) -> list[Vector]:
        """Add up the cuts with their duals, from the last stage back.

        Any such sum is a valid cut once the states' terms cancel, as they do at an optimum.
        """
        lattice, split = self.lattice, self._pool.shared + self._pool.states
        shares = multipliers / multipliers[:, : rows.cuts].sum(axis=1, keepdims=True)
        offsets = (shares * rows.offsets).sum(axis=1)
        slopes = self._structure.chains.widened(np.matmul(shares[:, None], rows.slopes)[:, 0])
        radius = 0.1 * np.abs(centre.states).max(axis=0) + 1
        futures = [np.zeros((1, 1 + split))]
        for t in reversed(range(len(lattice.nodes))):
            nodes, later = lattice.nodes[t], lattice.transitions[t] @ futures[-1]
            left = slopes[nodes, split:] + later[:, 1 + self._pool.shared :]
            if not (lattice.weights[nodes] @ np.abs(left) <= DUAL_TOLERANCE).all():
                return []
            # What rounding leaves of those terms is charged against the cut.
            rounding = (left * centre.states[nodes]).sum(axis=1) - np.abs(left) @ radius
            cuts = np.column_stack([offsets[nodes] + rounding, slopes[nodes, :split]])
            cuts[:, : 1 + self._pool.shared] += later[:, : 1 + self._pool.shared]
            futures.append(lattice.expected(t, cuts))
        return futures[:0:-1]
