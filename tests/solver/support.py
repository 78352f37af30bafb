"""Ways to solve a program, or a part of one, in a line."""

from contextlib import closing, contextmanager

import numpy as np

from sddp.model.chain import build_chain
from sddp.solver.executors import Threads
from sddp.solver.extensive import solve_extensive
from sddp.solver.luck import plain_mean
from sddp.solver.master import Point
from sddp.solver.outcome import Status
from sddp.solver.passes import Chain
from sddp.solver.policy import Policy
from sddp.solver.root import RootProblem
from sddp.solver.sddp import solve_sddp
from sddp.solver.settings import Settings
from sddp.solver.split import Split
from sddp.solver.supervisor import Supervisor

# Dearer than anything in the small programs, so that Lambda is never a choice.
PRICE = 1e4


def ignore(event):
    """A listener that does nothing."""


def program_of(system, timeline, uncertainty):
    return build_chain(system, timeline, uncertainty).program


def sddp(program, listener=ignore, **settings):
    """The iteration limit makes a search that has lost its way fail, and not hang."""
    return solve_sddp(
        program, Settings(**{"workers": 1, "max_iterations": 300, **settings}), listener
    )


def extensive(program):
    return solve_extensive(program, Settings(workers=1), ignore)


def optimum(program):
    outcome = extensive(program)
    assert outcome.status is Status.CONVERGED
    return outcome.evaluation.objective


def assert_encloses(outcome, value, slack=1e-6):
    """Every bound ever reported is valid. A sampled cost may be low by its sampling error."""
    room, found = slack * abs(value), outcome.evaluation
    assert max(row.lower_bound for row in (*outcome.iterations, outcome)) <= value + room
    assert value - room <= found.upper_bound + 3 * found.standard_error


def prices_for(program, price=PRICE):
    return np.full(len(program.families), price)


def myopic(program, root):
    return Policy.myopic(program, np.array(root, dtype=float), prices_for(program))


@contextmanager
def chain_for(program):
    with closing(Threads(program.stages, 1)) as executor:
        yield Chain(program, executor, Supervisor(Settings(), ignore))


@contextmanager
def split_for(program, lattice=None, price=PRICE):
    """The split problem, started from the least plan."""
    lattice = plain_mean(program) if lattice is None else lattice
    with closing(Threads(program.stages, 1)) as executor:
        root, supervisor = RootProblem(program), Supervisor(Settings(), ignore)
        split = Split(program, root, executor, supervisor, prices_for(program, price))
        split.start(lattice, Point(root.least_plan(), np.zeros((len(lattice), split.pool.states))))
        yield split
