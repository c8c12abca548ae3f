"""The variables in a MAT-file of version 5 to 7.

SciPy's reader trusts the sizes and type codes in a file: a damaged one can make it crash the
process or allocate without bound. This one reads only what a case needs, and checks as it goes.
"""

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from ...errors import InputError
from .. import limits
from .expressions import Value

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_DATA_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_DATA_TYPES |= {12: "i8", 13: "u8", 17: "u2", 18: "u4"}
_CELL, _STRUCT, _CHAR = 1, 2, 4
_NUMERIC = range(6, 16)
_COMPLEX_FLAG = 0x800
_MAX_ARRAYS = 1_000_000

_Element = tuple[int, memoryview]


def read_mat_file(data: bytes, where: str) -> dict[str, Value]:
    """Variables by name, as `run_script` gives them: the case struct's fields are `mpc.bus`."""
    order = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}.get(data[_HEADER_BYTES - 4 : _HEADER_BYTES])
    if order is None:
        raise InputError(
            f"{where}: this is not a MAT-file of version 5 to 7 (7.3 is another format). "
            "In MATLAB or Octave, save it with the option -v7."
        )
    try:
        variables = _Reader(order, where).variables(memoryview(data)[_HEADER_BYTES:])
    except InputError:
        raise
    except (struct.error, zlib.error, ValueError, LookupError, StopIteration) as error:
        raise InputError(f"{where}: the MAT-file is damaged or cut short.") from error
    structs = [name.removesuffix(".baseMVA") for name in variables if name.endswith(".baseMVA")]
    structs = [name for name in structs if "." not in name]
    if "mpc" in structs or not structs:
        return variables
    if len(structs) > 1:
        raise InputError(f"{where}: the file holds several cases, and none is called mpc.")
    prefix = f"{structs[0]}."
    return {
        f"mpc.{name.removeprefix(prefix)}": value
        for name, value in variables.items()
        if name.startswith(prefix)
    }


class _Reader:
    def __init__(self, order: str, where: str) -> None:
        self._order, self._where = order, where
        self._unpacked = 0
        self._arrays = 0

    def variables(self, body: memoryview) -> dict[str, Value]:
        found: dict[str, Value] = {}
        for kind, content in self._elements(body):
            if kind == _COMPRESSED:
                kind, content = next(self._elements(self._inflate(content)))
            if kind == _MATRIX:
                found |= self._array(content, None, 0)
        return found

    def _inflate(self, content: memoryview) -> memoryview:
        """The first eight bytes state the size, so too much is refused before it is unpacked."""
        head = zlib.decompressobj().decompress(content, 8)
        size = 8 + struct.unpack(f"{self._order}II", head)[1]
        self._count(size)
        return memoryview(zlib.decompressobj().decompress(content, size))

    def _count(self, size: int) -> None:
        self._unpacked += size
        limits.check_unpacked_size(self._unpacked, self._where)

    def _elements(self, data: memoryview) -> Iterator[_Element]:
        position = 0
        while position < len(data):
            self._arrays += 1
            if self._arrays > _MAX_ARRAYS:
                raise InputError(f"{self._where}: the file has over {_MAX_ARRAYS:,} parts.")
            kind, size = struct.unpack_from(f"{self._order}II", data, position)
            if kind >> 16:  # up to four bytes share the tag's eight
                yield kind & 0xFFFF, data[position + 4 : position + 4 + min(kind >> 16, 4)]
                position += 8
                continue
            if position + 8 + size > len(data):
                raise ValueError("an element runs past its container")
            yield kind, data[position + 8 : position + 8 + size]
            position += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _numbers(self, element: _Element) -> np.ndarray:
        return np.frombuffer(element[1], self._order + _DATA_TYPES[element[0]])

    def _array(self, content: memoryview, name: str | None, depth: int) -> dict[str, Value]:
        """One entry, or one for each of a struct's fields. What is not understood is a list."""
        if depth > limits.MAX_NESTING:
            raise limits.too_deep(self._where)
        if not content:
            return {name or "": np.zeros((0, 0))}
        parts = self._elements(content)
        flags = int(self._numbers(next(parts)).astype(np.int64)[0])
        kind = flags & 0xFF
        if kind not in (_CELL, _STRUCT, _CHAR, *_NUMERIC):
            return {name or "": []}
        shape = self._numbers(next(parts)).astype(np.int64).tolist()
        own_name = bytes(next(parts)[1][:64]).decode("latin-1")
        name = own_name if name is None else name
        if len(shape) != 2 or min(shape) < 0:
            return {name: []}
        if kind == _STRUCT:
            return self._fields(parts, name, depth) if shape == [1, 1] else {name: []}
        if kind == _CELL:
            cells = [self._array(cell, "", depth + 1).get("", []) for _, cell in parts]
            rows = np.arange(len(cells)).reshape(shape, order="F").ravel()
            return {name: [cells[row] for row in rows]}
        if not math.prod(shape):
            return {name: "" if kind == _CHAR else np.zeros((0, 0))}
        if kind == _CHAR:
            return {name: self._text(next(parts), shape[0])}
        numbers = self._floats(next(parts), shape)
        if flags & _COMPLEX_FLAG:
            numbers = numbers.astype(complex)
            numbers.imag = self._floats(next(parts), shape)
        return {name: numbers}

    def _floats(self, element: _Element, shape: list[int]) -> np.ndarray:
        numbers = self._numbers(element)
        self._count(8 * numbers.size - numbers.nbytes)
        return numbers.astype(float).reshape(shape, order="F")

    def _fields(self, parts: Iterator[_Element], name: str, depth: int) -> dict[str, Value]:
        width = int(self._numbers(next(parts)).astype(np.int64)[0])
        names = bytes(next(parts)[1])
        fields: dict[str, Value] = {}
        for start in range(0, len(names), width):
            field = names[start : start + min(width, 64)].split(b"\0")[0].decode("latin-1")
            fields |= self._array(next(parts)[1], f"{name}.{field}", depth + 1)
        return fields

    def _text(self, element: _Element, rows: int) -> Value:
        """A string, or a list of them for the rows of a character matrix."""
        if element[0] == _UTF8:
            text = bytes(element[1]).decode(errors="replace")
        else:
            text = self._numbers(element).astype("<u2").tobytes().decode("utf-16-le", "replace")
        if rows > min(len(text), _MAX_ARRAYS):
            raise ValueError("more rows than characters")
        return text if rows == 1 else [text[row::rows] for row in range(rows)]
