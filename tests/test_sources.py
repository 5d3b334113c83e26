"""Sources that are narrow, stiff, switch or move, against closed forms and an ODE solver."""

import math
import warnings
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from laws import OPEN, crossing, jump, solver
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from sympy import Rational, oo

import wbgen
from wbgen import Problem, ProblemError, SolveError, Table, u

UNIT = {"domain": (0, 1)}
RING = {"domain": (0, 1), "left": "periodic", "right": "periodic"}
ORDERS = pytest.mark.parametrize("order", [1, 2, 5])
pytestmark = pytest.mark.filterwarnings("error")


@cache
def reacting():
    """One compile has every factor, and `solve` picks a source from them."""
    factors = ["u", "u/(u + K)", "1 if u > c else 0", "sqrt(u)", "u*(u - 1)*(u - 1/2)"]
    factors += ["1 - 2*exp(-((u - 1/2)/K)^2)", "1 - 3*(1 if u > c else 0)"]
    source = " + ".join(f"x^{k + 1}*({factor})" for k, factor in enumerate(factors))
    return wbgen.build(Problem("v*u", source=source, parameters={"v": 1, "K": 0.01, "c": 0}, **UNIT, **OPEN))


@ORDERS
@pytest.mark.parametrize("signal", ["exp(-t)", "sqrt(x - 0.3)/sqrt(x - 0.3)*exp(-t) + 0*t"])
def test_a_source_that_fades_is_followed_where_nothing_moves(order, signal):
    run = reacting().solve(
        20, 5, order=order, initial=0, source=f"{signal} if 0.3 < x < 0.45 else 0", parameters={"v": 0}
    )
    assert run.at(0.375)[-1] == pytest.approx(1 - math.exp(-5), rel=1e-9, abs=0)


NARROW = {
    "fading": ("exp(-t) if 0.2 < x < 0.204 else 0", 0.004 * (1 - math.exp(-0.5))),
    "unreal outside": (
        "sqrt(x - 0.2)*log(1 + t) if 0.2 < x < 0.204 else 0",
        2 / 3 * 0.004**1.5 * (1.5 * math.log(1.5) - 0.5),
    ),
    "two inlets": ("1/(1 + t) if (0.2 < x < 0.204) or (0.31 < x < 0.311) else 0", 0.005 * math.log(1.5)),
    "moving": ("1 if 0.2 < x - t/3 < 0.204 else 0", 0.002),
    "moving, by its square": ("1 if (x - 0.2 - t/3)^2 < 1e-8 else 0", 1e-4),
    "moving bell": ("exp(-((x - 0.2 - t^2)/1e-5)^2)", 0.5e-5 * math.sqrt(math.pi)),
    "brief": ("exp(-((x - 0.2 - t)/1e-3)^2) if 0.3 < t < 0.3001 else 0", 1e-7 * math.sqrt(math.pi)),
}


@ORDERS
@pytest.mark.parametrize("name", NARROW)
def test_a_narrow_source_adds_its_exact_mass(order, name):
    source, mass = NARROW[name]
    run = solver("growth").solve(100, 0.5, order=order, initial=0, source=source, **RING)
    assert run.mass[-1] == pytest.approx(mass, rel=2e-5, abs=0)


@ORDERS
@pytest.mark.parametrize(("cells", "K"), [(100, 0.01), (800, 1e-6)])
def test_monod_uptake_stops_at_zero(order, cells, K):
    run = reacting().solve(
        cells, 2, times=20, order=order, initial=0, left=1, source="-2*u/(u + K)", parameters={"K": K}
    )
    exact = [brentq(lambda w, x=x: math.exp(w) + K * w - 1 + 2 * x, -1e7, 0) for x in run.x]
    assert run.u.min() >= 0
    assert np.abs(run.u[-1] - np.exp(exact)).mean() < 1.5 / cells
    assert run.steps < 3 * 2 * cells / (0.9 if order < 5 else 0.45)


@ORDERS
@pytest.mark.parametrize(
    ("source", "exact"),
    [
        ("-2*(1 if u > c else 0)", lambda x: np.maximum(1 - 2 * x, 0)),
        ("-3*sqrt(u)", lambda x: np.maximum(1 - 1.5 * x, 0) ** 2),
    ],
    ids=["switch", "root"],
)
def test_a_sink_stops_at_the_dry_state(order, source, exact):
    run = reacting().solve(100, 2, times=20, order=order, initial=0, left=1, source=source)
    assert run.u.min() >= 0
    assert np.abs(run.u[-1] - exact(run.x)).mean() < 0.01


@ORDERS
@pytest.mark.parametrize(
    "source",
    ["-100*u if 0.51 < x - t/1000 < 0.55 else 0", "-50*u*exp(-((x - 0.53 - t/1000)/0.008)^2)"],
    ids=["box", "bell"],
)
def test_a_narrow_stiff_sink_that_moves(order, source):
    run = reacting().solve(400, 1, order=order, initial=1, left=1, source=source, parameters={"v": 0.01})
    assert run.u.min() >= 0 and run.u.max() <= 1 + 0.01 * (order == 5)
    assert run.at(0.534)[-1] < 1e-3 and run.at(0.3)[-1] == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(("rain", "depth"), [(1.389e-5, 0.00440), (1e-6, 0.0)], ids=["runs off", "soaks in"])
def test_infiltration_works_from_a_dry_start(rain, depth):
    source = "rain - (2.778e-6 if u > 0 else 0)"
    slope = Problem(4.7 * u ** Rational(5, 3), source=source, parameters={"rain": rain}, states=(0, oo), domain=(0, 50))
    run = wbgen.build(slope).solve(200, 900, initial=0, left="wall", right="outflow")
    assert run.u[-1, -1] == pytest.approx(depth, rel=2e-3, abs=0)


@given(st.integers(0, 2**32 - 1), st.sampled_from([1, 2, 5]))
def test_uniform_data_follow_the_ode_and_never_cross_its_zeros(seed, order):
    rng = np.random.default_rng(seed)
    k, start = float(10 ** rng.uniform(-1, 5) * rng.choice([-1, 1])), float(rng.uniform(0.02, 0.98))
    run = reacting().solve(200, 1, times=5, order=order, initial=start, source=f"{k!r}*(u*(u - 1)*(u - 1/2))", **RING)
    exact = solve_ivp(lambda t, w: k * w * (w - 1) * (w - 0.5), (0, 1), [start], "LSODA", run.t, rtol=1e-9, atol=1e-12)
    assert np.abs(run.u[:, 0] - exact.y[0]).max() < 0.01
    assert run.u.min() >= 0 and run.u.max() <= 1 and ((run.u - 0.5) * (start - 0.5)).min() >= -1e-15
    assert run.steps < 2500


def test_a_narrow_barrier_in_u_is_not_jumped():
    run = reacting().solve(20, 1, initial=0, source="1 - 2*exp(-((u - 1/2)/K)^2)", parameters={"K": 1e-5}, **RING)
    assert run.u[-1, 0] == pytest.approx(0.5 - 1e-5 * math.sqrt(math.log(2)), abs=1e-9)


@pytest.mark.parametrize("start", [0.0, 1.0])
def test_a_source_that_switches_at_a_state_holds_u_there(start):
    run = reacting().solve(20, 2, initial=start, source="1 - 3*(1 if u > c else 0)", parameters={"c": 0.3}, **RING)
    assert run.u[-1] == pytest.approx(0.3, abs=1e-14)


@ORDERS
def test_a_stiff_front_warns_unless_the_grid_resolves_it(order):
    def front(cells, k):
        source = f"-{k}*(u*(u - 1)*(u - 1/2))"
        return crossing(reacting().solve(cells, 0.3, order=order, initial=jump(1, 0, 0.3), left=1, source=source), 0.5)

    with pytest.warns(UserWarning, match="does not resolve the source"):
        front(50, 1000)
    assert front(1700, 1000) == pytest.approx(0.6, abs=0.01)


def test_a_stiff_front_that_is_written_as_z_warns_too():
    built = wbgen.build(Problem(u, u * (u - 1) * (u - Rational(1, 2)), "1000*x", **UNIT, **OPEN))
    with pytest.warns(UserWarning, match="does not resolve the source"):
        built.solve(50, 0.3, initial=jump(1, 0, 0.3), left=1)


def test_an_infinite_speed_that_the_solution_reaches_is_named():
    road = wbgen.build(Problem("-u*log(u)", states=(0, 1), **UNIT))
    with pytest.raises(SolveError, match="f' is infinite at u = 0") as caught:
        road.solve(50, 5, initial=0.3, left="wall", right="outflow")
    assert "blow" not in str(caught.value) and "units" not in str(caught.value)
    soil = wbgen.build(Problem("sqrt(u)*(1 - sqrt(1 - u^2))^2", states=(0, 1), **UNIT))
    with pytest.raises(SolveError, match="f' is infinite at u = 1"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        soil.solve(50, 5, initial=0.5, left=0.5, right="outflow", source=3)


def test_a_source_that_is_not_real_is_named():
    with pytest.raises(SolveError, match="source is not a finite number"):
        solver("growth").solve(20, 1, initial=0, source="sqrt(x - t)", **RING)


def test_data_that_vary_too_fast_are_refused():
    with pytest.raises(ProblemError, match="varies too fast.*limit is 200,000"):
        solver("plain").solve(20, 1, initial=1, left="1 + sin(1e9*t)/2", **UNIT)


def test_a_long_table_is_integrated_exactly():
    rates = np.random.default_rng(0).random(200_000)
    rain = Table(np.arange(len(rates)) / len(rates), rates, kind="step")
    assert solver("growth").solve(10, 1, initial=0, source=rain, **RING).mass[-1] == pytest.approx(
        rates.mean(), rel=1e-11
    )


def test_python_is_not_called_between_the_steps():
    import sys

    def calls(cells):
        count = [0]
        data = dict(UNIT, initial=1, left="2 + sin(9*t)", source="exp(-(x - t)^2)", times=cells, progress=False)
        solver("burgers").solve(cells, 1, **data)
        sys.setprofile(lambda *event: count.__setitem__(0, count[0] + 1))
        run = solver("burgers").solve(cells, 1, **data)
        sys.setprofile(None)
        return count[0], run.steps

    (few, few_steps), (many, many_steps) = calls(10), calls(200)
    assert many_steps > few_steps + 500 and many < few + 100


def test_a_half_step_that_overshoots_a_zero_does_not_stall_order_2():
    """The sink vanishes at the half step's state, which is held at 0, so the midpoint rule alone would keep u."""
    uptake = Problem(u, source="-10*u/(u + 0.05)", states=(0, oo), initial=0.4, **RING)
    assert wbgen.build(uptake).solve(8, 1, dt=0.1, order=2).u[-1].max() < 1e-12
