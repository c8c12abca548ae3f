"""Titles that are bare numbers: of buses, areas or zones, where only one reading fits."""

import re

from ...errors import InputError, list_some
from ...network import Finding
from ..context import Context
from ..names import REGION_KINDS
from .times.titles import time_title
from .titles import parse_quantity

_NUMBER = re.compile(r"(\d{1,12})(?:\.0)?(?:[ _]+(.*))?")
_INDEXED_TABLES = ("load", "sgen", "gen", "storage")
_TIMES_OF_A_DAY = (24, 25, 48, 50, 96)
_REMEDY = (
    "Say of which table they are, as in profile_columns={{'{0}': '{1} {0}'}} or, for a DataFrame, "
    "profiles={{'{1}': table}}."
)


def with_tables(texts: list[str], name: str, context: Context) -> tuple[list[str], list[Finding]]:
    """The titles, with `5` as `bus 5` or `area 5`."""
    found = {
        column: match
        for column, text in enumerate(texts)
        if (match := _NUMBER.fullmatch(text)) and (not match[2] or parse_quantity(match[2]))
        if match[1] not in context.names
    }
    if not found:
        return texts, []
    numbers = list(dict.fromkeys(str(int(match[1])) for match in found.values()))
    roles = {title.role for text in texts if (title := time_title(text))}
    counts_up = numbers == [str(number + 1) for number in range(len(numbers))]
    if roles == {"date"} and counts_up and len(numbers) in _TIMES_OF_A_DAY:
        raise InputError(
            f"the titles 1 to {len(numbers)} may be the times of each day. If so, map their values "
            f"as in profile_columns={{'value': 'shape'}}. If not: {_REMEDY.format(1, 'bus')}"
        )
    kind, labels = _only_reading(numbers, context)
    titles = [
        f"{labels[str(int(match[1]))]} {match[2] or ''}".strip() if match else text
        for text, match in ((text, found.get(column)) for column, text in enumerate(texts))
    ]
    message = f"The numbers that head the columns of {name} are taken as {kind}."
    return titles, [Finding("info", "profiles", message)]


def _only_reading(numbers: list[str], context: Context) -> tuple[str, dict[str, str]]:
    network, names = context.network, context.names
    injections = network.injections
    loads = injections[injections["is_load"]]
    by_name = {name.strip(): f"bus {bus}" for bus, name in network.buses["name"].items()}
    readings = {
        "bus numbers": {number: f"bus {number}" for number in numbers},
        "bus names": {number: by_name.get(number, "") for number in numbers},
        **{f"{k} numbers": {number: f"{k} {number}" for number in numbers} for k in REGION_KINDS},
    }
    if not network.conventions.counts_rows:  # pandapower's own time series are by index
        readings |= {f"{t} indices": {n: f"{t} {n}" for n in numbers} for t in _INDEXED_TABLES}

    def followers(label: str) -> frozenset[str]:
        table, _, number = label.partition(" ")
        if table in _INDEXED_TABLES:
            return frozenset([label])
        buses = names.regions.get(label) or [int(number)]
        return frozenset(loads.index[loads["bus"].isin(buses) & (loads["p_mw"] != 0)])

    meanings: dict[tuple[frozenset[str], ...], str] = {}
    for kind, labels in readings.items():
        if all(label and label in names for label in labels.values()):
            meanings.setdefault(tuple(map(followers, labels.values())), kind)
    kinds = [kind for meaning, kind in meanings.items() if any(meaning)] or [*meanings.values()]
    if len(kinds) == 1 and not kinds[0].endswith("indices"):
        return kinds[0], readings[kinds[0]]
    cause = f"may be {' or '.join(kinds)}" if kinds else "are not all buses, areas or zones"
    table = kinds[0].split()[0] if kinds else "load"
    raise InputError(
        f"the titles {list_some(numbers)} {cause}. {_REMEDY.format(numbers[0], table)}"
    )
