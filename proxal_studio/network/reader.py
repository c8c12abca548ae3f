"""From whatever a user calls a network to a `Network`."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from .bundle import files_in, read_bundle
from .cache import cached
from .limits import read_limited
from .matpower.files import read_case_file, read_ppc
from .model import Network
from .psse import files as psse

BUILT_IN_PREFIX = "pandapower:"
_PICKLES = (".p", ".pkl", ".pickle")
_IN_BUNDLES = (*psse.SUFFIXES, ".xml")


def read_network(source: Any, folder: Path | None = None) -> Network:
    """Read a pandapower net, a PYPOWER `ppc`, `pandapower:NAME`, a file, a folder or several files.

    Paths are relative to `folder`.
    """
    try:
        if isinstance(source, Network):
            return source
        if isinstance(source, str) and source.strip().lower().startswith(BUILT_IN_PREFIX):
            return _read_built_in(source.strip()[len(BUILT_IN_PREFIX) :].strip())
        if isinstance(source, str | os.PathLike):
            return _read_path(Path(folder or "") / source)
        if is_path_list(source):
            paths = [Path(folder or "") / path for path in source]
            return _read_together(paths, paths[0])
        return _read_object(source)
    except InputError as error:
        error.setting = error.setting or "network"
        raise


def is_path_list(source: Any) -> bool:
    listed = source if isinstance(source, list | tuple) else ()
    return bool(listed) and all(isinstance(path, str | os.PathLike) for path in listed)


def _read_path(path: Path) -> Network:
    suffix = path.suffix.lower()
    if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises for a name that is too long
        return _read_together(files_in(path, (*_IN_BUNDLES, ".zip")), path, path.resolve().name)
    if suffix in _PICKLES:
        raise InputError(
            f"{path}: pickles are not read, as loading one can run code. If you trust it, load it "
            "with pandapower and save it with to_json."
        )
    for suffixes, read in _READERS.values():
        if suffix in suffixes:
            return read(path)
    known = ", ".join(f"{' or '.join(ends)} ({name})" for name, (ends, _) in _READERS.items())
    raise InputError(
        f"{path}: a network file ends in {known}. A built-in network is written like "
        f"'{BUILT_IN_PREFIX}case39'."
    )


def _read_together(paths: Sequence[Path], place: Path, name: str = "") -> Network:
    files, name = read_bundle(paths, _IN_BUNDLES), name or place.stem
    if any(file.lower().endswith(".raw") for file in files):
        return psse.read_files(files, place, name)
    files = {file: data for file, data in sorted(files.items()) if file.lower().endswith(".xml")}
    if not files:
        raise InputError(f"{place}: there is no .raw file (PSS/E) or .xml file (CGMES) in it.")

    def convert() -> Network:
        from .entsoe.cgmes import read_cgmes

        return read_cgmes(files, str(place))

    return replace(cached(".xml", b"\0".join(files.values()), convert), name=name)


def _read_ucte(path: Path) -> Network:
    def convert() -> Network:
        from .entsoe.ucte import read_ucte

        return read_ucte(data, str(path))

    data = read_limited(path)
    return replace(cached(".uct", data, convert), name=path.stem)


def _read_net_file(path: Path) -> Network:
    def convert() -> Network:
        from .pandapower.files import network_from_file

        return network_from_file(data, suffix, str(path))

    data, suffix = read_limited(path), path.suffix.lower()
    return replace(cached(suffix, data, convert), name=path.stem)


def _read_built_in(name: str) -> Network:
    def convert() -> Network:
        from .pandapower.built_in import built_in_net
        from .pandapower.files import network_from_net

        return replace(network_from_net(built_in_net(name), BUILT_IN_PREFIX + name), name=name)

    return cached(BUILT_IN_PREFIX, name.encode(errors="replace"), convert)


def _read_object(source: Any) -> Network:
    if isinstance(source, Mapping) and "baseMVA" in source:
        return read_ppc(source)
    from pandapower import pandapowerNet

    from .pandapower.files import network_from_net

    if not isinstance(source, pandapowerNet):
        raise InputError(
            f"A network is a pandapower net, a ppc with its baseMVA, a file or "
            f"'{BUILT_IN_PREFIX}NAME', not a {type(source).__name__}."
        )
    return network_from_net(source, "The network")


_READERS: dict[str, tuple[tuple[str, ...], Callable[[Path], Network]]] = {
    "pandapower": ((".json", ".xlsx"), _read_net_file),
    "MATPOWER": ((".m", ".mat"), read_case_file),
    "PSS/E": ((".raw",), psse.read_raw_file),
    "UCTE": ((".uct", ".ucte"), _read_ucte),
    "CGMES or PSS/E files": ((".zip", ".xml"), lambda path: _read_together([path], path)),
}
