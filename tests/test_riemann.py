"""Exact Riemann solutions, against closed forms and Osher's formula."""

import pickle
import subprocess
import sys
import time
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from laws import jump, solver
from matplotlib import pyplot
from scipy.optimize import brentq
from sympy import Abs, Max, Min, Piecewise, Rational, exp, log, pi, sin, sqrt

import wbgen
from wbgen import Problem, ProblemError, Table, t, u, x
from wbgen.data.fields import formula
from wbgen.formulas.derivatives import derivative
from wbgen.formulas.trees import FUNCTIONS, U, bind, evaluate, num, op
from wbgen.riemann import closed_forms
from wbgen.riemann.posing import solve_riemann
from wbgen.symbolic.analysis import analyse

FIXTURES = Path(__file__).parent / "fixtures"
WELGE = u**2 / (u**2 + (1 - u) ** 2)
ROOT = 0.5**0.5
INF = np.inf


@cache
def law(f, parameters=(), **more):
    """What a solver hands on, without the cost of compiling it."""
    data = Problem(f=f, parameters=dict(parameters), **more)._data
    return analyse(data).law, data


def unbuilt(f, **parameters):
    """A law with no derivation: f' then comes from its tree, as it does for any f that holds a table."""
    return None, replace(Problem(f=u, parameters=parameters)._data, f=formula(f, "f", "xtu", parameters))


def riemann(f, left, right, at=0, parameters=None, **more):
    return solve_riemann(*law(f, tuple((name, 1.0) for name in parameters or ()), **more), left, right, at, parameters)


def assert_waves(exact, expected, unit=1.0, speed_unit=1.0):
    assert [wave.kind for wave in exact.waves] == [wave[0] for wave in expected]
    for wave, (_, left, right, *speeds) in zip(exact.waves, expected, strict=True):
        assert (wave.left / unit, wave.right / unit) == pytest.approx((left, right), rel=0, abs=1e-12)
        assert np.divide(wave.speeds, speed_unit) == pytest.approx([speeds[0], speeds[-1]], rel=1e-12, abs=1e-12)


DIAGRAM = Min(90 * u, 1800 + 30 * (u - 20), 2100 - Rational(35, 2) * (u - 30))
CASES = {
    "Welge": (WELGE, 1, 0, [("fan", 1, ROOT, 0, 0.5 + ROOT), ("shock", ROOT, 0, 0.5 + ROOT)]),
    "cubic": (u**3 / 3, 1, -1, [("shock", 1, -0.5, 0.25), ("fan", -0.5, -1, 0.25, 1)]),
    "cubic, up": (u**3 / 3, -1, 1, [("shock", -1, 0.5, 0.25), ("fan", 0.5, 1, 0.25, 1)]),
    "cubic, to the tangent point": (u**3 / 3, 1, -0.5, [("shock", 1, -0.5, 0.25)]),
    "cubic, just past the inflection": (u**3 / 3, -1e-9, 1, [("shock", -1e-9, 5e-10, 0), ("fan", 5e-10, 1, 0, 1)]),
    "green light": (u * (1 - u), 1, 0, [("fan", 1, 0, -1, 1)]),
    "red light": (u * (1 - u), 0.3, 1, [("shock", 0.3, 1, -0.3)]),
    "a weak shock": (u * (1 - u), 0.3, 0.3 + 1e-10, [("shock", 0.3, 0.3 + 1e-10, 0.4 - 1e-10)]),
    "no step": (u * (1 - u), 0.3, 0.3, []),
    "linear": (-2 * u, 3, 1, [("contact", 3, 1, -2)]),
    "no flux": (sp.S.Zero, 0, 1, [("contact", 0, 1, 0)]),
    "measured": (DIAGRAM, 150, 0, [("contact", 150, 30, -17.5), ("contact", 30, 20, 30), ("contact", 20, 0, 90)]),
    "measured, up": (DIAGRAM, 10, 150, [("shock", 10, 150, -900 / 140)]),
    "from a kink": (Min(u, (1 - u) / 2), 1 / 3, 0, [("contact", 1 / 3, 0, 1)]),
    "to a kink": (Min(u, (1 - u) / 2), 1, 1 / 3, [("contact", 1, 1 / 3, -0.5)]),
    "a kink in a fan": (u**2 + Abs(u), -1, 1, [("fan", -1, 0, -3, -1), ("fan", 0, 1, 1, 3)]),
    "a fan into a line": (Max(u, 0) ** 2, -1, 1, [("contact", -1, 0, 0), ("fan", 0, 1, 0, 2)]),
    "a chord along a line": (Max(0, 1 - u**2), -2, 2, [("shock", -2, 2, 0)]),
    "two bowls at a kink": (
        u**2 - 2 * Abs(u), -2, 2, [("fan", -2, -1, -2, 0), ("shock", -1, 1, 0), ("fan", 1, 2, 0, 2)],
    ),
    "double tangent": (
        u**4 - u**2 + u, -1, 1, [("fan", -1, -ROOT, -1, 1), ("shock", -ROOT, ROOT, 1), ("fan", ROOT, 1, 1, 3)],
    ),
    "a large offset": (u**3 / 3 + 10**9, 1, -1, [("shock", 1, -0.5, 0.25), ("fan", -0.5, -1, 0.25, 1)]),
    "oscillating": (
        sin(u), np.pi, 100 * np.pi,
        [("fan", np.pi, 1.5 * np.pi, -1, 0), ("shock", 1.5 * np.pi, 99.5 * np.pi, 0),
         ("fan", 99.5 * np.pi, 100 * np.pi, 0, 1)],
    ),
    "infinite speed": (sqrt(u), 1, 0, [("fan", 1, 0, 0.5, INF)]),
    "infinite speed, shock": (sqrt(u), 0, 4, [("shock", 0, 4, 0.5)]),
    "infinite at both ends": (sqrt(1 - u**2), 1, -1, [("fan", 1, -1, -INF, INF)]),
    "a chord from an infinite speed": (
        sqrt(u) / (sqrt(u) + sqrt(1 - u)), 1, 0,
        [("shock", 1, (1 - ROOT) / 2, 4 * ROOT - 2), ("fan", (1 - ROOT) / 2, 0, 4 * ROOT - 2, INF)],
    ),
    "a kink beside huge speeds": (
        exp(u) + Abs(u), -1, 99, [("fan", -1, 0, np.exp(-1) - 1, 0), ("fan", 0, 99, 2, np.exp(99))],
    ),
    "Greenberg": (-u * log(u), 1, 0, [("fan", 1, 0, -1, INF)]),
    "a cusp": (sqrt(Abs(u)), -1, 4, [("shock", -1, 0, -1), ("shock", 0, 4, 0.5)]),
    "dry bed": (u ** Rational(5, 3), 0, 8, [("fan", 0, 8, 0, 20 / 3)]),
}  # fmt: skip


@pytest.mark.parametrize(("f", "left", "right", "waves"), CASES.values(), ids=CASES)
def test_known_waves(f, left, right, waves):
    assert_waves(riemann(f, left, right), waves)
    assert_waves(solve_riemann(*unbuilt(f), left, right, 0, None), waves)


@pytest.mark.parametrize(("size", "speed"), [(1e-15, 1e9), (1e-6, 1e-12), (120, 100), (1e12, 1e-3)])
def test_units_do_not_matter(size, speed):
    s, v = sp.symbols("s v")
    exact = riemann(s * v * WELGE.subs(u, u / s), size, 0, parameters={"s": size, "v": speed})
    assert_waves(exact, CASES["Welge"][3], size, speed)


def test_a_tangent_point_with_no_closed_form():
    def f(v):
        return v * np.exp(-v * v)

    tangent = brentq(lambda v: (1 - 2 * v * v) * np.exp(-v * v) * (v - 3) - (f(v) - f(3)), 0.5, 1.2, xtol=1e-15)
    exact = riemann(u * exp(-(u**2)), 3, 0)
    assert [wave.kind for wave in exact.waves] == ["shock", "fan"]
    assert exact.waves[0].right == pytest.approx(tangent, rel=0, abs=1e-12)
    assert f"{tangent:.12g}" in str(exact)


NAMES = "abcdekw"
a, b, c, d, e, k, w = sp.symbols(list(NAMES))
FAMILIES = [
    a * u + b * u**2 + c * u**3 + d * u**4 + e * u**5,
    a * u**2 + b * sin(20 * w * u + k) + c * u,
    a * Abs(u - k) + b * Max(u - w, 0) ** 2 + c * Min(u, e) + d * u**3,
    a * Abs(u - k) + b * Abs(u - w) + c * Abs(u - e) + d * Abs(u),
    Piecewise((a * u, u < k), (a * k + b * (u - k) * sin(9 * u), True)),
]
hundredths = st.integers(-200, 200).map(lambda n: n / 100)


@pytest.mark.parametrize("f", FAMILIES, ids=range(len(FAMILIES)))
@given(values=st.tuples(*[hundredths] * len(NAMES)), left=hundredths, right=hundredths)
def test_against_oshers_formula(f, values, left, right):
    """u(x/t) makes f(u) - u x/t least over [left, right], or greatest over [right, left]."""
    parameters = dict(zip(NAMES, values, strict=True))
    flux = sp.lambdify(u, f.subs(parameters) + 1e-300 * u, "numpy")
    assert_oshers_formula(riemann(f, left, right, parameters=parameters), flux, np.linspace(left, right, 20_001))


def assert_oshers_formula(exact, flux, states):
    left, right, sign = exact.left, exact.right, 1 if exact.left < exact.right else -1
    edges = np.array([speed for wave in exact.waves for speed in wave.speeds])
    speeds = np.concatenate([np.linspace(-8, 8, 33), edges - 1e-4, edges + 1e-4, (edges[:-1] + edges[1:]) / 2])
    found = exact(2 * speeds, 2)
    best = (sign * (flux(states) - speeds[:, None] * states)).min(axis=1)
    assert np.all((min(left, right) <= found) & (found <= max(left, right)))
    assert np.all(sign * (flux(found) - speeds * found) <= best + 1e-11)
    assert np.all(np.diff(edges) >= 0)
    assert [left, *(wave.right for wave in exact.waves)] == [*(wave.left for wave in exact.waves), right]


MEASURED = Table([0, 20, 30, 150], [0, 1800, 2100, 0])


def tabled(f, left, right, **parameters):
    return solve_riemann(*unbuilt(f, **parameters), left, right, 0, None)


@pytest.mark.parametrize("case", ["measured", "measured, up"])
def test_a_measured_diagram(case):
    assert_waves(tabled(MEASURED(u), *CASES[case][1:3]), CASES[case][3])
    in_all_lanes = tabled(k * MEASURED(u / k), *np.multiply(3, CASES[case][1:3]), k=3)
    assert_waves(in_all_lanes, CASES[case][3], unit=3)
    assert pickle.loads(pickle.dumps(in_all_lanes)).waves == in_all_lanes.waves


def test_rows_on_one_line_give_one_wave():
    points = np.arange(31) / 10
    assert_waves(tabled(Table(points, np.round(0.7 * points + 0.3, 2))(u), 2.95, 0), [("contact", 2.95, 0, 0.7)])


TABLED = {  # as a formula of two tables, and on arrays
    "bare": lambda p, q, v: p(v),
    "a speed": lambda p, q, v: v * p(v),
    "permeabilities": lambda p, q, v: (2 + p(v)) / (4 + p(v) + q(1 - v)),
    "of a square": lambda p, q, v: p(v**2) + v**3,
}


@pytest.mark.parametrize("form", TABLED.values(), ids=TABLED)
@settings(max_examples=15)
@given(seed=st.integers(0, 10**6), rows=st.sampled_from([2, 3, 7, 40]), ends=st.tuples(*[st.integers(0, 20)] * 2))
def test_random_tables_against_oshers_formula(form, seed, rows, ends):
    random, (left, right) = np.random.default_rng(seed), np.divide(ends, 20)
    points = np.sort(np.concatenate([[0, 1], random.choice(np.arange(1, 100), rows - 2, replace=False) / 100]))
    values = random.integers(-9, 10, (2, rows)) / 10
    exact = tabled(form(*(Table(points, each) for each in values), u), left, right)
    states = np.concatenate([np.linspace(0, 1, 5001), points, 1 - points, points**0.5]).clip(*sorted((left, right)))
    assert_oshers_formula(exact, partial(form, *(partial(np.interp, xp=points, fp=each) for each in values)), states)


def test_a_long_table_has_a_wave_for_each_row_and_a_short_printout():
    points = np.linspace(0, 1, 10_001)
    exact = tabled(Table(points, points * (1 - points))(u), 1, 0)
    assert len(exact.waves) == 10_000 and len(str(exact).splitlines()) < 50
    speeds = np.linspace(-1, 1, 101)
    np.testing.assert_allclose(exact(speeds, 1), (1 - speeds) / 2, rtol=0, atol=0.51e-4)
    assert sum(len(ax.lines) for ax in exact.plot().figure.axes) < 100
    pyplot.close("all")


def test_a_tangent_point_on_a_table_is_printed_in_closed_form():
    """f = 2 u**2 up to 1/2, and u (3/2 - u) beyond. The chord from (1, 1/2) touches where 2 u**2 - 4 u + 1/2 = 0."""
    exact = tabled(u * Table([0, 0.5, 1], [0, 1, 0.5])(u), 1, 0.4)
    assert_waves(exact, [("fan", 1, 0.5, -0.5, 0.5), ("shock", 0.5, 0.4, 1.8)])
    exact = tabled(u * Table([0, 0.5, 1], [0, 1, 0.5])(u), 0, 1)
    assert exact.waves[0].right == pytest.approx(1 - 3**0.5 / 2, rel=0, abs=1e-12) and "1 - sqrt(3)/2" in str(exact)


def test_calling_it():
    exact = riemann(u**3 / 3, 1, -1, at=2)
    x = np.array([[1.0], [2.4], [3.0], [5.0], [np.nan]])
    np.testing.assert_allclose(
        exact(x, [0, 2]), [[1, 1], [-1, 1], [-1, -ROOT], [-1, -1], [np.nan, np.nan]], rtol=1e-15, atol=0
    )
    assert exact(2, 0) == -1 and type(exact(2, 0)) is float
    assert riemann(sqrt(u), 1, 0)(1e6, 1) == pytest.approx(0.25e-12, rel=1e-14, abs=0)
    assert riemann(sqrt(u), 1, 0)([-1, 0, 1], 0).tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("f", "left", "right", "words"),
    [
        (WELGE, 1, 0, ["u_t + f(u)_x = 0", "fan", "shock", "sqrt(2)/2 = 0.707106781187", "1/2 + sqrt(2)/2"]),
        (u**3 / 3, 1, -1, ["-1/2 = -0.5", "1/4 = 0.25"]),
        (u**4 - u**2 + u, -1, 1, ["from -sqrt(2)/2 = ", "to sqrt(2)/2 = "]),
        (sin(u), 4, 18, ["3*pi/2", "11*pi/2"]),
        (Piecewise((-(u**2), u < 0), (u**2, True)), -1, 1, ["-1 + sqrt(2) = 0.414213562373"]),
        (u**2, 1, 1, ["no wave"]),
    ],
)
def test_it_prints_its_waves_in_closed_form(f, left, right, words):
    text = str(riemann(f, left, right))
    assert [word for word in words if word not in text] == [], text


def test_a_speed_that_is_zero_but_for_round_off_is_zero():
    assert riemann(WELGE.subs(u, (u - 0.2) / 0.6), 0.8, 0.2).waves[0].speeds[0] == 0


def test_printing_outlasts_a_search_that_never_ends(monkeypatch):
    def endless(*arguments):
        while True:
            time.process_time()

    monkeypatch.setattr(closed_forms, "_shock", endless)
    monkeypatch.setattr(closed_forms, "_SECONDS", 0.05)
    assert "to 0.707106781187," in str(riemann(WELGE, 1, 0))


def test_the_printout_names_what_it_leaves_out():
    assert "Left out" not in str(riemann(u**2, 1, 0, b=u))
    text = str(riemann(u**2, 1, 0, b=u, z="x", capacity=2, source=1))
    assert "Left out of the problem's law: capacity, z, source." in text and "exact(x, t/c)" in text


def test_errors_against_it_are_exact():
    """At t = 0.7 the shock stands at 0.35 and the fan ends at 0.7, both inside cells; u = 0 is measured against it."""
    run = solver("plain").solve(7, 0.7, domain=(-1, 1.1), initial=0)
    assert run.l1_error(solver("plain").riemann(1, 0)) == pytest.approx(1.35, rel=1e-14, abs=0)
    assert run.l1_error(solver("plain").riemann(0, 1), projected=True) == pytest.approx(0.75, rel=1e-14, abs=0)
    assert run.l1_error(riemann(u**3 / 3, 0, 1)) == pytest.approx(0.4 + 0.7 * 2 / 3, rel=1e-12, abs=0)
    with pytest.warns(UserWarning, match="the run also has: capacity"):
        solver("plain").solve(7, 0.7, domain=(-1, 1), initial=0, capacity=2).l1_error(solver("plain").riemann(1, 0))


def test_the_scheme_converges_to_it():
    exact = solver("buckley").riemann(1, 0, at=0.1)
    study = wbgen.converge(
        solver("buckley"), [100, 400, 1600], exact, t_end=0.5, domain=(0, 1), initial=jump(1, 0, 0.1)
    )
    assert study.errors[-1] < 2e-3 and study.orders.min() > 0.7


def test_it_pickles_and_needs_no_sympy(tmp_path):
    (tmp_path / "solver").write_bytes(pickle.dumps(solver("buckley")))
    script = """
import pickle, sys
stored = pickle.dumps(pickle.load(open(sys.argv[1], "rb")).riemann(1, 0))
exact = pickle.loads(stored)
assert b"wbgen." not in stored and abs(exact.waves[0].right - 3**-0.5) < 1e-12 and 0.6 < exact(1, 1) < 0.7
assert not {"sympy", "matplotlib"} & set(sys.modules)
assert "sqrt(3)/3" in str(exact)
"""
    subprocess.run([sys.executable, "-c", script, tmp_path / "solver"], check=True)


def test_a_stored_pickle_still_opens():
    exact = pickle.loads((FIXTURES / "pickles_2" / "riemann.pickle").read_bytes())
    assert_waves(exact, CASES["cubic"][3])
    assert exact(0.5, 1) == pytest.approx(-ROOT, rel=1e-15, abs=0) and "-1/2" in str(exact)


@pytest.mark.parametrize("case", ["Welge", "no step", "no flux", "measured", "infinite at both ends", "a cusp"])
def test_its_picture(case):
    exact = riemann(*CASES[case][:3])
    profile = exact.plot(t=2)
    assert [ax.get_ylabel() for ax in profile.figure.axes] == ["f", "u", "t"]
    x, drawn = profile.lines[0].get_data()
    assert np.array_equal(drawn, exact(x, 2))
    pyplot.close("all")


def test_it_draws_over_a_run():
    ax = solver("plain").solve(20, 0.5, domain=(-1, 1), initial=jump(1, 0)).plot()
    assert solver("plain").riemann(1, 0).plot(ax, t=0.5) is ax
    x, drawn = ax.lines[-1].get_data()
    assert (x[0], x[-1]) == (-1, 1) and np.array_equal(drawn, x < 0.25)
    pyplot.close("all")


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda: solver("buckley").riemann(1.2, 0), r"left = 1.2 lies outside the states \(0, 1\)"),
        (lambda: solver("buckley").riemann(1, -0.1), "right = -0.1 lies outside"),
        (lambda: riemann(sqrt(u), -1, 1), "left = -1 lies outside"),
        (lambda: riemann(1 / u, -1, 2), "left = -1 lies outside"),
        (lambda: riemann(1 / u, 0, 2), "not finite at left = 0"),
        (lambda: riemann(sin(u), 0, 1e7), "oscillates too often"),
        (lambda: tabled(MEASURED(u), 160, 0), "covers 0 to 150, but the states from 0 to 160 need it at 160"),
        (lambda: tabled(MEASURED(200 * sin(u)), 0, 3), "covers 0 to 150"),
        (lambda: tabled(Table([0, 1], [0, 1], kind="step")(u), 0, 2), "f is discontinuous"),
        (lambda: tabled(x * u, 1, 0), "varies in x,"),
        (lambda: tabled(MEASURED(t) * u, 1, 0), "varies in t,"),
        (lambda: riemann(k * u, 1, 0, parameters={"k": 1 + x}), "parameter k is a field"),
        (lambda: riemann(k * u, 1, 0, parameters={"k": np.ones(4)}), "parameter k is a field"),
        (lambda: solver("buckley").riemann(np.nan, 0), "left is nan"),
        (lambda: solver("buckley").riemann(1, [0, 1]), "right must be a real number"),
        (lambda: solver("buckley").riemann(1, 0, at=INF), "at is inf"),
        (lambda: solver("buckley").riemann(1, 0, parameters={"M": 2}), "no parameter 'M'"),
        (lambda: solver("buckley").riemann(1, 0)(0, -1), "before the step"),
        (lambda: solver("buckley").riemann(1, 0)([1, 2], [1, 2, 3]), "shapes match"),
        (lambda: solver("buckley").riemann(1, 0).plot(t=0), "after 0"),
    ],
)
def test_bad_input(mistake, cause):
    with pytest.raises(ProblemError, match=cause):
        mistake()


@pytest.mark.parametrize("name", sorted({*FUNCTIONS, "abs"} - {"sign", "floor"}))
def test_the_derivative_of_a_tree(name):
    tree = op("pow", op(name, op("mul", num(3 if name == "acosh" else 1), U, U)), U)
    states, step = np.linspace(0.6, 0.9, 7), 1e-6
    tree = op("mul", *tree.parts) if name == "log" else tree  # which is negative there
    rise = evaluate(bind(tree, {}), u=states + step) - evaluate(bind(tree, {}), u=states - step)
    found = evaluate(bind(derivative(tree, "u"), {}), u=states)
    np.testing.assert_allclose(found, rise / (2 * step), rtol=1e-7, equal_nan=False)


def test_states_may_be_formulas_of_the_parameters():
    exact = riemann(u * (1 - u / k), "k", pi / 4, parameters={"k": 3.0})
    assert (exact.left, exact.right) == (3, np.pi / 4)
