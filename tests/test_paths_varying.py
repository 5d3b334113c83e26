"""Paths where f varies, and through gates, point sources and diffusion, against closed forms.

Most solutions here are made from exact profiles, so they cost no compile, and their only error is that of the paths.
"""

import numpy as np
import pytest
from laws import jump, solver
from scipy.integrate import solve_ivp
from sympy import DiracDelta, Piecewise, cos, pi, sin, symbols

import wbgen
from wbgen import Flux, Link, Network, ProblemError, Solution, Table, t, u, x
from wbgen.data.encoding import _encode
from wbgen.data.fields import formula

pytestmark = pytest.mark.filterwarnings("error")
RING = {"left": "periodic", "right": "periodic"}
n, v = symbols("n v")


def close(found, expected, within):
    np.testing.assert_allclose(found, expected, rtol=0, atol=within)


def made(profile, domain, times, entered=lambda t: 0 * t, cells=200, parameters=None, clock=None, **law):
    """u = profile(x, t), and `entered(t)` has come in by the left end. The right end closes the budget."""

    def stored(value):
        if isinstance(value, float) or (isinstance(value, str) and value in ("periodic", "wall")):
            return value
        return _encode(value if isinstance(value, np.ndarray) else formula(value, "f", "xtu", "nv"), "", False)

    edges, times = np.linspace(*domain, cells + 1), np.asarray(times, dtype=float)
    points = edges[:-1] + np.diff(edges) * (np.arange(16)[:, None] + 0.5) / 16
    states = np.array([(profile(points, time) + 0 * points).mean(axis=0) for time in times])
    capacity = (parameters or {})["n"] if law.get("capacity") == n else 1
    mass = (capacity * states) @ np.diff(edges)
    record = {
        "problem": {name: stored(value) for name, value in law.items()},
        "parameters": {name: stored(value) for name, value in (parameters or {}).items()},
        "clock": clock or {"start": None, "time_unit": "s"},
    }
    inflow = np.column_stack([entered(times), mass - mass[0] - entered(times)])
    return Solution(edges, np.zeros(cells), times, states, mass, inflow, 1, None, record)


def test_a_tide_that_turns_between_the_outputs():
    """At every output the speed is 0, and the profile is the same at every other."""
    run = made(
        lambda x, t: 2 + np.sin(np.pi * (x - np.sin(t))),
        (-2, 2),
        np.pi * (np.arange(5) + 0.5),
        cells=40,
        f=cos(t) * u,
        **RING,
    )
    for kind in ("particles", "characteristics"):
        close(run.paths([(0.5, run.t[0])], kind)[:, 0], np.sin(run.t) - 0.5, 1e-3)
    close(run.travel_time(0.5, -0.5)[::2], [np.pi / 2, np.pi / 2, np.nan], 1e-3)


def test_a_converging_flow():
    run = made(lambda x, t: np.exp(t), (-1, 1), [0, 1, 2], lambda t: np.exp(t) - 1, f=-x * u)
    close(run.paths([(0.9, 0), (-0.5, 0)]), np.exp(-run.t[:, None]) * [0.9, -0.5], 1e-4)


def test_a_wave_in_x_and_t_that_no_part_in_t_alone_shows():
    def speed(t, x):
        return 1 + 0.9 * np.sin(np.pi * (x - 20 * t))

    run = made(lambda x, t: 0, (0, 4), [0, 1, 2], f=(1 + 0.9 * sin(pi * (x - 20 * t))) * u, cells=40)
    close(run.paths([(1, 0)])[:, 0], solve_ivp(speed, (0, 2), [1], t_eval=run.t, rtol=1e-9).y[0], 0.005)


LIMITS = {
    "formula": (Piecewise((0, (t > 0.3) & (t < 0.31)), (1, True)), None),
    "table": (Table([0, 0.3, 0.31], [1, 0, 1], kind="step")(t), None),
    "dates": ("2024-05-01 06:00", {"start": "2024-05-01T06:00:00", "time_unit": "h"}),
}


@pytest.mark.parametrize("name", LIMITS)
@pytest.mark.parametrize("as_field", [False, True])
def test_a_short_switch_between_two_outputs_is_hit(name, as_field):
    limit, clock = LIMITS[name]
    if clock:
        dates = np.datetime64(limit) + np.array([-60, 1080, 1116, 7200]).astype("timedelta64[s]")
        limit = Table.of(pytest.importorskip("pandas").Series([1, 0, 1, 1], dates), kind="step")(t)
    law = {"f": v * u * (1 - u), "parameters": {"v": limit}} if as_field else {"f": limit * u * (1 - u)}
    run = made(lambda x, t: 0.2, (0, 3), [0, 1, 2], lambda t: 0.16 * (t - 0.01 * (t > 0)), clock=clock, **law)
    close(run.paths([(0.1, 0), (1, 0.305)])[1], [0.1 + 0.8 * 0.99, 1 + 0.8 * 0.69], 1e-9)
    close(run.travel_time(0, 0.4)[:2], [0.51, 0.5], 1e-9)


@pytest.mark.parametrize("suffix", [".nc", ".npz"])
def test_lanes_as_cell_values_in_f_and_the_capacity_in_a_loaded_file(tmp_path, suffix):
    """A flow of 0.48 is 0.2 in each of three lanes and 0.4 in each of two."""
    lanes = np.repeat([3.0, 2.0], 100)
    law = {"f": n * v * u * (1 - u), "capacity": n, "parameters": {"n": lanes, "v": 1.0}}
    made(lambda x, t: np.where(x < 0, 0.2, 0.4), (-1, 1), np.arange(5), lambda t: 0.48 * t, **law).save(
        tmp_path / f"a{suffix}"
    )
    run = wbgen.load(tmp_path / f"a{suffix}")
    close(run.travel_time(-1, 1)[:2], 1 / 0.8 + 1 / 0.6, 1e-3)
    close(run.paths([(-0.9, 0), (0.1, 0)], "characteristics")[1], [-0.3, 0.3], 1e-6)


def test_a_measured_diagram_up_to_its_last_row():
    """A green light: the car at -7 waits until t = 0.4, and then drives at 70 and from t = 0.875 at 90."""
    diagram = Table([0, 20, 30, 150], [0, 1800, 2100, 0])

    def profile(x, t):
        return np.select([x < -17.5 * t, x < 30 * t, x < 90 * t], [150, 30, 20], 0)

    run = made(profile, (-20, 100), np.linspace(0, 1, 101), f=diagram(u), cells=1200)
    close(run.paths([(-7, 0)])[:, 0], np.interp(run.t, [0.4, 0.875, 1], [-7, 26.25, 37.5]), 0.05)
    jam = made(lambda x, t: 150, (-20, 0), [0, 1], f=diagram(u))
    close(jam.paths([(0, 0)], "characteristics")[1], -17.5, 1e-6)


def test_diffusion_moves_the_particles_of_a_nonlinear_law():
    """Barenblatt's solution spreads as (1 + t)**(1/3), and so does each particle."""

    def profile(x, t):
        return np.maximum(1 - x**2 / 12 / (1 + t) ** (2 / 3), 0) / (1 + t) ** (1 / 3)

    run = made(profile, (-6, 6), np.linspace(0, 2, 21), f=0 * u, diffusivity=2 * u)
    close(
        run.paths([(1, 0), (-3, 0), (5.9, 0)]),
        np.append((1 + run.t[:, None]) ** (1 / 3) * [1, -3], 5.9 + 0 * run.t[:, None], 1),
        0.002,
    )
    close(run.paths([(2, 0.25)])[-1], 2 * (3 / 1.25) ** (1 / 3), 0.002)


def test_a_tracer_that_diffuses_leaves_the_water_at_its_speed():
    def profile(x, t):
        return np.exp(-((x - 2 * t) ** 2) / (0.4 * (t + 0.1))) / np.sqrt(t + 0.1)

    run = made(profile, (-2, 6), [0, 1, 2], f=2 * u, diffusivity=0.1 + 0 * u)
    close(run.paths([(0.2, 0), (1, 0)]), 2 * run.t[:, None] + [0.2, 1], 1e-9)


@pytest.mark.parametrize(
    ("law", "cause"),
    [
        ({"f": u**2 / 2, "diffusivity": 0.1 + 0 * u}, "both signs and the law has a diffusivity"),
        ({"f": jump(-1, 0.6) * (u - 0.7)}, "f is 0.7 at u = 0"),
        ({"f": v * u, "parameters": {"v": np.ones(3)}}, "need the parameter v"),
    ],
)
def test_what_has_no_particles_is_refused(law, cause):
    with pytest.raises(ProblemError, match=cause):
        made(lambda x, t: x, (-1, 1), [0, 1], **law).paths([(0.5, 0)])


def road(cells, t_end, times=100, **data):
    return solver("lanes").solve(cells, t_end, times=times, order=2, **data)


RED_UNTIL_1 = Table([0, 1], [0, 1], kind="step")


def test_a_red_light_stops_a_queue(tmp_path):
    """The car at -0.5 joins the jam at t = 0.5 and x = -0.15. The 0.15 cars ahead leave at the rate 1/4."""
    road(600, 2, domain=(-2, 1), initial=0.3, gates={0: RED_UNTIL_1}).save(tmp_path / "run.npz")
    run = wbgen.load(tmp_path / "run.npz")
    found = run.paths([(-0.5, 0), (0.1, 0)])
    close(found[:55, 0], np.minimum(0.7 * run.t - 0.5, -0.15)[:55], 0.005)
    close(found[:55, 1], 0.1 + 0.7 * run.t[:55], 1e-6)
    close(run.travel_time(-0.5, 0)[0], 1.6, 0.005)


@pytest.mark.parametrize("ends", [{}, RING], ids=["open", "ring"])
@pytest.mark.parametrize("place", [1, 2])
def test_a_red_light_stops_a_lone_car(place, ends):
    run = road(20, 4, 4, domain=(0, 2), initial=0, gates={place: Piecewise((0, t < 2.5), (1, True))}, **ends)
    beyond = np.array([place + 0.5, place + 1.5])
    expected = [0.5, min(1.5, place), place, *(beyond % 2 if ends else np.where(beyond < 2, beyond, np.nan))]
    close(run.paths([(0.5, 0)])[:, 0], expected, 1e-6)
    close(run.paths([(0.5, 0)], "characteristics")[1], 1.5, 1e-6)


def test_a_whole_red_phase_between_two_outputs_warns():
    signal = {0: Piecewise((0, sin(pi * t) < -0.5), (1, True))}
    with pytest.warns(UserWarning, match="too far apart"):
        road(100, 6, 3, domain=(-1, 1), initial=0.02, gates=signal).travel_time(-1, 1)


def test_a_gate_that_was_a_callable_is_refused():
    with pytest.raises(ProblemError, match="limit of the gate at x = 1, a callable"):
        road(20, 1, domain=(0, 2), initial=0, gates={1: lambda t: 0.1 + 0 * t}).paths([(0, 0)])


@pytest.mark.parametrize("strength", [0.12, 0.12 + 0 * t + 1e-9 * u], ids=["number", "in u"])
def test_a_point_source(strength):
    """The flux rises from 0.09 to 0.21 at the ramp, and cars slow from 0.9 to 0.7."""
    data = {"domain": (0, 3), "left": Flux(0.09), "source": strength * DiracDelta(x - 1)}
    run = road(300, 40, 10, initial=road(300, 20, 1, initial=0.1, **data), **data)
    close(run.travel_time(0, 3)[:-2], 1 / 0.9 + 2 / 0.7, 0.005)


def test_cars_from_a_ramp_that_opens_keep_their_order():
    """0.05 cars enter ahead of the one at -0.9 before it passes the ramp, and all wait at the wall, in a jam of 1."""
    ramp = Piecewise((0.1, (t > 0.2) & (t < 0.7)), (0.1, (t > 1.3) & (t < 1.6)), (0, True)) * DiracDelta(x)
    run = road(400, 4, domain=(-1, 1), initial=0.1, left=Flux(0.09), right="wall", source=ramp)
    close(run.paths([(-0.9, 0)])[-1], 1 - 0.19 - 0.05, 0.001)


def test_the_links_of_a_network(tmp_path):
    """A cut road with a light at the cut. The queue for it reaches back over a link of a thousandth of a cell."""
    links = {
        "before": Link("a", "b", 1.95, initial=0.3),
        "short": Link("b", "c", 1e-5, initial=0.3),
        "light": Link("c", "d", 0.05, initial=0.3, gates={0.05: RED_UNTIL_1}),
        "beyond": Link("d", "e", 1, capacity=2),
    }
    network = Network(links, ends={"a": Flux(0.21)})
    solver("lanes").solve_network(network, 0.005, 3, times=150, order=2).save(tmp_path / "run.npz")
    run = wbgen.load(tmp_path / "run.npz")
    close(run["before"].paths([(1.5, 0)])[:55, 0], np.minimum(1.5 + 0.7 * run.t, 1.85)[:55], 0.005)
    close(run["before"].travel_time(0, 1)[0], 1 / 0.7, 1e-6)
    with pytest.warns(UserWarning, match="too far apart"):  # to tell when the queue reaches so short a link
        close(run["short"].travel_time(0, 1e-5)[0] / 1e-5, 1 / 0.7, 1e-3)
    close(run["light"].travel_time(0, 0.05)[0], 1 + 0.015 / 0.25, 0.005)
    close(run["beyond"].travel_time(0.5, 1)[0], 1, 1e-6)
