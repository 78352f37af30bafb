"""The root proves a bound only where its cuts do."""

import math

import numpy as np
from pytest import approx

from sddp.solver import root as root_module
from sddp.solver.export import export_program
from sddp.solver.modelling import StageSpec, Template
from sddp.solver.root import RootProblem
from tests.solver.programs import amount

ORIGIN = np.zeros(1)


def one_column():
    """A root whose only column costs 1, and has no upper bound."""
    root, stage = Template(), Template()
    root.block.size = amount()
    root.charge("Cost", root.block.size)
    stage.charge("Cost", root.block.size)
    return RootProblem(export_program(StageSpec(root), [StageSpec(stage, sources={})], ["Cost"]))


def test_an_optimum_on_the_box_proves_nothing_until_a_cut_closes_it():
    root = one_column()
    root.add_cut(np.array([12.0, -3.0]), ORIGIN)
    assert root.lower_bound == -math.inf
    assert root.add_cut(np.array([0.0, 0.0]), ORIGIN) == approx([4])
    assert root.lower_bound == approx(4)


def test_a_slow_descent_beyond_the_box_is_not_taken_for_a_bound():
    # Each unit saves 0.005 net, up to ten million units: 5% of the whole.
    descent, end = np.array([1e6, -1.005]), 1e7
    root = one_column()
    root.add_cut(descent, ORIGIN)
    root.add_cut(np.array([descent @ [1, end], 0.0]), ORIGIN)
    assert root.lower_bound <= (1e6 - 0.005 * end) * (1 + 1e-6)


def test_old_cuts_are_dropped_but_the_bound_keeps_rising():
    root, bounds = one_column(), []
    for x in np.random.default_rng(0).uniform(0.5, 8, 3 * root_module.MAX_CUTS):
        root.add_cut(np.array([32 / x, -16 / x**2]), ORIGIN)  # a tangent of 16 / x
        bounds.append(root.lower_bound)
    assert len(root.cuts) <= root_module.MAX_CUTS
    assert bounds == sorted(bounds)
    assert 7.99 < bounds[-1] <= 8
