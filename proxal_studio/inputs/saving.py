"""A study as files: to hand to the command line, and to keep in a run."""

import csv
import io
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from ..atomic import replacing
from ..errors import InputError, list_some
from ..network import Finding
from ..network.limits import read_limited
from ..network.storage import store_network
from ..settings import SETTINGS
from .context import blame
from .contingencies.files import FILE_SUFFIXES
from .contingencies.selection import Contingency
from .parts import Parts
from .profiles import packed
from .profiles.model import SIMBENCH, Profiles, Timeline
from .profiles.series import labelled_columns
from .study_file import FORMAT_VERSION, check_version

STUDY_FILE = "study.toml"
_MOST_CSV_CELLS = 500_000
_RECORD_FILE = "understood.json"
_RECORD_VERSION = 1


def study_files(parts: Parts, pin: bool = False) -> dict[str, bytes]:
    """The files by name. `pin` writes the defaults too, so that no later release changes them."""
    network_file = f"network{parts.network.source_suffix}"
    files = {network_file: parts.network.source}
    content: dict[str, Any] = {"format_version": FORMAT_VERSION, "name": parts.name}
    if parts.description:
        content["description"] = parts.description
    content["network"] = network_file
    if parts.load_factors is not None:
        content["load_factors"] = parts.load_factors
    if parts.profiles is not None:
        content["profiles"] = SIMBENCH
        if not parts.profiles.from_network:
            name, files[name] = _profiles_file(parts.profiles, parts)
            content["profiles"] = [SIMBENCH, name] if parts.profiles.with_network else name
    content["contingencies"] = [contingency_argument(entry) for entry in parts.listed.entries]
    for key, value in parts.context.settings.items():
        if value is not None and (pin or value != SETTINGS[key].default):
            content.setdefault(SETTINGS[key].section, {})[key] = value
    if parts.overrides:
        content["generators"] = parts.overrides
    if parts.controls.given:
        content["controls"] = parts.controls.given
    if parts.network.edits:
        content["edits"] = parts.network.edits
    return files | {STUDY_FILE: _visible(tomli_w.dumps(content)).encode(errors="replace")}


def _visible(toml: str) -> str:
    """With escapes for the invisible characters in names, which reading would clean away."""
    return re.sub(
        r"[^\x00-\x7f\ud800-\udfff]",
        lambda found: found[0] if found[0].isprintable() else f"\\U{ord(found[0]):08x}",
        toml,
    )


def contingency_argument(entry: Contingency) -> str | dict[str, list[str]]:
    """The plainest item of `contingencies` that gives the entry back."""
    spelt = entry.name == " + ".join(entry.elements)
    if not entry.elements or (spelt and not entry.name.lower().endswith(FILE_SUFFIXES)):
        return entry.name
    return {entry.name: list(entry.elements)}


def write_files(files: Mapping[str, bytes], folder: Path, overwrite: bool) -> None:
    """The study file comes last, and each file appears whole or not at all."""
    changed = [
        name
        for name, data in files.items()
        if (folder / name).exists() and (folder / name).read_bytes() != data
    ]
    if changed and not overwrite:
        raise InputError(
            f"{folder} already holds a different {list_some(changed)}. "
            "Choose another folder, or pass overwrite=True."
        )
    folder.mkdir(parents=True, exist_ok=True)
    for name, data in files.items():
        with replacing(folder / name, durable=False) as file:
            file.write(data)


def store_study(parts: Parts, folder: Path) -> None:
    """Keep a study in a run, with all that `open_stored` needs to give it back exactly."""
    files = study_files(parts, pin=True)
    store_network(parts.unedited, folder)
    write_files(_record_file(parts) | files, folder, overwrite=True)


def _record_file(parts: Parts) -> dict[str, bytes]:
    """What a run's results depend on, and a later release might work out differently."""
    record = {
        "format_version": _RECORD_VERSION,
        "contingencies": [[c.name, c.labels, c.included] for c in parts.candidates],
        "findings": parts.findings,
    }
    return {_RECORD_FILE: json.dumps(record).encode()}


def read_record(folder: Path) -> tuple[list[tuple[str, Sequence[str], bool]], tuple[Finding, ...]]:
    path = folder / _RECORD_FILE
    data = read_limited(path)
    with blame(str(path)):
        try:
            record = json.loads(data)
            check_version(record["format_version"], "stored study", _RECORD_VERSION)
            rows = [(name, labels, included) for name, labels, included in record["contingencies"]]
            return rows, tuple(Finding(*finding) for finding in record["findings"])
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, RecursionError):
            raise InputError("the file is damaged.") from None


def _profiles_file(profiles: Profiles, parts: Parts) -> tuple[str, bytes]:
    """The series as understood, so no choice of columns is needed. CSV where it says it all."""
    line = profiles.timeline
    needs_length = line is not None and len(profiles) == 1 and line.hours[0] > 0
    if profiles.flaws or needs_length or profiles.values.size > _MOST_CSV_CELLS:
        columns = labelled_columns(profiles, parts.context)
        return f"profiles{packed.SUFFIX}", packed.pack(profiles, columns)
    return "profiles.csv", _profiles_csv(profiles, parts).encode()


def _profiles_csv(profiles: Profiles, parts: Parts) -> str:
    """Headed by labels, so that none of the user's text can become a spreadsheet formula."""
    columns = labelled_columns(profiles, parts.context)
    titles = [f"{element or 'system'} {quantity}" for element, quantity in columns]
    timeline = profiles.timeline
    keys = _timestamps(timeline) if timeline else range(1, len(profiles) + 1)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    time = "start" if parts.settings["time_label"] == "end" else "time"
    writer.writerow([time if timeline else "period", *titles])
    # With an exponent, 1.234 stays below two whatever decimal_mark says.
    spell = "{:.16e}".format if parts.context.settings["decimal_mark"] == "comma" else repr
    for key, row in zip(keys, profiles.values, strict=True):
        writer.writerow([key, *map(spell, row.tolist())])
    return text.getvalue()


def _timestamps(timeline: Timeline) -> list[str]:
    stamps = timeline.times.strftime("%Y-%m-%d %H:%M:%S").tolist()
    if timeline.utc_offsets is None:
        return stamps
    offsets = timeline.utc_offsets.astype(int).tolist()
    return [
        f"{stamp}{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
        for stamp, minutes in zip(stamps, offsets, strict=True)
    ]
