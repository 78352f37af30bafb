"""The whole scenario tree as one LP."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sddp.solver.outcome import SetupError
from sddp.solver.program import Block, Indices, Matrix, Program, Stage, Vector
from sddp.solver.relaxation import selector

MAX_COLUMNS = 5_000_000


@dataclass(frozen=True, eq=False)
class TreeLp:
    """The root's columns come first. `costs` has a row per type and ends in a constant."""

    matrix: Matrix
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector
    costs: Matrix


def build_tree(program: Program) -> TreeLp:
    """Copy each stage for every history that leads to it. No row is relaxed."""
    width = _count_columns(program)
    parts = _Parts(width)
    parts.add(program.root, np.empty(0, dtype=np.int64), 1.0)
    histories = [(1.0, np.empty(0, dtype=np.int64))]
    for stage in program.stages:
        histories = [
            (
                weight * probability,
                parts.add_stage(stage, block, program.shared, handed, weight * probability),
            )
            for weight, handed in histories
            for block, probability in zip(stage.blocks, stage.probabilities, strict=True)
        ]
    return parts.joined()


def _count_columns(program: Program) -> int:
    columns, histories = program.root.columns, 1
    for stage in program.stages:
        histories *= len(stage.blocks)
        columns += histories * stage.blocks[0].columns
    if columns > MAX_COLUMNS:
        raise SetupError(
            f"The extensive form is too large: {_rounded(program.paths)} paths make "
            f"{_rounded(columns)} columns, and the limit is {MAX_COLUMNS:,}. "
            "Use the method sddp, or fewer stages or realizations."
        )
    return columns


def _rounded(count: int) -> str:
    return f"{count:,}" if count < 10**12 else f"about 10^{int(count.bit_length() * np.log10(2))}"


class _Parts:
    def __init__(self, width: int) -> None:
        self._width, self._next = width, 0
        self._rows: list[tuple[Matrix, Vector, Vector]] = []
        self._blocks: list[Block] = []
        self._costs: list[Matrix] = []

    def add(self, block: Block, shared: Indices, weight: float) -> int:
        first, self._next = self._next, self._next + block.columns
        places = np.concatenate([np.arange(first, self._next), shared, [self._width]])
        both = sparse.hstack([block.matrix, block.linking], format="csr")
        self._rows.append((_spread(both, places, self._width), block.row_lower, block.row_upper))
        self._costs.append(_spread(weight * block.costs, places, self._width + 1))
        self._blocks.append(block)
        return first

    def add_stage(
        self, stage: Stage, block: Block, shared: Indices, handed: Indices, weight: float
    ) -> Indices:
        first = self.add(block, shared, weight)
        origin = handed if stage.sources is None else shared[stage.sources]
        arriving = selector(first + stage.incoming.columns, self._width)
        zeros = np.zeros(len(origin))
        self._rows.append((arriving - selector(origin, self._width), zeros, zeros))
        return first + stage.outgoing.columns

    def joined(self) -> TreeLp:
        matrices, row_lower, row_upper = zip(*self._rows, strict=True)
        types = self._costs[0].shape[0]
        by_type = selector(np.tile(np.arange(types), len(self._costs)), types).T
        return TreeLp(
            matrix=sparse.vstack(matrices, format="csr"),
            row_lower=np.concatenate(row_lower),
            row_upper=np.concatenate(row_upper),
            lower=np.concatenate([block.lower for block in self._blocks]),
            upper=np.concatenate([block.upper for block in self._blocks]),
            costs=sparse.csr_array(by_type @ sparse.vstack(self._costs, format="csr")),
        )


def _spread(matrix: Matrix, places: Indices, width: int) -> Matrix:
    parts = (matrix.data, places[matrix.indices], matrix.indptr)
    return sparse.csr_array(parts, shape=(matrix.shape[0], width))
