"""A GO scenario's folder as a study, and its solution files, scored here from their text alone."""

import zipfile

import numpy as np
import pytest
from click.testing import CliRunner
from pytest import approx

from proxal_studio import InputError, Study
from proxal_studio.cli.commands import studio

from .raw_files import TWO_WINDING
from .test_studies import write_files

CON = """CONTINGENCY LINE-1-2
 OPEN BRANCH FROM BUS 1 TO BUS 2 CIRCUIT 2
END
CONTINGENCY GEN-2
 REMOVE UNIT G2 FROM BUS 2
END
END
"""
TO_BUS_4 = ["3,4,0,'1',1,1,1,0,0", "0.002,0.08,100", (1.0, 0, 0, 150), (1.0, 0)]
LINES = [f"1,2,'{circuit}',0.01,0.1,0.04,40,0,45,0,0,0,0,1" for circuit in (1, 2)]
LOADS = {3: 215 + 30j, 4: 8 + 2j}  # more than the first unit can carry alone
PARTICIPATION = {(1, "1"): 0.04, (2, "G2"): 0.05}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenario")
    loads = [f"{bus},'1',1,1,1,{power.real},{power.imag}" for bus, power in LOADS.items()]
    write_files(folder, "case", CON, transformers=(TWO_WINDING, TO_BUS_4), load=loads, branch=LINES)
    return folder


def sections(text):
    """Each state's buses, generators and delta."""
    for state in text.split("--bus section\n")[1:]:
        parts = [[line.split(",") for line in p.splitlines()[1:]] for p in state.split("--")]
        buses = {int(i): tuple(map(float, rest)) for i, *rest in parts[0]}
        gens = {(int(i), uid): complex(float(p), float(q)) for i, uid, p, q in parts[1][1:]}
        yield buses, gens, float(parts[2][1][0]) if len(parts) > 2 else 0.0


def penalty(network, buses, gens, opened, after_outage):
    def price(amount):
        return 1e3 * amount + 4e3 * max(amount - 2, 0) + 995e3 * max(amount - 52, 0)

    voltage = {i: v * np.exp(1j * np.radians(angle)) for i, (v, angle, _) in buses.items()}
    left = {i: LOADS.get(i, 0) - 1j * b * v**2 for i, (v, _, b) in buses.items()}
    left[3] += (1 - 6j) * buses[3][0] ** 2
    for (i, _), power in gens.items():
        left[i] -= power
    total = 0.0
    for branch in network.branches.drop(opened).itertuples():
        ends = [branch.from_bus, branch.to_bus]
        at = np.array([voltage[i] for i in ends])
        into = 100 * at * np.conj([[branch.yff, branch.yft], [branch.ytf, branch.ytt]] @ at)
        for i, power in zip(ends, into, strict=True):
            left[i] += power
        rating = branch.rated_from_mva * (branch.emergency_loading_percent / 100) ** after_outage
        total += price(max(0, *(abs(into) - rating * abs(at) ** branch.limits_current)))
    return total + sum(price(abs(s.real)) + price(abs(s.imag)) for s in left.values())


def test_the_solution_files_have_the_objective_that_is_reported(folder, tmp_path):
    study = Study.from_file(folder, workers=1)
    assert study.contingencies == ("LINE-1-2", "GEN-2")
    result = study.solve()
    result.to_go_solution(tmp_path)
    [(buses, gens, _)] = sections((tmp_path / "solution1.txt").read_text())
    assert list(gens) == [(1, "1"), (2, "G2"), (2, "G3")]
    assert gens[2, "G3"] == 0
    assert -6 <= buses[4][2] <= 6
    total = 0.5 * penalty(study.network, buses, gens, [], False)
    total += sum(np.interp(power.real, [0, 100, 200], [0, 1000, 3000]) for power in gens.values())
    after = sections((tmp_path / "solution2.txt").read_text())
    for (own_buses, own, delta), out in zip(after, ("line 1-2-2", (2, "G2")), strict=True):
        for gen, limits in (((1, "1"), (0, 200)), ((2, "G2"), (10, 100))):
            p_mw = np.clip(gens[gen].real + PARTICIPATION[gen] * delta, *limits) * (gen != out)
            assert own[gen].real == approx(p_mw, abs=1e-4)
        assert all(0.9 - 1e-5 <= v <= 1.1 + 1e-5 for v, _, _ in own_buses.values())
        total += 0.25 * penalty(study.network, own_buses, own, [out] * isinstance(out, str), True)
    summary = result.summary()
    assert "line 1-2-1" in set(result.violations["element"])
    assert summary["penalty_cost"] > 1000
    assert summary["generation_cost"] + summary["penalty_cost"] == approx(total, rel=1e-5)


def test_pyomo_states_the_same_scenario(folder):
    study = Study.from_file(folder, workers=1)
    ours, theirs = (r.summary() for r in (study.solve(), study.solve_pyomo(study.to_pyomo())))
    assert theirs["status"] == "relaxed"
    assert theirs["penalty_cost"] == approx(ours["penalty_cost"], rel=1e-4)


def test_a_zipped_scenario_is_the_same_study_and_can_be_saved(folder, tmp_path):
    with zipfile.ZipFile(tmp_path / "scenario.zip", "w") as archive:
        for path in folder.iterdir():
            archive.write(path, f"Scenario_1/{path.name}")
    study = Study.from_file(tmp_path / "scenario.zip", name="one")
    assert study == Study.from_file(folder, name="one")
    assert study == Study.from_file(study.save(tmp_path / "saved"))
    assert Study.from_file(folder, response_by_area=False).settings["response_by_area"] is False


def test_a_go_solution_of_another_study_is_refused_before_it_is_solved(tmp_path):
    command = ["solve", "pandapower:case9", "--go-solution", tmp_path, "--out", tmp_path / "run"]
    with pytest.raises(InputError, match="needs a GO Competition scenario"):
        CliRunner().invoke(studio, list(map(str, command)), catch_exceptions=False)
    assert not (tmp_path / "run").exists()
