"""Small runs with reports, and what their files hold."""

import html
import json
import re

import numpy as np
import openpyxl

import sddp
from sddp.data.system import LoadShift
from tests.systems import (
    both_ways,
    buildable,
    commodity,
    curtailment,
    existing,
    make_system,
    process,
    storage,
)


def two_sites(windy="North", town="South", park="Wind park", battery="Battery", **limits):
    """Wind and a battery at one site; at the other a gas plant, and load that can move."""
    return make_system(
        process(park, {"Wind": 1}, {"Elec": 1}, buildable(3000), site=windy),
        process("Gas plant", {"Gas": 2}, {"Elec": 1, "CO2": 0.4}, buildable(500), site=town),
        process("Slack", {}, {"Elec": 1}, existing(99_999), site=town, variable_cost=900),
        commodity("Gas", 2, site=town),
        curtailment(windy),
        storage(buildable(50), buildable(50), site=windy, name=battery),
        *both_ways(windy, town, buildable(100), efficiency=0.9),
        LoadShift(town, "Elec", 1, 1.0, 1, 1.0, 1.0),
        demand={(windy, "Elec"): [2] * 6, (town, "Elec"): [8, 12, 10, 9, 14, 7]},
        supply={(windy, "Wind"): [0.8, 0.1, 0.5, 0.0, 0.1, 0.7]},
        **limits,
    )


def run(system, folder, **options):
    options = {"stage_hours": 3, "method": "extensive", "workers": 1, **options}
    result = sddp.plan(system, out=folder, **options)
    assert (folder / "report.html").is_file() and (folder / "report.xlsx").is_file()
    return result


def sheets(folder):
    """Each sheet's tables by title. A table is a list of rows, each keyed by its headings."""
    book = openpyxl.load_workbook(folder / "report.xlsx")
    return {sheet.title: dict(_tables(sheet)) for sheet in book}


def _tables(sheet):
    title, heads, rows = None, None, []
    for cells in [*sheet.rows, ()]:
        values = [cell.value for cell in cells]
        if all(value is None for value in values):
            if heads:
                yield title, rows
            title, heads, rows = None, None, []
        elif title is None:
            title = values[0]
        elif heads is None and cells[0].fill.fill_type:
            heads = values
        elif heads and not cells[0].fill.fill_type:
            rows.append({h: v for h, v in zip(heads, values, strict=True) if h is not None})


def page_text(folder):
    """The words of the page, without its scripts."""
    body = (folder / "report.html").read_text("utf-8").split("<body>")[1].split("<script")[0]
    return html.unescape(re.sub(r"(<[^>]*>|\s)+", " ", body))


def page_charts(folder):
    """For each title, the values of each named trace. Only for runs of a few steps."""
    page = (folder / "report.html").read_text("utf-8")
    stored = json.loads(re.search(r'id="data">(.*?)</script>', page)[1])
    pattern = r'<figcaption>([^<]*)</figcaption><div class="chart" data-chart="(\d+)'
    return {
        html.unescape(title): {
            html.unescape(trace["name"]): _values(stored["arrays"], trace)
            for trace in stored["charts"][int(number)]["data"]
        }
        for title, number in re.findall(pattern, page)
    }


def _values(arrays, trace):
    return np.array(
        arrays[trace["x" if trace.get("orientation") == "h" else "y"]["array"]], dtype=float
    )
