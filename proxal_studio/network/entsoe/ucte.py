"""A UCTE-DEF file."""

import re
from typing import Any

import numpy as np
import pandas as pd
from pandapower.converter.ucte.from_ucte import from_ucte_dict
from pandapower.converter.ucte.ucte_parser import UCTEParser

from ...errors import InputError
from ..encoding import decode, split_lines
from ..model import Finding, Network
from .converting import as_network, converter_folder, warning

# What the converter writes for a line with no current limit.
_UNRATED_KA = 9999


def read_ucte(data: bytes, where: str) -> Network:
    lines = [line for line in split_lines(decode(data), where) if line.strip()]
    first = next((n for n, line in enumerate(lines) if line.startswith("##")), 0)
    # The parser knows a block's mark only in capitals and alone on its line.
    lines = [
        re.sub(r"(?i)^##(n|l|tt|t|r|e|c)\b.*", lambda m: f"##{m[1].upper()}", x) for x in lines
    ]
    if "##N" not in lines:
        raise InputError(f"{where}: this is not a UCTE file, as it has no block of nodes (##N).")
    with converter_folder(where, "UCTE") as folder:
        # In the parser's own encoding, a character for a character, since its columns are fixed.
        (folder / "grid.uct").write_text("\n".join(lines[first:]), errors="replace")
        parser = UCTEParser(str(folder / "grid.uct"))
        parser.parse_file()
        _check_ends(parser.get_data(), where)
        net = from_ucte_dict(parser, clip_small_x_values=False)
        findings = _add_generator_limits(net, parser.get_data()["N"])
    net.line["max_loading_percent"] = np.where(net.line["max_i_ka"] < _UNRATED_KA, 100.0, np.nan)
    net.trafo["max_loading_percent"] = 100.0
    findings += warning(
        "flow limits",
        "The converter drops the current limit of an equivalent or a series capacitor",
        [f"impedance {number}" for number in net.impedance.index],
    )
    return as_network(net, "ucte", where, findings)


def _check_ends(blocks: dict[str, pd.DataFrame], where: str) -> None:
    for block in ("L", "T"):
        ends = pd.concat([blocks[block]["node1"], blocks[block]["node2"]])
        for node in ends[~ends.isin(blocks["N"]["node"])][:1]:
            raise InputError(f"{where}, block ##{block}: there is no node '{node}'.")


def _add_generator_limits(net: Any, nodes: pd.DataFrame) -> list[Finding]:
    """The converter loses those on P. The file counts generation as negative."""
    nodes, doubted = nodes.drop_duplicates("node").set_index("node").reindex(net.gen["name"]), []
    for letter, column in (("p", "p_mw"), ("q", "q_mvar")):
        stated = -nodes[[f"min_{letter}_gen", f"max_{letter}_gen"]].to_numpy(float)
        stated = np.where(stated[:, :1] > stated[:, 1:], stated[:, ::-1], stated)
        (low, high), power = stated.T, -nodes[f"{letter}_gen"].to_numpy(float)
        slack = 0.01 * abs(power)
        outside = (power < low - slack) | (power > high + slack)
        net.gen[f"min_{column}"], net.gen[f"max_{column}"] = np.where(outside, np.nan, stated.T)
        doubted += [f"{column} of gen {number}" for number in net.gen.index[outside]]
    return warning(
        "unit limits", "Limits that exclude the file's own set point are dropped", doubted
    )
