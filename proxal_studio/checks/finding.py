"""One sentence of the data check."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import pandas as pd

from ..errors import list_some

Level = Literal["error", "warning", "info"]


class CheckFinding(NamedTuple):
    """One sentence of the data check.

    Attributes:
        level: `info`, `warning`, or `error` where the study plainly has no solution or cannot be
            solved on this machine.
        topic: A word or two, to group findings by.
        message: The sentence.
    """

    level: Level
    topic: str
    message: str


def about(level: Level, topic: str, text: str, chosen: pd.Series) -> Iterator[CheckFinding]:
    """A finding that names the chosen elements, if there are any."""
    if chosen.any():
        yield CheckFinding(level, topic, f"{text}: {list_some(chosen.index[chosen].tolist())}.")


def mw(power: float) -> str:
    return f"{power:,.0f} MW" if abs(power) >= 1000 else f"{power + 0.0:.4g} MW"


def counted(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"
