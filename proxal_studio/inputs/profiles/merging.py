"""Several sources as one series: side by side, and one after another in time."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import InputError, list_some
from ...network import Finding
from ...solver.data.problem import Floats, Ints
from ..limits import check_cells
from .model import Column, Flaw, Profiles, Timeline
from .times.ordering import Moments, order_by_time
from .titles import SHAPE


def merge(parts: list[Profiles]) -> Profiles:
    if len(parts) == 1:
        return parts[0]
    source = list_some(list(dict.fromkeys(part.source for part in parts)))
    findings = [finding for part in parts for finding in part.findings]
    with_network = any(part.with_network for part in parts)
    timed = [(part, part.timeline) for part in parts if part.timeline]
    if len({line.utc_offsets is None for _, line in timed}) > 1:
        message = "Only some profiles state a time zone, so they are matched by the clock alone."
        findings.append(Finding("warning", "profiles", message))
    if not all(_same_moments(line, timed[0][1]) for _, line in timed):
        parts = [_aligned(timed, source), *(part for part in parts if not part.timeline)]
        findings += parts[0].findings
    first = next((part for part in parts if part.timeline), parts[0])
    for part in parts:
        if len(part) != len(first):
            raise InputError(
                f"{part.source} has {len(part):,} periods, but {first.source} has {len(first):,}."
            )
    return Profiles(
        source,
        tuple(column for part in parts for column in part.columns),
        np.vstack([part.values.T for part in parts]).T,
        first.timeline,
        tuple(dict.fromkeys(findings)),
        tuple(dict.fromkeys(flaw for part in parts for flaw in part.flaws)),
        with_network=with_network,
    )


def with_shapes_scaled(profiles: Profiles) -> Profiles:
    """A shape is a factor whose peak, over the whole series, is 1."""
    shapes = [n for n, column in enumerate(profiles.columns) if column.quantity == SHAPE]
    if not shapes:
        return profiles
    values, columns, findings = profiles.values.copy(), list(profiles.columns), []
    for position in shapes:
        subject = columns[position].element or "the system's load"
        peak = np.fmax.reduce(values[:, position])
        if peak <= 0:
            raise InputError(f"{profiles.source}: the shape of {subject} has no value above zero.")
        values[:, position] /= peak
        columns[position] = Column(columns[position].element, "factor")
        message = f"The shape of {subject} peaks at {peak:g}, which stands for the network's own."
        findings.append(Finding("info", "profiles", message))
    findings = [*profiles.findings, *findings]
    return replace(profiles, columns=tuple(columns), values=values, findings=tuple(findings))


def _same_moments(one: Timeline, other: Timeline) -> bool:
    if one.utc_offsets is None or other.utc_offsets is None:
        return one.same_as(other)
    return one.same_as(other) and np.array_equal(one.utc_offsets, other.utc_offsets)


def _aligned(timed: list[tuple[Profiles, Timeline]], source: str) -> Profiles:
    """Over all the times that any has. A time that one lacks is a flaw, like a gap in one file."""
    _refuse_other_steps(timed)
    zoned = all(line.utc_offsets is not None for _, line in timed)
    keyed = [_keys(line, zoned) for _, line in timed]
    union = pd.concat(keyed)
    union = union[~union.index.duplicated()].sort_index()
    moments = Moments(union["wall"].to_numpy(), union["offset"].to_numpy() if zoned else None)
    ordered = order_by_time(moments, np.zeros(len(union), bool), lambda _: source, str)
    assert ordered.timeline is not None
    index, times = union.index[ordered.order], ordered.timeline.times
    check_cells(len(index) * len({c for part, _ in timed for c in part.columns}), "profiles")
    blocks: list[tuple[Profiles, Floats, np.ndarray]] = []
    flaws, findings = [], []
    for (part, _), keys in zip(timed, keyed, strict=True):
        rows, positions = keys["row"].to_numpy(), index.get_indexer(keys.index)
        # A file with the same columns at other times, such as next month's, continues the series.
        same = (b for b in blocks if b[0].columns == part.columns and not b[2][positions].any())
        if (block := next(same, None)) is None:
            empty = np.full((len(index), len(part.columns)), np.nan)
            blocks.append(block := (part, empty, np.zeros(len(index), bool)))
        block[1][positions], block[2][positions] = part.values[rows], True
        moved, lost = _moved(part.flaws, rows, positions)
        flaws += moved
        findings += [Finding("warning", "profiles", f"Not read: {message}") for message in lost[:1]]
    for part, _, covered in blocks:
        gaps = np.flatnonzero(~covered)
        for row, time in zip(gaps.tolist(), times[gaps].astype(str), strict=True):
            flaws.append(Flaw(row, row, f"{part.source} has no row for {time}, as others have."))
    columns = tuple(column for part, _, _ in blocks for column in part.columns)
    values = np.hstack([block[1] for block in blocks])
    return Profiles(
        source, columns, values, ordered.timeline, tuple(findings), (*flaws, *ordered.flaws)
    )


def _refuse_other_steps(timed: list[tuple[Profiles, Timeline]]) -> None:
    first, own = timed[0]
    for part, line in timed:
        differ = not np.isin(line.hours, own.hours).any() and line.hours[0] * own.hours[0] > 0
        if differ and part.columns != first.columns:
            raise InputError(
                f"{part.source} and {first.source} have different timestamps: their periods last "
                f"{line.hours[0]:g} h and {own.hours[0]:g} h."
            )


def _keys(line: Timeline, zoned: bool) -> pd.DataFrame:
    """The rows with a time, indexed by it and by its pass, since an autumn hour comes twice."""
    wall = ((line.times - pd.Timestamp(0)) / pd.Timedelta(seconds=1)).to_numpy()
    offset = line.utc_offsets if zoned and line.utc_offsets is not None else 0.0
    table = pd.DataFrame({"wall": wall, "offset": offset, "row": np.arange(len(wall))}).dropna()
    moment = table["wall"] - 60 * table["offset"]
    return table.set_axis(pd.MultiIndex.from_arrays([moment, moment.groupby(moment).cumcount()]))


def _moved(flaws: tuple[Flaw, ...], rows: Ints, positions: Ints) -> tuple[list[Flaw], list[str]]:
    """The flaws at their new positions, and the messages of rows that have no time to go by."""
    place = dict(zip(rows.tolist(), positions.tolist(), strict=True))
    kept = [flaw for flaw in flaws if flaw.first in place and flaw.last in place]
    lost = [flaw.message for flaw in flaws if flaw.first not in place]
    return [Flaw(place[first], place[last], message) for first, last, message in kept], lost
