"""Uploaded profile files, and the meanings that the user gives their columns."""

from pathlib import Path
from typing import Any

import pandas as pd

from proxal_studio import InputError, Study

from .store import Attempt, try_changes

COLUMNS = "profile_columns"
IGNORE = "ignore"
NO_PROFILES: dict[str, Any] = dict.fromkeys(("profiles", COLUMNS, "profile_filter"))
NO_WINDOW: dict[str, Any] = dict.fromkeys(("first_period", "start_time", "num_periods"))
_PROXAL = {".pd", ".qd", ".pgmax"}


def files_in_hand(study: Study, pending: dict[str, Any]) -> list[Any]:
    """A path is an upload that the study has not taken yet."""
    return list(pending["profiles"] or () if "profiles" in pending else study.profile_files)


def awaits_meanings(pending: dict[str, Any]) -> bool:
    return pending.get(COLUMNS) == {}


def preview(study: Study, files: list[Any]) -> pd.DataFrame:
    """Where the study picks some of a file's series, the others are marked as ignored."""
    columns = study.preview_profiles(files)
    pairs = zip(columns["meaning"], _passed_over(columns), strict=True)
    columns["meaning"] = [[IGNORE] if passed else meaning for meaning, passed in pairs]
    return columns


def unknown(columns: pd.DataFrame) -> pd.Series:
    return _is_open(columns) & (columns["own_meaning"] == "")


def with_upload(study: Study, pending: dict[str, Any], path: Path) -> Attempt:
    """Uploads that were refused are forgotten, unless they wait for their columns' meanings."""
    others = files_in_hand(study, pending if awaits_meanings(pending) else {})
    files = [*(file for file in others if not _is_replaced(file.name, path)), path]
    return with_files(study, pending, files)


def with_files(study: Study, pending: dict[str, Any], files: list[Any]) -> Attempt:
    """Asks for meanings where an upload is refused and has columns that are not known."""
    if not files:
        changes = NO_PROFILES | NO_WINDOW
        return try_changes(study, pending | changes), changes
    try:
        columns = preview(study, files)
    except InputError as error:
        return error, NO_PROFILES | {"profiles": files}
    outcome, changes = with_columns(study, pending, files, columns)
    new = [file.name for file in files if isinstance(file, Path)]
    strange = columns[unknown(columns) & columns["file"].isin(new)]
    if isinstance(outcome, InputError) and len(strange):
        titles = ", ".join(f"'{title[:40]}'" for title in strange["title"][:3])
        more = f" and {len(strange) - 3:,} more" * (len(strange) > 3)
        message = (
            f"{', '.join(strange['file'].unique())}: these columns are not known: {titles}{more}."
        )
        return InputError(message, setting=COLUMNS), changes | {COLUMNS: {}}
    return outcome, changes


def with_columns(
    study: Study, pending: dict[str, Any], files: list[Any], columns: pd.DataFrame
) -> Attempt:
    """Uploads displace the earlier files and load factors that they cannot be read with."""

    def attempt(kept: list[Any], factors: Any) -> Attempt:
        ordered = [file for file in files if any(file is one for one in kept)]
        changes = _arguments(ordered, columns) | {"load_factors": factors}
        return try_changes(study, pending | changes), changes

    whole = attempt(files, study.inputs["load_factors"])
    kept = [file for file in files if isinstance(file, Path)]
    if isinstance(whole[0], Study) or not kept:
        return whole
    best = attempt(kept, None)
    if isinstance(best[0], InputError):
        return best[0], whole[1]
    for file in [file for file in reversed(files) if not isinstance(file, Path)]:
        if isinstance((trial := attempt([*kept, file], None))[0], Study):
            best, kept = trial, [*kept, file]
    return best


def _arguments(files: list[Any], columns: pd.DataFrame) -> dict[str, Any]:
    """Once one series of a file is chosen only the chosen are read, so the rest are named too."""
    columns = columns[columns["file"].isin([file.name for file in files])]
    named = columns[_passed_over(columns)]
    meanings = {
        row.key: row.own_meaning if str(row.title)[0].isdigit() else row.title
        for row in named.itertuples()
    }
    meanings |= {row.key: row.meaning for row in columns.itertuples() if row.meaning}
    filters = {row.key: row.filter for row in columns.itertuples() if row.filter}
    return {"profiles": files or None, COLUMNS: meanings or None, "profile_filter": filters or None}


def _is_open(columns: pd.DataFrame) -> pd.Series:
    return (columns["meaning"].map(len) == 0) & (columns["filter"].map(len) == 0)


def _passed_over(columns: pd.DataFrame) -> pd.Series:
    """Series by their own titles, in files of which others are chosen."""
    picking = columns["file"][columns["meaning"].map(_picks_series).astype(bool)]
    is_series = columns["own_meaning"].map(lambda meaning: " " in meaning).astype(bool)
    return columns["file"].isin(picking) & _is_open(columns) & is_series


def _picks_series(meaning: list[str]) -> bool:
    roles = (IGNORE, "time", "date", "hour", "period", "element", "quantity", "unit", "table")
    return bool(meaning) and meaning[0] not in roles


def _is_replaced(name: str, upload: Path) -> bool:
    """ProxAL keeps P, Q and available power in files that differ only in their endings."""
    other = Path(name)
    of_proxal = {other.suffix.lower(), upload.suffix.lower()} <= _PROXAL
    return name == upload.name or (of_proxal and other.stem != upload.stem)
