import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from proxal_studio import Study
from proxal_studio.dashboards.content import figures, heat_maps, maps
from proxal_studio.dashboards.plots import convergence, layout, lines, operation
from proxal_studio.dashboards.plots.heat import HeatMap
from proxal_studio.dashboards.plots.network import Drawing
from proxal_studio.dashboards.plots.periods import Clock
from proxal_studio.dashboards.plots.scale import Scale
from proxal_studio.dashboards.style import markup, theme


def by_period(values, names=None):
    return pd.DataFrame(values, pd.RangeIndex(1, len(values) + 1), names)


def sent(figure):
    """The columns that go to the browser, for each layer."""
    return [drawn.data_source.data for drawn in hv.render(figure.plot, backend="bokeh").renderers]


def test_production_is_stacked_above_zero_and_charging_below():
    dispatch = by_period([[30.0, -10.0, 20.0, 1.0, 2.0]], ["a", "battery", "b", "c", "d"])
    colours = {"a": "#111111", "battery": "#222222", "b": "#333333"}
    bars = sent(operation.generation(dispatch, dispatch.sum(axis=1), colours, Clock()))[0]
    assert list(bars["name"]) == ["a", "battery", "b", "2 others"]
    assert list(zip(bars["bottom"], bars["top"], strict=True)) == [
        (0, 30),
        (-10, 0),
        (30, 50),
        (50, 53),
    ]


def test_what_is_sent_does_not_grow_with_the_study():
    names = [f"gen {number}" for number in range(260)]
    year = by_period(np.random.default_rng(0).uniform(1, 2, (8760, 260)), names)
    colours = theme.generator_colours(year.max())
    heat = HeatMap.of_worst("", year, year.max(), "", Scale(theme.HEAT, 0, 1, ""))
    bars, _, load = sent(operation.generation(year, year.sum(axis=1), colours, Clock()))
    assert len(bars["mw"]) <= 336 * 11
    assert len(load["x"]) <= 402
    assert np.mean(bars["mw"]) * 11 == pytest.approx(year.sum(axis=1).mean(), rel=1e-3)
    assert heat.values.shape == (8760, 24)
    assert heat.values.max().min() >= year.drop(columns=heat.values.columns).max().max()


@settings(max_examples=20)
@given(arrays(float, st.integers(1, 200), elements=st.floats(-1e6, 1e6)))
def test_thinning_keeps_the_ends_and_the_extremes(values):
    kept = lines.thinned(pd.Series(values), most=20)
    assert len(kept) <= 22
    assert (kept.min(), kept.max()) == (values.min(), values.max())
    assert (kept.index[0], kept.index[-1]) == (0, len(values) - 1)


def test_a_residual_that_reaches_zero_stays_on_the_log_scale():
    progress = pd.DataFrame(
        {"iteration": [1, 2], "ramp_true": [0.5, 0], "contingency_true": 0.0, "dual": [np.inf, 1]}
    ).assign(tolerance=1e-3)
    points = sent(convergence.residuals(progress))[1]
    assert list(zip(points["name"], points["y"], strict=True)) == [
        ("Ramp residual", 0.5),
        ("Ramp residual", pytest.approx(1e-6)),
        ("Dual", 1),
        *[("Tolerance", 1e-3)] * 2,
    ]


def test_busy_time_is_summed_by_rank_across_a_change_of_workers():
    progress = pd.DataFrame(
        {"iteration": [1, 2, 3], "generation_cost": 1.0, "busy_seconds": [(1, 2), (), (1, 1, 4)]}
    )
    assert list(sent(figures.method_details(progress)["busy"])[0]["top"]) == [2, 3, 4]


def test_frequency_is_that_of_the_island_that_strays_furthest():
    study = Study("pandapower:case9", contingencies=["line 1"])
    deviations = pd.DataFrame(
        {"period": 1, "contingency": ["base", "line 1", "line 1"], "deviation_hz": [0, -0.3, 0.1]}
    )
    hertz = figures.frequency_by_state(study, deviations)
    assert hertz.loc[1].to_dict() == {"base": 60, "line 1": 59.7}


def test_a_generator_has_one_colour_everywhere(named_result):
    study, label = named_result.study, "gen 1"
    stack = pd.DataFrame(sent(figures.generation(study, named_result.dispatch))[0])
    alone = pd.DataFrame(sent(figures.one_generator(named_result, label))[-1])
    other_study = study.replace(generators={label: {"max_p_mw": 900}})
    drawn = pd.DataFrame(sent(maps.network_overview(other_study))[-1])
    colours = {
        *stack["fill_color"][stack["name"] == "gen 1 (=1+1)"],
        *alone["color"][alone["name"] == "Base case"],
        *drawn["fill_color"][drawn["name"] == label],
    }
    assert len(colours) == 1
    assert len(set(stack["fill_color"])) == 3


def test_a_click_on_a_branchs_cell_selects_the_contingency_that_loads_it_most(named_result):
    worst = named_result.branches.sort_values("loading_percent").dropna().iloc[-1]
    states = heat_maps.loading_by_branch(named_result)
    assert states.heat.values.columns[0] == worst["branch"]
    assert states.state_at(worst["period"] + 0.4, 0.4) == (worst["period"], worst["contingency"])
    assert states.state_at(0.4, 0) is None
    assert states.state_at(1, 0.6) is None


def test_a_ring_without_coordinates_is_drawn_round():
    buses = np.arange(24)
    places = layout.bus_positions(np.full((24, 2), np.nan), buses, np.roll(buses, 1))
    radii = np.hypot(*(places - places.mean(axis=0)).T)
    assert radii.max() < 1.1 * radii.min()


@settings(max_examples=20)
@given(st.lists(st.tuples(st.integers(0, 11), st.integers(0, 11)).filter(lambda e: e[0] != e[1])))
def test_any_graph_gets_a_place_of_its_own_for_each_bus(edges):
    ends = np.array(edges, int).reshape(-1, 2)
    places = layout.bus_positions(np.full((12, 2), np.nan), *ends.T)
    assert np.isfinite(places).all()
    assert len(np.unique(places.round(3), axis=0)) == 12


def test_geodata_are_kept_and_parallel_lines_can_each_be_clicked():
    buses = pd.DataFrame({"x": [0, 10, np.nan, 10], "y": [0, 0, np.nan, 10]}, list("abcd"))
    branches = pd.DataFrame({"from_bus": list("abbc"), "to_bus": list("bacd")}, list("wxyz"))
    drawing = Drawing.of(buses, branches, pd.Series({"gen": "d"}))
    assert drawing.buses.drop("c").equals(buses.drop("c"))
    assert tuple(drawing.buses.loc["c"]) == pytest.approx((10, 5), abs=0.1)
    assert {drawing.element_at(5, 0.3), drawing.element_at(5, -0.3)} == {"w", "x"}
    assert (drawing.element_at(10, 10), drawing.element_at(2, 8)) == ("gen", None)


def test_generators_that_share_a_bus_can_each_be_clicked():
    drawing = maps.drawing(Study("pandapower:case24_ieee_rts").network)
    clicked = [drawing.element_at(x, y) for x, y in drawing.generators.to_numpy()]
    assert clicked == list(drawing.generators.index)


def test_every_generator_can_be_seen_as_a_line_on_white():
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in theme.GENERATORS]) / 255
    luminance = ((channels + 0.055) / 1.055) ** 2.4 @ [0.2126, 0.7152, 0.0722]
    assert (1.05 / (luminance + 0.05)).min() >= 3  # WCAG's contrast for graphics


@settings(max_examples=30)
@given(arrays(float, st.integers(1, 400), elements=st.floats(-1e4, 1e4)))
def test_a_key_covers_every_value_or_names_those_beyond_it(values):
    scale = Scale.spanning(values, theme.COOL, "per MWh")
    slack = 1e-9 * (scale.high - scale.low)
    assert scale.low < scale.high
    if values.max() > scale.high + slack or values.min() < scale.low - slack:
        assert f"to {markup.figure_text(values.max())})" in scale.key


def test_a_loading_has_one_colour_on_every_scale_and_the_limit_is_marked():
    calm, overloaded, wild = (Scale.of_loading([20, highest]) for highest in (100.01, 123, 900))
    assert (calm.high, overloaded.high, wild.high) == (100, 130, 200)
    met, over = overloaded.colours([100.01, 101])
    assert met in calm.colours(np.linspace(99, 100, 50)) and over not in calm.palette
    assert "</i>100<i" in overloaded.key and "≥ 200" in wild.key and "900" in wild.key


def test_a_heat_map_says_which_states_it_covers_and_shares_the_drawings_scale(named_result):
    worst, base = (heat_maps.loading_by_branch(named_result, base) for base in (False, True))
    assert worst.heat.detail == "worst of the base case and 2 contingencies"
    assert (base.heat.detail, base.state_at(2, 0)) == ("base case", (2, "base"))
    flows = named_result.state(2).branches.set_index("branch")["loading_percent"]
    assert base.heat.values.loc[2].to_dict() == pytest.approx(flows.to_dict())
    for quantity, states in (("Loading", worst), ("Price", heat_maps.price_by_bus(named_result))):
        assert maps.network_state(named_result, 1, "base", quantity).key == states.figure().key


def test_the_chosen_row_joins_those_of_a_heat_map():
    values = by_period([np.arange(40.0)], [f"line {number}" for number in range(40)])
    heat = HeatMap.of_worst("", values, values.max(), "", Scale(theme.HEAT, 0, 1, ""))
    assert heat.including("line 39") is heat
    assert heat.including("line 3").cell_at(1, -24) == (1, "line 3")


def test_a_second_click_on_a_unit_reaches_the_bus_under_it():
    network = Study("pandapower:case9").network
    x, y = maps.drawing(network).generators.loc["gen 1"]
    assert [maps.element_at(network, x, y, chosen) for chosen in ("", "gen 1")] == [
        "gen 1",
        "bus 2",
    ]
