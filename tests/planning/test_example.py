import math
import runpy
from dataclasses import replace

import pytest
from python_calamine import CalamineWorkbook

import sddp
from sddp.planning.example import QUICK_OPTIONS
from tests.conftest import REPOSITORY

EXAMPLE = REPOSITORY / "input" / "example.xlsx"


def test_the_workbook_is_what_its_script_makes():
    sheets = runpy.run_path(str(EXAMPLE.with_name("make_example.py")))["make_sheets"]()
    workbook = CalamineWorkbook.from_path(EXAMPLE)
    assert workbook.sheet_names == list(sheets)
    for name, rows in sheets.items():
        expected = [["" if cell is None else cell for cell in row] for row in rows]
        assert workbook.get_sheet_by_name(name).to_python() == expected, name


def test_the_example_is_a_full_year_with_no_warnings():
    overview = sddp.check(EXAMPLE)
    assert overview.warnings == ()
    assert "8,760 steps" in str(overview)


def test_both_limits_bind_and_uncertainty_changes_the_plan():
    def optimum(system, deterministic=True):
        return sddp.plan(system, hours=48, method="extensive", deterministic=deterministic)

    system = sddp.read_system(EXAMPLE)
    unlimited = tuple(replace(each, max_per_year=math.inf) for each in system.commodities)
    certain = optimum(system)
    assert optimum(replace(system, co2_limit=math.inf)).objective < 0.95 * certain.objective
    assert optimum(replace(system, commodities=unlimited)).objective < 0.95 * certain.objective
    uncertain = optimum(system, deterministic=False)
    assert list(uncertain.capacities.new) != pytest.approx(list(certain.capacities.new), rel=0.1)


def test_init_can_be_repeated(tmp_path):
    folder = tmp_path / "new" / "demo"
    assert sddp.init(folder) == sddp.init(folder) == folder / "example.xlsx"
    for workbook in EXAMPLE.parent.rglob("[!~]*.xlsx"):
        assert (folder / workbook.relative_to(EXAMPLE.parent)).read_bytes() == workbook.read_bytes()


def test_init_keeps_a_changed_workbook(tmp_path):
    (tmp_path / "example.xlsx").write_bytes(b"my edits")
    with pytest.raises(sddp.InputError, match="differs"):
        sddp.init(tmp_path)
    assert (tmp_path / "example.xlsx").read_bytes() == b"my edits"
    assert len(list(tmp_path.iterdir())) == 1


def test_init_suggests_the_command_of_the_readme():
    assert f"example.xlsx {QUICK_OPTIONS}\n" in (REPOSITORY / "README.rst").read_text("utf-8")
