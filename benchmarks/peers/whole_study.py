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
    "max_wall_time": 100,
    "print_level": 0,
    "sb": "yes",
}


class Model:
    """Variables and constraints, gathered as columns with their bounds."""

    def __init__(self) -> None:
        self._parts: dict[str, list[Any]] = {
            k: [] for k in ("x", "x0", "lbx", "ubx", "g", "lbg", "ubg")
        }

    def _add(self, **parts: Any) -> None:
        for name, part in parts.items():
            self._parts[name].append(part)

    def variable(self, low: np.ndarray, high: np.ndarray, start: np.ndarray) -> casadi.SX:
        x = casadi.SX.sym("x", len(low))
        self._add(x=x, lbx=low, ubx=high, x0=np.clip(start, low, high))
        return x

    def require(self, values: casadi.SX, low: Any, high: Any) -> None:
        count = values.numel()
        self._add(g=values, lbg=np.full(count, low), ubg=np.full(count, high))

    def minimise(self, cost: casadi.SX) -> dict[str, Any]:
        """Building the derivatives is not timed."""
        x, g = (casadi.vertcat(*self._parts.pop(name)) for name in "xg")
        options = {"ipopt": _IPOPT, "print_time": False}
        solver = casadi.nlpsol("study", "ipopt", {"x": x, "f": cost, "g": g}, options)
        numbers = {name: np.concatenate(parts) for name, parts in self._parts.items()}
        before = perf_counter()
        answer = solver(**numbers)
        return {
            "solve_seconds": perf_counter() - before,
            "status": "optimal" if solver.stats()["success"] else solver.stats()["return_status"],
            "iterations": solver.stats()["iter_count"],
            "generation_cost": float(answer["f"]),
        }


class Case:
    def __init__(self, path: str) -> None:
        frames = CaseFrames(path)
        running = frames.gen["GEN_STATUS"].to_numpy() > 0
        self.base, self.bus, self.gen = float(frames.baseMVA), frames.bus, frames.gen[running]
        self.branch = frames.branch.reset_index(drop=True).query("BR_STATUS > 0")
        self.costs = frames.gencost.to_numpy()[running, 4:7]
        self.p_range = [self.gen[side].to_numpy() / self.base for side in ("PMIN", "PMAX")]
        self._position = {number: row for row, number in enumerate(self.bus["BUS_I"])}

    def cost(self, p: casadi.SX) -> casadi.SX:
        square, linear, constant = self.costs.T
        return casadi.sum1((square * self.base * p + linear) * self.base * p + constant)

    def add_state(self, model: Model, load_factor: float, lost_row: int = 0) -> casadi.SX:
        """One AC power flow with its limits. Returns the generators' active power."""
        bus, base, count = self.bus, self.base, len(self.bus)
        swing = np.where(bus["BUS_TYPE"] == 3, 0.0, np.inf)
        va = model.variable(-swing, swing, np.zeros(count))
        vm = model.variable(bus["VMIN"].to_numpy(), bus["VMAX"].to_numpy(), np.ones(count))
        q_range = [self.gen[side].to_numpy() / base for side in ("QMIN", "QMAX")]
        p, q = (model.variable(*ends, np.mean(ends, axis=0)) for ends in (self.p_range, q_range))
        lacking = [
            load_factor * bus[load].to_numpy() / base
            + sign * bus[shunt].to_numpy() / base * vm**2
            - self._by_bus(self.gen["GEN_BUS"], made)
            for load, shunt, sign, made in (("PD", "GS", 1, p), ("QD", "BS", -1, q))
        ]
        branch = self.branch[self.branch.index != lost_row - 1]
        for buses, powers in self._branch_ends(model, branch, vm, va):
            model.require(
                powers[0] ** 2 + powers[1] ** 2, -np.inf, (branch["RATE_A"].to_numpy() / base) ** 2
            )
            lacking = [
                s + self._by_bus(buses, more) for s, more in zip(lacking, powers, strict=True)
            ]
        model.require(casadi.vertcat(*lacking), 0.0, 0.0)
        return p

    def _branch_ends(self, model: Model, branch: Any, vm: casadi.SX, va: casadi.SX) -> list[Any]:
        """Each end's buses, and the P and Q that enter a pi section behind an ideal transformer."""
        start, end = (self._rows(branch[side]) for side in ("F_BUS", "T_BUS"))
        limits = (np.radians(branch[side].to_numpy()) for side in ("ANGMIN", "ANGMAX"))
        model.require(va[start] - va[end], *limits)
        y = 1 / (branch["BR_R"] + 1j * branch["BR_X"]).to_numpy()
        g, b, charging = y.real.copy(), y.imag.copy(), branch["BR_B"].to_numpy() / 2
        behind_tap = vm[start] / branch["TAP"].replace(0, 1).to_numpy(float)
        angle = va[start] - va[end] - np.radians(branch["SHIFT"].to_numpy(float))
        product = behind_tap * vm[end]
        real, imaginary = product * casadi.cos(angle), product * casadi.sin(angle)

        def entering(v: casadi.SX, across: casadi.SX) -> tuple[casadi.SX, casadi.SX]:
            drop = v**2 - real
            return g * drop - b * across, -b * drop - g * across - charging * v**2

        return [
            (branch["F_BUS"], entering(behind_tap, imaginary)),
            (branch["T_BUS"], entering(vm[end], -imaginary)),
        ]

    def _rows(self, numbers: Any) -> list[int]:
        return [self._position[number] for number in numbers]

    def _by_bus(self, numbers: Any, values: casadi.SX) -> casadi.SX:
        count = len(numbers)
        pattern = casadi.Sparsity.triplet(len(self.bus), count, self._rows(numbers), range(count))
        return casadi.mtimes(casadi.DM(pattern, 1.0), values)


def solve(study: dict[str, Any], lost_rows: list[int]) -> dict[str, Any]:
    case, model = Case(study["network"]), Model()
    low, high = case.p_range
    moving = np.flatnonzero(high > low).tolist()
    ramp = study["model"]["ramp_scale"] * np.where(high > 0, high, -low)[moving]
    band, cost, earlier = _CORRECTIVE_SHARE * ramp, 0, None
    for factor in study["load_factors"]:
        p = case.add_state(model, factor)
        cost += case.cost(p)
        if earlier is not None:
            model.require((p - earlier)[moving], -ramp, ramp)
        for row in lost_rows:
            model.require((case.add_state(model, factor, row) - p)[moving], -band, band)
        earlier = p
    return model.minimise(cost)


if __name__ == "__main__":
    given = tomllib.loads(Path(sys.argv[1]).read_text())
    print(json.dumps(solve(given, [int(row) for row in sys.argv[2:]])))
