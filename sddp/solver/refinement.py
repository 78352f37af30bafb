"""Ever finer lattices: wide near the end, then all along, then wider."""

from __future__ import annotations

import numpy as np

from sddp.solver.lattice import Lattice, grouped_by_luck, plain_mean
from sddp.solver.master import Point
from sddp.solver.outcome import SetupError
from sddp.solver.program import Program, Vector

# Early luck evens out; it is in the last stages that a plan has no time left to react.
FIRST_WIDTH = 5
FIRST_DEPTH = 9
MAX_NODES = 2_500
# The master factors a dense matrix of all the states that one stage's nodes leave.
MAX_STAGE_STATES = 900
HARD_STAGE_STATES = 5_000


def check_size(program: Program) -> None:
    """Refuse a program whose plainest master would not fit."""
    stage = max(program.stages, key=lambda stage: len(stage.blocks) * len(stage.outgoing))
    if len(stage.blocks) * len(stage.outgoing) > HARD_STAGE_STATES:
        raise SetupError(
            f"{len(stage.blocks):,} realizations times {len(stage.outgoing):,} carried states is "
            f"more than the limit of {HARD_STAGE_STATES:,}. Use fewer realizations."
        )


def _widths(program: Program, level: int) -> list[int]:
    """The most groups that each stage may lead to."""
    stages = len(program.stages)
    # A long chain is first widened all along, before any stage is widened further.
    doublings = max(level - (2 if stages > 2 * FIRST_DEPTH else 1), 0)
    width, depth = (FIRST_WIDTH - 1) * 2**doublings + 1, FIRST_DEPTH if level == 1 else stages
    if program.nodes <= 60 * width:
        width, depth = program.paths, stages
    widths = []
    for t, stage in enumerate(program.stages[1:]):
        fits = MAX_STAGE_STATES // (len(stage.blocks) * max(len(stage.outgoing), 1))
        widths.append(max(min(width, fits), 1) if stages - t <= depth + 1 else 1)
    return [*widths, 1]


def finer(current: Lattice, luck: list[Vector], level: int) -> Lattice | None:
    """The lattice at `level`, if it is finer than the current one and not too large."""
    lattice = grouped_by_luck(current.program, luck, _widths(current.program, level))
    added = len(lattice) - len(plain_mean(current.program))
    return lattice if len(lattice) > len(current) and added <= MAX_NODES else None


def luck_of_draws(mean: Lattice, point: Point, futures: list[Vector]) -> list[Vector]:
    """What the states that each realization leaves are worth, beside the mean's.

    Without prices from `futures`, the realizations are taken to be listed in order.
    """
    received, luck = mean.received(point.states), []
    for t, nodes in enumerate(mean.nodes):
        draws = 1e-9 * np.arange(nodes.stop - nodes.start)
        if t + 1 < len(futures):
            prices = futures[t + 1][0, 1 + len(mean.program.shared) :]
            draws -= (point.states[nodes] - received[t + 1]) @ prices
        luck.append(draws)
    return luck
