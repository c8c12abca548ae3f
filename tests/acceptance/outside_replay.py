"""An engineer's own N-1 check: pandapower's power flow from the base case's set points alone."""

from copy import deepcopy

import numpy as np
import pandapower as pp

DROOP = 0.04


def run(net):
    pp.runpp(net, enforce_q_lims=True, numba=False, lightsim2grid=False, tolerance_mva=1e-7)


def after_outage(base, outage, droop):
    """The solved net, and its frequency deviation per unit."""
    net, (table, index) = deepcopy(base), outage.split()
    net[table].at[int(index), "in_service"] = False
    if not droop:
        run(net)
        return net, 0.0
    gen, grid, slack_mw = base.gen, base.ext_grid.iloc[0], base.res_ext_grid["p_mw"].iloc[0]

    def response(unit, p_mw, omega):
        return np.clip(p_mw - unit["max_p_mw"] / DROOP * omega, unit["min_p_mw"], unit["max_p_mw"])

    # The slack gives whatever is lacking, so omega is right when that is its own share.
    omega, gain = 0.0, (net.gen["max_p_mw"] @ net.gen["in_service"] + grid["max_p_mw"]) / DROOP
    last = None
    for _ in range(40):
        net.gen["p_mw"] = response(gen, gen["p_mw"], omega)
        run(net)
        lacking = net.res_ext_grid["p_mw"].iloc[0] - response(grid, slack_mw, omega)
        if abs(lacking) < 1e-4:
            return net, omega
        if last and abs(lacking - last[1]) > 1e-9:
            gain = (lacking - last[1]) / (omega - last[0])
        last, omega = (omega, lacking), omega - lacking / gain
    raise AssertionError(f"No frequency balances the loss of {outage}.")


def broken_limits(net):
    """Labels of what is beyond a limit by over 0.1 % of loading, 1e-3 pu, or 0.1 MW or MVAr."""
    broken = []
    for table, column, margin in [
        ("bus", "vm_pu", 1e-3),
        *((table, "loading_percent", 0.1) for table in ("line", "trafo")),
        *((table, power, 0.1) for table in ("gen", "ext_grid") for power in ("p_mw", "q_mvar")),
    ]:
        value, limits = net[f"res_{table}"][column], net[table]
        low, high = limits.get(f"min_{column}", -np.inf), limits.get(f"max_{column}", np.inf)
        beyond = ((value < low - margin) | (value > high + margin)) & limits["in_service"]
        broken += [f"{table} {index}" for index in value.index[beyond]]
    return broken


def replay(result, period=1):
    """By contingency, the solved net and its frequency deviation."""
    base = result.to_pandapower(period, "base")
    run(base)
    droop = result.study.settings["ctgs_link_constr_type"].startswith("frequency")
    return {name: after_outage(base, name, droop) for name in result.study.contingencies}


def failures(replayed):
    found = {name: broken_limits(net) for name, (net, _) in replayed.items()}
    return {name: limits for name, limits in found.items() if limits}
