"""Time, capacities and their costs, worked by hand."""

from dataclasses import replace

import pytest
from pytest import approx

from sddp.data.system import Site, Sizing
from sddp.data.timeline import Timeline
from sddp.model.finance import annuity
from tests.model.support import solve, solve_case
from tests.systems import (
    CERTAIN,
    both_ways,
    buildable,
    commodity,
    existing,
    make_system,
    process,
    source,
    storage,
)


@pytest.mark.parametrize(("dt", "weight"), [(1.0, 4380), (0.5, 8760), (3.0, 1460)])
def test_operating_costs_are_scaled_to_a_year(dt, weight):
    # w = 8760 / (2 * dt), on (10 + 20) * 2.
    plan = solve(make_system(source("Plant", 2), demand={"Elec": [10, 20]}), dt=dt)
    assert plan.costs["Variable"] == approx(60 * weight)


def test_only_the_rows_after_start_are_operated():
    system = make_system(source("Plant", 1), demand={"Elec": [1, 20, 300, 4000]})
    assert solve_case(system, Timeline(1, (1, 3)), CERTAIN).running == approx(20 + 300)


@pytest.mark.parametrize(
    ("rate", "years", "factor"),
    [(0.1, 1, 1.1), (0.1, 2, 0.121 / 0.21), (0.0, 20, 0.05), (1e-18, 20, 0.05)],
)
def test_annuity(rate, years, factor):
    assert annuity(rate, years) == approx(factor)


def test_new_capacity_pays_investment_and_all_capacity_pays_fixed_cost():
    size = Sizing(installed=4, investment_cost=210, fixed_cost=3, wacc=0.1, depreciation=2)
    plan = solve(make_system(source("Plant", 0, size), demand={"Elec": [10, 7]}))
    # 6 new units at 210 * 0.121 / 0.21 = 121, and 10 units at 3.
    assert (plan.costs["Invest"], plan.costs["Fixed"]) == approx((726, 30))
    assert [(c.total, c.new) for c in plan.capacities] == [approx((10, 6))]


def test_installed_capacity_stays_even_if_idle():
    size = Sizing(installed=25, investment_cost=100, fixed_cost=2)
    plan = solve(make_system(source("Plant", 0, size), demand={"Elec": [10]}))
    assert (plan.capacity("Plant"), plan.total) == approx((25, 50))


def test_the_limits_apply_to_the_total():
    system = make_system(
        source("Cheap", 0, buildable(1, installed=2, upper=5)),
        source("Dear", 0, buildable(10)),
        source("Forced", 0, buildable(100, installed=1, lower=3)),
        demand={"Elec": [10]},
    )
    plan = solve(system)
    assert [c.total for c in plan.capacities] == approx([5, 2, 3])
    assert plan.total == approx(3 * 1 + 2 * 10 + 2 * 100)


def test_area_is_shared_by_the_processes_of_one_site():
    system = make_system(
        Site("A", area=20),
        source("Old", 0, existing(2), area_per_capacity=4),
        source("Cheap", 0, buildable(1), area_per_capacity=3),
        source("Dear", 0, buildable(10)),
        source("Elsewhere", 0, existing(100), site="B", area_per_capacity=1),
        demand={"Elec": [10]},
    )
    # Old covers 8, which leaves 12 / 3 = 4 of Cheap, and 4 of Dear.
    assert solve(system).total == approx(4 * 1 + 4 * 10)


def test_installed_capacity_beyond_the_area_is_infeasible():
    old = source("Old", 0, existing(2), area_per_capacity=4)
    assert solve(make_system(Site("A", area=7), old, demand={"Elec": [1]})) is None


def test_both_directions_of_a_line_are_built_and_charged():
    there, back = both_ways("A", "B", buildable(3))
    back = replace(back, size=buildable(5))
    plan = solve(make_system(source("Plant", 0), there, back, demand={("B", "Elec"): [10]}))
    assert (plan.capacity("Cable"), plan.total) == approx((10 + 10, 10 * 3 + 10 * 5))


def test_buying_and_selling_share_a_connection():
    system = make_system(
        commodity("Import", 1),
        commodity("Export", 1),
        process("Purchase", {"Import": 1}, {"Elec": 1}, buildable(3)),
        process("Feed-in", {"Elec": 1}, {"Export": 1}, buildable(5)),
        process("Abroad", {"Elec": 1}, {"Export": 1}, buildable(7), site="B"),
        demand={"Elec": [10]},
        prices={"Import": [0], "Export": [0], ("B", "Export"): [0]},
    )
    plan = solve(system)
    assert [c.total for c in plan.capacities] == approx([10, 10, 0])
    assert plan.total == approx(10 * 3 + 10 * 5)


@pytest.mark.parametrize(("ratio", "energy", "power"), [(4, 20, 5), (0.5, 5, 10), (None, 5, 5)])
def test_the_ep_ratio_ties_content_to_power(ratio, energy, power):
    # The plant makes 5 a step, so 5 must be stored: at least 5 of content and of power.
    battery = storage(buildable(2), buildable(3), energy_to_power=ratio)
    plan = solve(make_system(source("Plant", 0, existing(5)), battery, demand={"Elec": [0, 10]}))
    assert plan.capacity("Battery", "storage_energy") == approx(energy)
    assert plan.capacity("Battery", "storage_power") == approx(power)
    assert plan.total == approx(2 * energy + 3 * power)
