"""What each stage may draw."""

from __future__ import annotations

from dataclasses import dataclass

from sddp.data.system import Series


@dataclass(frozen=True)
class Realization:
    """One outcome of a stage: a factor in [-1, 1] on the uncertain series."""

    name: str
    factor: float
    probability: float


@dataclass(frozen=True)
class Uncertainty:
    """The realizations, and the SupIm commodities that their factors change."""

    realizations: tuple[Realization, ...]
    commodities: tuple[str, ...] = ()


def apply_factor(series: Series, factor: float) -> Series:
    """Blend a series toward 0 (negative factor) or toward 1 (positive factor)."""
    return max(factor, 0.0) + (1 - abs(factor)) * series
