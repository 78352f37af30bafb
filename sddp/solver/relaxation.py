"""Lambda: the columns that let a soft row be missed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sddp.solver.outcome import Miss
from sddp.solver.program import Indices, Label, Matrix, SoftRows, Vector

# Less than this much of a typical flow is rounding, not a shortfall.
NEGLIGIBLE = 1e-6
REPORTED = 5


def selector(columns: Indices, width: int, entries: Vector | float = 1.0) -> Matrix:
    """A matrix whose row `i` has one entry, in `columns[i]`."""
    data = np.broadcast_to(np.asarray(entries, dtype=np.float64), len(columns)).copy()
    return sparse.csr_array(
        (data, columns, np.arange(len(columns) + 1)), shape=(len(columns), width)
    )


@dataclass(frozen=True, eq=False)
class Relaxation:
    """A Lambda column for each finite side of each soft row.

    `owners` are positions in `soft`; `signs` are +1 where the row may exceed its limit.
    """

    soft: SoftRows
    owners: Indices
    signs: Vector

    @classmethod
    def of(cls, soft: SoftRows, row_lower: Vector, row_upper: Vector) -> Relaxation:
        """Relax the soft rows of a block with these row bounds."""
        above = np.flatnonzero(np.isfinite(row_upper[soft.rows]))
        below = np.flatnonzero(np.isfinite(row_lower[soft.rows]))
        signs = np.concatenate([np.ones(len(above)), -np.ones(len(below))])
        return cls(soft, np.concatenate([above, below]), signs)

    def __len__(self) -> int:
        return len(self.owners)

    @property
    def families(self) -> Indices:
        """The family of each Lambda column."""
        return self.soft.families[self.owners]

    def matrix(self, rows: int) -> Matrix:
        """The Lambda columns."""
        return selector(self.soft.rows[self.owners], rows, -self.signs).T.tocsr()

    def by_family(self, values: Vector, families: int) -> Vector:
        """The Lambda used by each family."""
        used = np.where(values > NEGLIGIBLE, values, 0.0)
        return np.bincount(self.families, used, families).astype(np.float64)

    def misses(
        self, values: Vector, stage: int | None, realization: int
    ) -> list[tuple[float, Miss]]:
        """The worst of the missed rows, each after its Lambda."""
        found, missed = [], np.flatnonzero(values > NEGLIGIBLE)
        for column in missed[np.argsort(-values[missed], kind="stable")[:REPORTED]]:
            owner = self.owners[column]
            amount = float(self.signs[column] * values[column] * self.soft.omega[owner])
            miss = Miss(self.soft.labels[owner], amount, stage, realization)
            found.append((float(values[column]), miss))
        return found


def worst_misses(misses: Iterable[tuple[float, Miss]]) -> tuple[Miss, ...]:
    """The largest miss of each family, for the few worst; each comes after its Lambda."""
    ordered = sorted(misses, key=lambda pair: -pair[0])
    largest: dict[Label, Miss] = {}
    for amount, miss in ordered:
        if amount >= 0.01 * ordered[0][0]:
            largest.setdefault(miss.label[:-1], miss)
    return tuple(largest.values())[:REPORTED]
