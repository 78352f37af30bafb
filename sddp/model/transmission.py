"""Lines: transport with losses, and DC power flow."""

from __future__ import annotations

import math

from sddp.data.system import Line
from sddp.model.assets import line_asset
from sddp.model.operation import Operation
from sddp.solver.modelling import Variable

DEGREES_PER_RADIAN = 57.2958


def add_lines(operation: Operation) -> None:
    """Add every line, and post its flows."""
    power_flow: dict[tuple[frozenset[str], str, str], Line] = {}
    for line in operation.context.system.lines:
        if line.reactance > 0:
            # The two rows of such a line stand for one flow.
            ends = frozenset((line.site_in, line.site_out))
            power_flow.setdefault((ends, line.name, line.commodity), line)
        else:
            _add_flow(operation, line, line.site_in, line.site_out, line.efficiency)
    _add_power_flow(operation, list(power_flow.values()))


def _add_flow(
    operation: Operation, line: Line, origin: str, destination: str, efficiency: float
) -> list[Variable]:
    key = (origin, destination, line.name, line.commodity)
    sent = operation.variables(("sent", *key), operation.context.units.commodity[line.commodity])
    limit = operation.context.capacity[line_asset(line)] * operation.dt
    operation.require(("line_limit", *key), (flow <= limit for flow in sent))
    operation.pay("Variable", line.variable_cost, sent)
    operation.take(origin, line.commodity, sent)
    operation.give(destination, line.commodity, [efficiency * flow for flow in sent])
    return sent


def _flow_per_degree(line: Line) -> float:
    return line.base_voltage**2 / line.reactance / DEGREES_PER_RADIAN


def _add_power_flow(operation: Operation, lines: list[Line]) -> None:
    angles: dict[tuple[str, str], list[Variable]] = {}
    for line in lines:
        per_degree = _flow_per_degree(line)
        unit = operation.context.units.commodity[line.commodity] / per_degree
        for site in (line.site_in, line.site_out):
            if (site, line.commodity) not in angles:
                label = ("angle", site, line.commodity)
                angles[site, line.commodity] = operation.variables(label, unit, signed=True)
        forward = _add_flow(operation, line, line.site_in, line.site_out, 1.0)
        backward = _add_flow(operation, line, line.site_out, line.site_in, 1.0)
        here, there = angles[line.site_in, line.commodity], angles[line.site_out, line.commodity]
        operation.require(
            ("power_flow", line.site_in, line.site_out, line.name, line.commodity),
            (forward[t] - backward[t] == per_degree * (here[t] - there[t]) for t in operation.steps),
        )
        if line.angle_limit < math.inf:
            for flow in forward + backward:
                flow.setub(per_degree * line.angle_limit)
