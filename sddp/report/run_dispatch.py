"""Who serves the demand in each hour, as stacked charts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sddp.report import units
from sddp.report.blocks import Block, Choice, Text
from sddp.report.charts import Chart, Series, areas
from sddp.report.digits import listed
from sddp.report.run_cases import flow_name, in_use
from sddp.results.operated import Floats, Key, Operated

ALL_SITES = "All sites"
TIME_LABEL = "Time step t"
# About what fits into a page of 15 MB. Paths beyond it are left to the workbook.
_MOST_VALUES = 3_000_000
_FEWEST_PATHS = 3
_PLANTS, _STORAGES, _OTHERS = range(3)
_NOTE = (
    "Supply is above zero. Below it is all that is used besides the demand, such as charging "
    "and exports. Drag across the chart to zoom, and click a name to hide it."
)


class _Layer(NamedTuple):
    tier: int
    name: str


def dispatch(operated: Operated) -> list[Block | None]:
    stacks = _stacks(operated)
    paths = _paths_that_fit(operated, sum(map(len, stacks.values())))
    views = {
        (site, commodity, operated.hourly_paths[path]): _chart(
            site, commodity, layers, path, operated
        )
        for (site, commodity), layers in stacks.items()
        for path in paths
    }
    names = listed([operated.hourly_paths[path] for path in paths])
    cut = Text(f"To keep the page small, it shows only {names}. The workbook has the others too.")
    return [
        cut if len(paths) < len(operated.hourly_paths) else None,
        Choice(["Site", "Commodity", "Realization"], views),
    ]


def _stacks(operated: Operated) -> dict[tuple[str, str], dict[_Layer, Floats]]:
    """For each site and demanded commodity, the power of each layer by path and step."""
    demanded = [operated.keys[row] for row in operated.rows("price")]
    flows, stacks = in_use(operated, "flow"), {}
    for commodity in dict.fromkeys(key.commodity for key in demanded):
        sites = [key.site for key in demanded if key.commodity == commodity]
        groups = {site: [site] for site in sites}
        if len(sites) > 1 and ALL_SITES not in sites:
            groups = {ALL_SITES: sites, **groups}
        own = [row for row in flows if operated.keys[row].commodity == commodity]
        for label, members in groups.items():
            if rows := [row for row in own if operated.keys[row].site in members]:
                stacks[label, commodity] = _layers(operated, rows, joined=len(members) > 1)
    return stacks


def _layers(operated: Operated, rows: Sequence[int], *, joined: bool) -> dict[_Layer, Floats]:
    layers: dict[_Layer, Floats] = {}
    for row in rows:
        layer = _layer(operated.keys[row], joined=joined)
        layers[layer] = layers.get(layer, 0.0) + operated.hourly[:, row] / operated.dt

    def height(layer: _Layer) -> tuple[int, float]:
        """Steady layers lie lowest, where they do not make the others jump."""
        power = np.abs(layers[layer])
        return layer.tier, float(power.std() / (power.mean() or 1.0))

    return {layer: layers[layer] for layer in sorted(layers, key=height)}


_DEMAND = _Layer(_OTHERS, "Demand")


def _layer(key: Key, *, joined: bool) -> _Layer:
    match key.kind:
        case "output" | "input":
            return _Layer(_PLANTS, key.name)
        case "charge" | "discharge":
            return _Layer(_STORAGES, key.name)
        case "import" | "export":
            return _Layer(_OTHERS, "Line losses" if joined else f"{key.kind.capitalize()}s by line")
        case "shift_up" | "shift_down":
            return _Layer(_OTHERS, "Load shifting")
    return _Layer(_OTHERS, flow_name(key))


def _paths_that_fit(operated: Operated, series: int) -> list[int]:
    """Positions in `hourly_paths`: all, or some from the cheapest to the dearest."""
    count = len(operated.hourly_paths)
    room = max(_FEWEST_PATHS, _MOST_VALUES // max(1, series * len(operated.time)))
    costs = [operated.costs[operated.paths.index(name)].sum() for name in operated.hourly_paths]
    ranks = np.linspace(0, count - 1, min(room, count)).round().astype(int)
    return sorted(np.argsort(costs)[ranks].tolist())


def _chart(
    site: str, commodity: str, layers: dict[_Layer, Floats], path: int, operated: Operated
) -> Chart:
    series = [
        Series(layer.name, power[path]) for layer, power in layers.items() if layer != _DEMAND
    ]
    demand = (
        [Series("Demand", 0.0 - layers[_DEMAND][path], neutral=True)] if _DEMAND in layers else []
    )
    case = f", {operated.hourly_paths[path]} throughout" if len(operated.paths) > 1 else ""
    return areas(
        f"Dispatch of {commodity}: {site}{case}",
        operated.time,
        series,
        unit=units.POWER,
        x_label=TIME_LABEL,
        lines=demand,
        note=_NOTE,
        name="dispatch",
    )
