"""Whether the contingency link lets the remaining units cover what an outage takes away."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ..errors import list_some
from ..inputs.contingencies.outages import Outage
from ..solver.data.problem import Bools, Floats, Response
from .balance import LOSS_SHARE, UNLIMITED_MW, Balance, total
from .finding import CheckFinding, Level, mw

_EXTREME_PERIODS = 12
_REMEDIES = {
    "preventive": "Use corrective or frequency control, or set slack_covers_losses.",
    "corrective": "Raise corr_scale or the ramps, or use frequency control.",
    "frequency": "Allow a larger deviation, or let more generators follow a droop.",
}

# How sure it is, what kind of fault, how many MW, and a sentence to follow the contingency's name.
Fault = tuple[Level, str, float, str]


def trip_findings(balance: Balance) -> Iterator[CheckFinding]:
    """One finding for each kind of fault, on its worst contingency."""
    cover = _Cover(balance)
    faults: dict[tuple[Level, str], list[tuple[float, str, str]]] = defaultdict(list)
    for name, _, outage, _ in balance.parts.studied:
        if (outage.units or outage.splits) and (fault := cover.fault(outage)):
            level, kind, size, sentence = fault
            faults[level, kind].append((-size, name, sentence))
    for (level, _), found in faults.items():
        (_, name, sentence), *others = sorted(found)
        likewise = f" Likewise: {list_some([other[1] for other in others])}." * bool(others)
        yield CheckFinding(level, "trips", f"After '{name}', {sentence}{likewise}")
    if balance.parts.studied and not cover.allowed.any() and not cover.priced:
        yield CheckFinding(
            "warning",
            "trips",
            "No generator may move after a contingency, so the voltages must absorb the change in "
            "losses, which is costly and often infeasible. slack_covers_losses frees the slack.",
        )


class _Cover:
    def __init__(self, balance: Balance) -> None:
        self._balance, parts = balance, balance.parts
        settings, units = parts.context.settings, parts.units
        self._mode = settings["ctgs_link_constr_type"].split("_")[0]
        self.priced = balance.level(True, "theta_c") != "error"
        hz = parts.network.frequency_hz
        omega = min((settings["max_frequency_deviation_hz"] or hz) / hz, 1.0)
        by_mode = {"corrective": units["band_mw"], "frequency": -omega * units["alpha_mw"]}
        linked = np.where(units["response"] == Response.LINKED, by_mode.get(self._mode, 0.0), 0.0)
        self.allowed = np.where(units["response"] == Response.FREE, UNLIMITED_MW, linked)
        # Thousands of outages are checked on the periods with the most and the least to spare.
        load = balance.load.sum(axis=1)
        spares = (balance.high.sum(axis=1) - load, load - balance.low.sum(axis=1))
        self._periods = np.unique([spare.argsort()[:_EXTREME_PERIODS] for spare in spares])
        self._load, self._least_load = (
            balance.load[self._periods],
            balance.least_load[self._periods],
        )
        self._low, self._high = balance.low[self._periods], balance.high[self._periods]
        self._room = np.minimum(self.allowed, self._high - self._low)

    def fault(self, outage: Outage) -> Fault | None:
        balance, grid = self._balance, self._balance.parts.grid
        after, on = grid.islands(outage), grid.units_on(outage)
        faults = []
        for number in range(after.max() + 1):
            nodes = after == number
            before = balance.island == balance.island[nodes.argmax()]
            kept = balance.suppliers(nodes) & on
            lost = balance.suppliers(before) & ~kept
            if (lost.any() or (nodes != before).any()) and (
                fault := self._island_fault(nodes, before, kept, lost)
            ):
                faults.append(fault)
        return max(faults, key=lambda fault: (fault[0] == "error", fault[2]), default=None)

    def _island_fault(self, nodes: Bools, before: Bools, kept: Bools, lost: Bools) -> Fault | None:
        load, whole = total(self._load, nodes), total(self._load, before)
        low, high, room = total(self._low, kept), total(self._high, kept), total(self._room, kept)
        served = whole <= total(self._high, kept | lost)  # else the fault is the base case's own
        short = (total(self._least_load, nodes) - high) * served
        if short.max() > 1e-6:
            at = short.argmax()
            sentence = f"{mw(high[at])} of generation is left for a net load of {mw(load[at])}"
            return self._balance.level(True), "capacity", short[at], f"{sentence}{self._when(at)}."
        # What the units that stay can have been producing before the outage.
        most = np.minimum(high, whole - total(self._low, lost))
        least = np.maximum(low, whole - total(self._high, lost))
        for verb, change in (("rise", load - most), ("fall", least - load)):
            if ((change - room) * served).max() > 1e-6:
                return self._uncovered(verb, change * served, room, whole)
        unused = (load - least - room) * served
        if unused.max() > 1e-6 and not self.priced:
            at = unused.argmax()
            sentence = (
                f"{self._mode} control can replace only {mw(room[at])}{self._when(at)}, so the "
                "base case must keep the power that is lost down to that."
            )
            return "warning", "held back", unused[at], sentence
        return None

    def _uncovered(self, verb: str, change: Floats, room: Floats, load: Floats) -> Fault:
        at = (change - room).argmax()
        gap = change[at] - room[at]
        sentence = (
            f"generation must {verb} by at least {mw(change[at])}{self._when(at)}, but "
            f"{self._mode} control allows {mw(room[at])}. {_REMEDIES[self._mode]}"
        )
        return self._balance.level(gap > LOSS_SHARE * abs(load[at]), "theta_c"), verb, gap, sentence

    def _when(self, at: "int | np.intp") -> str:
        return f" in period {self._periods[at] + 1}"
