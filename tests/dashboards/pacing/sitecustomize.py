"""Makes a real solve wait at the iteration named in a file, so that no test races against it.

Python imports this at start-up in each process that has this folder on its PYTHONPATH.
"""

import contextlib
import os
import time
from pathlib import Path

from proxal_studio.execution.monitor import RunMonitor

report = RunMonitor.report


def may_pass(iteration):
    with contextlib.suppress(OSError, ValueError):
        return iteration < int(Path(os.environ["TEST_GATE"]).read_text())
    return True


def report_at_pace(monitor, progress):
    report(monitor, progress)
    while not may_pass(progress.iteration) and not monitor.cancelled():
        time.sleep(0.05)


RunMonitor.report = report_at_pace
