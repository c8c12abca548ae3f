"""The XML files of a CGMES model, of version 2.4.15 or 3.0."""

import io
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import pandapower as pp
import pandas as pd
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse
from pandapower.converter.cim.cim2pp.from_cim import from_cim_dict
from pandapower.converter.cim.cim_classes import CimParser

from ...errors import InputError
from .. import limits
from ..bundle import Bundle
from ..model import Finding, Network
from ..pandapower.circuit import BUS_COLUMNS
from .converting import as_network, converter_folder, warning

_NEEDED_PROFILES = {"eq": "equipment (EQ)", "ssh": "steady-state hypothesis (SSH)"}
_UNREAD_LIMITS = ("ActivePowerLimit", "ApparentPowerLimit", "VoltageLimit")
_SIDES = {"line": ("from", "to"), "trafo": ("hv", "lv"), "trafo3w": ("hv", "mv", "lv")}


def read_cgmes(files: Bundle, where: str) -> Network:
    tags = {tag for name, data in files.items() for tag in _checked_tags(data, f"{where}, {name}")}
    version = "3.0" if any("/CIM100#" in tag for tag in tags) else "2.4.15"
    with converter_folder(where, "CGMES") as folder:
        parser = CimParser(cgmes_version=version)
        for number, name in enumerate(sorted(files)):
            (path := folder / f"{number}.xml").write_bytes(files[name])
            parser.parse_files(str(path))
        for profile in [
            profile for profile in _NEEDED_PROFILES if profile not in parser.file_names
        ]:
            raise InputError(
                f"{where}: the {_NEEDED_PROFILES[profile]} profile is missing. Give all of the "
                "model's files, in a zip archive, a folder or a list."
            )
        parser.prepare_cim_net().set_cim_data_types()
        current_limits = _current_limits(parser.get_cim_dict())
        machines = parser.get_cim_dict()["ssh"]["AsynchronousMachine"].groupby("rdfId").first()
        net = from_cim_dict(parser, cim_version=version, create_tap_controller=False)
        del net["CGMES"], net["report_container"]
        findings = _drop_unconnected(net)
        _add_ratings(net, current_limits)
        _replace_motors(net, machines)
    unread = [kind for kind in _UNREAD_LIMITS if any(tag.endswith(f"}}{kind}") for tag in tags)]
    findings += warning("not modelled", "These kinds of limit are not read", unread)
    return as_network(net, "cgmes", where, findings)


def _checked_tags(data: bytes, where: str) -> set[str]:
    """Refuse declarations, which can fetch files or expand without end, before lxml sees any."""
    tags, depth, count = set(), 0, 0
    try:
        for event, element in iterparse(io.BytesIO(data), ("start", "end"), forbid_dtd=True):
            depth, count = depth + (1 if event == "start" else -1), count + (event == "start")
            if depth > limits.MAX_NESTING:
                raise limits.too_deep(where)
            if count > limits.MAX_XML_ELEMENTS:
                raise InputError(f"{where}: it has over {limits.MAX_XML_ELEMENTS:,} elements.")
            if event == "end":
                tags.add(element.tag)
                element.clear()
    except InputError:
        raise
    except DefusedXmlException:
        raise InputError(f"{where}: XML with a DOCTYPE or entities is not read.") from None
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"{where}: this is not valid XML ({error}).") from None
    if not any(tag.endswith("}FullModel") for tag in tags):
        raise InputError(f"{where}: this is not a CGMES file, as it has no FullModel heading.")
    return tags


def _current_limits(cim: dict[str, dict[str, pd.DataFrame]]) -> pd.DataFrame:
    """In kA by terminal: the permanent limit, and the lowest of the temporary ones.

    The converter takes a line's lowest limit of any kind, which is often only an alarm threshold.
    """
    rows = cim["eq"]["CurrentLimit"]
    sets, kinds = (
        cim["eq"][name].drop_duplicates("rdfId").set_index("rdfId")
        for name in ("OperationalLimitSet", "OperationalLimitType")
    )
    # Version 3.0 has the values in the SSH profile, and another name for the kind.
    values = cim["ssh"].get("CurrentLimit", rows).groupby("rdfId")["value"].first()
    amperes = rows["rdfId"].map(values).astype(float)
    kind = rows["OperationalLimitType"].map(kinds["kind" if "kind" in kinds else "limitType"])
    ka, terminal = amperes[amperes > 0] / 1000, rows["OperationalLimitSet"].map(sets["Terminal"])
    lowest = {name: ka.where(kind == name).groupby(terminal).min() for name in ("patl", "tatl")}
    return pd.DataFrame(lowest)


def _add_ratings(net: Any, current_limits: pd.DataFrame) -> None:
    """The converter leaves ratings unenforced. A branch gets the tightest of its ends' limits."""
    for table, sides in _SIDES.items():
        branches = net[table]
        if not len(branches):
            continue
        at_ends = np.array(
            [current_limits.reindex(branches[f"terminal_{s}"]) for s in sides], float
        )
        if table == "line":
            branches["max_i_ka"] = np.where(
                np.isnan(ka := np.fmin.reduce(at_ends[..., 0])), branches["max_i_ka"], ka
            )
            rated_ka = np.array([branches["max_i_ka"]] * 2, float)
        else:
            mva = [branches["sn_mva" if table == "trafo" else f"sn_{side}_mva"] for side in sides]
            kv = [branches[f"vn_{side}_kv"] for side in sides]
            rated_ka = np.array(mva, float) / np.sqrt(3) / np.array(kv, float)
        normal, emergency = np.fmin.reduce(100 * at_ends / rated_ka[..., None]).T
        branches["max_loading_percent"] = np.where(np.isnan(normal), 100.0, normal)
        branches["emergency_loading_percent"] = emergency


def _replace_motors(net: Any, machines: pd.DataFrame) -> None:
    """With loads of the stated power, since the converter makes a running motor generate."""
    motors, net.motor = net.motor, net.motor.iloc[:0]
    if len(motors):
        p_mw, q_mvar = machines.reindex(motors["origin_id"])[["p", "q"]].to_numpy(float).T
        kept = {column: motors[column].to_numpy() for column in ("name", "in_service")}
        pp.create_loads(net, motors["bus"].to_numpy(), p_mw, q_mvar, **kept)


def _drop_unconnected(net: Any) -> list[Finding]:
    names = []
    for table, columns in BUS_COLUMNS.items():
        loose = ~net[table][list(columns)].isin(net.bus.index).all(axis=1)
        names += [f"{table} '{name}'" for name in net[table]["name"][loose]]
        net[table] = net[table][~loose].astype(dict.fromkeys(columns, np.int64))
    message = "Left out, as a node is in none of the files. Add the boundary set (EQ_BD, TP_BD)"
    return warning("topology", message, names)
