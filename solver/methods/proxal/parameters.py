"""Rho, tau, theta and the barrier: their first values, and the rules that adapt them.

All are in per unit, with costs over the system price.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...data.problem import Bools, Floats
from ...model.merit_order import cheapness, finite_range
from ...runtime.context import SolveContext
from .measures import Measures
from .partition import Partition

# Rho is kept near this many times a period's largest link price, over a typical unit's size.
_RHO = 4.0
_RHO_BAND = (0.5, 4.0)  # the multiples of that between which it is left alone
_RHO_STEP = 10.0  # the most that it changes at once
_OWN_PRICE_SHARE = 0.5  # the most of a price that rho times the disagreement may make up

_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 0.3, 1e-6, 2.0
_HELD_DAMPING = 3e-3
_DAMPING_FALL, _DAMPING_RISE = 3.0, 4.0
_WANTED_ERROR, _REJECTED_ERROR = 0.5, 2.0  # of a model, over the disagreement that it set out from

_FIRST_THETA, _THETA_STEP = 1e4, 10.0
_Z_SHARE = 0.1  # of the tolerance or of the disagreement

_FIRST_BARRIER = 2e-3  # times a typical unit's size
_LEAST_BARRIER = 1e-8  # below this the blocks' solvers lose precision
_BARRIER_STEPS = (0.2, 0.6)  # the strongest and the mildest cut
_ON_PATH = 0.05  # rho * disagreement**2, over the barrier that it allows

_RETREAT_RHO, _RETREAT_BARRIER = 2.5, 30.0


@dataclass(frozen=True)
class Parameters:
    rho: Floats  # (blocks,)
    damping: Floats  # (T,): tau over the base case's rho
    theta_t: float
    theta_c: float
    barrier: float
    retreats: int = 0
    length: float = 1.0  # of the step, which is shortened only where tau is held


class Rules:
    def __init__(self, context: SolveContext, parts: Partition, tolerance: float) -> None:
        problem = context.problem
        self._form, self._parts, self._options = context.given_form, parts, context.options
        self._tolerance = tolerance
        self._per_mw = context.variables.price / problem.base_mva**2
        sizes = np.abs(finite_range(problem)).max(axis=(0, 1))[parts.units]
        self._size = float(sizes.mean()) if len(sizes) else 1.0
        barrier = min(1e-3 * tolerance, 1e-5) * min(self._size, 1.0) * cheapness(problem)
        self.final_barrier = max(_LEAST_BARRIER, barrier)
        self._first_barrier = max(_FIRST_BARRIER * self._size, self.final_barrier)

    def first(self) -> Parameters:
        options, form, parts = self._options, self._form, self._parts
        rho_t, rho_c = (
            self._given(rho, _RHO / self._size) for rho in (options.rho_t, options.rho_c)
        )
        own_damping = _FIRST_DAMPING if options.adapt_tau else _HELD_DAMPING
        damping = self._given(options.tau, own_damping * rho_t) / rho_t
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
        kept = error <= _REJECTED_ERROR
        factor = np.where(kept, np.sqrt(error / _WANTED_ERROR), _DAMPING_RISE)
        factor = np.maximum(factor, 1 / _DAMPING_FALL)
        if not self._options.adapt_tau:
            length = float(np.clip(parameters.length / factor.max(), _LEAST_DAMPING, 1.0))
            kept[:] = kept.all() or length == parameters.length
            return replace(parameters, length=length), kept
        damping = np.clip(parameters.damping * factor, _LEAST_DAMPING, _MOST_DAMPING)
        return replace(parameters, damping=damping), kept | (parameters.damping >= _MOST_DAMPING)

    def follow_prices(
        self, parameters: Parameters, force: Floats, disagreement: Floats
    ) -> Parameters:
        """Keep rho in proportion to the links' prices, with which a block's nonconvexity grows."""
        if not self._options.adapt_rho:
            return parameters
        parts, rho = self._parts, parameters.rho
        price = np.maximum(parts.largest_by_period(abs(force)), 1)[parts.period]
        wanted = _RHO * _RETREAT_RHO**parameters.retreats / self._size * price
        # Far from agreement a large rho would itself make the prices, and run away with them.
        apart = parts.largest_by_period(abs(disagreement))[parts.period]
        safe = wanted / np.maximum(wanted * apart / (_OWN_PRICE_SHARE * price), 1)
        ratio = np.select(
            [rho < _RHO_BAND[0] * safe, rho > _RHO_BAND[1] * wanted],
            [rho / safe, rho / wanted],
            1.0,
        )
        change = np.clip(ratio, 1 / _RHO_STEP, _RHO_STEP)
        damping = parameters.damping * (1.0 if self._options.adapt_tau else change[parts.is_base])
        return replace(parameters, rho=rho / change, damping=damping)

    def limit_forces(
        self, parameters: Parameters, force: Floats, disagreement: Floats
    ) -> Parameters:
        """Damp each period enough that no step can change a price by much more than its size.

        A unit at a limit does not answer its price, so its model would ask for any price at all.
        """
        if not self._options.adapt_tau:
            return parameters
        parts = self._parts
        pull = parts.largest_by_period(parameters.rho[:, None] * abs(disagreement))
        least = pull / np.maximum(parts.largest_by_period(abs(force)), 1)
        damping = np.maximum(parameters.damping, np.minimum(least, _FIRST_DAMPING))
        return replace(parameters, damping=damping)

    def raise_thetas(self, parameters: Parameters, measures: Measures) -> Parameters:
        """Raise each while its z matters, beside both the tolerance and the disagreement."""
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
        """Lower it as the blocks near its solution, or come within the tolerance."""
        distance = float((parameters.rho * (disagreement**2).sum(axis=1)).max())
        factor = distance / (_ON_PATH * parameters.barrier) * (error > self._tolerance)
        if factor > _BARRIER_STEPS[1]:
            return parameters
        barrier = max(factor, _BARRIER_STEPS[0]) * parameters.barrier
        last = barrier * _BARRIER_STEPS[1] < self.final_barrier
        return replace(parameters, barrier=self.final_barrier if last else barrier)
