"""Load against what the units can give, island by island. Losses are not known before solving."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..errors import list_some
from ..inputs.parts import Parts
from ..solver.data.problem import Bools, Floats, Ints
from .finding import CheckFinding, Level, mw

# Stands in for no limit, since sums and differences of infinities are not numbers.
UNLIMITED_MW = 1e9
# A gap below this share of the load might be closed by a change in losses.
LOSS_SHARE = 0.02
_NEGLIGIBLE_MW = 1e-6


class Balance:
    """Active power by period, in MW."""

    def __init__(self, parts: Parts) -> None:
        self.parts = parts
        network, schedule = parts.network, parts.schedule
        problem, period = parts.base_problem, np.arange(parts.window.count)
        demand, prices = problem.demand, problem.violation_prices
        terms = [part.real * network.base_mva for part in (demand.current, demand.impedance)]
        self.load = self.least_load = demand.power.real * network.base_mva  # (T, nodes)
        vm = network.nodes[["min_vm_pu", "max_vm_pu"]].to_numpy().T
        vm = (vm + np.array([[-1], [1]]) * prices.voltage.reach).clip(0, 2)
        mosts = {"unserved": problem.most_unserved, "spill": problem.most_spill}
        self._reliefs = {  # (T, nodes), of the kinds that have a price
            kind: (network.base_mva * most(period, 0 * period)).clip(0, UNLIMITED_MW)
            for kind, most in mosts.items()
            if getattr(prices, kind)
        }
        for power, term in enumerate(terms, 1):
            self.load = self.load + term
            self.least_load = self.least_load + np.minimum(
                term * vm[0] ** power, term * vm[1] ** power
            )
        if parts.service.varies:
            supplied = parts.service.node_on
            self.load, self.least_load = supplied * self.load, supplied * self.least_load
        self.low = schedule.min_p_mw.clip(-UNLIMITED_MW, UNLIMITED_MW)
        self.high = schedule.max_p_mw.clip(-UNLIMITED_MW, UNLIMITED_MW)
        self.node = parts.units["node"].to_numpy()
        self.island = np.unique(network.nodes["island"].to_numpy(), return_inverse=True)[1]
        lines = network.dc_lines
        self._sending, self._receiving = lines["sending"].to_numpy(), lines["receiving"].to_numpy()
        efficiency, loss = lines["efficiency"].to_numpy(), lines["loss_mw"].to_numpy()
        loss = loss * parts.service.unit_on[:, self._sending]
        self.low[:, self._receiving] = -efficiency * self.high[:, self._sending] - loss
        self.high[:, self._receiving] = -efficiency * self.low[:, self._sending] - loss

    def suppliers(self, nodes: Bools) -> Bools:
        """The units at these nodes, without DC lines that begin and end among them."""
        inside = nodes[self.node]
        internal = inside[self._sending] & inside[self._receiving]
        inside[self._sending[internal]] = inside[self._receiving[internal]] = False
        return inside

    def islands(self) -> Iterator[tuple[str, Bools, Bools]]:
        """Each island's place for a sentence, its nodes and its units."""
        count = self.island.max() + 1
        for number in range(count):
            nodes = self.island == number
            place = f" in the island of {self.parts.network.nodes['label'].iloc[nodes.argmax()]}"
            yield place * (int(count) > 1), nodes, self.suppliers(nodes)

    def relief(self, nodes: Bools, *kinds: str, periods: Ints | slice = slice(None)) -> Floats:
        """By period, the most that may go `unserved` or `spill` at these nodes, at its price."""
        mosts = (total(self._reliefs[k][periods], nodes) for k in kinds if k in self._reliefs)
        return sum(mosts, np.zeros(len(self.load))[periods])

    def level(self, certain: bool, theta: str = "") -> Level:
        """What soft limits or a fixed penalty can pay for is only a warning."""
        priced = bool(theta) and is_priced(self.parts, theta)
        soft = self.parts.context.settings["allow_constr_infeas"]
        return "error" if certain and not soft and not priced else "warning"


def total(values: Floats, chosen: Bools) -> Any:
    """The sum over the chosen columns. `@` would wake BLAS's threads for each of many outages."""
    return np.einsum("...i,i->...", values, chosen.astype(float))


def exceeds(gap: Floats, relief: Floats) -> bool:
    return bool((gap - relief).max() > _NEGLIGIBLE_MW)


def is_priced(parts: Parts, theta: str) -> bool:
    """Whether a fixed penalty lets a link be violated. The proxal method raises its own."""
    settings, is_ramp = parts.context.settings, theta == "theta_t"
    form = settings["time_link_constr_type" if is_ramp else "ctgs_link_constr_type"]
    raised = settings["method"] == "proxal" and (is_ramp or settings["decomp_ctgs"])
    return settings[theta] is not None and form.endswith("penalty") and not raised


def worst_period(gap: Floats) -> tuple[int, str] | None:
    """The period of the largest gap, and words for it and for the other periods with one."""
    periods: Ints = np.flatnonzero(gap > _NEGLIGIBLE_MW)
    if not len(periods):
        return None
    worst = int(gap.argmax())
    others = (periods[periods != worst] + 1).tolist()
    also = f" (also in period{'s' * (len(others) > 1)} {list_some(others)})" * bool(others)
    return worst, f"In period {worst + 1}{also}"


def capacity_findings(balance: Balance) -> Iterator[CheckFinding]:
    for place, nodes, units in balance.islands():
        need, most = total(balance.least_load, nodes), total(balance.high, units)
        if found := worst_period(need - most):
            period, when = found
            is_hard = exceeds(need - most, balance.relief(nodes, "unserved"))
            yield CheckFinding(
                balance.level(is_hard),
                "capacity",
                f"{when}, the net load of {mw(need[period])}{place} is above the "
                f"{mw(most[period])} that can be generated."
                + " The rest goes unserved, at unserved_price."
                * (not is_hard),
            )
        load, least = total(balance.load, nodes), total(balance.low, units)
        if found := worst_period(least - load):
            period, when = found
            spill = balance.relief(nodes, "spill")
            rest = "only losses could take up the rest"
            rest = rest if exceeds(least - load, spill) else "the rest is spilt, at spill_price"
            yield CheckFinding(
                balance.level(exceeds(least - load, spill + 0.25 * abs(load))),
                "capacity",
                f"{when}, the least generation of {mw(least[period])}{place} is above the net "
                f"load of {mw(load[period])}, and {rest}.",
            )


def load_step_findings(balance: Balance) -> Iterator[CheckFinding]:
    low, high, units = balance.low, balance.high, balance.parts.units
    ramp = np.where(balance.parts.base_problem.ramped[1:], units["ramp_mw"].to_numpy(), np.inf)
    for place, nodes, members in balance.islands():
        load = total(balance.load, nodes)
        step = np.diff(load)
        rise = total(np.minimum(ramp, high[1:] - low[:-1]), members)
        fall = total(np.minimum(ramp, high[:-1] - low[1:]), members)
        within_capacity = (load <= total(high, members)) & (load >= total(low, members))
        shed, spill = (balance.relief(nodes, kind) for kind in ("unserved", "spill"))
        for verb, change, reach, relief in (
            ("rises", step, rise, spill[:-1] + shed[1:]),
            ("falls", -step, fall, shed[:-1] + spill[1:]),
        ):
            gap = np.r_[0, (change - reach) * (within_capacity[1:] & within_capacity[:-1])]
            if found := worst_period(gap):
                period, when = found
                yield CheckFinding(
                    balance.level(exceeds(gap[1:], relief + LOSS_SHARE * abs(load[1:])), "theta_t"),
                    "ramps",
                    f"{when}, the net load{place} {verb} by {mw(change[period - 1])}, but all "
                    f"ramps together allow {mw(reach[period - 1])}.",
                )


def initial_dispatch_findings(balance: Balance) -> Iterator[CheckFinding]:
    units, low, high = balance.parts.units, balance.low[0], balance.high[0]
    initial, ramp = units["initial_p_mw"].to_numpy(), units["ramp_mw"].to_numpy()
    if np.isnan(initial).all():
        return
    reach_low = np.fmax(low, np.minimum(initial - ramp, high))
    reach_high = np.fmin(high, np.maximum(initial + ramp, low))
    for place, nodes, members in balance.islands():
        load, least, most = (
            total(balance.load[0], nodes),
            total(reach_low, members),
            total(reach_high, members),
        )
        gap = max(load - most, least - load)
        if gap > _NEGLIGIBLE_MW and total(low, members) <= load <= total(high, members):
            relief = balance.relief(nodes, "unserved" if load > most else "spill")[0]
            yield CheckFinding(
                balance.level(gap > relief + LOSS_SHARE * abs(load), "theta_t"),
                "ramps",
                f"From the initial dispatch, generation{place} can reach {mw(least)} to "
                f"{mw(most)} in period 1, but the net load is {mw(load)}.",
            )
