"""pandapower's JSON and Excel files, loaded only once the allow-list has passed them."""

import copy
import io
import json
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandapower as pp
import pandas as pd
from pandapower.convert_format import convert_format
from pandapower.file_io import _from_excel_old
from pandapower.io_utils import PPJSONEncoder, from_dict_of_dfs

from ...errors import InputError, list_some
from ..encoding import decode
from ..limits import check_workbook
from ..model import Finding, Network
from .allow_list import check_dtype, check_json
from .blanks import complete_sheets, settle_flags
from .convert import choose_base_mva, convert_net
from .guard import blaming_input
from .old_costs import add_old_costs, take_old_costs
from .switches import set_switch

_SWITCH_KINDS = {"line": "l", "trafo": "t", "trafo3w": "t3"}


def network_from_file(data: bytes, suffix: str, where: str) -> Network:
    net, findings = load_net(data, suffix, where)
    network = convert_net(net, where, "network", data, suffix)
    return replace(network, findings=(*findings, *network.findings))


def network_from_net(net: Any, where: str) -> Network:
    name = net.get("name")
    name = name if isinstance(name, str) and name else "network"
    network = convert_net(net, where, name, b"", ".json")
    source, left_out = dump_net(net, where)
    message = f"The stored copy leaves out objects that a file may not hold: {list_some(left_out)}."
    extra = (Finding("warning", "not modelled", message),) if left_out else ()
    return replace(network, source=source, findings=network.findings + extra)


def load_net(data: bytes, suffix: str, where: str) -> tuple[Any, list[Finding]]:
    """A net in today's format, from a file of any version, and what was assumed on the way."""
    with blaming_input(where, "read this file"):
        net = _from_workbook(data, where) if suffix == ".xlsx" else _from_json(data, where)
        if not isinstance(net, pp.pandapowerNet):
            raise InputError(f"{where}: the file does not hold a pandapower network.")
        _mend_old_geodata(net)
        settle_flags(net, where)
        old_costs = take_old_costs(net)
        convert_format(net, drop_invalid_geodata=True)
        return net, add_old_costs(net, old_costs, where)


def switch_net(net: Any, switched: dict[str, bool]) -> None:
    for label, on in switched.items():
        table, index = label.split()
        if table == "switch":
            set_switch(net, int(index), on, choose_base_mva(net, label))
            continue
        net[table].loc[int(index), "in_service"] = on
        if on and table in _SWITCH_KINDS:
            its = (net.switch["et"] == _SWITCH_KINDS[table]) & (net.switch["element"] == int(index))
            net.switch.loc[its, "closed"] = True


def dump_net(net: Any, where: str) -> tuple[bytes, list[str]]:
    """The net as JSON that `load_net` accepts, and the parts left out to make it so."""
    with blaming_input(where, "write this network as JSON"):
        stored = copy.copy(net)
        left_out: list[str] = []
        if (text := _loadable_json(stored)) is not None:
            return text.encode(), left_out
        for name, part in net.items():
            if name.startswith("_") or _loadable_json(part) is not None:
                continue
            left_out.append(name)
            if not isinstance(part, pd.DataFrame):
                del stored[name]
            elif "object" in part:
                stored[name] = part.iloc[:0]
            else:
                kept = [column for column in part if _loadable_json(part[[column]]) is not None]
                stored[name] = part[kept]
        return json.dumps(stored, cls=PPJSONEncoder).encode(), left_out


def _mend_old_geodata(net: Any) -> None:
    for table in ("bus_geodata", "line_geodata"):
        if isinstance(net.get(table), str):  # a GeoDataFrame, where geopandas is missing
            del net[table]
        elif isinstance(net.get(table), dict):  # version 1, whose positions the loader drops
            net[table] = pd.DataFrame(net[table]).rename(index=int)


def _loadable_json(value: Any) -> str | None:
    try:
        text = json.dumps(value, cls=PPJSONEncoder)
        check_json(text, "")
    except (ValueError, TypeError, OverflowError, RecursionError):
        return None
    return text


def _from_json(data: bytes, where: str) -> Any:
    text = decode(data)
    try:
        check_json(text, where)
    except json.JSONDecodeError as error:
        place = f"{where}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: this is not valid JSON ({error.msg}).") from None
    return pp.from_json_string(text)


def _from_workbook(data: bytes, where: str) -> Any:
    check_workbook(data, where)
    sheets = pd.read_excel(io.BytesIO(data), sheet_name=None, index_col=0, engine="openpyxl")
    if "bus" not in sheets:
        raise InputError(f"{where}: this is not a pandapower workbook, as it has no sheet 'bus'.")
    for name, sheet in sheets.items():
        _check_sheet(sheet, f"{where}, sheet {name!r}")
    if "dtypes" in sheets:
        for dtype in sheets["dtypes"]["dtype"]:
            check_dtype(dtype, f"{where}, sheet 'dtypes'")
    parameters = sheets.get("parameters", pd.DataFrame())
    by_hand = not {"version", "parameter"} & set(parameters)
    if "parameters" in sheets and "parameter" not in parameters and 0 not in parameters.index:
        raise InputError(
            f"{where}, sheet 'parameters': it needs titles such as f_hz, over one row of index 0."
        )
    if by_hand:
        complete_sheets(sheets, where)
    settle_flags(sheets, where)
    if "parameter" in parameters:
        return _from_excel_old(sheets)
    return from_dict_of_dfs(sheets)


def _check_sheet(sheet: pd.DataFrame, where: str) -> None:
    for column, cells in sheet.items():
        for index, cell in cells.items() if pd.api.types.is_string_dtype(cells.dtype) else ():
            if isinstance(cell, str) and "{" in cell:
                with suppress(json.JSONDecodeError):  # then it is only text
                    check_json(cell, f"{where}, index {index}, column {column!r}")
