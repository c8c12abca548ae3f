"""The partition, the projection, the sensitivities and the Newton step, each alone."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from proxal_studio.solver.engines.conversion import iterate_at
from proxal_studio.solver.engines.interface import Controls
from proxal_studio.solver.engines.schur.ordering import analyse
from proxal_studio.solver.methods.proxal.batch import Batch, Pull, with_penalised_links
from proxal_studio.solver.methods.proxal.consensus import Consensus, Offers
from proxal_studio.solver.methods.proxal.model import BlockModels, StepTerms
from proxal_studio.solver.methods.proxal.newton import ScheduleSystem, sum_by_period
from proxal_studio.solver.methods.proxal.parameters import Parameters
from proxal_studio.solver.methods.proxal.partition import partition
from proxal_studio.solver.methods.proxal.projection import Projection
from proxal_studio.solver.model.cold_start import cold_point
from proxal_studio.solver.model.variables import Variables
from tests.solver.problems import varied_problem
from tests.solver.proxal.cases import case

MOVABLE, STORE = np.arange(7), 4


@given(st.integers(1, 200), st.integers(1, 9), st.booleans(), st.booleans(), st.integers(0, 99))
def test_every_included_state_is_on_one_rank(periods, ranks, split, batched, seed):
    included = np.random.default_rng(seed).random((periods, 5)) < 0.6
    parts = partition(varied_problem(periods=periods), included, split, batched)
    seen = np.zeros(included.shape, int)
    for rank in range(ranks):
        for number in parts.batches_of(rank, ranks):
            blocks = parts.batches[number]
            assert len(set(parts.is_base[blocks])) == 1
            np.add.at(seen, parts.states_of(blocks), 1)
    included[:, 0] = True
    assert (seen == included).all()


@given(st.integers(8, 2000), st.integers(1, 5))
def test_two_ranks_get_nearly_equal_shares(periods, states):
    parts = partition(varied_problem(periods=periods, states=states), None, True, True)
    shares = [sum(len(parts.batches[n]) for n in parts.batches_of(rank, 2)) for rank in (0, 1)]
    assert abs(shares[0] - shares[1]) <= max(12, 0.02 * periods * states)


def test_a_step_too_steep_is_split_by_weight():
    """The first generator ramps by 0.22, so 0.78 of a step of 1 goes, three parts to one."""
    projection = Projection(Variables(varied_problem(periods=2)), MOVABLE)
    centre, weight = np.zeros((2, 7)), np.ones((2, 7))
    centre[1, 0], weight[1, 0] = 1.0, 3.0
    schedule = projection.nearest(centre, weight, theta=1e9, barrier=1e-10)
    assert schedule.p[:, 0] == pytest.approx([0.585, 0.805])
    assert schedule.ramp_price[1, 0] == pytest.approx(0.585)
    # The second generator starts at 0.7, and ramps down by 0.165.
    assert schedule.p[:, 1] == pytest.approx([0.535, 0.37])


@pytest.mark.parametrize("seed", range(5))
def test_soft_ramps_match_a_general_minimiser(seed):
    random, theta = np.random.default_rng(seed), 10.0 ** (seed - 2)
    centre, weight = random.uniform(0, 2, (9, 7)), random.uniform(0.1, 10, (9, 7))
    projection = Projection(Variables(varied_problem(periods=9)), MOVABLE)

    def cost(p):
        z = np.maximum(abs(np.diff(p)) - 0.22, 0)
        return weight[:, 0] / 2 @ (p - centre[:, 0]) ** 2 + theta * z @ z

    found = projection.nearest(centre, weight, theta, barrier=1e-10).p[:, 0]
    assert found == pytest.approx(minimize(cost, centre[:, 0]).x, abs=1e-4)


@given(st.integers(0, 999), st.integers(-2, 4))
def test_the_projection_never_overdraws_a_store(seed, power):
    random = np.random.default_rng(seed)
    centre, weight = random.normal(0, 0.2, (6, 7)), random.uniform(0.1, 1, (6, 7)) * 10.0**power
    projection = Projection(Variables(varied_problem(periods=6)), MOVABLE)
    schedule = projection.nearest(centre, weight, theta=1e6, barrier=1e-6)
    charge, energy = schedule.charge[:, 0], schedule.energy[:, 0]
    discharge = schedule.p[:, STORE] + charge
    stored = 0.5 * (0.95 * charge - discharge / 0.9)
    assert np.diff(energy, prepend=0.02) == pytest.approx(stored, abs=2e-4)
    assert min(charge.min(), discharge.min(), energy.min(), energy[-1] - 0.02) > -2e-4
    assert energy.max() < 0.1 + 2e-4


@pytest.mark.parametrize("name", ["corrective", "frequency"])
@pytest.mark.parametrize("kind", ["base", "contingency", "period"])
def test_sensitivities_match_finite_differences(name, kind):
    problem, barrier, step = case(name), 1e-2, 1e-4
    parts = partition(problem, None, kind != "period", True)
    blocks = parts.batches[-1 if kind == "contingency" else 0]
    variables = Variables(with_penalised_links(problem) if kind == "contingency" else problem)
    batch = Batch(variables, parts, blocks, analyse(problem))
    weight, start = np.full(len(blocks), 2.0), iterate_at(batch.program, cold_point(problem))
    target = cold_point(problem).p[parts.period[blocks], 0][:, MOVABLE]

    def solve(target, barrier):
        batch.apply(Pull(weight, target))
        outcome = batch.solve("schur", start, Controls(1e-6, 1e-11, final_barrier=barrier))
        assert outcome.ending == "converged"
        return outcome.iterate

    def difference(shift, rise):
        ahead, behind = (solve(target + s * shift, barrier + s * rise) for s in (1, -1))
        return (batch.read(ahead).copies - batch.read(behind).copies) / (2 * step)

    by_force = np.stack([difference(step * unit / 2.0, 0) for unit in np.eye(7)], axis=1)
    by_barrier = difference(0, step)
    sensitivity = batch.sensitivity(solve(target, barrier), barrier)
    assert abs(by_force).max() > 0.1 and abs(by_barrier).max() > 0.1
    assert sensitivity.compliance() == pytest.approx(by_force, abs=1e-4)
    assert sensitivity.drift() == pytest.approx(by_barrier, rel=1e-2, abs=1e-3)


@pytest.mark.parametrize("damping", [1e-6, 0.3])
def test_the_step_leaves_quadratic_blocks_the_disagreement_that_it_promises(damping):
    """The blocks start near agreement, so the ramps' barrier is as good as quadratic too."""
    problem, random = case("corrective"), np.random.default_rng(0)
    parts = partition(problem, None, True, True)
    consensus, count = Consensus(Variables(problem), parts), len(parts.period)
    mask, rho = consensus.has_copy, random.uniform(1, 3, count)
    parameters = Parameters(rho, np.zeros(3), theta_t=50.0, theta_c=4.0, barrier=1e-3)
    root = random.normal(size=(count, 7, 7)) * mask[:, :, None]
    hessian, measured = root @ root.transpose(0, 2, 1), random.uniform(1, 3, count)
    compliance = np.linalg.inv(hessian + measured[:, None, None] * np.eye(7)) * mask[:, :, None]

    wish = random.uniform(0, 0.5, mask.shape) * mask
    agreed = wish + consensus.agree(Offers(wish, 0 * wish), parameters).disagreement
    copies = agreed + 1e-6 * random.normal(size=mask.shape) * mask
    offers = Offers(copies, rho[:, None] * (wish - copies))
    before = consensus.agree(offers, parameters)
    terms = StepTerms(rho, before.share, np.full(count, damping), before.disagreement)
    models = BlockModels(compliance, measured, terms)
    sums = sum_by_period(parts.period, models.curvature, models.force)
    schedule_step = ScheduleSystem(consensus.projection, 7).step(before, [sums])
    move, force = models.step(schedule_step[parts.period]).swapaxes(0, 1)

    assert force == pytest.approx(-np.einsum("buv,bv->bu", hessian, move), abs=1e-12)
    after = consensus.agree(Offers(offers.copies + move, offers.force + force), parameters)
    promised = damping * (move - force / rho[:, None])
    assert after.disagreement == pytest.approx(promised, abs=2e-8)


def test_a_concave_period_still_steps_downhill():
    problem = case("corrective")
    parts = partition(problem, None, False, True)
    consensus, zero = Consensus(Variables(problem), parts), np.zeros((3, 7))
    parameters = Parameters(np.ones(3), np.zeros(3), theta_t=1.0, theta_c=1.0, barrier=1e-6)
    agreement = consensus.agree(Offers(zero, zero), parameters)
    curvature, force = np.array([1.0, -2.0, 1.0])[:, None, None] * np.eye(7), zero + 1
    sums = sum_by_period(parts.period, curvature, force)
    step = ScheduleSystem(consensus.projection, 7).step(agreement, [sums])
    # The DC line's ends have no ramp, so each period's are on their own.
    assert step[[0, 2], 5:] == pytest.approx(1.0) and (step[1, 5:] > 0).all()
