"""SciPy's LAPACK, callable from kernels that Numba can cache.

Matrices are C-ordered and keep their upper triangle, which LAPACK reads as a lower one.
"""

from typing import Any

import llvmlite.binding
import numpy as np
from numba import types
from numba.extending import get_cython_function_address

from ...data.problem import Floats
from ...kernels.lanes import inlined


def _routine(name: str, arguments: int, library: str = "lapack") -> Any:
    # A symbol is found by name in each process, where a cached address would be stale.
    symbol = f"proxal_studio_{name}"
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    llvmlite.binding.add_symbol(symbol, address)
    return types.ExternalFunction(symbol, types.void(*[types.voidptr] * arguments))


_potrf, _potri = _routine("dpotrf", 5), _routine("dpotri", 5)
_trsv = _routine("dtrsv", 8, "blas")

Arguments = Any
_SIZE, _STRIDE, _INFO, _ONE = range(4)


def arguments(stride: int) -> Arguments:
    """The scalars that LAPACK takes by address, for matrices whose rows are `stride` apart."""
    return np.array([0, stride, 0, 1], np.int32), np.frombuffer(b"LNT", np.uint8).copy()


@inlined
def _sized(scalars: Arguments, size: int) -> tuple[Any, Any, Any]:
    """Only the first `size` rows and columns are worked on."""
    numbers = scalars[0]
    numbers[_SIZE] = size
    return numbers[_SIZE:].ctypes, numbers[_STRIDE:].ctypes, numbers[_INFO:].ctypes


@inlined
def cholesky(matrix: Floats, size: int, scalars: Arguments) -> bool:
    """Factor in place; False unless the matrix is positive definite."""
    rows, stride, info = _sized(scalars, size)
    _potrf(scalars[1].ctypes, rows, matrix.ctypes, stride, info)
    return scalars[0][_INFO] == 0 and np.isfinite(matrix[size - 1, size - 1])


@inlined
def invert(factor: Floats, size: int, scalars: Arguments) -> None:
    """Turn a Cholesky factor into its matrix's inverse."""
    rows, stride, info = _sized(scalars, size)
    _potri(scalars[1].ctypes, rows, factor.ctypes, stride, info)


@inlined
def solve(factor: Floats, size: int, vector: Floats, scalars: Arguments) -> None:
    numbers, letters = scalars
    rows, stride, _ = _sized(scalars, size)
    one, no = numbers[_ONE:].ctypes, letters[1:].ctypes
    _trsv(letters.ctypes, no, no, rows, factor.ctypes, stride, vector.ctypes, one)
    _trsv(letters.ctypes, letters[2:].ctypes, no, rows, factor.ctypes, stride, vector.ctypes, one)
