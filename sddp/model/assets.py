"""The things whose capacity a plan chooses."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from sddp.data.system import Line, Process, Sizing, Storage, System
from sddp.model.units import Units


@dataclass(frozen=True)
class Asset:
    """One capacity: of a process, a transmission, or a storage's energy, power or charge."""

    kind: str
    site: str
    name: str
    size: Sizing = field(compare=False)
    commodity: str | None = None
    site_out: str | None = None

    def __str__(self) -> str:
        place = self.site if self.site_out is None else f"{self.site} to {self.site_out}"
        if self.commodity is not None:
            place = f"{self.commodity}, {place}"
        return f"{self.kind.replace('_', ' ')} {self.name} ({place})"


def process_asset(process: Process) -> Asset:
    """A process's capacity for throughput."""
    return Asset("process", process.site, process.name, process.size)


def line_asset(line: Line) -> Asset:
    """The capacity of one direction of a line."""
    return Asset("transmission", line.site_in, line.name, line.size, line.commodity, line.site_out)


def energy_asset(storage: Storage) -> Asset:
    """A storage's capacity for content."""
    return Asset("storage_energy", storage.site, storage.name, storage.energy, storage.commodity)


def power_asset(storage: Storage) -> Asset:
    """A storage's capacity to discharge, and also to charge unless that is sized apart."""
    return Asset("storage_power", storage.site, storage.name, storage.power, storage.commodity)


def charge_asset(storage: Storage) -> Asset:
    """The capacity that limits a storage's charging."""
    if storage.charge is None:
        return power_asset(storage)
    return Asset("storage_charge", storage.site, storage.name, storage.charge, storage.commodity)


def assets_with_units(system: System, units: Units, dt: float) -> Iterator[tuple[Asset, float]]:
    """Every asset, with a typical size."""
    for process in system.processes:
        yield process_asset(process), units.throughput[process.site, process.name] / dt
    for line in system.lines:
        yield line_asset(line), units.commodity[line.commodity] / dt
    for storage in system.storages:
        yield energy_asset(storage), units.commodity[storage.commodity]
        for asset in dict.fromkeys([power_asset(storage), charge_asset(storage)]):
            yield asset, units.commodity[storage.commodity] / dt
