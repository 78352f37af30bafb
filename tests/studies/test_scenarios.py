"""What edits, extends, sweeps and functions do, by hand."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import sddp
from sddp import Scenario
from tests.planning.village import CERTAIN_COST, EXPECTED_COST
from tests.studies.support import QUICK, objectives, problems_of, wind


def more_demand(system):
    system.demand["Village", "Elec"] *= 1.5
    return system


def test_edits_apply_in_order_and_each_ancestor_once(village):
    scenarios = [
        Scenario("both", extends=["left", "RIGHT"]),
        Scenario("root", [wind(scale=2)]),
        Scenario("left", [wind(scale=1.5)], extends="root"),
        Scenario(
            "right", [{"sheet": "Demand", "column": "Village.Elec", "set": 5}], extends="root"
        ),
        Scenario("reset", [wind(set=500), wind(scale=3)], extends="left"),
        Scenario("base"),
    ]
    expected = {"both": 30, "root": 40, "left": 60, "right": 20, "reset": 30, "base": 20}
    found = objectives(sddp.study(village, scenarios, **QUICK))
    assert found == approx({name: 1000 * cost for name, cost in expected.items()})


def test_a_function_that_works_in_place_reaches_no_other_scenario(village):
    system = sddp.read_system(village)
    scenarios = [more_demand, Scenario("twice", extends="more_demand", change=more_demand)]
    found = objectives(sddp.study(system, [*scenarios, Scenario("base")], **QUICK))
    assert found == approx({"more_demand": 30_000, "twice": 45_000, "base": CERTAIN_COST})
    assert set(system.demand["Village", "Elec"]) == {10}


def test_a_sweep_fills_edits_options_and_functions(village):
    def demand_times(system, times):
        return replace(system, demand={key: times * each for key, each in system.demand.items()})

    low = {"realizations": "low=-{by}@0.2,mid=0@0.8"}
    scenarios = [
        Scenario("wind at {cost}", [wind(set="{cost}")], sweep={"cost": np.array([500, 1500])}),
        Scenario("lull", options=low, sweep={"by": [0, 0.2]}),
        Scenario("demand", change=demand_times, sweep={"times": range(2, 3)}),
    ]
    assert objectives(sddp.study(village, scenarios, **QUICK)) == approx(
        {
            "wind at 500": 10_000,
            "wind at 1500": 30_000,
            "lull (by = 0)": CERTAIN_COST,
            "lull (by = 0.2)": EXPECTED_COST,
            "demand (times = 2)": 40_000,
        }
    )


def test_a_scenario_has_its_own_risk_and_method(village):
    scenarios = [
        Scenario("mean", options={"deterministic": False}),
        Scenario("worst", extends="mean", options={"risk": "worst"}),
        Scenario("lambda", extends="mean", options={"method": "lambda", "gap": 1e-4}),
    ]
    comparison = sddp.study(village, scenarios, **QUICK)
    # In the worst case 25 of wind serve the demand at a capacity factor of 0.4.
    expected = {"mean": EXPECTED_COST, "worst": 25_000, "lambda": 25_000}
    assert objectives(comparison) == approx(expected, rel=2e-4)
    assert "weigh risk differently" in comparison.warnings[0]


def test_every_problem_is_found_before_anything_is_solved(village, solves):
    def broken(system):
        return system.nothing

    scenarios = [
        Scenario("base"),
        Scenario("typo", [wind(scale=2) | {"match": {"Process": "Wind prak"}}]),
        Scenario("heir", extends="typo"),
        Scenario("tight", [wind("cap-lo", set=5), wind("cap-up", set=1)]),
        Scenario("long", options={"hours": 99}),
        Scenario("both", [wind("cost", set=1)], options={"gap": 2}),
        Scenario("orphan", extends="bsae"),
        broken,
        Scenario("silent", change=lambda system: None),
        Scenario("siteless", change=lambda system: replace(system, sites=())),
    ]
    problems = problems_of(village, scenarios, out="out", **QUICK)
    expected = [
        "'orphan' extends 'bsae', which does not exist. Did you mean 'base'?",
        "Scenarios 'typo', 'heir': An edit matches no row: none has Process = 'Wind prak'",
        "Scenario 'tight': ",
        "Scenario 'long': --hours",
        "Scenario 'both': --gap",
        "Scenario 'both': An edit names the column 'cost'",
        "Scenario 'broken': Its function raised AttributeError",
        "Scenario 'silent': Its function returned 'None'",
        "Scenario 'siteless': The site 'Village'",
    ]
    for words, problem in zip(expected, problems, strict=True):
        assert words in problem
    assert not solves and not (village.parent / "out").exists()


@pytest.mark.parametrize(
    ("scenarios", "words"),
    [
        ([Scenario("a", extends="b"), Scenario("b", extends="a")], "in a circle"),
        ([Scenario("a", extends="a")], "in a circle"),
        ([Scenario("a"), Scenario(" A")], "Two scenarios are called"),
        ([Scenario(" ")], "has no name"),
        ([Scenario("a", wind(set=1))], "not a list of edits"),
        ([Scenario("a", [wind(scael=1)])], "Did you mean 'scale'?"),
        ([Scenario("a", [{"remove": True}])], "names no sheet"),
        ([Scenario("a", [wind(set=1, year=2030)])], "not a pathway"),
        ([Scenario("a", options={"myopic": True})], "an option of pathways"),
        ([Scenario("a", [wind(set=1)], sweep={"x": [1, 2]})], "Nothing uses the values"),
        ([Scenario("a", [wind(set="{x}")], sweep={"x": []})], "no values"),
        ([Scenario("a", sweep={"x": [1], "y": [2]})], "Give one name"),
        ([Scenario("a", [wind(set="{x}")], sweep={"x": range(10**12)})], "limit of 1,000"),
        ([Scenario("a", [wind(set="{x}")], sweep={"x": [1]}), Scenario("b", extends="a")], "sweep"),
        ([lambda system: system], "is no scenario"),
    ],
)
def test_a_malformed_scenario_is_refused(village, scenarios, words):
    assert words in problems_of(village, scenarios, **QUICK)[0]


def test_a_system_in_memory_cannot_be_edited(village):
    [problem] = problems_of(sddp.read_system(village), [Scenario("a", [wind(set=1)])], **QUICK)
    assert "has no sheets to edit" in problem
