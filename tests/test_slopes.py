"""No part of z' b is dropped, and T is right however far it moves."""

import numpy as np
import pytest
from laws import RING, by_characteristics, drift, jump, solver
from scipy.integrate import quad
from scipy.optimize import brentq
from soak.families import solver_of
from sympy import cos, log, pi, sin

import wbgen
from wbgen import Problem, Steady, Table, u, x

pytestmark = pytest.mark.filterwarnings("error", "ignore:On this ring")
THRESHOLD = dict(p=1.114, q=0.3, s=0.829)
orders = pytest.mark.parametrize("order", [1, 2, 5])


def on_a_slope(built, slope, start, t_end, cells=100, **more):
    """Uniform data on a ring, so u' = -slope b(u)."""
    return built.solve(cells, t_end, **dict(RING, z=slope * x), initial=start, **more).u[-1]


@pytest.fixture(scope="module")
def overshooting():
    return wbgen.build(Problem(u**3 / 3 - u, 1 + u**2, source=-2.5 * u))


@pytest.mark.parametrize("start", [-1.0001, -1.0000001, -1.01, 1.0001])
def test_T_beside_a_sonic_state(overshooting, start):
    dz = np.sign(start) / 1600
    moved = overshooting.equilibrium(start, dz)
    assert quad(lambda v: (v**2 - 1) / (1 + v**2), start, moved)[0] == pytest.approx(dz, rel=1e-10, abs=0)
    assert abs(start) < abs(moved) < 1.04


def test_T_from_a_table_where_the_closed_form_loses_digits():
    """D is u**0.039 here, nearly a constant."""
    start, power = np.linspace(0.1, 0.7, 9), 0.039
    moved = solver_of("river").equilibrium(start, 1e-3, parameters=dict(p=1, q=1 + power))
    exact = start * np.exp(np.log1p(1e-3 * power / (1 + power) / start**power) / power)
    np.testing.assert_allclose(moved, exact, rtol=1e-13, atol=0)


def test_a_source_carries_u_through_a_sonic_state(overshooting):
    assert on_a_slope(overshooting, 1, -1.1, 0.3, 100) == pytest.approx(-0.9474, abs=5e-4)


@pytest.mark.parametrize("slope", [-1, 1])
@pytest.mark.parametrize("start", [-1.05, -1.001, -1, -0.98, -0.95, 0.97, 1.03])
def test_the_source_is_the_cells_own_beside_a_sonic_state(overshooting, start, slope):
    rate = (on_a_slope(overshooting, slope, start, 1e-6) - start) / 1e-6
    assert rate == pytest.approx(-slope * (1 + start**2) - 2.5 * start, abs=1e-4)


def test_a_flux_that_has_only_a_limit_at_an_end_of_the_states():
    built = wbgen.build(Problem("-(1 - u)*log(1 - u)", 1, z=1e-9 * x, states=(0, 1), left="outflow", right="outflow"))
    assert built.solve(400, 2, domain=(-1, 1), initial=jump(0.2, 0.95)).mass[-1] == pytest.approx(1.207456, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "parameters", "slope", "start", "t_end", "order"),
    [
        *[("hindered", dict(p=5), -1, 0.8, 0.1, order) for order in (1, 2, 5)],
        ("hindered", dict(p=3), 2, 0.99, 0.5, 1),
        *[("burgers", {}, slope, start, 1.2, 1) for slope in (-5, 1) for start in (0.001, -0.001, 1e-9)],
        *[("burgers", {}, -5, 0.001, 1.2, order) for order in (2, 5)],
        *[("threshold", THRESHOLD, 1, start, 0.1, order) for order in (1, 2, 5) for start in (0.377, 0.3, 0.1)],
        ("threshold", THRESHOLD, -1, 0.1, 0.5, 1),
        ("underwood", dict(p=1), -1, 5, 0.3, 1),
        ("underwood", dict(p=1), -1, 0.9, 0.3, 1),
    ],
)
def test_growth_on_a_slope(name, parameters, slope, start, t_end, order):
    """b = u + s, so u + s grows exponentially, whatever f is."""
    shift = parameters.get("s", 0)
    exact = (start + shift) * np.exp(-slope * t_end) - shift
    found = on_a_slope(solver_of(name), slope, start, t_end, 400, parameters=parameters, order=order)
    assert np.abs(found - exact).max() < {1: 0.05, 2: 0.005, 5: 0.005}[order] * abs(exact - start)


@orders
@pytest.mark.parametrize("form", ["formula", "table", "array"])
@pytest.mark.parametrize(
    ("name", "parameters", "speed", "mean", "size"),
    [
        ("burgers", {}, lambda v: v, 0.002, 0.001),
        ("burgers", {}, lambda v: v, 0, 0.05),
        ("hindered", dict(p=5), lambda v: (1 - v) ** 4 * (1 - 6 * v), 0.7, 0.05),
        ("hindered", dict(p=5), lambda v: (1 - v) ** 4 * (1 - 6 * v), 1 / 6, 0.02),
        ("threshold", THRESHOLD, lambda v: 2.228 * np.maximum(v - 0.3, 0), 0.3, 0.05),
        ("threshold", THRESHOLD, lambda v: 2.228 * np.maximum(v - 0.3, 0), 0, 0.05),
    ],
    ids=["near rest", "through rest", "nearly flat", "sonic", "partly flat", "flat"],
)
def test_the_default_is_about_as_accurate_as_the_standard_scheme(order, form, name, parameters, speed, mean, size):
    exact = by_characteristics(
        lambda x, v: speed(v),
        lambda x, t, v: 0.6 * np.pi * np.sin(2 * np.pi * x) * (v + parameters.get("s", 0)),
        lambda x: mean + size * np.sin(2 * np.pi * x),
        0.1,
    )
    points, centres = np.linspace(0, 1, 1001), np.arange(0.5, 200) / 200
    z = {
        "formula": 0.3 * cos(2 * pi * x),
        "table": Table(points, 0.3 * np.cos(2 * np.pi * points)),
        "array": 0.3 * np.cos(2 * np.pi * centres),
    }[form]
    data = dict(RING, z=z, initial=mean + size * sin(2 * pi * x), parameters=parameters)
    default = solver_of(name).solve(200, 0.1, order=order, **data).l1_error(exact, projected=True)
    standard = solver_of(name).solve(200, 0.1, scheme="standard", **data).l1_error(exact, projected=True)
    assert default < 4 * standard  # where waves stand still, order 1 takes z' half a cell away


@orders
@pytest.mark.parametrize("start", [Steady(1.0), -0.829], ids=["steady", "at rest"])
def test_a_partly_flat_flux_keeps_its_balance(order, start):
    data = dict(RING, initial=start, parameters=THRESHOLD, order=order)
    assert drift(solver_of("threshold").solve(60, 1, **data)) < 1e-13


@orders
@pytest.mark.parametrize("cells", [100, 101])
@pytest.mark.parametrize("queue", [0.5, 0.9])
def test_a_bottleneck_passes_its_full_capacity(order, cells, queue):
    """Two lanes carry 2/4. The cell that holds the jump, if there is one, starts empty."""
    data = dict(domain=(-2, 2), z=jump(log(3), log(2)), initial=jump(queue, 0, -2 / 101 * (cells % 2)), order=order)
    run = solver("lanes").solve(cells, 1, times=2, **data)
    passed = run.u[:, run.x > 1e-9].sum(axis=1) * 4 / cells
    assert passed[2] - passed[1] == pytest.approx(0.5 / 4, rel=1e-2 if cells % 2 else 1e-3, abs=0)
    if cells % 2 == 0:
        assert passed[2] == pytest.approx(1 / 4, rel=1e-3, abs=0)


@pytest.mark.parametrize(("order", "cells"), [(1, 1200), (1, 1201), (2, 1200), (2, 1201), (5, 600)])
@pytest.mark.parametrize(
    ("name", "parameters", "start"),
    [
        *[("threshold", THRESHOLD, start) for start in (-0.7, -0.8289, 0.2)],
        ("burgers", {}, 1e-4),
        ("burgers", {}, -1e-4),
    ],
)
def test_a_fall_of_z_starts_a_wave_from_a_state_near_rest(order, cells, name, parameters, start):
    """On ever steeper slopes u leaves any state but rest itself at once. So the fall sends T, behind a shock."""
    if name == "threshold":
        p, q, s = parameters.values()
        sent = brentq(lambda v: quad(lambda w: 2 * p * (w - q) / (w + s), q, v)[0] - 0.5, q, 5)
        flux = p * (sent - q) ** 2
    else:
        flux = np.sign(start) * ((abs(start) + 0.5) ** 2 - start**2) / 2
    data = dict(domain=(-1, 1), z=jump(0.5, 0), initial=start, parameters=parameters, order=order)
    run = solver_of(name).solve(cells, 0.8, times=2, **data)
    assert run.mass[2] - run.mass[1] == pytest.approx(0.4 * flux, rel=1e-3, abs=0)
    assert run.mass[2] - run.mass[0] == pytest.approx(0.8 * flux, rel=0.15, abs=0)  # it starts some cells late


@orders
@pytest.mark.parametrize(("name", "parameters", "rest"), [("threshold", THRESHOLD, -0.829), ("burgers", {}, 0)])
def test_a_fall_of_z_leaves_a_state_at_rest(order, name, parameters, rest):
    data = dict(domain=(-1, 1), z=jump(0.5, 0), initial=np.nextafter(rest, 1) * bool(rest), parameters=parameters)
    assert drift(solver_of(name).solve(100, 50, order=order, **data)) < 1e-15


ROUGH = np.append(0, np.cumsum(np.random.default_rng(0).uniform(1, 6, 200)))
ROUGH /= ROUGH[-1]


@pytest.mark.parametrize(("order", "z_as"), [(1, "formula"), (1, "array"), (2, "formula"), (2, "array")])
@pytest.mark.parametrize(
    ("name", "parameters", "start"), [("threshold", THRESHOLD, -0.7), ("burgers", {}, 1e-4), ("burgers", {}, -1e-4)]
)
def test_standing_waves_get_their_own_source_on_a_rough_grid(order, z_as, name, parameters, start):
    rest = -parameters.get("s", 0)
    z = -x if z_as == "formula" else -(ROUGH[:-1] + ROUGH[1:]) / 2
    data = dict(domain=(0, 1), z=z, initial=start, parameters=parameters, order=order, dt=0.001)
    found = solver_of(name).solve(ROUGH, 0.5, **data).u[-1, 5:-5]
    assert found - rest == pytest.approx((start - rest) * np.exp(0.5), rel=5e-4, abs=0)


def test_waves_that_only_T_has_do_not_lengthen_the_step():
    """f is flat on the data, so u' = b(u). Euler's rule on 31 such steps was off by 0.5% of the change."""
    parameters = dict(p=1.253, q=-0.443, s=-0.256)
    found = on_a_slope(solver_of("threshold"), -1, -0.564, 0.2, 800, parameters=parameters)
    assert found + 0.564 == pytest.approx(-0.82 * np.expm1(0.2), rel=1e-3, abs=0)


def test_a_rough_grid_is_warned_of_where_waves_stand_still_and_a_smooth_one_is_right():
    """At u = 1/2 no wave moves, and u' = -z' b = -0.1."""
    widths = np.tile([1.0, 2.0], 50)
    rough = np.append(0, np.cumsum(widths)) / widths.sum()
    with pytest.warns(UserWarning, match="too uneven"):
        on_a_slope(solver("ramp"), 0.1, 0.5, 0.1, cells=rough)
    smooth = np.linspace(0, 1, 101) + 0.03 * np.sin(2 * np.pi * np.linspace(0, 1, 101))
    assert on_a_slope(solver("ramp"), 0.1, 0.5, 0.1, cells=smooth) == pytest.approx(0.49, abs=1e-4)
    assert on_a_slope(solver("ramp"), 0.1, 0.5, 0.1, cells=rough, order=2) == pytest.approx(0.49, abs=1e-4)
