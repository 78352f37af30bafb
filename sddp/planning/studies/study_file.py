"""Read a study file. It is TOML, and holds no code."""

from __future__ import annotations

import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from sddp.data.names import did_you_mean
from sddp.data.problems import Place, Report, quote, refusal
from sddp.planning.pathways.options import PathwayOptions
from sddp.planning.studies.scenario import Scenario

# Raise it when a key is removed or changes meaning, and keep reading the older versions.
FORMAT_VERSION = 1
MAX_BYTES = 10_000_000

_OPTIONS = tuple(option.name for option in fields(PathwayOptions))
_SWITCHES = ("warm_start", "resume", "figures")
_STUDY_KEYS = ("format_version", "input", "out", "scenario", *_SWITCHES)
_SCENARIO_KEYS = ("description", "edits", "extends", "sweep")


@dataclass(frozen=True)
class StudyFile:
    """Paths are relative to the working folder, except those inside options."""

    input: Path | None = None
    out: Path | None = None
    scenarios: tuple[Scenario, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    warm_start: bool = True
    resume: bool = False
    figures: bool = False


def read_study(path: Path, report: Report) -> StudyFile:
    """Raises `InputError` if the file is no study at all. Lesser problems go to `report`."""
    place = Place(str(path))
    keys = _known(_parse(path), _STUDY_KEYS, "The study", place, report)
    version = keys.get("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        cause = f"Its format version is {quote(version)}; this release reads {FORMAT_VERSION}."
        raise refusal(place, cause, "Use the release that it was written for, or a later one.")

    settings: dict[str, Any] = {}
    for key in ("input", "out"):
        if isinstance(text := keys.get(key), str) and text and "\0" not in text:
            settings[key] = path.parent / text
        elif key in keys:
            report.error(place, f"{key} is {quote(text)}.", "Give a path, in quotes.")
    for key in _SWITCHES:
        if isinstance(keys.get(key), bool):
            settings[key] = keys[key]
        elif key in keys:
            report.error(place, f"{key} is {quote(keys[key])}.", "Give true or false.")
    scenarios = _scenarios(keys.get("scenario", {}), place, report)
    return StudyFile(scenarios=scenarios, options=_options(keys), **settings)


def _parse(path: Path) -> dict[str, Any]:
    place = Place(str(path))
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        cause = f"The file cannot be read ({error.strerror})."
        raise refusal(place, cause, "Give a study file; sddp init writes some.") from error
    if len(content) > MAX_BYTES:
        cause = f"The file is larger than the limit of {MAX_BYTES // 1_000_000} MB."
        raise refusal(place, cause, "Keep long series in weather files.")
    try:
        # Windows editors and PowerShell write byte-order marks, and UTF-16.
        is_wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        return tomllib.loads(content.decode("utf-16" if is_wide else "utf-8-sig"))
    except UnicodeDecodeError as error:
        remedy = "Give a study file, which is TOML saved as UTF-8."
        raise refusal(place, "The file is not text in UTF-8.", remedy) from error
    except (ValueError, RecursionError) as error:
        remedy = "Text needs quotes, and a path forward slashes; an edit in { } stays on one line."
        raise refusal(place, f"The file is not valid TOML: {error}.", remedy) from error


def _scenarios(tables: object, place: Place, report: Report) -> tuple[Scenario, ...]:
    if not isinstance(tables, dict) or not all(isinstance(each, dict) for each in tables.values()):
        remedy = 'Begin each one with its name, as in [scenario.base] or [scenario."dear gas"].'
        report.error(place, "The scenarios are not named tables.", remedy)
        return ()
    scenarios = []
    for name, table in tables.items():
        keys = _known(table, _SCENARIO_KEYS, f"Scenario {quote(name)}", place, report)
        stated = {key: keys[key] for key in _SCENARIO_KEYS if key in keys}
        scenarios.append(Scenario(name, options=_options(keys), **stated))
    return tuple(scenarios)


def _known(
    table: Mapping[str, Any], own: Collection[str], owner: str, place: Place, report: Report
) -> dict[str, Any]:
    """The entries that are options or `own` keys, with `_` for `-`."""
    known, entries = [*own, *_OPTIONS], {}
    for key, value in table.items():
        name = key.replace("-", "_")
        if name in entries:
            report.error(place, f"{owner} has the key {quote(key)} twice.", "Keep one spelling.")
        elif name in known:
            entries[name] = value
        else:
            remedy = f"The keys are {', '.join(own)}, and the options of sddp run."
            if name in _STUDY_KEYS:
                remedy = "Move it to the top of the file, above all scenarios."
            elif name[:1].isdigit():
                remedy = 'Quote a name that holds a dot, as in [scenario."gas x 1.5"].'
            else:
                remedy = did_you_mean(name, known) + remedy
            report.error(place, f"{owner} has the unknown key {quote(key)}.", remedy)
    return entries


def _options(keys: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in keys.items() if name in _OPTIONS}
