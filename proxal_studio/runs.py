"""A user's runs, kept together."""

from .execution.workspace_folder import WorkspaceFolder, list_runs, run_folder
from .study import Run, Study

__all__ = ["Run", "Workspace"]


class Workspace(WorkspaceFolder):
    """A folder of runs: by default `PROXAL_STUDIO_WORKSPACE`, or one in the user's data folder.

    Attributes:
        folder: Where it is.
    """

    def runs(self) -> list[Run]:
        """Newest first. A run that cannot be opened is left out; `run(name)` says why."""
        return list_runs(self, Run)

    def run(self, name: str) -> Run:
        """Open a run by the name of a folder directly inside the workspace. No link is followed."""
        return Run(run_folder(self, name))

    def start(self, study: Study) -> Run:
        """Solve in the background, once the runs ahead have ended."""
        return study.start(out=self)
