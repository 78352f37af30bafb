"""Typical sizes, from the data, so that results do not depend on the workbook's units."""

from __future__ import annotations

import math
import statistics
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sddp.data.system import CommodityType, Process, System
from sddp.data.timeline import HOURS_PER_YEAR, Timeline
from sddp.model.finance import yearly_cost_per_unit


@dataclass(frozen=True)
class Units:
    """A typical amount per step of each commodity and throughput, and what one costs a year."""

    commodity: Mapping[str, float]
    throughput: Mapping[tuple[str, str], float]
    money: float


def derive_units(system: System, timeline: Timeline) -> Units:
    """Start from the demand, and follow the processes' ratios to the other commodities."""
    rows = slice(timeline.start + 1, timeline.boundaries[-1] + 1)
    commodity: dict[str, float] = {}
    for (_, name), series in system.demand.items():
        mean = float(np.abs(series[rows]).mean())
        if mean > commodity.get(name, 0.0):
            commodity[name] = mean
    throughput: dict[tuple[str, str], float] = {}
    waiting = list(system.processes)
    while waiting:
        reached = {p: size for p in waiting if (size := _implied_throughput(p, commodity))}
        if not reached:
            reached = _size_from_capacities(waiting, commodity, timeline.dt)
        for process, size in reached.items():
            throughput[process.site, process.name] = size
            for flow in process.inputs + process.outputs:
                if flow.ratio:
                    commodity.setdefault(flow.commodity, size * abs(flow.ratio))
        waiting = [process for process in waiting if process not in reached]
    fallback = max(commodity.values(), default=1.0)
    for entry in system.commodities:
        commodity.setdefault(entry.name, fallback)

    costs = [
        _levelised_cost(system, process, rows) * throughput[process.site, process.name]
        for process in system.processes
    ]
    # The median ignores the token costs of dummy processes and the penalties of backup ones.
    typical = statistics.median([cost for cost in costs if cost > 0] or [fallback])
    return Units(commodity, throughput, typical * timeline.weight)


def _implied_throughput(process: Process, commodity: Mapping[str, float]) -> float:
    for flows in (process.outputs, process.inputs):
        sizes = [
            commodity[flow.commodity] / abs(flow.ratio)
            for flow in flows
            if flow.ratio and flow.commodity in commodity
        ]
        if sizes:
            return min(sizes)
    return 0.0


def _size_from_capacities(
    processes: list[Process], commodity: Mapping[str, float], dt: float
) -> dict[Process, float]:
    """Size one process that no demand leads to, such as a plant that only sells."""
    for process in processes:
        for capacity in (process.size.installed, process.size.lower, process.size.upper):
            if 0 < capacity < math.inf:
                return {process: capacity * dt}
    return {processes[0]: max(commodity.values(), default=1.0)}


def _levelised_cost(system: System, process: Process, rows: slice) -> float:
    """The size of the money that one unit of throughput moves."""
    cost = abs(yearly_cost_per_unit(process.size)) / HOURS_PER_YEAR + abs(process.variable_cost)
    ratios = {flow.commodity: abs(flow.ratio) for flow in process.inputs + process.outputs}
    for entry in system.commodities:
        if entry.site != process.site or entry.name not in ratios:
            continue
        if entry.type in (CommodityType.STOCK, CommodityType.ENV):
            cost += ratios[entry.name] * abs(entry.price)
        elif entry.type in (CommodityType.BUY, CommodityType.SELL):
            series = system.prices[entry.site, entry.name][rows]
            cost += ratios[entry.name] * abs(entry.price) * float(np.abs(series).mean())
    return cost
