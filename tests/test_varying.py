"""Fluxes that vary in x and t, fields, and tables: against characteristics, closed forms and a plain scheme."""

import pickle
import warnings
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sympy import DiracDelta, Piecewise, Rational, cos, exp, lambdify, log, pi, sin, sqrt, symbols

import wbgen
from wbgen import Flux, Problem, ProblemError, SolveError, Steady, Table, t, u, x
from wbgen.stepping import run

a, b, c, d, k, n, rain = symbols("a b c d k n rain")
OPEN = {"left": "outflow", "right": "outflow"}
RING = {"left": "periodic", "right": "periodic"}


@cache
def cubic():
    """Every parameter can be a field, so this is many laws."""
    parameters = {"k": 1, "a": 1, "b": 0, "c": 0, "d": 0}
    return wbgen.build(Problem(k * (a * u + b * u**2 + c * u**3) + d * x, parameters=parameters, domain=(-1, 1)))


@cache
def slope():
    """Its exponent may vary, b is a multiple of f, and its source holds u."""
    f = k * u**n
    parameters = {"k": 2 + x, "n": 1.5, "a": 0, "rain": 0}
    return wbgen.build(Problem(f, b=f, source=rain - a * u**2, parameters=parameters, domain=(-1, 1), **OPEN))


@cache
def road():
    return wbgen.build(Problem(k * u * (1 - u), parameters={"k": jump(3, 2)}, states=(0, 1), domain=(-1, 1)))


def jump(left, right, at=0):
    return Piecewise((left, x < at), (right, True))


def averages(function, edges):
    nodes, weights = np.polynomial.legendre.leggauss(5)
    return weights @ function(edges[:-1] + np.diff(edges) * (1 + nodes[:, None]) / 2) / 2


def observed_order(solver, exact, cells, **arguments):
    runs = [solver.solve(each, **arguments) for each in cells]
    coarse, fine = (np.abs(each.u[-1] - averages(exact, each.edges)) @ np.diff(each.edges) for each in runs)
    return np.log2(coarse / fine)


def stretched(cells):
    s = np.linspace(-1, 1, cells + 1)
    return s + 0.15 * np.sin(np.pi * s)


SMOOTH = {  # the parameters, the data, and u at t = 1
    "converging": ({"k": -x}, {"initial": exp(-16 * x**2), **OPEN}, lambda x: np.e * np.exp(-16 * (np.e * x) ** 2)),
    "diverging": ({"k": x - 0.123}, {"initial": 2 + x, **OPEN}, lambda x: (2.123 + (x - 0.123) / np.e) / np.e),
    "tide": ({"k": cos(3 * t)}, {"initial": sin(pi * x), **RING}, lambda x: np.sin(np.pi * (x - np.sin(3) / 3))),
    "inflow": (
        {"k": 2 + x},
        {"initial": sin(log(2 + x)) / (2 + x), "left": -sin(t), "right": "outflow"},
        lambda x: np.sin(np.log(2 + x) - 1) / (2 + x),
    ),
}


@pytest.mark.parametrize("name", SMOOTH)
@pytest.mark.parametrize(("order", "least"), [(1, 0.85), (2, 1.9), (5, 3.8)])
def test_the_order_on_smooth_solutions(name, order, least):
    parameters, data, exact = SMOOTH[name]
    if name == "diverging" and order == 5:
        data, exact = {"initial": sin(2 * x), **OPEN}, lambda x: np.sin(2 * (0.123 + (x - 0.123) / np.e)) / np.e
    cells = (100, 200) if order == 5 else (800, 1600)
    assert observed_order(cubic(), exact, cells, t_end=1, order=order, parameters=parameters, **data) > least


@pytest.mark.parametrize("name", ["converging", "inflow"])
def test_order_2_on_an_uneven_grid(name):
    parameters, data, exact = SMOOTH[name]
    grids = stretched(800), stretched(1600)
    assert observed_order(cubic(), exact, grids, t_end=1, order=2, parameters=parameters, **data) > 1.9


def test_order_2_through_a_sonic_point_that_moves():
    """A manufactured solution of a road whose speed and jam density vary in x and t."""
    wanted, speed, crowding = 0.5 + 0.3 * sin(pi * (x - t / 2)), 1 + 0.3 * cos(pi * x + t), 1 + 0.2 * sin(pi * x)
    source = wanted.diff(t) + (speed * wanted * (1 - crowding * wanted)).diff(x)
    arguments = {"initial": wanted.subs(t, 0), "source": source, "parameters": {"k": speed, "b": -crowding}, **RING}

    def exact(x):
        return 0.5 + 0.3 * np.sin(np.pi * (x - 0.15))

    assert observed_order(cubic(), exact, (200, 400), t_end=0.3, order=2, **arguments) > 1.9


STEADY = {
    "speed": {"k": 3 + sin(5 * x), "b": -1},
    "lanes": {"k": jump(3, 2, 0.313), "b": -1},
    "shape": {"b": -1 / (1 + x**2), "c": 0.1 * x},
    "pattern": {"b": jump(0, -1)},
    "cells": {"k": 1 + np.random.default_rng(1).random(50)},
}


@pytest.mark.parametrize("name", STEADY)
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("cells", [50, stretched(50)], ids=["even", "uneven"])
def test_steady_states_are_made_and_kept(name, order, cells):
    arguments = {"initial": Steady(0.1), "left": 0.1, "right": "outflow", "gauges": [-1, 0, 1]}
    solution = cubic().solve(cells, 20, order=order, parameters=STEADY[name], **arguments)
    assert np.ptp(solution.u[0]) > 0.005
    assert np.abs(solution.u[-1] - solution.u[0]).max() < 1e-14
    assert np.ptp(solution.gauges.flux) < 1e-14


def test_order_5_keeps_a_steady_state_and_holds_its_averages():
    solution = cubic().solve(50, 20, order=5, parameters={"k": 2 + x}, initial=Steady(1), left=1, right="outflow")
    assert solution.u[0] == pytest.approx(np.diff(np.log(2 + solution.edges)) * 25, abs=1e-13)
    assert np.abs(solution.u[-1] - solution.u[0]).max() < 1e-13


@pytest.mark.parametrize("order", [1, 2])
def test_a_formula_for_a_steady_state_is_kept_and_a_small_wave_on_it_stays_small(order):
    arguments = {"order": order, "parameters": {"k": 2 + sin(5 * x)}, "left": Flux(1), "right": "outflow"}
    steady = cubic().solve(50, 0.3, initial=1 / (2 + sin(5 * x)), **arguments).u
    assert np.abs(steady[-1] - steady[0]).max() < 1e-14
    wave = cubic().solve(50, 0.3, initial=1 / (2 + sin(5 * x)) + 1e-9 * exp(-30 * x**2), **arguments).u[-1] - steady[0]
    assert 1e-10 < wave.max() < 3e-9 and wave.min() > -1e-14


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    "z", [sin(3 * x), jump(0, 0.5, 0.2), np.linspace(0, 1, 40) ** 2], ids=["smooth", "jump", "cells"]
)
def test_a_steady_state_along_z_is_kept_where_b_is_a_multiple_of_f(order, z):
    solution = slope().solve(40, 5, order=order, z=z, initial=Steady(1), left=1)
    assert np.abs(solution.u[-1] - solution.u[0]).max() < 1e-13
    assert np.ptp((2 + solution.x) * solution.u[-1] ** 1.5 * np.exp(solution.z)) < 1e-12
    assert "alpha" in slope().explain()


def test_a_factor_in_t_keeps_the_shapes_that_vary_in_x():
    """f = k(t) g(x, u) is f = g in the time that is the integral of k."""
    solver, shape = cubic(), {"b": -1 / (1 + x**2), "c": 0.1 * x}
    data = {"initial": 0.3 + 0.1 * sin(pi * x), "order": 2, **OPEN}
    slowed = solver.solve(200, 1, parameters=shape | {"k": 1 - t / 2}, **data)
    steady = solver.solve(200, 0.75, parameters=shape, **data)
    assert np.abs(slowed.u[-1] - steady.u[-1]).mean() < 1e-4  # their steps differ, which shows at a kink


def test_z_b_is_a_source_where_there_is_no_invariant():
    """u_t + ((2 + x) u)_x + u**2 = 0. The flux F of its steady state has 1/F = 2 - 1/(2 + x)."""
    solver = wbgen.build(Problem((2 + x) * u, b=u**2, z=x, domain=(-1, 1), initial=0, left=1, right="outflow"))
    assert "taken as a source" in solver.explain()
    assert observed_order(solver, lambda x: 1 / (3 + 2 * x), (100, 200), t_end=3, order=2) > 1.9
    centres = np.linspace(-0.95, 0.95, 20)
    np.testing.assert_allclose(solver.solve(20, 3, z=centres).u, solver.solve(20, 3).u, rtol=1e-12)
    with pytest.raises(ProblemError, match="z jumps at x = 0"):
        solver.solve(10, 1, z=jump(0, 1))
    with pytest.raises(ProblemError, match="Steady needs an invariant"):
        solver.solve(10, 1, initial=Steady(1))


@pytest.mark.parametrize("order", [1, 2])
def test_fields_in_a_source_and_an_exponent(order):
    decay = slope().solve(20, 1, order=order, initial=1, parameters={"k": 0, "a": 2 + x}, dt=5e-4)
    assert decay.u[-1] == pytest.approx(1 / (3 + decay.x), rel=2e-3 if order == 1 else 1e-6)
    wet = slope().solve(200, 30, order=order, initial=0, left="wall", parameters={"rain": 1 + x, "n": jump(1.5, 2)})
    assert wet.mass[-1] - wet.inflow[-1, 1] == pytest.approx(60, rel=1e-13)
    assert (2 + wet.x) * wet.u[-1] ** np.where(wet.x < 0, 1.5, 2) == pytest.approx((1 + wet.x) ** 2 / 2, abs=0.011)


def godunov(f, left, right):
    """On arrays, by brute force."""
    values = f(np.linspace(left, right, 2001))
    return np.where(left <= right, values.min(axis=0), values.max(axis=0))


def viscous_flux(f_left, f_right, left, right):
    """Bisects for the state p at which Godunov's fluxes of the two sides agree."""
    low, high = np.array(-4.0), np.array(4.0)
    for _ in range(50):
        p = (low + high) / 2
        low, high = (p, high) if godunov(f_left, left, p) > godunov(f_right, p, right) else (low, p)
    return float(godunov(f_left, left, p))


PATTERNS = [(1, -1, 0), (-1, 1, 0), (-1, 0, 1), (1, 0, -1), (1, 0, 0), (-1, 0, 0), (0, 0, 0)]
STATES = st.floats(-1.2, 1.2)


@given(st.sampled_from(PATTERNS), st.sampled_from(PATTERNS), STATES, STATES)
def test_a_face_between_different_patterns_passes_the_flux_of_vanishing_viscosity(one, other, left, right):
    f_left, f_right = (np.polynomial.Polynomial([0, *each]) for each in (one, other))
    parameters = {name: [one[k], other[k]] for k, name in enumerate("abc")}
    passed = cubic().solve(2, 0, parameters=parameters, initial=[left, right], gauges=[0], **OPEN).gauges.flux[0, 0]
    sent, taken = (godunov(f_left, left, np.array([-4.0, 4.0])), godunov(f_right, np.array([-4.0, 4.0]), right))
    if sent[0] >= taken[0] and sent[1] <= taken[1]:
        assert passed == pytest.approx(viscous_flux(f_left, f_right, left, right), abs=1e-5)
    else:  # there is no such p
        end = int(sent[1] > taken[1])
        assert passed == pytest.approx(np.clip(sent[end] + taken[end], *sorted((sent[end], taken[end]))), abs=1e-5)


@given(st.integers(0, 10**6), st.sampled_from([1, 2]), st.integers(1, 40))
def test_random_roads_conserve_and_stay_within_the_states(seed, order, cells):
    random = np.random.default_rng(seed)
    edges = np.cumsum(np.append(0, random.uniform(0.5, 1.5, cells)))
    speeds, start = random.choice([-1, 0, 0.5, 1, 2], cells), random.choice([0, 0.2, 0.7, 1], cells)
    arguments = {"domain": edges[[0, -1]], "parameters": {"k": speeds}, "order": order, "times": 5, **RING}
    solution = road().solve(edges, 10, initial=start, **arguments)
    assert np.ptp(solution.mass) <= 1e-13 * cells
    assert solution.u.min() > -1e-13 and solution.u.max() < 1 + 1e-13


@given(st.integers(0, 10**6))
def test_order_1_is_the_plain_scheme_of_demand_and_supply_on_both_paths(seed):
    random = np.random.default_rng(seed)
    speed, jam = (np.repeat(random.uniform(0.5, 1, 3), [27, 1, 33]) for _ in range(2))
    state = jam * random.random(61)
    arguments = {"parameters": {"k": speed, "b": -1 / jam}, "initial": state, "dt": 0.01, "gauges": [0.5], **RING}
    solution = cubic().solve(61, 0.2, **arguments)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(run, "GENERAL_ONLY", True)
        general = cubic().solve(61, 0.2, **arguments)
    assert np.array_equal(solution.u, general.u) and np.array_equal(solution.gauges.passed, general.gauges.passed)
    for _ in range(20):
        demand, supply = (
            speed * each * (1 - each / jam) for each in (np.fmin(state, jam / 2), np.fmax(state, jam / 2))
        )
        flux = np.minimum(np.roll(demand, 1), supply)
        state = state + 0.01 * 61 / 2 * (flux - np.roll(flux, -1))
    assert solution.u[-1] == pytest.approx(state, abs=1e-14)


def random_end(random, inwards):
    flux = Table([0, 0.3], inwards * random.uniform(-0.3, 1.2, 2), kind="step")
    ends = ["outflow", "wall", random.random(), Table([0, 1], random.random(2)), Flux(flux), Flux(flux, queue=True)]
    return ends[random.integers(len(ends))]


@given(st.integers(0, 10**6))
def test_ends_gates_and_point_sources_in_one_pass_are_those_of_the_general_path(seed):
    """The sources are strong enough to fill or empty their cells. The cubic rises or falls throughout."""
    random = np.random.default_rng(seed)
    cells, strengths = random.integers(9, 120), random.uniform(-1, 1, 2)
    solver, factor = road(), jump(*random.uniform(0.5, 3, 2), at=0.3)
    parameters = {"k": factor}
    if seed % 3 == 0:
        solver, parameters = cubic(), {"k": factor * random.choice([-1, 1]), "c": 1e-3}
    arguments = {
        "parameters": parameters,
        "initial": random.random(cells),
        "left": random_end(random, 1),
        "right": random_end(random, -1),
        "source": strengths[0] * DiracDelta(x + 0.95) + strengths[1] * (1 + t) * DiracDelta(x - 0.77),
        "gates": {-0.4: Table([0, 0.2, 0.4], [0.1, 0, 9], kind="step")},
        "gauges": [0.1],
        "times": 3,
    }
    grid = stretched(cells) if seed % 2 else cells
    with warnings.catch_warnings(), pytest.MonkeyPatch.context() as patch:
        warnings.simplefilter("ignore", UserWarning)  # of the sources that are held back
        solution = solver.solve(grid, 0.6, **arguments)
        patch.setattr(run, "GENERAL_ONLY", True)
        general = solver.solve(grid, 0.6, **arguments)
    for name in ("u", "mass", "inflow", "queue"):
        assert getattr(solution, name) == pytest.approx(getattr(general, name), abs=1e-12)
    assert solution.gauges.flux == pytest.approx(general.gauges.flux, abs=1e-12)


@pytest.mark.parametrize("order", [1, 2, 5])
@pytest.mark.parametrize("dt", [None, 0.007])
def test_a_switch_in_time_is_hit_exactly(order, dt):
    limit = Table([0, 0.3137, 0.5], [1, 0, 2], kind="step")
    solution = cubic().solve(40, 1, order=order, dt=dt, parameters={"k": limit(t)}, initial=1, gauges=[0], **RING)
    assert solution.gauges.passed[-1, 0] == pytest.approx(0.3137 + 2 * 0.5, abs=1e-13)
    assert solution.gauges.flux[:, 0] == pytest.approx([1, 2], abs=1e-13)


@pytest.mark.parametrize("order", [1, 2])
def test_a_field_that_turns_a_hump_into_a_valley_in_mid_run(order):
    """Burgers' fan opens until t = 0.5, and then closes again, as f changes its sign."""
    parameters = {"a": 0, "b": Piecewise((0.5, t < 0.5), (-0.5, True))}
    solution = cubic().solve(800, 0.75, order=order, parameters=parameters, initial=jump(-1, 1), **OPEN)
    assert np.abs(solution.u[-1] - np.clip(solution.x / 0.25, -1, 1)).mean() < (0.012 if order == 1 else 0.003)


def test_a_flux_with_no_u_moves_mass_by_itself():
    solution = cubic().solve(16, 2, order=2, parameters={"a": 0, "d": 3}, initial=1, **OPEN)
    assert solution.u[-1, 2:-2] == pytest.approx(-5, abs=1e-12)


def test_a_ramp_at_a_lane_drop_is_held_back_by_a_jam():
    with pytest.warns(UserWarning, match="pushed u to an end of the states"):
        solution = road().solve(20, 30, initial=0, left="wall", right="wall", source=0.2 * DiracDelta(x))
    assert solution.u.max() <= 1 and solution.u[-1, 10:] == pytest.approx(1)


@cache
def measured(rows):
    states = np.linspace(0, 1, rows)
    diagram = Table(states, states * (1 - states) + 0.02 * np.sin(40 * states) * states * (1 - states) * 4)
    return diagram, wbgen.build(Problem(k * diagram(u), parameters={"k": 1}, domain=(-1, 1), t_end=0.5, **OPEN))


@pytest.mark.parametrize("rows", [6, 3000])
@pytest.mark.parametrize("order", [1, 2])
def test_a_measured_diagram_with_many_tops_gives_oshers_solution(rows, order):
    diagram, solver = measured(rows)
    solution = solver.solve(1600, order=order, initial=jump(0.9, 0.1))
    states = np.linspace(0.1, 0.9, 4001)
    exact = states[np.argmax(diagram(states) - 2 * solution.x[:, None] * states, axis=1)]
    assert np.abs(solution.u[-1] - exact).mean() < (0.004 if order == 1 else 0.003)
    assert solver.f(np.array([0.25, 1.5])) == pytest.approx([diagram(0.25), np.nan], nan_ok=True)
    assert solver._code.sources == measured(6)[1]._code.sources


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"initial": 1.2}, "Table in u is read beyond its range"),
        ({"initial": 0.5, "left": -0.1}, "range of a Table in u"),
        ({"initial": 0.9, "source": 1}, "the end of the range of a Table in u"),
        ({"initial": 0.5, "order": 5}, "order 5 cannot take a Table in u"),
        ({"initial": 0.5, "scheme": "standard"}, 'scheme="standard" is for a flux in u alone'),
        ({"initial": 0.5, "audit": True}, "audit=True is for a flux in u alone"),
        ({"initial": 0.5, "parameters": {"k": np.ones(9)}}, "The parameter k has 9 values"),
        ({"initial": 0.5, "parameters": {"k": [1, np.nan]}}, r"The parameter k\[1\] is nan"),
        ({"initial": 0.5, "parameters": {"k": sqrt(x)}}, "f is not a finite number.*field k"),
        ({"initial": 0.5, "parameters": {"k": Table([0, 1], [1, 2])}}, "covers 0 to 1"),
        ({"initial": 0.5, "parameters": {"k": x * u}}, "uses u"),
        ({"initial": 0.5, "parameters": {"k": k * x}}, "is a field too"),
        ({"initial": 0.5, "parameters": {"k": x}, "domain": (0, k)}, "is a position or a time"),
        ({"initial": 0.5, "parameters": {"k": 1 + t}, "capacity": k}, "cannot change in time"),
        ({"initial": Steady(0.4), "parameters": {"k": 2 - x}}, "the Steady state ends"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ProblemError, match=message):
        measured(6)[1].solve(10, **arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"parameters": {"k": jump(1, 2)}}, "a jump in x"),
        ({"parameters": {"k": Piecewise((1, x < t), (2, True))}}, "a switch in x"),
        ({"capacity": 2 + x}, "a capacity that varies"),
        ({"gates": {0: 1}}, "gates"),
    ],
)
def test_what_order_5_refuses(arguments, message):
    with pytest.raises(ProblemError, match=message):
        cubic().solve(10, 1, order=5, initial=1, **RING, **arguments)


def test_a_table_that_jumps_in_u_is_refused():
    with pytest.raises(ProblemError, match="jumps at 1"):
        Problem(Table([0, 1, 2], [0, 1, 0], kind="step")(u))


def test_a_field_that_makes_f_unreal_in_mid_run_ends_it_with_the_outputs_reached():
    parameters = {"k": 0.1, "n": Piecewise((2, t < 0.5), (Rational(3, 2), True))}
    with pytest.raises(ProblemError, match="t = 0.5.*f is not real.*field n") as caught:
        slope().solve(10, 1, times=4, initial=-0.1, parameters=parameters)
    assert isinstance(caught.value, SolveError) and caught.value.solution.t[-1] == 0.5


def test_a_feature_between_two_centres_is_warned_of():
    arguments = {"parameters": {"k": Piecewise((0.1, abs(x - 0.01) < 0.02), (1, True))}, "initial": 1, **RING}
    with pytest.warns(UserWarning, match="does not resolve f: near x = "):
        cubic().solve(10, 0.1, **arguments)
    with warnings.catch_warnings(action="error"):
        cubic().solve(100, 0.1, **arguments)


def test_a_law_in_u_alone_takes_fields(tmp_path):
    """One in its source needs no other kernel. One in f does, and then continues from a file with that field."""
    solver = wbgen.build(Problem(k * u * (1 - u), source=rain, parameters={"k": 1, "rain": 0}, states=(0, 1)))
    data = {"domain": (-1, 1), "initial": 0.2, **RING}
    assert solver.solve(20, 1, parameters={"rain": 0.1 * t * (1 + x)}, **data).mass[-1] == pytest.approx(0.5)
    assert "_media" not in vars(solver)
    for field in (lambda x: 1.5 + x, np.linspace(1, 2, 20), Table([-1, 1], [1, 2]), 1 + t * x**2):
        arguments = {"dt": 0.01, "parameters": {"k": field}}
        solver.solve(20, 0.5, **arguments, **data).save(tmp_path / "half.npz")
        continued = solver.solve(20, 1, dt=0.01, initial=wbgen.load(tmp_path / "half.npz"), **RING)
        assert np.ptp(continued.u[-1]) > 0.05
        assert continued.u[-1] == pytest.approx(solver.solve(20, 1, **arguments, **data).u[-1], abs=1e-14)


def test_fields_of_a_problem_survive_pickles_and_packages(tmp_path):
    problem = Problem(k * u * (1 - u), parameters={"k": np.linspace(1, 2, 20)}, states=(0, 1), domain=(-1, 1), **RING)
    assert pickle.loads(pickle.dumps(problem)) == problem != Problem(problem.f, parameters={"k": 1})
    solver = wbgen.build(problem, out=tmp_path)
    expected = solver.solve(20, 1, initial=0.3).u
    for copy in pickle.loads(pickle.dumps(solver)), wbgen.Solver._from_package(tmp_path / "problem" / "__init__.py"):
        assert np.array_equal(copy.solve(20, 1, initial=0.3).u, expected)
    assert np.ptp(solver.solve(20, 1, initial=0.3, parameters={"k": 2}).u) == 0
    assert "Adimurthi" in solver.explain() == repr(wbgen.derive(problem))


@pytest.mark.parametrize("cells", [50, 51, stretched(50)], ids=["even", "odd", "uneven"])
def test_order_2_where_the_curvature_of_f_passes_through_0(cells):
    """The turn of f goes off to infinity there. At u = 1/2, f rises by 1/8 along x, so u falls at that rate."""
    solution = cubic().solve(cells, 1e-4, order=2, initial=0.5, parameters={"b": (x - 0.013) / 2}, **OPEN)
    assert solution.u[-1, 2:-2] == pytest.approx(0.5 - 1e-4 / 8, abs=3e-8)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("curvature", [1, -1])
@pytest.mark.parametrize("ends", [RING, OPEN, {"left": 0, "right": 0}], ids=["ring", "open", "values"])
def test_clear_water_stays_clear_where_the_flow_parts(order, curvature, ends):
    fields = {"a": sin(pi * (x - 2 * t)), "b": curvature}
    assert np.abs(cubic().solve(40, 1, order=order, initial=0, parameters=fields, **ends).u).max() < 1e-15


@cache
def settling():
    f = k * u * (1 - u * a) ** n
    parameters = {"k": 1, "a": 1, "c": 1, "n": 2.5 + x}
    return wbgen.build(Problem(f, b=f, parameters=parameters, states=(0, c), domain=(-1, 1)))


@pytest.mark.parametrize(
    "packing", [{"a": 3 / (3 + sin(6 * x)), "c": 1 + sin(6 * x) / 3}, {"a": exp(-x / 3), "c": exp(x / 3)}]
)
def test_order_2_where_f_is_real_only_up_to_a_state_that_varies(packing):
    solution = settling().solve(50, 5, order=2, parameters=packing, initial=Steady(0.05), left=0.05, right="outflow")
    flux = lambdify((x, u), u * (1 - u * packing["a"]) ** (2.5 + x))
    assert flux(solution.x, solution.u[-1]) == pytest.approx(flux(-1, 0.05), rel=1e-12)


@pytest.mark.parametrize("exponent", [1.5, 2, 4.65])
def test_a_turn_from_its_closed_form_limits_the_flux(exponent):
    """Between clear water and a full bed the flux is the top of f, at u = 1/(n + 1)."""
    assert "closed forms" in settling().explain()
    arguments = {"initial": jump(1, 0), "gauges": [0], "parameters": {"n": exponent + x**2 * t}, **OPEN}
    top = exponent**exponent / (exponent + 1) ** (exponent + 1)
    assert settling().solve(200, 0.1, **arguments).gauges.flux[-1, 0] == pytest.approx(top, rel=1e-5)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("place", [-0.001, 0.001])
@pytest.mark.parametrize("tilt", [-1, 1])
def test_a_sink_in_a_full_jam_on_a_slope(order, place, tilt):
    arguments = {"initial": 1, "z": tilt * x, "source": -0.01 * DiracDelta(x - place), "left": "wall", "right": "wall"}
    solution = settling().solve(40, 0.5, order=order, parameters={"n": 1, "k": 2 + x}, **arguments)
    assert solution.u.max() <= 1
    centre, state = solution.x[17], solution.u[-1, 17]  # behind the sink, f e^z is what it takes at its cell's centre
    taken = 0.01 * np.exp(tilt * np.sign(place) * 0.025)
    assert (2 + centre) * state * (1 - state) * np.exp(tilt * centre) == pytest.approx(taken, rel=1e-6)
