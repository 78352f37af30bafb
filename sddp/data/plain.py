"""A system and its uncertainty as arrays and JSON, which can be loaded without trusting them.

The entry `NAME` is the JSON as bytes, and refers to the series `NAME_0`, `NAME_1`, ...
"""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass, replace
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from sddp.data.integrity import check_system
from sddp.data.problems import InputError
from sddp.data.system import SERIES_KINDS, System
from sddp.data.uncertainty import Uncertainty

FORMAT_VERSION = 1

Arrays = Mapping[str, NDArray[Any]]
Stored = TypeVar("Stored")

_hints: Callable[[Any], dict[str, Any]] = cache(get_type_hints)


def system_arrays(system: System) -> dict[str, NDArray[Any]]:
    """Everything but the cells that the series came from."""
    return _to_arrays(replace(system, origins={}), "system")


def system_from_arrays(arrays: Arrays) -> System:
    """Raises `ValueError` if the arrays are damaged, or of another version."""
    system = _from_arrays(arrays, "system", System)
    try:
        check_system(system)
    except InputError as error:
        raise ValueError(f"its system is unsound: {error.problems[0].cause}") from None
    return system


def uncertainty_arrays(uncertainty: Uncertainty) -> dict[str, NDArray[Any]]:
    """Everything, so that the weather files are no longer needed."""
    return _to_arrays(uncertainty, "uncertainty")


def uncertainty_from_arrays(arrays: Arrays, system: System) -> Uncertainty:
    """Raises `ValueError` if the arrays are damaged, of another version or of another system."""
    uncertainty = _from_arrays(arrays, "uncertainty", Uncertainty)
    drawn, transition = uncertainty.realizations, uncertainty.transition
    first = tuple(each.probability for each in drawn)
    rows = (first, *(uncertainty.by_stage or ()), *(transition or ()))
    if not all(len(row) == len(drawn) and _is_distribution(row) for row in rows):
        raise ValueError("its probabilities do not sum to 1")
    if transition is not None and len(transition) != len(drawn):
        raise ValueError("its transition matrix is not square")
    owners = {(each.site, each.name) for each in system.commodities}
    owners |= {(each.site, each.name) for each in system.processes}
    for each in drawn:
        if not (
            all(key[0] in SERIES_KINDS and key[1:] in owners for key in each.named_series)
            and all(values.shape == system.time.shape for values in each.series.values())
            and all(abs(factor) <= 1 for factor in (each.factor, *each.factors.values()))
            and all(0 <= scale < math.inf for scale in each.scales.values())
        ):
            raise ValueError(f"its realization {each.name!r} does not fit the system")
    return uncertainty


def _is_distribution(row: tuple[float, ...]) -> bool:
    return all(0 <= share <= 1 for share in row) and math.isclose(math.fsum(row), 1, abs_tol=1e-6)


def _to_arrays(value: object, name: str) -> dict[str, NDArray[Any]]:
    series: list[NDArray[Any]] = []
    content = {"format_version": FORMAT_VERSION, name: _encode(value, type(value), series)}
    text = json.dumps(content, allow_nan=False).encode()
    numbered = {f"{name}_{number}": values for number, values in enumerate(series)}
    return {name: np.frombuffer(text, dtype=np.uint8), **numbered}


def _from_arrays(arrays: Arrays, name: str, kind: type[Stored]) -> Stored:
    try:
        content = json.loads(arrays[name].tobytes())
        if (version := content["format_version"]) != FORMAT_VERSION:
            raise ValueError(
                f"its {name} has format version {version}, and this release reads {FORMAT_VERSION}"
            )
        return cast(Stored, _decode(content[name], kind, arrays, name))
    except (KeyError, TypeError, OverflowError, RecursionError) as error:
        raise ValueError(f"its {name} is incomplete or malformed ({error})") from None


def _encode(value: Any, hint: Any, series: list[NDArray[Any]]) -> object:
    origin, parts = get_origin(hint), get_args(hint)
    if value is None or hint is Any:
        return value
    if origin is UnionType:
        return _encode(value, parts[0], series)
    if origin is np.ndarray:
        series.append(np.asarray(value, dtype=_dtype(hint)))
        return len(series) - 1
    if origin is tuple:
        return [
            _encode(*pair, series) for pair in zip(value, _item_hints(parts, value), strict=True)
        ]
    if origin is Mapping:
        return [_encode(pair, tuple[*parts], series) for pair in value.items()]  # type: ignore[valid-type]
    if is_dataclass(hint):
        hints = _hints(hint)
        return {
            each.name: _encode(getattr(value, each.name), hints[each.name], series)
            for each in fields(hint)
        }
    if hint is float and not math.isfinite(value):
        return str(float(value))
    return hint(value)


def _decode(data: Any, hint: Any, arrays: Arrays, name: str) -> object:
    """Raises `TypeError` or `KeyError` wherever the data is not what the hint says."""
    origin, parts = get_origin(hint), get_args(hint)
    if hint is Any or (data is None and NoneType in parts):
        return data
    if origin is UnionType:
        return _decode(data, parts[0], arrays, name)
    if origin is np.ndarray:
        return _series(arrays[f"{name}_{_typed(data, int)}"], _dtype(hint))
    if origin is tuple:
        pairs = zip(_typed(data, list), _item_hints(parts, data), strict=True)
        return tuple(_decode(item, kind, arrays, name) for item, kind in pairs)
    if origin is Mapping:
        return {
            _decode(key, parts[0], arrays, name): _decode(item, parts[1], arrays, name)
            for key, item in _typed(data, list)
        }
    if isinstance(hint, type) and is_dataclass(hint):
        # A field that is absent keeps its default, so that older files go on loading.
        hints, items = _hints(hint), _typed(data, dict).items()
        return hint(**{key: _decode(item, hints[key], arrays, name) for key, item in items})
    if issubclass(hint, Enum) or (hint is float and data in ("inf", "-inf")):
        return hint(data)
    return float(data) if hint is float and type(data) is int else _typed(data, hint)


def _item_hints(parts: tuple[Any, ...], items: Any) -> tuple[Any, ...]:
    return parts[:1] * len(items) if parts[-1] is Ellipsis else parts


def _dtype(hint: Any) -> Any:
    return get_args(get_args(hint)[1])[0]


def _typed(data: Any, kind: type) -> Any:
    if type(data) is not kind:
        raise TypeError(f"{type(data).__name__} in place of {kind.__name__}")
    return data


def _series(values: NDArray[Any], dtype: Any) -> NDArray[Any]:
    if values.ndim != 1 or not np.can_cast(values.dtype, dtype, "equiv"):
        raise TypeError("an array of the wrong kind")
    series = values.astype(dtype)
    series.flags.writeable = False
    return series
