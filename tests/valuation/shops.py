"""Shops of a few hours, small enough to work by hand."""

import math
from dataclasses import replace

import sddp
from tests.conftest import REPOSITORY
from tests.systems import commodity, existing, make_system, process, storage

BATTERY = "A.Battery"
COMMERCIAL = REPOSITORY / "input" / "commercial.xlsx"
HOURS_IN_JANUARY = 744
PV = 100.0


def battery(energy, power=None, **rules):
    """A lossless storage that starts empty, unless `rules` say otherwise."""
    sizes = existing(energy), existing(energy if power is None else power)
    return storage(*sizes, **{"initial_share": 0.0, **rules})


def shop(*parts, demand, spot, fee=0.0, sun=None, tariff=0.0, export=math.inf, grid=1000.0):
    """It sells at `spot` and buys at `spot + fee`. `tariff` is the peak's price for all steps."""
    steps = len(demand)
    spot = spot if isinstance(spot, list) else [spot] * steps
    return make_system(
        *parts,
        commodity("Import", 1.0, peak_price=tariff * HOURS_IN_JANUARY / steps),
        commodity("Export", 1.0, max_per_hour=export),
        process("Purchase", {"Import": 1.0}, {"Elec": 1.0}, existing(grid)),
        process("Feed-in", {"Elec": 1.0}, {"Export": 1.0}, existing(grid)),
        process("PV", {"Solar": 1.0}, {"Elec": 1.0}, existing(PV), curtailable=True),
        demand={"Elec": demand},
        supply={"Solar": [amount / PV for amount in sun or [0.0] * steps]},
        prices={"Import": [price + fee for price in spot], "Export": spot},
    )


def mixed_shop(**rules):
    """The fifth case of docs/value.rst."""
    return shop(
        battery(5, 10, degradation_cost=0.2, power_cost=0.33, **rules),
        demand=[0, 10, 7],
        sun=[12, 0, 0],
        spot=[1, 2, 3],
        fee=1,
        tariff=5,
        export=10,
    )


def weight(system):
    """The factor from the system's steps to a year."""
    return 8760 / (len(system.time) - 1)


def streams_of(system, **options):
    """The streams that are not zero, for the system's own steps."""
    valuation = sddp.value(system, BATTERY, **options)
    streams = {name: amount / weight(system) for name, amount in valuation.streams.items()}
    return {name: amount for name, amount in streams.items() if abs(amount) > 1e-9}


def resized(system, **sizes):
    """The system with its one storage at other sizes."""
    changes = {name: existing(size) for name, size in sizes.items()}
    return replace(system, storages=(replace(*system.storages, **changes),))


def plain_cost(system, **options):
    """The optimum that `sddp run` finds."""
    exact = {"deterministic": True, "method": "extensive", "workers": 1, "no_report": True}
    return sddp.plan(system, **exact, **options).objective


def checks_of(valuation):
    """The checks, by name."""
    return {check["name"]: check for check in valuation.summary["explanation"]["checks"]}
