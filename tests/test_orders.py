"""Orders 2 and 5: observed order against characteristics, and what they must keep."""

import numpy as np
import pytest
from laws import HILL, RING, by_characteristics, drift, jump, observed_order, solver
from sympy import Abs, Piecewise, cos, exp, log, pi, sin

import wbgen
from wbgen import Flux, Problem, ProblemError, Steady, Table, t, u, x

pytestmark = pytest.mark.parametrize("order", [2, 5])
LEAST = {2: 1.9, 5: 4.7}
TAU = 2 * np.pi


def slope(x):
    return -TAU * np.sin(TAU * x) / 10


@pytest.mark.parametrize(
    ("law", "speed", "b", "mean", "size"),
    [
        ("burgers", lambda u: u, lambda u: u, 1, 0.5),
        ("burgers", lambda u: u, lambda u: u, 0.1, 0.5),
        ("cubic_speed", lambda u: 1 + u**2, lambda u: 1, 0.1, 0.4),
        ("newton", lambda u: u + u**3, lambda u: u, 0.6, 0.2),
        ("newton", lambda u: u + u**3, lambda u: u, 0.1, 0.4),
        ("sine", lambda u: u, np.sin, 1.5, 0.4),
        ("lanes", lambda u: 1 - 2 * u, lambda u: u * (1 - u), 0.2, 0.1),
        ("resonant", lambda u: u, lambda u: 2 + np.sin(u), 0.1, 0.4),
    ],
    ids=[
        "closed",
        "through zero",
        "inflection",
        "Newton",
        "Newton through zero",
        "table",
        "conserved",
        "sonic",
    ],
)
def test_observed_order(order, law, speed, b, mean, size):
    exact = by_characteristics(
        lambda x, u: speed(u), lambda x, t, u: -slope(x) * b(u), lambda x: mean + size * np.sin(TAU * x), 0.1
    )
    data = dict(RING, initial=mean + size * sin(2 * pi * x), order=order)
    assert observed_order(lambda n: solver(law).solve(n, 0.1, **data), exact, (100, 400)) >= LEAST[order]


@pytest.mark.parametrize("compiled", [True, False], ids=["source in u", "source given to solve"])
def test_order_with_capacity_and_source(order, compiled):
    def capacity(x):
        return 1 + np.sin(TAU * x + 1) / 3

    def rate(x, t, u):
        source = np.sin(TAU * (x - t)) * (u if compiled else 1) + np.cos(9 * t) * np.cos(TAU * x)
        return (source - slope(x) * u) / capacity(x)

    exact = by_characteristics(lambda x, u: u / capacity(x), rate, lambda x: 1 + np.sin(TAU * x) / 4, 0.1)
    source = sin(2 * pi * (x - t)) * (u if compiled else 1) + cos(9 * t) * cos(2 * pi * x)
    built = wbgen.build(Problem(u**2 / 2, u, source=source)) if compiled else solver("burgers")
    data = dict(
        RING,
        initial=1 + sin(2 * pi * x) / 4,
        capacity=1 + sin(2 * pi * x + 1) / 3,
        source=source,
        order=order,
    )
    assert observed_order(lambda n: built.solve(n, 0.1, **data), exact, (100, 400)) >= LEAST[order]


@pytest.mark.parametrize("end", [lambda value: value, Flux], ids=["value", "flux"])
@pytest.mark.parametrize("sloped", [0, 1])
def test_order_with_boundary_data_that_vary(order, end, sloped):
    exact = exp(sloped * x) * (2 + sin(5 * (x - t)))
    data = dict(domain=(0, 1), z=-sloped * x, initial=exact.subs(t, 0), left=end(exact.subs(x, 0)), order=order)
    found = observed_order(lambda n: solver("growth").solve(n, 0.7, **data), exact, (100, 400))
    assert found >= {2: 1.9, 5: 4.5}[order]


def test_uneven_grids(order):
    def solve(n):
        even = np.linspace(0, 1, n + 1)
        edges = even + np.sin(TAU * even) / 15 + 0.2 / n * (np.arange(n + 1) % 2)
        return solver("burgers").solve(edges, 0.1, initial=1 + sin(2 * pi * x) / 2, order=order, **RING)

    if order == 5:
        with pytest.raises(ProblemError, match="uneven"):
            solve(100)
        return
    exact = by_characteristics(lambda x, u: u, lambda x, t, u: -slope(x) * u, lambda x: 1 + np.sin(TAU * x) / 2, 0.1)
    assert observed_order(solve, exact, (100, 400)) >= 1.9


ROUGH = {
    "jump": jump(0, 0.2, 0.4137) + sin(5 * x) / 10,
    "kink": Abs(x - 0.4137) / 3,
    "table": Table([0, 0.313, 0.52, 1], [0, 0.2, -0.1, 0.1]),
    "steps": Table([0, 0.313, 0.52, 1], [0, 0.2, -0.1, 0.1], kind="step"),
    "callable": lambda x: np.where(x < 0.4137, 0.1 * x, 0.2),
    "array": np.sin(np.arange(50.0)) / 10,
}


@pytest.mark.parametrize("z", ROUGH)
@pytest.mark.parametrize(
    ("law", "state"), [("burgers", 1), ("newton", 0.1), ("sine", 1.5), ("lanes", 0.1), ("lanes", 0.9)]
)
def test_steady_over_jumps_and_kinks_inside_cells(order, law, state, z):
    left = "outflow" if state == 0.9 else state
    data = dict(domain=(0, 1), z=ROUGH[z], initial=Steady(state, 0), left=left, capacity=1 + x**2)
    assert drift(solver(law).solve(50, 2, order=order, **data)) < 1e-12


@pytest.mark.parametrize("z", ["jump", "kink"])
def test_a_steady_state_typed_as_a_formula_stays(order, z):
    data = dict(domain=(0, 1), z=ROUGH[z], initial=exp(-ROUGH[z]), left=exp(-ROUGH[z]).subs(x, 0))
    assert drift(solver("logarithmic").solve(50, 2, order=order, **data)) < 1e-12


def test_a_tiny_bump_on_a_steady_state_is_resolved(order):
    def run(cells, height):
        data = dict(domain=(0, 4), z=HILL, initial=2 - HILL + height * exp(-25 * (x - 1) ** 2), left=2)
        solution = solver("burgers").solve(cells, 1.2, order=order, **data)
        return (solution.u[-1] - (2 - solution.z)) / height

    fine = run(3200, 1e-6).reshape(200, 16).mean(axis=1)
    assert np.abs(run(200, 1e-8) - fine).max() < {2: 0.08, 5: 0.02}[order] * fine.max()


def test_lanes_times_u_is_conserved_on_a_ring(order):
    z = log(Piecewise((2, (x > 0.3) & (x < 0.6137)), (3, True))) + (cos(2 * pi * x) / 5 if order == 2 else 0)
    data = dict(RING, z=z, initial=Piecewise((1, x < 0.1), (0, x < 0.5), (0.45, True)))
    run = solver("lanes").solve(100, 3, times=30, order=order, **data)
    assert np.ptp(run.u @ np.exp(run.z)) < 1e-16 * run.steps * (run.u[0] @ np.exp(run.z))
    assert run.u.min() >= 0 and run.u.max() <= 1


def test_a_compound_wave_is_the_entropy_solution(order):
    """From 1 to -1, u**3 has a shock to -1/2 at speed 3/4, and then a fan."""
    exact = Piecewise((1, x < 0.75 * t), (-((x / (3 * t)) ** 0.5), x < 3 * t), (-1, True))
    errors = [
        solver("cubic").solve(n, 0.25, order=order, domain=(-0.5, 1), initial=jump(1, -1)).l1_error(exact)
        for n in (200, 3200)
    ]
    assert errors[1] < errors[0] / 8 and errors[1] < 2e-3


def test_waves_that_enter_by_an_outflow_end_bring_the_same_state_at_every_order(order):
    data = dict(domain=(-1, 1), z=sin(3 * x) / 2, initial=jump(2, -2, -0.2))
    first, higher = (solver("two_sonic").solve(800, 0.5, order=each, **data) for each in (1, order))
    assert np.abs(higher.u[-1] - first.u[-1]).mean() < 5e-3
