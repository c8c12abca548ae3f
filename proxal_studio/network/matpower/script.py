"""The variables that a MATPOWER .m file defines, found without executing it.

Understood are assignments of tables, text and plain arithmetic, the `idx_*` column names, and `if`
on a number. Anything else is refused by its line.
"""

import numpy as np

from .columns import INDEX_FUNCTIONS
from .expressions import Evaluator, Value
from .tokens import Token, Tokens

_SEPARATORS = (";", ",", "\n")
_BLOCKS = ("if", "for", "parfor", "while", "switch", "try")


def run_script(text: str, where: str) -> dict[str, Value]:
    """Variables by name. A field is `mpc.bus`, whatever the file calls the struct it returns."""
    with np.errstate(all="ignore"):
        return _Script(Tokens(text, where)).run()


class _Script:
    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens
        self._variables: dict[str, Value] = {}
        self._evaluator = Evaluator(tokens, self._variables)

    def run(self) -> dict[str, Value]:
        tokens = self._tokens
        self._skip_separators()
        returned = self._header() if tokens.accept("function") else "mpc"
        while tokens.current.kind != "end" and not tokens.accept("return"):
            self._statement()
            if tokens.current.kind != "end" and tokens.current.text not in _SEPARATORS:
                raise tokens.unsupported()
            self._skip_separators()
        prefix = f"{returned}."
        return {
            f"mpc.{name.removeprefix(prefix)}" if name.startswith(prefix) else name: value
            for name, value in self._variables.items()
        }

    def _skip_separators(self) -> None:
        while self._tokens.accept(*_SEPARATORS):
            pass

    def _header(self) -> str:
        """Pass the function line, and return the name of its result."""
        first = self._tokens.current
        names = []
        while self._tokens.current.kind != "end" and not self._tokens.accept("\n", ";"):
            if (token := self._tokens.advance()).kind == "name":
                names.append(token.text)
        if not names:
            raise self._tokens.unsupported(first)
        self._skip_separators()
        return names[0]

    def _statement(self) -> None:
        tokens = self._tokens
        first = tokens.advance()
        if first.text == "[":
            self._column_names()
        elif first.text == "if":
            self._condition()
        elif first.kind == "name" and tokens.accept("="):
            self._variables[first.text] = self._evaluator.expression()
        elif first.text in self._variables and tokens.current.text == "(":
            self._assign_part(first)
        elif first.text not in ("define_constants", "end", "endif", "endfunction"):
            raise tokens.unsupported(first)

    def _column_names(self) -> None:
        """`[PQ, PV, ...] = idx_bus`: the outputs go by position, whatever they are called."""
        tokens, names = self._tokens, []
        while tokens.current.kind == "name" or tokens.current.text == "~":
            names.append(tokens.advance().text)
            tokens.accept(",")
        tokens.expect("]")
        tokens.expect("=")
        function = tokens.advance()
        outputs = INDEX_FUNCTIONS.get(function.text, {})
        if not 0 < len(names) <= len(outputs):
            raise tokens.unsupported(function)
        if tokens.accept("("):
            tokens.expect(")")
        for name, value in zip(names, outputs.values(), strict=False):
            if name != "~":
                self._variables[name] = np.array([[float(value)]])

    def _assign_part(self, name: Token) -> None:
        evaluator = self._evaluator
        matrix = evaluator.numbers(self._variables[name.text])
        rows, columns = evaluator.subscripts(matrix)
        self._tokens.expect("=")
        value = evaluator.numbers(evaluator.expression())
        shape = (rows.size, columns.size)
        if value.size != 1 and value.shape != shape:
            if 1 not in shape or value.shape != shape[::-1]:
                raise self._tokens.error("the two sides differ in size", name)
            value = value.T
        evaluator.charge(matrix.size)
        changed = matrix.copy()  # other variables may share the array
        changed[rows, columns] = value
        self._variables[name.text] = changed

    def _condition(self) -> None:
        """Some cases keep optional code behind a flag, which is off as they are published."""
        if self._evaluator.scalar(self._evaluator.expression()):
            return
        blocks, brackets = 1, 0
        while blocks:
            token = self._tokens.advance()
            if token.kind == "end" or (blocks == 1 and token.text in ("else", "elseif")):
                raise self._tokens.unsupported(token)
            brackets += (token.text in ("(", "[", "{")) - (token.text in (")", "]", "}"))
            if not brackets:
                blocks += (token.text in _BLOCKS) - (token.text in ("end", "endif"))
