"""python -m benchmarks NAME...: each prints a Markdown table, and exits 1 if a target is missed."""

import argparse
import os
import platform
import sys
import tempfile
from pathlib import Path

from . import accuracy, methods, scaling, sizes

BENCHMARKS = {
    "methods": methods.compare,
    "workers": scaling.workers,
    "growth": scaling.growth,
    "large": sizes.large,
    "start-up": sizes.start_up,
    "pglib-schur": accuracy.schur_and_auto,
    "pglib-full": accuracy.full,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="+", choices=[*BENCHMARKS, "all"])
    names = parser.parse_args().names
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    met = []
    with tempfile.TemporaryDirectory() as folder:
        os.environ["PROXAL_STUDIO_WORKSPACE"] = str(Path(folder) / "workspace")
        for name in BENCHMARKS if "all" in names else names:
            print(f"\n## {name}\n")
            met.append(BENCHMARKS[name](Path(folder)))
            print("\nTargets met." if met[-1] else "\nA TARGET WAS MISSED.")
    return int(not all(met))


sys.exit(main())
