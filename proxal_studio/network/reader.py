"""From whatever a user calls a network to a `Network`."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, list_some
from .cache import cached
from .limits import read_limited
from .matpower.convert import convert_case
from .matpower.files import load_case
from .model import Finding, Network

BUILT_IN_PREFIX = "pandapower:"
SUFFIXES = (".json", ".xlsx", ".m", ".mat")
_PICKLES = (".p", ".pkl", ".pickle")


def read_network(source: Any, folder: Path | None = None) -> Network:
    """Read a pandapower net, `pandapower:NAME`, or a file, whose path is relative to `folder`."""
    try:
        if isinstance(source, Network):
            return source
        if isinstance(source, str) and source.strip().lower().startswith(BUILT_IN_PREFIX):
            return _read_built_in(source.strip()[len(BUILT_IN_PREFIX) :].strip())
        if isinstance(source, str | os.PathLike):
            return _read_file(Path(folder or "") / source)
        return _read_net(source)
    except InputError as error:
        error.setting = error.setting or "network"
        raise


def _read_built_in(name: str) -> Network:
    def convert() -> Network:
        from .pandapower.built_in import built_in_net

        return _read_net(built_in_net(name), BUILT_IN_PREFIX + name, name)

    return cached(BUILT_IN_PREFIX, name.encode(errors="replace"), convert)


def _read_file(path: Path) -> Network:
    suffix, where = path.suffix.lower(), str(path)
    if suffix in _PICKLES:
        raise InputError(
            f"{where}: pickles are not read, as loading one can run code. If you trust it, load it "
            "with pandapower and save it with to_json."
        )
    if suffix not in SUFFIXES:
        raise InputError(
            f"{where}: a network file ends in .json or .xlsx (pandapower), or .m or .mat "
            f"(MATPOWER). A built-in network is written like '{BUILT_IN_PREFIX}case39'."
        )
    data = read_limited(path)
    if suffix in (".m", ".mat"):
        with np.errstate(all="ignore"):
            return convert_case(load_case(data, suffix, where)).finish(path.stem, data, suffix)

    def convert() -> Network:
        from .pandapower.convert import convert_net
        from .pandapower.files import load_net

        net, findings = load_net(data, suffix, where)
        network = convert_net(net, where, path.stem, data, suffix)
        return replace(network, findings=(*findings, *network.findings))

    return replace(cached(suffix, data, convert), name=path.stem)


def _read_net(net: Any, where: str = "The network", name: str | None = None) -> Network:
    if not (isinstance(net, Mapping) and _is_pandapower_net(net)):
        raise InputError(
            f"A network is a pandapower net, a file or '{BUILT_IN_PREFIX}NAME', "
            f"not a {type(net).__name__}."
        )
    from .pandapower.convert import convert_net
    from .pandapower.files import dump_net

    own_name = net.get("name")
    name = name or (own_name if isinstance(own_name, str) and own_name else "network")
    network = convert_net(net, where, name, b"", ".json")
    source, left_out = dump_net(net, where)
    message = f"The stored copy leaves out objects that a file may not hold: {list_some(left_out)}."
    extra = (Finding("warning", "not modelled", message),) if left_out else ()
    return replace(network, source=source, findings=network.findings + extra)


def _is_pandapower_net(net: Mapping[str, Any]) -> bool:
    from pandapower import pandapowerNet

    return isinstance(net, pandapowerNet)
