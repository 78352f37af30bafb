"""Plans against a risk measure, by tilting the lattice toward its dear outcomes.

Risk is the highest mean over a set of tilts, so the bound under any one of them is valid.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sddp.solver.certify import Appraisal
from sddp.solver.lattice import Lattice
from sddp.solver.luck import carry_over
from sddp.solver.master import Point
from sddp.solver.outcome import Status
from sddp.solver.planner import PATIENCE, Planner
from sddp.solver.program import Program, Vector
from sddp.solver.risk_game import play, tree_risk
from sddp.solver.split import Candidate, Split
from sddp.solver.supervisor import Stopped, Supervisor

# At most this share of the weight stays with the true chances, so that no node is ignored.
NEUTRAL_SHARE = 0.03
# The weights go this far from the best so far toward the opponent's answer.
DAMPING = 0.6
MAX_POINTS = 150
RETILTS = 6


class Hedger(Planner):
    """A `Planner` for a risk measure other than the expectation."""

    def __init__(self, split: Split, supervisor: Supervisor, report: Callable[[], None]) -> None:
        super().__init__(split, supervisor, report)
        self._risk = supervisor.settings.risk
        self._safest: tuple[Candidate, Vector] | None = None

    def incumbent(self) -> tuple[Point, Appraisal]:
        """See `Planner.incumbent`. The costs are the expected ones."""
        split = self.split
        if self._safest is None or self._safest[1] is not split.prices:
            self._safest = split.best, split.prices
        return self._safest[0].point, self._appraise(self._safest[0])

    def _keep_if_safer(self) -> Appraisal:
        if self._risk_of(self.split.best) < self.incumbent()[1].objective:
            self._safest = self.split.best, self.split.prices
        return self.incumbent()[1]

    def _risk_of(self, tried: Candidate) -> float:
        costs = tried.node_costs.sum(axis=1)
        return float(tried.root_costs.sum()) + tree_risk(self.split.lattice, costs, self._risk)

    def _appraise(self, tried: Candidate) -> Appraisal:
        lattice = self.split.lattice
        expected = replace(tried, weights=lattice.spread(lattice.chances)).appraisal()
        risk = self._risk_of(tried)
        return replace(expected, objective=risk, upper_bound=risk)

    def converge(self, gap: float, shortfall_share: float) -> None:
        """See `Planner.converge`."""
        if self.split.lattice.is_exact:
            self._converge_on_tree(gap, shortfall_share)
            return
        for _ in range(RETILTS):
            super().converge(gap, shortfall_share)
            if not self._retilt(gap):
                return
        super().converge(gap, shortfall_share)

    def _converge_on_tree(self, gap: float, shortfall_share: float) -> None:
        """Each round raises the bound, or finds a point that answers the round's weights."""
        split, tree = self.split, self.split.lattice
        chances, centre, points = tree.spread(tree.chances), tree.weights, [split.best]
        distance, record, idle = 0.1, math.inf, 0
        while idle <= PATIENCE:
            prices, bound = split.prices, split.root.lower_bound
            super().converge(max(0.3 * distance, 0.2 * gap), max(shortfall_share, 0.1 * distance))
            # Weights that teach nothing new are left behind too, or the rounds would repeat.
            if split.root.lower_bound > bound or idle > 1:
                centre = split.lattice.weights
            points = [*(points if prices is split.prices else []), split.best, *split.tried]
            found = self._keep_if_safer()
            neutral = _neutral_share(gap, (found.objective - found.costs.sum()) / split.scale)
            points, mixed, answer = self._mix(points, neutral * chances)
            split.start(tree.weighted(centre + DAMPING * (answer - centre)), mixed)

            found = self._keep_if_safer()
            self._supervisor.begin_iteration()
            self._report()
            distance = min((found.objective - split.root.lower_bound) / split.scale, 0.1)
            # Some room is left for tidying.
            if found.objective - split.root.lower_bound <= 0.8 * gap * abs(found.objective) + 1e-12:
                if found.costs[-1] <= shortfall_share * split.scale:
                    return
                self.charge_more(found.shortfall)
                points, record = [], math.inf
            record, idle = (distance, 0) if distance < 0.95 * record else (record, idle + 1)
        raise Stopped(Status.STALLED)

    def _mix(self, points: list[Candidate], floor: Vector) -> tuple[list[Candidate], Point, Vector]:
        """The points worth keeping, their safest mixture, and the weights that answer it."""
        by_node = np.array([point.node_costs.sum(axis=1) for point in points])
        sure = np.array([point.root_costs.sum() for point in points]) + by_node @ floor
        rest = 1 - floor[self.split.lattice.nodes[0]].sum()
        with self._supervisor.timing("master"):
            shares, weights = play(self.split.lattice, self._risk, sure, rest * by_node)
        mixed = Point(
            shares @ np.array([one.point.root for one in points]),
            np.tensordot(shares, np.array([one.point.states for one in points]), axes=1),
        )
        old = len(points) - MAX_POINTS
        kept = [point for i, point in enumerate(points) if i >= old or shares[i] > 0]
        return kept, mixed, floor + rest * weights

    def tidy(self, gap: float) -> None:
        """See `Planner.tidy`."""
        split = self.split
        if not split.lattice.is_exact:
            super().tidy(gap)
            return
        point, before = self.incumbent()
        split.start(split.lattice, point)
        untidy = split.best
        split.tighten_bound()
        super().tidy(gap)
        after = self._appraise(split.best)
        within = after.objective - split.root.lower_bound <= gap * abs(after.objective)
        better = within and after.costs[-1] <= before.costs[-1]
        self._safest = split.best if better else untidy, split.prices

    def _retilt(self, gap: float) -> bool:
        """Tilt merged groups toward what is dear under the plan; say if that mattered."""
        split, lattice, values = self.split, self.split.lattice, self._node_values()
        worst = np.concatenate(
            [lattice.worst_tilt(t, values[own], self._risk) for t, own in enumerate(lattice.nodes)]
        )
        stakes = values * lattice.weights / lattice.tilt / split.scale
        neutral = _neutral_share(gap, premium=float(stakes @ (worst - lattice.chances)))
        change = worst + neutral * (lattice.chances - worst) - lattice.tilt
        if stakes @ change <= 0.2 * gap:
            return False
        tilt = lattice.tilt + (1.0 if lattice.tilt is lattice.chances else DAMPING) * change
        split.start(Lattice(split.program, lattice.transitions, tilt), split.best.point)
        return True

    def _node_values(self) -> Vector:
        """Each node's cost, with what the master's cuts say of its future."""
        split, lattice, point = self.split, self.split.lattice, self.split.best.point
        shared = np.append(1.0, point.root[split.program.shared])
        values: Vector = split.best.node_costs.sum(axis=1)
        for t, future in enumerate(split.optimum(hold_root=True).futures[1:]):
            nodes, later = lattice.nodes[t], lattice.transitions[t] @ future
            values[nodes] += later[:, : len(shared)] @ shared
            values[nodes] += (later[:, len(shared) :] * point.states[nodes]).sum(axis=1)
        return values

    def _finer(self) -> Lattice | None:
        old, grouped = self.split.lattice, super()._finer()
        if grouped is None:
            return None
        self._safest = None
        tilt = carry_over(grouped, old, self.luck, old.tilt)
        tilted = Lattice(old.program, grouped.transitions, tilt)
        if not tilted.is_exact:
            return tilted
        chances = grouped.spread(grouped.chances)
        return tilted.weighted(tilted.weights + NEUTRAL_SHARE * (chances - tilted.weights))

    def likely_program(self) -> Program:
        """See `Planner.likely_program`."""
        lattice, stages = self.split.lattice, []
        for t, stage in enumerate(lattice.program.stages):
            weights = lattice.table(t, lattice.weights[lattice.nodes[t]])
            stage = replace(stage, probabilities=weights.sum(axis=0) / weights.sum())
            if stage.transition is not None:
                flows = 1e-300 * stage.transition
                np.add.at(flows, lattice.pasts[t], weights)
                stage = replace(stage, transition=flows / flows.sum(axis=1, keepdims=True))
            stages.append(stage)
        return replace(lattice.program, stages=tuple(stages))


def _neutral_share(gap: float, premium: float) -> float:
    """A share that costs the bound a tenth of the gap at most. `premium` is risk over mean."""
    return min(NEUTRAL_SHARE, 0.1 * gap / max(premium, 1e-12))
