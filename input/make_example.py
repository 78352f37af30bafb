"""Write example.xlsx: an invented three-site power system with a year of synthetic series.

Run `python input/make_example.py`. Units are MW, MWh, EUR and tonnes. The costs are round
numbers of a plausible size, not data.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from openpyxl import Workbook
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from scipy.signal import lfilter
from scipy.special import ndtr

Series = NDArray[np.float64]
Rows = list[list[str | float | None]]

SEED = 2050
HOUR = np.arange(8760)
WINTER = np.cos(2 * np.pi * (HOUR / 24 - 15) / 365)  # 1 in mid-January, -1 in mid-July
CALM_SPELLS = ((17, 4), (44, 3), (200, 6), (325, 7))  # first day, days
MEAN_DEMAND = {"Coast": 200, "City": 1000, "Plain": 300}
CO2_LIMIT = 500_000
BIOGAS_LIMIT = 1_000_000
WACC = 0.06
NOTICE = "SYNTHETIC EXAMPLE: every number is invented, by input/make_example.py of sddp-energy."

# Name: sites, inv-cost, fix-cost, var-cost, depreciation, inputs, outputs.
PLANTS = {
    "Wind park": (["Coast"], 1_400_000, 35_000, 0, 25, {"Wind": 1}, {"Elec": 1}),
    "Solar park": (["Plain"], 550_000, 11_000, 0, 25, {"Solar": 1}, {"Elec": 1}),
    "Gas plant": (["City"], 750_000, 18_000, 3, 30, {"Gas": 1.8}, {"Elec": 1, "CO2": 0.36}),
    "Biogas plant": (["Plain"], 800_000, 20_000, 4, 25, {"Biogas": 2.2}, {"Elec": 1}),
}


def weather(random: np.random.RandomState, memory_hours: float) -> Series:
    """Standard normal noise that forgets its past over `memory_hours`."""
    kept = np.exp(-1 / memory_hours)
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.standard_normal(HOUR.size))


def wind(random: np.random.RandomState) -> Series:
    """Weibull wind speeds, higher in winter, through the power curve of a wind park."""
    speed = (8.6 + 1.3 * WINTER) * (-np.log(ndtr(weather(random, 30)))) ** (1 / 2.3)
    for first_day, days in CALM_SPELLS:
        from_middle = (HOUR / 24 - first_day) / days * 2 - 1
        speed *= 1 - 0.6 * np.exp(-(from_middle**6))
    return 0.95 * np.clip((speed**3 - 3**3) / (11.5**3 - 3**3), 0, 1)


def solar(random: np.random.RandomState) -> Series:
    """The height of the sun at 46 degrees north, dimmed by drifting cloud."""
    latitude = np.radians(46)
    declination = np.radians(-23.4) * np.cos(2 * np.pi * (HOUR / 24 + 10) / 365)
    hour_angle = 2 * np.pi * (HOUR % 24 - 11.5) / 24
    height = np.sin(latitude) * np.sin(declination)
    height += np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    clearness = 0.25 + 0.7 * ndtr(weather(random, 20) + 0.3)
    return np.maximum(height, 0) ** 0.8 * clearness * 0.85


def demand(random: np.random.RandomState, mean: float) -> Series:
    """Peaks in the morning and evening, and more on weekdays and in winter."""
    clock = HOUR % 24
    daily = 1 + 0.3 * np.exp(-(((clock - 10) / 4) ** 2)) + 0.35 * np.exp(-(((clock - 18) / 3) ** 2))
    weekly = np.where(HOUR // 24 % 7 < 5, 1.0, 0.88)
    shape = daily * weekly * (1 + 0.12 * WINTER) * (1 + 0.03 * weather(random, 12))
    return mean * shape / shape.mean()


def series_sheet(columns: dict[str, Series], decimals: int) -> Rows:
    """Row 0 only holds the initial state."""
    values = np.column_stack(list(columns.values())).round(decimals).tolist()
    hours = [[t, *row] for t, row in enumerate(values, start=1)]
    return [["t", *columns], [0] * (len(columns) + 1), *hours]


def commodity_sheet() -> Rows:
    return [
        ["Site", "Commodity", "Type", "price", "max", "maxperhour"],
        *([site, "Elec", "Demand", None, None, None] for site in MEAN_DEMAND),
        ["Coast", "Wind", "SupIm", None, None, None],
        ["Plain", "Solar", "SupIm", None, None, None],
        ["City", "Gas", "Stock", 35, "inf", "inf"],
        ["Plain", "Biogas", "Stock", 45, BIOGAS_LIMIT, "inf"],
        *([site, "Reserve", "Stock", 600, "inf", "inf"] for site in MEAN_DEMAND),
        ["City", "CO2", "Env", 0, "inf", "inf"],
    ]


def process_sheet() -> Rows:
    header = "Site Process inst-cap cap-lo cap-up inv-cost fix-cost var-cost wacc depreciation"
    rows: Rows = [[*header.split()]]
    for name, (sites, investment, fixed, variable, years, _, _) in PLANTS.items():
        rows += [
            [site, name, 0, 0, 12_000, investment, fixed, variable, WACC, years] for site in sites
        ]
    # These two exist already and are never too small, so that every path can be operated.
    for name, sites in (("Curtailment", ["Coast", "Plain"]), ("Backup", list(MEAN_DEMAND))):
        rows += [[site, name, 12_000, 0, 12_000, 0, 0, 0, WACC, 1] for site in sites]
    return rows


def flow_sheet() -> Rows:
    flows = {name: plant[-2:] for name, plant in PLANTS.items()}
    flows |= {"Curtailment": ({"Elec": 1}, {}), "Backup": ({"Reserve": 1}, {"Elec": 1})}
    rows: Rows = [["Process", "Commodity", "Direction", "ratio"]]
    for name, (inputs, outputs) in flows.items():
        rows += [[name, commodity, "In", ratio] for commodity, ratio in inputs.items()]
        rows += [[name, commodity, "Out", ratio] for commodity, ratio in outputs.items()]
    return rows


def transmission_sheet() -> Rows:
    header = "Transmission Commodity eff inv-cost fix-cost inst-cap cap-up wacc depreciation"
    rows: Rows = [["Site In", "Site Out", *header.split()]]
    for site, efficiency, investment in (("Coast", 0.96, 200_000), ("Plain", 0.97, 130_000)):
        line = ["Line", "Elec", efficiency, investment, investment / 100, 0, 6000, WACC, 40]
        rows += [[site, "City", *line], ["City", site, *line]]
    return rows


def storage_sheet() -> Rows:
    columns = {
        "Site": ("Plain", "Coast"),
        "Storage": ("Battery", "Hydrogen cavern"),
        "Commodity": ("Elec", "Elec"),
        "cap-up-c": (40_000, 3_000_000),
        "cap-up-p": (6000, 6000),
        "eff-in": (0.95, 0.7),
        "eff-out": (0.95, 0.55),
        "inv-cost-p": (100_000, 1_000_000),
        "inv-cost-c": (120_000, 700),
        "fix-cost-p": (2000, 20_000),
        "var-cost-p": (0.5, 1),
        "wacc": (WACC, WACC),
        "depreciation": (15, 30),
        "init": (0.5, 0.5),
    }
    return [list(columns), *(list(row) for row in zip(*columns.values(), strict=True))]


def make_sheets() -> dict[str, Rows]:
    """Every sheet of the example, header first."""
    # Unlike default_rng, RandomState promises the same numbers in every NumPy release.
    random = np.random.RandomState(SEED)
    supply = {"Coast.Wind": wind(random), "Plain.Solar": solar(random)}
    demands = {f"{site}.Elec": demand(random, mean) for site, mean in MEAN_DEMAND.items()}
    return {
        "Global": [["Property", "value", "description"], ["CO2 limit", CO2_LIMIT, NOTICE]],
        "Site": [["Name", "area"], *([site, None] for site in MEAN_DEMAND)],
        "Commodity": commodity_sheet(),
        "Process": process_sheet(),
        "Process-Commodity": flow_sheet(),
        "Transmission": transmission_sheet(),
        "Storage": storage_sheet(),
        "DSM": [
            ["Site", "Commodity", "delay", "eff", "recov", "cap-max-do", "cap-max-up"],
            ["City", "Elec", 2, 1, 4, 300, 300],
        ],
        "Demand": series_sheet(demands, decimals=0),
        "SupIm": series_sheet(supply, decimals=3),
    }


def write_example(path: Path) -> None:
    workbook = Workbook(write_only=True)
    workbook.properties.description = NOTICE
    for name, rows in make_sheets().items():
        sheet = workbook.create_sheet(name)
        sheet.freeze_panes = "A2"
        sheet.row_dimensions[1].font = Font(bold=True)
        for column in range(1, len(rows[0]) + 1):
            sheet.column_dimensions[get_column_letter(column)].width = 16
        for row in rows:
            sheet.append(row)
    workbook.save(path)


if __name__ == "__main__":
    write_example(Path(__file__).with_name("example.xlsx"))
