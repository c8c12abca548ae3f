"""The steps of a RAW file's tap changers, phase shifters and switched shunts."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
import pandas as pd

from ...errors import InputError
from ...solver.data.problem import Floats
from ..draft import Draft
from ..tables import TAPS, make_table
from ..taps import MOST_POSITIONS, branch_steps, position_of, shunt_steps
from .reading import RawReading
from .records import Records

RATIO_CONTROLS, PHASE_CONTROLS = (1, 2), (3, 5)
_DEFAULT_RANGE, _DEFAULT_POSITIONS = (0.9, 1.1), 33


class TransformerGroup(Protocol):
    windings: list[Records]
    branch_labels: list[pd.Index]
    columns: dict[str, Any]

    def field(self, n: int, name: str) -> Floats: ...

    def moved(self, n: int, fields: dict[str, Floats]) -> Sequence[dict[str, Any]]: ...


def add_tap_changers(reading: RawReading, group: TransformerGroup) -> None:
    """A study may not need them, so a range that cannot be read is no reason to refuse the file."""
    for n in range(len(group.branch_labels)):
        try:
            _add_winding(reading.draft, group, n)
        except InputError as error:
            reading.draft.warn("ranges", f"Some taps cannot be optimised. {str(error).rstrip('.')}")


def _add_winding(draft: Draft, group: TransformerGroup, n: int) -> None:
    winding, labels = group.windings[n], group.branch_labels[n]
    code = winding.whole("COD", 0)
    scales, turns = (np.isin(code, codes) for codes in (RATIO_CONTROLS, PHASE_CONTROLS))
    if not (scales | turns).any():
        return
    low, high = (
        winding.numbers(*pair) for pair in zip(("RMI", "RMA"), _DEFAULT_RANGE, strict=True)
    )
    counts = np.minimum(winding.whole("NTP", _DEFAULT_POSITIONS), MOST_POSITIONS)
    counts = counts * (((scales & (low > 0)) | turns) & (high > low) & (counts > 1))
    ratio, angle = group.field(n, "WINDV"), group.field(n, "ANG")
    at_steps, used = [], counts > 0
    for step in range(max(counts.max(), 1)):
        value, moves = low + (high - low) * step / (counts - 1), step < counts
        fields = {
            "WINDV": np.where(moves & scales, value, ratio),
            "ANG": np.where(moves & turns, value, angle),
        }
        at_steps.append([{k: v[used] for k, v in one.items()} for one in group.moved(n, fields)])
    taps = make_table(
        TAPS,
        labels,
        **{name: group.columns[name] for name in TAPS if name in group.columns},
        position=position_of(np.where(turns, angle, ratio), low, high, counts),
        min_position=1,
        max_position=counts,
    )
    # An impedance correction between two windings changes all three branches. Its own comes first.
    order = sorted(range(len(group.branch_labels)), key=lambda other: other != n)
    for other in order:
        ports = [step[other] for step in at_steps]
        branches, first = group.branch_labels[other][used], np.ones(used.sum(), np.int64)
        steps = branch_steps(labels[used], branches, first, counts[used], ports)
        draft.add_taps(taps[used & (other == n)], steps)


def add_stepped_shunts(draft: Draft, shunts: pd.DataFrame, counts: Floats, sizes: Floats) -> None:
    """Blocks switch on in their order: the capacitors at positions above 0, the reactors below."""
    total = counts.sum(axis=0)
    rows = np.flatnonzero(~shunts["continuous"] & (total >= 1) & (total < MOST_POSITIONS))
    lowest, position, levels = [], [], []
    for row, b_mvar in zip(rows, shunts["b_mvar"].iloc[rows], strict=True):
        each = np.repeat(sizes[:, row], counts[:, row].astype(np.int64))
        levels.append(np.r_[np.cumsum(each[each < 0])[::-1], 0.0, np.cumsum(each[each > 0])])
        lowest.append(-int((each < 0).sum()))
        place = np.interp(b_mvar, levels[-1], np.arange(len(levels[-1])))
        position.append(lowest[-1] + round(float(place), 3))
    chosen = shunts.iloc[rows]
    taps = make_table(
        TAPS,
        chosen.index,
        **{name: chosen[name] for name in TAPS if name in chosen},
        element=chosen.index,
        position=position,
        min_position=lowest,
        max_position=np.add(lowest, [len(level) - 1 for level in levels]),
    )
    y = [1j * level / draft.base_mva for level in levels]
    draft.add_taps(taps, shunt_steps(list(chosen.index), lowest, y))
