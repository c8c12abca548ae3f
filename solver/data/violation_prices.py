"""What it costs to break a limit, where the study puts a price on that."""

from dataclasses import dataclass, field

import numpy as np

from .arrays import Floats, no_floats


@dataclass(frozen=True)
class PriceBlocks:
    """Widths in per unit, at rising prices per unit and period. Without blocks a limit is hard.

    It is hard beyond the last block too, unless that block's width is infinite.
    """

    width: Floats = field(default_factory=no_floats)
    price: Floats = field(default_factory=no_floats)

    def __len__(self) -> int:
        return len(self.width)

    @property
    def reach(self) -> float:
        return float(self.width.sum())

    def split(self, amount: Floats) -> Floats:
        """(blocks, ...): how much of each amount falls in each block."""
        shape = (-1, *[1] * np.ndim(amount))
        start = np.r_[0, np.cumsum(self.width)][:-1].reshape(shape)
        return np.clip(amount - start, 0, self.width.reshape(shape))

    def cost(self, amount: Floats) -> Floats:
        return np.tensordot(self.price, self.split(amount), 1)


@dataclass(frozen=True)
class ViolationPrices:
    """In contingency states each is multiplied by `Formulation.weight_ctgs`."""

    unserved: PriceBlocks = field(default_factory=PriceBlocks)  # a bus's active demand
    spill: PriceBlocks = field(default_factory=PriceBlocks)  # a bus's generation
    overload: PriceBlocks = field(default_factory=PriceBlocks)  # a branch's worse end
    voltage: PriceBlocks = field(default_factory=PriceBlocks)
    mismatch: PriceBlocks = field(default_factory=PriceBlocks)  # a bus's P, and its Q, either way

    def by_kind(self) -> dict[str, tuple[str, PriceBlocks]]:
        """For each kind of limit that has a price: its penalty's name, and its blocks."""
        kinds = {
            "unserved": ("unserved", self.unserved),
            "spill": ("spill", self.spill),
            "flow": ("overload", self.overload),
            "voltage": ("voltage", self.voltage),
            "p_balance": ("p_mismatch", self.mismatch),
            "q_balance": ("q_mismatch", self.mismatch),
        }
        return {kind: priced for kind, priced in kinds.items() if priced[1]}

    @property
    def clamps_voltages(self) -> bool:
        """Whether a replay meets its voltage limits by a reactive mismatch."""
        return bool(self.mismatch) and not self.voltage
