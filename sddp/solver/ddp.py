"""The method `ddp`: dual dynamic programming, with one problem per period."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from sddp.solver.extensive import with_cause
from sddp.solver.outcome import Evaluation, Listener, Outcome, SolverError, Status, relative_gap
from sddp.solver.period_problem import Decision, PeriodProblem
from sddp.solver.periods import Part, Schedule, by_period
from sddp.solver.planner import NoOptimum
from sddp.solver.program import SHORTFALL, Indices, Program
from sddp.solver.settings import Settings, Snapshot
from sddp.solver.snapshot import log_arrays, log_from_arrays
from sddp.solver.supervisor import Stopped, Supervisor

# Inheriting a unit that was not handed on costs this many times the dearest unit, at first.
OPENING_PRICE = 3.0
OPENING_REACH = 100.0
# Once the price or the box has grown by this factor, there may be no optimum at all.
SUSPECT = 1e3
HOPELESS = 1e7
ROUNDING = 1e-9


def solve_ddp(
    program: Program, schedule: Schedule, settings: Settings, listener: Listener
) -> Outcome:
    """The least expected cost. Each period's problem holds that period's whole tree."""
    search = _Search(program, schedule, Supervisor(settings, listener))
    try:
        return search.run()
    except NoOptimum as end:
        if end.misses or end.runaways:
            return Outcome(end.status, -math.inf, None, misses=end.misses, runaways=end.runaways)
        return with_cause(end.status, program, settings, listener)


def _handed(part: Part, following: Part) -> Indices:
    order = np.argsort(part.columns)
    return order[np.searchsorted(part.columns[order], following.columns[: following.inherited])]


class _Search:
    def __init__(self, program: Program, schedule: Schedule, supervisor: Supervisor) -> None:
        self._program, self._supervisor = program, supervisor
        parts = by_period(program, schedule)
        handed = [*(_handed(*pair) for pair in pairwise(parts)), None]
        self._problems = [
            PeriodProblem(*pair, self._must_stop) for pair in zip(parts, handed, strict=True)
        ]
        self._dearest = max(np.abs(program.root.total_cost[:-1]).max(initial=0.0), 10.0)
        self._growth = np.ones(2)  # of the price and of the box
        self._examined = False
        self._lower, self._upper = -math.inf, math.inf
        self._root, self._costs = np.zeros(program.root.columns), np.zeros(len(program.cost_types))
        if supervisor.settings.resume_from is not None:
            self._restore(supervisor.settings.resume_from)
        if (save := supervisor.settings.save) is not None:
            supervisor.save = lambda: save(self._snapshot())

    def _must_stop(self) -> bool:
        return self._supervisor.settings.interrupt.is_set() or self._supervisor.seconds_left <= 0

    def run(self) -> Outcome:
        try:
            try:
                self._iterate()
            except SolverError:
                # An LP that was told to stop looks like one that failed.
                self._supervisor.poll()
                raise
            status = Status.CONVERGED
        except Stopped as stop:
            status = stop.status
        self._supervisor.save()
        return self._outcome(status)

    def _iterate(self) -> None:
        supervisor, unit = self._supervisor, self._program.cost_unit
        for problem, following in reversed(list(pairwise(self._problems))):
            problem.raise_floor(following.least_cost())
        first = self._decide(0, None)
        while relative_gap(self._lower, self._upper) > max(supervisor.settings.gap, ROUNDING):
            supervisor.begin_iteration()
            decisions = self._forward(first)
            learnt = self._backward(decisions)
            first = self._decide(0, None)
            if not first.boxed:
                self._lower = max(self._lower, first.value)
            if abs(self._upper - self._lower) <= ROUNDING * max(abs(self._lower), 1.0) < math.inf:
                self._lower = self._upper
            supervisor.record("ddp", unit * self._lower, unit * self._upper)
            if relative_gap(self._lower, self._upper) > supervisor.settings.gap:
                self._loosen(decisions, learnt=learnt)
                first = self._decide(0, None) if first.boxed else first

    def _decide(self, period: int, before: Decision | None) -> Decision:
        self._supervisor.poll()
        inherited = (
            np.empty(0) if before is None else before.root[self._problems[period - 1].handed]
        )
        price, reach = self._growth * (OPENING_PRICE * self._dearest, OPENING_REACH)
        return self._problems[period].solve(inherited, price, reach)

    def _forward(self, first: Decision) -> list[Decision]:
        """Hand each period's decisions to the next. The result is a plan if all were taken up."""
        decisions = [first]
        for period in range(1, len(self._problems)):
            decisions.append(self._decide(period, decisions[-1]))
        costs = np.sum([decision.costs for decision in decisions], axis=0)
        if costs.sum() < self._upper and not any(decision.penalty for decision in decisions):
            self._upper, self._costs = float(costs.sum()), costs
            for problem, decision in zip(self._problems, decisions, strict=True):
                self._root[problem.part.own] = decision.root[problem.part.inherited :]
        return decisions

    def _backward(self, decisions: list[Decision]) -> bool:
        """Cut each period's cost-to-go at what it handed on. Says whether any cut was news."""
        learnt, last = False, len(decisions) - 1
        for period in range(last, 0, -1):
            problem, before = self._problems[period - 1], decisions[period - 1]
            now = decisions[last] if period == last else self._decide(period, before)
            known = before.future if len(problem.cuts) else -math.inf
            if not now.boxed and now.value - known > 0.1 * ROUNDING * max(abs(now.value), 1.0):
                offset = now.value - now.slope @ before.root[problem.handed]
                problem.add_cuts(np.append(offset, now.slope)[None])
                learnt = True
        return learnt

    def _loosen(self, decisions: list[Decision], *, learnt: bool) -> None:
        """Raise the price or widen the box, if more cuts would not close the gap."""
        penalty = sum(decision.penalty for decision in decisions)
        relaxed = penalty + sum(decision.costs.sum() for decision in decisions)
        # With less left to gain than the penalty, the optimum must pay a penalty too.
        chosen = penalty > 0 and (not learnt or 0.5 * penalty > relaxed - self._lower)
        cramped = not learnt and any(decision.boxed for decision in decisions)
        self._growth *= np.where([chosen, cramped], 10.0, 1.0)
        if self._growth.max() >= SUSPECT and not self._examined:
            self._examined = True
            self._examine(Status.INFEASIBLE if chosen else Status.UNBOUNDED)
        if self._growth.max() > HOPELESS or not (learnt or chosen or cramped):
            raise Stopped(Status.STALLED)

    def _examine(self, suspicion: Status) -> None:
        self._supervisor.note(f"Checking whether the problem is {suspicion}.")
        found = with_cause(suspicion, self._program, self._supervisor.settings, lambda _: None)
        if found.runaways:
            raise NoOptimum(Status.UNBOUNDED, runaways=found.runaways)
        if found.misses:
            raise NoOptimum(Status.INFEASIBLE, found.misses)

    def _outcome(self, status: Status) -> Outcome:
        program, unit, plan = self._program, self._program.cost_unit, None
        if math.isfinite(self._upper):
            costs = dict(zip(program.cost_types, (unit * self._costs).tolist(), strict=True))
            total = unit * self._upper
            plan = Evaluation(self._root * program.root_units, total, total, costs | {SHORTFALL: 0})
        timings = {"highs": sum(problem.lp.seconds for problem in self._problems)}
        log = tuple(self._supervisor.iterations)
        return Outcome(status, unit * self._lower, plan, log, timings=timings)

    def _snapshot(self) -> Snapshot:
        return {
            "bounds": np.array([self._lower, self._upper]),
            "growth": self._growth,
            "root": self._root,
            "costs": self._costs,
            **{f"cuts_{period}": problem.cuts for period, problem in enumerate(self._problems)},
            **log_arrays(self._supervisor.iterations),
        }

    def _restore(self, snapshot: Snapshot) -> None:
        supervisor = self._supervisor
        self._lower, self._upper = snapshot["bounds"].tolist()
        self._growth, self._root = snapshot["growth"].copy(), snapshot["root"].copy()
        self._costs = snapshot["costs"]
        for period, problem in enumerate(self._problems):
            problem.add_cuts(snapshot[f"cuts_{period}"])
        supervisor.iterations = log_from_arrays(snapshot)
        supervisor.earlier = len(supervisor.iterations)
        supervisor.note(f"Going on after iteration {supervisor.earlier:,}.")
