"""Signs that a plan answers another question than the planner meant to ask."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from sddp.data.system import CommodityType, Process, Storage
from sddp.model.assets import process_asset
from sddp.model.chain import Chain
from sddp.model.finance import yearly_cost_per_unit
from sddp.model.flows import FlowKey
from sddp.model.reading import Reading
from sddp.solver.operate import Operator
from sddp.solver.paths import nearest_possible, steady_path
from sddp.solver.policy import Policy
from sddp.solver.program import Indices, Vector

# A smaller share of a typical flow or price is rounding.
_NOISE = 1e-4
# The share by which plants are enlarged, to see what stops them.
_NUDGE = 0.01


def burning_storages(chain: Chain, readings: Iterable[Reading]) -> list[str]:
    """A warning for each storage that wastes energy by charging and discharging at once."""
    lossy = [one for one in chain.system.storages if one.efficiency_in * one.efficiency_out < 1]
    worst: dict[Storage, Indices] = {}
    for reading in readings:
        for storage in lossy:
            keys = [
                FlowKey(storage.site, storage.commodity, kind, storage.name)
                for kind in ("charge", "discharge")
            ]
            if keys[0] in reading.flows:
                both = np.minimum(*(key.sign * reading.flows[key] for key in keys))
                times = reading.time[both > _NOISE * chain.units.commodity[storage.commodity]]
                if len(times) > len(worst.get(storage, ())):
                    worst[storage] = times
    return [
        f"The storage {storage.name} at {storage.site} charges and discharges at once to burn "
        f"{storage.commodity}, in {len(times):,} of {chain.timeline.steps:,} steps, first at "
        f"t = {times[0]}. Make the source of the surplus curtailable, or add a process that "
        "takes it."
        for storage, times in worst.items()
    ]


def limiting_surplus(chain: Chain, policy: Policy, operator: Operator) -> list[str]:
    """A warning if plants that cannot be curtailed stop growing because of their surplus.

    At the plan itself the duals may not show it, so they are read with a little more built,
    on the path of the richest realization. A surplus then has a negative price.
    """
    plants = _growing_plants(chain, policy)
    if not plants:
        return []
    root = _nudged(chain, policy.root, plants)
    richest = _richest(chain, plants)
    path = nearest_possible(chain.program, steady_path(chain.program, richest))
    (solutions,) = operator.run(replace(policy, root=root), path[None, :], detailed=True)
    reading = chain.read(root, path, solutions)
    limited = [f"{plant.name} at {plant.site}" for plant in plants if _pays(chain, reading, plant)]
    if not limited:
        return []
    several = len(chain.realizations) > 1
    drawn = f" in the realization {chain.realizations[richest].name}" if several else ""
    return [
        f"Surplus{drawn} limits the plan: more of {', '.join(limited)} would make energy that has "
        "nowhere to go, or only at a cost. Set curtailable in the sheet Process to let it spill."
    ]


def _nudged(chain: Chain, root: Vector, plants: list[Process]) -> Vector:
    """A little more of the plants, and much more of what is free, such as a sink."""
    nudged, growing = root.copy(), {process_asset(plant) for plant in plants}
    fed = {process_asset(one) for one in chain.system.processes if _weather(chain, one)}
    for asset, column in chain.columns.items():
        if asset in growing:
            nudged[column] *= 1 + _NUDGE
        elif asset not in fed and yearly_cost_per_unit(asset.size) == 0:
            nudged[column] = min(2 * root[column] + 1, chain.program.root.upper[column])
    return nudged


def _growing_plants(chain: Chain, policy: Policy) -> list[Process]:
    """The plants that must take all their weather, were enlarged, and could be larger."""
    planned = chain.capacities(policy.root * chain.program.root_units)
    totals = {asset: own.total for asset, own in zip(chain.columns, planned, strict=True)}
    return [
        plant
        for plant in chain.system.processes
        if _weather(chain, plant)
        and not plant.curtailable
        and max(plant.size.installed, plant.size.lower)
        < totals[process_asset(plant)]
        < plant.size.upper
    ]


def _weather(chain: Chain, plant: Process) -> list[str]:
    types = chain.year.context.types
    names = (flow.commodity for flow in plant.inputs)
    return [name for name in names if types[plant.site, name] == CommodityType.SUPIM]


def _richest(chain: Chain, plants: list[Process]) -> int:
    context = chain.year.context
    offers = [
        context.uncertainty.values(context.system, "supply", plant.site, name, context.rows)
        for plant in plants
        for name in _weather(chain, plant)
    ]
    return int(np.sum(offers, axis=(0, 2)).argmax())


def _pays(chain: Chain, reading: Reading, plant: Process) -> bool:
    """Whether the plant runs in a step in which one of its outputs has a negative price."""
    runs = reading.throughput[plant.site, plant.name] > 0
    typical = chain.program.cost_unit / chain.timeline.weight
    return any(
        (prices[runs] < -_NOISE * typical / chain.units.commodity[flow.commodity]).any()
        for flow in plant.outputs
        if (prices := reading.prices.get((plant.site, flow.commodity))) is not None
    )
