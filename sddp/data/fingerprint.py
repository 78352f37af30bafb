"""A hash that tells whether two inputs describe the same system."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass

import numpy as np

from sddp.data.system import System

_NOT_IN_THE_MODEL = ("warnings", "origins", "step_hours")


def fingerprint(system: System) -> str:
    """A SHA-256 of what the model sees, the same for any file format or notation.

    The order of rows counts, since stored plans and cuts follow it.
    """
    content = {
        field.name: _plain(getattr(system, field.name))
        for field in fields(system)
        if field.name not in _NOT_IN_THE_MODEL
    }
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _plain(value: object) -> object:
    # Adding 0.0 turns -0.0 into 0.0, and all gaps get the same NaN.
    if isinstance(value, np.ndarray):
        numbers = np.where(np.isnan(value), np.nan, value + 0.0).astype("<f8")
        return hashlib.sha256(numbers.tobytes()).hexdigest()
    if isinstance(value, int | float):
        return float(value) + 0.0
    if is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return [[key, _plain(value[key])] for key in sorted(value)]
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return value
