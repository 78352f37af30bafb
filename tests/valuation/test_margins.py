"""Marginal values, other sizes, and the costs of owning a storage."""

from dataclasses import replace

import pytest
from pytest import approx

import sddp
from sddp.data.system import Sizing
from tests.systems import existing
from tests.valuation.shops import (
    BATTERY,
    COMMERCIAL,
    battery,
    mixed_shop,
    plain_cost,
    resized,
    shop,
    weight,
)

SWINGING = {"demand": [20] * 4, "spot": [1, 3, 1, 3], "fee": 0.5}


def test_a_marginal_value_is_the_sum_over_all_steps():
    def marginal(storage):
        values = sddp.value(shop(storage, **SWINGING), BATTERY).marginal
        return {name: worth / 2190 for name, worth in values.items()}

    assert marginal(battery(4, 9)) == approx({"energy": 2 + 2, "power": 0})
    assert marginal(battery(9, 4)) == approx({"energy": 0, "power": 2 + 2})
    own_charger = battery(20, 9, charge=existing(4))
    assert marginal(own_charger) == approx({"energy": 0, "power": 0, "charge": 2 + 2})
    # Half of each new unit is there at the start and must be there at the end, so is not cycled.
    assert marginal(battery(4, 9, initial_share=0.5)) == approx({"energy": 2 + 1, "power": 0})


@pytest.mark.parametrize("storage", [battery(4), battery(4, 9, initial_share=None), battery(20)])
def test_at_a_kink_the_marginal_values_lie_between_the_one_sided_differences(storage):
    system = shop(storage, **SWINGING)
    sizes = {"energy": storage.energy.installed, "power": storage.power.installed}
    cost = plain_cost(system)
    for name, worth in sddp.value(system, BATTERY).marginal.items():
        more, less = (plain_cost(resized(system, **{name: sizes[name] + h})) for h in (0.5, -0.5))
        assert (cost - more) / 0.5 - 1e-6 <= worth <= (less - cost) / 0.5 + 1e-6


def test_the_examples_marginal_values_are_its_finite_differences():
    system, days = sddp.read_system(COMMERCIAL), {"start": 2832, "hours": 72}
    valuation = sddp.value(system, "Shop.Battery", **days)
    sizes = {"energy": 100, "power": 50}
    assert valuation.optimized_cost == approx(plain_cost(resized(system, **sizes), **days))
    assert valuation.baseline_cost == approx(plain_cost(replace(system, storages=()), **days))
    for name, worth in valuation.marginal.items():
        more = plain_cost(resized(system, **sizes | {name: sizes[name] + 0.01}), **days)
        assert worth > 0
        assert worth == approx((valuation.optimized_cost - more) / 0.01, rel=1e-5)


def test_what_if_sets_the_estimate_beside_an_exact_solve():
    # Each unit earns 4, until the power of 9 is the limit.
    system = shop(battery(4, 9), **SWINGING)
    other = sddp.value(system, BATTERY, what_if="energy=12").summary["what_if"]
    assert other["sizes"] == {"energy": 12, "power": 9}
    assert (other["estimate"], other["exact"]) == approx((12 * 4 * 2190, 9 * 4 * 2190))


def test_what_if_says_when_the_other_size_cannot_be_operated():
    leaky = battery(4, initial_share=1.0, self_discharge=0.5)
    valuation = sddp.value(shop(leaky, **SWINGING), BATTERY, what_if={"power": 0})
    assert valuation.summary["what_if"]["exact"] is None
    assert "cannot be operated" in str(valuation)


def test_the_value_is_set_against_the_annuity_of_the_whole_storage():
    energy = Sizing(installed=5, investment_cost=100_000, fixed_cost=800, depreciation=10)
    system = mixed_shop()
    system = replace(system, storages=(replace(*system.storages, energy=energy),))
    valuation = sddp.value(system, BATTERY)
    assert valuation.net_value == approx(28.7 * weight(system))
    assert valuation.summary["investment"] == {
        "annuity": 50_000,
        "fixed": 4_000,
        "per_unit": {"energy": 10_800, "power": 0},
    }
    assert "of 54,000, it pays, by 29,804." in str(valuation)
