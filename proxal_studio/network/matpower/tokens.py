"""MATLAB text as tokens, with a fast path for tables of plain numbers."""

import re
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...solver.data.problem import Floats

MAX_TOKENS = 3_000_000

# Stands for a continued line: blank space to the grammar, but a line to the count.
_CONTINUED = "\r"
_STRING = r"""(?<![\w)\]}.'])'(?:[^'\n]++|'')*+'|"(?:[^"\n]++|"")*+\""""
_STRING_OR_REMARK = re.compile(rf"(?=['\"%#.])(?:({_STRING})|[%#].*|(\.\.\..*\n?))")
_TOKEN = re.compile(
    rf"""([ \t\f\r\xa0]*+)(?:
    (?P<number>(?:\d++(?:\.(?![*/^])\d*+)?|\.\d++)(?:[eEdD][-+]?\d++)?)
    |(?P<name>[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+)
    |(?P<string>{_STRING})
    |(?P<symbol>\.[*/^]|[=~<>]=|.)
    |(?P<end>\Z))""",
    re.VERBOSE | re.DOTALL | re.ASCII,
)
_PLAIN_TABLE = re.compile(r"((?:[-+0-9.eE \t\r\n;,]++|Inf|inf|NaN|nan)*+)\]")


class Token(NamedTuple):
    kind: str  # number, name, string, symbol or end
    text: str
    start: int
    spaced: bool  # blank space comes before it, which inside brackets separates values


class Tokens:
    """A cursor over a file's tokens."""

    def __init__(self, text: str, where: str) -> None:
        self._text = _without_remarks(text)
        self._where = where
        self._position = 0
        self._count = 0
        self.current = Token("symbol", "\n", 0, False)
        self.advance()

    def advance(self) -> Token:
        """Move on, and return the token that was current."""
        self._count += 1
        if self._count > MAX_TOKENS:
            raise self.error(f"the file has over {MAX_TOKENS:,} items outside plain tables")
        match = _TOKEN.match(self._text, self._position)
        assert match and match.lastgroup  # the pattern takes any character, and the end
        kind, passed = match.lastgroup, self.current
        self.current = Token(kind, match[kind], match.start(kind), bool(match[1]))
        self._position = match.end()
        return passed

    def accept(self, *texts: str) -> bool:
        if self.current.text not in texts:
            return False
        self.advance()
        return True

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise self.unsupported()

    def blank_follows(self) -> bool:
        return self._text[self._position : self._position + 1].isspace()

    def plain_table(self) -> Floats | None:
        """At `[`: read a rectangle of plain numbers in one go, or stay and return None."""
        match = _PLAIN_TABLE.match(self._text, self._position)
        if not match:
            return None
        rows = match[1].replace(_CONTINUED, " ").replace(",", " ").replace(";", "\n").split("\n")
        rows = [row for row in rows if row.strip()]
        try:
            table = np.loadtxt(rows, ndmin=2) if rows else np.zeros((0, 0))
        except ValueError:
            return None
        self._position = match.end()
        self.advance()
        return table

    def place(self, token: Token | None = None) -> str:
        start = (token or self.current).start
        line = 1 + self._text.count("\n", 0, start) + self._text.count(_CONTINUED, 0, start)
        return f"{self._where}, line {line}"

    def error(self, cause: str, token: Token | None = None) -> InputError:
        return InputError(f"{self.place(token)}: {cause}.")

    def unsupported(self, token: Token | None = None) -> InputError:
        token = token or self.current
        if token.kind == "end":
            return self.error("the file ends in the middle of a statement or a table", token)
        what = "the end of the line" if token.text == "\n" else repr(token.text[:40])
        return self.error(
            f"{what} is not understood here. The file is read, not run, so it may hold only data "
            "and plain arithmetic. Run it in MATLAB or Octave and write the result with savecase",
            token,
        )


def _without_remarks(text: str) -> str:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "%{" in text:
        text = _without_block_comments(text)
    return _STRING_OR_REMARK.sub(lambda found: found[1] or (_CONTINUED if found[2] else ""), text)


def _without_block_comments(text: str) -> str:
    lines, depth = [], 0
    for line in text.split("\n"):
        depth += line.strip() == "%{"
        lines.append("" if depth else line)
        depth -= depth > 0 and line.strip() == "%}"
    return "\n".join(lines)
