"""Write pathway/*.xlsx: an invented power system that leaves coal behind, in three periods.

Run `python input/make_pathway.py`. Units are MW, MWh, EUR and tonnes. The costs are round
numbers of a plausible size, not data, and the series are four synthetic weeks, one per season.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from make_example import Rows, demand, series_sheet, solar, wind
from openpyxl import Workbook

SEED = 2045
YEARS = (2030, 2035, 2045)
FIRST_DAYS = (14, 105, 196, 287)
WACC = 0.06
NOTICE = "SYNTHETIC EXAMPLE: every number is invented, by input/make_pathway.py of sddp-energy."

# Each tuple has a value for each of the years. None: the year's workbook has no such row.
MEAN_DEMAND = (1000, 1150, 1400)
PROPERTIES = {
    "Support timeframe": YEARS,
    "Discount rate": (0.03, None, None),
    "CO2 budget": (30_000_000, None, None),
    "CO2 limit": (4_500_000, 2_000_000, 500_000),
    "Weight": (None, None, 15),
}
# Name: site, inv-cost in thousands, fix-cost, var-cost, depreciation, inputs, outputs.
PLANTS = {
    "Coal plant": ("City", (1800,) * 3, 45_000, 4, 40, {"Coal": 2.5}, {"Elec": 1, "CO2": 0.85}),
    "Gas plant": ("City", (750,) * 3, 18_000, 3, 30, {"Gas": 1.8}, {"Elec": 1, "CO2": 0.36}),
    "Wind park": ("Coast", (1500, 1350, 1200), 35_000, 0, 25, {"Wind": 1}, {"Elec": 1}),
    "Solar park": ("City", (650, 520, 400), 11_000, 0, 25, {"Solar": 1}, {"Elec": 1}),
    "Hydrogen turbine": ("City", (None, 700, 550), 14_000, 3, 30, {"Hydrogen": 2}, {"Elec": 1}),
}
# Name: inst-cap, lifetime, and retire-lo in each year.
INSTALLED = {
    "Coal plant": (700, 12, (0, 300, 0)),
    "Gas plant": (500, 18, (0, 0, 0)),
    "Wind park": (300, 8, (0, 0, 0)),
}
# Demand that may go unserved at a high price, so that a rare calm is no shortfall.
INTERRUPTIBLE = {"Coast": 300, "City": 500}
FUEL_PRICES = {"Coal": (12, 12, 12), "Gas": (35, 38, 42), "Hydrogen": (None, 110, 75)}


def global_sheet(period: int) -> Rows:
    rows: Rows = [[name, each[period]] for name, each in PROPERTIES.items() if each[period]]
    return [["Property", "value", "description"], [*rows[0], NOTICE], *rows[1:]]


def commodity_sheet(period: int) -> Rows:
    return [
        ["Site", "Commodity", "Type", "price"],
        *([site, "Elec", "Demand", None] for site in ("Coast", "City")),
        ["Coast", "Wind", "SupIm", None],
        ["City", "Solar", "SupIm", None],
        *(["City", name, "Stock", p[period]] for name, p in FUEL_PRICES.items() if p[period]),
        ["City", "CO2", "Env", 0],
    ]


def process_sheet(period: int) -> Rows:
    header = "Site Process cap-up inv-cost fix-cost var-cost wacc depreciation curtailable"
    rows: Rows = [[*header.split(), "retire-lo", *(["inst-cap", "lifetime"] * (period == 0))]]
    for name, (site, investments, fixed, variable, years, inputs, _) in PLANTS.items():
        if (investment := investments[period]) is not None:
            installed, lifetime, retired = INSTALLED.get(name, (0, None, (0, 0, 0)))
            costs = [1000 * investment, fixed, variable, WACC, years]
            curtailable = int(not inputs.keys() & FUEL_PRICES.keys())
            stock = [installed, lifetime] * (period == 0)
            rows.append([site, name, 12_000, *costs, curtailable, retired[period], *stock])
    for site, size in INTERRUPTIBLE.items():
        stock = [size, None] * (period == 0)
        rows.append([site, "Load shedding", size, 0, 0, 3000, WACC, 50, 0, 0, *stock])
    return rows


def flow_sheet(period: int) -> Rows:
    rows: Rows = [["Process", "Commodity", "Direction", "ratio"]]
    for name, (_, investments, *_, inputs, outputs) in PLANTS.items():
        if investments[period] is not None:
            rows += [[name, commodity, "In", ratio] for commodity, ratio in inputs.items()]
            rows += [[name, commodity, "Out", ratio] for commodity, ratio in outputs.items()]
    return [*rows, ["Load shedding", "Elec", "Out", 1]]


def transmission_sheet(period: int) -> Rows:
    columns = {"Transmission": "Line", "Commodity": "Elec", "eff": 0.96, "inv-cost": 200_000}
    columns |= {"fix-cost": 2000, "cap-up": 6000, "wacc": WACC, "depreciation": 40}
    columns |= {"inst-cap": 300, "lifetime": 35} if period == 0 else {}
    line = list(columns.values())
    return [["Site In", "Site Out", *columns], ["Coast", "City", *line], ["City", "Coast", *line]]


def storage_sheet(period: int) -> Rows:
    columns = {"Site": "City", "Storage": "Battery", "Commodity": "Elec", "init": 0.5}
    columns |= {"cap-up-c": 40_000, "cap-up-p": 6000, "eff-in": 0.95, "eff-out": 0.95}
    columns |= {"inv-cost-p": 100_000, "inv-cost-c": (170_000, 120_000, 80_000)[period]}
    columns |= {"fix-cost-p": 2000, "var-cost-p": 0.5, "wacc": WACC, "depreciation": 15}
    return [list(columns), list(columns.values())]


def make_sheets(period: int) -> dict[str, Rows]:
    """Every sheet of one planning year, header first. All years have the same weather."""
    random = np.random.RandomState(SEED)
    hours = np.concatenate([24 * day + np.arange(168) for day in FIRST_DAYS])
    supply = {"Coast.Wind": wind(random)[hours], "City.Solar": solar(random)[hours]}
    shares = {"Coast.Elec": 0.15, "City.Elec": 0.85}
    demands = {key: demand(random, s * MEAN_DEMAND[period])[hours] for key, s in shares.items()}
    return {
        "Global": global_sheet(period),
        "Site": [["Name", "area"], ["Coast", None], ["City", None]],
        "Commodity": commodity_sheet(period),
        "Process": process_sheet(period),
        "Process-Commodity": flow_sheet(period),
        "Transmission": transmission_sheet(period),
        "Storage": storage_sheet(period),
        "Demand": series_sheet(demands, decimals=0),
        "SupIm": series_sheet(supply, decimals=3),
    }


def write_pathway(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for period, year in enumerate(YEARS):
        workbook = Workbook(write_only=True)
        workbook.properties.description = NOTICE
        for name, rows in make_sheets(period).items():
            sheet = workbook.create_sheet(name)
            for row in rows:
                sheet.append(row)
        workbook.save(folder / f"{year}.xlsx")


if __name__ == "__main__":
    write_pathway(Path(__file__).with_name("pathway"))
