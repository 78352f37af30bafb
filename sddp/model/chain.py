"""Assemble a system's master and stages, and read a solution in the planner's terms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from sddp.data.realizations import Realization, Uncertainty, apply_factor
from sddp.data.system import System
from sddp.data.timeline import Timeline
from sddp.model.assets import Asset
from sddp.model.commodity import add_commodities
from sddp.model.explain import describe_miss
from sddp.model.finance import COST_TYPES
from sddp.model.investment import add_capacities
from sddp.model.load_shifting import add_load_shifting
from sddp.model.operation import Context, Operation
from sddp.model.process import add_processes
from sddp.model.storage import add_storages
from sddp.model.transmission import add_lines
from sddp.model.units import derive_units
from sddp.solver.export import export_program, variables_of
from sddp.solver.modelling import Component, Soft, StageSpec, Template, Variable
from sddp.solver.outcome import Miss
from sddp.solver.program import Label, Program, Vector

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

    def describe(self, miss: Miss) -> str:
        """Say which rule was missed, where, when and by how much."""
        rows, drawn = self.timeline.master_rows, None
        if miss.stage is not None:
            rows = self.timeline.stage_rows[miss.stage]
            if len(self.realizations) > 1:
                drawn = self.realizations[miss.realization].name
        return describe_miss(miss, self.system.time[rows.start : rows.stop], drawn, self.timeline)


def build_chain(system: System, timeline: Timeline, uncertainty: Uncertainty) -> Chain:
    """Write the Pyomo rules once for each length of stage, and export them."""
    if not timeline.stage_rows:
        # Where the master would operate every step, one certain stage is the same problem.
        timeline = replace(timeline, boundaries=(timeline.start, *timeline.boundaries))
        uncertainty = Uncertainty(_UNCHANGED)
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

    master = StageSpec(root)
    sources: Mapping[Label, Variable] = context.initial
    if timeline.master_rows:
        rows = timeline.master_rows
        operation = _operate(context, root, len(rows), last=False)
        master = StageSpec(root, values=_series_values(operation, rows, _UNCHANGED, ()))
        sources = _start_master(context)

    realizations = tuple(entry for entry in uncertainty.realizations if entry.probability > 0)
    probabilities = np.array([entry.probability for entry in realizations])
    operations: dict[tuple[int, bool], Operation] = {}
    stages: list[StageSpec] = []
    for rows in timeline.stage_rows:
        shape = (len(rows), rows[-1] == timeline.boundaries[-1])
        if shape not in operations:
            operations[shape] = _operate(context, Template(), shape[0], last=shape[1])
        stages.append(
            StageSpec(
                operations[shape].template,
                list(probabilities / probabilities.sum()),
                _series_values(operations[shape], rows, realizations, uncertainty.commodities),
                sources=None if stages else sources,
            )
        )

    position = {id(variable): column for column, variable in enumerate(variables_of(root))}
    columns = {asset: position[id(total)] for asset, total in capacity.items()}
    names = {id(total): f"the capacity of {asset}" for asset, total in capacity.items()}
    program = export_program(master, stages, COST_TYPES, units.money, names)
    return Chain(program, system, timeline, realizations, columns)


def _operate(context: Context, template: Template, length: int, *, last: bool) -> Operation:
    operation = Operation(context, template, length, last=last)
    for add_component in _COMPONENTS:
        add_component(operation)
    return operation


def _start_master(context: Context) -> dict[Label, Variable]:
    """Begin the master's own steps at the initial states, and return the states they leave."""
    root = context.root
    for label, state in root.states.items():
        rule = root.block.initial_rule.add(state.incoming == context.initial[label])
        root.soft.append(Soft(rule, state.omega, label))
    return {label: state.outgoing for label, state in root.states.items()}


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
