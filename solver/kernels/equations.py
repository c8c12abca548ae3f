"""The AC network equations and their exact derivatives, four states at a time.

A state's voltages and its balances are both indexed by coordinate: 2 * bus for the angle and the
active balance, 2 * bus + 1 for the magnitude and the reactive balance. Each branch is two ends. An
end's flows depend on its angle difference, its own magnitude and the remote magnitude.
"""

import math
from typing import NamedTuple

from ..data.problem import Bools, Floats, Ints
from .lanes import Lanes, inlined, kernel, maximum, rint, splat, sqrt, view

# An end's gradients: P, Q and the limited flow, each by angle, own and remote magnitude.
END_GRADIENTS = 9
# An end's Hessian: angle-angle, angle-own, angle-remote, own-own, own-remote, remote-remote.
END_CURVATURES = 6

_SINE_SERIES = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(10, -1, -1))
_COSINE_SERIES = tuple((-1) ** n / math.factorial(2 * n) for n in range(10, -1, -1))


class Circuit(NamedTuple):
    """A batch of states. End 2 * l is branch l's from end, and 2 * l + 1 its to end."""

    chunks: int
    coordinates: int
    limits: int  # flow and angle rows in a state
    own: Ints  # (ends,) the angle coordinate of the end's bus
    remote: Ints
    admittance: Floats  # (ends, 4): own g and b, then mutual g and b
    flow_row: Ints  # (ends,) among the limits, or -1
    knee: Floats  # (ends,) below this flow, its magnitude is rounded off
    limit_current: Bools  # (ends,)
    angle_end: Ints  # the ends whose angle difference is limited; their rows come last
    share: Floats  # (chunks, branches, lanes)
    demand_current: Floats  # (chunks, coordinates, lanes)
    demand_impedance: Floats


class Derivatives(NamedTuple):
    """Packed by chunk, like the circuit. Curvatures are weighted by the rows' multipliers."""

    end_gradient: Floats
    end_curvature: Floats
    demand_slope: Floats  # each balance by its own bus's magnitude
    demand_curvature: Floats  # one for each bus


@kernel
def fill_phasors(voltages: Floats, start: int, coordinates: int, phasors: Floats) -> None:
    """Cosine and sine of each angle. The series runs in all lanes at once, which libm does not."""
    voltage, phasor = view(voltages, start), view(phasors)
    for coordinate in range(0, coordinates, 2):
        half = 0.5 * (voltage[coordinate] - math.tau * rint(voltage[coordinate] / math.tau))
        sine, cosine = splat(0.0), splat(0.0)
        for term in range(len(_SINE_SERIES)):
            sine = sine * (half * half) + _SINE_SERIES[term]
            cosine = cosine * (half * half) + _COSINE_SERIES[term]
        sine *= half
        phasor[coordinate], phasor[coordinate + 1] = 1 - 2 * sine * sine, 2 * sine * cosine


@inlined
def coupling(phasor: Lanes, own: int, remote: int, g: float, b: float) -> tuple[Lanes, Lanes]:
    """The mutual terms of P and Q, per product of the two magnitudes."""
    cosine = phasor[own] * phasor[remote] + phasor[own + 1] * phasor[remote + 1]
    sine = phasor[own + 1] * phasor[remote] - phasor[own] * phasor[remote + 1]
    return g * cosine + b * sine, g * sine - b * cosine


@inlined
def _magnitude(square: Lanes, knee: float) -> tuple[Lanes, Lanes, Lanes]:
    """A square root and its two derivatives, continued below the knee by its Taylor parabola.

    Limits then act on the flow itself, in MVA, and stay smooth where a branch carries nothing.
    """
    anchor = maximum(square, knee * knee)
    root = sqrt(anchor)
    slope = 0.5 / root
    bend = -2 * slope * slope * slope
    below = square - anchor
    return root + below * (slope + 0.5 * bend * below), slope + bend * below, bend


@kernel
def evaluate(circuit: Circuit, x: Floats, rows: Floats, phasors: Floats) -> None:
    """Add the power leaving each bus to its balances, and flows and angles to the limit rows."""
    coordinates, ends, y = circuit.coordinates, len(circuit.own), circuit.admittance
    phasor, first_angle = view(phasors), circuit.limits - len(circuit.angle_end)
    for chunk in range(circuit.chunks):
        fill_phasors(x, chunk * coordinates, coordinates, phasors)
        voltage, balance = view(x, chunk * coordinates), view(rows, chunk * coordinates)
        limit = view(rows, circuit.chunks * coordinates + chunk * circuit.limits)
        share = view(circuit.share, chunk * ends // 2)
        current = view(circuit.demand_current, chunk * coordinates)
        impedance = view(circuit.demand_impedance, chunk * coordinates)
        for coordinate in range(coordinates):
            balance[coordinate] += voltage[coordinate | 1] * (
                current[coordinate] + impedance[coordinate] * voltage[coordinate | 1]
            )
        for end in range(ends):
            own, remote = circuit.own[end], circuit.remote[end]
            vo, vr, on = voltage[own + 1], voltage[remote + 1], share[end // 2]
            a, b = coupling(phasor, own, remote, y[end, 2], y[end, 3])
            p_over_v, q_over_v = y[end, 0] * vo + a * vr, b * vr - y[end, 1] * vo
            balance[own] += on * vo * p_over_v
            balance[own + 1] += on * vo * q_over_v
            if circuit.flow_row[end] >= 0:
                square = p_over_v * p_over_v + q_over_v * q_over_v
                square = square if circuit.limit_current[end] else square * vo * vo
                limit[circuit.flow_row[end]] += on * _magnitude(square, circuit.knee[end])[0]
        for row, end in enumerate(circuit.angle_end):
            limit[first_angle + row] += voltage[circuit.own[end]] - voltage[circuit.remote[end]]


@kernel
def differentiate(
    circuit: Circuit, x: Floats, multipliers: Floats, out: Derivatives, phasors: Floats
) -> None:
    """Gradients of the rows, and the Hessian of their sum weighted by `multipliers`."""
    coordinates, ends, y = circuit.coordinates, len(circuit.own), circuit.admittance
    phasor = view(phasors)
    for chunk in range(circuit.chunks):
        fill_phasors(x, chunk * coordinates, coordinates, phasors)
        voltage, price = view(x, chunk * coordinates), view(multipliers, chunk * coordinates)
        limit_price = view(multipliers, circuit.chunks * coordinates + chunk * circuit.limits)
        share = view(circuit.share, chunk * ends // 2)
        current = view(circuit.demand_current, chunk * coordinates)
        impedance = view(circuit.demand_impedance, chunk * coordinates)
        slope = view(out.demand_slope, chunk * coordinates)
        bend = view(out.demand_curvature, chunk * coordinates // 2)
        for coordinate in range(coordinates):
            slope[coordinate] = (
                current[coordinate] + 2 * impedance[coordinate] * voltage[coordinate | 1]
            )
        for coordinate in range(0, coordinates, 2):
            bend[coordinate // 2] = 2 * (
                price[coordinate] * impedance[coordinate]
                + price[coordinate + 1] * impedance[coordinate + 1]
            )
        for end in range(ends):
            own, remote, row = circuit.own[end], circuit.remote[end], circuit.flow_row[end]
            vo, vr, on = voltage[own + 1], voltage[remote + 1], share[end // 2]
            g0, b0 = y[end, 0], y[end, 1]
            a, b = coupling(phasor, own, remote, y[end, 2], y[end, 3])
            gradient = view(out.end_gradient, (chunk * ends + end) * END_GRADIENTS)
            curvature = view(out.end_curvature, (chunk * ends + end) * END_CURVATURES)
            _power_derivatives(
                vo, vr, on * a, on * b, on * g0, on * b0, price[own], price[own + 1],
                gradient, curvature,
            )  # fmt: skip
            if row >= 0:
                _flow_derivatives(
                    vo, vr, a, b, g0, b0, circuit.limit_current[end], circuit.knee[end], on,
                    limit_price[row], gradient, curvature,
                )  # fmt: skip


@inlined
def _power_derivatives(
    vo: Lanes, vr: Lanes, a: Lanes, b: Lanes, g0: Lanes, b0: Lanes, p_price: Lanes, q_price: Lanes,
    gradient: Lanes, curvature: Lanes,
) -> None:  # fmt: skip
    """For P = g0 vo^2 + a vo vr and Q = -b0 vo^2 + b vo vr, where a' = -b and b' = a."""
    gradient[0], gradient[1], gradient[2] = -b * vo * vr, 2 * g0 * vo + a * vr, a * vo
    gradient[3], gradient[4], gradient[5] = a * vo * vr, b * vr - 2 * b0 * vo, b * vo
    level, turn = p_price * a + q_price * b, q_price * a - p_price * b
    curvature[0], curvature[1], curvature[2] = -level * vo * vr, turn * vr, turn * vo
    curvature[3], curvature[4], curvature[5] = 2 * (p_price * g0 - q_price * b0), level, 0.0


@inlined
def _flow_derivatives(
    vo: Lanes, vr: Lanes, a: Lanes, b: Lanes, g0: float, b0: float, limit_current: bool,
    knee: float, on: Lanes, price: Lanes, gradient: Lanes, curvature: Lanes,
) -> None:  # fmt: skip
    """For the magnitude of the current, or of the power, whose square is the current's by vo^2."""
    real, imaginary = g0 * vo + a * vr, b * vr - b0 * vo
    level, turn = 2 * (g0 * a - b0 * b), -2 * (g0 * b + b0 * a)
    square = real * real + imaginary * imaginary
    d0 = turn * vo * vr
    d1 = 2 * (real * g0 - imaginary * b0)
    d2 = 2 * (real * a + imaginary * b)
    h00, h01, h02 = -level * vo * vr, turn * vr, turn * vo
    h11, h12, h22 = splat(2 * (g0 * g0 + b0 * b0)), level, 2 * (a * a + b * b)
    if not limit_current:
        v2 = vo * vo
        h00, h01, h02 = v2 * h00, v2 * h01 + 2 * vo * d0, v2 * h02
        h11, h12, h22 = v2 * h11 + 4 * vo * d1 + 2 * square, v2 * h12 + 2 * vo * d2, v2 * h22
        d0, d1, d2 = v2 * d0, v2 * d1 + 2 * vo * square, v2 * d2
        square *= v2
    _, slope, bend = _magnitude(square, knee)
    gradient[6], gradient[7], gradient[8] = on * slope * d0, on * slope * d1, on * slope * d2
    slope, bend = on * price * slope, on * price * bend
    curvature[0] += slope * h00 + bend * d0 * d0
    curvature[1] += slope * h01 + bend * d0 * d1
    curvature[2] += slope * h02 + bend * d0 * d2
    curvature[3] += slope * h11 + bend * d1 * d1
    curvature[4] += slope * h12 + bend * d1 * d2
    curvature[5] += slope * h22 + bend * d2 * d2
