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
_SIZE, _INFO, _ONE = range(3)


def arguments(size: int) -> Arguments:
    """The scalars that LAPACK takes by address, for matrices of one size."""
    return np.array([size, 0, 1], np.int32), np.frombuffer(b"LNT", np.uint8).copy()


@inlined
def cholesky(matrix: Floats, scalars: Arguments) -> bool:
    """Factor in place; False unless the matrix is positive definite."""
    numbers, letters = scalars
    size, info = numbers[_SIZE:].ctypes, numbers[_INFO:].ctypes
    _potrf(letters.ctypes, size, matrix.ctypes, size, info)
    return numbers[_INFO] == 0 and np.isfinite(matrix[-1, -1])


@inlined
def invert(factor: Floats, scalars: Arguments) -> None:
    """Turn a Cholesky factor into its matrix's inverse."""
    numbers, letters = scalars
    size = numbers[_SIZE:].ctypes
    _potri(letters.ctypes, size, factor.ctypes, size, numbers[_INFO:].ctypes)


@inlined
def solve(factor: Floats, vector: Floats, scalars: Arguments) -> None:
    numbers, letters = scalars
    size, one, no = numbers[_SIZE:].ctypes, numbers[_ONE:].ctypes, letters[1:].ctypes
    _trsv(letters.ctypes, no, no, size, factor.ctypes, size, vector.ctypes, one)
    _trsv(letters.ctypes, letters[2:].ctypes, no, size, factor.ctypes, size, vector.ctypes, one)
