"""A converted network as one file: a zip of arrays and a JSON header, with no pickles."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..atomic import replacing
from ..errors import InputError
from . import tables
from .conventions import Conventions
from .limits import ARCHIVE_ERRORS, check_unpacked_size
from .migration import from_format_1
from .model import Finding, Network

FILE_NAME = "network.npz"
FORMAT_VERSION = 2

_SCALARS = ("name", "format", "base_mva", "frequency_hz", "source_suffix")
_TABLES: dict[str, tables.Columns] = {
    "nodes": tables.NODES,
    "buses": tables.BUSES,
    "branches": tables.BRANCHES,
    "units": tables.UNITS,
    "segments": tables.SEGMENTS,
    "dc_lines": tables.DC_LINES,
    "injections": tables.INJECTIONS,
    "shunts": tables.SHUNTS,
    "curves": tables.CURVES,
    "switches": tables.SWITCHES,
    "taps": tables.TAPS,
    "tap_steps": tables.TAP_STEPS,
    "inactive": tables.INACTIVE,
    "profiles": {},
    "controlled": {},
}


def store_network(network: Network, folder: Path) -> None:
    """Keep the converted network as one file in `folder`."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    write_network(network, Path(folder) / FILE_NAME)


def load_network(folder: Path) -> Network:
    return read_stored_network(Path(folder) / FILE_NAME)


def write_network(network: Network, path: Path) -> None:
    """Replace `path` in one step, so that nobody reads half a file."""
    arrays: dict[str, Any] = {"source": np.frombuffer(network.source, np.uint8)}
    header = {name: getattr(network, name) for name in _SCALARS}
    header |= {"format_version": FORMAT_VERSION, "findings": network.findings}
    header["switched"] = network.switched
    header["conventions"] = asdict(network.conventions)
    header |= {name: _pack(getattr(network, name), name, arrays) for name in _TABLES}
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    with replacing(path) as file:
        np.savez(file, **arrays)


def read_stored_network(path: Path) -> Network:
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as arrays:
            assert arrays.zip is not None
            check_unpacked_size(sum(part.file_size for part in arrays.zip.infolist()), str(path))
            if arrays.zip.testzip():  # before NumPy believes a damaged array header
                raise ValueError("a checksum is wrong")
            header = json.loads(arrays["header"].tobytes())
            if header["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{path}: a newer version of ProxAL Studio stored this. Upgrade to open it."
                )
            network = Network(
                **{name: header[name] for name in _SCALARS},
                **{name: _unpack(header.get(name), name, arrays) for name in _TABLES},
                findings=tuple(Finding(*finding) for finding in header["findings"]),
                source=arrays["source"].tobytes(),
                switched=dict(header.get("switched", {})),
                conventions=Conventions(**header.get("conventions", {})),
            )
            return from_format_1(network) if header["format_version"] == 1 else network
    except InputError:
        raise
    except (*ARCHIVE_ERRORS, LookupError, TypeError, MemoryError) as error:
        raise InputError(f"{path}: the stored network is missing or damaged ({error}).") from error


def _pack(table: pd.DataFrame, name: str, arrays: dict[str, Any]) -> dict[str, Any]:
    """Text goes in the header, and numbers in one array for each type."""
    text: dict[str, list[str]] = {}
    blocks = {}
    for dtype, columns in table.columns.groupby(table.dtypes.astype(str)).items():
        if pd.api.types.is_string_dtype(dtype):
            text |= {column: table[column].tolist() for column in columns}
        else:
            blocks[dtype] = list(columns)
            arrays[f"{name}.{dtype}"] = table[list(columns)].to_numpy()
    return {"index": table.index.tolist(), "order": list(table), "text": text, "blocks": blocks}


def _unpack(layout: dict[str, Any] | None, name: str, arrays: Any) -> pd.DataFrame:
    """A table or a column that is younger than the file takes its defaults."""
    if layout is None:
        return tables.make_table(_TABLES[name], [])
    data = {column: np.array(values, object) for column, values in layout["text"].items()}
    for dtype, columns in layout["blocks"].items():
        data |= dict(zip(columns, arrays[f"{name}.{dtype}"].T, strict=True))
    ordered = {column: data[column] for column in layout["order"]}
    return tables.with_defaults(_TABLES[name], pd.DataFrame(ordered, pd.Index(layout["index"])))
