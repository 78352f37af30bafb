"""Fitted value iteration: one sweep back through the stages gives a policy its estimates."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from sddp.solver.fitting import fitted
from sddp.solver.passes import Chain
from sddp.solver.policy import Policy
from sddp.solver.program import Vector

# Paths pile up on limits and along curves. Shaking them, by this share of their spread, shows
# the cost beside those too.
JITTER = 0.3


def estimated(
    chain: Chain,
    policy: Policy,
    samples: Mapping[int, Vector],
    confine: Callable[[int, Vector], Vector],
    random: np.random.Generator,
) -> Policy:
    """Fit the future costs near `samples` of the states that the last stages receive.

    `confine` keeps the states that a stage leaves within their limits.
    """
    program = chain.program
    estimates = list(policy.estimates or [()] * len(program.stages))
    for t in sorted(samples.keys() - {0}, reverse=True):
        shaken = samples[t] + JITTER * samples[t].std(axis=0) * random.normal(size=samples[t].shape)
        points = _toured(confine(t - 1, shaken))
        [branches] = chain.branch(replace(policy, guides=()), [(t, points)])
        fits = []
        for past in range(len(policy.cuts[t - 1])):
            values, slopes = chain.expected(t, past, branches)
            fits.append(fitted(points, values, slopes[:, len(program.shared) :]))
        estimates[t - 1] = tuple(fits)
        policy = replace(policy, estimates=tuple(estimates))
    return policy


def _toured(points: Vector) -> Vector:
    """Each point followed by its nearest neighbour, which saves simplex iterations."""
    standard = points / (points.std(axis=0) + 1e-12)
    distances = np.linalg.norm(standard[:, None] - standard, axis=2)
    order = [int(distances.sum(axis=1).argmax())]
    while len(order) < len(points):
        distances[:, order[-1]] = np.inf
        order.append(int(distances[order[-1]].argmin()))
    return points[order]
