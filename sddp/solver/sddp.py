"""The method `sddp`: split in time to find the plan, chain for the policy, then certify."""

from __future__ import annotations

import itertools
import math
from contextlib import closing
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from sddp.solver import prices
from sddp.solver.certify import Appraisal
from sddp.solver.executors import Executor, Threads
from sddp.solver.hedger import Hedger
from sddp.solver.highs import Verdict
from sddp.solver.jobs import UnsolvableStageError
from sddp.solver.lattice import Lattice
from sddp.solver.luck import plain_mean
from sddp.solver.master import Point
from sddp.solver.outcome import Evaluation, Listener, Outcome, SolverError, Status
from sddp.solver.passes import Chain
from sddp.solver.planner import NoOptimum, Planner
from sddp.solver.policy import Course, Policy
from sddp.solver.program import SHORTFALL, Program
from sddp.solver.refinement import check_size
from sddp.solver.reuse import Findings
from sddp.solver.root import RootProblem
from sddp.solver.settings import Settings
from sddp.solver.snapshot import restore, take_snapshot
from sddp.solver.split import Split
from sddp.solver.supervisor import Stopped, Supervisor
from sddp.solver.trainer import FINAL_PATHS, Trainer

# Lambda's expected price may be this share of the allowed gap.
SHORTFALL_SHARE = 0.1
# After Ctrl-C, sampling goes on for about this long, or for two paths if that is longer.
GRACE_SECONDS = 8.0
# The gap at which the plain mean has done its job of finding the region.
ROUGH = 0.005
# The strength of a policy's guide, as a share of the states' worth.
GUIDE = 0.03
# That of a policy that is off its course, with only the cuts of the course to go by.
FIRM_GUIDE = 0.5
# Rounds of training on the finest lattice that may pass without progress.
PATIENCE = 3


def solve_sddp(program: Program, settings: Settings, listener: Listener) -> Outcome:
    """Find a plan and a policy whose cost is proven to be within the gap of the optimum."""
    check_size(program)
    # The master's matrices are small: more threads would only take cores from the stages.
    with threadpool_limits(1, user_api="blas"), closing(_executor(program, settings)) as executor:
        return _Solve(program, Supervisor(settings, listener), executor).run()


def _executor(program: Program, settings: Settings) -> Executor:
    if settings.scheduler is None:
        return Threads(program.stages, settings.workers)
    # Dask is optional, and slow to load.
    from sddp.solver.cluster.executor import Cluster

    return Cluster(program.stages, settings.scheduler)


class _Solve:
    def __init__(self, program: Program, supervisor: Supervisor, executor: Executor) -> None:
        self._program, self._supervisor, self._gap = program, supervisor, supervisor.settings.gap
        self._root = RootProblem(program)
        opening = np.full(len(program.families), prices.OPENING)
        self._split = Split(program, self._root, executor, supervisor, opening)
        planner = Planner if supervisor.settings.risk.is_neutral else Hedger
        self._planner = planner(self._split, supervisor, lambda: self._report("split"))
        self._trainer = Trainer(
            Chain(program, executor, supervisor), self._root, supervisor, self._report
        )
        self._started = False
        self._warnings: list[str] = []

    def run(self) -> Outcome:
        answer: tuple[Policy, Appraisal] | None
        try:
            try:
                self._start()
                answer = self._search()
                status = Status.CONVERGED if answer[1].upper_bound < math.inf else Status.STALLED
            except Stopped as stop:
                status, answer = stop.status, self._best_so_far()
        except NoOptimum as end:
            log = tuple(self._supervisor.iterations)
            return Outcome(end.status, -math.inf, None, log, end.misses, end.runaways)
        except UnsolvableStageError as error:
            if error.verdict is Verdict.UNBOUNDED:
                return Outcome(
                    Status.UNBOUNDED,
                    -math.inf,
                    None,
                    runaways=(f"the earnings of stage {error.stage + 1}",),
                )
            raise SolverError(
                f"Stage {error.stage + 1} has no solution even with Lambda."
            ) from error
        return self._outcome(status, answer)

    def _start(self) -> None:
        program, supervisor, settings = self._program, self._supervisor, self._supervisor.settings
        block = program.stages[0].blocks[0]
        supervisor.note(
            f"A stage problem has {block.columns:,} variables, depends on {len(program.shared):,} "
            f"decisions of the master, and hands on {self._split.pool.states:,} states."
        )
        if settings.resume_from is not None:
            lattice, point = restore(settings.resume_from, self._planner, self._trainer, supervisor)
            supervisor.note(f"Going on after iteration {supervisor.earlier:,}.")
        else:
            self._reuse_cuts()
            lattice = plain_mean(program)
            point = self._first_point(lattice)
        self._split.start(lattice, point)
        self._started = True
        if (save := settings.save) is not None:
            supervisor.save = lambda: save(take_snapshot(self._planner, self._trainer, supervisor))

    def _reuse_cuts(self) -> None:
        start, split = self._supervisor.settings.start, self._split
        if start is not None and start.findings is not None:
            least = start.findings.hand_over(self._program, split.pool)
            if least is not None:
                split.prices = np.maximum(least, prices.FULL)

    def _first_point(self, lattice: Lattice) -> Point:
        start, pool = self._supervisor.settings.start, self._split.pool
        if start is not None and start.root.shape != self._program.root.lower.shape:
            start = None
        root = self._root.least_plan() if start is None else self._root.plan_near(start.root)
        if root is None:
            raise NoOptimum(Status.INFEASIBLE, tuple(miss for _, miss in self._root.conflicts()))
        states = np.zeros((len(lattice), pool.states))
        anchors = [guide.anchor for guide in start.guides] if start else []
        if list(map(len, anchors)) == [len(stage.outgoing) for stage in self._program.stages]:
            for t, (nodes, anchor) in enumerate(zip(lattice.nodes, anchors, strict=True)):
                states[nodes, : len(anchor)] = anchor
                states[nodes] = pool.confine(t, root[self._program.shared], states[nodes])
        return Point(root, states)

    def _report(self, step: str, upper: float | None = None) -> None:
        split, supervisor, unit = self._split, self._supervisor, self._program.cost_unit
        if upper is None and split.lattice.is_exact:
            upper = self._planner.incumbent()[1].upper_bound
        elif upper is None:
            upper = self._trainer.best_cost
        if not split.lattice.is_exact:
            # Enough for the cuts of a policy, and for a few dozen paths.
            supervisor.reserve = (
                1 + 25 * supervisor.seconds_per_solve * self._trainer.solves_per_path
            )
        split_gap = max(split.open_gap, 0.0) if step == "split" else math.inf
        supervisor.record(step, unit * self._root.lower_bound, unit * upper, split_gap)

    def _search(self) -> tuple[Policy, Appraisal]:
        planner, split, gap = self._planner, self._split, self._gap
        if planner.level == 0 and not split.lattice.is_exact:
            planner.converge(ROUGH, ROUGH)
            planner.refine()
        record, idle = math.inf, 0
        for effort in itertools.count(max(planner.level - 1, 0)):
            if split.lattice.is_exact:
                return self._finish_on_tree()
            bound = self._root.lower_bound
            planner.converge(gap / 3, gap / 3)
            planner.tidy(max(gap / 3, 1.2 * split.open_gap))
            self._trainer.likely = planner.likely_program()
            if not self._trainer.can_certify:
                rising = self._root.lower_bound - bound > gap / 3 * split.scale
                if not (rising and planner.refine()) and (answer := self._uncertified_policy()):
                    return answer
                continue
            if answer := self._try_policy(effort):
                return answer
            distance = self._trainer.best_cost - self._root.lower_bound
            idle = 0 if planner.refine() or distance < 0.9 * record else idle + 1
            record = min(record, distance)
            if idle >= PATIENCE:
                break
        raise Stopped(Status.STALLED)

    def _finish_on_tree(self) -> tuple[Policy, Appraisal]:
        """Where no paths are merged, the split problem is the problem itself."""
        planner, split, gap = self._planner, self._split, max(self._gap, 1e-9)
        planner.converge(gap, SHORTFALL_SHARE * gap)
        # A trace of Lambda is within the rules, but may hide that there is no plan at all.
        for _ in range(3):
            found = planner.incumbent()[1]
            if found.costs[-1] == 0 or prices.raised(split.prices, found.shortfall) is None:
                break
            planner.charge_more(found.shortfall)
            left = planner.incumbent()[1].costs[-1] / split.scale
            planner.converge(gap, 0.5 * min(SHORTFALL_SHARE * gap, left))
        planner.tidy(gap)
        return self._incumbent()

    def _incumbent(self) -> tuple[Policy, Appraisal]:
        split, (point, appraisal) = self._split, self._planner.incumbent()
        policy = Policy.myopic(self._program, point.root, split.prices)
        policy = self._guided(policy.with_futures(split.futures, split.lattice.pasts), FIRM_GUIDE)
        return replace(policy, course=Course.of(split.lattice, point.states)), appraisal

    def _fresh_policy(self) -> Policy:
        """The incumbent, with the cuts that the master's duals give at its capacities."""
        split, point = self._split, self._split.best.point
        policy = Policy.myopic(self._program, point.root, split.prices)
        futures = split.optimum(hold_root=True).futures
        if futures:
            policy = policy.with_futures(futures, split.lattice.pasts)
        else:
            policy = self._trainer.bootstrap(policy)
        return self._guided(policy, min(GUIDE, 3 * self._gap))

    def _guided(self, policy: Policy, strength: float) -> Policy:
        means = self._split.lattice.mean_states(self._split.best.point.states)
        pairs = zip(means, self._program.stages, strict=True)
        return policy.guided([states[: len(stage.outgoing)] for states, stage in pairs], strength)

    def _try_policy(self, effort: int) -> tuple[Policy, Appraisal] | None:
        """Train a policy for the incumbent until it is certified, or its rounds are up."""
        trainer, policy = self._trainer, self._fresh_policy()
        root_cost = self._split.master.root_cost(self._split.best.point)
        rounds = min(1 + 5 * effort, 10)
        for number in range(rounds + 1):
            pilot, paths = trainer.pilot(policy)
            leaning = self._leans_on_lambda(pilot)
            if not leaning and (final := self._certified(policy, pilot)):
                return policy, final
            # Training cannot help once the cuts prove that this plan is too dear.
            if number == rounds or root_cost + paths.promise > self._ceiling():
                break
            if number == 0 and effort > 1 and trainer.best is not None:
                policy = policy.with_cuts_of(trainer.best)
            policy = trainer.train(policy, paths, 3 + 2 * number).relaxed(0.8)
        if leaning:
            self._planner.charge_more(pilot.shortfall)
        return None

    def _uncertified_policy(self) -> tuple[Policy, Appraisal] | None:
        """Train a policy whose risk has no upper bound, until its own estimate stalls too."""
        trainer, policy, before = self._trainer, self._fresh_policy(), -math.inf
        for _ in range(10):
            pilot, paths = trainer.pilot(policy)
            if pilot.objective - before <= self._gap / 3 * self._split.scale:
                break
            before, policy = pilot.objective, trainer.train(policy, paths, 3).relaxed(0.8)
        final = trainer.certify(policy, FINAL_PATHS[0])
        if self._leans_on_lambda(final):
            self._planner.charge_more(final.shortfall)
            return None
        self._supervisor.note("The bound has stalled. On so many paths, risk has no upper bound.")
        return policy, final

    def _ceiling(self) -> float:
        """The highest upper bound that is within the gap."""
        lower = self._root.lower_bound
        return lower / (1 - self._gap) if lower > 0 else lower / (1 + self._gap)

    def _leans_on_lambda(self, appraisal: Appraisal) -> bool:
        return bool(appraisal.costs[-1] > SHORTFALL_SHARE * self._gap * abs(appraisal.objective))

    def _certified(self, policy: Policy, pilot: Appraisal) -> Appraisal | None:
        count = self._trainer.paths_needed(pilot, self._ceiling())
        if count is None:
            return None
        final = pilot
        if pilot.paths is not None:
            self._supervisor.note(f"Certifying the policy on {count:,} fresh paths.")
            final = self._trainer.certify(policy, count)
            self._trainer.remember(policy, final)
        if final.upper_bound > self._ceiling() or self._leans_on_lambda(final):
            return None
        if final.misses:
            self._planner.examine()
        elif final.paths is not None and self._trainer.fails_on_steady_paths(policy):
            self._planner.examine()
            self._warnings.append(
                "If the first or the last realization is drawn in every stage, the policy misses a "
                "demand or a limit. No sampled path did, so this is rare."
            )
        return final

    def _best_so_far(self) -> tuple[Policy, Appraisal] | None:
        if not self._started:
            return None
        if self._split.lattice.is_exact:
            return self._incumbent()
        supervisor = self._supervisor
        supervisor.save()
        supervisor.note("Stopping. Evaluating the best plan so far.")
        two_paths = 8 * supervisor.seconds_per_solve * self._trainer.solves_per_path
        supervisor.wind_down(GRACE_SECONDS + two_paths)
        try:
            policy = self._trainer.best or self._fresh_policy()
        except Stopped:
            return None
        appraisal = self._trainer.certify_in_time(policy)
        return None if appraisal is None else (policy, appraisal)

    def _outcome(self, status: Status, answer: tuple[Policy, Appraisal] | None) -> Outcome:
        program, supervisor, unit = self._program, self._supervisor, self._program.cost_unit
        lower, evaluation = self._root.lower_bound, None
        if answer is not None:
            policy, appraisal = answer
            if math.isclose(appraisal.upper_bound, lower, rel_tol=1e-9, abs_tol=1e-9):
                lower = appraisal.upper_bound
            bounded = appraisal.upper_bound < math.inf
            names = (*program.cost_types, SHORTFALL)
            evaluation = Evaluation(
                root_values=policy.root * program.root_units,
                objective=unit
                * (appraisal.objective if bounded else max(appraisal.objective, lower)),
                upper_bound=unit * appraisal.upper_bound,
                costs=dict(zip(names, (unit * appraisal.costs).tolist(), strict=True)),
                shortfall_probability=appraisal.shortfall_probability,
                paths=appraisal.paths,
                standard_error=unit * appraisal.spread / math.sqrt(appraisal.paths or 1),
            )
            if status is Status.CONVERGED:
                self._report("certify", appraisal.upper_bound)
        supervisor.save()
        findings = Findings(program, dict(self._split.pool.cuts), self._split.prices)
        return Outcome(
            status,
            unit * lower,
            evaluation,
            tuple(supervisor.iterations),
            misses=answer[1].misses if answer else (),
            warnings=tuple(self._warnings),
            timings=supervisor.timings,
            policy=replace(answer[0], findings=findings) if answer else None,
        )
