"""Each sample shows what its description says."""

from functools import cache

import pytest

from proxal_studio import Result, Study, samples
from proxal_studio.solver.solve import solve

LINKED = ("evening-peak", "preventive-morning", "corrective-day", "generator-trip")


def solved(study):
    return Result(study, solve(study.parts.problem, study.parts.options))


@cache
def result_of(name):
    return solved(Study.from_file(name))


def test_every_study_file_is_listed():
    folder = samples()["evening-peak"].path.parent
    assert {path.stem for path in folder.glob("*.toml")} == set(samples())


@pytest.mark.parametrize("name", LINKED)
def test_ramps_and_contingency_links_both_cost_something(name):
    result = result_of(name)
    study = result.study
    assert result.status == "optimal" and study.check().ok
    free_ramps = {label: {"ramp_mw": 1e4} for label in study.generators.index}
    own = study.inputs["generators"]
    unramped = {k: {**own.get(k, {}), "ramp_mw_per_min": None, **v} for k, v in free_ramps.items()}
    insecure = solved(study.replace(contingencies=None))
    unlinked = solved(study.replace(contingencies=None, generators=unramped))
    assert result.generation_cost > insecure.generation_cost * (1 + 1e-5)
    assert insecure.generation_cost > unlinked.generation_cost * (1 + 1e-5)


@pytest.mark.parametrize("method", ["schur", "full", "proxal"])
def test_the_first_sample_solves_by_every_method(method):
    name = next(iter(samples()))
    result = solved(Study.from_file(name, method=method))
    assert result.status == "optimal"
    assert result.generation_cost == pytest.approx(result_of(name).generation_cost, rel=1e-3)
    assert result.frequency["frequency_hz"].min() < 59.7


def test_the_trip_dips_as_droop_says():
    result = result_of("generator-trip")
    before, after = (result.state(4, name) for name in ("base", "gen 6"))
    units = result.study.generators
    droop_mw = units.loc[units["droop"] > 0, "rated_mw"].sum() / 0.04
    lost = before.generators.set_index("generator").loc["gen 6", "p_mw"]
    extra_losses = after.generators["p_mw"].sum() - before.generators["p_mw"].sum()
    dip = 60 - after.frequency["frequency_hz"].item()
    assert dip == pytest.approx(60 * (lost + extra_losses) / droop_mw, rel=1e-3)
    assert dip == pytest.approx(0.35, rel=1e-3)


def test_the_battery_fills_by_day_and_empties_in_the_evening():
    result = result_of("solar-storage")
    store = result.storage.set_index("period")
    assert result.status == "optimal"
    assert store.loc[17, "energy_mwh"] == pytest.approx(12, abs=0.01)
    assert store.loc[21, "discharge_mw"] > 1


def test_the_n_1_sample_is_explained():
    result = result_of("n-1-infeasible")
    assert result.status == "infeasible"
    assert "line 9" in result.explanation.text
    assert result.explanation.next_steps


def test_the_secure_sample_needs_its_rules():
    result = result_of("secure-n-1")
    assert result.status == "optimal" and result.secure
    assert not [f for f in result.study.check().findings if "at no cost" in f.message]
    free = solved(result.study.replace(hold_voltages=None, droop_saturation=None))
    assert free.status == "optimal" and not free.secure


def test_the_priced_sample_ends_with_a_dispatch():
    result = result_of("n-1-priced")
    assert result.status == "relaxed" and result.penalty_cost > 0
    assert "flow" in set(result.violations["kind"])
    assert "base" not in set(result.violations["contingency"])


def test_the_tap_changer_makes_room_for_the_solar_farm():
    result = result_of("solar-feeder")
    fixed = solved(result.study.replace(optimise_taps=False))
    position = result.taps.set_index("period")["position"]
    assert result.status == "optimal" and position[12] > 0 > position[20]
    assert list(result.curtailment["period"]) == [14]  # whose price is negative
    assert len(fixed.curtailment) > 4 and fixed.generation_cost > 1.03 * result.generation_cost
