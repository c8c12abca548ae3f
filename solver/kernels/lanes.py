"""A Numba number type that holds four states at once, so scalar-looking kernels run as SIMD.

States share one sparsity pattern, so arrays keep four of them side by side in their last axis.
`view(array)` reads such an array as a flat sequence of `Lanes`. The helpers work only inside
kernels, and a view does not keep its array alive, so take views of a kernel's arguments only.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from ..data.problem import Floats

WIDTH = 4
Lanes = Any  # to the type checker; the values exist only in compiled code

_LINE_BYTES = 64
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)

kernel: Callable[..., Any] = numba.njit(cache=True, error_model="numpy", nogil=True)
inlined: Callable[..., Any] = numba.njit(error_model="numpy", forceinline=True)


def padded(count: int) -> int:
    """The next multiple of the lane width."""
    return -(-count // WIDTH) * WIDTH


def aligned_zeros(items: int) -> Floats:
    """(items, lanes), placed so that no item lies across two cache lines."""
    spare = np.zeros(items * WIDTH + _LINE_BYTES // 8)
    first = -spare.ctypes.data % _LINE_BYTES // 8
    return spare[first : first + items * WIDTH].reshape(items, WIDTH)


def pack(by_state: np.ndarray, fill: float = 0.0) -> Floats:
    """(states, items) -> (chunks, items, lanes), with `fill` in the lanes left over."""
    states, items = by_state.shape
    rows = np.full((padded(states), items), fill)
    rows[:states] = by_state
    chunks = rows.reshape(len(rows) // WIDTH, WIDTH, items)
    return np.ascontiguousarray(chunks.transpose(0, 2, 1))


def unpack(packed: Floats, states: int) -> Floats:
    """The inverse of `pack`, for a packed array of any shape."""
    rows = padded(states)
    items = packed.size // max(rows, 1)
    chunks = packed.reshape(rows // WIDTH, items, WIDTH)
    return chunks.transpose(0, 2, 1).reshape(rows, items)[:states]


def packed_position(state: np.ndarray, item: np.ndarray, items: int) -> np.ndarray:
    """Where a state's item lies in a flattened packed array."""
    return (state // WIDTH * items + item) * WIDTH + state % WIDTH


class _LanesType(types.Type):
    pass


class _ViewType(types.Type):
    pass


_lanes, _view = _LanesType("Lanes"), _ViewType("LanesView")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


@register_model(_ViewType)
class _ViewModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR.as_pointer())


def _as_vector(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if numba_type == _lanes:
        return value
    scalar = context.cast(builder, value, numba_type, types.float64)
    vector = ir.Constant(_VECTOR, ir.Undefined)
    for lane in range(WIDTH):
        vector = builder.insert_element(vector, scalar, _INDEX(lane))
    return vector


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Code generation for an operation whose plain numbers are repeated in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_vector(context, builder, *pair) for pair in pairs))

    return generate


def _unary(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda typing, a: (_lanes(a), _lanewise(emit)))


def _binary(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda typing, a, b: (_lanes(a, b), _lanewise(emit)))


def _llvm_function(name: str) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        signature = ir.FunctionType(_VECTOR, [_VECTOR])
        full_name = f"llvm.{name}.v{WIDTH}f64"
        function = cgutils.get_or_insert_function(builder.module, signature, full_name)
        return builder.call(function, [value])

    return _unary(emit)


def _select_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


splat = _unary(lambda builder, a: a)
sqrt, absolute, rint = (_llvm_function(name) for name in ("sqrt", "fabs", "rint"))
minimum = _binary(lambda builder, a, b: _select_less(builder, a, b, a, b))
maximum = _binary(lambda builder, a, b: _select_less(builder, b, a, a, b))
if_less: Any = intrinsic(
    lambda typing, a, b, then, otherwise: (_lanes(a, b, then, otherwise), _lanewise(_select_less))
)


def _define_operator(plain: Any, in_place: Any, instruction: str) -> None:
    operation = _binary(
        lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"])
    )

    def choose(a: Any, b: Any) -> Any:
        return (lambda a, b: operation(a, b)) if _lanes in (a, b) else None

    for symbol in (plain, in_place):
        overload(symbol, strict=False)(choose)


_define_operator(operator.add, operator.iadd, "fadd")
_define_operator(operator.sub, operator.isub, "fsub")
_define_operator(operator.mul, operator.imul, "fmul")
_define_operator(operator.truediv, operator.itruediv, "fdiv")
_negate = _unary(lambda builder, a: builder.fneg(a))
overload(operator.neg)(lambda a: (lambda a: _negate(a)) if a == _lanes else None)


@intrinsic
def _view_of(typing: Any, array: Any, start: Any) -> Any:
    if array.dtype != types.float64 or array.layout != "C":
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [values[1]])

    return _view(array, types.intp), generate


@inlined
def view(array: Floats, start: int = 0) -> Lanes:
    """The array as a sequence of lanes, beginning `start` items in. There is no bounds check."""
    return _view_of(array, start)  # type: ignore[call-arg]


@intrinsic
def _read(typing: Any, source: Any, index: Any) -> Any:
    def load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(builder.gep(values[0], [values[1]]), align=8)

    def extract(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    if source == _view:
        return _lanes(source, types.intp), load
    return types.float64(source, types.intp), extract


@intrinsic
def _write(typing: Any, target: Any, index: Any, value: Any) -> Any:
    def store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _as_vector(context, builder, values[2], value)
        builder.store(vector, builder.gep(values[0], [values[1]]), align=8)
        return context.get_dummy_value()

    return types.void(target, types.intp, value), store


@overload(operator.getitem, strict=False)
def _getitem(source: Any, index: Any) -> Any:
    read: Any = _read
    return (lambda source, index: read(source, index)) if source in (_view, _lanes) else None


@overload(operator.setitem, strict=False)
def _setitem(target: Any, index: Any, value: Any) -> Any:
    write: Any = _write
    return (lambda target, index, value: write(target, index, value)) if target == _view else None


@inlined
def total(values: Lanes) -> float:
    return (values[0] + values[1]) + (values[2] + values[3])


@inlined
def largest(values: Lanes) -> float:
    return max(values[0], values[1], values[2], values[3])
