"""One user's uploaded files, which they know by name and not by where the workspace keeps them."""

import os
from pathlib import Path

from proxal_studio import Study, Workspace

from .archives import holds_study, unpack_study


class Uploads:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._folders: list[Path] = []

    def keep(self, name: str, data: bytes) -> Path:
        return self._workspace.store_upload(name, data, self._new_folder())

    def read_study(self, name: str, data: bytes) -> tuple[Study, Path]:
        """From a network, a study file or a zipped study. Returns the file that was read too."""
        path = self.keep(name, data)
        root = path.parent
        if path.suffix.lower() == ".zip" and holds_study(path):
            root = self._new_folder()
            path = unpack_study(path, root)
        return Study.from_file(path, root=root), path

    def without_folders(self, message: str) -> str:
        for folder in self._folders:
            message = message.replace(f"{folder}{os.sep}", "").replace(str(folder), "the upload")
        return message

    def _new_folder(self) -> Path:
        self._folders.append(folder := self._workspace.upload_folder().resolve())
        return folder
