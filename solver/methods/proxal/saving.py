"""Nested dataclasses of arrays and numbers, to and from a checkpoint's plain arrays."""

from dataclasses import fields, is_dataclass
from typing import Any, TypeVar, get_type_hints

import numpy as np

from ...data.progress import Checkpoint

Record = TypeVar("Record")


def flatten(record: Any, name: str) -> Checkpoint:
    if not is_dataclass(record):
        return {name: np.array(record)}
    parts = (flatten(getattr(record, part.name), f"{name}_{part.name}") for part in fields(record))
    return {key: array for part in parts for key, array in part.items()}


def restore(kind: type[Record], checkpoint: Checkpoint, name: str) -> Record:
    if not is_dataclass(kind):
        array: Any = checkpoint[name]
        return array.item() if array.ndim == 0 else array.copy()
    hints = get_type_hints(kind).items()
    return kind(**{part: restore(hint, checkpoint, f"{name}_{part}") for part, hint in hints})
