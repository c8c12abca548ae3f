"""Where the ends that a tap changes lie in the states' matrices."""

import numpy as np

from ...data.problem import Floats, Ints
from ...kernels.lanes import WIDTH, pack
from ...kernels.tap_ends import EARLIER, LATER, end_coordinates
from ...model.program import Program
from .ordering import BALANCE, VOLTAGE, Pattern, entry_finder


class TapEntries:
    def __init__(self, program: Program, pattern: Pattern) -> None:
        self._ends, self._chunks = program.tap_ends, program.circuit.chunks
        self.entry: Ints = np.zeros(0, np.int64)
        if self._ends:
            entry = entry_finder(pattern.coordinate, pattern.start, pattern.row)
            at = end_coordinates(program.problem)
            hessian = entry(at[LATER], VOLTAGE, at[EARLIER], VOLTAGE)
            jacobian = entry(at[0::2][:2, None], BALANCE, at, VOLTAGE)
            self.entry = np.r_[hessian.ravel(), jacobian.ravel()]

    def values(self, weight: Floats, across: Floats) -> Floats:
        """(chunks, entries, lanes), with the limits condensed."""
        if not self._ends:
            return np.zeros((self._chunks, 0, WIDTH))
        terms = np.concatenate([self._ends.condensed(weight, across), *self._ends.gradient[:2]])
        return pack(terms.swapaxes(0, 1).reshape(-1, len(self.entry)))
