import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from proxal_studio.solver.engines.schur.chain import Chain, Ties
from proxal_studio.solver.ranks import Ranks


def chain_error(ranks, periods, slots, states_per_period, seed, shift=0.0, kind=Chain):
    """How far the chain's solve is from a dense one; None if it finds the matrix indefinite."""
    random, count = np.random.default_rng(seed), 4
    size, later = random.integers(1, slots + 1, periods), np.repeat(np.arange(1, periods), count)
    slot, value = random.integers(0, size[[later - 1, later]]), random.normal(size=len(later))
    start = np.clip(count * (np.arange(periods + 2) - 1), 0, len(value))
    roots = random.normal(size=(periods * states_per_period, slots, slots))
    parts = roots @ roots.transpose(0, 2, 1) + (20 + shift) * np.eye(slots)
    state_period = np.repeat(np.arange(periods), states_per_period)
    used = (np.arange(slots) < size[:, None])[state_period]
    parts = np.where(used[:, None] & used[..., None], parts, np.eye(slots) / states_per_period)
    parts, slots = parts[:, : size.max(), : size.max()], size.max()
    matrix = np.zeros((periods, slots, periods, slots))
    np.add.at(matrix, (later - 1, slot[0], later, slot[1]), value)
    matrix += matrix.transpose(2, 3, 0, 1).copy()
    for period, part in zip(state_period, parts, strict=True):
        matrix[period, :, period] += part

    mine = np.array_split(np.arange(len(parts)), ranks.size)[ranks.rank]
    chain = kind(ranks, state_period[mine], Ties(start, slot, value, size))
    np.add.at(chain.dense, state_period[mine] - chain.offset, np.triu(parts[mine]))
    if ranks.any(not chain.factor()):
        return None
    vectors = random.normal(size=(periods, slots))
    expected = np.linalg.solve(matrix.reshape(vectors.size, -1), vectors.ravel())
    chain.solve(vectors)
    return abs(vectors.ravel() - expected).max()


@given(st.integers(1, 6), st.integers(1, 5), st.integers(1, 3), st.integers(0, 999))
def test_solve_matches_a_dense_one(periods, slots, states_per_period, seed):
    assert chain_error(Ranks(), periods, slots, states_per_period, seed) == pytest.approx(
        0, abs=1e-12
    )


def test_an_indefinite_chain_is_refused():
    assert chain_error(Ranks(), 3, 4, 1, seed=0, shift=-25.0) is None
