"""What a pandapower file may name.

pandapower's loader imports each object's `_module` and calls its `_class`, also inside the JSON
text that tables and controllers hold. Everything is checked here first, and nothing is built.
"""

import json
import re
from enum import Enum
from functools import cache, partial
from typing import Any

from ...errors import InputError
from ..limits import check_nesting, too_deep

# An honest file goes four deep: a net, its controller table, a controller, and its data source.
_MAX_TEXT_NESTING = 12

_NUMPY_SCALARS = {"bool", "bool_", "intc", "uintc", "longlong", "ulonglong", "longdouble"} | {
    *(f"{kind}{bits}" for kind in ("int", "uint") for bits in (8, 16, 32, 64)),
    *("float16", "float32", "float64"),
}
_INDEXES = {"Index", "RangeIndex", "Int64Index", "Float64Index", "DatetimeIndex", "MultiIndex"}
# Their `_object` is data as it stands.
_VALUES = {
    "builtins": {"tuple", "set", "frozenset", "complex"},
    "numpy": _NUMPY_SCALARS | {"array"},
    "pandas": _INDEXES,
    "networkx": {"MultiGraph", "Graph"},
    "shapely": {"Point", "LineString", "Polygon"},
}
# Their `_object` may be JSON text, which the loader goes on to decode.
_CONTAINERS = {
    "pandapower.auxiliary": {"pandapowerNet"},
    "pandas": {"DataFrame", "Series"},
    "pandas.core.frame": {"DataFrame"},
    "pandas.core.series": {"Series"},
    "geopandas.geodataframe": {"GeoDataFrame"},
}
# Any other key would be passed on as an argument.
_KEYS = {"_module", "_class", "_object", "_state", "_init", "orient", "dtype", "typ", "crs"} | {
    *("columns", "index_name", "index_names", "column_name", "column_names"),
    *("is_multiindex", "is_multicolumn"),
}
# No sizes or shapes, with which a type could ask for any amount of memory.
_DTYPE = re.compile(r"[<>|]?[A-Za-z_]+\d{0,3}(\[[\w ,/:+-]*\])?")


def check_json(text: str, where: str, depth: int = 0) -> None:
    """Raise InputError for what is not allowed, and JSONDecodeError for what is not JSON."""
    if depth > _MAX_TEXT_NESTING:
        raise too_deep(where)
    check_nesting(text, where)
    # As a hook, so that it meets every object that the loader's hook would: one that a repeated
    # key replaces, or that comes before a syntax error, is built all the same.
    json.loads(text, object_hook=partial(_check_object, where=where, depth=depth))


def _check_object(entry: dict[str, Any], where: str, depth: int) -> dict[str, Any]:
    for key in entry:
        # Tables are decoded by pandas, which might drop such a character and so see another key.
        if re.search("[\0\ud800-\udfff]", key):
            raise InputError(f"{where}: the key {key[:40]!r} holds a character that is not text.")
    if "_module" not in entry and "_class" not in entry:
        return entry
    module, name = str(entry.get("_module")), str(entry.get("_class"))
    is_value = name in _VALUES.get(module, ()) or (module, name) in _own_classes(Enum)
    if not (is_value or name in _CONTAINERS.get(module, ()) or _is_controller(module, name)):
        named = f"{module}.{name}"[:100]
        raise InputError(
            f"{where}: the file names {named!r}, which is not on the list of what may be loaded, "
            "as loading could run code. If you trust the file, load it with pandapower and pass "
            "the net, or save it without that object."
        )
    if "_object" in entry or is_value or module.startswith("pandas"):
        _check_arguments(entry, name, where)
    content = entry.get("_object")
    if name in _INDEXES and not isinstance(content, list):
        raise InputError(f"{where}: a {name} in the file does not list its values.")
    if not is_value:
        _check_content(content, name, where, depth)
    return entry


def _check_content(content: Any, name: str, where: str, depth: int) -> None:
    if isinstance(content, dict) and "_module" in content:
        # It could decode to text, which the loader would then decode unchecked.
        raise InputError(f"{where}: a {name} in the file has another object as its content.")
    if isinstance(content, str):
        try:
            check_json(content, where, depth + 1)
        except json.JSONDecodeError as error:  # such as a path, which pandas would open
            raise InputError(f"{where}: a {name} in the file is not JSON ({error.msg}).") from None


def _check_arguments(entry: dict[str, Any], name: str, where: str) -> None:
    for key in sorted(entry.keys() - _KEYS)[:1]:
        raise InputError(f"{where}: a {name} in the file has the unknown key {key[:40]!r}.")
    dtype = entry.get("dtype", {})
    for one in dtype.values() if isinstance(dtype, dict) else [dtype]:
        check_dtype(one, where)
    if entry.get("orient", "split") not in ("split", "columns", "index"):
        raise InputError(
            f"{where}: a {name} in the file has an orient that pandapower never writes."
        )


def check_dtype(dtype: Any, where: str) -> None:
    if not (isinstance(dtype, str) and _DTYPE.fullmatch(dtype)):
        raise InputError(f"{where}: {str(dtype)[:40]!r} is not a type that a column may have.")


def _is_controller(module: str, name: str) -> bool:
    """Or a characteristic, a data source or a protection device: all are restored as plain data."""
    from pandapower.io_utils import JSONSerializableClass

    return (module, name) in _own_classes(JSONSerializableClass)


@cache
def _own_classes(base: type) -> frozenset[tuple[str, str]]:
    """pandapower's own subclasses of `base`, found without importing anything that a file names."""
    import pandapower.control
    import pandapower.protection.protection_devices.fuse
    import pandapower.protection.protection_devices.ocrelay
    import pandapower.timeseries  # noqa: F401

    found, waiting = set(), [base]
    while waiting:
        waiting += (one := waiting.pop()).__subclasses__()
        if one.__module__.startswith("pandapower."):
            found.add((one.__module__, one.__name__))
    return frozenset(found)
