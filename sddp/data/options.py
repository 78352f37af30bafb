"""Reads option values, which come as text from a command line and typed from a study file."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from numbers import Real

from sddp.data.cells import CellError, Notation, parse_number
from sddp.data.limits import MAX_MAGNITUDE


def option_number(value: object) -> float:
    """The value as a finite number, or NaN, which fails every range check. Reads `1/3`."""
    if isinstance(value, str) and value.count("/") == 1:
        numerator, denominator = map(option_number, value.split("/"))
        value = numerator / denominator if denominator else math.nan
    elif isinstance(value, str):
        try:
            value = parse_number(value, Notation())
        except CellError:
            return math.nan
    if isinstance(value, bool) or not isinstance(value, Real):
        return math.nan
    return float(value) if value < MAX_MAGNITUDE and not value <= -MAX_MAGNITUDE else math.nan


def option_items(value: object) -> list[object]:
    """The items of a comma-separated text or of a sequence."""
    if isinstance(value, str):
        return [item.strip() for item in value.split(",") if item.strip()]
    if isinstance(value, Iterable) and not isinstance(value, Mapping):
        return list(value)
    return [value]
