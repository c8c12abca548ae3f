"""From whatever a user calls a network to a `Network`."""

from pathlib import Path
from typing import Any

import numpy as np

from .encoding import decode
from .limits import read_limited
from .matpower.case import read_case
from .matpower.convert import convert_case
from .matpower.script import run_script
from .model import Network


def read_network(source: Any, folder: Path | None = None) -> Network:
    if isinstance(source, Network):
        return source
    path = Path(folder or "") / source
    data = read_limited(path)
    with np.errstate(all="ignore"):
        case = read_case(run_script(decode(data), str(path)), str(path))
        return convert_case(case).finish(path.stem, data, ".m")
