"""Paths and travel times, against closed forms."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from laws import jump, solver
from matplotlib import pyplot
from sympy import Piecewise, log, pi, sin

import wbgen
from wbgen import Flux, ProblemError, Table, x
from wbgen.formulas.trees import Tree, op, var

pytestmark = pytest.mark.filterwarnings("error")
FIXTURES = Path(__file__).parent / "fixtures"
RING = {"domain": (0, 1), "left": "periodic", "right": "periodic"}


def road(cells, t_end, times=100, order=2, **data):
    """f = u (1 - u), so cars move at 1 - u. b = f."""
    return solver("lanes").solve(cells, t_end, times=times, order=order, **data)


@cache
def green_light(times=100):
    return road(1200, 5, times, domain=(-6, 6), initial=jump(1, 0))


def close(found, expected, within):
    np.testing.assert_allclose(found, expected, rtol=0, atol=within)


def after_green(t, distance):
    """The car that waits `distance` before the light."""
    return np.where(t < distance, -distance, t - 2 * np.sqrt(distance * t))


def test_the_green_light():
    run = green_light()
    found = run.paths([(-1, 0), (-0.25, 0), (0.5, 0)])
    close(found[:, 0], after_green(run.t, 1), 0.005)
    close(found[:, 1], after_green(run.t, 0.25), 0.005)
    close(found[:, 2], 0.5 + run.t, 1e-6)  # on the empty road
    close(found[run.t < 0.8, 0], -1, 1e-9)
    assert run.travel_time(-1, 0)[0] == pytest.approx(4, abs=0.005)


def test_travel_times_in_a_fan():
    """From t = 1 on, the car at -1 lies on the path x = t - 2 sqrt(d t) with 4 d = (t + 1)**2/t."""
    run = road(1200, 8, 160, domain=(-9, 3), initial=jump(1, 0))
    arrival = np.where(run.t < 1, 4, (run.t + 1) ** 2 / np.maximum(run.t, 1))
    clear = np.abs(arrival - 8) > 0.02
    close(run.travel_time(-1, 0)[clear], np.where(arrival < 8, arrival - run.t, np.nan)[clear], 0.02)
    assert np.isnan(run.travel_time(0, -1)).all() and not run.travel_time(1, 1).any()


def test_few_outputs_warn_but_the_count_still_places_the_car():
    run = green_light(2)
    with pytest.warns(UserWarning, match="too far apart.*times="):
        close(run.paths([(-1, 0)])[:, 0], after_green(run.t, 1), 0.005)
    with pytest.warns(UserWarning, match="too far apart"):
        run.travel_time(-1, 0)
    with pytest.warns(UserWarning, match="too far apart to follow the characteristics"):
        run.paths([(-1, 0)], "characteristics")


@pytest.mark.parametrize("order", [1, 2, 5])
def test_a_car_crosses_a_shock_and_stays_in_the_queue(order):
    run = road(400, 3, order=order, domain=(-3, 1), initial=jump(0.3, 1), right="wall")
    found = run.paths([(-2, 0), (0.5, 0), (-2.5, 1.234)])
    close(found[:, 0], np.minimum(-2 + 0.7 * run.t, -0.6), 0.01)
    close(found[-20:, 0], -0.6, 1e-6)
    close(found[:, 1], 0.5, 1e-9)
    close(found[:, 2], np.where(run.t < 1.234, np.nan, -2.5 + 0.7 * (run.t - 1.234)), 1e-9)
    assert np.isnan(run.travel_time(-2, 0)).all()


def test_a_lone_car_catches_up_with_a_platoon_and_stops_at_a_wall():
    run = road(400, 3, domain=(-2, 2), initial=jump(0, 0.5))
    close(run.paths([(-1, 0)])[:, 0], np.minimum(run.t - 1, run.t / 2), 0.02)
    empty = road(50, 3, 6, domain=(0, 2), initial=0, right="wall")
    close(empty.paths([(0, 0)])[:, 0], np.minimum(empty.t, 2), 1e-9)
    close(road(50, 3, 6, domain=(0, 1.9), initial=0).travel_time(0, 1.9), [1.9] * 3 + [np.nan] * 4, 1e-9)


def test_a_lane_drop_with_a_growing_queue():
    """Three lanes at u = 0.3 carry 0.63, and two take 0.5. Car n passes the drop at n/0.5, and then drives in a fan."""
    run = road(800, 6, domain=(-4, 4), z=jump(log(3), log(2)), initial=jump(0.3, 0))
    starts = np.array([0.5, 1, 2])
    passes, found = 0.9 * starts / 0.5, run.paths([(-start, 0) for start in starts])
    close(found[-1], 6 - np.sqrt(6 * passes), 0.01)
    queue = 0.5 + np.sqrt(1 / 12)
    close(found[50, 2], -(1.8 - 0.5 * 3) / (3 * queue), 0.002)
    close(run.travel_time(-2, 0)[:30], 3.6 + run.t[:30] * (0.63 / 0.5 - 1), 0.02)


def test_an_on_ramp():
    """In the steady state the flux rises from 0.09 to 0.21 along the ramp, and cars move at 1/2 + sqrt(1/4 - flux)."""
    data = {"domain": (0, 3), "left": Flux(0.09), "source": Piecewise((0.12, (x > 1) & (x < 2)), (0, True))}
    run = road(300, 40, 10, initial=road(300, 20, 1, initial=0.1, **data), **data)
    on_the_ramp = (2 * 0.2 - np.log(0.9 / 0.7)) / 0.12
    close(run.travel_time(0, 3)[:-2], 1 / 0.9 + on_the_ramp + 1 / 0.7, 0.002)


@pytest.mark.parametrize("source", [0.1, "t/10", Table([0, 3], [0, 0.3])], ids=str)
def test_a_source_everywhere(source):
    run = road(200, 2, domain=(0, 3), initial=0.2, source=source)
    t = run.t
    slowed = 0.2 * t + (t**2 / 20 if isinstance(source, float) else t**3 / 60)
    close(run.paths([(0.5, 0)])[:, 0], 0.5 + t - slowed, 1e-4)


def test_a_source_in_x_and_t():
    """u = x t/(8 + t) solves Burgers' law with this source, and its particles move at u/2."""
    source = "x*(8 + t**2)/(8 + t)**2"
    run = solver("plain").solve(400, 2, times=40, order=2, domain=(0, 4), initial=0, left=0, source=source)
    close(run.paths([(1, 0)])[:, 0], np.exp(run.t / 2) / (1 + run.t / 8) ** 4, 1e-3)


def test_a_ring():
    run = road(50, 5, 7, initial=0.25, **RING)
    close(run.paths([(0.1, 0)])[:, 0], (0.1 + 0.75 * run.t) % 1, 1e-10)
    close(run.travel_time(0.9, 0.2)[:-1], 0.4, 1e-10)
    close(run.travel_time(0, 1)[:-2], 4 / 3, 1e-10)


def test_a_ring_with_shocks():
    """By symmetry the shock stands still, the flux at x = 1/2 is always 1/4, and the ring holds 1/2: a lap takes 2."""
    run = road(400, 10, 200, initial=jump(0.9, 0.1, 0.5), **RING)
    close(run.paths([(0.5, 0)])[::40, 0], 0.5, 0.003)


def test_a_linear_law_carries_all_at_its_speed():
    run = solver("growth").solve(100, 2, times=5, domain=(0, 3), initial=Piecewise((1, x < 1), (0, True)), left=0)
    for kind in ("particles", "characteristics"):
        close(run.paths([(0.1, 0), (0.95, 0)], kind), run.t[:, None] + [0.1, 0.95], 1e-9)
        close(run.paths([(2, 0)], kind)[:, 0], [2, 2.4, 2.8, np.nan, np.nan, np.nan], 1e-9)


@pytest.mark.parametrize(
    "capacity", [1 + x, Table([0, 2], [1, 3]), 1 + (np.arange(200) + 0.5) / 100], ids=["formula", "table", "cells"]
)
@pytest.mark.parametrize("suffix", [".nc", ".npz"])
def test_a_capacity_slows_them_also_in_a_loaded_file(tmp_path, capacity, suffix):
    run = solver("growth").solve(200, 5, times=10, domain=(0, 2), initial=1, capacity=capacity)
    run.save(tmp_path / f"run{suffix}")
    close(wbgen.load(tmp_path / f"run{suffix}").travel_time(0, 2)[:2], 4, 1e-3)


def test_a_callable_capacity_can_be_given_again():
    run = solver("growth").solve(200, 5, times=10, domain=(0, 2), initial=1, capacity=lambda x: 1 + x)
    by_name = replace(run, _record={key: value for key, value in run._record.items() if key != "capacity"})
    with pytest.raises(ProblemError, match="capacity="):
        by_name.travel_time(0, 2)
    close(by_name.travel_time(0, 2, capacity=lambda x: 1 + x)[0], 4, 1e-3)
    recorded = replace(run, _record={**run._record, "capacity": 1 + run.x})
    close(recorded.travel_time(0, 2)[0], 4, 1e-3)


def test_a_flux_in_x_and_t():
    """A uniform u with f = t u (1 - u) and no capacity stays uniform, so this run's record may name that law."""
    run = road(50, 2, domain=(0, 3), initial=0.5)
    problem = json.loads(json.dumps(run._record["problem"]))
    problem["f"]["tree"] = op("mul", var("t"), Tree.from_json(problem["f"]["tree"])).to_json()
    run = replace(run, inflow=np.outer(run.t**2 / 8, [1, -1]), _record={**run._record, "problem": problem})
    close(run.paths([(1, 0)])[:, 0], 1 + run.t**2 / 4, 1e-9)


def test_particles_that_sink_and_states_of_either_sign():
    settling = solver("settling").solve(400, 1.5, times=100, domain=(0, 1), initial=0.1, left="wall", right="wall")
    close(settling.travel_time(0.9, 0.5)[0], 0.4 / 0.81, 1e-6)
    run = solver("plain").solve(400, 1, times=100, order=2, domain=(-2, 2), initial=x / 2)
    close(run.paths([(-1, 0), (0.5, 0)]), np.sqrt(1 + run.t[:, None] / 2) * [-1, 0.5], 1e-4)
    negative = solver("plain").solve(400, 2, times=100, order=2, domain=(-2, 2), initial=jump(-1, -2))
    close(negative.paths([(-0.3, 0)])[50], -0.3 - 0.15 - (1 - 0.3), 0.01)


def test_water_on_a_dry_bed_waits_for_the_front():
    run = solver("rain").solve(400, 0.3, times=100, order=2, domain=(0, 2), initial=0, left=1)
    close(run.paths([(1, 0)])[:, 0], np.maximum(1, 6.2113 * run.t), 0.02)


def test_characteristics_are_straight_and_end_in_shocks():
    run = green_light()
    close(run.paths([(0.5, 1), (-0.6, 2)], "characteristics")[40:], run.t[40:, None] * [0.5, -0.3], 0.02)
    shock = road(400, 3, domain=(-3, 1), initial=jump(0.3, 1))
    close(shock.paths([(-0.7, 0)], "characteristics")[:, 0], np.minimum(0.4 * shock.t - 0.7, -0.3 * shock.t), 0.02)


@given(st.floats(0.05, 0.45), st.floats(0, 1), st.integers(1, 3))
def test_no_car_overtakes_another(height, phase, waves):
    run = road(100, 1, 50, domain=(0, 2), initial=0.5 + height * np.sin(np.pi * waves * np.arange(100) / 50 + phase))
    found = run.paths([(place, 0) for place in np.linspace(0, 1, 21)])
    assert np.nanmin(np.diff(found, axis=1)) > 0 and np.nanmin(np.diff(found, axis=0)) > 0


def test_a_released_file():
    """Burgers' law on the hill, where particles move at u/2."""
    old = wbgen.load(FIXTURES / "hill-format-1.npz")
    steady = replace(old, u=np.full_like(old.u, 2.0))
    close(steady.paths([(1, 0)])[:, 0], 1 + old.t, 1e-12)


def test_starts_may_be_dates():
    run = road(20, 2, 2, domain=(0, 3), initial=0.5, start="2024-05-01 06:00", time_unit="h")
    close(run.paths([(1, "2024-05-01 06:30")])[:, 0], [np.nan, 1.25, 1.75], 1e-12)
    assert run.paths([]).shape == (3, 0)


def test_they_are_drawn_over_the_space_time_picture():
    ax = green_light().plot(kind="xt", paths=[(-1, 0)], characteristics=3)
    (car,) = (line for line in ax.lines if line.get_gid() == "particles")
    close(car.get_xdata(), after_green(car.get_ydata(), 1), 0.005)
    assert len(ax.lines) == 10 and ax.get_xlim() == (-6, 6)
    ring = road(50, 3, initial=0.25 + sin(2 * pi * x) / 10, **RING).plot(kind="xt", paths=1)
    assert np.nanmax(np.abs(np.diff(ring.lines[0].get_xdata()))) < 0.05
    pyplot.close("all")


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda run: run.paths([(7, 0)]), "x = 7 lies outside the domain"),
        (lambda run: run.paths([(0, 6)]), "t = 6 lies outside the outputs"),
        (lambda run: run.paths([0, 1]), r"list of \(x, t\)"),
        (lambda run: run.paths([(np.nan, 0)]), "x is nan"),
        (lambda run: run.paths([(0, 0)], "particle"), "Did you mean 'particles'"),
        (lambda run: run.travel_time(0, 9), "b = 9 lies outside"),
        (lambda run: run.travel_time(0, 1, capacity=[1, 2]), "one value a cell"),
        (lambda run: replace(run, _record={}).travel_time(0, 1), "does not record its law"),
        (lambda run: replace(run, t=run.t[:1], u=run.u[:1]).travel_time(0, 1), "two or more output"),
        (lambda run: run.plot(paths=3), 'kind="xt"'),
        (lambda run: run.plot(kind="xt", paths=0), "no number of paths"),
    ],
)
def test_bad_input(mistake, cause):
    with pytest.raises(ProblemError, match=cause):
        mistake(green_light())
