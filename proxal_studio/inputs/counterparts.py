"""Which element of a network's new version is which of the old one's."""

from collections import defaultdict

from ..errors import InputError
from ..network import Network

_Place = tuple[str, tuple[int, ...], str]  # its table, its buses and its name


class Counterparts:
    """An element goes by its table and its buses, since a new row may shift every label."""

    def __init__(self, old: Network, new: Network) -> None:
        self._old, self._new = _places(old), _places(new)
        self._at: dict[tuple[str, tuple[int, ...]], list[str]] = defaultdict(list)
        self._were_at: dict[tuple[str, tuple[int, ...]], list[str]] = defaultdict(list)
        for places, at in ((self._new, self._at), (self._old, self._were_at)):
            for label, place in places.items():
                at[place[:2]].append(label)
        self._idle = set(new.inactive.index)

    def label(self, old: str) -> str:
        """A bus, a region and an element out of service keep their labels."""
        if old not in self._old:
            return old
        table, buses, name = self._old[old]
        now, before = self._at[table, buses], self._were_at[table, buses]
        if name and len(named := [label for label in now if self._new[label][2] == name]) == 1:
            return named[0]
        if len(now) == len(before):
            return now[before.index(old)]
        if old in now or old in self._idle:
            return old
        if len(before) == 1 and now:
            return now[0]
        where = " and ".join(f"bus {bus}" for bus in buses)
        raise InputError(f"the new network has no such {table} at {where}.")


def _places(network: Network) -> dict[str, _Place]:
    buses: dict[str, set[int]] = defaultdict(set)
    described = {}
    for table, columns in (
        (network.branches, ["from_bus", "to_bus"]),
        (network.units, ["bus"]),
        (network.injections, ["bus"]),
    ):
        rows = table[["table", "name", *columns]].itertuples(index=False)
        for label, (kind, name, *at) in zip(table.get("element", table.index), rows, strict=True):
            buses[label] |= set(at) - {-1}
            described[label] = kind, name
    return {
        label: (kind, tuple(sorted(buses[label])), name)
        for label, (kind, name) in described.items()
    }
