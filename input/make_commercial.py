"""Write commercial.xlsx: an invented shop with PV, a battery and a year of synthetic series.

Run `python input/make_commercial.py`. Units are kW, kWh and EUR. The prices and costs are
round numbers of a plausible size, not data.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from make_example import HOUR, WINTER, Rows, Series, series_sheet, solar, weather

SEED = 100
SITE = "Shop"
PV_CAPACITY = 300
CONNECTION = 400
EXPORT_LIMIT = 70
PEAK_PRICE = 12  # For each kW of a month's highest import.
GRID_FEE = 0.09  # What a kWh costs beyond the spot price.
WACC = 0.05
NOTICE = "SYNTHETIC EXAMPLE: every number is invented, by input/make_commercial.py of sddp-energy."

CLOCK = HOUR % 24


def around(hour: float, width: float) -> Series:
    """A daily bump of height 1."""
    return np.exp(-(((CLOCK - hour) / width) ** 2))


def demand(random: np.random.RandomState) -> Series:
    """Cold stores all week, opening hours on six days, and ovens that start in the morning."""
    is_open = HOUR // 24 % 7 < 6
    trade = 60 * np.exp(-(((CLOCK - 13.5) / 6.5) ** 6)) + 45 * around(7, 1.2) + 25 * around(18, 1.5)
    return (45 + is_open * trade * (1 + 0.1 * WINTER)) * (1 + 0.08 * weather(random, 3))


def spot_price(random: np.random.RandomState, sun: Series) -> Series:
    """Dear in the morning and the evening, and cheap when the sun shines."""
    daily = 0.04 * around(8, 2) + 0.07 * around(19, 2.5) - 0.02 * around(3, 3)
    drift = 0.02 * weather(random, 40) + 0.008 * weather(random, 2)
    return 0.09 + 0.012 * WINTER + daily - 0.06 * sun + drift


def process_sheet() -> Rows:
    header = "Site Process inst-cap cap-up inv-cost wacc depreciation curtailable"
    return [
        [*header.split()],
        [SITE, "Photovoltaics", PV_CAPACITY, PV_CAPACITY, 800, WACC, 25, 1],
        [SITE, "Purchase", CONNECTION, CONNECTION, 0, WACC, 40, None],
        [SITE, "Feed-in", CONNECTION, CONNECTION, 0, WACC, 40, None],
    ]


def storage_sheet() -> Rows:
    columns: dict[str, str | float] = {
        "Site": SITE,
        "Storage": "Battery",
        "Commodity": "Elec",
        "inst-cap-c": 100,
        "cap-up-c": 1000,
        "inst-cap-p": 50,
        "cap-up-p": 400,
        "eff-in": 0.95,
        "eff-out": 0.95,
        "inv-cost-c": 350,
        "inv-cost-p": 200,
        "fix-cost-p": 5,
        "wacc": WACC,
        "depreciation": 15,
        "init": 0.5,
        "degradation-cost": 0.03,
    }
    return [list(columns), list(columns.values())]


def make_sheets() -> dict[str, Rows]:
    """Every sheet of the example, header first."""
    random = np.random.RandomState(SEED)
    sun = solar(random)
    spot = spot_price(random, sun)
    return {
        "Global": [["Property", "value", "description"], ["CO2 limit", "inf", NOTICE]],
        "Site": [["Name", "area"], [SITE, None]],
        "Commodity": [
            ["Site", "Commodity", "Type", "price", "max", "maxperhour", "peak-price"],
            [SITE, "Elec", "Demand", None, None, None, None],
            [SITE, "Solar", "SupIm", None, None, None, None],
            [SITE, "Import", "Buy", 1, "inf", "inf", PEAK_PRICE],
            [SITE, "Export", "Sell", 1, "inf", EXPORT_LIMIT, None],
        ],
        "Process": process_sheet(),
        "Process-Commodity": [
            ["Process", "Commodity", "Direction", "ratio"],
            ["Photovoltaics", "Solar", "In", 1],
            ["Photovoltaics", "Elec", "Out", 1],
            ["Purchase", "Import", "In", 1],
            ["Purchase", "Elec", "Out", 1],
            ["Feed-in", "Elec", "In", 1],
            ["Feed-in", "Export", "Out", 1],
        ],
        "Storage": storage_sheet(),
        "Demand": series_sheet({f"{SITE}.Elec": demand(random)}, decimals=1),
        "SupIm": series_sheet({f"{SITE}.Solar": sun}, decimals=3),
        "Buy-Sell-Price": series_sheet({"Import": spot + GRID_FEE, "Export": spot}, decimals=4),
    }


def write_commercial(path: Path) -> None:
    with pd.ExcelWriter(path, engine="xlsxwriter") as writer:
        writer.book.set_properties({"comments": NOTICE})
        for name, (header, *rows) in make_sheets().items():
            pd.DataFrame(rows, columns=header).to_excel(writer, sheet_name=name, index=False)
            writer.sheets[name].set_column(0, len(header) - 1, 16)
            writer.sheets[name].freeze_panes(1, 0)


if __name__ == "__main__":
    write_commercial(Path(__file__).with_name("commercial.xlsx"))
