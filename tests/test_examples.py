"""Each example spec against an answer worked out without wbgen."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import erfc

import wbgen
from examples import gallery

EXAMPLES = Path(__file__).parent.parent / "examples"


def build(name):
    return wbgen.build(EXAMPLES / f"{name}.py")


def first_above(solution, profile, level):
    return solution.x[np.argmax(profile > level)]


def test_hill_has_its_shock_on_time_and_the_steady_state_behind_it():
    solution = build("hill").solve(400, times=[0.75, 2.75])
    assert first_above(solution, -solution.u[-2], -1.5) == pytest.approx(1.5 * 0.75, abs=0.02)
    behind = solution.x < 2.5
    z = np.diff(np.sin(np.pi * np.clip(solution.edges, 1.5, 2.5))) / np.pi / np.diff(solution.edges)
    np.testing.assert_allclose(solution.u[-1, behind], 2 - z[behind], rtol=0, atol=1e-5)


def bump_errors(**options):
    """The distance from the bump carried along x' = 2 - z, as a share of the bump's own L1 norm."""
    solution = build("bump").solve(200, **options)
    on_the_hill = quad(lambda x: 1 / (2 - np.cos(np.pi * x)), 1.5, 2.5)[0]
    centre = 0.75 + 1 + 2 * (1.5 - on_the_hill)
    points = solution.x[:, None] + np.linspace(-0.0095, 0.0095, 20)
    bump = 1e-8 * np.exp(-(((points - centre) / 0.15) ** 2)).mean(axis=1)
    z = np.diff(np.sin(np.pi * np.clip(solution.edges, 1.5, 2.5))) / np.pi / np.diff(solution.edges)
    return np.abs(solution.u[-1] - (2 - z) - bump).sum() / bump.sum()


@pytest.mark.parametrize(("order", "share"), [(1, 0.6), (2, 0.1), (5, 0.02)])
def test_bump_of_1e_8_is_resolved_on_200_cells(order, share):
    assert bump_errors(order=order) < share


def test_bump_is_lost_in_the_standard_schemes_own_error():
    assert bump_errors(scheme="standard") > 1e6


def density(flow, queued):
    """The root of 90 u (1 - u/100) = flow on the free or the queued branch."""
    return 50 * (1 + (1 if queued else -1) * np.sqrt(1 - flow / 2250))


@pytest.mark.parametrize("spec", ["motorway", "../benchmarks/motorway_in_z"])
def test_motorway_queues_behind_the_lane_drop(spec):
    solution = build(spec).solve(1200, times=[0.75, 1.25])
    # Two lanes pass 4,500 vehicles an hour; 4,500 and the ramp's 600 arrive on three.
    entering, merged, queue = density(1500, False), density(1700, False), density(1500, True)
    np.testing.assert_allclose(solution.at([1, 4, 8.5])[-1], [entering, merged, queue], rtol=1e-5)
    early, late = (first_above(solution, profile, 50) for profile in solution.u[-2:])
    assert late - early == pytest.approx(0.5 * (1500 - 1700) / (queue - merged), abs=0.02)


def test_motorway_flows_freely_with_the_ramp_closed_and_faster_cars():
    solution = build("motorway").solve(600, 1.25, parameters={"ramp_flow": 0, "free_speed": 120})
    u = solution.at([4, 8.5, 11])[-1]
    np.testing.assert_allclose(120 * u * (1 - u / 100), [1500, 1500, 2250], rtol=1e-5)


@pytest.mark.filterwarnings("error")
def test_street_delays_cars_as_webster_found():
    """With even arrivals the mean wait at a signal is red**2/(2 cycle (1 - demand/saturation flow))."""
    solution = build("street").solve(400, 900, times=300, order=2, gauges=[700])
    travel = solution.travel_time(0, 800)
    for departures, in_the_zone in ((slice(60, 90), 50), (slice(210, 240), 30)):
        free = 3.6 * (500 / 50 + 300 / in_the_zone)
        saturation = 0.14 / (3.6 / 50 + 1 / 5)
        assert travel[departures].min() == pytest.approx(free, abs=0.1)
        assert travel[departures].mean() - free == pytest.approx(45**2 / (2 * 90 * (1 - 0.2 / saturation)), abs=0.5)
    assert not np.ptp(solution.gauges.passed[75:91])  # on red
    np.testing.assert_allclose(solution.at(350)[[100, 240]], [0.2 * 3.6 / 50, 0.2 * 3.6 / 30], rtol=1e-9)


def test_settler_reaches_the_bed_of_its_steady_equation():
    """Below the feed, the flux of 2.5 kg/(m² h) is f - diffusivity u_x, and leaves as 12.5 kg/m³ in the underflow."""
    solution = build("settler").solve(110, 900, order=2)

    def depth_per_concentration(u):
        sinking = 3.47 * np.exp(-0.37 * u)
        return sinking / ((0.2 + sinking) * u - 2.5)

    assert solution.u[-1, 0] < 1e-12 and solution.u[-1, -1] == pytest.approx(12.5, rel=1e-5)
    for level in (6, 8, 10):
        above_the_floor = quad(depth_per_concentration, level, 12.5)[0]
        assert first_above(solution, solution.u[-1], level) == pytest.approx(4 - above_the_floor, abs=0.06)
    fed = 4 * (250 * 900 + 200 * 12) / 400
    assert solution.mass[-1] - solution.inflow[-1].sum() == pytest.approx(fed, rel=1e-11, abs=0)


def test_solute_breaks_through_as_the_closed_form_does():
    """Flux over flow solves the same law with its value given at the inlet: Ogata and Banks' problem, with decay."""
    solution = build("solute").solve(600, times=60, order=2, gauges=[20])
    speed, dispersion, rate = np.array([1, 0.2, 0.02 * 0.4]) / 0.56
    root = np.sqrt(speed**2 + 4 * rate * dispersion)

    def step(t):
        t = np.maximum(t, 1e-9)
        fronts = (
            np.exp(20 * (speed + w) / 2 / dispersion) * erfc((20 + w * t) / 2 / np.sqrt(dispersion * t))
            for w in (-root, root)
        )
        return 100 * sum(fronts) / 2

    np.testing.assert_allclose(solution.gauges.flux[:, 0], step(solution.t) - step(solution.t - 2), rtol=0, atol=0.1)
    assert solution.inflow[-1, 0] == pytest.approx(200, rel=1e-12, abs=0)


def storm_depth(place, time):
    """By characteristics: one that leaves the top at `start` holds all the rain fallen since."""
    breaks = [0, 600, 1200, 1800, 3600]

    def fallen(t):
        return np.interp(t, breaks, np.cumsum([0, 10, 60, 20, 0]) * 600 / 3.6e6)

    def overshoot(start):
        def speed(t):
            return 5 / 3 * 0.1 / 0.016 * (fallen(t) - fallen(start)) ** (2 / 3)

        return quad(speed, start, time, points=[b for b in breaks if start < b < time])[0] - place

    return fallen(time) - fallen(brentq(overshoot, 0, time) if overshoot(0) > 0 else 0)


def test_storm_hydrograph_follows_the_characteristics():
    solution = build("storm").solve(2000, times=12)
    expected = [storm_depth(solution.x[-1], time) for time in solution.t[1:]]
    np.testing.assert_allclose(solution.u[1:, -1], expected, rtol=5e-3)
    assert solution.u.min() >= 0
    # 15 mm fell on 100 m, and is either still there or has run off.
    assert solution.mass[-1] - solution.inflow[-1].sum() == pytest.approx(1.5, rel=1e-10, abs=0)


@pytest.mark.parametrize("ratio", [2, 5])
def test_waterflood_matches_welges_construction(ratio):
    solution = build("waterflood").solve(4000, parameters={"viscosity_ratio": ratio})
    # s is the saturation scaled to (0, 1). Each s behind the front has swept the pore volume t f'.
    s = np.linspace(1, 1 / np.sqrt(1 + ratio), 2000)
    swept = 120 * 0.1 / 0.6 * 2 * s * (1 - s) / ratio / (s**2 + (1 - s) ** 2 / ratio) ** 2
    places = np.interp(swept, [0, 25, 40], [0, 100, 200])
    exact = np.interp(solution.x, places, 0.2 + 0.6 * s, right=0.2)
    assert np.abs(solution.u[-1] - exact).mean() < 1e-3
    assert first_above(solution, -solution.u[-1], -0.3) == pytest.approx(places[-1], abs=0.5)
    assert solution.mass[-1] - solution.mass[0] == pytest.approx(120 * 0.1, rel=1e-10, abs=0)


def test_settling_follows_kynch():
    solution = build("settling").solve(2000, times=[600, 3600])

    def velocity(u):
        return -1e-3 * (1 - u / 0.6) ** 4.65

    def wave_speed(u):
        return velocity(u) * (1 - 4.65 * u / (0.6 - u))

    def in_the_fan(place, time):
        return brentq(lambda u: wave_speed(u) - place / time, 2 * 0.6 / 5.65, 0.59)

    # Clear water follows the top grains down, and the bed grows as a fan from the floor.
    assert first_above(solution, -solution.u[-2], -0.04) == pytest.approx(1 + 600 * velocity(0.08), abs=1e-3)
    heights = [0.05, 0.1, 0.15]
    np.testing.assert_allclose(solution.at(heights)[-1], [in_the_fan(h, 3600) for h in heights], rtol=5e-3)
    np.testing.assert_allclose(solution.mass, 0.08, rtol=1e-12)
    assert solution.u.min() >= 0 and solution.u.max() <= 0.6


def test_gallery_draws_every_picture_that_the_docs_show(tmp_path):
    gallery.main(tmp_path)
    pages = [EXAMPLES.parent / "README.md", *(EXAMPLES.parent / "docs").glob("*.md")]
    shown = {page.stem: set(re.findall(r"images/([\w.]+)\)", page.read_text(encoding="utf-8"))) for page in pages}
    assert shown["gallery"] <= {picture.name for picture in tmp_path.iterdir()} <= set().union(*shown.values())


def test_the_channel_returns_to_the_steady_state_of_its_D():
    """D = 3/2 chezy sqrt(slope) (2/3 u**1.5 + sqrt(u)), and D + z is that of the depth 1 at the inlet."""
    solution = build("channel").solve(200, 30_000)
    D = 1.5 * 40 * 1e-3**0.5 * (2 / 3 * solution.u**1.5 + solution.u**0.5 - 5 / 3)
    np.testing.assert_allclose(D + solution.z, 0, rtol=0, atol=1e-10)


def test_waterflood_needs_no_search_in_python_where_two_scans_find_its_inflection():
    """A search costs ten small runs, and a fit would pay it in every trial."""
    solver = build("waterflood")
    for ratio in (3, 5, 5.001, 5.01, 5.3):
        assert solver._laws._relocated(solver._data.parameters | {"viscosity_ratio": ratio}, 0.5, False) is not None
