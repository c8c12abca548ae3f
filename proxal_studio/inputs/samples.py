"""The sample studies that ship with the package."""

import tomllib
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

# From the simplest on, and the first is the one that the studio opens with.
SAMPLE_NAMES = (
    "secure-evening",
    "evening-peak",
    "preventive-morning",
    "corrective-day",
    "generator-trip",
    "solar-storage",
    "solar-feeder",
    "secure-n-1",
    "n-1-infeasible",
    "n-1-priced",
)


class Sample(NamedTuple):
    """A study that ships with the package.

    Attributes:
        name: What `Study.from_file` takes.
        title: The study's own name.
        description: What it shows.
        path: Its study file.
    """

    name: str
    title: str
    description: str
    path: Path


def samples() -> dict[str, Sample]:
    """The sample studies by name. `Study.from_file` and the command line take these names."""
    folder = Path(str(files("proxal_studio.sample_cases")))
    found = {}
    for name in SAMPLE_NAMES:
        path = folder / f"{name}.toml"
        content = tomllib.loads(path.read_text(encoding="utf-8"))
        found[name] = Sample(name, content["name"], content["description"], path)
    return found
