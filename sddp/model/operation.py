"""A run of steps under construction, which each component adds its rules to."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import pyomo.core as pyo

from sddp.data.system import CommodityType, System
from sddp.data.timeline import Timeline
from sddp.model.investment import Capacities
from sddp.model.units import Units
from sddp.solver.modelling import Component, Expression, Soft, State, Template, Variable
from sddp.solver.program import Label

SeriesKey = tuple[str, str, str]


@dataclass(frozen=True)
class Context:
    """What all stages have in common. `initial` collects the root's first states."""

    system: System
    timeline: Timeline
    units: Units
    root: Template
    capacity: Capacities
    types: dict[tuple[str, str], CommodityType]
    initial: dict[Label, Variable] = field(default_factory=dict)

    def initial_state(self, label: Label, unit: float) -> tuple[Variable, bool]:
        """The root's variable for a state before the first step, and whether it is new."""
        if label in self.initial:
            return self.initial[label], False
        self.initial[label] = variable = self.root.block.initial_state.add()
        self.root.units[variable] = unit
        return variable, True


@dataclass
class Ledger:
    """What is put into one commodity at one site in each step; takings are negative."""

    terms: list[Sequence[Expression]] = field(default_factory=list)
    gives: bool = False
    takes: bool = False

    def net(self, step: int) -> Expression:
        """All that is put in, less all that is taken."""
        return sum(term[step] for term in self.terms)


class Operation:
    """The Pyomo rules for `length` steps. `last` says that the horizon ends with them."""

    def __init__(self, context: Context, template: Template, length: int, *, last: bool) -> None:
        self.context = context
        self.template = template
        self.steps = range(length)
        self.last = last
        self.dt = context.timeline.dt
        self.parameters: dict[SeriesKey, Component] = {}
        self.ledgers: dict[tuple[str, str], Ledger] = {}

    def _attach(self, label: Label, component: Component) -> Component:
        self.template.block.add_component(f"{label[0]}{list(label[1:])}", component)
        return component

    def series(self, kind: str, site: str, name: str) -> list[Expression]:
        """Parameters for one of the system's series: demand, supply, prices or efficiency."""
        key = (kind, site, name)
        if key not in self.parameters:
            parameter = pyo.Param(self.steps, mutable=True, initialize=0.0, within=pyo.Any)
            self.parameters[key] = self._attach(key, parameter)
        return list(self.parameters[key].values())

    def variables(
        self, label: Label, unit: float, *, count: int | None = None, signed: bool = False
    ) -> list[Variable]:
        """New variables of a typical size, one per step unless `count` says otherwise."""
        index = self.steps if count is None else range(count)
        domain = pyo.Reals if signed else pyo.NonNegativeReals
        variables = list(self._attach(label, pyo.Var(index, within=domain)).values())
        for variable in variables:
            self.template.units[variable] = unit
        return variables

    def require(self, label: Label, rules: Iterable[Expression], *, omega: float = 0.0) -> None:
        """Add constraints. With an `omega`, each may be missed by `omega * Lambda`."""
        constraints = self._attach(label, pyo.ConstraintList())
        for position, rule in enumerate(rules):
            constraint = constraints.add(rule)
            if omega:
                self.template.soft.append(Soft(constraint, omega, label, position))

    def incoming(
        self, label: Label, outgoing: Variable, omega: float, *, thrifty: bool = False
    ) -> Variable:
        """Declare a state that leaves as `outgoing`, and return its value on arrival."""
        name = (f"incoming_{label[0]}", *label[1:])
        (arriving,) = self.variables(name, omega, count=1, signed=True)
        self.template.states[label] = State(arriving, outgoing, omega, thrifty)
        return arriving

    def pay(self, cost_type: str, price: float, amounts: Iterable[Expression]) -> None:
        """Charge for amounts, scaled to a year."""
        if price:
            factor = price * self.context.timeline.weight
            self.template.charge(cost_type, factor * sum(amounts))

    def give(
        self, site: str, commodity: str, amounts: Sequence[Expression], *, signed: bool = False
    ) -> None:
        """Put amounts into a commodity's balance. Unless `signed`, they are never negative."""
        ledger = self.ledgers.setdefault((site, commodity), Ledger())
        ledger.terms.append(amounts)
        ledger.gives = True
        ledger.takes |= signed

    def take(
        self, site: str, commodity: str, amounts: Sequence[Expression], *, signed: bool = False
    ) -> None:
        """Take amounts out of a commodity's balance. Unless `signed`, they are never negative."""
        ledger = self.ledgers.setdefault((site, commodity), Ledger())
        ledger.terms.append([-amount for amount in amounts])
        ledger.takes = True
        ledger.gives |= signed
