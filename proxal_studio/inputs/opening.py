"""Opening a study file, a sample, a bare network or a run's stored study."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from ..errors import InputError, did_you_mean
from ..network.storage import load_network
from .assembly import assemble
from .context import Location, blame, is_file
from .contingencies.selection import Candidate
from .go_scenario import scenario_arguments
from .parts import Parts
from .samples import SAMPLE_NAMES, samples
from .saving import STUDY_FILE, read_record
from .study_file import located, read_study_file


def open_study(given: str | PathLike[str], root: Path | None, changes: Mapping[str, Any]) -> Parts:
    outside = Location(root or Path(), root)
    if str(given).lower().startswith("pandapower:"):
        return assemble({"network": str(given), **changes}, outside)
    # A relative path is the caller's own, unless only the root has such a file.
    path = outside.path(Path(given).absolute() if root and is_file(Path(given)) else Path(given))
    if is_file(path / STUDY_FILE):
        path = outside.path((path / STUDY_FILE).absolute() if root else path / STUDY_FILE)
    if not is_file(path) and (str(given) in SAMPLE_NAMES or not os.path.isdir(path)):  # noqa: PTH112
        if str(given) not in SAMPLE_NAMES:
            hint = did_you_mean(str(given), SAMPLE_NAMES)
            raise InputError(f"{str(given)[:300]}: there is no such file or sample.{hint}")
        path, root = samples()[str(given)].path, None
    # Windows hides extensions, so Notepad's study.toml.txt is common.
    if not path.name.lower().endswith((".toml", ".toml.txt")):
        return _open_network(path.absolute() if root else path, changes, outside)
    arguments, text, findings = read_study_file(path)
    stem = re.sub(r"(?i)\.toml(\.txt)?$", "", path.name)
    default_name = {} if path.name == STUDY_FILE else {"name": stem}
    try:
        parts = assemble({**default_name, **arguments, **changes}, Location(path.parent, root))
    except InputError as error:
        raise error if error.setting in changes else located(error, path, text) from None
    return replace(parts, findings=(*findings, *parts.findings))


def _open_network(path: Path, changes: Mapping[str, Any], location: Location) -> Parts:
    """A GO scenario brings its contingencies and its rules."""
    parts = assemble({"network": path, **changes}, location)
    if parts.network.format != "go":
        return parts
    with blame(setting="contingencies"):
        arguments = scenario_arguments(parts.context.network, str(path))
    return assemble({**arguments, **changes}, location)


def open_stored(folder: Path) -> Parts:
    """The network comes converted, and the contingencies as they were when the run was made."""
    rows, findings = read_record(folder)
    arguments = read_study_file(folder / STUDY_FILE)[0] | {"network": load_network(folder)}
    with blame(str(folder)):
        parts = assemble(arguments, Location(folder, folder))
        known = {candidate.labels: candidate for candidate in parts.candidates}
        candidates = [
            known[tuple(labels)]._replace(name=title, included=on)
            if tuple(labels) in known
            else Candidate(title, tuple(labels), parts.grid.outage(labels), on)
            for title, labels, on in rows
        ]
    return replace(parts, candidates=candidates, findings=findings, stored=True)
