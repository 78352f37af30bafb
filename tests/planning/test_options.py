from typing import get_type_hints

import pytest

from sddp import InputError
from sddp.planning.options import Options, OptionValues, make_options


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
    ],
)
def test_a_bad_value_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=f"--{name.replace('_', '-')} is"):
        make_options({name: value})


def test_all_bad_options_are_listed_together_with_a_guess():
    with pytest.raises(InputError, match=r"(?s)Did you mean 'hours'.*--gap.*--seed"):
        make_options({"hour": 24, "gap": 2, "seed": -1})


def test_the_typed_keywords_are_the_options():
    assert get_type_hints(OptionValues) == get_type_hints(Options)
