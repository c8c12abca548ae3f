"""pandapower's own power flow of an outage, beside the analysis's."""

import copy
from functools import cache

import numpy as np
import pandapower as pp
import pandapower.networks


def built_in(name):
    return copy.deepcopy(_built_in(name))


@cache
def _built_in(name):
    return getattr(pandapower.networks, name)()


def runpp_without(net, contingency, **options):
    net = copy.deepcopy(net)
    for element in [] if contingency == "base" else contingency.split(" + "):
        table, number = element.split()
        at = int(number)
        if "parallel" in net[table] and net[table].at[at, "parallel"] > 1:
            net[table].at[at, "parallel"] -= 1
        else:
            net[table].at[at, "in_service"] = False
    pp.runpp(net, tolerance_mva=1e-9, max_iteration=100, numba=False, **options)
    return net


def assert_same_voltages(state, solved, with_angles=True):
    ours, theirs = state.buses.set_index("bus"), solved.res_bus
    assert set(ours["vm_pu"].dropna().index) == set(theirs["vm_pu"].dropna().index)

    def phasors(table):
        return table["vm_pu"] * np.exp(1j * with_angles * np.radians(table["va_degree"]))

    gap = abs(phasors(ours) - phasors(theirs)).max()
    assert gap < 1e-6, f"{state.contingency} in period {state.period}"


def assert_matches_runpp(analysis, net, contingencies=None, **options):
    options["enforce_q_lims"] = analysis.summary()["q_limits"]
    for name in contingencies or ("base", *analysis.study.contingencies):
        assert_same_voltages(analysis.state(1, name), runpp_without(net, name, **options))
