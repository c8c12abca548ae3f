"""PSS/E's contingency descriptions (.con)."""

import re
from collections.abc import Iterator

import pandas as pd

from ...errors import InputError
from ...network import Network
from ...network.encoding import split_lines
from ...network.psse.records import parse_line, unquoted
from .selection import Contingency

_OPEN = "(?:OPEN|TRIP|DISCONNECT|REMOVE)"
_BUS = r"BUS (\d{1,9})"
_BRANCH = re.compile(
    rf"{_OPEN} (?:BRANCH|LINE|THREEWINDING) FROM {_BUS} TO {_BUS}(?: TO {_BUS})?"
    r"(?: (?:CIRCUIT|CKT) (\S+))?"
)
_UNIT = re.compile(rf"{_OPEN} (?:UNIT|MACHINE) (\S+) (?:FROM|AT) {_BUS}")
_WHOLE_BUS = re.compile(rf"(?:OPEN|TRIP|DISCONNECT) {_BUS}")
_DC_LINE = re.compile(r"BLOCK (?:TWOTERMDC|VSCDC|DCLINE|DC) (?:LINE )?(\S+)")
_HEADING = re.compile(r"(?i)\s*CONTINGENCY\b")


def con_rows(text: str, where: str, network: Network) -> Iterator[tuple[str, Contingency]]:
    """Each contingency with its place. Anything but taking elements out of service is refused."""
    if not network.conventions.named_by_buses:
        raise InputError(
            f"{where}: this file names elements by PSS/E's bus numbers and ids, and the network is "
            "not from a RAW file. List the contingencies by name, such as 'line 2'."
        )
    name, start, elements = "", "", list[str]()
    for number, line in enumerate(split_lines(text, where), 1):
        place = f"{where}, line {number}"
        if line.upper().split(maxsplit=1)[:1] == ["COM"]:
            continue
        fields = parse_line(number, line, where).fields
        words = " ".join("".join(unquoted(field).upper().split()) for field in fields if field)
        if heading := _HEADING.match(line):
            if name:
                raise InputError(f"{place}: contingency '{name}' has no END before this one.")
            # A label may hold a slash, so only one after a blank starts a comment.
            name, start = unquoted(re.split(r"\s/", line[heading.end() :])[0].strip()), place
            if not name:
                raise InputError(f"{place}: the contingency has no label.")
        elif words == "END" and name:
            if not elements:
                raise InputError(f"{start}: contingency '{name}' takes nothing out of service.")
            yield start, Contingency(name, tuple(dict.fromkeys(elements)))
            name, elements = "", []
        elif words and name:
            elements += _elements(words, network, place)
        elif words not in ("", "END"):
            raise InputError(
                f"{place}: '{line.strip()[:60]}' is outside a CONTINGENCY block. For all single "
                'outages, add "n-1" to the contingencies.'
            )
    if name:
        raise InputError(f"{start}: contingency '{name}' has no END. Is the file cut short?")


def _elements(words: str, network: Network, place: str) -> list[str]:
    if found := _BRANCH.fullmatch(words):
        buses = [str(int(bus)) for bus in found.groups()[:3] if bus and int(bus)]
        return [f"branch {'-'.join(buses)}-{found[4] or 1}"]
    if found := _UNIT.fullmatch(words):
        return [f"gen {int(found[2])}-{found[1]}"]
    if found := _WHOLE_BUS.fullmatch(words):
        branches, bus = network.branches, int(found[1])
        at_bus = branches["element"][(branches["from_bus"] == bus) | (branches["to_bus"] == bus)]
        units = network.units["element"][network.units["bus"] == bus]
        return [*at_bus, *units] or [f"bus {bus}"]
    if found := _DC_LINE.fullmatch(words):
        lines = pd.concat([network.units.set_index("element"), network.inactive]).query(
            "table == 'dcline'"
        )
        named = lines.index[lines["name"].str.upper().str.replace(" ", "") == found[1]]
        if not len(named):
            raise InputError(f"{place}: the network has no DC line '{found[1][:60]}'.")
        return list(named)
    raise InputError(
        f"{place}: '{words[:80]}' is not understood. A contingency may open a branch or a bus, "
        "remove a unit, or block a DC line."
    )
