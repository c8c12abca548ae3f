"""Whether the contingency link lets the remaining units cover what an outage takes away."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..errors import list_some
from ..inputs.contingencies.outages import Outage
from ..solver.data.problem import Bools, Floats, Response
from .balance import LOSS_SHARE, UNLIMITED_MW, Balance, exceeds, total
from .finding import CheckFinding, Level, mw

_EXTREME_PERIODS = 12
_REMEDIES = {
    "preventive": "Use corrective or frequency control, or set slack_covers_losses.",
    "corrective": "Raise corr_scale or the ramps, or use frequency control.",
    "frequency": "Allow a larger deviation, or let more generators follow a droop.",
}
_HELD_FREQUENCY = "A source that is free of the link holds the frequency, so it responds alone."
_NO_SATURATION = "The unit with the least room stops the rest; droop_saturation = true frees them."

# How sure it is, what kind of fault, how many MW, and a sentence to follow the contingency's name.
Fault = tuple[Level, str, float, str]


def trip_findings(balance: Balance) -> Iterator[CheckFinding]:
    """One finding for each kind of fault, on its worst contingency."""
    cover = _Cover(balance)
    faults: dict[tuple[Level, str], list[tuple[float, str, str]]] = defaultdict(list)
    for name, _, outage, *_ in balance.parts.studied:
        if (outage.units or outage.splits) and (fault := cover.fault(outage)):
            level, kind, size, sentence = fault
            faults[level, kind].append((-size, name, sentence))
    for (level, _), found in faults.items():
        (_, name, sentence), *others = sorted(found)
        likewise = f" Likewise: {list_some([other[1] for other in others])}." * bool(others)
        yield CheckFinding(level, "trips", f"After '{name}', {sentence}{likewise}")
    if balance.parts.studied and not cover.allowed.any() and not cover.priced:
        losses = (
            "the voltages must absorb the change in losses, which is costly and often infeasible"
        )
        if balance.parts.settings["hold_voltages"]:
            losses = "held voltages leave the change in losses unmet: almost always infeasible"
        yield CheckFinding(
            "warning",
            "trips",
            f"No generator may move after a contingency, so {losses}. "
            "slack_covers_losses frees the slack.",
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
        self._alpha = -units["alpha_mw"].to_numpy()
        self._free = (units["response"] == Response.FREE).to_numpy()
        # The deviation that takes a unit from one limit to the other, past which none may go.
        span = balance.high - balance.low
        stops = (span > 0) & (self._alpha > 0) & (not settings["droop_saturation"])
        widest = np.divide(span, self._alpha, out=np.full(span.shape, np.inf), where=stops)
        orders = (spare.argsort() for spare in (*spares, widest.min(axis=1, initial=np.inf)))
        self._periods = np.unique([order[:_EXTREME_PERIODS] for order in orders])
        self._widest = widest[self._periods]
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
        low, high = total(self._low, kept), total(self._high, kept)
        room, remedy = self._response(kept)
        served = whole <= total(self._high, kept | lost)  # else the fault is the base case's own
        short = (total(self._least_load, nodes) - high) * served
        if short.max() > 1e-6:
            at = short.argmax()
            sentence = f"{mw(high[at])} of generation is left for a net load of {mw(load[at])}"
            level = self._balance.level(exceeds(short, self._relief(nodes, "unserved")))
            return level, "capacity", short[at], f"{sentence}{self._when(at)}."
        # What the units that stay can have been producing before the outage.
        most = np.minimum(high, whole - total(self._low, lost))
        least = np.maximum(low, whole - total(self._high, lost))
        shed, spill = self._relief(nodes, "unserved"), self._relief(nodes, "spill")
        for verb, change, relief in (
            ("rise", load - most, shed + self._relief(before, "spill")),
            ("fall", least - load, spill + self._relief(before, "unserved")),
        ):
            if (gap := (change - room) * served).max() > 1e-6:
                at = gap.argmax()
                sentence = (
                    f"generation must {verb} by at least {mw(change[at])}{self._when(at)}, but "
                    f"{self._mode} control allows {mw(room[at])}. {remedy[at]}"
                )
                is_hard = exceeds(gap, relief + LOSS_SHARE * abs(whole))
                return self._balance.level(is_hard, "theta_c"), verb, gap[at], sentence
        unused = (load - least - room - shed) * served
        if unused.max() > 1e-6 and not self.priced:
            at = unused.argmax()
            sentence = (
                f"{self._mode} control can replace only {mw(room[at])}{self._when(at)}, so the "
                "base case must keep the power that is lost down to that."
            )
            return "warning", "held back", unused[at], sentence
        return None

    def _response(self, kept: Bools) -> tuple[Floats, NDArray[np.str_]]:
        """By period, how far these units can move together, and what would let them move more."""
        room = total(self._room, kept)
        if self._mode != "frequency":
            return room, np.full(len(room), _REMEDIES[self._mode])
        free = total(self._room, kept & self._free)
        deviation = self._widest[:, kept].min(axis=1, initial=1.0)
        linear = total(np.minimum(self._room, deviation[:, None] * self._alpha), kept)
        cases = [free > 0, linear < room - 1e-6]
        remedy = np.select(cases, [_HELD_FREQUENCY, _NO_SATURATION], _REMEDIES["frequency"])
        return np.select(cases, [free, linear], room), remedy

    def _relief(self, nodes: Bools, kind: str) -> Floats:
        return self._balance.relief(nodes, kind, periods=self._periods)

    def _when(self, at: "int | np.intp") -> str:
        return f" in period {self._periods[at] + 1}"
