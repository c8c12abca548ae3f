"""Changes to a study that could get past what stopped it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..errors import list_some
from ..inputs.generators.units import generator_table
from ..inputs.overview import load_curve
from ..labels import BASE
from ..solver.data.problem import Response
from .causes import Causes, pulling
from .price_steps import Proposal, raise_prices, set_prices, soften
from .solved import Replaceable, Solved
from .wording import counted

_LINK = "ctgs_link_constr_type"
_HEADROOM = 1.05  # a limit set to just what is needed leaves no interior
_TIGHT_TOLERANCE = 1e-7
_REPLAYABLE_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class NextStep:
    """A change to a study that could help.

    Attributes:
        label: What to do, in a few words.
        reason: Why it could help.
        changes: The arguments of `Study.replace` that do it.
    """

    label: str
    reason: str
    changes: Mapping[str, Any]
    _original: Replaceable = field(repr=False)

    @cached_property
    def study(self) -> Any:
        """The original `Study` with those changes, ready to solve."""
        if "contingencies" not in self.changes:
            return self._original.replace(**self.changes)
        kept = set(self.changes["contingencies"])
        studied = self._original.parts.contingencies
        return self._original.without([name for name in studied if name not in kept])


def next_steps(solved: Solved, broken: pd.DataFrame, causes: Causes) -> tuple[NextStep, ...]:
    status = solved.solution.status
    if status == "infeasible":
        proposals = _for_infeasible(solved, broken, causes) if len(broken) else iter(())
    elif status == "relaxed":
        proposals = raise_prices(solved, set(broken["kind"].unique()))
    else:
        proposals = _for_unfinished(solved, len(broken) > 0)
    return tuple(NextStep(*proposal, solved.study) for proposal in proposals)


def for_insecure(solved: Solved, moved: set[str]) -> tuple[NextStep, ...]:
    """`moved` has the kinds of set point that the answer relies on moving."""
    return tuple(NextStep(*proposal, solved.study) for proposal in _for_insecure(solved, moved))


def _for_insecure(solved: Solved, moved: set[str]) -> Iterator[Proposal]:
    settings, mode = solved.parts.settings, solved.problem.formulation.link_mode
    is_optimal = solved.solution.status == "optimal"
    if not settings["hold_voltages"] and (is_optimal or moved & {"set_point", "q_link"}):
        reason = "The dispatch must then survive each outage with the base case's set points."
        changes = {"hold_voltages": True}
        if mode == "frequency" and not settings["droop_saturation"]:
            changes["droop_saturation"] = True
            reason += " Droop stops at each unit's limits, as it does in the replay."
        if mode == "preventive" and not settings["slack_covers_losses"]:
            changes["slack_covers_losses"] = True
            reason += " The slack takes up the change in losses, as it does in the replay."
        yield "Hold the voltage set points", reason, changes
    elif is_optimal and solved.solution.method == "proxal" and not settings["finish"]:
        reason = "The proximal method meets the links only within its tolerance."
        yield "Finish with an exact solve", reason, {"finish": True}
    elif is_optimal and (settings["tol"] or 0) > _REPLAYABLE_TOLERANCE:
        yield "Use the default tolerance", "The answer is too coarse to replay.", {"tol": None}
    if "link" in moved and solved.problem.formulation.link_theta and not is_optimal:
        reason = "With theta_c, generators may leave their links at a cost, which no grid does."
        yield "Make the links exact", reason, {"theta_c": None}


def _for_infeasible(solved: Solved, broken: pd.DataFrame, causes: Causes) -> Iterator[Proposal]:
    base, after = broken[broken["contingency"] == BASE], broken[broken["contingency"] != BASE]
    yield from _look_further(solved, base)
    # Otherwise load would be shed only to keep a unit on its droop line.
    saturate = {"droop_saturation": True} if causes.saturating else {}
    yield from set_prices(solved, **saturate)
    if saturate:
        reason = "A unit at its limit then stops responding, and the others make up for it."
        yield "Let the droop saturate", reason, saturate
    if causes.contingencies and solved.base_cases_hold:
        yield _drop(solved, causes.contingencies)
        yield from _other_links(solved, after, causes.contingencies)
    yield from _faster_ramps(solved, base[base["kind"] == "ramp"])
    yield from _less_load(solved, base[base["kind"] == "p_balance"])
    if _holds_slack_voltage(solved) and broken["kind"].isin(["voltage", "q_balance"]).any():
        reason = "The slack keeps its voltage set point, and voltages are at fault."
        yield "Free the slack's voltage", reason, {"slack_voltage": "free"}
    if causes.held_voltages:
        reason = "Someone must then reset them after an outage, so the result may not be secure."
        yield "Let the voltage set points move", reason, {"hold_voltages": False}
    yield from soften(solved)


def _look_further(solved: Solved, base: pd.DataFrame) -> Iterator[Proposal]:
    """Where a window may have been left in a state from which it has no solution."""
    windows, settings = solved.solution.windows, solved.parts.settings
    carries = base["kind"].isin(["ramp", "energy"]).any() or len(solved.problem.storage.unit)
    sight = settings["lookahead_periods"]
    if windows and carries and (windows.first[~windows.solved] > sight).any():
        periods = max(2 * sight, settings["window_periods"])
        reason = "The windows before can then prepare their ramps and stores for what is coming."
        ahead = counted(periods, "period")
        yield f"Look {ahead} ahead", reason, {"lookahead_periods": periods}


def _drop(solved: Solved, at_fault: list[str]) -> Proposal:
    gone, count = set(at_fault), len(at_fault)
    kept = [name for name in solved.parts.contingencies if name not in gone]
    label = "Drop the contingency" if count == 1 else f"Drop the {count:,} contingencies"
    reason = f"The dispatch is then not secure against {list_some(at_fault)}."
    return f"{label} at fault", reason, {"contingencies": kept}


def _other_links(solved: Solved, after: pd.DataFrame, at_fault: list[str]) -> Iterator[Proposal]:
    settings, mode = solved.parts.settings, solved.problem.formulation.link_mode
    penalty, links = settings[_LINK].endswith("penalty"), after[after["kind"] == "link"]
    if len(dips := after[after["kind"] == "frequency"]):
        hz = _rounded_up((dips["limit"] + dips["amount"]).abs().max())
        reason = "That is the deviation at which the generators' droop covers the outages."
        yield f"Allow a deviation of {hz:g} Hz", reason, {"max_frequency_deviation_hz": hz}
    eased = set(at_fault) & {*pulling(solved), *links["contingency"]}
    if not eased:
        return
    reach = f"It can ease {len(eased):,} of the {len(at_fault):,} at fault."
    reach = "" if len(eased) == len(at_fault) else f" {reach}"
    scale = _band_needed(solved, after)
    if mode == "corrective":
        reason = f"Generators may then be redispatched further after an outage.{reach}"
        yield f"Widen the corrective band to {scale:g} of the ramp", reason, {"corr_scale": scale}
    elif scale:
        form = "corrective_penalty" if penalty else "corrective_inequality"
        reason = f"Generators may then move by {scale:g} of their ramp after an outage.{reach}"
        yield "Switch to corrective control", reason, {_LINK: form, "corr_scale": scale}
    # Where the broken links do not cancel, a state lacks power as a whole, which droop supplies.
    net = links.groupby(["period", "contingency"], observed=True)["amount"].agg(["min", "max"])
    if mode != "frequency" and (net["min"] * net["max"] > 0).any():
        form = "frequency_penalty" if penalty else "frequency_equality"
        reason = "Generators then share lost generation and added losses by their droop."
        if solved.problem.units.alpha.any():
            yield "Switch to frequency control", reason, {_LINK: form}
        if mode == "preventive" and _has_linked_slack(solved, links):
            reason = "Preventive links leave no generator to take up the change after an outage."
            yield "Let the slack cover the difference", reason, {"slack_covers_losses": True}


def _has_linked_slack(solved: Solved, links: pd.DataFrame) -> bool:
    """Whether a slack that could be freed is in service in any state with a broken link."""
    problem = solved.problem
    slacks = solved.network.units["slack"].to_numpy() & (problem.units.response == Response.LINKED)
    state = pd.Index(solved.state_names).get_indexer(pd.Index(links["contingency"]))
    at = links["period"].to_numpy()[:, None] - 1, state[:, None], np.flatnonzero(slacks)
    return bool(problem.topologies.at(*at).unit_on.any())


def _band_needed(solved: Solved, after: pd.DataFrame) -> float:
    """A `corr_scale` that covers the broken links, or a whole ramp if more than links is broken."""
    now, links = solved.parts.settings["corr_scale"], after[after["kind"] == "link"]
    ramp = generator_table(solved.parts.units)["ramp_mw"].reindex(links["element"]).to_numpy()
    moved = (links["limit"] + links["amount"]).abs().to_numpy()
    needed = (moved[ramp > 0] / ramp[ramp > 0]).max(initial=0)
    least = 2 * now if solved.problem.formulation.link_mode == "corrective" else now
    only_links = len(links) and len(links) == len(after)
    return max(_rounded_up(needed), least, 0.1 if only_links else 1.0)


def _faster_ramps(solved: Solved, ramps: pd.DataFrame) -> Iterator[Proposal]:
    if ramps.empty:
        return
    parts, settings = solved.parts, solved.parts.settings
    steps = (ramps["limit"] + ramps["amount"]).abs().groupby(ramps["element"]).max()
    units, given = generator_table(parts.units).loc[steps.index], deepcopy(parts.overrides)
    own = any("ramp_mw" in given.get(label, {}) for label in steps.index)
    reason = "That covers the largest step that was needed."
    if own or units["ramp_mw_per_min"].notna().any() or not (units["rated_mw"] > 0).all():
        for label, step in steps.items():
            given.setdefault(label, {}).pop("ramp_mw_per_min", None)
            given[label]["ramp_mw"] = _rounded_up(step)
        raised = list_some([f"{g} to {given[g]['ramp_mw']:g} MW" for g in steps.index], 3)
        yield f"Raise the ramp of {raised}", reason, {"generators": given}
    else:
        scale = _rounded_up((steps / units["rated_mw"]).max())
        yield f"Raise the ramp to {scale:g} of rated power", reason, {"ramp_scale": scale}
    # The proximal method raises theta until ramps hold, so a price would change nothing.
    if settings["method"] != "proxal":
        reason = "Ramps may then be exceeded, at 1 for each MW squared."
        yield "Price the ramps", reason, {"time_link_constr_type": "penalty", "theta_t": 1.0}


def _less_load(solved: Solved, balances: pd.DataFrame) -> Iterator[Proposal]:
    unserved = balances.groupby("period")["amount"].sum()
    if unserved.empty or unserved.min() <= 0:
        return
    load = load_curve(solved.parts)["load_mw"].reindex(unserved.index)
    served = (1 - unserved / load[load > 0]).min()
    if served > 0.02:
        scale = float(f"{solved.parts.settings['load_scale'] * (served - 0.01):.3g}")
        reason = "That is about as much as can be served in the worst period."
        yield f"Scale the load to {scale:g}", reason, {"load_scale": scale}


def _holds_slack_voltage(solved: Solved) -> bool:
    nodes, choice = solved.network.nodes, solved.parts.settings["slack_voltage"]
    return choice == "held" or (choice == "auto" and bool(nodes["slack_holds"].any()))


def _for_unfinished(solved: Solved, violates: bool) -> Iterator[Proposal]:
    solution = solved.solution
    # A changed study would lose what a user added to a Pyomo model.
    if solution.status == "cancelled" or solution.method == "pyomo":
        return
    if solution.status == "time_limit":
        yield from _for_time_limit(solved, violates)
        return
    if solution.statistics.get("reached_memory_limit"):
        if given := solved.parts.settings["max_memory_gb"]:
            reason = "More states must be optimised than the limit has room for."
            yield f"Allow {2 * given:g} GB", reason, {"max_memory_gb": 2 * given}
        return
    if (solved.parts.settings["tol"] or math.inf) < _TIGHT_TOLERANCE:
        reason = "Rounding errors can keep a method from reaching so tight a tolerance."
        yield "Use the default tolerance", reason, {"tol": None}
    if solution.status == "iteration_limit":
        limit = min(max(4 * max(solution.iterations, 1), 200), 1_000_000)
        yield f"Allow {limit:,} iterations", "The method had not finished.", {"iterlim": limit}
    if solved.parts.settings["method"] != "auto":
        other = "full" if solution.method == "schur" else "schur"
        changes = {"method": other, "iterlim": None}
        yield f"Solve with the {other} method", "Methods fail on different studies.", changes


def _for_time_limit(solved: Solved, violates: bool) -> Iterator[Proposal]:
    settings = solved.parts.settings
    seconds = _rounded_up(4 * max(settings["time_limit"] or 0, solved.solution.solve_seconds, 1))
    if planned := int(solved.solution.statistics.get("periods_planned", 0)):
        # The study in hand ends where the rolling windows stopped.
        seconds = _rounded_up(seconds / 2 * max(planned / solved.problem.period_count, 2))
        whole = {"time_limit": seconds, "num_periods": planned}
        yield f"Allow {seconds:,.10g} s", "The windows had not all been solved.", whole
        return
    yield f"Allow {seconds:,.10g} s", "The method had not finished.", {"time_limit": seconds}
    if violates and not solved.solution.statistics.get("meets_hard_limits"):
        yield from set_prices(solved)
    if solved.solution.method != "schur" and settings["method"] != "auto":
        changes = {"method": "auto", "iterlim": None}
        yield "Let the method be chosen", "That is usually the quickest.", changes


def _rounded_up(value: float) -> float:
    """With some headroom, to two significant digits."""
    if value <= 0:
        return 0.0
    step = 10.0 ** (math.floor(math.log10(value * _HEADROOM)) - 1)
    return float(f"{math.ceil(value * _HEADROOM / step) * step:.2g}")
