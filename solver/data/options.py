"""How a problem is to be solved, and which combinations a method refuses."""

from dataclasses import dataclass

from .problem import Problem

METHODS = ("auto", "proxal", "schur", "full")


@dataclass(frozen=True)
class Options:
    """None leaves a value to the method. Rho and tau are per MW squared, like the thetas."""

    method: str = "auto"
    tol: float | None = None
    iterlim: int | None = None
    time_limit: float | None = None  # seconds
    max_memory_gb: float | None = None  # over all ranks, which bounds the working set
    screening: bool | None = None
    rounding_trials: int | None = None
    decomp_ctgs: bool = True
    rho_t: float | None = None
    rho_c: float | None = None
    tau: float | None = None
    adapt_rho: bool = True
    adapt_tau: bool = True
    block_solver: str = "auto"  # or "schur", "ipopt"
    finish: bool = False  # hand proxal's last iterate to an interior-point method
    window_periods: int | None = None  # None solves the horizon at once
    lookahead_periods: int = 0


def refusal(problem: Problem, options: Options) -> str | None:
    """Why the method cannot take the problem's forms, naming the form to use; None if it can."""
    if options.method != "proxal":
        return None
    if len(problem.taps):
        return (
            'method "proxal" cannot choose taps, or shunts that move in steps: use another method'
        )
    form = problem.formulation
    if form.ramp_form != "penalty":
        return (
            f'method "proxal" cannot take time_link_constr_type = "{form.ramp_form}": '
            'use "penalty", or another method'
        )
    decomposed = options.decomp_ctgs and problem.states_per_period > 1
    if decomposed and not form.link_form.endswith("_penalty"):
        return (
            f'method "proxal" with decomp_ctgs = true cannot take ctgs_link_constr_type = '
            f'"{form.link_form}": use "{form.link_mode}_penalty", or set decomp_ctgs = false'
        )
    return None
