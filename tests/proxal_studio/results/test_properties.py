"""Seeded property tests of the arithmetic behind the tables."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from proxal_studio.results.wording import spans
from tests.acceptance.networks import CHEAP, DEAR, two_bus_study
from tests.acceptance.solving import solve


@given(st.sets(st.integers(1, 30), min_size=1))
def test_spans_name_exactly_their_periods(periods):
    (text,) = spans(np.unique([*periods]), np.zeros(len(periods)))
    ends = [[int(end) for end in span.split("-")] for span in text.split(",")]
    assert [t for span in ends for t in range(span[0], span[-1] + 1)] == sorted(periods)
    assert len(ends) == sum(t - 1 not in periods for t in periods)


@settings(max_examples=10)
@given(st.floats(0.8, 1.3), st.floats(0.001, 0.05), st.floats(0.1, 4))
def test_with_one_limit_and_no_losses_a_contingency_s_cost_is_exact(load, curvature, hours):
    costs = {CHEAP: {"cp2": curvature}, DEAR: {"cp2": 2 * curvature}}
    study = two_bus_study(mva=70, parallel=2).replace(
        load_scale=load, generators=costs, period_hours=hours
    )
    secured = solve(study, contingencies="n-1")
    saving = secured.generation_cost - solve(study).generation_cost
    assert secured.contingency_costs["estimated_cost"].item() == pytest.approx(saving, rel=2e-3)
