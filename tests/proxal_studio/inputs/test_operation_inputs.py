"""Prices and in_service by period, as far as the problem."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from proxal_studio import Study
from proxal_studio.network.topology import islands

from .networks import ring, town


@settings(max_examples=12)
@given(st.integers(0, 999))
def test_every_state_is_a_sound_network(seed):
    """Whatever is out, a state's islands are its connected parts, each with a running reference."""
    random, network = np.random.default_rng(seed), ring()
    elements = [*network.branches.index, *network.units.index[1:]]
    on = random.random((len(elements), 4)) > 0.25
    profiles = {
        f"{label} in_service": row.tolist() for label, row in zip(elements, on, strict=True)
    }
    study = Study(
        network, profiles=profiles, contingencies="n-1", n1_generators=True, splitting_outages="all"
    )
    problem = study.parts.problem
    start, end, bus = problem.branches.from_bus, problem.branches.to_bus, problem.units.bus
    for period, state in np.ndindex(4, problem.states_per_period):
        at, base = (problem.topologies.at(period, k) for k in (state, 0))
        closed = at.branch_share > 0
        assert not (np.r_[closed, at.unit_on[1:]] & ~on[:, period]).any()
        assert not (at.bus_on & ~base.bus_on).any() and at.bus_on[bus[at.unit_on]].all()
        parts = islands(problem.bus_count, start[closed], end[closed])[at.bus_on]
        assert (pd.factorize(parts)[0] == pd.factorize(at.island[at.bus_on])[0]).all()
        fed = bus[at.unit_on & at.reference[bus]]
        assert set(at.island[fed]) == set(range(at.island.max() + 1))


@pytest.mark.parametrize(
    "text, columns",
    [
        ("period,Wind cp1\n1,40\n2,-5\n", None),
        ("period;Wind price [ct/kWh]\n1;4\n2;-0,5\n", None),
        ("period,sgen.cp1_eur_per_mw.1\n1,40\n2,-5\n", None),
        ("period,Wind price\n,EUR/MWh\n1,40\n2,-5\n", None),
        ("period,element,price\n1,Wind,40\n2,Wind,-5\n", None),
        ("period,Day-ahead [EUR/MWh]\n1,40\n2,-5\n", {"Day-ahead [EUR/MWh]": "Wind cp1"}),
        ("period,Spot ($ per kWh)\n1,0.04\n2,-0.005\n", {"Spot ($ per kWh)": "Wind price"}),
    ],
)
def test_spellings_of_a_price(tmp_path, text, columns):
    (tmp_path / "prices.csv").write_text(text)
    study = Study(town(), profiles=tmp_path / "prices.csv", profile_columns=columns)
    assert study.parts.offers.terms[1].ravel().tolist() == pytest.approx([40, -5])
    assert not len(study.parts.problem.costs.segment_unit)  # its piecewise cost has made way
