"""The scenario tree, with histories merged into a few groups per stage.

A group receives the probability-weighted mean of the states that lead to it. Stage costs
are convex in the states, so by Jensen's inequality any lattice gives a lower bound. One
group per stage is the plain mean; one group per history is the tree itself.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from sddp.solver.program import Indices, Program, Vector

# Costs bend where a limit is reached, in the tails, so the outer groups are small.
TAIL_STRETCH = 1.5
# Old luck fades. If it did not, the groups would drift apart and stop exchanging paths.
MEMORY = 0.9


class Lattice:
    """A node is a group with one realization. Nodes are numbered by stage, then by group.

    `transitions[t][i, h]` is the share of stage `t`'s node `i` that joins the next group `h`.
    """

    def __init__(self, program: Program, transitions: Sequence[Vector]) -> None:
        self.program = program
        self.transitions = tuple(transitions)
        self.means: list[Vector] = []
        groups, weights, node_groups = [np.ones(1)], [], []
        first_group = 0
        for stage, transition in zip(program.stages, transitions, strict=True):
            weights.append(np.outer(groups[-1], stage.probabilities).ravel())
            node_groups.append(first_group + np.arange(len(weights[-1])) // len(stage.blocks))
            first_group += len(groups[-1])
            groups.append(weights[-1] @ transition)
            self.means.append(transition.T * weights[-1] / groups[-1][:, None])
        self.widths = [len(group) for group in groups[:-1]]
        self.weights: Vector = np.concatenate(weights)
        self.group_of: Indices = np.concatenate(node_groups)
        self.nodes = _slices([len(weight) for weight in weights])
        self.groups = _slices(self.widths)

    def __len__(self) -> int:
        return len(self.weights)

    @cached_property
    def is_exact(self) -> bool:
        """Whether no states are merged, so that the lattice's cost is the tree's."""
        return all(
            len(stage.outgoing) == 0 or (np.count_nonzero(mean, axis=1) == 1).all()
            for stage, mean in zip(self.program.stages, self.means, strict=True)
        )

    def nodes_of(self, stage: int, realization: int) -> slice:
        """The nodes of one stage and realization, one per group."""
        nodes = self.nodes[stage]
        return slice(nodes.start + realization, nodes.stop, len(self.program.stages[stage].blocks))

    def received(self, states: Vector) -> Vector:
        """The states that each group receives, from those that each node leaves."""
        parts = [mean @ states[nodes] for mean, nodes in zip(self.means, self.nodes, strict=True)]
        return np.vstack([np.zeros((1, states.shape[1])), *parts[:-1]])

    def mean_states(self, states: Vector) -> Vector:
        """The expected states that each stage leaves."""
        return np.array([self.weights[nodes] @ states[nodes] for nodes in self.nodes])

    def chance_of_any(self, marked: NDArray[np.bool_]) -> float:
        """The probability that a path meets one of the marked nodes."""
        chance, clear = 0.0, np.ones(1)
        for stage, nodes, transition in zip(
            self.program.stages, self.nodes, self.transitions, strict=True
        ):
            arriving = np.outer(clear, stage.probabilities).ravel()
            chance += float(arriving @ marked[nodes])
            clear = (arriving * ~marked[nodes]) @ transition
        return min(chance, 1.0)

    def mean_luck(self, luck: Sequence[Vector]) -> list[Vector]:
        """Each group's mean sum of the luck that its histories have had."""
        totals = [np.zeros(1)]
        for mean, draws in zip(self.means[:-1], luck, strict=False):
            totals.append(mean @ np.add.outer(MEMORY * totals[-1], draws).ravel())
        return totals

    def adopt(
        self,
        other: Lattice,
        states: Vector,
        luck: Sequence[Vector],
        confine: Callable[[int, Vector], Vector],
    ) -> Vector:
        """Carry the states of another lattice over to this one, as a place to start.

        Each group acts like the one nearest in luck, and works off what it receives
        differently as its luck fades. `confine` keeps a stage's states within their limits.
        """
        adopted, theirs = np.empty((len(self), states.shape[1])), other.received(states)
        arriving = theirs[:1]
        for t, (new, old) in enumerate(
            zip(self.mean_luck(luck), other.mean_luck(luck), strict=True)
        ):
            like = np.abs(np.subtract.outer(new, old)).argmin(axis=1)
            leaving = states[other.nodes[t]].reshape(len(old), len(luck[t]), states.shape[1])[like]
            kept = min(MEMORY, 1 - 1 / (len(self.nodes) - t)) * (
                arriving - theirs[other.groups[t]][like]
            )
            adopted[self.nodes[t]] = confine(t, np.concatenate(leaving + kept[:, None]))
            arriving = self.means[t] @ adopted[self.nodes[t]]
        return adopted


def _slices(lengths: Sequence[int]) -> list[slice]:
    ends = np.cumsum(lengths).tolist()
    return [slice(end - length, end) for length, end in zip(lengths, ends, strict=True)]


def plain_mean(program: Program) -> Lattice:
    """The lattice with one group per stage."""
    return Lattice(program, [np.ones((len(stage.blocks), 1)) for stage in program.stages])


def grouped_by_luck(program: Program, luck: Sequence[Vector], widths: Sequence[int]) -> Lattice:
    """Group the histories by the sum of their realizations' `luck`.

    Stage `t` leads to at most `widths[t]` groups. Where that is enough, nothing is merged.
    """
    weights, totals, transitions = np.ones(1), np.zeros(1), []
    for stage, draws, width in zip(program.stages, luck, widths, strict=True):
        weights = np.outer(weights, stage.probabilities).ravel()
        totals = np.add.outer(MEMORY * totals, draws).ravel()
        transition = _quantiles(weights, totals, width if len(stage.outgoing) else 1)
        transitions.append(transition)
        totals = (weights * totals) @ transition / (weights @ transition)
        weights = weights @ transition
    return Lattice(program, transitions)


def _quantiles(weights: Vector, totals: Vector, width: int) -> Vector:
    """Pour the nodes, in order of their totals, into groups of set sizes."""
    if len(weights) <= width:
        return np.eye(len(weights))
    edges = ndtr(TAIL_STRETCH * ndtri(np.arange(width + 1) / width))
    order = np.argsort(totals, kind="stable")
    ends = np.cumsum(weights[order])
    starts = ends - weights[order]
    overlap = np.minimum.outer(ends, edges[1:]) - np.maximum.outer(starts, edges[:-1])
    shares = np.empty_like(overlap)
    shares[order] = np.where(overlap > 1e-12, overlap, 0.0)
    shares[order, overlap.argmax(axis=1)] += 1e-300
    shares /= shares.sum(axis=1, keepdims=True)
    return shares
