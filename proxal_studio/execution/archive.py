"""Nested dataclasses of arrays as one .npz file with a JSON header, and no pickles."""

import json
import zipfile
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from ..atomic import replacing
from ..errors import InputError

Record = TypeVar("Record")

_HEADER = "header.json"


def write_arrays(path: Path, arrays: dict[str, Any], *, durable: bool = True) -> None:
    with replacing(path, durable=durable) as file, zipfile.ZipFile(file, "w") as archive:
        for name, values in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(values), allow_pickle=False)


def read_arrays(path: Path, only: str | None = None) -> dict[str, Any]:
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as arrays:
            # A damaged array header could make NumPy stop reading short of the checksum.
            if not only and arrays.zip and arrays.zip.testzip():
                raise ValueError("a checksum is wrong")
            return {only: arrays[only]} if only else dict(arrays)
    except MemoryError:
        raise
    except Exception as error:  # zipfile and NumPy raise a dozen kinds for a damaged file
        raise damaged(path, error) from error


def write_record(path: Path, record: Any) -> None:
    arrays: dict[str, Any] = {}
    header = json.dumps(_split(record, "", arrays), default=lambda scalar: scalar.item())
    write_arrays(path, arrays | {_HEADER: np.frombuffer(header.encode(), np.uint8)})


def read_record(path: Path, kind: type[Record]) -> Record:
    """A field that an older file lacks takes its default."""
    arrays = read_arrays(path)
    try:
        return _join(kind, json.loads(arrays[_HEADER].tobytes()), "", arrays)
    except (ValueError, LookupError, TypeError) as error:
        raise damaged(path, error) from error


def damaged(path: Path, error: Exception) -> InputError:
    cause = getattr(error, "strerror", None) or error
    return InputError(f"{path}: this part of the run is missing or damaged ({cause}).")


def _split(record: Any, prefix: str, arrays: dict[str, Any]) -> dict[str, Any]:
    """Move the arrays into `arrays` under dotted names, and return the rest."""
    rest = {}
    for field in fields(record):
        value = getattr(record, field.name)
        if isinstance(value, np.ndarray):
            arrays[prefix + field.name] = value
        elif is_dataclass(value):
            rest[field.name] = _split(value, f"{prefix}{field.name}.", arrays)
        else:
            rest[field.name] = value
    return rest


def _join(kind: Any, rest: dict[str, Any], prefix: str, arrays: dict[str, Any]) -> Any:
    values = {}
    for name, hint in get_type_hints(kind).items():
        if prefix + name in arrays:
            values[name] = arrays[prefix + name]
        elif name in rest:
            value = rest[name]
            inner = next(filter(is_dataclass, (hint, *get_args(hint))), None)
            if inner and value is not None:
                value = _join(inner, value, f"{prefix}{name}.", arrays)
            values[name] = tuple(value) if get_origin(hint) is tuple else value
    return kind(**values)
