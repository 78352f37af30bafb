"""What a result must record to be understood and repeated later."""

from __future__ import annotations

import platform
from dataclasses import asdict
from importlib import metadata

from sddp import __version__
from sddp.data.fingerprint import fingerprint
from sddp.data.realizations import mean_capacity_factors
from sddp.planning.case import Case
from sddp.results.summary import Provenance, RealizationRecord

_LIBRARIES = ("highspy", "numpy", "pyomo", "python-calamine", "scipy")


def provenance(case: Case) -> Provenance:
    means = mean_capacity_factors(case.system, case.timeline, case.uncertainty)
    return Provenance(
        stages=len(case.timeline.stage_rows),
        realizations=[
            RealizationRecord(
                name=each.name,
                factor=each.factor,
                probability=each.probability,
                mean_capacity_factors={".".join(key): means[key][each.name] for key in means},
            )
            for each in case.uncertainty.realizations
        ],
        input={"path": case.path, "hash": fingerprint(case.system)},
        options=asdict(case.options),
        versions={
            "sddp-energy": __version__,
            "python": platform.python_version(),
            **{name: _version(name) for name in _LIBRARIES},
        },
    )


def _version(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "unknown"
