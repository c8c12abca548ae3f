"""ProxAL.jl's published optima for case9."""

import numpy as np
import pytest

from .networks import case9_study
from .solving import generation, solve

UNSECURED = 11258.3161, [[89.799, 134.321, 94.187], [98.402, 144.804, 101.496]]
PREVENTIVE = 11340.0936, [[88.021, 135.519, 96.212], [96.325, 146.271, 103.947]]


@pytest.mark.parametrize("mode", [None, "corrective", "frequency", "preventive"])
def test_case9(method, mode):
    result = solve(
        case9_study(),
        method,
        load_factors=[1, 1.08199882],
        contingencies=["line 1"] if mode else [],
        ramp_scale=0.5,
        weight_freq_ctrl=0.1,
        ctgs_link_constr_type=f"{mode or 'frequency'}_penalty",
    )
    cost, dispatch = PREVENTIVE if mode == "preventive" else UNSECURED
    assert result.generation_cost == pytest.approx(cost, rel=1e-5)
    found = generation(result)[["ext_grid 0", "gen 0", "gen 1"]]
    np.testing.assert_allclose(found, dispatch, atol=0.01)
    assert result.audit["passed"].all()


@pytest.mark.parametrize("method", ["full", "schur"])
def test_case9_frequency_deviations(method):
    # At this weight omega costs 1e-9, so the published values are the centre of a flat optimum.
    result = solve(
        case9_study(),
        method,
        load_factors=[1, 1.08199882],
        contingencies=["line 1"],
        ramp_scale=0.5,
        weight_freq_ctrl=0.1,
    )
    deviations = result.frequency["deviation_pu"]
    np.testing.assert_allclose(deviations, [0, -1.207e-4, 0, -1.469e-4], rtol=0.05)
