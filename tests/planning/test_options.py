import tomllib
from typing import get_type_hints

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sddp import InputError
from sddp.planning.options import Options, OptionValues, make_options, risk_of
from sddp.solver.risk import Risk


def test_text_from_the_command_line_becomes_numbers():
    options = make_options({"gap": "0.02", "seed": "7", "time_limit": "1e2", "workers": None})
    assert options == Options(gap=0.02, seed=7, time_limit=100.0)
    assert type(options.seed) is int


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("gap", -0.1),
        ("gap", 5),
        ("gap", "nan"),
        ("time_limit", 0),
        ("max_iterations", 0),
        ("max_iterations", 2.5),
        ("seed", -1),
        ("seed", "one"),
        ("workers", True),
        ("workers", float("inf")),
        ("method", "simplex"),
        ("scheduler", ""),
        ("scheduler", 8786),
        ("deterministic", "no"),
        ("no_report", [True]),
        ("objective", "profit"),
        ("method", ["sddp"]),
        ("risk", "cvar"),
        ("risk", "cvar:0:1"),
        ("risk", "cvar:0.5:2"),
        ("risk", "worst:1:1"),
        ("risk", 0.5),
    ],
)
def test_a_bad_value_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=f"--{name.replace('_', '-')} is"):
        make_options({name: value})


def test_all_bad_options_are_listed_together_with_a_guess():
    with pytest.raises(InputError, match=r"(?s)Did you mean 'hours'.*--gap.*--seed"):
        make_options({"hour": 24, "gap": 2, "seed": -1})


@pytest.mark.parametrize(
    ("text", "kept", "shares"),
    [
        (" CVaR:20%:1/2", "cvar:0.2:0.5", (0.2, 0.5)),
        ("cvar:1:0.5", "expectation", (1, 0)),
        ("cvar:0.1:0", "expectation", (1, 0)),
        ("worst", "worst", (0, 1)),
    ],
)
def test_a_risk_measure_has_one_spelling(text, kept, shares):
    options = make_options({"risk": text})
    assert options.risk == kept
    assert risk_of(options) == Risk(*shares)


def test_a_study_file_may_spell_keys_as_flags():
    values = tomllib.loads('stage-hours = 24\nno-report = true\nmethod = "lambda"')
    assert make_options(values) == Options(
        stage_hours=24, no_report=True, method="lambda", risk="worst"
    )


_WORDS = st.sampled_from(["cvar", "worst", "lambda", "co2", ":", "0.5", "1", "/", "%", "-", "nan"])
_VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.dates() | st.lists(_WORDS).map("".join),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(_WORDS, inner, max_size=2),
    max_leaves=3,
)


@given(st.dictionaries(st.sampled_from(list(get_type_hints(Options))), _VALUES, max_size=3))
def test_any_values_are_refused_or_give_the_same_options_again(values):
    try:
        options = make_options(values)
    except InputError:
        return
    assert repr(make_options(vars(options))) == repr(options)


def test_the_typed_keywords_are_the_options():
    assert get_type_hints(OptionValues) == get_type_hints(Options)
