"""Holds a real solve still at a known iteration, so that a test can do something to it.

Python imports this at start-up in each process that has this folder on its PYTHONPATH.
"""

import atexit
import os
import time
from pathlib import Path

from proxal_studio.execution.monitor import RunMonitor
from proxal_studio.solver.ranks import MpiRanks

HOLD_AT = 5
controls = Path(os.environ["TEST_CONTROLS"])
report, reduce = RunMonitor.report, MpiRanks.reduce


def report_and_hold(monitor, progress):
    report(monitor, progress)
    if progress.iteration == int(os.environ.get("TEST_HOLD_AT", HOLD_AT)):
        if (controls / "linger").exists():
            atexit.register(time.sleep, 600)
        while (controls / "hold").exists():
            if monitor._folder.cancel_requested() and not (controls / "deaf").exists():
                break
            time.sleep(0.05)


def reduce_or_fail(ranks, sums, maxima):
    if (controls / f"fail-{ranks.rank}").exists():
        raise ZeroDivisionError("planted by the test")
    return reduce(ranks, sums, maxima)


RunMonitor.report, MpiRanks.reduce = report_and_hold, reduce_or_fail

if (controls / "linearise").exists():
    from proxal_studio.solver.stages.screening import linearisation

    linearisation._LEAST_WORK = 0
