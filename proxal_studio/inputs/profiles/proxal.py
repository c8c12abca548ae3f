"""ProxAL's .Pd, .Qd and .Pgmax: a row a bus or generator, a column a period, in MW."""

import re
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...network import Network
from ..context import Context, is_file
from ..files.body import Body
from ..files.table import make_table
from ..files.text import read_text
from ..limits import check_cells
from .model import Column, Flaw, Profiles

SUFFIXES = {".Pd": "p_mw", ".Qd": "q_mvar", ".Pgmax": "max_p_mw"}
_QUANTITY_OF = {suffix.lower(): quantity for suffix, quantity in SUFFIXES.items()}


def is_proxal_file(path: Path) -> bool:
    return path.suffix.lower() in _QUANTITY_OF


def file_set(given: Path, context: Context) -> list[Path]:
    """The files that ProxAL reads together, given their common stem or the .Pd file."""
    is_pd = given.suffix.lower() == ".pd"
    stem = str(given.with_suffix("") if is_pd else given)
    found = [context.location.path(given)] if is_pd else []
    for suffix in list(SUFFIXES)[is_pd:]:
        spellings = (
            context.location.path(stem + s) for s in (suffix, suffix.lower(), suffix.upper())
        )
        found += [path for path in spellings if is_file(path)][:1]
    return found


def read_proxal_file(path: Path, context: Context) -> Profiles:
    quantity, where = _QUANTITY_OF[path.suffix.lower()], str(path)
    text = read_text(path)[0]
    delimiter = ";" if ";" in text else " " if re.search(r"[^\s,][ \t]+[^\s,]", text) else ","
    check_cells(sum(text.count(mark) for mark in "\t\n;") + text.count("."), where)
    lines = (re.split("[#%]", line, maxsplit=1)[0] for line in text.split("\n"))
    rows = (line.split(None if delimiter == " " else delimiter) for line in lines)
    table = make_table(enumerate(rows, 1), where, path.name, delimiter)
    if percent := re.search(r"(?m)^[^#%\n]*\d%(?!\s*[A-Za-z])", text):
        line = text.count("\n", 0, percent.start()) + 1
        raise InputError(f"{where}, line {line}: the file holds MW, and not a percentage.")
    of_generators = quantity == "max_p_mw"
    labels = (
        _generators(context.network, where) if of_generators else bus_labels(context.network, where)
    )
    if len(table) != len(labels):
        raise InputError(
            f"{where}: there are {len(table):,} rows, but the network has {len(labels):,} "
            f"{'generators' if of_generators else 'buses'}, and each needs one."
        )
    body, periods = Body(table, np.arange(len(table))), range(len(table.columns))
    titles = [f"period {period + 1}" for period in periods]
    values = body.numbers(periods, titles, context.settings["decimal_mark"]).T
    missing = np.isnan(values)
    flaws = tuple(
        Flaw(period, period, body.no_number(int(missing[period].argmax()), period, titles[period]))
        for period in np.flatnonzero(missing.any(axis=1)).tolist()
    )
    columns = tuple(Column(label, quantity) for label in labels)
    return Profiles(where, columns, values, None, tuple(body.account()), flaws)


def _generators(network: Network, where: str) -> list[str]:
    if not network.conventions.counts_rows:
        raise InputError(
            f"{where}: this file counts the generators of a MATPOWER case, and the network is "
            "not one. Use a CSV file with columns such as 'gen 1 max_p_mw'."
        )
    network = network.unedited or network
    count = sum((table["table"] == "gen").sum() for table in (network.units, network.inactive))
    return [f"gen {row}" for row in range(1, count + 1)]


def bus_labels(network: Network, where: str) -> list[str]:
    """In the order of the bus table, those out of service included."""
    network = network.unedited or network
    numbers, inactive = network.buses.index, network.inactive
    idle = inactive["number"][inactive["table"] == "bus"].tolist()
    if idle and not numbers.is_monotonic_increasing:
        raise InputError(
            f"{where}: the rows cannot be matched to buses, since the network has isolated buses "
            "and is not in order of bus number. Use a CSV file with columns such as 'bus 1 p_mw'."
        )
    return [f"bus {number}" for number in (sorted([*numbers, *idle]) if idle else numbers)]
