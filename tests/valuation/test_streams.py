"""The split of the saving, in cases worked by hand, and the checks on it."""

import math
from dataclasses import replace

import pytest
from pytest import approx

import sddp
from sddp.planning.valuation.prices import Prices
from tests.systems import commodity, existing, make_system, process, source
from tests.valuation.shops import BATTERY, battery, checks_of, mixed_shop, shop, streams_of, weight

PEAKY = {"demand": [10, 10, 20, 10], "spot": 0.4, "fee": 0.6, "tariff": 6}
SUNNY = {"demand": [0, 0, 0, 0], "sun": [10, 10, 0, 0], "spot": 2, "fee": 1, "export": 6}
SWINGING = {"demand": [10] * 4, "spot": [1, 3, 1, 3], "fee": 0.5}
EVENING = {"demand": [2, 5], "sun": [10, 0], "spot": 1, "fee": 2}


@pytest.mark.parametrize(
    ("site", "storage", "stream", "saving"),
    [
        (PEAKY, battery(4), "peak_shaving", 4 * 6),
        (SUNNY, battery(5), "curtailment", 5 * 2),
        (SWINGING, battery(4), "arbitrage", 2 * 4 * (3 - 1)),
        (EVENING, battery(4), "self_consumption", 4 * 2),
        # Each of these takes in 5 to give out 4.
        (PEAKY, battery(4, 5, efficiency_in=0.8), "peak_shaving", 4 * 6 - 1 * 1),
        (SUNNY, battery(4, 5, efficiency_in=0.8), "curtailment", 4 * 2),
        (SWINGING, battery(4, 5, efficiency_in=0.8), "arbitrage", 2 * (4 * 3.5 - 5 * 1.5)),
        (EVENING, battery(4, 5, efficiency_in=0.8), "self_consumption", 4 * 3 - 5 * 1),
        # These are so large that their last unit earns nothing.
        (PEAKY, battery(100, initial_share=None), "peak_shaving", (20 - 12.5) * 6),
        (SUNNY, battery(100), "curtailment", 8 * 2),
        (EVENING, battery(100), "self_consumption", 5 * 2),
    ],
)
def test_a_single_source_of_value_puts_all_in_its_stream(site, storage, stream, saving):
    assert streams_of(shop(storage, **site)) == approx({stream: saving})


def test_the_mixed_case_splits_as_worked_out():
    # Up to 2 units of energy, spilled sun shaves the second hour; up to 3, sun that could be
    # sold does. From then on the last two hours share the peak, with duals of 3 and 2.
    shift = 1.5 * math.log(5 / 3)
    integrals = {
        "peak_shaving": 10 + 5 + (5 + shift),
        "curtailment": 2,
        "arbitrage": 2 + 1 + (3 - shift),
        "self_consumption": 2 + 1 + 2,
    }
    # Moving 5 in and 5 out costs 3.3, a tenth of the 33 that are earned.
    expected = {name: 0.9 * amount for name, amount in integrals.items()} | {"degradation": -1}
    assert streams_of(mixed_shop()) == approx(expected)

    summary = sddp.value(mixed_shop(), BATTERY).summary
    year = weight(mixed_shop())
    assert summary["net_value"] == approx(28.7 * year)
    assert summary["gross_value"] == approx(29.7 * year)
    assert summary["explanation"]["split"]["breakpoints"] == 2
    assert summary["explanation"]["year"]["cycles"] == approx(1 * year)
    assert all(check["passed"] for check in summary["explanation"]["checks"])


def test_stages_do_not_change_the_split():
    assert streams_of(mixed_shop(), stage_hours=1) == approx(streams_of(mixed_shop()))


def test_degradation_is_the_wear_at_full_size():
    # Only 5 of the 100 are ever cycled.
    streams = streams_of(shop(battery(100, degradation_cost=0.5), **EVENING))
    assert streams == approx({"self_consumption": 10, "degradation": -2.5})


def test_a_small_feed_in_is_an_export_limit():
    site = SUNNY | {"export": math.inf, "grid": 6}
    assert streams_of(shop(battery(5), **site)) == approx({"curtailment": 10})


def test_prices_are_taken_through_a_lossy_connection():
    system = shop(battery(4), **PEAKY)
    purchase = process("Purchase", {"Import": 2.0}, {"Elec": 1.6}, existing(1000))
    system = replace(system, processes=(purchase, *system.processes[1:]))
    assert streams_of(system) == approx({"peak_shaving": 4 * 6 / 0.8})


def test_spot_is_the_buy_price_where_nothing_is_sold():
    system = shop(battery(4), **SWINGING)
    system = replace(system, processes=system.processes[:1])
    assert streams_of(system) == approx({"arbitrage": 16})


def test_without_a_market_all_is_arbitrage_on_the_sites_own_price():
    plants = source("Base", 1, existing(10)), source("Peaker", 5, existing(10))
    system = make_system(*plants, battery(8), demand={"Elec": [4, 13]})
    assert streams_of(system) == approx({"arbitrage": 3 * (5 - 1)})


def test_a_store_of_a_bought_commodity_earns_the_swing_in_its_price():
    system = make_system(
        commodity("Import", 1.0),
        process("Plant", {"Import": 1.0}, {"Elec": 1.0}, existing(10)),
        replace(battery(3), commodity="Import"),
        demand={"Elec": [5, 5]},
        prices={"Import": [1, 4]},
    )
    assert streams_of(system) == approx({"arbitrage": 3 * (4 - 1)})


def test_a_negative_stream_is_shown_with_its_reason():
    system = shop(battery(2), demand=[2, 10], spot=[3, 1], fee=1, tariff=6)
    assert streams_of(system) == approx({"peak_shaving": 12, "arbitrage": -4})
    (warning,) = sddp.value(system, BATTERY).warnings
    assert "Arbitrage is negative" in warning
    assert "charges at higher spot prices" in warning


def test_a_storage_that_only_leaks_has_a_negative_value():
    # It must end as full as it began, and is cheapest to fill up in the last step.
    leaky = battery(4, initial_share=1.0, self_discharge=0.5)
    valuation = sddp.value(shop(leaky, demand=[0], spot=1, fee=1), BATTERY)
    assert valuation.net_value == approx(-2 * 2 * 8760)
    assert sum(valuation.streams.values()) == approx(valuation.net_value)
    assert "exceed its earnings" in checks_of(valuation)["no_negative_stream"]["detail"]


def test_counting_the_tariff_twice_fails_conservation(monkeypatch):
    parts = Prices.parts

    def doubled(self, duals):
        true = parts(self, duals)
        return replace(true, price=true.price + true.peak, peak=2 * true.peak)

    monkeypatch.setattr(Prices, "parts", doubled)
    valuation = sddp.value(shop(battery(4), **PEAKY), BATTERY)
    assert not checks_of(valuation)["conservation"]["passed"]
    assert "cannot be trusted" in valuation.warnings[0]


def test_curtailment_is_held_against_the_surplus():
    check = checks_of(sddp.value(shop(battery(5), **SUNNY), BATTERY))["curtailment_bound"]
    assert check["passed"]
    assert f"{8 * 2190:,.2f}, would earn {16 * 2190:,.2f}" in check["detail"]

    # This plant is held back by the export limit in the hour that it can run, but spills nothing.
    system = shop(battery(4), source("Plant", 0.5, existing(10)), **SUNNY | {"sun": None})
    runs = {("A", "Plant"): system.demand["A", "Elec"] + [0, 1, 0, 0, 0]}
    valuation = sddp.value(replace(system, efficiency=runs), BATTERY)
    assert valuation.streams["curtailment"] == approx(4 * 1.5 * 2190)
    assert not checks_of(valuation)["curtailment_bound"]["passed"]
