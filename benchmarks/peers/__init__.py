"""Other tools, run as scripts in an environment of their own. They import nothing of ours.

pandapower's `runpp` would switch to lightsim2grid if that were installed beside it.
"""

import subprocess
import sys
import venv
from pathlib import Path
from typing import Any

from .. import measure

_PACKAGES = ("casadi>=3.7,<4", "lightsim2grid>=1.2,<2", "matpowercaseframes>=2,<3")


class Peers:
    """The environment is made on first use, unless `folder` holds one."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def run(self, script: str, *arguments: object) -> dict[str, Any]:
        path = Path(__file__).with_name(f"{script}.py")
        return measure.run([str(path), *map(str, arguments)], self._python()).summary

    def _python(self) -> Path:
        python = self._folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
        if not python.exists():
            venv.create(self._folder, with_pip=True)
            subprocess.run([python, "-m", "pip", "install", "--quiet", *_PACKAGES], check=True)
        return python
