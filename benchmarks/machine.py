"""What the figures were measured on, and a process's peak memory."""

from __future__ import annotations

import os
import platform
import re
import resource
import sys
from importlib import metadata
from pathlib import Path

from sddp import __version__

_LIBRARIES = ("highspy", "numpy", "scipy", "pyomo")


def describe_machine() -> dict[str, str | int]:
    """The processor, the usable cores, and the versions that matter for speed."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in _LIBRARIES)
    system = f"{platform.system()}, Python {platform.python_version()}"
    return {
        "processor": _processor(),
        "cores": cores or 1,
        "software": f"sddp {__version__}, {system}, {versions}",
    }


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.+)", listing.read_text() if listing.exists() else "")
    return found[1] if found else platform.processor() or platform.machine()


def peak_bytes(usage: resource.struct_rusage) -> int:
    """macOS counts in bytes, and Linux in kibibytes."""
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
