"""The columns and properties of curtailment, tariffs, charging capacity and pathways."""

import math
from dataclasses import replace
from datetime import date, datetime

import numpy as np
import pytest

from sddp.data.calendar import read_start_date
from sddp.data.fingerprint import fingerprint
from sddp.data.problems import InputError
from sddp.data.system import Horizon, Sizing, System
from tests.data.support import only_problem, read
from tests.workbooks import full_sheets, records, small_sheets

YEAR = System(np.arange(8761), (), (), ())


def test_each_reaches_its_field(tmp_path):
    sheets = full_sheets()
    sheets["Global"] += records(
        "Property,value",
        ("Cost limit", 1),
        ("Support timeframe", "2030"),
        ("Discount rate", "3%"),
        ("Weight", 10),
        ("CO2 budget", 2),
        ("Cost budget", 3),
    )
    sheets["Commodity"][5]["peak-price"] = 4
    sheets["Process"][1] |= {"lifetime": 5, "retire-lo": 6}
    charging = "inst-cap-in,cap-lo-in,cap-up-in,inv-cost-in,fix-cost-in,retire-lo-in,var-cost-in"
    sheets["Storage"][0] |= records(charging, range(1, 8), lifetime=8)[0] | {"degradation-cost": 9}
    system = read(tmp_path, sheets)
    assert (system.cost_limit, system.horizon) == (1, Horizon(2030, 0.03, 10, 2, 3))
    assert system.commodities[5].peak_price == 4
    assert [each.size.lifetime for each in system.processes[:2]] == [math.inf, 5]
    assert system.processes[1].size.min_retired == 6
    (storage,) = system.storages
    assert storage.charge == Sizing(1, 2, 3, 4, 5, 0.07, 20, lifetime=8, min_retired=6)
    assert (storage.charge_cost, storage.degradation_cost, storage.energy.lifetime) == (7, 9, 8)
    assert system.warnings == ()
    assert str(system.place("Global", "Weight")) == "case.xlsx, sheet Global, cell B6"
    assert system.place("Process", "North", "Gas plant").cell == "B3"
    assert str(system.place("Process", "North", "Mill")) == "case.xlsx, sheet Process"


def test_blank_charging_columns_change_nothing(tmp_path):
    sheets = small_sheets()
    before = fingerprint(read(tmp_path, sheets))
    sheets["Storage"][0] |= {"inv-cost-in": None, "cap-up-in": "#N/A"}
    assert fingerprint(read(tmp_path, sheets)) == before
    sheets["Storage"][0]["inv-cost-in"] = 0
    system = read(tmp_path, sheets)
    assert system.storages[0].charge == Sizing(wacc=0.07, depreciation=20)
    assert fingerprint(system) != before


@pytest.mark.parametrize(
    ("cell", "meaning"),
    [
        (1, True),
        (True, True),
        (" Yes", True),
        ("x", True),
        ("FALSE", False),
        (0, False),
        (None, False),
    ],
)
def test_curtailable(tmp_path, cell, meaning):
    sheets = small_sheets()
    sheets["Process"][0]["curtailable"] = cell
    assert read(tmp_path, sheets).processes[0].curtailable is meaning


@pytest.mark.parametrize(
    ("sheet", "change", "words"),
    [
        ("Process", {"curtailable": 0.5}, "neither yes nor no"),
        ("Process", {"curtailable": "partly"}, "neither yes nor no"),
        ("Process", {"lifetime": -1}, "out of range"),
        ("Commodity", {"peak-price": -1}, "out of range"),
        ("Storage", {"degradation-cost": -1}, "out of range"),
        ("Storage", {"cap-up-in": 5}, "inv-cost-in is missing"),
        ("Storage", {"cap-up-in": 5, "inst-cap-in": 6}, "above cap-up-in"),
        ("Global", {"Property": "Support timeframe", "value": 2030.5}, "whole year"),
        ("Global", {"Property": "Weight", "value": 0}, "above 0"),
    ],
)
def test_wrong_values(tmp_path, sheet, change, words):
    sheets = small_sheets()
    sheets[sheet][0] |= change
    problem = only_problem(tmp_path, sheets)
    assert words in str(problem)
    assert problem.cell


@pytest.mark.parametrize(
    ("sheet", "change", "words"),
    [
        ("Process", {"curtailable": 1}, "no SupIm input"),
        ("Commodity", {"peak-price": 9}, "ignored for a Demand one"),
    ],
)
def test_values_with_no_effect_warn(tmp_path, sheet, change, words):
    sheets = small_sheets()
    sheets[sheet][1] |= change
    (warning,) = read(tmp_path, sheets).warnings
    assert words in warning


@pytest.mark.parametrize(
    ("value", "moment"),
    [
        ("2030-03-01", datetime(2030, 3, 1)),
        ("1.3.2030 06:00", datetime(2030, 3, 1, 6)),
        ("3/25/2030", datetime(2030, 3, 25)),
        ("2030-03-01T06:00+01:00", datetime(2030, 3, 1, 6)),
        (date(2030, 3, 1), datetime(2030, 3, 1)),
    ],
)
def test_start_dates(value, moment):
    assert read_start_date(YEAR, value) == moment


@pytest.mark.parametrize("value", ["2030-02-30", "1/3/2030", "spring", 2030, "9999-12-31"])
def test_wrong_start_dates(value):
    with pytest.raises(InputError, match="--start-date is"):
        read_start_date(YEAR, value)


def test_the_start_date_follows_the_workbook(tmp_path):
    assert read_start_date(YEAR) == datetime(2001, 1, 1)
    assert read_start_date(replace(YEAR, time=np.arange(8785))) == datetime(2000, 1, 1)
    sheets = small_sheets()
    sheets["Demand"]["t"] = sheets["SupIm"]["t"] = [datetime(2030, 6, 1, t) for t in range(7)]
    assert read_start_date(read(tmp_path, sheets)) == datetime(2030, 6, 1, 1)
