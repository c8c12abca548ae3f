"""Fill a small real disk under a run. test_faults starts this in a private mount namespace."""

import json
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from proxal_studio import InputError, Study, Workspace

from .support import RING, Stage, until_held


def main(disk: Path, stage: Stage) -> dict[str, object]:
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=2m", "none", disk], check=True)
    study, workspace = Study.from_file(RING), Workspace(disk / "runs")
    study.solve(out=workspace.folder / "earlier")
    stage.set("hold")
    run = until_held(workspace.start(study.replace(workers=2)).folder)
    with suppress(OSError), (disk / "filler").open("wb", buffering=0) as filler:
        for _ in range(1024):
            filler.write(bytes(4096))
    stage.release()

    seen: dict[str, object] = {"status": run.wait(20), "message": run.message}
    stage.until_empty()
    seen["left_behind"] = len(list(run.folder.glob(".*.partial")))
    try:
        workspace.start(study)
    except InputError as error:
        seen["refusal"] = str(error)
    seen["folders"] = len(list(workspace.folder.iterdir()))
    seen["earlier_cost"] = workspace.run("earlier").result().generation_cost

    (disk / "filler").unlink()
    run.resume(workers=1)
    return seen | {"resumed_cost": run.result().generation_cost}


if __name__ == "__main__":
    print(json.dumps(main(Path(sys.argv[1]), Stage(Path(sys.argv[2])))))
