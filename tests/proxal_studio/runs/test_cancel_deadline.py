"""How long a cancelled run is given before it is stopped by force."""

import pytest

from proxal_studio.execution import stopping
from proxal_studio.execution.folder import RunFolder


@pytest.mark.parametrize(("step_seconds", "allowed"), [([], 3), ([0.5, 0.1], 3.5), ([40, 2], 43)])
def test_it_grows_with_the_longest_step(tmp_path, monkeypatch, step_seconds, allowed):
    clock = [0.0]
    monkeypatch.setattr(stopping, "monotonic", lambda: clock[0])
    folder = RunFolder(tmp_path)
    folder.manifest.touch()
    deadline = stopping.CancelDeadline(folder)
    for seconds in [10, *step_seconds]:  # the time to the first line is that of starting up
        clock[0] += seconds
        with folder.log.open("a") as log:
            log.write("{}\n")
        assert not deadline.has_passed()
    folder.request_cancel()
    assert not deadline.has_passed()
    clock[0] += allowed - 0.1
    assert not deadline.has_passed()
    clock[0] += 0.2
    assert deadline.has_passed()
