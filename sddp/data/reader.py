"""A workbook, or a folder of CSV files, becomes a validated `System`."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from sddp.data import components, consistency, schema
from sddp.data.catalog import Catalog
from sddp.data.csv_folder import read_folder
from sddp.data.grid import Grids
from sddp.data.names import did_you_mean
from sddp.data.problems import Place, Report, refusal
from sddp.data.series_links import SeriesLinker
from sddp.data.system import Line, Process, Storage, System
from sddp.data.tables import read_table
from sddp.data.workbook_file import read_workbook


def read_system(path: str | os.PathLike[str]) -> System:
    """Read and check an input. Raises `InputError` with every problem found.

    Gaps in a series matter only in the hours that are operated: see `check_window`.
    """
    report = Report()
    grids = _read_grids(Path(path), report)
    tables = {sheet: read_table(sheet, grids, report) for sheet in schema.TABLE_SHEETS}
    catalog = Catalog(tables[schema.SITE], tables[schema.COMMODITY], report)
    properties = tables[schema.GLOBAL].rows + tables[schema.HACKS].rows
    co2_limit = components.read_co2_limit(properties, catalog, report)

    processes = components.build_processes(
        tables[schema.PROCESS], tables[schema.PROCESS_COMMODITY], catalog, report
    )
    consistency.check_part_load(processes, report)
    consistency.check_trading_pairs(processes, catalog.commodities.values(), report)
    line_table = tables[schema.TRANSMISSION]
    lines = components.build_lines(line_table, catalog, report)
    consistency.check_lines(lines, len(lines) == len(line_table.rows), report)
    storages = tuple(
        consistency.reconcile_energy_to_power(storage, row, report)
        for storage, row in components.build_storages(
            tables[schema.STORAGE], catalog, report
        ).items()
    )
    load_shifts = components.build_load_shifts(tables[schema.DSM], catalog, report)
    sites = catalog.sites_in_use()

    series = SeriesLinker(grids, catalog, report)
    used = _used_commodities(processes, lines, storages)
    consumed = {(process.site, flow.commodity) for process in processes for flow in process.inputs}
    consumed.update((line.site_in, line.commodity) for line in lines)
    demand, supply, prices = series.demand(consumed), series.supply(used), series.prices(used)
    efficiency = series.efficiency(processes)
    report.raise_problems()
    assert series.axis is not None, "a Demand sheet without steps is always reported"
    return System(
        time=series.axis.labels,
        sites=sites,
        commodities=tuple(catalog.commodities.values()),
        processes=tuple(processes),
        lines=tuple(lines),
        storages=storages,
        load_shifts=load_shifts,
        demand=demand,
        supply=supply,
        prices=prices,
        efficiency=efficiency,
        co2_limit=co2_limit,
        warnings=report.warnings,
        step_hours=series.axis.step_hours,
        origins=series.origins,
    )


def _read_grids(path: Path, report: Report) -> Grids:
    try:
        if path.is_dir():
            return read_folder(path, report)
        if path.is_file():
            return read_workbook(path, report)
        neighbours = [other.name for other in path.parent.glob("*")]
    except OSError as error:
        raise refusal(
            Place(str(error.filename or path)),
            f"The file cannot be opened ({error.strerror or error}).",
            "Check its name and permissions, and close it in other programs.",
        ) from error
    raise refusal(
        Place(str(path)),
        "There is no such file or folder.",
        f"{did_you_mean(path.name, neighbours, 0.8)}Give a workbook, or a folder of CSV files.",
    )


def _used_commodities(
    processes: Iterable[Process], lines: Iterable[Line], storages: Iterable[Storage]
) -> set[tuple[str, str]]:
    used = {(storage.site, storage.commodity) for storage in storages}
    for process in processes:
        used.update((process.site, flow.commodity) for flow in process.inputs + process.outputs)
    for line in lines:
        used.update((site, line.commodity) for site in (line.site_in, line.site_out))
    return used
