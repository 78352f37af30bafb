"""A peer: the whole tree as one LP, by one HiGHS method with its default options."""

from __future__ import annotations

import time

import numpy as np
from highspy import HighsModelStatus

from sddp.solver.executors import available_cores
from sddp.solver.highs import Lp, as_vector
from sddp.solver.outcome import Evaluation, Iteration, Listener, Outcome, SolverError, Status
from sddp.solver.program import Program
from sddp.solver.settings import Settings
from sddp.solver.tree import build_tree


def solve_one_lp(method: str, program: Program, settings: Settings, listener: Listener) -> Outcome:
    """Unlike `solve_extensive`, this never falls back on another method."""
    tree = build_tree(program)
    lp = Lp(
        np.asarray(tree.costs.sum(axis=0), dtype=np.float64),
        np.append(tree.lower, 1.0),
        np.append(tree.upper, 1.0),
        {"solver": method, "threads": settings.workers or available_cores()},
    )
    lp.add_rows(tree.matrix, tree.row_lower, tree.row_upper)
    if (status := lp.run()) != HighsModelStatus.kOptimal:
        raise SolverError(f"{method} ended with: {lp.highs.modelStatusToString(status)}.")
    cost = program.cost_unit * lp.objective
    listener(Iteration(1, time.monotonic() - settings.started, "extensive", cost, cost))
    root = as_vector(lp.highs.getSolution().col_value)[: program.root.columns]
    plan = Evaluation(root * program.root_units, cost, cost, {})
    return Outcome(Status.CONVERGED, cost, plan, timings={"highs": lp.seconds})
