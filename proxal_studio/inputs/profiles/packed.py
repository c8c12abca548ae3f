"""Profiles as a zip of arrays, for a series that is too long or too flawed to go through CSV."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

from ...errors import InputError
from ...network.limits import ARCHIVE_ERRORS, check_unpacked_size, read_limited
from ...setting_rules import LARGEST_NUMBER
from ..limits import check_cells
from ..study_file import check_version
from .model import QUANTITIES, Column, Flaw, Profiles, Timeline

SUFFIX = ".npz"
_FORMAT_VERSION = 1


def pack(profiles: Profiles, columns: tuple[Column, ...]) -> bytes:
    """The same profiles give the same bytes, so that saving twice changes nothing."""
    flaws = [(flaw.first, flaw.last, flaw.brief) for flaw in profiles.flaws]
    header = {"format_version": _FORMAT_VERSION, "columns": columns, "flaws": flaws}
    arrays: dict[str, np.ndarray] = {
        "header": np.frombuffer(json.dumps(header).encode(), np.uint8),
        "values": np.asfortranarray(profiles.values),
    }
    if line := profiles.timeline:
        arrays |= {"times": line.times.to_numpy(), "hours": line.hours}
        arrays |= {} if line.utc_offsets is None else {"utc_offsets": line.utc_offsets}
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as file:
                np.save(file, array, allow_pickle=False)
    return data.getvalue()


def unpack(path: Path) -> Profiles:
    data = io.BytesIO(read_limited(path))
    try:
        with np.lib.npyio.NpzFile(data, allow_pickle=False) as arrays:
            assert arrays.zip is not None
            check_unpacked_size(sum(part.file_size for part in arrays.zip.infolist()), str(path))
            header = json.loads(arrays["header"].tobytes())
            check_version(header["format_version"], "file of profiles", _FORMAT_VERSION)
            timeline = None
            if "times" in arrays:
                offsets = arrays["utc_offsets"].astype(float) if "utc_offsets" in arrays else None
                times = pd.DatetimeIndex(arrays["times"])
                timeline = Timeline(times, offsets, arrays["hours"].astype(float))
            columns = tuple(Column(str(name), str(kind)) for name, kind in header["columns"])
            flaws = tuple(Flaw(int(a), int(b), str(text)) for a, b, text in header["flaws"])
            values = np.asarray(arrays["values"], float)
            check_cells(values.size, str(path))
            return _checked(Profiles(str(path), columns, values, timeline, (), flaws))
    except InputError:
        raise
    except (*ARCHIVE_ERRORS, LookupError, TypeError, MemoryError) as error:
        message = f"{path}: this is not a saved study's profiles, or it is damaged ({error})."
        raise InputError(message) from None


def _checked(profiles: Profiles) -> Profiles:
    values, line = profiles.values, profiles.timeline
    lengths = {len(values)}
    flawed = ~(abs(values) <= LARGEST_NUMBER).all(axis=1)
    if line:
        offsets = line.hours if line.utc_offsets is None else line.utc_offsets
        lengths |= {len(line.times), len(line.hours), len(offsets)}
    if len(lengths) > 1 or not values.size or values.shape[1:] != (len(profiles.columns),):
        raise ValueError("the arrays differ in size")
    if line:
        flawed |= line.times.isna() | (line.hours <= 0)
    known = {flaw.first for flaw in profiles.flaws if flaw.first == flaw.last}
    if not known.issuperset(np.flatnonzero(flawed).tolist()):
        raise ValueError("a value is missing")
    if not {column.quantity for column in profiles.columns} <= set(QUANTITIES):
        raise ValueError("a quantity is not known")
    return profiles
