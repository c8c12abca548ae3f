"""A RAW file's buses, with the loads and shunts at them."""

import numpy as np
import pandas as pd

from ...solver.data.problem import Bools, Complexes, Floats
from .. import tables
from ..tables import element_labels, make_table
from .labels import keyed_labels
from .reading import RawReading, identity, in_service
from .records import Records
from .taps import add_stepped_shunts

_DEFAULT_LIMITS = 0.9, 1.1
# A load whose parts add up to less than this share of their sizes cannot be given as shares.
_CANCELLING = 1e-3


def add_buses(reading: RawReading) -> None:
    draft, buses, numbers = reading.draft, reading.raw["bus"], reading.raw.bus_numbers
    low, high = buses.numbers("NVLO", _DEFAULT_LIMITS[0]), buses.numbers("NVHI", _DEFAULT_LIMITS[1])
    limits = {
        "min_vm_pu": np.maximum(low, 0),
        "max_vm_pu": high,
        "emergency_min_vm_pu": np.maximum(buses.numbers("EVLO", np.nan), 0),
        "emergency_max_vm_pu": buses.numbers("EVHI", np.nan),
    }
    buses.refuse(
        limits["emergency_min_vm_pu"] > limits["emergency_max_vm_pu"], "EVLO is above EVHI"
    )
    if not all(buses.texts("NVHI")):
        message = "Where no voltage limits are stated, PSS/E's own {} to {} per unit apply"
        draft.note("voltage limits", message.format(*_DEFAULT_LIMITS))
    vm = buses.numbers("VM", 1.0)
    draft.nodes = make_table(
        tables.NODES,
        np.arange(len(buses)),
        label=element_labels("bus", numbers),
        vm_start=np.where(vm > 0, vm, 1.0),
        va_start=np.radians(buses.numbers("VA", 0.0)),
        shunt=_admittance(buses).conj() / draft.base_mva,
        **limits,
    )
    draft.buses = make_table(
        tables.BUSES,
        numbers,
        name=buses.texts("NAME"),
        node=np.arange(len(buses)),
        area=list(map(str, buses.whole("AREA", 1))),
        zone=list(map(str, buses.whole("ZONE", 1))),
        vn_kv=reading.kv,
        **limits,
    )


def add_loads(reading: RawReading) -> None:
    loads = reading.raw["load"]
    labels, on, placed = keyed_labels("load", loads, "I"), in_service(loads), reading.placed(loads)
    # Constant power, current and admittance. YQ is positive for a capacitive load.
    p_mw = np.array([loads.numbers(field, 0.0) for field in ("PL", "IP", "YP")])
    q_mvar = np.array([loads.numbers(field, 0.0) for field in ("QL", "IQ", "YQ")]) * [
        [1],
        [1],
        [-1],
    ]
    if reading.go:
        ignored = labels[on & (p_mw[1:].any(axis=0) | q_mvar[1:].any(axis=0))]
        reading.draft.warn("not modelled", "The GO rules count only PL and QL of a load", ignored)
        p_mw[1:] = q_mvar[1:] = 0

    def part(kind: str, names: pd.Index, power: Floats, chosen: Bools) -> pd.DataFrame:
        total = power.sum(axis=1)
        shares = np.where(total[:, None] != 0, power / total[:, None], 0.0)
        table = make_table(
            tables.INJECTIONS,
            names,
            **identity(kind, loads),
            **placed,
            sign=-1 if kind == "load" else 1,
            is_load=kind == "load",
            p_mw=total[0],
            q_mvar=total[1],
            current_share_p=shares[0, 1],
            impedance_share_p=shares[0, 2],
            current_share_q=shares[1, 1],
            impedance_share_q=shares[1, 2],
        )
        return reading.keep_in_use(table[chosen], on[chosen], placed["node"][chosen])

    power = np.array([p_mw, q_mvar])
    apart = (abs(power.sum(axis=1)) < _CANCELLING * abs(power).sum(axis=1)).any(axis=0)
    constant, *varying = np.eye(3)[:, :, None]
    parts = [part("load", labels, np.where(apart, power * constant, power), np.ones_like(on))]
    for n, (name, only) in enumerate(zip(("current", "admittance"), varying, strict=True), 1):
        separate = part("load", labels + f" {name}", power * only, apart)
        parts.append(separate.assign(number=separate["number"] + n * len(loads)))
    generated = np.array([loads.numbers(field, 0.0) for field in ("DGENP", "DGENQ")])
    generates = (loads.whole("DGENF", 0) != 0) & generated.any(axis=0)
    names = keyed_labels("sgen", loads, "I")
    parts.append(part("sgen", names, generated[:, None] * constant, generates))
    reading.draft.injections = tables.stack_tables(tables.INJECTIONS, parts)


def add_shunts(reading: RawReading) -> None:
    draft, fixed, switched = (
        reading.draft,
        reading.raw["fixed shunt"],
        reading.raw["switched shunt"],
    )
    counts, sizes = _blocks(switched)
    low, high = (side(counts * sizes, 0).sum(axis=0) for side in (np.minimum, np.maximum))
    placed, mode = reading.placed(switched), switched.whole("MODSW", 1)
    table = make_table(
        tables.SHUNTS,
        keyed_labels("shunt", switched, "I"),
        **identity("shunt", switched),
        **placed,
        b_mvar=switched.numbers("BINIT", 0.0),
        min_b_mvar=low,
        max_b_mvar=high,
        locked=(mode == 0) & (not reading.go),
        continuous=(mode == 2) | reading.go,
    )
    add_stepped_shunts(draft, table, counts, sizes)
    draft.shunts = table = reading.keep_in_use(table, in_service(switched), placed["node"])
    admittance = np.zeros(len(draft.nodes), complex)
    np.add.at(admittance, reading.raw.bus_rows(fixed), _admittance(fixed) * in_service(fixed))
    np.add.at(admittance, table["node"], 1j * table["b_mvar"].to_numpy())
    draft.nodes["shunt"] += admittance.conj() / draft.base_mva
    draft.note(
        "shunts",
        "A switched shunt is at its BINIT, and its own control does not act",
        table.index[~table["locked"]],
    )


def _admittance(records: Records) -> Complexes:
    return records.numbers("GL", 0.0) + 1j * records.numbers("BL", 0.0)


def _blocks(shunts: Records) -> tuple[Floats, Floats]:
    """(blocks, shunts): the steps and their MVAr. The first empty block ends the list."""
    steps, size, on = (
        np.array([shunts.numbers(f"{field}{block}", default) for block in range(1, 9)])
        for field, default in (("N", 0.0), ("B", 0.0), ("S", 1.0))
    )
    return steps * np.logical_and.accumulate((steps > 0) & (size != 0)) * (on != 0), size
