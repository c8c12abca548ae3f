"""A program's Jacobian and Hessian as explicit sparse matrices, for solvers that want them."""

import numpy as np

from ..data.problem import Floats, Ints
from ..kernels.equations import END_CURVATURES, END_GRADIENTS, Circuit
from ..kernels.lanes import WIDTH, packed_position
from ..kernels.products import Triplets, add_product
from ..model.program import Program

# An end's four voltages: own angle, remote angle, own magnitude, remote magnitude. Each has a sign
# and a place in the end's gradient, since only the difference of the angles matters.
_SIGN = np.array([1.0, -1.0, 1.0, 1.0])
_PLACE = np.array([0, 0, 1, 2])
_CURVATURE = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])

_Entries = tuple[Ints, Ints, Ints, Floats]  # row, column, place in a source array, factor


class SparseDerivatives:
    """Restricted to the given rows and columns. Values follow the last `program.differentiate`."""

    def __init__(self, program: Program, rows: Ints, columns: Ints) -> None:
        self._program = program
        row_of, column_of = np.full(program.row_count, -1), np.full(program.size, -1)
        row_of[rows], column_of[columns] = np.arange(len(rows)), np.arange(len(columns))
        ends = program.tap_ends
        self._tapped = ([ends.jacobian], [ends.hessian]) if ends else ([], [])
        first, second = (
            [_flat(row, column, np.arange(len(row)), 1.0) for row, column, _ in terms]
            for terms in self._tapped
        )
        self.jacobian_structure, self._jacobian_maps = _merge(
            _jacobian_entries(program) + first, row_of, column_of, len(columns)
        )
        self.hessian_structure, self._hessian_maps = _merge(
            _hessian_entries(program) + second, column_of, column_of, len(columns)
        )

    def jacobian(self) -> Floats:
        derivatives = self._program.derivatives
        fed = self._program.layout.injections.value
        sources = [derivatives.end_gradient, derivatives.demand_slope, fed, np.ones(1)]
        sources += [terms.value for terms in self._tapped[0]]
        return _gather(self._jacobian_maps, sources, len(self.jacobian_structure[0]))

    def hessian(self, objective_factor: float) -> Floats:
        """The lower triangle of the Lagrangian's Hessian."""
        derivatives, objective = (
            self._program.derivatives,
            objective_factor * self._program.curvature,
        )
        sources = [derivatives.end_curvature, derivatives.demand_curvature, objective]
        sources += [terms.value for terms in self._tapped[1]]
        return _gather(self._hessian_maps, sources, len(self.hessian_structure[0]))


def _end_coordinates(circuit: Circuit) -> Ints:
    return np.column_stack([circuit.own, circuit.remote, circuit.own + 1, circuit.remote + 1])


def _flat(*arrays: np.ndarray | float) -> _Entries:
    return tuple(array.ravel() for array in np.broadcast_arrays(*arrays))  # type: ignore[return-value]


def _jacobian_entries(program: Program) -> list[_Entries]:
    circuit, coordinates = program.circuit, program.circuit.coordinates
    ends = len(circuit.own)
    state = np.arange(len(program.state_set.state))[
        :, None, None, None
    ]  # then end, row and voltage

    def limit_row(row: Ints) -> Ints:
        return program.limits.start + packed_position(state, row, circuit.limits)

    balance = packed_position(state, (circuit.own[:, None] + [0, 1])[:, :, None], coordinates)
    flow_row = circuit.flow_row[:, None, None]
    row = np.concatenate([balance, np.where(flow_row >= 0, limit_row(flow_row), -1)], axis=2)
    column = packed_position(state, _end_coordinates(circuit)[:, None, :], coordinates)
    place = np.arange(ends)[:, None, None] * END_GRADIENTS + 3 * np.arange(3)[:, None] + _PLACE
    by_end = _flat(row, column, packed_position(state, place, ends * END_GRADIENTS), _SIGN)

    coordinate = np.arange(coordinates)
    own = packed_position(state, coordinate, coordinates)
    by_coordinate = _flat(own, packed_position(state, coordinate | 1, coordinates), own, 1.0)

    angled = np.arange(circuit.limits - len(circuit.angle_end), circuit.limits)[:, None]
    angles = packed_position(state, _end_coordinates(circuit)[circuit.angle_end, :2], coordinates)
    constant = [_flat(limit_row(angled), angles, 0, _SIGN[:2])]
    fed = program.layout.injections
    by_unit = _flat(fed.row, fed.column, np.arange(len(fed.row)), 1.0)
    for terms in (program.own_terms, program.hub_terms, *program.shared_terms):
        constant.append(_flat(terms.row, terms.column, 0, terms.value))
    for layer in program.layers:
        constant.append(_flat(np.r_[layer.rows], np.r_[layer.entries], 0, -1.0))
    return [by_end, by_coordinate, by_unit, tuple(map(np.concatenate, zip(*constant, strict=True)))]  # type: ignore[list-item]


def _hessian_entries(program: Program) -> list[_Entries]:
    circuit, coordinates = program.circuit, program.circuit.coordinates
    ends = len(circuit.own)
    state = np.arange(len(program.state_set.state))[:, None, None]
    first, second = np.tril_indices(4)
    one, other = (_end_coordinates(circuit)[:, which] for which in (first, second))
    row = packed_position(state, np.maximum(one, other), coordinates)
    column = packed_position(state, np.minimum(one, other), coordinates)
    place = np.arange(ends)[:, None] * END_CURVATURES + _CURVATURE[_PLACE[first], _PLACE[second]]
    source = packed_position(state, place, ends * END_CURVATURES)
    by_end = _flat(row, column, source, _SIGN[first] * _SIGN[second])

    bus = np.arange(coordinates // 2)
    magnitude = packed_position(state, 2 * bus + 1, coordinates)
    by_bus = _flat(magnitude, magnitude, packed_position(state, bus, len(bus)), 1.0)
    costly = np.arange(circuit.chunks * coordinates * WIDTH, program.size)
    return [by_end, by_bus, _flat(costly, costly, costly, 1.0)]


def _merge(
    groups: list[_Entries], row_of: Ints, column_of: Ints, width: int
) -> tuple[tuple[Ints, Ints], list[Triplets]]:
    """The distinct places of the kept entries, and a map to them from each group's source."""
    kept = []
    for row, column, source, factor in groups:
        keep = (row >= 0) & (row_of[row] >= 0) & (column_of[column] >= 0)
        kept.append(
            (row_of[row[keep]] * width + column_of[column[keep]], source[keep], factor[keep])
        )
    keys, target = np.unique(np.concatenate([group[0] for group in kept]), return_inverse=True)
    targets = np.split(target, np.cumsum([len(group[0]) for group in kept])[:-1])
    maps = [Triplets(where, *group[1:]) for where, group in zip(targets, kept, strict=True)]
    return np.divmod(keys, max(width, 1)), maps


def _gather(maps: list[Triplets], sources: list[Floats], count: int) -> Floats:
    values = np.zeros(count)
    for terms, source in zip(maps, sources, strict=True):
        add_product(*terms, source.ravel(), values)
    return values
