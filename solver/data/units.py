"""What the solver dispatches, in the shapes of `problem`."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from .arrays import Bools, Floats, Ints, fill_in, no_bools, no_floats, no_ints


class Response(IntEnum):
    """What a unit's active power does after a contingency."""

    FREE = 0  # no link: a bare ext_grid, or a slack that covers losses
    LINKED = 1  # follows the contingency-link form
    HELD = 2  # keeps its base value under every form, as a DC line does
    SCHEDULED = 3  # likewise a store or a load, for which a contingency state could not pay


@dataclass(frozen=True)
class Units:
    """Bounds are (T, G) and may be infinite or equal; the rest is (G,)."""

    bus: Ints
    p_min: Floats
    p_max: Floats
    q_min: Floats
    q_max: Floats
    p_start: Floats
    q_start: Floats
    ramp: Floats  # r, per period; inf for none
    band: Floats  # d = corr_scale * r; inf for none
    alpha: Floats  # -rated maximum / droop; 0 for a unit that opts out
    response: Ints  # Response values
    p_initial: Floats  # the dispatch before the first period; NaN for none
    controls_voltage: Bools = field(default_factory=no_bools)  # in a power flow; others hold q
    slack: Bools = field(default_factory=no_bools)  # takes up a power flow's imbalance
    is_shunt: Bools = field(default_factory=no_bools)  # its q limits and q_start are at vm = 1

    def __post_init__(self) -> None:
        every = np.ones(len(self.bus), bool)
        fill_in(self, controls_voltage=every, slack=~every, is_shunt=~every)

    def q_scale(self, vm: Floats) -> Floats:
        """(..., G) from (..., B): what multiplies the reactive limits at those voltages."""
        scale = np.ones((*vm.shape[:-1], len(self.bus)))
        at_shunts = vm[..., self.bus[self.is_shunt]]
        scale[..., self.is_shunt] = np.where(at_shunts > 0, at_shunts, 1.0) ** 2
        return scale


@dataclass(frozen=True)
class DcLines:
    """Pairs of HELD units: p[receiving] = -efficiency * p[sending] - fixed_loss.

    A line in `two_way` follows that rule or its mirror image, whichever loses more. It is given the
    triangle that the two span, so it never makes power, and wastes some only where that pays.
    """

    sending: Ints = field(default_factory=no_ints)
    receiving: Ints = field(default_factory=no_ints)
    efficiency: Floats = field(default_factory=no_floats)
    fixed_loss: Floats = field(default_factory=no_floats)
    two_way: Ints = field(default_factory=no_ints)  # positions among the lines

    def most_loss(self, p_min: Floats) -> tuple[Floats, Floats]:
        """The triangles' third side, p[receiving] + slope * p[sending] >= floor.

        It joins full load one way to full load the other way. Both arrays are (T, two_way), and
        the floor is -inf for a line without such limits.
        """
        share, loss = self.efficiency[self.two_way], self.fixed_loss[self.two_way]
        most = -np.stack([p_min[:, end[self.two_way]] for end in (self.sending, self.receiving)])
        limited = np.isfinite(most).all(axis=0)
        most = np.where(limited, most, 1.0)
        # A study may close one direction, and the triangle must keep an inside.
        forth, back = np.maximum(most, loss + 1e-3 * abs(most).sum(axis=0) + 1e-6)
        a, b = share * forth - loss + back, share * back - loss + forth
        c = b * (share * forth - loss) - a * forth
        return a / b, np.where(limited, c / b, -np.inf)


@dataclass(frozen=True)
class PowerFactors:
    """Units with q = q_per_p * p in every base case."""

    unit: Ints = field(default_factory=no_ints)
    q_per_p: Floats = field(default_factory=no_floats)


@dataclass(frozen=True)
class Storage:
    """Units that carry energy, in per unit times hours. Base-case p = discharge - charge."""

    unit: Ints = field(default_factory=no_ints)
    energy_min: Floats = field(default_factory=no_floats)
    energy_max: Floats = field(default_factory=no_floats)
    energy_initial: Floats = field(default_factory=no_floats)
    energy_final: Floats = field(default_factory=no_floats)  # the least left at the end
    charge_efficiency: Floats = field(default_factory=no_floats)
    discharge_efficiency: Floats = field(default_factory=no_floats)
