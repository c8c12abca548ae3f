"""A case from either of MATPOWER's file formats."""

from ..encoding import decode
from .case import Case, read_case
from .mat_file import read_mat_file
from .script import run_script


def load_case(data: bytes, suffix: str, where: str) -> Case:
    if suffix == ".mat":
        return read_case(read_mat_file(data, where), where)
    return read_case(run_script(decode(data), where), where)
