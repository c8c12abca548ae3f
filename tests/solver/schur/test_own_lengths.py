"""A step that is shortened period by period, against the same worked out entry by entry."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from proxal_studio.solver.engines.conversion import iterate_at
from proxal_studio.solver.engines.interface import Controls
from proxal_studio.solver.engines.schur import vectors
from proxal_studio.solver.engines.schur.own_lengths import OwnLengths
from proxal_studio.solver.engines.schur.position import Position
from proxal_studio.solver.engines.schur.start import begin
from proxal_studio.solver.model.cold_start import cold_point
from tests.solver.problems import heavily_loaded
from tests.solver.programs import whole_program

PERIODS, BARRIER = 5, 0.1


def blocked(seed, period):
    """A small step everywhere, but for one unit's q in one period."""
    program, random = whole_program(heavily_loaded(seed, PERIODS)), np.random.default_rng(seed)
    here = Position(program)
    begin(here, iterate_at(program, cold_point(program.problem)), Controls(barrier=BARRIER))
    step = vectors.Step.zeros(program.size, program.row_count)
    room = np.minimum(np.minimum(here.w - here.box.lower, here.box.upper - here.w), 1)
    step.w[:] = 0.1 * room * random.uniform(-1, 1, program.size) * here.movable
    step.multipliers[:] = 1
    q = program.layout.position[program.layout.state_index(period, 1), program.problem.unit_count]
    step.w[q] = 10 * (here.box.upper[q] - here.w[q])
    return here, step, OwnLengths(program, here.box)


@settings(max_examples=8)
@given(st.integers(0, 99), st.integers(0, PERIODS - 1))
def test_only_the_blocked_period_is_shortened(seed, period):
    here, step, own = blocked(seed, period)
    lengths = own.lengths(here.w, step.w, step.aims, BARRIER, violation=100.0)
    assert lengths[0] == pytest.approx(np.where(np.arange(PERIODS) == period, 0.099, 1))

    program, box = here.program, here.box
    short = vectors.Step.zeros(program.size, program.row_count)
    own.shorten(lengths, here.w, BARRIER, step, short)
    position, states = program.layout.position, program.state_set
    state, slot = np.nonzero(position >= 0)
    at, (primal, dual) = position[state, slot], lengths[:, states.period[state]]
    assert short.w[at] == pytest.approx(primal * step.w[at])
    before, gap = box.lower_dual[at], (here.w - box.lower)[at]
    expected = before + dual * ((BARRIER - before * step.w[at]) / gap - before)
    here.attempt(short.w, 1.0)
    here.advance(short, 1.0, 1.0, BARRIER)
    assert box.lower_dual[at] == pytest.approx(expected)
    assert (box.lower < here.w).all() and (here.w < box.upper).all()


def test_lengths_differ_no_more_than_the_ramps_between_them_can_bear():
    here, step, own = blocked(0, 2)
    row, column, value = here.program.hub_terms
    spreads = []
    for violation in (0.02, 0.05):
        lengths = own.lengths(here.w, step.w, step.aims, BARRIER, violation)
        short = vectors.Step.zeros(len(step.w), len(step.multipliers))
        own.shorten(lengths, here.w, BARRIER, step, short)
        left = value * (short.w[column] - short.multipliers[row] * step.w[column])
        assert abs(np.bincount(row, left)).max() == pytest.approx(0.3 * violation)
        spreads.append(lengths[0].sum())
    assert spreads[0] < spreads[1]
