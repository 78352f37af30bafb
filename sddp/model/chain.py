"""Assemble a system's master and stages, and read a solution in the planner's terms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from sddp.data.realizations import Realization, Uncertainty, apply_factor
from sddp.data.system import System
from sddp.data.timeline import Timeline
from sddp.model.assets import Asset
from sddp.model.commodity import add_commodities
from sddp.model.explain import describe_miss
from sddp.model.finance import COST_TYPES, yearly_cost_per_unit
from sddp.model.investment import add_capacities
from sddp.model.load_shifting import add_load_shifting
from sddp.model.operation import Context, Operation
from sddp.model.process import add_processes
from sddp.model.storage import add_storages
from sddp.model.transmission import add_lines
from sddp.model.units import derive_units
from sddp.solver.export import export_program, variables_of
from sddp.solver.modelling import Component, StageSpec, Template
from sddp.solver.outcome import Miss
from sddp.solver.program import Program, Vector

_UNCHANGED = (Realization("as given", 0.0, 1.0),)
# Commodities come last: they close the balances that the others post to.
_COMPONENTS = (add_processes, add_lines, add_storages, add_load_shifting, add_commodities)


@dataclass(frozen=True)
class PlannedCapacity:
    """One asset's capacity in a plan, and how much of it is new."""

    kind: str
    site: str
    name: str
    commodity: str | None
    site_out: str | None
    total: float
    new: float


@dataclass(frozen=True, eq=False)
class Chain:
    """A system as a multistage program. `columns` holds each asset's column in the root."""

    program: Program
    system: System
    timeline: Timeline
    realizations: tuple[Realization, ...]
    columns: Mapping[Asset, int]

    def capacities(self, root_values: Vector) -> list[PlannedCapacity]:
        """The capacities in a solution."""
        planned = []
        for asset, column in self.columns.items():
            size = asset.size
            least, total = max(size.installed, size.lower), float(root_values[column])
            noise = 1e-9 * self.program.root_units[column]
            if total <= least + noise:
                total = least
            elif total >= size.upper - noise:
                total = size.upper
            key = (asset.kind, asset.site, asset.name, asset.commodity, asset.site_out)
            planned.append(PlannedCapacity(*key, total, total - size.installed))
        return planned

    def free_capacities(self, root_values: Vector) -> list[str]:
        """The assets that were enlarged at no cost and with no limit, so have no best size."""
        pairs = zip(self.columns, self.capacities(root_values), strict=True)
        # The size of an asset that is tied to another follows from that one.
        tied = set(self.program.root.matrix[self.program.root.soft.rows].indices)
        return [
            str(asset)
            for asset, planned in pairs
            if planned.new > 0
            and asset.size.upper == np.inf
            and yearly_cost_per_unit(asset.size) == 0
            and self.columns[asset] not in tied
        ]

    def describe(self, miss: Miss) -> str:
        """Say which rule was missed, where, when and by how much."""
        rows, drawn = range(0), None
        if miss.stage is not None:
            rows, draws = _stretches(self.timeline, self.realizations)[miss.stage]
            drawn = draws[miss.realization].name if len(draws) > 1 else None
        elif miss.label[:-1] in self.program.stages[0].incoming.labels and self.program.paths > 1:
            drawn = self.realizations[miss.realization].name
        return describe_miss(miss, self.system.time[rows.start : rows.stop], drawn, self.timeline)


def build_chain(system: System, timeline: Timeline, uncertainty: Uncertainty) -> Chain:
    """Write the Pyomo rules once for each length of stage, and export them."""
    with PauseGC():
        return _build_chain(system, timeline, uncertainty)


def _build_chain(system: System, timeline: Timeline, uncertainty: Uncertainty) -> Chain:
    units = derive_units(system, timeline)
    root = Template()
    root.block.initial_state = pyo.VarList()
    root.block.initial_rule = pyo.ConstraintList()
    capacity = add_capacities(root, system, units, timeline.dt)
    types = {(entry.site, entry.name): entry.type for entry in system.commodities}
    context = Context(system, timeline, units, root, capacity, types)

    realizations = tuple(entry for entry in uncertainty.realizations if entry.probability > 0)
    operations: dict[tuple[int, bool], Operation] = {}
    stages: list[StageSpec] = []
    for rows, draws in _stretches(timeline, realizations):
        shape = (len(rows), rows[-1] == timeline.boundaries[-1])
        if shape not in operations:
            operations[shape] = _operate(context, shape[0], last=shape[1])
        total = sum(entry.probability for entry in draws)
        stages.append(
            StageSpec(
                operations[shape].template,
                [entry.probability / total for entry in draws],
                _series_values(operations[shape], rows, draws, uncertainty.commodities),
                sources=None if stages else context.initial,
            )
        )

    position = {id(variable): column for column, variable in enumerate(variables_of(root))}
    columns = {asset: position[id(total)] for asset, total in capacity.items()}
    names = {id(total): f"the capacity of {asset}" for asset, total in capacity.items()}
    program = export_program(StageSpec(root), stages, COST_TYPES, units.money, names)
    return Chain(program, system, timeline, realizations, columns)


def _operate(context: Context, length: int, *, last: bool) -> Operation:
    operation = Operation(context, Template(), length, last=last)
    for add_component in _COMPONENTS:
        add_component(operation)
    return operation


def _stretches(
    timeline: Timeline, realizations: Sequence[Realization]
) -> list[tuple[range, Sequence[Realization]]]:
    """The rows of each of the solver's stages, with what it may draw.

    The master operates its steps before anything is drawn. As a stage with no draw they
    are the same decision, and the solver's root stays small.
    """
    before = [(timeline.master_rows, _UNCHANGED)] if timeline.master_rows else []
    return [*before, *((rows, realizations) for rows in timeline.stage_rows)]


def _series_values(
    operation: Operation,
    rows: range,
    realizations: Sequence[Realization],
    uncertain: Sequence[str],
) -> list[tuple[Component, Vector]]:
    values = []
    for (kind, site, name), parameter in operation.parameters.items():
        series = getattr(operation.context.system, kind)[site, name][rows.start : rows.stop]
        changes = kind == "supply" and name in uncertain
        factors = [entry.factor if changes else 0.0 for entry in realizations]
        values.append((parameter, np.array([apply_factor(series, f) for f in factors])))
    return values
