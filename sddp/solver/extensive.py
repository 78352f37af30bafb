"""Solve the whole tree as one LP."""

from __future__ import annotations

import math
import time
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace

import numpy as np
from highspy import HighsModelStatus

from sddp.solver.highs import Lp, Option, as_vector, interior_point_method
from sddp.solver.outcome import Evaluation, Iteration, Listener, Note, Outcome, SolverError, Status
from sddp.solver.program import SHORTFALL, Program
from sddp.solver.sddp import solve_sddp
from sddp.solver.settings import Settings
from sddp.solver.tree import build_tree

# Below this many columns the simplex method is the quickest.
_SMALL = 5_000


def solve_extensive(program: Program, settings: Settings, listener: Listener) -> Outcome:
    """The exact optimum. A stop at a limit leaves no plan."""
    tree = build_tree(program)
    rows, columns = tree.matrix.shape
    listener(Note(f"One linear program with {rows:,} rows and {columns:,} columns."))
    cost = np.asarray(tree.costs.sum(axis=0), dtype=np.float64)
    options: dict[str, Option] = {
        "solver": "simplex" if columns < _SMALL else interior_point_method()
    }
    if settings.workers is not None:
        options["threads"] = settings.workers
    # The constant is a column fixed at 1, so the LP is never empty.
    lp = Lp(cost, np.append(tree.lower, 1.0), np.append(tree.upper, 1.0), options)
    lp.add_rows(tree.matrix, tree.row_lower, tree.row_upper)

    status = _run(lp, settings)
    if status not in _ENDINGS:
        lp.configure({"solver": "simplex", "presolve": "off"})
        lp.highs.clearSolver()
        status = _run(lp, settings)
    if status not in _ENDINGS:
        raise SolverError(
            f"HiGHS failed on the extensive form: {lp.highs.modelStatusToString(status)}."
        )
    if _ENDINGS[status] in (Status.INFEASIBLE, Status.UNBOUNDED):
        return _with_cause(_ENDINGS[status], program, settings, listener)
    if _ENDINGS[status] is not Status.CONVERGED:
        return Outcome(_ENDINGS[status], -math.inf, None)

    values = as_vector(lp.highs.getSolution().col_value)
    by_type = program.cost_unit * np.asarray(tree.costs @ values)
    total = float(by_type.sum())
    costs = dict(zip(program.cost_types, by_type.tolist(), strict=True)) | {SHORTFALL: 0.0}
    iteration = Iteration(1, time.monotonic() - settings.started, "extensive", total, total)
    listener(iteration)
    plan = Evaluation(values[: program.root.columns] * program.root_units, total, total, costs)
    return Outcome(Status.CONVERGED, total, plan, (iteration,), timings={"highs": lp.seconds})


def _with_cause(
    status: Status, program: Program, settings: Settings, listener: Listener
) -> Outcome:
    """The one LP only gives a verdict; the decomposition can say why."""
    listener(Note(f"The problem is {status}. Looking for the cause."))
    probe = replace(
        settings, gap=1e-3, max_iterations=300, scheduler=None, resume_from=None, save=None
    )
    cause = solve_sddp(program, probe, lambda _: None)
    misses = cause.misses if status is Status.INFEASIBLE else ()
    return Outcome(status, -math.inf, None, misses=misses, runaways=cause.runaways)


_ENDINGS = {
    HighsModelStatus.kOptimal: Status.CONVERGED,
    HighsModelStatus.kInfeasible: Status.INFEASIBLE,
    HighsModelStatus.kUnbounded: Status.UNBOUNDED,
    HighsModelStatus.kTimeLimit: Status.TIME_LIMIT,
    HighsModelStatus.kInterrupt: Status.INTERRUPTED,
}


def _run(lp: Lp, settings: Settings) -> HighsModelStatus:
    """Solve in another thread, so that this one can still handle Ctrl-C."""
    if settings.time_limit is not None:
        left = settings.time_limit - (time.monotonic() - settings.started)
        lp.configure({"time_limit": lp.highs.getRunTime() + max(left, 0.0)})
    lp.stop_when(settings.interrupt.is_set)
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(lp.run)
        while not wait([running], timeout=0.1).done:
            pass
        return running.result()
