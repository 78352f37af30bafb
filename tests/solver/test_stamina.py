"""Long runs keep their bound and their size."""

import numpy as np
from pytest import approx

from sddp.solver import cut_pool, root
from tests.solver.programs import reservoir
from tests.solver.support import optimum, split_for


def test_over_1000_steps_the_bound_never_falls_and_the_cuts_level_off():
    program, bounds, sizes = reservoir(2, realizations=1), [], []
    with split_for(program, price=100.0) as split:
        for _ in range(1000):
            split.step(0.0)
            bounds.append(split.root.lower_bound)
            sizes.append([len(split.root.cuts), *map(len, split.pool.cuts.values())])
    value, sizes = optimum(program), np.array(sizes)
    assert bounds == sorted(bounds)
    assert value * (1 - 1e-6) <= bounds[-1] <= value * (1 + 1e-8)
    assert split.best.value == approx(value, rel=1e-6)
    assert sizes[:, 0].max() <= root.MAX_CUTS and sizes.max() <= cut_pool.MAX_CUTS + 1
    assert sizes[750:].sum(axis=1).max() <= 1.1 * sizes[:750].sum(axis=1).max()
