"""A large synthetic system: copies of the example, varied by a seed and sparsely joined."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sddp.data.system import Line, Series, Sizing, System

SEED = 30
HUB = "City"


def many_sites(example: System, copies: int) -> System:
    """Each copy has its own weather, demand and costs. Their hubs form a ring."""
    random = np.random.RandomState(SEED)
    regions = [_region(example, number, random) for number in range(1, copies + 1)]
    return System(
        time=example.time,
        sites=tuple(site for region in regions for site in region.sites),
        commodities=tuple(entry for region in regions for entry in region.commodities),
        processes=tuple(process for region in regions for process in region.processes),
        lines=(*(line for region in regions for line in region.lines), *_ring(example, copies)),
        storages=tuple(storage for region in regions for storage in region.storages),
        demand={key: series for region in regions for key, series in region.demand.items()},
        supply={key: series for region in regions for key, series in region.supply.items()},
        co2_limit=copies * example.co2_limit,
    )


def _ring(example: System, copies: int) -> list[Line]:
    neighbours = [(number, number % copies + 1) for number in range(1, copies + 1)]
    ends = {pair for a, b in neighbours if a != b for pair in ((a, b), (b, a))}
    return [
        replace(example.lines[0], site_in=f"{HUB} {a}", site_out=f"{HUB} {b}")
        for a, b in sorted(ends)
    ]


def _region(example: System, number: int, random: np.random.RandomState) -> System:
    def at(site: str) -> str:
        return f"{site} {number}"

    def priced(size: Sizing) -> Sizing:
        return replace(size, investment_cost=size.investment_cost * random.uniform(0.85, 1.15))

    def shifted(series: Series) -> Series:
        """Whole days keep the sun at noon, and a few of them keep the seasons."""
        return np.append(series[0], np.roll(series[1:], 24 * random.randint(-10, 11)))

    return System(
        time=example.time,
        sites=tuple(replace(site, name=at(site.name)) for site in example.sites),
        commodities=tuple(replace(entry, site=at(entry.site)) for entry in example.commodities),
        processes=tuple(
            replace(process, site=at(process.site), size=priced(process.size))
            for process in example.processes
        ),
        lines=tuple(
            replace(line, site_in=at(line.site_in), site_out=at(line.site_out))
            for line in example.lines
        ),
        storages=tuple(
            replace(one, site=at(one.site), energy=priced(one.energy), power=priced(one.power))
            for one in example.storages
        ),
        demand={
            (at(site), name): series * random.uniform(0.7, 1.3)
            for (site, name), series in example.demand.items()
        },
        supply={
            (at(site), name): shifted(series) for (site, name), series in example.supply.items()
        },
    )
