"""How a stage's uncertain cost, with its future, is summed up in one number."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sddp.solver.program import Vector


@dataclass(frozen=True)
class Risk:
    """`weight` of the mean over the worst share `alpha` of outcomes, and the rest of the mean.

    An `alpha` of 0 is the worst outcome that can occur.
    """

    alpha: float = 1.0
    weight: float = 0.0

    @property
    def is_neutral(self) -> bool:
        """Whether this is the plain expectation."""
        return self.alpha == 1 or self.weight == 0

    def weights(self, values: Vector, probabilities: Vector) -> Vector:
        """The changed probabilities under which the mean of `values` is their risk.

        Both have the outcomes on their last axis.
        """
        if self.is_neutral:
            return probabilities
        values, probabilities = np.broadcast_arrays(values, probabilities)
        order = np.argsort(-values, axis=-1, kind="stable")
        passed = np.cumsum(np.take_along_axis(probabilities, order, axis=-1), axis=-1)
        filled = np.minimum(passed / self.alpha, 1.0) if self.alpha else 1.0 * (passed > 0)
        tail = np.empty(values.shape)
        np.put_along_axis(tail, order, np.diff(filled, axis=-1, prepend=0.0), axis=-1)
        return np.asarray((1 - self.weight) * probabilities + self.weight * tail)

    def limits(self, probabilities: Vector) -> tuple[Vector, Vector]:
        """The least and the most weight that each outcome can get."""
        least = (1 - self.weight) * probabilities
        tail = np.minimum(probabilities / self.alpha, 1.0) if self.alpha else probabilities > 0
        return least, least + self.weight * tail

    def of(self, values: Vector, probabilities: Vector) -> Vector:
        """The risk of `values`, along their last axis."""
        return np.asarray((self.weights(values, probabilities) * values).sum(axis=-1))


EXPECTATION = Risk()
WORST = Risk(alpha=0.0, weight=1.0)
