"""The policies that the split problem's incumbent gives, before any training."""

from __future__ import annotations

from dataclasses import replace

from sddp.solver.master import Point
from sddp.solver.policy import Course, Policy
from sddp.solver.split import Split
from sddp.solver.trainer import Trainer

# The strength of a policy's guide, as a share of the states' worth.
GUIDE = 0.03
# That of a policy that is off its course, with only the cuts of the course to go by.
FIRM_GUIDE = 0.5


def with_cuts(split: Split, trainer: Trainer, point: Point) -> Policy:
    """The plan, with the cuts that the master's duals give at the incumbent's capacities."""
    policy = Policy.myopic(split.program, point.root, split.prices)
    futures = split.optimum(hold_root=True).futures
    if not futures:
        return trainer.bootstrap(policy)
    return policy.with_futures(futures, split.lattice.pasts)


def first_draft(split: Split, trainer: Trainer, gap: float) -> Policy:
    """A policy for the incumbent of a lattice that merges paths."""
    return _guided(split, with_cuts(split, trainer, split.best.point), min(GUIDE, 3 * gap))


def on_course(split: Split, point: Point, policy: Policy | None = None) -> Policy:
    """The policy that follows a point of an exact lattice; by default with the last cuts."""
    if policy is None:
        policy = Policy.myopic(split.program, point.root, split.prices)
        policy = policy.with_futures(split.futures, split.lattice.pasts)
    course = Course.of(split.lattice, point.states)
    return replace(_guided(split, policy, FIRM_GUIDE), course=course)


def _guided(split: Split, policy: Policy, strength: float) -> Policy:
    means = split.lattice.mean_states(split.best.point.states)
    pairs = zip(means, split.program.stages, strict=True)
    return policy.guided([states[: len(stage.outgoing)] for states, stage in pairs], strength)
