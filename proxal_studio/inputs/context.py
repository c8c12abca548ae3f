"""What every reader needs to know, and how its errors get their place."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..network import Network
from .names import Names


@dataclass(frozen=True)
class Location:
    """Where relative paths start, and the folder that no path may leave, if there is one."""

    folder: Path = Path()
    root: Path | None = None

    def path(self, given: str | Path) -> Path:
        try:
            path = self.folder / (given if self.root else Path(given).expanduser())
            if self.root and not path.resolve().is_relative_to(self.root.resolve()):
                raise InputError(f"'{given}' is outside the study's folder, so it is not read.")
            if "\\" in str(given) and not path.exists():  # typed on Windows
                return self.path(str(given).replace("\\", "/"))
        except InputError:
            raise
        except (OSError, ValueError, RuntimeError):
            raise InputError(f"{str(given)[:200]!r} is not a usable path.") from None
        return path


@dataclass(frozen=True)
class Context:
    network: Network
    names: Names
    settings: Mapping[str, Any]
    location: Location


def is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a name too long, or a folder that cannot be searched
        return False


@contextmanager
def blame(where: str = "", setting: str | None = None) -> Iterator[None]:
    """Put the place in front of an InputError's text, and name the setting if it names none."""
    try:
        yield
    except InputError as error:
        message = f"{where}: {error}" if where else str(error)
        raise InputError(message, setting=error.setting or setting) from None
