"""MATPOWER's change tables, which list contingencies or the loads of each period."""

import re

import numpy as np

from ...errors import InputError
from ...network.matpower.columns import CONSTANTS
from ...network.matpower.script import run_script
from ...solver.data.problem import Floats

_CONSTANT = re.compile(r"\b[A-Z][A-Z_]+\b")
_DEFINES_NAMES = re.compile(r"idx_|[A-Z]\s*[=(]")


def read_change_table(text: str, where: str) -> Floats:
    """Its columns: label, probability, table, row, column, kind of change, value."""
    if not _DEFINES_NAMES.search(re.sub("%.*", "", text)):
        # A table of plain numbers is read in one go, and a year of changes has 70,000 rows.
        text = _CONSTANT.sub(lambda found: str(CONSTANTS.get(found[0], found[0])), text)
    variables = run_script(text, where)
    tables = [v for v in variables.values() if isinstance(v, np.ndarray) and v.shape[1:] == (7,)]
    if len(tables) != 1 or tables[0].dtype.kind not in "fi":
        raise InputError(f"{where}: a change table of seven columns was expected, as in chgtab.")
    return tables[0].astype(float)
