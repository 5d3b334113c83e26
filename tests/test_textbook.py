"""The closed forms of textbook laws against quadrature, at parameter values that the derivation never tried."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from textbook import PAIRS

from wbgen import Problem, derive, u
from wbgen.formulas.trees import bind, evaluate, value_of
from wbgen.frontend.conversion import to_tree
from wbgen.symbolic.analysis import analyse

v, y = sp.symbols("v y", real=True)
SHARES = np.array([0.03, 0.41, 0.97])
# These need SymPy's general search, or are of a kind of their own. The rest would add 40 s.
SHOWN = [
    "shifted Burgers", "relaxation", "Burgers, logistic", "Burgers, quartic", "Burgers, growth", "logistic", "Monod",
    "damping, off",
    "pendulum", "Gaussian", "two sonic states", "any quadratic", "motorway", "capped Greenberg", "triangular",
    "Chezy, seepage", "power, degenerate", "Buckley-Leverett", "Langmuir", "relativistic", "sine", "threshold",
]  # fmt: skip


def problem_and_values(name):
    f, b, _, fields = PAIRS[name]
    problem = Problem(f, b, **fields)
    return problem, {key: 1.07 * value or 0.23 for key, value in problem.parameters.items()}


def with_values(expression, values):
    return expression.subs({sp.Symbol(key, real=True): sp.Rational(value) for key, value in values.items()})


def summed(f, low, high):
    """The rise of f, and the integral of u over that rise, from `low` to each of many states."""
    states = np.linspace(low, high, 100_001)
    rises = np.diff(sp.lambdify(u, f)(states))
    middles = (states[1:] + states[:-1]) / 2
    parts = [np.maximum(rises, 0), np.minimum(rises, 0)]
    return states, [np.r_[0, np.cumsum(each)] for each in (*parts, *(middles * part for part in parts))]


def wide_range(problem, name, values):
    low, high = PAIRS[name][2]
    if problem.states is None:
        return (-3, 3) if problem.f.is_polynomial(u) else (low, high)
    first, last = (float(with_values(sp.sympify(end), values)) for end in problem.states)
    last = min(last, 5 * high)
    return first + 0.002 * (last - first), last - 0.002 * (last - first)


def assert_close(found, expected, scale):
    np.testing.assert_allclose(np.array(found, dtype=float), expected, rtol=0, atol=2e-5 * np.abs(scale).max())


@pytest.mark.parametrize("name", SHOWN)
def test_shown_formulas(name):
    problem, values = problem_and_values(name)
    found = derive(problem)
    f, b, D, g, G = (
        with_values(each, values) for each in (problem.f, problem.b, found.D, found.flux, found.entropy_flux)
    )

    low, high = PAIRS[name][2]
    states = low + (high - low) * SHARES
    levels = [D.subs(u, sp.Rational(state)).evalf(30) for state in states]
    for k in (1, 2):
        fine = np.linspace(states[0], states[k], 100_001)
        rise = np.sum(np.diff(sp.lambdify(u, f)(fine)) / sp.lambdify(u, b)((fine[1:] + fine[:-1]) / 2))
        assert float(levels[k] - levels[0]) == pytest.approx(rise, rel=1e-7, abs=0)
    if found.D_inv is not None:
        assert_close([with_values(found.D_inv, values).subs(y, level) for level in levels], states, states)

    grid, (up, down, q_up, q_down) = summed(f, *wide_range(problem, name, values))
    places = (SHARES * 100_000).astype(int)
    pairs = [{u: grid[j], v: grid[k]} for j in places for k in places]
    assert_close(
        [g.subs(pair) - f.subs(u, grid[0]) for pair in pairs], np.add.outer(up[places], down[places]).ravel(), up - down
    )
    start = G.subs({u: grid[0], v: grid[0]})
    assert_close(
        [G.subs(pair) - start for pair in pairs],
        np.add.outer(q_up[places], q_down[places]).ravel(),
        np.abs(q_up) + np.abs(q_down),
    )


@pytest.mark.parametrize("name", PAIRS)
def test_closed_halves(name):
    problem, values = problem_and_values(name)
    found = analyse(problem._data)
    if found.f_halves is None or found.f_halves.condition is not sp.true or name in ("Langmuir", "reciprocal"):
        # A pole parts the states, the sonic states have no fixed order, or the formula is too long.
        assert name in ("Langmuir", "reciprocal", "trapezoid", "any cubic")
        return
    assert_halves(found, with_values(problem.f, values), values, *wide_range(problem, name, values))


def assert_halves(found, f, values, low, high):
    law, halves = found.law, (to_tree(found.f_halves.plus), to_tree(found.f_halves.minus))
    grid, (up, down, *_) = summed(f + 1e-300 * u, low, high)
    plus, minus, whole = (evaluate(bind(tree, values), u=grid) for tree in (*halves, law.f))
    assert_close(plus - plus[0], up, up - down + 1e-12)
    assert_close(minus - minus[0], down, up - down + 1e-12)
    np.testing.assert_allclose(plus + minus, whole, rtol=0, atol=1e-13 * (np.abs(plus).max() + np.abs(minus).max()))
    if law.sonic_states is not None:
        sonic = np.array([value_of(tree, values) for tree in law.sonic_states])
        speeds = evaluate(bind(law.df, values), u=grid)
        for turn in grid[np.flatnonzero(speeds[1:] * speeds[:-1] < 0)]:
            assert np.nanmin(np.abs(sonic - turn)) <= 1.01 * (grid[1] - grid[0])


FAMILIES = [
    Problem(f, parameters={"a": 1, "c": 0})
    for f in ("a*u + c*u^2", "a*(u - c)^2", "c*(u^3/3 - a*u)", "a*abs(u - c) + u")
]
LAWS = {}
WEIGHTS = st.integers(-20, 20).map(lambda k: k / 8)


@given(st.sampled_from(FAMILIES), WEIGHTS, WEIGHTS)
def test_the_halves_hold_when_sonic_states_move_meet_or_vanish(problem, a, c):
    if problem not in LAWS:
        LAWS[problem] = analyse(problem._data)
    assert_halves(LAWS[problem], with_values(problem.f, {"a": a, "c": c}), {"a": a, "c": c}, -3, 3)
