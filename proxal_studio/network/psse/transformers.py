"""A RAW file's transformers.

Each winding is an ideal transformer at its bus, with the impedance between them. So an impedance is
per unit of the windings' own voltages, and needs no change of voltage base.
"""

from collections.abc import Iterator
from copy import copy
from typing import Any

import numpy as np
import pandas as pd

from ...solver.data.problem import Bools, Complexes, Floats, Ints
from .. import tables
from ..bus_branch import two_port
from ..tables import make_table
from .branches import ratings, series_admittance
from .labels import keyed_labels
from .reading import RawReading, identity
from .records import Records
from .taps import PHASE_CONTROLS, add_tap_changers

_WATTS_PER_MW = 1e6
# Wide enough never to bind, and narrow enough to rule out collapsed solutions.
_STAR_POINT_RANGE = 0.5, 1.5
# For each winding, the status that takes it alone out of service.
_OUT_ALONE = 4, 2, 3


def transformers(reading: RawReading) -> Iterator[pd.DataFrame]:
    has_three = reading.raw["transformer"].whole("K", 0) != 0
    two, three = Transformers(reading, ~has_three, 2), Transformers(reading, has_three, 3)
    yield two.as_branches()
    yield from three.as_stars()
    for group in () if reading.go else (two, three):
        add_tap_changers(reading, group)


class Transformers:
    """Those with the same number of windings."""

    def __init__(self, reading: RawReading, chosen: Bools, count: int) -> None:
        raw, self.reading = reading.raw, reading
        self.first, self.impedances = (
            raw["transformer"].only(chosen),
            raw["impedances"].only(chosen),
        )
        self.windings = [raw[f"winding {n}"].only(chosen) for n in "12"] + [raw["winding 3"]]
        self.buses, self.table = "IJK"[:count], "trafo" if count == 2 else "trafo3w"
        self.labels = keyed_labels(self.table, self.first, *self.buses)
        self.nodes = [raw.bus_rows(self.first, bus) for bus in self.buses]
        self.status = self.first.code("STAT", 1, 4)
        if count == 2:
            self.status[np.isin(self.status, _OUT_ALONE[:2])] = 0
        self.columns = identity(self.table, self.first) | {
            "number": np.flatnonzero(chosen) + 1,
            "element": self.labels,
            "kind": "transformer",
            "limits_current": not reading.go and raw["header"].numbers("XFRRAT", 0.0)[0] > 0,
        }
        self.branch_labels = [self.labels + f" winding {n + 1}" for n in range(3)]
        self.branch_labels = self.branch_labels if count == 3 else [self.labels]
        self._moved: dict[tuple[int, str], Floats] = {}  # in place of a winding's field
        controlled = np.any([w.whole("COD", 0) > 0 for w in self.windings[:count]], axis=0)
        reading.draft.note(
            "taps",
            "A transformer's own control does not act: its ratio and angle are as given",
            self.labels[controlled & (self.status > 0)],
        )

    def two_ports(self) -> list[dict[str, Any]]:
        """The columns of each winding's branch, or of the one branch between two windings."""
        reading, labels, on = self.reading, self.branch_labels, self.status > 0
        if len(labels) == 1:
            impedance, far_ratio = self._impedance("1-2"), self._ratio(1)
            if not reading.go:
                impedance = impedance * self._correction(0) * far_ratio**2
            series, ratio = series_admittance(reading, labels[0], impedance, on), self._ratio(0)
            return [two_port(series, ratio / far_ratio, self.field(0, "ANG"), self._magnetising())]
        factors = np.array([self._correction(n) for n in range(3)])
        on_pairs = self.first.whole("ZCOD", 0) == 1
        pairs = np.array([self._impedance(pair) for pair in ("1-2", "2-3", "3-1")])
        pairs = pairs * np.where(on_pairs, factors, 1)
        impedances = (pairs.sum(axis=0) / 2 - pairs[[1, 2, 0]]) * np.where(on_pairs, 1, factors)
        return [
            two_port(
                series_admittance(reading, labels[n], impedances[n], on & (self.status != alone)),
                self._ratio(n),
                self.field(n, "ANG"),
                0.0 if n else self._magnetising(),
            )
            for n, alone in enumerate(_OUT_ALONE)
        ]

    def field(self, n: int, name: str) -> Floats:
        """A winding's WINDV or ANG."""
        if (n, name) in self._moved:
            return self._moved[n, name]
        in_kv, kv = self._code("CW", 3) == 2, self.reading.kv[self.nodes[n]]
        return self.windings[n].numbers(name, 0.0 if name == "ANG" else np.where(in_kv, kv, 1.0))

    def moved(self, n: int, fields: dict[str, Floats]) -> list[dict[str, Any]]:
        """`two_ports`, with other values of those fields."""
        other = copy(self)
        other._moved = {(n, name): values for name, values in fields.items()}
        return other.two_ports()

    def as_branches(self) -> pd.DataFrame:
        reading, on = self.reading, self.status > 0
        table = make_table(
            tables.BRANCHES,
            self.labels,
            **self.columns,
            **reading.placed(self.first, "I", "from_"),
            **reading.placed(self.first, "J", "to_"),
            **self.two_ports()[0],
            **ratings(reading, self.windings[0]),
        )
        return reading.keep_in_use(table, on, *self.nodes)

    def as_stars(self) -> Iterator[pd.DataFrame]:
        """Three windings around a node of their own, each rated at its bus."""
        reading, star, ports = self.reading, self._add_star_points(), self.two_ports()
        for n, (bus, winding) in enumerate(zip(self.buses, self.windings, strict=True)):
            labels, alone = self.branch_labels[n], self.status == _OUT_ALONE[n]
            reading.draft.note("topology", "One winding is out of service", labels[alone])
            on = (self.status > 0) & ~alone
            table = make_table(
                tables.BRANCHES,
                labels,
                **self.columns,
                **reading.placed(self.first, bus, "from_"),
                **ports[n],
                **ratings(reading, winding) | {"rated_to_mva": np.inf},
                to_node=star,
            )
            yield reading.keep_in_use(table, on, self.nodes[n])

    def _add_star_points(self) -> Ints:
        draft, vm = self.reading.draft, self.impedances.numbers("VMSTAR", 1.0)
        star = len(draft.nodes) + np.arange(len(self.labels))
        points = make_table(
            tables.NODES,
            star,
            label=self.labels + " star point",
            auxiliary=True,
            min_vm_pu=_STAR_POINT_RANGE[0],
            max_vm_pu=_STAR_POINT_RANGE[1],
            vm_start=np.where(vm > 0, vm, 1.0),
            va_start=np.radians(self.impedances.numbers("ANSTAR", 0.0)),
        )
        draft.nodes = tables.stack_tables(tables.NODES, [draft.nodes, points])
        return star

    def _code(self, name: str, highest: int) -> Ints:
        """Some programs write 0 for the default. The GO rules know only the default."""
        code = np.maximum(self.first.code(name, 1, highest), 1)
        message = "The GO rules read a transformer's data as per unit, whatever CW, CZ and CM say"
        self.reading.draft.warn("not modelled", message, self.labels[(code > 1) & self.reading.go])
        return np.where(self.reading.go, 1, code)

    def _nominal(self, n: int) -> Floats:
        """A winding's nominal voltage over its bus's."""
        stated, kv = self.windings[n].numbers("NOMV", 0.0), self.reading.kv[self.nodes[n]]
        return np.where((stated > 0) & (kv > 0), stated / kv, 1.0)

    def _ratio(self, n: int) -> Floats:
        """Per unit of the bus's voltage. CW 2 gives it in kV, and 3 per unit of the winding's."""
        code, winding, kv = self._code("CW", 3), self.windings[n], self.reading.kv[self.nodes[n]]
        self.first.refuse((code == 2) & np.isnan(kv), "CW is 2, but a bus has no BASKV")
        stated = self.field(n, "WINDV")
        winding.refuse((stated <= 0) & (self.status > 0), "WINDV must be above zero")
        return stated * np.choose(code - 1, [1.0, 1 / kv, self._nominal(n)])

    def _own_base(self, pair: str, needed: Bools) -> Floats:
        base = self.impedances.numbers(f"SBASE{pair}", self.reading.draft.base_mva)
        self.impedances.refuse(needed & (base <= 0), f"SBASE{pair} must be above zero")
        return base

    def _impedance(self, pair: str) -> Complexes:
        """CZ 2 gives it on the pair's own base, and 3 as the load loss in watts and a magnitude."""
        code, records = self._code("CZ", 3), self.impedances
        r, x = records.numbers(f"R{pair}", 0.0), records.numbers(f"X{pair}")
        base = self._own_base(pair, code > 1)
        r = np.where(code == 3, r / _WATTS_PER_MW / base, r)
        x = np.where(code == 3, self._other_side(x, r, code == 3, records, "load loss"), x)
        return (r + 1j * x) * np.where(code == 1, 1.0, self.reading.draft.base_mva / base)

    def _magnetising(self) -> Complexes:
        """CM 2 gives the no-load loss in watts, and the current per unit of winding 1's rating."""
        by_test, system = self._code("CM", 2) == 2, self.reading.draft.base_mva
        g, b = self.first.numbers("MAG1", 0.0), self.first.numbers("MAG2", 0.0)
        loss, current = g / _WATTS_PER_MW / system, b * self._own_base("1-2", by_test) / system
        # A current of 0 is not stated, and the loss then stands alone.
        lagging = self._other_side(current, loss, by_test & (b != 0), self.first, "no-load loss")
        return np.where(by_test, (loss - 1j * abs(lagging)) / self._nominal(0) ** 2, g + 1j * b)

    def _other_side(
        self, magnitude: Floats, real: Floats, used: Bools, records: Records, loss: str
    ) -> Any:
        too_large = used & (self.status > 0) & (abs(real) > 1.01 * abs(magnitude))
        records.refuse(too_large, f"the {loss} is more than the magnitude beside it allows")
        return np.copysign(np.sqrt(np.maximum(magnitude**2 - real**2, 0)), magnitude)

    def _correction(self, n: int) -> Complexes:
        """The factor from a winding's table: by angle for a phase shifter, and else by ratio."""
        winding, known = self.windings[n], self.reading.raw.corrections
        table, angle = winding.whole("TAB", 0), self.field(n, "ANG")
        shifts = np.isin(abs(winding.whole("COD", 0)), PHASE_CONTROLS)
        ratio = self._ratio(n) / np.where(self._code("CW", 3) == 1, 1.0, self._nominal(n))
        factor = np.ones(len(table), complex)
        for row in np.flatnonzero(np.isin(table, list(known))):
            points, factors = known[table[row]]
            by_angle = shifts[row] or points[0] < 0
            factor[row] = np.interp(angle[row] if by_angle else ratio[row], points, factors)
        missing = (table > 0) & ~np.isin(table, list(known)) & (self.status > 0)
        message = "The impedance correction table is not in the file, so none is made"
        self.reading.draft.warn("not modelled", message, self.labels[missing])
        return factor
