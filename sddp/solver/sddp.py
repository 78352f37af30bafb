"""The method `sddp`: split in time to find the plan, chain for the policy, then certify."""

from __future__ import annotations

import itertools
import math
from contextlib import closing
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from sddp.solver import prices, sketch
from sddp.solver.drafts import first_draft, on_course, with_cuts
from sddp.solver.executors import Executor, Threads
from sddp.solver.hedger import Hedger
from sddp.solver.highs import Verdict
from sddp.solver.jobs import UnsolvableStageError
from sddp.solver.lattice import Lattice
from sddp.solver.luck import plain_mean
from sddp.solver.master import Point
from sddp.solver.outcome import Evaluation, Listener, Outcome, SolverError, Status
from sddp.solver.passes import Chain
from sddp.solver.planner import ROUGH, NoOptimum, Planner
from sddp.solver.program import SHORTFALL, Program
from sddp.solver.prover import SHORTFALL_SHARE, Answer, Prover
from sddp.solver.refinement import check_size
from sddp.solver.reuse import Findings
from sddp.solver.root import RootProblem
from sddp.solver.settings import Settings
from sddp.solver.snapshot import restore, take_snapshot
from sddp.solver.split import Split
from sddp.solver.supervisor import Stopped, Supervisor
from sddp.solver.trainer import Trainer

# After Ctrl-C, sampling goes on for about this long, or for two paths if that is longer.
GRACE_SECONDS = 8.0
# It takes so many times longer after a sketch, since the true stages are larger and start cold.
COLD = 6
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
        self._planner = planner(self._split, supervisor, self._report_split)
        self._trainer = Trainer(
            Chain(program, executor, supervisor), self._root, supervisor, self._report
        )
        self._executor = executor
        # Whether there is an incumbent, and whether only coarse stages have costed it.
        self._started = self._sketched = False
        self._prover = Prover(self._planner, self._trainer, supervisor)

    def run(self) -> Outcome:
        answer: Answer | None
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
            lattice, point = self._first_point()
        if self._is_early() and (coarse := sketch.worthwhile_sketch(program)) is not None:
            lattice, point = self._sketch(coarse, lattice, point)
        self._begin(lattice, point, coarse=False)

    def _is_early(self) -> bool:
        """Whether the true stages have given no cuts yet."""
        if log := self._supervisor.iterations:
            return log[-1].step == sketch.STEP
        return not any(map(len, self._split.pool.cuts.values()))

    def _begin(self, lattice: Lattice, point: Point, *, coarse: bool) -> None:
        supervisor = self._supervisor
        self._split.start(lattice, point)
        self._started, self._sketched = True, coarse
        if (save := supervisor.settings.save) is not None:
            supervisor.save = lambda: save(take_snapshot(self._planner, self._trainer, supervisor))

    def _sketch(self, coarse: Program, lattice: Lattice, point: Point) -> tuple[Lattice, Point]:
        """Where the true stages should start."""
        split, supervisor = self._split, self._supervisor
        neutral = supervisor.settings.risk.is_neutral
        # A planner against risk would keep the coarse costs as if they were true.
        planner = self._planner if neutral else Planner(split, supervisor, self._report_split)
        columns = coarse.stages[0].blocks[0].columns
        supervisor.note(f"Beginning with coarse stage problems, of {columns:,} variables.")
        try:
            with closing(_executor(coarse, supervisor.settings)) as split.executor:
                self._begin(lattice, point, coarse=True)
                sketch.sketch(planner, supervisor, refine=neutral)
        except (NoOptimum, UnsolvableStageError):
            # A relaxation may be unbounded where the program is not.
            self._started, planner.level = False, 0
            return self._first_point()
        finally:
            split.executor = self._executor
        return split.lattice, split.best.point

    def _reuse_cuts(self) -> None:
        start, split = self._supervisor.settings.start, self._split
        if start is not None and start.findings is not None:
            least = start.findings.hand_over(self._program, split.pool)
            if least is not None:
                split.prices = np.maximum(least, prices.FULL)

    def _first_point(self) -> tuple[Lattice, Point]:
        start, pool = self._supervisor.settings.start, self._split.pool
        if start is not None and start.root.shape != self._program.root.lower.shape:
            start = None
        root = self._root.least_plan() if start is None else self._root.plan_near(start.root)
        if root is None:
            raise NoOptimum(Status.INFEASIBLE, tuple(miss for _, miss in self._root.conflicts()))
        shared, found = root[self._program.shared], start.findings if start else None
        # Under a risk measure, lattices are refined until the bound stalls, so it must rise first.
        neutral = self._supervisor.settings.risk.is_neutral
        if found and neutral and (lattice := found.lattice_for(self._program)) is not None:
            self._planner.level, self._planner.luck = found.level, list(found.luck)
            rows = [pool.confine(t, shared, found.states[at]) for t, at in enumerate(lattice.nodes)]
            return lattice, Point(root, np.vstack(rows))
        lattice = plain_mean(self._program)
        states = np.zeros((len(lattice), pool.states))
        anchors = [guide.anchor for guide in start.guides] if start else []
        if list(map(len, anchors)) == [len(stage.outgoing) for stage in self._program.stages]:
            for t, (nodes, anchor) in enumerate(zip(lattice.nodes, anchors, strict=True)):
                states[nodes, : len(anchor)] = anchor
                states[nodes] = pool.confine(t, shared, states[nodes])
        return lattice, Point(root, states)

    def _findings(self) -> Findings:
        split, planner = self._split, self._planner
        place = (split.lattice.transitions, split.best.point.states, planner.level, planner.luck)
        return Findings(self._program, dict(split.pool.cuts), split.prices, *place)

    def _report_split(self) -> None:
        if self._sketched:
            self._report(sketch.STEP, math.inf)
        else:
            self._report("split")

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
        split_gap = max(split.open_gap, 0.0) if step in ("split", sketch.STEP) else math.inf
        supervisor.record(step, unit * self._root.lower_bound, unit * upper, split_gap)

    def _search(self) -> Answer:
        planner, split, gap = self._planner, self._split, self._gap
        if planner.level == 0 and not split.lattice.is_exact:
            planner.converge(ROUGH, ROUGH)
            planner.refine()
        record, idle, finest = math.inf, 0, False
        for effort in itertools.count(max(planner.level - 1, 0)):
            if split.lattice.is_exact:
                return self._finish_on_tree()
            bound = self._root.lower_bound
            planner.converge(gap / 3, gap / 3)
            planner.tidy(max(gap / 3, 1.2 * split.open_gap))
            self._trainer.likely = planner.likely_program()
            if not self._trainer.can_certify:
                rising = self._root.lower_bound - bound > gap / 3 * split.scale
                if not (rising and planner.refine()) and (answer := self._prover.without_proof()):
                    return answer
                continue
            if answer := self._prover.attempt(effort, finest=finest):
                return answer
            distance = self._trainer.best_cost - self._root.lower_bound
            finest = not planner.refine()
            idle = 0 if not finest or distance < 0.9 * record else idle + 1
            record = min(record, distance)
            if idle >= PATIENCE:
                break
        raise Stopped(Status.STALLED)

    def _finish_on_tree(self) -> Answer:
        """Where no paths are merged, the split problem is the problem itself."""
        planner, split, gap = self._planner, self._split, max(self._gap, 1e-9)
        planner.converge(gap, SHORTFALL_SHARE * gap)
        # A trace of Lambda is within the rules, but may hide that there is no plan at all.
        for patient in (True, True, False):
            found = planner.incumbent()[1]
            if found.costs[-1] == 0 or prices.raised(split.prices, found.shortfall) is None:
                break
            planner.charge_more(found.shortfall, patient=patient)
            left = planner.incumbent()[1].costs[-1] / split.scale
            planner.converge(gap, 0.5 * min(SHORTFALL_SHARE * gap, left))
        planner.tidy(gap)
        point, appraisal = planner.incumbent()
        # Weather that leaves the course needs cuts, and a quick search may have made none.
        lacking = not split.futures and self._program.paths > 1
        policy = with_cuts(split, self._trainer, point) if lacking else None
        return on_course(split, point, policy), appraisal

    def _best_so_far(self) -> Answer | None:
        if not self._started:
            return None
        split, trainer = self._split, self._trainer
        if self._sketched or not split.lattice.is_exact:
            self._wind_down()
        try:
            if split.lattice.is_exact:
                if self._sketched:
                    self._begin(split.lattice, split.best.point, coarse=False)
                point, found = self._planner.incumbent()
                return on_course(split, point), found
            policy = trainer.best or first_draft(split, trainer, self._gap)
        except Stopped:
            return None
        appraisal = trainer.certify_in_time(policy)
        return None if appraisal is None else (policy, appraisal)

    def _wind_down(self) -> None:
        supervisor = self._supervisor
        supervisor.save()
        supervisor.note("Stopping. Evaluating the best plan so far.")
        two_paths = 8 * supervisor.seconds_per_solve * self._trainer.solves_per_path
        supervisor.wind_down(GRACE_SECONDS + two_paths * (COLD if self._sketched else 1))

    def _outcome(self, status: Status, answer: Answer | None) -> Outcome:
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
        return Outcome(
            status,
            unit * lower,
            evaluation,
            tuple(supervisor.iterations),
            misses=answer[1].misses if answer else (),
            warnings=tuple(self._prover.warnings),
            timings=supervisor.timings,
            policy=replace(answer[0], findings=self._findings()) if answer else None,
        )
