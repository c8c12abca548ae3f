"""From the names that users type to the labels of a network's elements."""

import re
import unicodedata
from copy import copy
from difflib import get_close_matches

from ..errors import InputError, did_you_mean, list_some
from ..network import Network
from ..network.psse.labels import other_spellings

_TABLE_AND_NUMBER = re.compile(r"([a-z_]+?|trafo3w)[ _#.:-]*(\d{1,12})(?:\.0)?")
REGION_KINDS = ("area", "zone")
_TABLE_SYNONYMS = {"generator": "gen", "transformer": "trafo"}


def folded(text: str) -> str:
    """Text without the differences that typing makes: case, spacing and composed accents."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _own_names(network: Network) -> dict[str, str]:
    """The user's name for each element, by its label."""
    names: dict[str, str] = {}
    for table in (network.branches, network.units, network.injections, network.inactive):
        elements = table.get("element", table.index)
        keep = (table["table"] != "bus").to_numpy()
        names.update(zip(elements[keep], table["name"][keep], strict=True))
    return names


def _label_spellings(labels: list[str], network: Network) -> dict[str, list[str]]:
    spellings: dict[str, list[str]] = {}
    for label in labels if network.conventions.named_by_buses else ():
        for spelling in set(other_spellings(label.casefold())):
            spellings.setdefault(spelling, []).append(label)
    return spellings | {label.casefold(): [label] for label in labels}


def region_buses(network: Network) -> dict[str, list[int]]:
    """The buses of each area and zone, by a label such as `area 1`."""
    return {
        f"{kind} {folded(str(name))}": buses.tolist()
        for kind in REGION_KINDS
        for name, buses in network.buses.groupby(kind).groups.items()
        if str(name).strip()
    }


def _region_spellings(regions: dict[str, list[int]]) -> dict[str, list[str]]:
    """A region goes by its label, or by its name alone unless that is a number."""
    spellings: dict[str, list[str]] = {}
    for label in regions:
        name = label.partition(" ")[2]
        known = spellings.setdefault(label if name.isdigit() else name, [])
        known += [label] * all(regions[other] != regions[label] for other in known)
    return spellings | {label: [label] for label in regions}


class Names:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._inactive = set(network.inactive.index)
        self._own_names = _own_names(network)
        self._spellings: dict[str, list[str]] = {}
        for element, name in self._own_names.items():
            if name.strip():
                self._spellings.setdefault(folded(name), []).append(element)
        # A label wins over a name that looks like one: pandapower's "Line 1" is often line 0.
        self._spellings |= _label_spellings([*self._own_names, *network.units.index], network)
        buses = network.buses
        bus_names: dict[str, list[str]] = {}
        for number, name in zip(buses.index, buses["name"], strict=True):
            self._spellings[f"bus {number}"] = [f"bus {number}"]
            # Buses are often named by other numbers than their own, which must not pass for them.
            if name.strip() and not name.strip().isdigit():
                bus_names.setdefault(folded(name), []).append(f"bus {number}")
        self.regions = region_buses(network)
        switch_names: dict[str, list[str]] = {}
        for label, name in network.switches["name"].items():
            self._spellings[str(label)] = [str(label)]
            if name.strip() and not name.strip().isdigit():
                switch_names.setdefault(folded(name), []).append(str(label))
        others = switch_names | _region_spellings(self.regions) | bus_names
        self._spellings = others | self._spellings
        for label in self._inactive:
            self._spellings.setdefault(label, [label])

    def __contains__(self, text: str) -> bool:
        return bool(self.matches(text))

    def with_active(self, labels: set[str]) -> "Names":
        """A copy that takes these elements to be in service."""
        names = copy(self)
        names._inactive = self._inactive - labels
        return names

    def is_inactive(self, text: str) -> bool:
        """Whether the text names only elements that are out of service or not supplied."""
        matches = self.matches(text)
        return bool(matches) and self._inactive.issuperset(matches)

    def label(self, text: str) -> str:
        """The one element or bus in service that is meant, or an InputError that says why not."""
        matches = self.matches(text)
        active = [match for match in matches if match not in self._inactive]
        if len(active) == 1:
            return active[0]
        if active:
            raise InputError(f"'{text}' is the name of {list_some(active)}. Use one of those.")
        if matches:
            raise InputError(f"{matches[0]} is {self._network.inactive.at[matches[0], 'reason']}.")
        if text.strip().isdigit():
            branch, number = self._network.conventions.branch_table, text[:12]
            raise InputError(
                f"'{number}' needs its table's name, as in '{branch} {number}' or 'load {number}'."
            )
        kind, _, name = folded(text).partition(" ")
        if kind in REGION_KINDS and name:
            regions = list_some([label for label in self.regions if label.startswith(kind)])
            cause = f"It has {regions}" if regions else f"Its buses state no {kind}"
            raise InputError(f"The network has no {kind} '{name[:60]}'. {cause}.")
        known = [word for pair in self._own_names.items() for word in pair if word]
        hint = did_you_mean(text, known) or f" Its elements are named as in '{known[0]}'."
        raise InputError(f"The network has no element '{text[:200]}'.{hint}")

    def any_label(self, text: str) -> str:
        """As `label`, but an element out of service will do."""
        return self.matches(text)[0] if self.is_inactive(text) else self.label(text)

    def resembles(self, text: str) -> bool:
        """Whether the text could be a mistyped name, and so must not be passed over as a title."""
        spelling = folded(text.split("+")[0])[:100]
        near = get_close_matches(spelling, self._spellings, n=1, cutoff=0.7)
        return bool(near) or spelling.isdigit()

    def outside_ascii(self) -> list[str]:
        """The names that tell one code page from another."""
        return [name for name in self._spellings if not name.isascii()]

    def matches(self, text: str) -> list[str]:
        """The labels of all that goes by this text."""
        spelling = folded(text)
        if spelling not in self._spellings and (parts := _TABLE_AND_NUMBER.fullmatch(spelling)):
            spelling = f"{_TABLE_SYNONYMS.get(parts[1], parts[1])} {int(parts[2])}"
        return self._spellings.get(spelling, [])
