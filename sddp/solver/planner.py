"""Drives the split problem: Lambda's price, finer lattices, and the ways it can end."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from sddp.solver import prices
from sddp.solver.certify import Appraisal
from sddp.solver.diagnosis import infeasibility
from sddp.solver.lattice import Lattice
from sddp.solver.luck import adopt, luck_of_draws
from sddp.solver.master import Point
from sddp.solver.outcome import Miss, Status
from sddp.solver.program import Program, Vector
from sddp.solver.refinement import finer
from sddp.solver.split import Split
from sddp.solver.supervisor import Stopped, Supervisor

# The opening price of Lambda lasts until trials promise less than this share of the cost.
SETTLED = 0.02
# The gap at which the plain mean has done its job of finding the region.
ROUGH = 0.005
# Steps with no progress after which the search has stalled.
PATIENCE = 40
# Each try to remove the traces learns where that would cause a shortfall.
TIDY_TRIES = 10
# A column this many times its typical size, with the cost still falling, has run away.
RUNAWAY = 1e6


class NoOptimum(Exception):
    """The program is infeasible, because of `misses`, or unbounded, in `runaways`."""

    def __init__(
        self, status: Status, misses: tuple[Miss, ...] = (), runaways: tuple[str, ...] = ()
    ) -> None:
        super().__init__(status)
        self.status, self.misses, self.runaways = status, misses, runaways


class Planner:
    """Finds the plan. `level` counts the refinements of the lattice, by the draws' `luck`."""

    def __init__(self, split: Split, supervisor: Supervisor, report: Callable[[], None]) -> None:
        self.split, self._supervisor, self._report = split, supervisor, report
        self.level = 0
        self.luck: list[Vector] = []
        self._examined: Lattice | None = None

    def converge(self, gap: float, shortfall_share: float) -> None:
        """Reach `gap` on the lattice, with Lambda costing at most a share of the total.

        A lattice that only approximates the tree is left as soon as progress is slow.
        """
        split, record, idle = self.split, math.inf, 0
        while True:
            if self._review_prices(shortfall_share, impatient=idle >= PATIENCE // 4):
                record, idle = math.inf, 0
                continue
            priced = split.prices.min(initial=prices.FULL) >= prices.FULL
            settled = priced and split.best.costs[-1] <= shortfall_share * split.scale
            roughly = not split.lattice.is_exact and idle >= 6 and split.open_gap <= 4 * gap
            if settled and (split.open_gap <= gap or roughly):
                return
            if idle > PATIENCE:
                if settled and not split.lattice.is_exact:
                    return
                raise Stopped(Status.STALLED)

            self._supervisor.begin_iteration()
            split.step(gap)
            self._report()
            known = math.isfinite(split.root.lower_bound)
            distance = split.best.value - (split.root.lower_bound if known else split.estimate)
            idle += 1
            if distance < (0.95 if split.lattice.is_exact else 0.8) * record or (
                not known and split.hope > 0.1
            ):
                record, idle = distance, 0

    def _review_prices(self, shortfall_share: float, *, impatient: bool) -> bool:
        """Raise Lambda's price if the search has come to rely on it; say whether it rose."""
        split, runaways = self.split, self._runaways()
        shortfall = split.best.costs[-1]
        if split.prices.min(initial=prices.FULL) < prices.FULL:
            due = min(split.hope, split.open_gap) < SETTLED or bool(runaways) or impatient
            if due:
                split.reprice(np.maximum(split.prices, prices.FULL))
            return due
        if runaways and shortfall < 0.01 * split.scale:
            raise NoOptimum(Status.UNBOUNDED, runaways=runaways)
        # With less left to gain than Lambda costs, the optimum must use Lambda too.
        chosen = 0.5 * shortfall > split.best.value - split.estimate
        if shortfall > shortfall_share * split.scale and (chosen or runaways):
            self.charge_more(split.best.shortfall)
            return True
        return False

    def _runaways(self) -> tuple[str, ...]:
        program, best = self.split.program, self.split.best
        if best.value > -1e-3 * RUNAWAY:
            return ()
        sizes = np.where(np.isinf(program.root.upper), np.abs(best.point.root), 0.0)
        large = np.flatnonzero(sizes > max(RUNAWAY, 1e-3 * sizes.max(initial=0)))
        return tuple(program.root_names[column] for column in large if program.root_names[column])

    def examine(self) -> None:
        """Raise `NoOptimum` if it can be proven that every plan has a shortfall."""
        split = self.split
        if self._examined is not split.lattice:
            self._supervisor.note("A shortfall persists. Looking for any plan without one.")
            if misses := infeasibility(split.lattice, split.best.point, self._supervisor):
                raise NoOptimum(Status.INFEASIBLE, misses)
            self._examined = split.lattice

    def charge_more(self, shortfall: Vector, *, patient: bool = False) -> None:
        """Raise Lambda's price where there is shortfall, unless no plan could avoid it.

        Finding that out starts every stage cold, so a `patient` caller tries the price first.
        """
        split, higher = self.split, prices.raised(self.split.prices, shortfall)
        if higher is None or (higher.max() > prices.SUSPECT and not patient):
            self.examine()
        if higher is None:
            raise Stopped(Status.STALLED)
        split.reprice(higher)

    def tidy(self, gap: float) -> None:
        """Remove the traces of capacity from the plan, if a few tries can."""
        for _ in range(TIDY_TRIES if self.split.lattice.is_exact else 2):
            if self.split.tidy(gap):
                return

    def incumbent(self) -> tuple[Point, Appraisal]:
        """The best point on an exact lattice, and what it costs."""
        return self.split.best.point, self.split.best.appraisal()

    def likely_program(self) -> Program:
        """The program, with the probabilities by which its draws count in the objective."""
        return self.split.program

    def _finer(self) -> Lattice | None:
        return finer(self.split.lattice, self.luck, self.level + 1, self.likely_program())

    def refine(self) -> bool:
        """Move to the next finer lattice, if there is one."""
        split, point = self.split, self.split.best.point
        if self.level == 0:
            futures = split.optimum(hold_root=True).futures
            self.luck = luck_of_draws(split.lattice, point.states, futures)
        lattice = self._finer()
        if lattice is None:
            return False
        kind = (
            "every path"
            if lattice.is_exact
            else f"up to {max(lattice.widths)} groups of similar paths"
        )
        self._supervisor.note(f"Now planning for {kind}, with {len(lattice):,} stage problems.")
        shared = point.root[split.program.shared]
        states = adopt(
            lattice,
            split.lattice,
            point.states,
            self.luck,
            lambda t, rows: split.pool.confine(t, shared, rows),
        )
        split.start(lattice, Point(point.root, states))
        self.level += 1
        return True
