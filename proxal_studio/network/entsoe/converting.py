"""What both formats need around a converter of pandapower's."""

import logging
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...errors import list_some
from ..model import Finding, Network
from ..pandapower.files import network_from_net
from ..pandapower.guard import blaming_input


@contextmanager
def converter_folder(where: str, kind: str) -> Iterator[Path]:
    """The converters read only from disk, and log under many names of their own."""
    level = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        with tempfile.TemporaryDirectory() as folder, blaming_input(where, f"read this as {kind}"):
            yield Path(folder)
    finally:
        logging.disable(level)


def warning(topic: str, message: str, names: list[str]) -> list[Finding]:
    return [Finding("warning", topic, f"{message}: {list_some(names)}.")] if names else []


def as_network(net: Any, format: str, where: str, findings: list[Finding]) -> Network:
    """Its source is the converted net, so that a saved study needs no converter."""
    running = net.gen[net.gen["in_service"]]
    if len(running) and not (running["slack"].any() or net.ext_grid["in_service"].any()):
        largest = running["p_mw"].idxmax()
        net.gen.loc[largest, "slack"] = True
        message = f"No slack is stated, so the largest generator is one: gen {largest}."
        findings = [*findings, Finding("info", "slack", message)]
    network = network_from_net(net, where)
    return replace(network, format=format, findings=(*findings, *network.findings))
