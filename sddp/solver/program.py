"""A linear multistage program, as scaled matrices.

The root decides first. Each stage then draws a realization, sees the root's shared
columns and the state that the stage before it left, and leaves a state of its own.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
# The stubs of SciPy cannot tell what a sparse product is, so its type is left open.
Matrix: TypeAlias = Any
Label: TypeAlias = tuple[str | int, ...]

SHORTFALL = "Shortfall"


@dataclass(frozen=True, eq=False)
class SoftRows:
    """Rows that Lambda may relax. One scaled unit of a row is `omega` of its own unit.

    Rows of one family (a position in `Program.families`) share a price.
    """

    rows: Indices
    families: Indices
    omega: Vector
    labels: tuple[Label, ...]


@dataclass(frozen=True, eq=False)
class Block:
    """`row_lower <= matrix @ own + linking @ shared <= row_upper`, within column bounds.

    `costs` has a row per cost type, over the own columns, the shared ones and a constant 1.
    """

    matrix: Matrix
    linking: Matrix
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector
    costs: Matrix
    soft: SoftRows

    @property
    def columns(self) -> int:
        """The number of own columns."""
        return len(self.lower)

    @property
    def total_cost(self) -> Vector:
        """The cost types, summed."""
        return np.asarray(self.costs.sum(axis=0), dtype=np.float64)


@dataclass(frozen=True, eq=False)
class States:
    """Columns of a block that hold states. `thrifty`: a lower value never does harm."""

    columns: Indices
    families: Indices
    omega: Vector
    thrifty: NDArray[np.bool_]
    labels: tuple[Label, ...]

    def __len__(self) -> int:
        return len(self.columns)


@dataclass(frozen=True, eq=False)
class Stage:
    """One block per realization, all with the same rows and columns.

    A stage that opens a chain takes its incoming states from the shared columns at
    `sources`; the stage before it, if any, has no outgoing states.

    With a `transition`, the draw depends on the one before: it has a row of probabilities
    for each realization of the stage before, and `probabilities` are their overall mean.
    """

    blocks: tuple[Block, ...]
    probabilities: Vector
    incoming: States
    outgoing: States
    sources: Indices | None = None
    transition: Vector | None = None

    def chances(self, previous: Indices | int) -> Vector:
        """The probabilities of the realizations, after each of the `previous` draws."""
        if self.transition is None:
            return np.broadcast_to(self.probabilities, (*np.shape(previous), len(self.blocks)))
        return self.transition[previous]

    @property
    def received(self) -> int:
        """How many states come from the stage before."""
        return len(self.incoming) if self.sources is None else 0


@dataclass(frozen=True, eq=False)
class Program:
    """The root and its stages.

    One scaled unit of cost is `cost_unit`, and one of a root column its `root_units`.
    Both are chosen so that ordinary flows and their prices are near 1.
    """

    root: Block
    shared: Indices
    stages: tuple[Stage, ...]
    cost_types: tuple[str, ...]
    families: tuple[Label, ...]
    cost_unit: float
    root_units: Vector
    root_names: tuple[str, ...]

    @property
    def paths(self) -> int:
        """The number of paths through the tree."""
        return math.prod(len(stage.blocks) for stage in self.stages)

    @property
    def nodes(self) -> int:
        """The number of stage problems in the whole tree."""
        total, width = 0, 1
        for stage in self.stages:
            width *= len(stage.blocks)
            total += width
        return total
