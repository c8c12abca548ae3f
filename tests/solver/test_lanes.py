"""The four-wide number type against NumPy. It rests on Numba's internals, so run this first with a
new Numba or llvmlite."""

import numba
import numpy as np
import pytest

from proxal_studio.solver.kernels import lanes
from proxal_studio.solver.kernels.lanes import view  # Numba takes any `.view` for an array's

compiled = numba.njit(error_model="numpy")  # no cache, which would hide a change in lanes.py


@compiled
def _operate(first, second, results):
    a, b, out = view(first)[0], view(second, 1)[0], view(results)
    out[0] = (a + b) * (a - 2) / b
    out[1] = 1.5 - -a
    out[2] = lanes.sqrt(lanes.absolute(a))
    out[3] = lanes.rint(a)
    out[4] = lanes.minimum(a, b)
    out[5] = lanes.maximum(a, 0.0)
    out[6] = lanes.if_less(a, b, 1.0, b)
    out[7] = lanes.splat(3)
    out[7] += a
    out[8] = 7.0
    return lanes.total(a), lanes.largest(a), a[2]


@pytest.mark.parametrize("seed", range(5))
def test_each_operation_agrees_with_numpy(seed):
    random = np.random.default_rng(seed)
    a, pair = random.normal(0, 5, lanes.WIDTH), random.normal(0, 5, (2, lanes.WIDTH))
    b = pair[1]
    expected = [
        (a + b) * (a - 2) / b,
        1.5 + a,
        np.sqrt(abs(a)),
        np.rint(a),
        np.minimum(a, b),
        np.maximum(a, 0),
        np.where(a < b, 1, b),
        3 + a,
        np.full(lanes.WIDTH, 7),
    ]
    results = np.zeros((len(expected), lanes.WIDTH))
    assert _operate(a, pair, results) == pytest.approx((a.sum(), a.max(), a[2]), rel=1e-12)
    np.testing.assert_allclose(results, expected, rtol=1e-12)


@pytest.mark.parametrize("array", [np.zeros(8, np.float32), np.zeros(16)[::2]])
def test_only_contiguous_doubles_can_be_viewed(array):
    with pytest.raises(numba.TypingError, match="_view_of"):
        compiled(lambda array: lanes.total(view(array)[0]))(array)


@pytest.mark.parametrize("states", [0, 1, 4, 7])
def test_packing_keeps_each_value_where_its_position_says(states):
    values = np.arange(states * 3.0).reshape(states, 3)
    packed = lanes.pack(values, fill=-1)
    state, item = np.indices(values.shape)
    assert (packed.ravel()[lanes.packed_position(state, item, 3)] == values).all()
    assert (packed == -1).sum() == packed.size - values.size
    assert lanes.unpack(packed, states).ravel().tolist() == values.ravel().tolist()
