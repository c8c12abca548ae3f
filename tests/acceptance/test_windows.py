"""Rolling windows against cases worked by hand, and against the whole horizon solved at once."""

import numpy as np
import pandas as pd
import pytest

from proxal_studio import Study

from .networks import CHEAP, battery_study, every_feature_study, two_bus_study, two_buses
from .solving import generation, only, solve

METHODS = ("full", "schur", "proxal")


@pytest.mark.parametrize("method", METHODS)
def test_a_ramp_carries_over_each_seam(method):
    """The cheap unit climbs 10 MW a period from 0: 150 MWh at 10, and 350 at 30."""
    ramp = {CHEAP: {"ramp_mw": 10, "initial_p_mw": 0}}
    result = solve(two_bus_study(), method, num_periods=5, generators=ramp, window_periods=2)

    assert list(generation(result)[CHEAP]) == pytest.approx([10, 20, 30, 40, 50], abs=0.01)
    assert result.generation_cost == pytest.approx(12_000, abs=0.5)
    assert list(result.windows["last_period"]) == [2, 4, 5]
    assert list(result.windows["generation_cost"]) == pytest.approx([5400, 4600, 2000], abs=0.5)


@pytest.mark.parametrize(
    ("method", "lookahead", "cost"),
    [("schur", 0, 5600), ("schur", 9, 4800), ("full", 2, 4800), ("proxal", 2, 4800)],
)
def test_a_battery_charges_for_the_peak_that_it_can_see(method, lookahead, cost):
    """The two peaks each need 20 MWh beyond the line, at 30, or at 10 from the battery."""
    loads = {"load_factors": [1.0, 1.0, 1.4, 1.4], "window_periods": 2}
    result = solve(battery_study(), method, lookahead_periods=lookahead, **loads)

    assert result.generation_cost == pytest.approx(cost, abs=0.5)
    assert result.storage["energy_mwh"][1] == pytest.approx((5600 - cost) / 20, abs=0.02)


def test_a_store_keeps_enough_to_end_the_horizon_as_it_must():
    """It would empty itself in the first window, but takes only 10 MWh a period."""
    store = {"storage 0": {"initial_e_mwh": 30, "min_p_mw": -50, "max_p_mw": 10}}
    result = solve(battery_study(), num_periods=3, generators=store, window_periods=2)

    assert list(result.storage["energy_mwh"][1:]) == pytest.approx([20, 30], abs=0.02)


def test_prices_and_outages_follow_their_periods_and_a_unit_starts_at_a_seam():
    """Town serves 100 MW at 30 and 40. River then starts at full power, and has one line in 4."""
    profiles = {
        f"{CHEAP} in_service": [0, 0, 1, 1],
        "line 0 in_service": [1, 1, 1, 0],
        "gen 1 cp1": [30, 40, 50, 60],
    }
    study = two_bus_study(mva=70, lines=2).replace(generators={CHEAP: {"ramp_mw": 40}})
    result = solve(study, profiles=profiles, window_periods=2, lookahead_periods=1)

    assert list(result.windows["generation_cost"]) == pytest.approx([7000, 1000 + 2500], abs=0.5)


def test_pyomo_is_given_the_whole_horizon():
    loads = {"load_factors": [1.0, 1.0, 1.4, 1.4], "window_periods": 2}
    result = solve(battery_study(), "pyomo", **loads)

    assert result.generation_cost == pytest.approx(4800, abs=0.5)
    assert result.windows.empty


@pytest.mark.parametrize("screening", [False, True])
def test_windows_that_see_to_the_end_find_the_optimum_of_the_whole(screening):
    study = every_feature_study().replace(screening=screening)
    whole, rolled = solve(study), solve(study, window_periods=1, lookahead_periods=2)

    assert rolled.generation_cost == pytest.approx(whole.generation_cost, rel=1e-5)
    assert rolled.secure == whole.secure
    assert len(rolled.branches) == len(whole.branches)
    for table, column in (("dispatch", "p_mw"), ("states", "load_mw")):
        expected = getattr(whole, table)[column]
        assert list(getattr(rolled, table)[column]) == pytest.approx(list(expected), abs=0.05)


def test_a_window_without_a_solution_is_reported_and_the_rest_stands():
    """Period 4 needs 400 of 300 MW. The first window sees that coming, and is solved without."""
    loads = {"load_factors": [1, 1, 1, 4, 1, 1], "window_periods": 2, "lookahead_periods": 2}
    result = solve(two_bus_study(), expect="infeasible", ramp_scale=5, **loads)

    windows = result.windows
    assert list(windows["status"]) == ["optimal", "infeasible", "optimal"]
    assert list(windows["generation_cost"][[0, 2]]) == pytest.approx([2000, 2000], abs=0.5)
    assert set(result.violations["period"]) == {4}
    assert "window 2 (periods 3-4, infeasible)" in result.explanation.text
    assert "Window 1: No solution was found with the look-ahead" in result.notes[0]
    price = result.prices.groupby("period")["p_price_per_mwh"].max()
    assert list(price) == pytest.approx([10, 10, np.nan, np.nan, 10, 10], abs=0.01, nan_ok=True)
    assert result.monthly_totals["unsolved_hours"][0] == 2


def test_a_ramp_that_only_the_seam_breaks_is_found_and_mended_by_looking_ahead():
    """The cheap unit is pinned to 0 MW from period 3, so no window has a ramp into that."""
    profiles = {f"{CHEAP} max_p_mw": [200, 200, 0, 0]}
    study = two_bus_study().replace(profiles=profiles, generators={CHEAP: {"ramp_mw": 60}})
    result = solve(study, expect="infeasible", window_periods=2)

    broken = only(result.violations, kind="ramp")
    assert (broken["period"], broken["amount"]) == (3, pytest.approx(-40, abs=0.01))
    mended = solve(result.explanation.next_steps[0].study)
    assert list(generation(mended)[CHEAP]) == pytest.approx([100, 60, 0, 0], abs=0.01)
    priced = solve(study, expect="relaxed", window_periods=2, theta_t=0.5)
    assert priced.penalty_cost == pytest.approx(0.5 * 40**2, abs=0.5)


@pytest.fixture(scope="module")
def turn_of_the_month():
    """Six periods of 12 hours. The line is full at 120 MW, so three of them are at its limit."""
    times = pd.date_range("2025-01-31", periods=6, freq="12h", name="time")
    loads = pd.DataFrame({"load 0 p_mw": [100, 130, 60, 150, 125, 90]}, times)
    return solve(Study(two_buses(mva=120), profiles=loads, flow_limit="mva"), window_periods=4)


def test_monthly_totals_follow_the_calendar(turn_of_the_month):
    months = turn_of_the_month.monthly_totals.set_index("month")

    assert list(months.index) == ["2025-01", "2025-02"]
    assert list(months["load_mwh"]) == pytest.approx([12 * 230, 12 * 425], abs=0.01)
    assert list(months["generation_cost"]) == pytest.approx([12 * 2500, 12 * 4950], rel=1e-4)
    assert list(months["hours_at_limit"]) == [12, 24]
    assert list(months["peak_load_mw"]) == pytest.approx([130, 150])


def test_hours_at_the_limit_and_durations(turn_of_the_month):
    line = only(turn_of_the_month.hours_at_limit, branch="line 0")
    assert (line["hours_at_limit"], line["hours_over_limit"]) == (36, 0)
    assert line["mean_loading_percent"] == pytest.approx(610 / 6 / 1.2, abs=0.01)

    curves = turn_of_the_month.duration_curves.groupby(["quantity", "element"], observed=True)
    load, town = curves.get_group(("load_mw", "system")), curves.get_group(("p_mw", "gen 1"))
    assert list(load["hours"]) == [12, 24, 36, 48, 60, 72]
    assert list(load["value"]) == pytest.approx([150, 130, 125, 100, 90, 60])
    assert list(town["value"]) == pytest.approx([30, 10, 5, 0, 0, 0], abs=0.01)


def test_hours_at_the_limit_count_the_states_after_an_outage():
    """One of two 60 MVA lines may carry 72 after the other trips, which binds above that load."""
    study = two_bus_study(mva=60, lines=2).replace(
        load_factors=[0.5, 0.65, 1.0], contingencies=["line 0"], emergency_rating_scale=1.2
    )
    line = only(solve(study, window_periods=2).hours_at_limit, branch="line 1")

    assert (line["hours_at_limit"], line["base_hours_at_limit"]) == (1, 0)
    assert (line["max_loading_percent"], line["peak_period"]) == (pytest.approx(120, abs=0.1), 3)
