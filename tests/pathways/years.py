"""Pathways small enough to work by hand.

A year is one step of 8,760 hours' weight, so a variable cost of `per_year(c)` costs `c` a year
for each unit of demand. The wacc is 0, so a unit that lasts n years costs 1/n of its price a year.
"""

import math
from dataclasses import replace

import sddp
from sddp.data.system import Horizon, Sizing
from tests.systems import make_system, process
from tests.workbooks import small_sheets, write_workbook

METHODS = ("extensive", "ddp", "sddp")


def per_year(cost):
    return cost / 8760


def plant(name, *, annuity=0.0, life=100.0, running=0.0, co2=0.0, **size):
    """Makes Elec from nothing. A new unit costs `annuity` in each year of its `life`."""
    sizing = Sizing(investment_cost=annuity * life, depreciation=life, **size)
    outputs = {"Elec": 1.0} | ({"CO2": per_year(co2)} if co2 else {})
    return process(name, {}, outputs, sizing, variable_cost=per_year(running))


def year(*parts, demand=10.0, **more):
    steps = demand if isinstance(demand, list) else [demand]
    return make_system(*parts, demand={"Elec": steps}, **more)


def dated(years, weight, rate=0.0, **budgets):
    """The systems of {year: system}, with the properties that a pathway needs."""
    return [
        replace(system, horizon=Horizon(number, rate, weight, **budgets), file=f"{number}.xlsx")
        for number, system in years.items()
    ]


def solve(systems, method="extensive", **options):
    certain = {} if "realizations" in options else {"deterministic": True}
    return sddp.pathway(
        systems, **{"method": method, "gap": 1e-6, "workers": 1} | certain | options
    )


def course(result, name, column="total", kind=None):
    """One asset's capacity, or what is new or retired of it, in each year that lists it."""
    rows = result.summary["capacities"]
    return [row[column] for row in rows if row["name"] == name and kind in (None, row["kind"])]


def year_sheets(number, *, first=False, last=False):
    sheets = small_sheets(4)
    properties = {"Support timeframe": number, "CO2 limit": math.inf}
    properties |= {"Discount rate": 0.03} if first else {}
    properties |= {"Weight": 10} if last else {}
    sheets["Global"] = [{"Property": name, "value": value} for name, value in properties.items()]
    for row in sheets["Process"]:
        row["cap-up"] = 400
        if not first:
            del row["inst-cap"]
    return sheets


def three_years():
    return {
        "2030.xlsx": year_sheets(2030, first=True),
        "2035.xlsx": year_sheets(2035),
        "2045.xlsx": year_sheets(2045, last=True),
    }


def write_years(folder, workbooks=None):
    folder.mkdir(exist_ok=True)
    for name, sheets in (three_years() if workbooks is None else workbooks).items():
        write_workbook(folder / name, sheets)
    return folder
