"""Problems with known answers, at every order. Positions hold to two cells, plateaus to 1e-5."""

import numpy as np
import pytest
from laws import HILL, RING, by_characteristics, crossing, drift, jump, solver
from scipy.integrate import solve_ivp
from sympy import Piecewise, cos, exp, log, pi, sin

from wbgen import Flux, Steady, t, x

pytestmark = pytest.mark.parametrize("order", [1, 2, 5])
ROAD = {"domain": (-1, 1)}


def overshoot(values, low, high):
    return max(values.max() - high, low - values.min()) / (high - low)


@pytest.mark.parametrize(
    ("z", "level"),
    [(HILL, 2), (HILL, 0.5), (Piecewise((sin(pi * x), (x > 1.5) & (x < 2.5)), (0, True)), 2)],
    ids=["hill", "across zero", "jumps"],
)
@pytest.mark.parametrize("cells", [40, 123])
def test_steady_states_stay(order, z, level, cells):
    data = dict(domain=(0, 4), z=z, initial=level - z, left=level, right=level)
    assert drift(solver("burgers").solve(cells, 3, order=order, **data)) <= 1e-13


def test_rest_stays_exactly(order):
    run = solver("burgers").solve(40, 2.5, order=order, domain=(0, 4), z=HILL, initial=0, left=0, right=0, dt=0.01)
    assert not run.u.any()


def test_filling_a_bump(order):
    z = Piecewise((cos(pi * x), (x > 4.5) & (x < 5.5)), (0, True))
    run = solver("burgers").solve(400, times=[2, 15], order=order, domain=(0, 10), z=z, initial=0, left=2)
    assert not run.u[0, run.x > 4].any()
    assert np.abs(run.u[1] - (2 - run.z)).max() < 1e-5


def test_newton_against_characteristics(order):
    exact = by_characteristics(
        lambda x, u: 1 + u**2,
        lambda x, t, u: np.pi / 5 * np.sin(2 * np.pi * x),
        lambda x: 0.5 + np.sin(2 * np.pi * x) / 5,
        0.2,
    )
    run = solver("cubic_speed").solve(400, 0.2, order=order, initial=0.5 + sin(2 * pi * x) / 5, **RING)
    assert run.l1_error(exact, projected=True) < {1: 7e-4, 2: 4e-6, 5: 4e-10}[order]


def test_inlet(order):
    run = solver("plain").solve(400, 1, order=order, domain=(0, 1), initial=0, left=sin(2 * pi * t))
    assert run.mass[-1] == pytest.approx(1 / 8, abs=2e-4)
    assert run.u.min() > -1e-3 * (order > 1) - 1e-300


def test_embid(order):
    data = dict(domain=(0, 1), z=3 * x * (1 - x), initial=jump(1, -0.1, 0.18), left=1, right=-0.1)
    run = solver("burgers").solve(400, 20, order=order, **data)
    assert crossing(run, 0) == pytest.approx(0.183772, abs=2 / 400)


def test_logarithmic_D(order):
    run = solver("logarithmic").solve(100, 1, order=order, domain=(0, 1), z=-x, initial=exp(x), left=1)
    assert drift(run) < 1e-13


def test_growth(order):
    run = solver("growth").solve(400, 1, order=order, domain=(0, 4), z=-x, initial=exp(-20 * (x - 1.5) ** 2), left=0)
    assert run.l1_error(exp(t) * exp(-20 * (x - t - 1.5) ** 2), projected=True) < {1: 3e-2, 2: 1e-3, 5: 2e-6}[order]


def test_no_elementary_D(order):
    run = solver("sine").solve(200, 2, order=order, domain=(0, 1), z=-x, initial=Steady(u=1, at=0), left=1)
    profile = solve_ivp(lambda x, u: np.sin(u) / u, (0, 1), [1], rtol=1e-12, atol=1e-14, t_eval=run.x).y[0]
    assert drift(run) < 1e-13
    assert np.abs(run.u[-1] - profile).max() < 1e-6


def test_lane_drop(order):
    run = solver("lanes").solve(400, 3, order=order, z=log(jump(3, 2)), initial=0.4, **ROAD)
    assert run.at(-0.25)[-1] == pytest.approx(0.78867513, abs=1e-5)
    assert crossing(run, 0.6) == pytest.approx(-0.188675 * 3, abs=0.01)
    cars = run.u @ (np.exp(run.z) * np.diff(run.edges))
    assert cars[1] - cars[0] == pytest.approx(run.inflow[-1] @ [3, 2], abs=2e-16 * run.steps)


def test_lane_drop_free(order):
    run = solver("lanes").solve(400, 8, order=order, z=log(jump(3, 2)), initial=jump(0.1, 0.8), **ROAD)
    assert run.at(0.1)[-1] == pytest.approx(0.1608835, abs=1e-5)


def test_speed_limit(order):
    v = jump(2, 1)
    run = solver("lanes").solve(400, 1, order=order, z=log(v), capacity=1 / v, initial=jump(0.13, 0.1), **ROAD)
    assert run.at(0.05)[-1] == pytest.approx(0.3457275, abs=1e-5)


def test_on_ramp(order):
    run = solver("ramp").solve(400, 6, order=order, z=jump(0, -0.008), initial=0.4, left=0.4, **ROAD)
    assert run.at(0.1)[-1] == pytest.approx(0.45527864, abs=1e-5)


@pytest.mark.parametrize("rain", [{"source": 5.56e-6}, {"z": -5.56e-6 * x}], ids=["as source", "as z"])
def test_rain_on_a_slope(order, rain):
    run = solver("rain").solve(400, times=[100, 500, 1500], order=order, domain=(0, 100), initial=0, left=0, **rain)
    assert run.u[:2, -1] == pytest.approx([5.56e-4, 2.78e-3], rel=2e-3, abs=0)
    assert run.u[2, -1] == pytest.approx(3.72508e-3, rel=2e-3, abs=0)
    assert run.u.min() >= 0
    assert run.mass == pytest.approx(5.56e-4 * run.t + run.inflow.sum(axis=1), rel=1e-12, abs=0)


def test_buckley_leverett(order):
    run = solver("buckley").solve(800, 0.5, order=order, domain=(0, 1), initial=0, left=1)
    assert crossing(run, 0.29) == pytest.approx(1.366025 / 2, abs=2 / 800)
    assert run.u.min() >= 0 and run.u.max() <= 1
    if order == 1:
        assert run.steps == pytest.approx(0.5 * 2.0808 * 800 / 0.9, abs=1.1)


def test_cubic_flux(order):
    run = solver("cubic").solve(800, 0.2, order=order, domain=(-1, 3), initial=jump(4, -2, -0.5))
    assert crossing(run, 1) == pytest.approx(1.9, abs=0.01)
    assert overshoot(run.u, -2, 4) < 0.01


def test_settling(order):
    run = solver("settling").solve(200, 8, times=8, order=order, domain=(0, 1), initial=0.2, left="wall", right="wall")
    assert np.abs(run.mass - 0.2).max() < 1e-14
    assert not run.inflow.any()
    assert run.u.min() >= 0 and run.u.max() <= 1
    assert run.u[-1, run.x > 0.4].max() < 1e-6 and run.u[-1, run.x < 0.15].min() > 0.7


def test_triangular_diagram(order):
    run = solver("triangular").solve(800, 0.8, order=order, initial=jump(1, 0), **ROAD)
    assert run.u[-1, (run.x > -0.25) & (run.x < 0.65)] == pytest.approx(1 / 3, abs=1e-5)
    assert crossing(run, 2 / 3) == pytest.approx(-0.4, abs=0.005)
    assert crossing(run, 1 / 6) == pytest.approx(0.8, abs=0.005)


@pytest.mark.parametrize(("left", "right"), [(2, 1), (2, 0), (1, -0.9), (1, -2), (1.1, 1)])
def test_a_shock_overshoots_by_less_than_one_per_cent(order, left, right):
    run = solver("plain").solve(200, 2.5, times=97, order=order, initial=jump(left, right), **ROAD)
    assert overshoot(run.u, right, left) < 0.01


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("ahead", [0, 1, 1.8])
@pytest.mark.parametrize("by_flux", [False, True])
def test_nor_does_one_that_enters_and_leaves(order, sign, ahead, by_flux):
    ends = {"left" if sign > 0 else "right": Flux(2) if by_flux else 2 * sign}
    run = solver("plain").solve(30, 1.2, times=600, order=order, domain=(0, 1), initial=sign * ahead, **ends)
    assert overshoot(sign * run.u, ahead, 2) < 0.01
