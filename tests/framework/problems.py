"""Small problems, written as a user of the framework would."""

import numpy as np
import pyomo.core as pyo

from sddp.framework import Stage

WEATHER = {"dry": {"inflow": 0}, "mean": {"inflow": 50}, "wet": {"inflow": 100}}


def month(water=1.0, money=1.0):
    """A stage of the hydro-thermal problem, with water and money counted in other units."""
    m = pyo.ConcreteModel()
    m.inflow, m.price = pyo.Param(mutable=True), pyo.Param(mutable=True)
    m.before, m.after = pyo.Var(), pyo.Var(bounds=(0, 200 * water))
    m.hydro, m.spill, m.thermal = (pyo.Var(domain=pyo.NonNegativeReals) for _ in range(3))
    m.water = pyo.Constraint(expr=m.after == m.before + water * (m.inflow - m.hydro) - m.spill)
    m.demand = pyo.Constraint(expr=m.hydro + m.thermal == 150)
    m.fuel = pyo.Objective(expr=money * m.price * m.thermal)
    return m


def months(m, **changes):
    usual = {"states": {"level": (m.before, m.after)}, "realizations": WEATHER}
    return [Stage(m, **{"data": {"price": price}} | usual | changes) for price in (50, 100, 150)]


def random_problem(seed, stages, realizations, markov):
    """Synthetic: two stores to size, with drawn supply, losses and prices, and some revenue."""
    random, stores = np.random.default_rng(seed), range(2)
    master = pyo.ConcreteModel()
    master.size = pyo.Var(stores, bounds=(0, None))
    master.building = pyo.Objective(
        expr=sum(random.uniform(0.1, 2) * master.size[i] for i in stores)
    )

    m = pyo.ConcreteModel()
    m.supply, m.kept, m.price = (pyo.Param(stores, mutable=True) for _ in range(3))
    m.before, m.after = pyo.Var(stores), pyo.Var(stores, bounds=(0, None))
    m.bought, m.sold = pyo.Var(stores, bounds=(0, None)), pyo.Var(stores, bounds=(0, 1))
    m.spill, m.moved = pyo.Var(stores, bounds=(0, None)), pyo.Var(bounds=(-1, 1))
    m.full = pyo.Constraint(stores, rule=lambda m, i: m.after[i] <= master.size[i])
    m.balance = pyo.Constraint(
        stores,
        rule=lambda m, i: (
            m.after[i] + m.sold[i] + m.spill[i]
            == m.kept[i] * m.before[i] + m.supply[i] + m.bought[i] + (-1) ** i * m.moved
        ),
    )
    m.trade = pyo.Objective(expr=sum(m.price[i] * (m.bought[i] - 0.3 * m.sold[i]) for i in stores))

    def chances():
        weights = random.integers(0, 4, realizations) + np.eye(realizations)[0]
        return random.permutation(weights / weights.sum())

    chain = []
    for t in range(stages):
        ranges = {"supply": (-4, 3), "kept": (0.7, 1), "price": (1, 9)}
        draws = [
            {name: random.uniform(*span, 2) for name, span in ranges.items()}
            for _ in range(realizations)
        ]
        odds = {"transition": [chances() for _ in draws]} if markov and t else {}
        odds = odds or {"probabilities": chances()}
        chain.append(Stage(m, states={"stock": (m.before, m.after)}, realizations=draws, **odds))
    initial = {"stock": [0.5 * master.size[0], 0]}
    return {"stages": chain, "master": master, "initial": initial, "workers": 1}
