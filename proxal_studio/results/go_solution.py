"""A result as the two solution files of the GO Competition's Challenge 1."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import local

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ..atomic import replacing
from ..errors import InputError
from ..inputs.parts import Parts
from ..network.psse.files import raw_of
from ..network.psse.labels import keyed_labels
from ..solver.audit import batch_size
from ..solver.data.point import StateValues
from ..solver.stages.assessment import Replayer
from .solved import Solved

# A short branch turns the last of these decimals of a voltage into a mismatch that has a price.
_DECIMALS = 11
_PLAIN = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
_BATCHES_AT_ONCE = 16


def check_go_study(parts: Parts) -> None:
    if parts.network.format != "go" or parts.window.count != 1:
        raise InputError("A GO solution needs a GO Competition scenario, with its one period.")
    if parts.network.edits:
        raise InputError("A GO solution describes the scenario as it is, so leave out the edits.")


def write_go_solution(solved: Solved, folder: Path) -> Path:
    check_go_study(solved.parts)
    folder.mkdir(parents=True, exist_ok=True)
    sections, first = _Sections(solved), np.zeros(1, np.int64)
    with replacing(folder / "solution1.txt") as file:
        file.write(sections.of_state(solved.point.at(first, first)))
    with replacing(folder / "solution2.txt") as file:
        file.writelines(_contingencies(solved, sections))
    return folder


def _contingencies(solved: Solved, sections: "_Sections") -> Iterator[bytes]:
    """Threads share the replays, since a large scenario has gigabytes of them."""
    problem, own = solved.problem, local()

    def written(state: np.ndarray) -> bytes:
        own.replayer = getattr(own, "replayer", None) or Replayer(problem)
        values = own.replayer.values(solved.point, 0 * state, state)
        return b"".join(sections.of_contingency(values.take([row])) for row in range(len(state)))

    count, step = problem.states_per_period, batch_size(problem)
    batches = [np.arange(first, min(first + step, count)) for first in range(1, count, step)]
    with ThreadPoolExecutor(solved.parts.settings["workers"] or os.cpu_count()) as pool:
        for first in range(0, len(batches), _BATCHES_AT_ONCE):
            yield from pool.map(written, batches[first : first + _BATCHES_AT_ONCE])


class _Sections:
    """Every bus and generator of the RAW file has a row, whether or not it is in service."""

    def __init__(self, solved: Solved) -> None:
        network, problem, raw = solved.network, solved.problem, raw_of(solved.network)
        self._names, self._units, self._mva = solved.state_names, problem.units, problem.base_mva
        gens, units = raw["generator"], network.units
        self._bus_keys = [pa.array(raw.bus_numbers)]
        self._gen_keys = [
            pa.array(gens.whole("I")),
            pa.array([text.strip() or "1" for text in gens.texts("ID")]),
        ]
        self._node = network.buses["node"].reindex(raw.bus_numbers, fill_value=-1).to_numpy()
        self._unit = units.index.get_indexer(keyed_labels("gen", gens, "I"))
        kept = network.shunts.drop(units.index, errors="ignore")
        self._kept_b = np.bincount(kept["node"], kept["b_mvar"], problem.bus_count)
        first = np.zeros(1, np.int64)
        self._base = solved.point.at(first, first)
        # Every unit's alpha is the same multiple of its participation factor.
        factor = units["participation"].fillna(0).to_numpy() * (problem.units.alpha != 0)
        leader = int(factor.argmax())
        self._delta_per_omega = self._mva * problem.units.alpha[leader] / (factor[leader] or 1.0)

    def of_state(self, values: StateValues) -> bytes:
        """A bus that is cut off keeps its base case's voltage and reactive powers."""
        units, is_on = self._units, values.vm[0] > 0
        vm, va = (
            np.where(is_on, getattr(values, n)[0], getattr(self._base, n)[0]) for n in ("vm", "va")
        )
        q = self._mva * np.where(is_on[units.bus], values.q[0], self._base.q[0])
        b = self._kept_b + np.bincount(units.bus, units.is_shunt * q / units.q_scale(vm), len(vm))
        buses = [_at(vm, self._node, 1.0), _at(np.degrees(va), self._node), _at(b, self._node)]
        gens = [_at(self._mva * values.p[0], self._unit), _at(q, self._unit)]
        return b"".join(
            (
                b"--bus section\ni, v, theta, b\n",
                _rows([*self._bus_keys, *buses]),
                b"--generator section\ni, uid, p, q\n",
                _rows([*self._gen_keys, *gens]),
            )
        )

    def of_contingency(self, values: StateValues) -> bytes:
        label, delta = self._names[values.state[0]], self._delta_per_omega * values.omega[0, 0]
        head, tail = (
            f"--contingency\nlabel\n{label}\n",
            f"--delta section\ndelta\n{float(delta)!r}\n",
        )
        return head.encode() + self.of_state(values) + tail.encode()


def _at(values: np.ndarray, position: np.ndarray, absent: float = 0.0) -> pa.Array:
    return pa.array(np.r_[values.round(_DECIMALS) + 0.0, absent][position])


def _rows(columns: list[pa.Array]) -> bytes:
    text = pa.BufferOutputStream()
    pyarrow.csv.write_csv(
        pa.table(columns, names=list(map(str, range(len(columns))))), text, _PLAIN
    )
    return bytes(text.getvalue())
