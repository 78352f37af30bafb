"""Solve a small system exactly, and read the answer in terms that are easy to check."""

from dataclasses import dataclass

from sddp.data.timeline import Timeline
from sddp.model.chain import build_chain
from sddp.solver.extensive import solve_extensive
from sddp.solver.outcome import Status
from sddp.solver.settings import Settings
from tests.systems import CERTAIN


@dataclass(frozen=True)
class Plan:
    """`costs` are yearly. `weight` scales the operated steps to a year."""

    total: float
    costs: dict
    capacities: list
    weight: float

    @property
    def running(self):
        """The operating costs over the operated steps, which is what one adds up by hand."""
        return (self.total - self.costs["Invest"] - self.costs["Fixed"]) / self.weight

    def capacity(self, name, kind=None):
        """The totals of the assets with a name, summed."""
        found = [c.total for c in self.capacities if c.name == name and kind in (None, c.kind)]
        assert found, f"no asset is named {name}"
        return sum(found)


def whole(system, *, dt=1.0, cuts=(0,)):
    """All rows of a system, with support steps at `cuts`."""
    return Timeline(0, tuple(dict.fromkeys((*cuts, len(system.time) - 1))), dt)


def solve_case(system, timeline, uncertainty):
    """The optimal plan, or None if the system is infeasible."""
    chain = build_chain(system, timeline, uncertainty)
    outcome = solve_extensive(chain.program, Settings(workers=1), lambda event: None)
    if outcome.status is Status.INFEASIBLE:
        return None
    assert outcome.status is Status.CONVERGED
    found = outcome.evaluation
    return Plan(found.objective, found.costs, chain.capacities(found.root_values), timeline.weight)


def solve(system, uncertainty=CERTAIN, *, dt=1.0, cuts=(0,)):
    """`solve_case` over all rows."""
    return solve_case(system, whole(system, dt=dt, cuts=cuts), uncertainty)
