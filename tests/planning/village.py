"""A system small enough to plan by hand, written as a folder of CSV files.

Demand is 10 and the wind's capacity factor 0.5. Wind costs 1,000 a year, the gas plant 100,
and its fuel 8,760 per unit of steady output. With certain wind, 20 of wind cost 20,000. With
the default realizations, low wind (0.4, with probability 0.2) leaves 2 for the gas plant:
20,000 + 2 * 100 + 0.2 * 2 * 8,760 = 23,704.
"""

from pathlib import Path

from tests.workbooks import write_csv_folder

CERTAIN_COST = 20_000
EXPECTED_COST = 23_704


def write_village(folder: Path, *, wind_park="Wind park", cap_up="inf", hours=6) -> Path:
    steps = range(hours + 1)
    sheets = {
        "Site": [["Name"], ["Village"]],
        "Commodity": [
            ["Site", "Commodity", "Type", "price"],
            ["Village", "Elec", "Demand", ""],
            ["Village", "Wind", "SupIm", ""],
            ["Village", "Gas", "Stock", 1],
        ],
        "Process": [
            ["Site", "Process", "inst-cap", "cap-up", "inv-cost", "wacc", "depreciation"],
            ["Village", wind_park, 0, cap_up, 1000, 0, 1],
            ["Village", "Gas plant", 0, cap_up, 100, 0, 1],
            ["Village", "Curtailment", 100, 100, 0, 0, 1],
        ],
        "Process-Commodity": [
            ["Process", "Commodity", "Direction", "ratio"],
            [wind_park, "Wind", "In", 1],
            [wind_park, "Elec", "Out", 1],
            ["Gas plant", "Gas", "In", 1],
            ["Gas plant", "Elec", "Out", 1],
            ["Curtailment", "Elec", "In", 1],
        ],
        "Demand": [["t", "Village.Elec"], *([t, 10] for t in steps)],
        "SupIm": [["t", "Village.Wind"], *([t, 0.5] for t in steps)],
    }
    return write_csv_folder(folder, sheets)
