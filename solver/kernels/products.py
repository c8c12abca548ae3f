"""Products with the Jacobian and the Hessian, which are never formed as matrices."""

from typing import NamedTuple

from ..data.problem import Floats, Ints
from .equations import END_CURVATURES, END_GRADIENTS, Circuit, Derivatives
from .lanes import kernel, splat, view


class Triplets(NamedTuple):
    """A sparse matrix whose repeated entries add up."""

    row: Ints
    column: Ints
    value: Floats


@kernel
def add_product(row: Ints, column: Ints, value: Floats, x: Floats, out: Floats) -> None:
    """out += matrix @ x. Swap `row` and `column` for the transpose."""
    for entry in range(len(value)):
        out[row[entry]] += value[entry] * x[column[entry]]


@kernel
def add_jacobian_product(
    circuit: Circuit, derivatives: Derivatives, balances: bool, x: Floats, rows: Floats
) -> None:
    """rows += J x, over the limit rows and, if asked, the balances."""
    coordinates, ends = circuit.coordinates, len(circuit.own)
    first_angle = circuit.limits - len(circuit.angle_end)
    for chunk in range(circuit.chunks):
        step, balance = view(x, chunk * coordinates), view(rows, chunk * coordinates)
        limit = view(rows, circuit.chunks * coordinates + chunk * circuit.limits)
        slope = view(derivatives.demand_slope, chunk * coordinates)
        for coordinate in range(coordinates if balances else 0):
            balance[coordinate] += slope[coordinate] * step[coordinate | 1]
        for end in range(ends):
            own, remote, row = circuit.own[end], circuit.remote[end], circuit.flow_row[end]
            g = view(derivatives.end_gradient, (chunk * ends + end) * END_GRADIENTS)
            angle, vo, vr = step[own] - step[remote], step[own + 1], step[remote + 1]
            if balances:
                balance[own] += g[0] * angle + g[1] * vo + g[2] * vr
                balance[own + 1] += g[3] * angle + g[4] * vo + g[5] * vr
            if row >= 0:
                limit[row] += g[6] * angle + g[7] * vo + g[8] * vr
        for row, end in enumerate(circuit.angle_end):
            limit[first_angle + row] += step[circuit.own[end]] - step[circuit.remote[end]]


@kernel
def add_transposed_product(
    circuit: Circuit, derivatives: Derivatives, balances: bool, rows: Floats, x: Floats
) -> None:
    """x += J' rows, over the limit rows and, if asked, the balances."""
    coordinates, ends = circuit.coordinates, len(circuit.own)
    first_angle = circuit.limits - len(circuit.angle_end)
    for chunk in range(circuit.chunks):
        out, balance = view(x, chunk * coordinates), view(rows, chunk * coordinates)
        limit = view(rows, circuit.chunks * coordinates + chunk * circuit.limits)
        slope = view(derivatives.demand_slope, chunk * coordinates)
        for coordinate in range(coordinates if balances else 0):
            out[coordinate | 1] += slope[coordinate] * balance[coordinate]
        for end in range(ends):
            own, remote, row = circuit.own[end], circuit.remote[end], circuit.flow_row[end]
            g = view(derivatives.end_gradient, (chunk * ends + end) * END_GRADIENTS)
            angle = vo = vr = splat(0.0)
            if balances:
                p, q = balance[own], balance[own + 1]
                angle, vo, vr = g[0] * p + g[3] * q, g[1] * p + g[4] * q, g[2] * p + g[5] * q
            if row >= 0:
                flow = limit[row]
                angle, vo, vr = angle + g[6] * flow, vo + g[7] * flow, vr + g[8] * flow
            out[own] += angle
            out[remote] -= angle
            out[own + 1] += vo
            out[remote + 1] += vr
        for row, end in enumerate(circuit.angle_end):
            out[circuit.own[end]] += limit[first_angle + row]
            out[circuit.remote[end]] -= limit[first_angle + row]


@kernel
def add_hessian_product(circuit: Circuit, derivatives: Derivatives, x: Floats, out: Floats) -> None:
    """out += W x, for the rows' weighted Hessian W."""
    coordinates, ends = circuit.coordinates, len(circuit.own)
    for chunk in range(circuit.chunks):
        step, product = view(x, chunk * coordinates), view(out, chunk * coordinates)
        bend = view(derivatives.demand_curvature, chunk * coordinates // 2)
        for coordinate in range(1, coordinates, 2):
            product[coordinate] += bend[coordinate // 2] * step[coordinate]
        for end in range(ends):
            own, remote = circuit.own[end], circuit.remote[end]
            h = view(derivatives.end_curvature, (chunk * ends + end) * END_CURVATURES)
            angle, vo, vr = step[own] - step[remote], step[own + 1], step[remote + 1]
            turn = h[0] * angle + h[1] * vo + h[2] * vr
            product[own] += turn
            product[remote] -= turn
            product[own + 1] += h[1] * angle + h[3] * vo + h[4] * vr
            product[remote + 1] += h[2] * angle + h[4] * vo + h[5] * vr
