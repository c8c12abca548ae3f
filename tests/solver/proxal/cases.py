"""Problems in the forms that proxal takes, and ways to run and watch it."""

import functools

from proxal_studio.solver.data.options import Options
from proxal_studio.solver.solve import solve
from tests.solver.problems import varied_problem, with_demand
from tests.solver.test_methods import Recorder

FORMULATIONS = {
    "corrective": {"link_form": "corrective_penalty"},
    "frequency": {"link_form": "frequency_penalty", "weight_freq_ctrl": 1e6},
    "soft preventive": {"link_form": "preventive_penalty", "allow_constr_infeas": True},
}


def case(name, **formulation):
    return varied_problem(**FORMULATIONS[name] | formulation)


def ramps_too_slow():
    """Demand falls into the third period faster than the generators can follow."""
    return with_demand(varied_problem(states=1), [1.0, 1.0, 0.55])


def run(problem, ranks=None, checkpoint=None, cancel_after=None, **options):
    recorder = Recorder(cancel_after)
    return solve(problem, Options("proxal", **options), ranks, recorder, checkpoint), recorder


@functools.cache
def by_default(name):
    return run(case(name))


@functools.cache
def by_ipopt(name):
    """The whole problem at once, with hard links."""
    return solve(case(name), Options("full", tol=1e-8))
