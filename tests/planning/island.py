"""A system with nothing to build, whose operation can be worked out by hand.

Demand is 10, and 20 of wind give 8, 10 or 12 in the default realizations. A gas plant of 5
burns 2 of gas, at 1.5 each, for a unit of output, and emits 0.5. So low wind costs
2 * 3 * 8,760 = 52,560 a year and emits 8,760, and high wind spills 2.
"""

from pathlib import Path

from tests.workbooks import records, write_csv_folder

LOW_COST = 52_560
HOURS = 6


def island_sheets(site="Island", plant="Gas plant"):
    steps = list(range(HOURS + 1))
    return {
        "Commodity": records(
            "Commodity,Type,price",
            ("Elec", "Demand", None),
            ("Wind", "SupIm", None),
            ("Gas", "Stock", 1.5),
            ("CO2", "Env", 0),
            Site=site,
        ),
        "Process": records(
            "Process,inst-cap,cap-up,curtailable",
            ("Wind park", 20, 20, 1),
            (plant, 5, 5, 0),
            Site=site,
            **{"inv-cost": 1, "wacc": 0, "depreciation": 1},
        ),
        "Process-Commodity": records(
            "Process,Commodity,Direction,ratio",
            ("Wind park", "Wind", "In", 1),
            ("Wind park", "Elec", "Out", 1),
            (plant, "Gas", "In", 2),
            (plant, "Elec", "Out", 1),
            (plant, "CO2", "Out", 0.5),
        ),
        "Demand": {"t": steps, f"{site}.Elec": [10] * len(steps)},
        "SupIm": {"t": steps, f"{site}.Wind": [0.5] * len(steps)},
    }


def write_island(folder: Path, **names) -> Path:
    return write_csv_folder(folder, island_sheets(**names))


def write_wind(path: Path, values, column="Island.Wind") -> Path:
    """A weather file whose first row is the initial state."""
    rows = [f"{t},{value}" for t, value in enumerate([0, *values])]
    path.write_text("\n".join([f"t,{column}", *rows]))
    return path
