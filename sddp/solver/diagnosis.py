"""Prove that a program is infeasible, by minimising Lambda alone."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace

import numpy as np
from scipy import sparse

from sddp.solver.executors import Threads
from sddp.solver.lattice import Lattice
from sddp.solver.luck import plain_mean
from sddp.solver.master import Point
from sddp.solver.outcome import Miss
from sddp.solver.paths import nearest_possible, steady_path
from sddp.solver.program import Block, Indices, Program, Vector
from sddp.solver.root import RootProblem
from sddp.solver.split import Split
from sddp.solver.supervisor import Supervisor

# An expected Lambda above this is no rounding error.
PROOF = 1e-5
MAX_STEPS = 80


def _without_costs(block: Block) -> Block:
    return replace(block, costs=sparse.csr_array(block.costs.shape))


def _feasibility_program(program: Program, path: Indices | None) -> Program:
    """The program with no costs; with a `path`, only that one."""
    stages = []
    for t, stage in enumerate(program.stages):
        if path is not None:
            blocks = (stage.blocks[path[t]],)
            stage = replace(stage, blocks=blocks, probabilities=np.ones(1), transition=None)
        stages.append(replace(stage, blocks=tuple(map(_without_costs, stage.blocks))))
    return replace(program, root=_without_costs(program.root), stages=tuple(stages))


def infeasibility(lattice: Lattice, point: Point, supervisor: Supervisor) -> tuple[Miss, ...]:
    """The rows that no plan can keep, if that can be proven.

    Rules hold on every path, so one steady path or the lattice is enough for a proof.
    """
    program = lattice.program
    realizations = max(len(stage.blocks) for stage in program.stages)
    if realizations > 1:
        mean_states = lattice.mean_states(point.states)
        # The extremes are usually listed first and last; a few more cost little.
        for k in dict.fromkeys([0, realizations - 1, *range(min(realizations, 4))]):
            path = nearest_possible(program, steady_path(program, k))
            steady = plain_mean(_feasibility_program(program, path))
            if misses := _unavoidable(steady, Point(point.root, mean_states), supervisor):
                return tuple(
                    replace(miss, realization=int(path[-1 if miss.stage is None else miss.stage]))
                    for miss in misses
                )
    return _unavoidable(
        Lattice(_feasibility_program(program, None), lattice.transitions), point, supervisor
    )


def _prices(program: Program) -> Vector:
    """Make it cheapest to miss a limit on a total, which explains more than a single step."""
    prices = np.ones(len(program.families))
    for stage in program.stages:
        prices[stage.incoming.families] = np.where(stage.incoming.thrifty, 0.1, 3.0)
    return prices


def _unavoidable(lattice: Lattice, point: Point, supervisor: Supervisor) -> tuple[Miss, ...]:
    program = lattice.program
    with closing(Threads(program.stages, supervisor.settings.workers)) as executor:
        root = RootProblem(program)
        root.lower_bound = 0.0
        split = Split(program, root, executor, supervisor, _prices(program))
        split.start(lattice, point)
        for _ in range(MAX_STEPS):
            # Going on to a small gap makes the amounts in the message right.
            if split.best.value <= PROOF or (root.lower_bound > PROOF and split.open_gap < 1e-3):
                break
            split.step(1e-3)
        return _causes(split) if root.lower_bound > PROOF else ()


def _causes(split: Split) -> tuple[Miss, ...]:
    """The rows that are missed although limits on totals give way first, or else those limits."""
    program, best = split.program, split.best
    totals = {
        states.labels[i]: (states.families[i], states.omega[i])
        for states in (stage.incoming for stage in program.stages)
        for i in np.flatnonzero(states.thrifty)
    }
    if others := tuple(miss for miss in best.misses if miss.label[:-1] not in totals):
        return others
    if program.paths > 1:
        return best.misses
    # Each stage shows only its part of the excess.
    summed = []
    for miss in best.misses:
        family, omega = totals[miss.label[:-1]]
        amount = float(omega * best.shortfall[family] / split.prices[family])
        summed.append(replace(miss, amount=amount, stage=None))
    return tuple(summed)
