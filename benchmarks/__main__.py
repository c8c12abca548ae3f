"""python -m benchmarks NAME...: each prints a Markdown table, and exits 1 if a target is missed."""

import argparse
import os
import platform
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from . import (
    accuracy,
    against_ipopt,
    agreement,
    go,
    linked_periods,
    long_horizons,
    methods,
    page,
    scaling,
    security,
    sizes,
)
from .peers import Peers

Benchmark = Callable[[Path, Peers, argparse.Namespace], bool]


def _plain(benchmark: Callable[[Path], bool]) -> Benchmark:
    return lambda folder, peers, given: benchmark(folder)


BENCHMARKS: dict[str, Benchmark] = {
    "methods": _plain(methods.compare),
    "agreement": _plain(agreement.compare),
    "peer": lambda folder, peers, given: against_ipopt.compare(folder, peers),
    "workers": _plain(scaling.workers),
    "growth": _plain(scaling.growth),
    "large": _plain(sizes.large),
    "week": lambda folder, peers, given: linked_periods.long_week(folder, given.study),
    "idle-ramps": _plain(linked_periods.idle_ramps),
    "start-up": _plain(sizes.start_up),
    "pglib-schur": _plain(accuracy.schur_and_auto),
    "pglib-all": _plain(accuracy.every_case),
    "pglib-full": _plain(accuracy.full),
    "analyse": lambda folder, peers, given: security.analyse(folder, peers, given.case),
    "secure": lambda folder, peers, given: security.secure(
        folder, peers, given.study, given.passes, given.memory_gb
    ),
    "go": lambda folder, peers, given: go.scenarios(folder, given.scenario),
    "rules": _plain(security.rules),
    "year": lambda folder, peers, given: long_horizons.simbench_year(folder, given.days),
    "month": lambda folder, peers, given: long_horizons.texas_month(
        folder, given.texas, given.days
    ),
    "page": lambda folder, peers, given: page.switches(folder, given.run),
}


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add, files = parser.add_argument, {"type": Path, "nargs": "+", "default": []}
    add("names", nargs="+", choices=[*BENCHMARKS, "all"])
    add("--case", **files, help="analyse: MATPOWER files, in place of its own")
    add("--study", **files, help="secure, week: study files, in place of its own")
    add("--scenario", **files, metavar="DIR", help="go: the folders of the scenarios")
    add("--run", **files, metavar="DIR", help="page: finished runs to time as well")
    add("--passes", type=float, help="secure: the target for time, in place of that by size")
    add("--memory-gb", type=float, help="secure: likewise for peak memory")
    add("--days", type=int, help="year, month: solve only this many days")
    add("--texas", type=Path, nargs=2, metavar=("CASE", "LOADS"), help="month: its MATPOWER files")
    add("--peers", type=Path, metavar="DIR", help="the peers' environment, made there if need be")
    return parser.parse_args()


def main() -> int:
    given = _arguments()
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    met = []
    with tempfile.TemporaryDirectory() as folder:
        os.environ["PROXAL_STUDIO_WORKSPACE"] = str(Path(folder) / "workspace")
        peers = Peers(given.peers or Path(folder) / "peers")
        for name in BENCHMARKS if "all" in given.names else given.names:
            print(f"\n## {name}\n")
            met.append(BENCHMARKS[name](Path(folder), peers, given))
            print("\nTargets met." if met[-1] else "\nA TARGET WAS MISSED.")
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
