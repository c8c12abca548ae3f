"""The arithmetic that case files use to convert their units, evaluated on matrices."""

from collections.abc import Callable

import numpy as np

from ...solver.data.problem import Floats, Ints
from ..limits import MAX_NESTING, too_deep
from .columns import CONSTANTS
from .tokens import Token, Tokens

Value = Floats | str | list["Value"]

# Arithmetic may produce this many numbers in all, which bounds its time and memory.
MAX_COMPUTED = 50_000_000

_SCALARS = CONSTANTS | {"pi": np.pi, "true": 1, "false": 0}
_SCALARS |= {"Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
}
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}


class Evaluator:
    """Reads one expression at a time. Numbers are two-dimensional arrays, as in MATLAB."""

    def __init__(self, tokens: Tokens, variables: dict[str, Value]) -> None:
        self._tokens = tokens
        self._variables = variables
        self._depth = 0
        self._computed = 0

    def expression(self, in_row: bool = False) -> Value:
        """`in_row` is for the inside of brackets, where `1 -2` is two values."""
        first = self._sum(in_row)
        if not self._tokens.accept(":"):
            return first
        start, stop = self.scalar(first), self.scalar(self._sum(in_row))
        self.charge(max(stop - start, 0))
        return (start + np.arange(np.floor(max(stop - start, -1)) + 1))[None, :]

    def subscripts(self, matrix: Floats) -> tuple[Ints, ...]:
        """Read `(rows, columns)`, and return an index of that part of the matrix."""
        self._tokens.expect("(")
        rows = self._subscript(matrix.shape[0])
        self._tokens.expect(",")
        columns = self._subscript(matrix.shape[1])
        self._tokens.expect(")")
        self.charge(len(rows) * len(columns))
        return np.ix_(rows, columns)

    def numbers(self, value: Value) -> Floats:
        if not isinstance(value, np.ndarray):
            raise self._tokens.error("text stands where numbers are needed")
        return value

    def scalar(self, value: Value) -> float:
        numbers = self.numbers(value)
        if numbers.size != 1 or not np.isfinite(numbers).all():
            raise self._tokens.error("one finite number is needed here")
        return float(numbers.item())

    def charge(self, count: float) -> None:
        self._computed += int(min(count, MAX_COMPUTED + 1))
        if self._computed > MAX_COMPUTED:
            raise self._tokens.error(f"the code computes more than {MAX_COMPUTED:,} numbers")

    def _subscript(self, size: int) -> Ints:
        if self._tokens.accept(":"):
            return np.arange(size)
        if self._tokens.accept("end"):
            wanted = np.array([float(size)])
        else:
            wanted = self.numbers(self.expression()).ravel(order="F")
        if self._tokens.current.text not in (",", ")"):
            raise self._tokens.unsupported()
        if not ((wanted >= 1) & (wanted <= size) & (wanted == np.floor(wanted))).all():
            raise self._tokens.error(f"an index is not a whole number from 1 to {size}")
        return wanted.astype(np.int64) - 1

    def _sum(self, in_row: bool) -> Value:
        tokens = self._tokens
        value = self._product(in_row)
        while tokens.current.text in ("+", "-"):
            if in_row and tokens.current.spaced and not tokens.blank_follows():
                break
            value = self._apply(value, tokens.advance(), self._product(in_row))
        return value

    def _product(self, in_row: bool) -> Value:
        value = self._signed(self._power, in_row)
        while self._tokens.current.text in ("*", "/", ".*", "./"):
            value = self._apply(value, self._tokens.advance(), self._signed(self._power, in_row))
        return value

    def _signed(self, operand: Callable[[bool], Value], in_row: bool) -> Value:
        negative = False
        while self._tokens.current.text in ("+", "-"):
            negative ^= self._tokens.advance().text == "-"
        value = operand(in_row)
        return self._map(np.negative, value) if negative else value

    def _power(self, in_row: bool) -> Value:
        value = self._primary(in_row)
        while self._tokens.current.text in ("^", ".^", "'"):
            operator = self._tokens.advance()
            if operator.text == "'":
                value = value if isinstance(value, list) else self.numbers(value).T
            else:
                value = self._apply(value, operator, self._signed(self._primary, in_row))
        return value

    def _apply(self, left: Value, operator: Token, right: Value) -> Floats:
        a, b = self.numbers(left), self.numbers(right)
        # Without a dot, these three are matrix algebra unless scalars take part.
        elementwise = {"*": 1 in (a.size, b.size), "/": b.size == 1, "^": a.size == b.size == 1}
        if not elementwise.get(operator.text, True):
            raise self._tokens.unsupported(operator)
        if a.shape != b.shape and 1 not in (a.size, b.size):
            raise self._tokens.error("the two sides differ in size", operator)
        self.charge(max(a.size, b.size))
        return np.asarray(_OPERATORS[operator.text[-1]](a, b))

    def _map(self, function: Callable[[Floats], Floats], value: Value) -> Floats:
        numbers = self.numbers(value)
        self.charge(numbers.size)
        return function(numbers)

    def _primary(self, in_row: bool) -> Value:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise too_deep(self._tokens.place())
        value = self._bracketed() if self._tokens.current.kind == "symbol" else self._word(in_row)
        self._depth -= 1
        return value

    def _bracketed(self) -> Value:
        tokens = self._tokens
        if tokens.current.text == "[":
            table = tokens.plain_table()
            return self._matrix() if table is None else table
        if tokens.current.text == "{":
            return [value for _, row in self._rows("}") for value in row]
        tokens.expect("(")
        value = self.expression()
        tokens.expect(")")
        return value

    def _word(self, in_row: bool) -> Value:
        tokens = self._tokens
        token = tokens.advance()
        if token.kind == "number":
            return np.array([[float(token.text.lower().replace("d", "e"))]])
        if token.kind == "string":
            return token.text[1:-1].replace(token.text[0] * 2, token.text[0])
        called = tokens.current.text == "(" and not (in_row and tokens.current.spaced)
        if token.text in self._variables:
            value = self._variables[token.text]
            return self.numbers(value)[self.subscripts(self.numbers(value))] if called else value
        if token.text in _FUNCTIONS and called:
            return self._map(_FUNCTIONS[token.text], self._bracketed())
        if token.text in _SCALARS and not called:
            return np.array([[float(_SCALARS[token.text])]])
        raise tokens.unsupported(token)

    def _rows(self, closing: str) -> list[tuple[Token, list[Value]]]:
        """Each row between brackets, with its first token."""
        tokens = self._tokens
        tokens.advance()
        rows: list[tuple[Token, list[Value]]] = []
        while not tokens.accept(closing):
            if tokens.accept(";", "\n"):
                continue
            rows.append((tokens.current, [self.expression(in_row=True)]))
            while tokens.current.text not in (";", "\n", closing):
                if not (tokens.accept(",") or tokens.current.spaced):
                    raise tokens.unsupported()
                if tokens.current.text not in (";", "\n", closing):
                    rows[-1][1].append(self.expression(in_row=True))
        return rows

    def _matrix(self) -> Value:
        rows = self._rows("]")
        if rows and all(len(row) == 1 and isinstance(row[0], str) for _, row in rows):
            return [row[0] for _, row in rows]
        blocks: list[Floats] = []
        for first, row in rows:
            parts = [part for part in map(self.numbers, row) if part.size]
            if not parts:
                continue
            if len({len(part) for part in parts}) > 1:
                raise self._tokens.error("the parts of this row differ in height", first)
            self.charge(sum(part.size for part in parts))
            blocks.append(np.hstack(parts))
            width, expected = blocks[-1].shape[1], blocks[0].shape[1]
            if width != expected:
                cause = f"this row has {width} values, but the table's first has {expected}"
                raise self._tokens.error(cause, first)
        return np.vstack(blocks) if blocks else np.zeros((0, 0))
