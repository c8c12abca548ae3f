"""The `generators` argument: a mapping, a DataFrame or a file."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError
from ...network import Finding
from ...network.switching import in_service_at_source
from ...setting_rules import quoted
from ..context import Context, blame
from ..files.frames import frame_table
from ..files.reading import read_tables
from .fields import GENERATOR_FIELDS, IN_SERVICE
from .tables import KEY_COLUMNS, generator_header, key_column, table_values
from .units import Overrides, validate_changes, validate_overrides


class GeneratorChanges(NamedTuple):
    """As read, before the units that they switch are in or out."""

    values: Overrides  # by label, and then by field
    findings: tuple[Finding, ...] = ()
    where: str = "generators"
    from_table: bool = False  # then only what differs counts


def read_generator_changes(source: Any, context: Context) -> GeneratorChanges:
    if isinstance(source, GeneratorChanges):
        return read_generator_changes(source.values, context)._replace(findings=source.findings)
    if source is None or isinstance(source, Mapping):
        with blame("generators"):
            return GeneratorChanges(_mapped(source or {}, context))
    if isinstance(source, str | os.PathLike):
        path = context.location.path(Path(source))
        tables, findings = read_tables(path, context.names.outside_ascii())
    elif isinstance(source, pd.DataFrame):
        has_key = any(str(title).strip().lower() in KEY_COLUMNS for title in source)
        if not has_key and (source.index.dtype == object or "name" not in source):
            source = source.rename_axis("generator") if source.index.nlevels == 1 else source
        tables, findings = [frame_table(source, "generators")], []
    else:
        raise InputError(
            f"generators must be a table of values by generator, not {quoted(source)}."
        )
    headed = [(t, header) for t in tables if (header := generator_header(t, context.names))]
    if not headed:
        raise InputError(
            f"{tables[0].where}: no row has a column 'generator' and others such as "
            f"{', '.join(list(GENERATOR_FIELDS)[:2])}."
        )
    # A sheet of profiles or contingencies may have a column `element` too.
    table, header = max(headed, key=lambda one: _likeness(one[1].titles))
    values, account = table_values(table, header, context)
    if len(tables) > 1:
        findings.append(Finding("info", "files", f"The generators are those of {table.name}."))
    return GeneratorChanges(values, (*findings, *account), table.where, from_table=True)


def settle_overrides(
    given: GeneratorChanges, context: Context, hours: float, unchanged: Callable[[], pd.DataFrame]
) -> Overrides:
    """`unchanged` gives the generator table without overrides, to tell what a table changes."""
    values = {label: dict(changes) for label, changes in given.values.items()}
    before = unchanged().to_dict("index") if given.from_table else {}
    for label, changes in values.items():
        if changes.get(IN_SERVICE.name) and in_service_at_source(context.network, label):
            del changes[IN_SERVICE.name]
        if given.from_table:
            values[label] = _differing(changes, before.get(label, {}), hours)
    with blame(given.where):
        return validate_overrides({label: own for label, own in values.items() if own}, context)


def _mapped(source: Mapping[Any, Any], context: Context) -> Overrides:
    values = {}
    for name, changes in source.items():
        label = context.names.any_label(str(name))
        if label in values:
            raise InputError(f"{label} is given twice.")
        if not isinstance(changes, Mapping):
            raise InputError(f"{label} needs values by name, such as droop, not {quoted(changes)}.")
        with blame(label):
            values[label] = validate_changes(changes)
    return values


def _likeness(titles: list[str]) -> tuple[bool, bool]:
    words = {title.lower().split(" ")[0] for title in titles}
    return key_column(titles) is not None, not words.isdisjoint([*GENERATOR_FIELDS, "generator"])


def _differing(row: dict[str, Any], before: Mapping[Any, Any], hours: float) -> dict[str, Any]:
    """So that an edited `study.generators` pins nothing else."""
    changes = {field: value for field, value in row.items() if not _same(value, before.get(field))}
    if "ramp_mw_per_min" in row and _same(row.get("ramp_mw"), row["ramp_mw_per_min"] * 60 * hours):
        changes.pop("ramp_mw", None)  # it only shows the rate
    return changes


def _same(value: Any, before: Any) -> bool:
    numbers = isinstance(value, float) and before is not None
    return numbers and bool(np.isclose(value, before, rtol=1e-12, atol=0, equal_nan=True))
