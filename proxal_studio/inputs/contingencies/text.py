"""One contingency as text: elements joined by plus signs."""

import re
from collections.abc import Sequence

from ...errors import InputError
from ..names import Names, folded
from .selection import Contingency

_N_1 = re.compile("n ?[-_\N{MINUS SIGN}\N{EN DASH}\N{HYPHEN}] ?1")
_MOST_PLUSES_IN_A_NAME = 4


def is_n_1(text: str) -> bool:
    return bool(_N_1.fullmatch(folded(text)))


def parse_contingency(text: str, names: Names) -> Contingency:
    return named_contingency(text, [text], names)


def named_contingency(name: str, texts: Sequence[str], names: Names) -> Contingency:
    elements = tuple(element for text in texts for element in _split(text, names))
    if not name.strip():
        raise InputError("a contingency needs a name.")
    for element in elements:
        names.label(element)
    return Contingency(name.strip(), elements)


def _split(text: str, names: Names) -> list[str]:
    """A plus sign joins elements, except within an element's own name."""
    parts, elements, start = text.split("+"), [], 0
    while start < len(parts):
        stops = range(min(len(parts), start + 1 + _MOST_PLUSES_IN_A_NAME), start + 1, -1)
        stop = next((s for s in stops if "+".join(parts[start:s]) in names), start + 1)
        elements.append("+".join(parts[start:stop]).strip())
        start = stop
    if not all(elements):
        raise InputError("an element's name is missing.")
    return elements
