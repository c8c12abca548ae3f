"""Factor and solve each state's own matrix, four states at a time.

    [ W + H + J_s' D J_s    J_b' ]
    [ J_b                 -Delta ]

J_b are the balances and J_s the limits, condensed with their weights D. The factor is L D L' with
2x2 pivots in a fixed order. It keeps the inverted pivots, and L below them.
"""

from ...data.problem import Floats, Ints
from ...kernels.equations import END_CURVATURES, END_GRADIENTS, Circuit, Derivatives
from ...kernels.lanes import (
    Lanes,
    absolute,
    if_less,
    inlined,
    kernel,
    largest,
    maximum,
    minimum,
    splat,
    view,
)
from .ordering import Pattern


@kernel
def factor_states(
    circuit: Circuit,
    derivatives: Derivatives,
    pattern: Pattern,
    diagonal: Floats,
    give: Floats,
    weight: Floats,
    across: Floats,
    more_entry: Ints,
    more: Floats,
    factors: Floats,
    mended: Floats,
    firmness: float,
) -> tuple[bool, bool]:
    """Factor every state. Returns whether all have the right inertia, and if any was mended.

    Unless `mended` is empty, a state with the wrong one is factored again, with more on the
    diagonal of the few voltages that show negative curvature. The amounts are added to `mended`.

    `give` is Delta and `weight` is D. `across`, unless empty, joins two rows that share a slack: at
    an active balance it is Delta's entry with the reactive one, and at a from end's flow it weighs
    the difference from the to end's. `more` is added at the entries `more_entry`.
    """
    is_mended = False
    for chunk in range(circuit.chunks):
        values = view(factors, chunk * 4 * len(pattern.row))
        added, wrong = view(more, chunk * len(more_entry)), splat(0.0)
        for _ in range(2 if len(mended) else 1):
            for entry in range(4 * len(pattern.row)):
                values[entry] = 0.0
            _assemble_coordinates(circuit, derivatives, pattern, chunk, diagonal, give, values)
            _assemble_ends(circuit, derivatives, pattern, chunk, weight, values)
            if len(across):
                _assemble_pairs(circuit, derivatives, pattern, chunk, across, values)
            for term in range(len(more_entry)):
                values[more_entry[term]] += added[term]
            lifts = view(mended, chunk * circuit.coordinates)
            wrong = _eliminate(pattern, values, wrong, lifts, firmness)
            if largest(wrong) == 0:
                break
            is_mended = True
        else:
            return False, is_mended
    return True, is_mended


@inlined
def _assemble_coordinates(
    circuit: Circuit, derivatives: Derivatives, pattern: Pattern, chunk: int,
    diagonal: Floats, give: Floats, values: Lanes,
) -> None:  # fmt: skip
    coordinates = circuit.coordinates
    stiffness, delta = view(diagonal, chunk * coordinates), view(give, chunk * coordinates)
    slope = view(derivatives.demand_slope, chunk * coordinates)
    bend = view(derivatives.demand_curvature, chunk * coordinates // 2)
    for coordinate in range(coordinates):
        pivot = 4 * pattern.pivot_block[coordinate]
        values[pivot] = stiffness[coordinate] + (coordinate % 2) * bend[coordinate // 2]
        values[pivot + 3] = -delta[coordinate]
        values[pattern.demand_entry[coordinate]] = slope[coordinate]


@inlined
def _assemble_ends(
    circuit: Circuit, derivatives: Derivatives, pattern: Pattern, chunk: int,
    weight: Floats, values: Lanes,
) -> None:  # fmt: skip
    ends, at = len(circuit.own), pattern.end_entry
    limit = view(weight, circuit.chunks * circuit.coordinates + chunk * circuit.limits)
    for end in range(ends):
        g = view(derivatives.end_gradient, (chunk * ends + end) * END_GRADIENTS)
        h = view(derivatives.end_curvature, (chunk * ends + end) * END_CURVATURES)
        h00, h01, h02, h11, h12, h22 = h[0], h[1], h[2], h[3], h[4], h[5]
        if circuit.flow_row[end] >= 0:
            d = limit[circuit.flow_row[end]]
            h00, h01, h02 = h00 + d * g[6] * g[6], h01 + d * g[6] * g[7], h02 + d * g[6] * g[8]
            h11, h12, h22 = h11 + d * g[7] * g[7], h12 + d * g[7] * g[8], h22 + d * g[8] * g[8]
        terms = (
            h00, h00, -h00, h01, -h01, h02, -h02, h11, h12, h22,
            g[0], -g[0], g[1], g[2], g[3], -g[3], g[4], g[5],
        )  # fmt: skip
        for term in range(len(terms)):
            values[at[end, term]] += terms[term]
    first_angle = circuit.limits - len(circuit.angle_end)
    for row, end in enumerate(circuit.angle_end):
        d = limit[first_angle + row]
        values[at[end, 0]] += d
        values[at[end, 1]] += d
        values[at[end, 2]] -= d


@inlined
def _assemble_pairs(
    circuit: Circuit, derivatives: Derivatives, pattern: Pattern, chunk: int,
    across: Floats, values: Lanes,
) -> None:  # fmt: skip
    ends, at, balance = (
        len(circuit.own),
        pattern.end_entry,
        view(across, chunk * circuit.coordinates),
    )
    limit = view(across, circuit.chunks * circuit.coordinates + chunk * circuit.limits)
    for bus in range(len(pattern.balances_entry)):
        values[pattern.balances_entry[bus]] -= balance[2 * bus]
    for end in range(0, ends, 2):
        if circuit.flow_row[end] < 0 or circuit.flow_row[end + 1] < 0:
            continue
        g = view(derivatives.end_gradient, (chunk * ends + end) * END_GRADIENTS + 6)
        d, to = limit[circuit.flow_row[end]], END_GRADIENTS
        a, b, c = g[0] + g[to], g[1] - g[to + 2], g[2] - g[to + 1]
        terms = (a * a, a * a, -a * a, a * b, -a * b, a * c, -a * c, b * b, b * c, c * c)
        for term in range(len(terms)):
            values[at[end, term]] += d * terms[term]


@inlined
def _eliminate(
    pattern: Pattern, values: Lanes, mend: Lanes, mended: Lanes, firmness: float
) -> Lanes:
    """Return how far the count of negative eigenvalues is from one for each pivot.

    Where `mend` is positive, a pivot with two negative eigenvalues has its voltage's entry lifted:
    twice as far as would make it singular, and by `firmness` times its size, but at most to its
    own opposite.
    """
    is_mending = largest(mend) > 0
    start, target, update = pattern.start, pattern.target, 0
    surplus = splat(0.0)
    for pivot in range(len(pattern.coordinate)):
        top = 4 * start[pivot]
        a, b, c = values[top], values[top + 2], values[top + 3]
        if is_mending:
            lift = maximum(minimum(2 * (b * b / c - a) - firmness * a, -2 * a), 0.0)
            lift = if_less(0.0, mend, if_less(b * b, a * c, lift, 0.0), 0.0)
            a += lift
            mended[pattern.coordinate[pivot]] += lift
        determinant = a * c - b * b
        definite = if_less(0.0, determinant, if_less(a, 0.0, 1.0, -1.0), 1e9)
        surplus += if_less(determinant, 0.0, 0.0, definite)
        scale = 1 / determinant
        a, b, c = c * scale, -b * scale, a * scale
        values[top], values[top + 2], values[top + 3] = a, b, c
        for late in range(4 * start[pivot + 1] - 4, top, -4):
            l00 = values[late] * a + values[late + 1] * b
            l01 = values[late] * b + values[late + 1] * c
            l10 = values[late + 2] * a + values[late + 3] * b
            l11 = values[late + 2] * b + values[late + 3] * c
            for early in range(top + 4, late + 4, 4):
                e00, e01 = values[early], values[early + 1]
                e10, e11 = values[early + 2], values[early + 3]
                block = 4 * target[update]
                values[block] -= l00 * e00 + l01 * e01
                values[block + 1] -= l00 * e10 + l01 * e11
                values[block + 2] -= l10 * e00 + l11 * e01
                values[block + 3] -= l10 * e10 + l11 * e11
                update += 1
            values[late], values[late + 1], values[late + 2], values[late + 3] = l00, l01, l10, l11
    return absolute(surplus)


@kernel
def solve_states(
    pattern: Pattern, chunks: int, factors: Floats, voltages: Floats, balances: Floats
) -> None:
    """Solve in place; the two right-hand sides are packed by coordinate."""
    coordinates, start, row_coordinate = (
        len(pattern.coordinate),
        pattern.start,
        pattern.row_coordinate,
    )
    for chunk in range(chunks):
        values = view(factors, chunk * 4 * len(pattern.row))
        x, y = view(voltages, chunk * coordinates), view(balances, chunk * coordinates)
        for pivot in range(coordinates):
            coordinate, top = pattern.coordinate[pivot], 4 * start[pivot]
            u, v = x[coordinate], y[coordinate]
            for block in range(start[pivot] + 1, start[pivot + 1]):
                x[row_coordinate[block]] -= values[4 * block] * u + values[4 * block + 1] * v
                y[row_coordinate[block]] -= values[4 * block + 2] * u + values[4 * block + 3] * v
            x[coordinate] = values[top] * u + values[top + 2] * v
            y[coordinate] = values[top + 2] * u + values[top + 3] * v
        for pivot in range(coordinates - 1, -1, -1):
            coordinate = pattern.coordinate[pivot]
            u, v = x[coordinate], y[coordinate]
            for block in range(start[pivot] + 1, start[pivot + 1]):
                s, t = x[row_coordinate[block]], y[row_coordinate[block]]
                u -= values[4 * block] * s + values[4 * block + 2] * t
                v -= values[4 * block + 1] * s + values[4 * block + 3] * t
            x[coordinate], y[coordinate] = u, v
