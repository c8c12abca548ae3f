"""A network from a RAW file and the files that go with it."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...errors import InputError, list_some
from ..bundle import Bundle, as_archive, files_in, from_archive, read_bundle
from ..encoding import decode
from ..limits import read_limited
from ..model import Network
from .convert import Companion, convert_raw
from .raw import RawCase, read_raw

SUFFIXES = (".raw", ".rop", ".inl", ".con")

_GO_TITLE = "GRID OPTIMIZATION COMPETITION"
_GO_NAMES = {f"case{suffix}" for suffix in SUFFIXES}


def read_raw_file(path: Path) -> Network:
    """With the files of the same name beside it."""
    files = {path.name: read_limited(path)}
    files |= read_bundle(files_in(path.parent, SUFFIXES[1:], path.stem), SUFFIXES)
    return read_files(files, path.parent, path.stem)


def read_files(
    files: Bundle, place: Path, name: str, switched: Mapping[str, bool] | None = None
) -> Network:
    """`place` is the folder or archive that holds them, for messages."""
    found = {suffix: [n for n in files if n.lower().endswith(suffix)] for suffix in SUFFIXES}
    for suffix in SUFFIXES[:3]:
        if len(found[suffix]) > 1:
            raise InputError(
                f"{place}: there are several {suffix} files ({list_some(found[suffix])}). "
                "Name the RAW file that is meant."
            )

    def opened(suffix: str) -> Companion | None:
        return next(((decode(files[n]), str(place / n)) for n in found[suffix]), None)

    [raw_name] = found[".raw"]
    raw = read_raw(decode(files[raw_name]), str(place / raw_name))
    costs, governors = opened(".rop"), opened(".inl")
    go = _GO_TITLE in raw.title.upper() or {n.lower() for n in files} >= _GO_NAMES
    with np.errstate(all="ignore"):
        draft = convert_raw(raw, costs, governors, go, switched or {})
        read = [*found[".rop"], *found[".inl"]]
        draft.note("files", "Costs or droops are from the files beside the RAW file", read)
        kept = [raw_name, *read, *found[".con"] * go]
        if len(kept) == 1:
            return draft.finish(name, files[raw_name], ".raw")
        return draft.finish(name, as_archive({n: files[n] for n in kept}), ".zip")


def source_files(network: Network) -> Bundle:
    if network.source_suffix == ".zip":
        return from_archive(network.source, SUFFIXES, network.name)
    return {"network.raw": network.source}


def raw_of(network: Network) -> RawCase:
    [data] = (data for name, data in source_files(network).items() if name.lower().endswith(".raw"))
    return read_raw(decode(data), network.name)
