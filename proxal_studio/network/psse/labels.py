"""Labels made of bus numbers and an id, such as `gen 101-2` and `line 101-102-1`."""

from collections import Counter
from collections.abc import Iterator
from itertools import permutations

import pandas as pd

from .records import Records

_END_COUNTS = {"line": 2, "switch": 2, "trafo": 2, "trafo3w": 3}


def keyed_labels(table: str, records: Records, *bus_fields: str) -> pd.Index:
    """Some programs repeat an id, and a later record then ends in ` (2)` and so on."""
    buses = [abs(records.whole(field)).tolist() for field in bus_fields]
    keys = list(zip(*buses, records.ids(), strict=True))
    labels, seen = [], Counter[tuple]()
    for key in keys:
        seen[either_way := (*sorted(key[:-1]), key[-1])] += 1
        repeat = f" ({seen[either_way]})" if seen[either_way] > 1 else ""
        labels.append(f"{table} {'-'.join(map(str, key))}{repeat}")
    return pd.Index(labels, object)


def is_repeat(label: str) -> bool:
    return " (" in label


def other_spellings(label: str) -> Iterator[str]:
    """A branch may be named from either end, and as `branch` whatever its kind."""
    table, _, key = label.partition(" ")
    if table in _END_COUNTS:
        *buses, circuit = key.split("-", _END_COUNTS[table])
        for order in permutations(buses):
            for word in (table, "branch"):
                yield f"{word} {'-'.join(order)}-{circuit}"
