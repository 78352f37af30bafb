"""Step 2: a plan with cuts on each stage's future cost, and the passes that improve them."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sddp.solver.executors import Executor
from sddp.solver.jobs import Cuts, Guide, Job, Solution
from sddp.solver.program import Indices, Program, Vector
from sddp.solver.supervisor import Supervisor

# Paths follow each other through the stages in this many groups, to keep all cores busy.
# It is fixed, because the order of solves must not depend on the machine.
WAVES = 4
MAX_CUTS = 250

_names = itertools.count()


def named(rows: Vector) -> Cuts:
    """Cuts under names that no others have."""
    return Cuts(np.fromiter(_names, dtype=np.int64, count=len(rows)), rows)


@dataclass(frozen=True, eq=False)
class Policy:
    """The root's columns, the price of Lambda, and each stage's cuts on its future cost."""

    root: Vector
    prices: Vector
    cuts: tuple[Cuts, ...]
    guides: tuple[Guide, ...] = ()

    @classmethod
    def myopic(cls, program: Program, root: Vector, prices: Vector) -> Policy:
        """A policy with no cuts."""
        widths = [1 + len(program.shared) + len(stage.outgoing) for stage in program.stages]
        return cls(root, prices, tuple(named(np.empty((0, width))) for width in widths))

    def with_futures(self, futures: Sequence[Vector]) -> Policy:
        """Add a master's cuts on the cost from each stage on."""
        cuts = list(self.cuts)
        for t, rows in enumerate(futures[1:]):
            cuts[t] = _joined(cuts[t], rows[:, : cuts[t].rows.shape[1]])
        return replace(self, cuts=tuple(cuts))

    def with_cuts_of(self, other: Policy) -> Policy:
        """Add another policy's cuts, which hold for any plan."""
        cuts = []
        for mine, theirs in zip(self.cuts, other.cuts, strict=True):
            cuts.append(_joined(mine, theirs.rows[-MAX_CUTS:]))
        return replace(self, cuts=tuple(cuts))

    def guided(self, anchors: Sequence[Vector], strength: float) -> Policy:
        """Draw the states toward `anchors`, by a share of what the cuts say they are worth.

        Few cuts leave many decisions tied, and an LP settles a tie at an extreme: it may
        spend a whole budget early. The guide settles ties in favour of the plan's course.
        """
        guides = []
        for anchor, cuts in zip(anchors, self.cuts, strict=True):
            slopes = np.abs(cuts.rows[:, cuts.rows.shape[1] - len(anchor) :])
            worth = np.median(slopes, axis=0) if slopes.size else np.zeros(len(anchor))
            guides.append(Guide(anchor, strength * (worth + 0.05)))
        return replace(self, guides=tuple(guides))

    def relaxed(self, share: float) -> Policy:
        """The policy with weaker guides."""
        return replace(
            self, guides=tuple(Guide(one.anchor, share * one.prices) for one in self.guides)
        )


def _joined(cuts: Cuts, rows: Vector) -> Cuts:
    new = named(rows)
    return Cuts(np.append(cuts.names, new.names), np.vstack([cuts.rows, new.rows]))


def waves(groups: int, stages: Sequence[int]) -> Iterator[list[tuple[int, int]]]:
    """The (group, stage) pairs to solve together, with each group a stage behind the last."""
    for tick in range(len(stages) + groups - 1):
        yield [(g, stages[tick - g]) for g in range(groups) if 0 <= tick - g < len(stages)]


def _grouped(count: int) -> list[Indices]:
    return np.array_split(np.arange(count), min(WAVES, count))


class Chain:
    """Runs the stages one after another, each handing its states to the next."""

    def __init__(self, program: Program, executor: Executor, supervisor: Supervisor) -> None:
        self.program = program
        self._executor, self._supervisor = executor, supervisor
        self._visited = [np.empty((0, len(stage.outgoing))) for stage in program.stages]

    def solve(
        self, policy: Policy, asked: Sequence[tuple[int, int, Vector]]
    ) -> list[list[Solution]]:
        """Solve (stage, realization, rows of received states); equal rows are solved once."""
        shared, jobs, copies = policy.root[self.program.shared], [], []
        for t, k, received in asked:
            first: dict[bytes, int] = {}
            places = [first.setdefault(row.tobytes(), len(first)) for row in received]
            distinct = received[np.unique(places, return_index=True)[1]]
            guide = policy.guides[t] if policy.guides else None
            jobs.append(Job(t, k, shared, policy.prices, distinct, None, policy.cuts[t], guide))
            copies.append(places)
        answers = self._supervisor.run(self._executor, jobs)
        return [
            [answer[place] for place in places]
            for answer, places in zip(answers, copies, strict=True)
        ]

    def branch(
        self, policy: Policy, asked: Sequence[tuple[int, Vector]]
    ) -> list[list[tuple[Solution, ...]]]:
        """For each (stage, rows of received states), each row's solution in every realization."""
        counts = [len(self.program.stages[t].blocks) for t, _ in asked]
        each = [
            (t, k, rows)
            for (t, rows), count in zip(asked, counts, strict=True)
            for k in range(count)
        ]
        answers = iter(self.solve(policy, each))
        return [list(zip(*itertools.islice(answers, count), strict=True)) for count in counts]

    def forward(
        self, policy: Policy, draws: Indices, first: int, received: Vector
    ) -> dict[int, Vector]:
        """The states that each stage from `first` on receives, along paths of draws."""
        stages, groups = self.program.stages, _grouped(len(draws))
        states = {t: np.empty((len(draws), stages[t].received)) for t in range(first, len(stages))}
        states[first] = received
        for wave in waves(len(groups), range(first, len(stages) - 1)):
            asked = [
                (t, int(k), groups[g][draws[groups[g], t] == k])
                for g, t in wave
                for k in np.unique(draws[groups[g], t])
            ]
            answers = self.solve(policy, [(t, k, states[t][paths]) for t, k, paths in asked])
            for (t, _, paths), solutions in zip(asked, answers, strict=True):
                states[t + 1][paths] = [solution.outgoing for solution in solutions]
        return states

    def backward(self, policy: Policy, states: dict[int, Vector]) -> tuple[Policy, Vector | None]:
        """Give each stage's predecessor the probability-weighted cuts at these states.

        Also returns the cut for the root, if the pass reaches it.
        """
        shared, root_cut = policy.root[self.program.shared], None
        groups = _grouped(len(states[max(states)]))
        for wave in waves(len(groups), sorted(states, reverse=True)):
            asked = [(t, states[t][groups[g]]) for g, t in wave]
            cuts = list(policy.cuts)
            for (t, received), branches in zip(
                asked, self.branch(replace(policy, guides=()), asked), strict=True
            ):
                weights = self.program.stages[t].probabilities
                values = np.array([[one.value for one in branch] for branch in branches]) @ weights
                slopes = weights @ np.array([[one.slope for one in branch] for branch in branches])
                points = np.hstack([np.tile(shared, (len(received), 1)), received])
                rows = np.column_stack([values - (slopes * points).sum(axis=1), slopes])
                if t == 0:
                    root_cut = rows[0]
                else:
                    self._visited[t - 1] = np.vstack([self._visited[t - 1], received])[-MAX_CUTS:]
                    joined = _joined(cuts[t - 1], np.unique(rows, axis=0))
                    cuts[t - 1] = _selected(joined, shared, self._visited[t - 1])
            policy = replace(policy, cuts=tuple(cuts))
        return policy, root_cut


def _selected(cuts: Cuts, shared: Vector, visited: Vector) -> Cuts:
    """Past the limit, drop the oldest cuts that are highest at no visited state."""
    excess = len(cuts.names) - MAX_CUTS
    if excess <= 0:
        return cuts
    points = np.hstack([np.tile(np.append(1.0, shared), (len(visited), 1)), visited])
    idle = np.setdiff1d(np.arange(len(cuts.names)), (points @ cuts.rows.T).argmax(axis=1))[:excess]
    return Cuts(np.delete(cuts.names, idle), np.delete(cuts.rows, idle, axis=0))
