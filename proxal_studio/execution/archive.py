"""Nested dataclasses of arrays as one .npz file with a JSON header, and no pickles."""

import json
import struct
import zipfile
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import IO, Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from ..atomic import replacing
from ..errors import InputError
from .mapping import CAN_MAP, map_file, release

Record = TypeVar("Record")

_HEADER = "header.json"
_REPEATS = " repeats"  # after the name of an array that is one row many times: how many
_LARGE_BYTES = 4_000_000  # such an array is written in pieces, and aligned so that it can be mapped
_ALIGNMENT, _PADDING_FIELD = 64, 0xD935  # the extra field of a zip entry that zipalign uses
_ENTRY_BYTES, _ZIP64_BYTES = 30, 20  # of an entry's header, around its name


def write_arrays(path: Path, arrays: dict[str, Any], *, durable: bool = True) -> None:
    with replacing(path, durable=durable) as file, zipfile.ZipFile(file, "w") as archive:
        for name, values in arrays.items():
            entry, array = zipfile.ZipInfo(f"{name}.npy"), np.asarray(values)
            if array.nbytes > _LARGE_BYTES:
                start = file.tell() + _ENTRY_BYTES + len(entry.filename) + _ZIP64_BYTES + 4
                padding = -start % _ALIGNMENT
                entry.extra = struct.pack("<HH", _PADDING_FIELD, padding) + bytes(padding)
            with archive.open(entry, "w", force_zip64=True) as member:
                _write_array(member, array)


def _write_array(member: IO[bytes], array: np.ndarray) -> None:
    if array.nbytes <= _LARGE_BYTES:
        np.lib.format.write_array(member, array, allow_pickle=False)
        return
    header = np.lib.format.header_data_from_array_1_0(array) | {"fortran_order": False}
    np.lib.format.write_array_header_1_0(member, header)
    for rows in np.array_split(array, min(len(array), 1 + array.nbytes // _LARGE_BYTES)):
        member.write(rows.tobytes())
        release(array)


def read_arrays(path: Path, only: tuple[str, ...] = (), *, lazily: bool = False) -> dict[str, Any]:
    """Read `lazily`, large arrays stay in the file and cannot be written to."""
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as arrays:
            # A damaged array header could make NumPy stop reading short of the checksum.
            if not only and arrays.zip and arrays.zip.testzip():
                raise ValueError("a checksum is wrong")
            if only:
                return {name: arrays[name] for name in only if name in arrays}
            large = _mapped_arrays(file, arrays.zip) if lazily and CAN_MAP and arrays.zip else {}
            return {name: large[name] if name in large else arrays[name] for name in arrays}
    except MemoryError:
        raise
    except Exception as error:  # zipfile and NumPy raise a dozen kinds for a damaged file
        raise damaged(path, error) from error


def _mapped_arrays(file: IO[bytes], archive: zipfile.ZipFile) -> dict[str, np.ndarray]:
    entries = [entry for entry in archive.infolist() if entry.file_size > _LARGE_BYTES]
    arrays, whole = {}, map_file(file) if entries else None
    for entry in entries:
        file.seek(entry.header_offset + _ENTRY_BYTES - 4)
        file.seek(sum(struct.unpack("<HH", file.read(4))), 1)  # past the name and the extra fields
        is_plain = entry.compress_type == zipfile.ZIP_STORED and file.tell() % _ALIGNMENT == 0
        if not is_plain or np.lib.format.read_magic(file) != (1, 0):
            continue
        shape, by_column, dtype = np.lib.format.read_array_header_1_0(file)
        if not (by_column or dtype.hasobject):
            name = entry.filename.removesuffix(".npy")
            arrays[name] = np.ndarray(shape, dtype, whole, file.tell())
    return arrays


def write_record(path: Path, record: Any, *, durable: bool = True) -> None:
    arrays: dict[str, Any] = {}
    header = json.dumps(_split(record, "", arrays), default=lambda scalar: scalar.item())
    arrays[_HEADER] = np.frombuffer(header.encode(), np.uint8)
    write_arrays(path, arrays, durable=durable)


def read_record(path: Path, kind: type[Record], *, lazily: bool = False) -> Record:
    """A field that an older file lacks takes its default."""
    arrays = read_arrays(path, lazily=lazily)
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
            if value.ndim > 1 and len(value) > 1 and value.size and not value.strides[0]:
                arrays[prefix + field.name + _REPEATS], value = len(value), value[0]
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
            values[name] = array = arrays[prefix + name]
            if repeats := int(arrays.get(prefix + name + _REPEATS, 0)):
                values[name] = np.broadcast_to(array, (repeats, *array.shape))
        elif name in rest:
            value = rest[name]
            inner = next(filter(is_dataclass, (hint, *get_args(hint))), None)
            if inner and value is not None:
                value = _join(inner, value, f"{prefix}{name}.", arrays)
            values[name] = tuple(value) if get_origin(hint) is tuple else value
    return kind(**values)
