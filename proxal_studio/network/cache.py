"""Converted networks kept in the user's cache folder, which saves importing pandapower.

The cache is only ever a short cut: whatever is wrong with it, the network is converted afresh.
"""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

from ..errors import InputError
from .limits import MEGABYTE
from .model import Network
from .storage import read_stored_network, write_network

FOLDER_VARIABLE = "PROXAL_STUDIO_CACHE"
MAX_BYTES = 500 * MEGABYTE


def cached(kind: str, content: bytes, convert: Callable[[], Network]) -> Network:
    """The stored result for this content, or else `convert()`, which is then stored."""
    folder = Path(os.environ.get(FOLDER_VARIABLE) or user_cache_path("proxal-studio")) / "networks"
    key = hashlib.sha256(_converter_version() + kind.encode() + b"\0" + content).hexdigest()
    path = folder / f"{key}.npz"
    with suppress(InputError):
        network = read_stored_network(path)
        with suppress(OSError):
            os.utime(path)
        return network
    network = convert()
    with suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_network(network, path)
        _trim(folder)
    return network


@cache
def _converter_version() -> bytes:
    """Changes with pandapower, and with any edit to this package."""
    digest = hashlib.sha256(version("pandapower").encode())
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.digest()


def _trim(folder: Path) -> None:
    """Remove what has gone unused for longest."""
    total = 0
    for path in sorted(folder.glob("*.npz"), key=lambda path: -path.stat().st_mtime):
        total += path.stat().st_size
        if total > MAX_BYTES:
            path.unlink()
