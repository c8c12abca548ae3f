"""The sparse arrays read as the dense ones that they stand for."""

import pickle

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from proxal_studio.solver.data.sparse import ByContingency, ByState


@given(st.integers(0, 999), st.integers(1, 6), st.integers(1, 5))
def test_by_contingency(seed, states, width):
    random = np.random.default_rng(seed)
    dense = random.choice([1.0, 1.0, 1.0, 0.5, 0.0], (states, width))
    sparse = ByContingency.of(dense)
    state, element = random.integers(states, size=7), random.integers(width, size=7)
    before = pickle.dumps(sparse)
    keys = [state, 0, slice(1, None), (state, element), (state[:, None], element)]
    for key in [*keys, (slice(None), element), (int(state[0]), int(element[0]))]:
        assert np.array_equal(sparse[key], dense[key])
    assert len(sparse.value) == (dense != dense[0]).sum()
    assert pickle.dumps(sparse) == before


@given(st.integers(0, 999), st.integers(1, 4), st.integers(1, 4), st.booleans())
def test_by_state(seed, periods, states, follows_base):
    random = np.random.default_rng(seed)
    dense, held = random.normal(size=(periods, states, 3)), random.random((periods, states)) < 0.5
    held[:, 0] |= follows_base
    sparse = ByState(periods, states, *np.nonzero(held), dense[held], follows_base)
    dense = np.where(held[..., None], dense, dense[:, :1] * follows_base)
    at = tuple(random.integers(size, size=5) for size in dense.shape)
    for key in (at, at[:2], np.s_[:, 0], np.s_[:, 0, at[2]], np.s_[:, :], np.s_[0, 0]):
        assert np.array_equal(sparse[key], dense[key])
    assert np.allclose(sparse.sum_by_period(), (dense * held[..., None]).sum(axis=1))


@given(st.integers(0, 999))
def test_parts_are_added(seed):
    random, dense, parts = np.random.default_rng(seed), np.zeros((2, 3, 2)), []
    for count in random.integers(0, 5, size=3):
        at = random.integers(2, size=count), random.integers(3, size=count)
        parts.append((*at, random.integers(0, 2, (count, 2)).astype(float)))
        np.add.at(dense, at, parts[-1][2])
    assert np.array_equal(np.array(ByState.added((2, 3), 2, parts)), dense)
