"""What a study assumes and leaves out, short enough to stand beside its answer."""

from collections.abc import Iterator

from ..inputs.parts import Parts
from .assumptions import lacks_value
from .finding import counted
from .untested import untested_summary

_DEFAULT_LIMITS = {
    "default_max_loading_percent": "loading up to {:g} %",
    "default_min_vm_pu": "voltage from {:g} pu",
    "default_max_vm_pu": "voltage up to {:g} pu",
}
_MOST_WARNINGS_TOLD = 2
_TOLD_AS_UNTESTED = ("flow limits", "voltage limits")


def caveats(parts: Parts) -> Iterator[str]:
    """Sentences. The data check has the same in full, with the elements' names."""
    if untested := untested_summary(parts):
        yield f"Not tested: {untested}."
    if assumed := list(_assumed(parts)):
        yield f"Assumed: {'; '.join(assumed)}."
    warnings = [
        finding.message
        for finding in parts.network.findings
        if finding.level == "warning" and finding.topic not in _TOLD_AS_UNTESTED
    ]
    yield from warnings[:_MOST_WARNINGS_TOLD]
    if more := len(warnings[_MOST_WARNINGS_TOLD:]):
        yield f"The data check has {counted(more, 'more warning', 'more warnings')} on the network."


def _assumed(parts: Parts) -> Iterator[str]:
    settings, units = parts.settings, parts.units
    if parts.studied and not settings["hold_voltages"]:
        yield "voltage set points may move after an outage"
    if parts.window.count > 1 and (count := lacks_value(parts, "ramp_mw_per_min", "ramp_mw").sum()):
        share = f"{100 * settings['ramp_scale']:g} % of rated power a period"
        yield f"a ramp of {share} for {counted(count, 'unit', 'units')}"
    by_droop = parts.studied and settings["ctgs_link_constr_type"].startswith("frequency")
    if by_droop and (count := (lacks_value(parts, "droop") & (units["alpha_mw"] != 0)).sum()):
        yield f"a droop of {100 * settings['droop']:g} % for {counted(count, 'unit', 'units')}"
    applied = " ".join(finding.message for finding in parts.network.findings)
    limits = [
        words.format(settings[name])
        for name, words in _DEFAULT_LIMITS.items()
        if settings[name] and f"{name} = " in applied
    ]
    if limits:
        yield f"{', '.join(limits)} where no limit is stated"
