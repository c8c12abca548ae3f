"""A whole study as one CasADi model, solved by Ipopt with MUMPS: STUDY.toml [BRANCH_ROW...].

It takes what benchmarks/studies.py writes: a PGLib-OPF network, load factors, hard limits and
ramps, and corrective links to the outages of the rows given, from 1.
"""

import json
import sys
import tomllib
from pathlib import Path
from time import perf_counter
from typing import Any

import casadi
import numpy as np
from matpowercaseframes import CaseFrames

_CORRECTIVE_SHARE = 0.1  # of a ramp: the default of `corr_scale`
_IPOPT = {
    "tol": 1e-5,
    "mu_strategy": "adaptive",
    "max_wall_time": 150,
    "print_level": 0,
    "sb": "yes",
}


class AcState:
    """One power flow with its limits. Its variables are p, q, vm and va, in that order.

    Its parameters are the load factor, and then 1 or 0 for each branch.
    """

    def __init__(self, path: str) -> None:
        case = CaseFrames(path)
        running = case.gen["GEN_STATUS"].to_numpy() > 0
        base, bus, gen = float(case.baseMVA), case.bus, case.gen[running]
        branch = case.branch.reset_index(drop=True).query("BR_STATUS > 0")
        self.branch_rows = branch.index.to_numpy() + 1
        self.costs = case.gencost.to_numpy(float)[running, 4:7] * [base**2, base, 1]
        self._position = {number: row for row, number in enumerate(bus["BUS_I"])}

        swing = np.where(bus["BUS_TYPE"] == 3, 0.0, np.inf)
        self.low = np.r_[gen["PMIN"] / base, gen["QMIN"] / base, bus["VMIN"], -swing]
        self.high = np.r_[gen["PMAX"] / base, gen["QMAX"] / base, bus["VMAX"], swing]
        powers = (self.low[: 2 * len(gen)] + self.high[: 2 * len(gen)]) / 2
        self.start = np.r_[powers, np.ones(len(bus)), np.zeros(len(bus))]
        sizes = {"p": len(gen), "q": len(gen), "vm": len(bus), "va": len(bus)}
        p, q, vm, va = (casadi.SX.sym(*item) for item in sizes.items())
        factor, closed = casadi.SX.sym("factor"), casadi.SX.sym("closed", len(branch))

        angle = va[self._rows(branch["F_BUS"])] - va[self._rows(branch["T_BUS"])]
        ends = [(buses, closed * s, closed * t) for buses, s, t in self._ends(branch, vm, angle)]
        pd, qd, gs, bs = bus[["PD", "QD", "GS", "BS"]].to_numpy().T.copy() / base
        p_lacking = factor * pd + gs * vm**2 - self._by_bus(gen["GEN_BUS"], p)
        q_lacking = factor * qd - bs * vm**2 - self._by_bus(gen["GEN_BUS"], q)
        for buses, active, reactive in ends:
            p_lacking += self._by_bus(buses, active)
            q_lacking += self._by_bus(buses, reactive)
        flows = (active**2 + reactive**2 for _, active, reactive in ends)
        rows = casadi.vertcat(p_lacking, q_lacking, *flows, closed * angle)
        balanced, most = np.zeros(2 * len(bus)), np.tile((branch["RATE_A"] / base) ** 2, 2)
        self.row_low = np.r_[balanced, most - np.inf, np.radians(branch["ANGMIN"])]
        self.row_high = np.r_[balanced, most, np.radians(branch["ANGMAX"])]

        given = [casadi.vertcat(p, q, vm, va), casadi.vertcat(factor, closed)]
        weights = casadi.SX.sym("weights", rows.numel())
        curvature = casadi.triu(casadi.hessian(casadi.dot(weights, rows), given[0])[0])
        self.rows = casadi.Function("rows", given, [rows])
        self.jacobian = casadi.Function("jacobian", given, [casadi.jacobian(rows, given[0])])
        self.hessian = casadi.Function("hessian", [*given, weights], [curvature])

    def _ends(self, branch: Any, vm: casadi.SX, angle: casadi.SX) -> list[Any]:
        """Each end's buses, and the P and Q that enter a pi section behind an ideal transformer."""
        y = 1 / (branch["BR_R"] + 1j * branch["BR_X"]).to_numpy()
        g, b, charging = y.real.copy(), y.imag.copy(), branch["BR_B"].to_numpy() / 2
        near = vm[self._rows(branch["F_BUS"])] / branch["TAP"].replace(0, 1).to_numpy(float)
        far = vm[self._rows(branch["T_BUS"])]
        angle = angle - np.radians(branch["SHIFT"].to_numpy(float))
        real, imaginary = near * far * casadi.cos(angle), near * far * casadi.sin(angle)

        def entering(v: casadi.SX, across: casadi.SX) -> tuple[casadi.SX, casadi.SX]:
            drop = v**2 - real
            return g * drop - b * across, -b * drop - g * across - charging * v**2

        return [
            (branch["F_BUS"], *entering(near, imaginary)),
            (branch["T_BUS"], *entering(far, -imaginary)),
        ]

    def _rows(self, numbers: Any) -> list[int]:
        return [self._position[number] for number in numbers]

    def _by_bus(self, numbers: Any, values: casadi.SX) -> casadi.SX:
        return casadi.mtimes(picker(self._rows(numbers), len(self._position)).T, values)


def picker(positions: Any, size: int) -> casadi.DM:
    """The matrix that picks these entries of a vector."""
    picked = np.ravel(positions).tolist()
    return casadi.DM(casadi.Sparsity.triplet(len(picked), size, range(len(picked)), picked), 1.0)


def ties(state: AcState, p: np.ndarray, size: int, ramp_scale: float) -> tuple[Any, np.ndarray]:
    """The ramps' and the links' rows, with their reach. `p` is (periods, states, generators)."""
    low, high = state.low[: p.shape[2]], state.high[: p.shape[2]]
    p, ramp = p[..., high > low], ramp_scale * np.where(high > 0, high, -low)[high > low]
    pairs = [
        np.broadcast_arrays(p[1:, 0], p[:-1, 0], ramp),
        np.broadcast_arrays(p[:, 1:], p[:, :1], _CORRECTIVE_SHARE * ramp),
    ]
    one, other, reach = (np.r_[a.ravel(), b.ravel()] for a, b in zip(*pairs, strict=True))
    return picker(one, size) - picker(other, size), reach


def solve(study: dict[str, Any], lost_rows: list[int]) -> dict[str, Any]:
    """The exact derivatives are put together from one state's. Building them is not timed."""
    state, factors = AcState(study["network"]), study["load_factors"]
    given = [np.r_[f, state.branch_rows != row] for f in factors for row in (0, *lost_rows)]
    count, size = len(given), len(given) * len(state.low)
    p = np.arange(size).reshape(len(factors), -1, len(state.low))[..., : len(state.costs)]
    tied, reach = ties(state, p, size, study["model"]["ramp_scale"])

    x, none, scale = casadi.MX.sym("x", size), casadi.MX.sym("none", 0), casadi.MX.sym("scale")
    own = list(zip(casadi.vertsplit(x, len(state.low)), given, strict=True))
    rows = casadi.vertcat(*(state.rows(*each) for each in own), casadi.mtimes(tied, x))
    jacobian = casadi.vertcat(casadi.diagcat(*(state.jacobian(*each) for each in own)), tied)
    square, linear, constant = np.tile(state.costs, (len(factors), 1)).T.copy()
    priced = picker(p[:, 0], size)
    dispatch = casadi.mtimes(priced, x)
    cost = casadi.dot(square * dispatch + linear, dispatch) + constant.sum()
    weights = casadi.MX.sym("weights", rows.numel())
    shares = casadi.vertsplit(weights[: count * len(state.row_low)], len(state.row_low))
    hessian = casadi.diagcat(*(state.hessian(*e, w) for e, w in zip(own, shares, strict=True)))
    hessian += scale * casadi.mtimes([priced.T, casadi.diag(casadi.DM(2 * square)), priced])
    options = {
        "jac_g": casadi.Function("jac_g", [x, none], [rows, jacobian]),
        "hess_lag": casadi.Function("hess_lag", [x, none, scale, weights], [hessian]),
        "no_nlp_grad": True,
        "calc_lam_p": False,
        "print_time": False,
        "ipopt": _IPOPT,
    }
    solver = casadi.nlpsol("study", "ipopt", {"x": x, "f": cost, "g": rows}, options)
    numbers = {
        "x0": np.tile(state.start, count),
        "lbx": np.tile(state.low, count),
        "ubx": np.tile(state.high, count),
        "lbg": np.r_[np.tile(state.row_low, count), -reach],
        "ubg": np.r_[np.tile(state.row_high, count), reach],
    }
    before = perf_counter()
    answer = solver(**numbers)
    seconds, statistics = perf_counter() - before, solver.stats()
    return {
        "solve_seconds": seconds,
        "status": "optimal" if statistics["success"] else statistics["return_status"],
        "iterations": statistics["iter_count"],
        "generation_cost": float(answer["f"]),
    }


if __name__ == "__main__":
    written = tomllib.loads(Path(sys.argv[1]).read_text())
    print(json.dumps(solve(written, [int(row) for row in sys.argv[2:]])))
