"""Rho, tau, theta and the barrier: their first values, and the rules that adapt them.

All are in per unit, with costs over the system price.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..merit_order import finite_range
from ..options import Options
from ..problem import Bools, Floats
from ..variables import Variables
from .measures import Measures
from .partition import Partition

_RHO = 4.0  # times a period's largest link price, over a typical unit's size
_RHO_BAND = (0.5, 4.0)  # rho is left alone between these multiples of that
_RHO_STEP = 10.0
_NEAR = 0.3
_RETREAT_RHO, _RETREAT_BARRIER = 2.5, 30.0
_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 0.3, 1e-6, 2.0
_WANTED_ERROR, _REJECTED_ERROR = 0.5, 2.0
_DAMPING_FALL, _DAMPING_RISE = 3.0, 4.0
_FIRST_THETA, _THETA_STEP = 1e4, 10.0
_Z_SHARE = 0.1
_FIRST_BARRIER, _ON_PATH = 2e-3, 0.05
_BARRIER_STEPS = (0.2, 0.6)


@dataclass(frozen=True)
class Parameters:
    rho: Floats  # (blocks,)
    damping: Floats  # (T,): tau over the base case's rho
    theta_t: float
    theta_c: float
    barrier: float
    retreats: int = 0


class Rules:
    def __init__(
        self, variables: Variables, parts: Partition, options: Options, tolerance: float
    ) -> None:
        problem = variables.problem
        self._form, self._parts, self._options = problem.formulation, parts, options
        self._tolerance = tolerance
        self._per_mw = variables.price / problem.base_mva**2
        sizes = np.abs(finite_range(problem)).max(axis=(0, 1))[parts.units]
        self._size = float(sizes.mean()) if len(sizes) else 1.0
        self.final_barrier = max(1e-9, min(1e-3 * tolerance, 1e-5) * min(self._size, 1.0))
        self._first_barrier = max(_FIRST_BARRIER * self._size, self.final_barrier)

    def first(self) -> Parameters:
        options, form, parts = self._options, self._form, self._parts
        rho_t, rho_c = (
            self._given(rho, _RHO / self._size) for rho in (options.rho_t, options.rho_c)
        )
        damping = self._given(options.tau, _FIRST_DAMPING * rho_t) / rho_t
        return Parameters(
            rho=np.where(parts.is_base, rho_t, rho_c),
            damping=np.full(len(parts.included), max(damping, _LEAST_DAMPING)),
            theta_t=self._given(form.theta_t, _FIRST_THETA / self._size),
            theta_c=self._given(form.theta_c, _FIRST_THETA / self._size),
            barrier=self.final_barrier,
        )

    def onto_path(self, parameters: Parameters) -> Parameters:
        """For when the first iterate shows that links bind."""
        return replace(parameters, barrier=self._first_barrier)

    def retreat(self, parameters: Parameters) -> Parameters:
        """For an iteration that goes in circles: a smoother problem, and a firmer rho."""
        barrier = min(_RETREAT_BARRIER * parameters.barrier, self._first_barrier)
        return replace(parameters, barrier=barrier, retreats=parameters.retreats + 1)

    def _given(self, value: float | None, own: float) -> float:
        return own if value is None else value / self._per_mw

    def in_users_units(self, parameters: Parameters) -> dict[str, float]:
        """Per MW squared. Where a parameter differs by period, this is its geometric mean."""
        is_base, rho = self._parts.is_base, parameters.rho
        values = {"rho_t": rho[is_base], "tau": parameters.damping * rho[is_base]}
        values["theta_t"] = np.array(parameters.theta_t)
        if not is_base.all():
            values |= {"rho_c": rho[~is_base], "theta_c": np.array(parameters.theta_c)}
        return {name: float(np.exp(np.log(v).mean())) * self._per_mw for name, v in values.items()}

    def judge_step(self, parameters: Parameters, error: Floats) -> tuple[Parameters, Bools]:
        """Adapt tau to each period's model error; also say which periods keep their step."""
        damping = parameters.damping
        if not self._options.adapt_tau:
            return parameters, np.ones(len(error), bool)
        kept = (error <= _REJECTED_ERROR) | (damping >= _MOST_DAMPING)
        factor = np.clip(np.sqrt(error / _WANTED_ERROR), 1 / _DAMPING_FALL, _DAMPING_RISE)
        damping = damping * np.where(kept, factor, _DAMPING_RISE)
        return replace(parameters, damping=np.clip(damping, _LEAST_DAMPING, _MOST_DAMPING)), kept

    def follow_prices(
        self, parameters: Parameters, force: Floats, disagreement: Floats
    ) -> Parameters:
        """Keep rho in proportion to the links' prices, with which a block's nonconvexity grows."""
        if not self._options.adapt_rho:
            return parameters
        parts, rho = self._parts, parameters.rho
        firmness = _RHO * _RETREAT_RHO**parameters.retreats
        wanted = firmness / self._size * np.maximum(parts.largest_by_period(abs(force)), 1)
        ratio = rho / wanted[parts.period]
        # Far from agreement, prices are only rho's own doing, and following them would run away.
        near = firmness * parts.largest_by_period(abs(disagreement)) < _NEAR * self._size
        strayed = (ratio < _RHO_BAND[0]) & near[parts.period] | (ratio > _RHO_BAND[1])
        change = np.where(strayed, np.clip(ratio, 1 / _RHO_STEP, _RHO_STEP), 1.0)
        damping = parameters.damping * (1.0 if self._options.adapt_tau else change[parts.is_base])
        return replace(parameters, rho=rho / change, damping=damping)

    def raise_thetas(self, parameters: Parameters, measures: Measures) -> Parameters:
        """Raise each while its z matters, beside both the tolerance and the blocks' disagreement."""
        apart = max(measures.ramp_penalised, measures.contingency_penalised)
        harmless = _Z_SHARE * max(self._tolerance, apart)
        ramp, link = (
            _THETA_STEP if give > harmless else 1.0
            for give in (measures.ramp_give, measures.contingency_give)
        )
        return replace(
            parameters, theta_t=parameters.theta_t * ramp, theta_c=parameters.theta_c * link
        )

    def lower_barrier(
        self, parameters: Parameters, disagreement: Floats, error: float
    ) -> Parameters:
        """Lower it as far as the blocks are near its solution, which need not beat the tolerance."""
        distance = float((parameters.rho * (disagreement**2).sum(axis=1)).max())
        factor = distance / (_ON_PATH * parameters.barrier) * (error > self._tolerance)
        if factor > _BARRIER_STEPS[1]:
            return parameters
        barrier = max(factor, _BARRIER_STEPS[0]) * parameters.barrier
        last = barrier * _BARRIER_STEPS[1] < self.final_barrier
        return replace(parameters, barrier=self.final_barrier if last else barrier)
