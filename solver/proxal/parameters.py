"""Rho, tau, theta and the barrier: their first values, and the rules that adapt them.

All are in per unit, with costs over the system price.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..merit_order import finite_range
from ..options import Options
from ..problem import Bools, Floats
from ..variables import Variables
from .partition import Partition

_RHO = 3.0  # times a period's largest link price, over a typical unit's size
_RHO_BAND = (0.5, 4.0)  # rho is left alone between these multiples of that
_RHO_STEP = 10.0
_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 0.3, 1e-6, 2.0
_WANTED_ERROR, _REJECTED_ERROR = 0.5, 2.0
_DAMPING_FALL, _DAMPING_RISE = 3.0, 4.0
_FIRST_THETA, _THETA_STEP = 1e4, 10.0
_Z_SHARE = 0.01  # of the tolerance
_FIRST_BARRIER, _BARRIER_STEP, _ON_PATH = 1e-3, 0.1, 0.1


@dataclass(frozen=True)
class Parameters:
    rho: Floats  # (blocks,)
    damping: Floats  # (T,): tau over the base case's rho
    theta_t: float
    theta_c: float
    barrier: float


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
        self.first_barrier = _FIRST_BARRIER * self._size
        self.final_barrier = max(1e-9, min(1e-3 * tolerance, 1e-5) * min(self._size, 1.0))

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

    def follow_prices(self, parameters: Parameters, force: Floats) -> Parameters:
        """Keep rho in proportion to the links' prices, with which a block's nonconvexity grows."""
        if not self._options.adapt_rho:
            return parameters
        parts, rho = self._parts, parameters.rho
        wanted = _RHO / self._size * np.maximum(parts.largest_by_period(abs(force)), 1)
        ratio = rho / wanted[parts.period]
        strayed = (ratio < _RHO_BAND[0]) | (ratio > _RHO_BAND[1])
        change = np.where(strayed, np.clip(ratio, 1 / _RHO_STEP, _RHO_STEP), 1.0)
        damping = parameters.damping * (1.0 if self._options.adapt_tau else change[parts.is_base])
        return replace(parameters, rho=rho / change, damping=damping)

    def raise_theta(self, theta: float, z: float, penalised: float) -> float:
        """Raise it once its z, more than the blocks' disagreement, is what breaks the true link."""
        if z <= max(_Z_SHARE * self._tolerance, 0.1 * penalised):
            return theta
        return theta * _THETA_STEP

    def lower_barrier(self, parameters: Parameters, disagreement: Floats) -> Parameters:
        """Lower it once every block is near the solution for its present value."""
        distance = (parameters.rho * (disagreement**2).sum(axis=1)).max()
        if distance > _ON_PATH * parameters.barrier:
            return parameters
        barrier = _BARRIER_STEP * parameters.barrier
        return replace(
            parameters, barrier=barrier if barrier > 2 * self.final_barrier else self.final_barrier
        )
