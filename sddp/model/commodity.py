"""Commodities: balances, trade, and the limits on stock and CO2.

What is bought, sold or emitted is the net flow of a balance, and needs no variable.
"""

from __future__ import annotations

import math

from sddp.data.catalog import CO2
from sddp.data.system import Commodity, CommodityType
from sddp.model.operation import Ledger, Operation
from sddp.solver.modelling import Expression
from sddp.solver.program import Label


def add_commodities(operation: Operation) -> None:
    """Close every balance. All flows must have been posted."""
    system = operation.context.system
    for commodity in system.commodities:
        ledger = operation.ledgers.get((commodity.site, commodity.name), Ledger())
        if commodity.type == CommodityType.DEMAND:
            _meet_demand(operation, commodity, ledger)
        elif commodity.type != CommodityType.SUPIM and ledger.terms:
            _account_for_use(operation, commodity, ledger)
        elif min(commodity.max_per_year, commodity.max_per_hour) < 0:
            # Even a commodity that nothing touches fails a limit below zero.
            _account_for_use(operation, commodity, _no_flows(operation, commodity))
    emitters = [ledger for (_, name), ledger in operation.ledgers.items() if name == CO2]
    if emitters and 0 <= system.co2_limit < math.inf:
        _limit_total(
            operation,
            ("co2_limit",),
            sum(ledger.net(t) for ledger in emitters for t in operation.steps),
            system.co2_limit,
            operation.context.units.commodity[CO2],
            only_grows=not any(ledger.takes for ledger in emitters),
        )


def _no_flows(operation: Operation, commodity: Commodity) -> Ledger:
    """A variable held at zero, because Pyomo refuses a rule among plain numbers."""
    unit = operation.context.units.commodity[commodity.name]
    (nothing,) = operation.variables(("nothing", commodity.site, commodity.name), unit, count=1)
    nothing.setub(0.0)
    return Ledger([[nothing] * len(operation.steps)])


def _meet_demand(operation: Operation, commodity: Commodity, ledger: Ledger) -> None:
    key = (commodity.site, commodity.name)
    if key in operation.context.system.demand:
        demand = operation.series("demand", *key)
    elif ledger.terms:
        demand = [0.0] * len(operation.steps)
    else:
        return
    operation.require(
        ("balance", *key),
        ((0.0, ledger.net(t) - demand[t], 0.0) for t in operation.steps),
        omega=operation.context.units.commodity[commodity.name],
    )


def _account_for_use(operation: Operation, commodity: Commodity, ledger: Ledger) -> None:
    key = (commodity.site, commodity.name)
    unit = operation.context.units.commodity[commodity.name]
    comes_in = commodity.type in (CommodityType.STOCK, CommodityType.BUY)
    use = [-ledger.net(t) if comes_in else ledger.net(t) for t in operation.steps]
    may_reverse = ledger.gives if comes_in else ledger.takes
    only_grows = commodity.type != CommodityType.ENV or not may_reverse
    # Where use cannot be taken back, a yearly limit of zero holds step by step.
    none_at_all = only_grows and commodity.max_per_year == 0

    lower = 0.0 if may_reverse and only_grows else None
    upper = min(commodity.max_per_hour * operation.dt, 0.0 if none_at_all else math.inf)
    if lower is not None or upper < math.inf:
        limit = upper if upper < math.inf else None
        rule = ("inflow" if comes_in else "outflow", *key)
        operation.require(rule, ((lower, amount, limit) for amount in use), omega=unit)
    if commodity.max_per_year < math.inf and not none_at_all:
        label = ("stock_state", *key)
        _limit_total(
            operation, label, sum(use), commodity.max_per_year, unit, only_grows=only_grows
        )

    if commodity.type == CommodityType.STOCK:
        operation.pay("Fuel", commodity.price, use)
    elif commodity.type == CommodityType.ENV:
        operation.pay("Environmental", commodity.price, use)
    else:
        prices = operation.series("prices", *key)
        worth = [price * amount for price, amount in zip(prices, use, strict=True)]
        if comes_in:
            operation.pay("Purchase", commodity.price, worth)
        else:
            operation.pay("Revenue", -commodity.price, worth)


def _limit_total(
    operation: Operation,
    label: Label,
    used: Expression,
    yearly_limit: float,
    unit: float,
    *,
    only_grows: bool,
) -> None:
    """Carry the use so far from stage to stage, and hold it to a yearly limit."""
    initial, _ = operation.context.initial_state(label, unit)
    initial.bounds = (0.0, 0.0)
    (so_far,) = operation.variables((f"{label[0]}_so_far", *label[1:]), unit, count=1, signed=True)
    before = operation.incoming(label, so_far, unit, thrifty=True)
    operation.require(label, [so_far == before + used])
    limit = yearly_limit / operation.context.timeline.weight
    if only_grows or operation.last:
        so_far.setub(limit)
    if only_grows:
        so_far.setlb(min(limit, 0.0))
