"""What each stage may draw."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from sddp.data.limits import MAX_REALIZATIONS
from sddp.data.names import did_you_mean, fold, listing, tidy
from sddp.data.options import option_items, option_number
from sddp.data.problems import NOWHERE, Report, quote
from sddp.data.system import CommodityType, Series, System
from sddp.data.timeline import Timeline

DEFAULT_REALIZATIONS = "low=-0.2@0.2,mid=0@0.5,high=0.2@0.3"
DEFAULT_UNCERTAIN = "Wind"

_REALIZATION = re.compile(r"([^=@]+)=([^=@]+)@([^=@]+)")
_SUM_TOLERANCE = 1e-6
_FORM = f"Write name=factor@probability, with decimal points, as in {DEFAULT_REALIZATIONS}."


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


def make_uncertainty(
    system: System,
    *,
    realizations: str | Sequence[Realization | str] | None = None,
    uncertain: str | Sequence[str] | None = None,
    deterministic: bool = False,
) -> Uncertainty:
    """Check the options of uncertainty against a system. Raises `InputError` with every problem."""
    report = Report()
    if deterministic and realizations is not None:
        cause = "--deterministic and --realizations contradict each other."
        report.error(NOWHERE, cause, "Leave one of them out.")
    drawn: tuple[Realization, ...] = (Realization("base", 0.0, 1.0),)
    if not deterministic:
        given = DEFAULT_REALIZATIONS if realizations is None else realizations
        drawn = _read_realizations(option_items(given), report)
    commodities = _match_commodities(
        system,
        DEFAULT_UNCERTAIN if uncertain is None else uncertain,
        any(realization.factor != 0 for realization in drawn),
        report,
    )
    report.raise_problems()
    return Uncertainty(drawn, commodities)


def supim_commodities(system: System) -> tuple[str, ...]:
    """The names that `uncertain` can take."""
    supim = (item.name for item in system.commodities if item.type is CommodityType.SUPIM)
    return tuple(dict.fromkeys(supim))


def mean_capacity_factors(
    system: System, timeline: Timeline, uncertainty: Uncertainty
) -> dict[tuple[str, str], dict[str, float]]:
    """For each uncertain (site, commodity), each realization's mean over the operated rows."""
    rows = slice(timeline.start + 1, timeline.boundaries[-1] + 1)
    return {
        key: {
            realization.name: float(apply_factor(series[rows], realization.factor).mean())
            for realization in uncertainty.realizations
        }
        for key, series in system.supply.items()
        if key[1] in uncertainty.commodities
    }


def _read_realizations(items: list[object], report: Report) -> tuple[Realization, ...]:
    if not 1 <= len(items) <= MAX_REALIZATIONS:
        cause = f"--realizations has {len(items):,} entries."
        report.error(NOWHERE, cause, f"Give from 1 to the limit of {MAX_REALIZATIONS:,}.")
        return ()
    drawn = [realization for item in items if (realization := _read_realization(item, report))]
    for name, count in Counter(realization.name for realization in drawn).items():
        if count > 1:
            cause = f"--realizations has the name {quote(name)} {count} times."
            report.error(NOWHERE, cause, "Give each realization its own name.")
    total = math.fsum(realization.probability for realization in drawn)
    if abs(total - 1) <= _SUM_TOLERANCE:
        return tuple(replace(item, probability=item.probability / total) for item in drawn)
    if len(drawn) == len(items):
        cause = f"The probabilities of --realizations sum to {total:.9g}."
        report.error(NOWHERE, cause, "Make them sum to 1. Fractions such as 1/3 are accepted.")
    return tuple(drawn)


def _read_realization(item: object, report: Report) -> Realization | None:
    if isinstance(item, Realization):
        name, factor, probability = item.name, item.factor, item.probability
    elif isinstance(item, str) and (parts := _REALIZATION.fullmatch(item)):
        name, factor, probability = tidy(parts[1]), option_number(parts[2]), option_number(parts[3])
    else:
        name, factor, probability = "", math.nan, math.nan
    if not name or math.isnan(factor) or math.isnan(probability):
        report.error(NOWHERE, f"--realizations has {quote(item)}, which cannot be read.", _FORM)
        return None
    if not -1 <= factor <= 1:
        cause = f"The factor of the realization {quote(name)} is {factor:g}."
        report.error(NOWHERE, cause, "It must lie in [-1, 1].")
    if not 0 < probability <= 1:
        cause = f"The probability of the realization {quote(name)} is {probability:g}."
        report.error(NOWHERE, cause, "It must be above 0 and at most 1.")
        return None
    return Realization(name, float(factor), float(probability))


def _match_commodities(
    system: System, uncertain: object, has_effect: bool, report: Report
) -> tuple[str, ...]:
    known = {fold(name): name for name in supim_commodities(system)}
    # A commodity's own name may hold a comma.
    is_one_name = isinstance(uncertain, str) and fold(uncertain) in known
    names = [str(item) for item in ([uncertain] if is_one_name else option_items(uncertain))]
    unknown = [name for name in names or [""] if fold(name) not in known]
    for name in unknown if has_effect else []:
        report.error(
            NOWHERE,
            f"--uncertain (by default, Wind) names {quote(name)}, which is not a SupIm commodity. "
            f"The SupIm commodities are: {listing(known.values())}.",
            f"{did_you_mean(name, known.values())}Name some with --uncertain, "
            "or use --deterministic.",
        )
    return tuple(dict.fromkeys(known[fold(name)] for name in names if fold(name) in known))
