"""A result in a few sentences: whether it is secure, its cost, its limits and its caveats."""

from collections.abc import Callable, Iterator
from dataclasses import astuple, dataclass
from html import escape

import pandas as pd

from ..checks.caveats import caveats
from ..errors import list_some
from ..labels import BASE
from . import wording
from .coverage import beyond_usual_limits
from .explanation import Explanation
from .schedule import wasted_energy
from .security import Security
from .solved import Solved

Tables = Callable[[str], pd.DataFrame]
_MOST_LIMITS_TOLD = 3
_LEAST_COST = 0.005
_LIMITED = {
    "flow": "the flow on {}",
    "voltage": "the voltage at {}",
    "angle": "the angle across {}",
    "ramp": "the ramp of {}",
    "link": "the redispatch of {}",
    "frequency": "the frequency of {}",
}


@dataclass(frozen=True)
class Answer:
    """What to read first. Each part is a few sentences, and may be empty.

    Attributes:
        has_dispatch: False if the study is infeasible, or the solve ended on a mere iterate.
        verdict: Whether there is a dispatch, and whether it is secure.
        cost: What it costs, with the most expensive contingency and the range of prices.
        limits: The limits that it breaks, or else those whose easing would save most.
        caveats: What was assumed, left out or not tested.
    """

    has_dispatch: bool
    verdict: str
    cost: str
    limits: str
    caveats: str

    def __str__(self) -> str:
        return "\n".join(filter(None, astuple(self)[1:]))

    def _repr_html_(self) -> str:
        told = "<br>".join(map(escape, str(self).split("\n")))
        return f'<p class="tex2jax_ignore mathjax_ignore">{told}</p>'


def answer(
    solved: Solved, table: Tables, security: Security | None, explanation: Explanation | None
) -> Answer:
    """`table` gives a result's table by its name."""
    planned = (finding.message for finding in solved.parts.service_findings)
    solution, assumed = (
        solved.solution,
        " ".join([*beyond_usual_limits(solved), *caveats(solved.parts), *planned]),
    )
    broken = " ".join(_broken(solved, explanation.faults)) if explanation else ""
    is_optimum = solution.status in ("optimal", "relaxed")
    if not is_optimum and solved.solved_periods.any():  # some rolling windows stand
        limits = broken or " ".join(_binding(solved, table))
        return Answer(True, solution.message, " ".join(_cost(solved, table)), limits, assumed)
    if explanation and solution.status == "infeasible":
        return Answer(False, explanation.sentences[0], "", broken, assumed)
    if not is_optimum and solution.replay is None:
        verdict = f"{solution.message} There is no dispatch yet, and its numbers are an iterate's."
        return Answer(False, verdict, "", "", assumed)
    verdict = " ".join([solution.message] * (not is_optimum) + _verdict(security, bool(broken)))
    limits = broken or " ".join(_binding(solved, table))
    assumed = " ".join(filter(None, [*_relied_on(table), *wasted_energy(solved), assumed]))
    return Answer(True, verdict, " ".join(_cost(solved, table)), limits, assumed)


def _verdict(security: Security | None, breaks_limits: bool) -> list[str]:
    if security is not None:
        return list(security.sentences[: 1 if breaks_limits else 2])
    meets = "breaks limits" if breaks_limits else "meets every stated limit"
    return [f"The dispatch {meets}. No outage was studied, so it may not be secure."]


def _cost(solved: Solved, table: Tables) -> Iterator[str]:
    audit, states, problem = solved.solution.audit, table("states"), solved.problem
    energy = states["load_mw"][states["contingency"] == BASE].sum() * problem.period_hours
    hours, penalty = problem.period_count * problem.period_hours, sum(audit.penalties.values())
    each = f", or {audit.generation_cost / energy:,.2f} per MWh of load" if energy > 0 else ""
    # A small one only holds the frequency near nominal, and would distract.
    told = penalty > max(1e-4 * abs(audit.generation_cost), _LEAST_COST)
    yield (
        f"Generation costs {wording.money(audit.generation_cost)} over {hours:,g} h{each}"
        f"{f', and penalties add {wording.money(penalty)}' * told}."
    )
    if (windows := solved.solution.windows) and not windows.solved.all():
        doubtful = wording.money(windows.generation_cost[~windows.solved].sum())
        yield f"The windows without a solution account for {doubtful} of that generation."
    if len((plan := solved.parts.offers.plan).unit):
        change = problem.base_mva * solved.point.p[:, 0][:, plan.unit] - plan.p_mw
        up, down = (
            wording.number(problem.period_hours * (s * change).clip(0).sum()) for s in (1, -1)
        )
        yield f"Planned units count only by their redispatch: {up} MWh up and {down} MWh down."
    if len(ranked := table("contingency_costs").query(f"estimated_cost >= {_LEAST_COST}")):
        name, cost = ranked.iloc[0][["contingency", "estimated_cost"]]
        yield f"The most expensive contingency is {name}, at an estimated {wording.money(cost)}."
    if len(prices := table("prices")["p_price_per_mwh"]):
        yield f"Nodal prices are {wording.span(prices, ',.2f')} per MWh."


def _broken(solved: Solved, faults: pd.DataFrame) -> Iterator[str]:
    if len(faults):
        worst = faults.iloc[0].rename({"worst_period": "period"})
        yield f"At worst, {wording.fault(solved, worst)}."
        if len(others := faults["element"].unique()[1:]):
            yield f"Limits are also broken at {list_some(list(others), _MOST_LIMITS_TOLD)}."


def _binding(solved: Solved, table: Tables) -> Iterator[str]:
    """One of each kind. Shadow prices differ in unit, so they rank by what 1 % of room saves."""
    rows, problem = table("binding_limits"), solved.problem
    if problem.formulation.link_mode != "corrective":  # the other links have no room to widen
        rows = rows[rows["kind"] != "link"]
    rows = rows.assign(
        saving=0.01 * problem.period_hours * rows["shadow_price"] * abs(rows["limit"])
    )
    by_limit = rows.groupby(["kind", "element"], observed=True)["saving"]
    savings = by_limit.sum().sort_values(ascending=False, kind="stable")
    savings = savings.groupby("kind", observed=True).head(1).head(_MOST_LIMITS_TOLD)
    if len(savings := savings[savings >= _LEAST_COST]):
        first, *rest = (_limit(rows.loc[row]) for row in by_limit.idxmax()[savings.index])
        saving = wording.money(savings.iloc[0])
        yield f"The most costly limit is {first}: 1 % more room would save about {saving}."
        if rest:
            yield f"{wording.capitalised(', and '.join(rest))} also bind{'s' * (len(rest) == 1)}."
    elif solved.prices is not None:
        yield "No limit on a flow, a voltage or a ramp adds to the cost."
    states = table("states")
    if states["max_loading_percent"].notna().any():
        row = states.loc[states["max_loading_percent"].idxmax()]
        when = wording.where(solved, row["period"], row["contingency"])
        percent = f"{row['max_loading_percent']:.1f} %"
        yield f"The highest loading is {percent} on {row['most_loaded']}{when}."


def _limit(row: pd.Series) -> str:
    after = f" after the loss of {row['contingency']}" * (row["contingency"] != BASE)
    what = _LIMITED.get(row["kind"], f"the {row['kind']} limit of {{}}")
    return what.format(wording.called(row)) + after


def _relied_on(table: Tables) -> Iterator[str]:
    if len(needed := table("remedial_actions").query("needed")):
        outages = wording.counted(needed["contingency"].nunique(), "contingency", "contingencies")
        yield f"It relies on remedial redispatch after {outages}."
    if len(dropped := table("dropped")) and (load := dropped["load_mw"].max()) > 0:
        yield f"Outages cut off up to {wording.number(load)} MW of load, which counts as no fault."
