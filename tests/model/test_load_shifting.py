"""Load shifting, worked by hand."""

import math

import pytest
from pytest import approx

from sddp.data.system import LoadShift
from tests.model.support import solve
from tests.systems import commodity, make_system, process


def saving(prices, *, dt=1.0, cuts=(0,), **changes):
    """What shifting saves on a demand of 100 a step, bought at `prices`."""
    rules = {"delay": 1, "efficiency": 1, "recovery": 1, "max_down": 10, "max_up": 10} | changes
    system = make_system(
        process("Purchase", {"Import": 1}, {"Elec": 1}),
        commodity("Import", 1),
        LoadShift("A", "Elec", **rules),
        demand={"Elec": [100] * len(prices)},
        prices={"Import": prices},
    )
    return 100 * sum(prices) - solve(system, dt=dt, cuts=cuts).running


@pytest.mark.parametrize("prices", [[1, 5], [5, 1]])
def test_load_moves_earlier_or_later(prices):
    assert saving(prices) == approx(10 * (5 - 1))


def test_efficiency_shrinks_what_is_taken_off():
    assert saving([1, 5], efficiency=0.8) == approx(8 * 5 - 10 * 1)


@pytest.mark.parametrize(
    ("dt", "delay", "reach"),
    [(1, 1, 1), (1, 2, 2), (1, 2.9, 2), (2, 1, 1), (2, 4, 2), (0.1, 0.3, 3)],
)
def test_the_delay_is_rounded_down_to_at_least_one_step(dt, delay, reach):
    # Only the first step is cheap, and each step within reach hands it 1 * dt.
    saved = saving([0, 1, 1, 1, 1], dt=dt, delay=delay, recovery=0, max_down=1, max_up=100)
    assert saved == approx(reach * dt)


@pytest.mark.parametrize("limit", ["max_up", "max_down"])
def test_each_direction_has_its_limit_times_dt(limit):
    assert saving([1, 5], dt=2.0, delay=2, **{limit: 3}) == approx(3 * 2 * (5 - 1))


def test_both_directions_share_the_larger_limit():
    # Passing load through the middle step uses both directions there: 2 * moved <= 10.
    # Two such halves save 5 * 2; one whole shift between neighbours saves 10 * 1, no more.
    assert saving([0, 1, 2]) == approx(10)
    # With a larger limit in one direction, 10 pass through.
    assert saving([0, 1, 2], max_up=20) == approx(10 * 2)


@pytest.mark.parametrize(
    ("dt", "recovery", "shifts"),
    [(1, 2, 2), (1, 2.9, 2), (1, 3, 1), (1, 50, 1), (2, 4, 2), (2, 6, 1)],
)
def test_recovery_limits_the_shifts_in_a_window(dt, recovery, shifts):
    # The cheap steps are two apart, and a window may hold cap-max-up * delay = 10 * dt.
    assert saving([0, 1, 0, 1], dt=dt, delay=dt, recovery=recovery) == approx(shifts * 10 * dt)


def test_a_shift_settles_inside_its_stage():
    assert saving([1, 1, 5, 5]) == approx(10 * 4)
    assert saving([1, 1, 5, 5], cuts=(0, 2)) == approx(0, abs=1e-6)
    assert saving([1, 1, 5, 5], cuts=(2,)) == approx(0, abs=1e-6)


def test_recovery_starts_anew_in_each_stage():
    assert saving([0, 1, 0, 1], recovery=4, cuts=(0, 2)) == approx(2 * 10)


@pytest.mark.parametrize("zero", ["delay", "max_up", "max_down"])
def test_a_limit_of_zero_stops_all_shifts(zero):
    assert saving([1, 5], **{"max_up": math.inf, zero: 0}) == approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("names", "moved"),
    [
        (["max_up"], 10),
        (["max_down"], 10),
        (["delay", "recovery"], 10),
        (["max_up", "max_down"], 100),
    ],
)
def test_an_infinite_limit_is_no_limit(names, moved):
    assert saving([1, 5], **dict.fromkeys(names, math.inf)) == approx(moved * 4)
