"""pandapower's own OPF on a built-in network, one period at a time: NETWORK FACTOR..."""

import json
import sys
import time

import pandapower
import pandapower.networks


def main(name: str, factors: list[float]) -> None:
    net = getattr(pandapower.networks, name)()
    pandapower.runopp(net)  # lets Numba compile before the clock starts
    started, cost, status = time.perf_counter(), 0.0, "optimal"
    for factor in factors:
        net.load["scaling"] = factor
        try:
            pandapower.runopp(net)
        except pandapower.OPFNotConverged:
            status = "failed"
        cost += net.res_cost
    seconds = time.perf_counter() - started
    print(json.dumps({"status": status, "generation_cost": cost, "solve_seconds": seconds}))


if __name__ == "__main__":
    main(sys.argv[1], [float(factor) for factor in sys.argv[2:]])
