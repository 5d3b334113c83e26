"""Laws from easy to nasty: the compiled formulas against mpmath and their time steps against NumPy, to 1e-10."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from reference import balanced_ring_step, engquist_osher
from sympy import Abs, Heaviside, Max, Min, Piecewise, Rational, atan, cos, exp, log, oo, pi, sin, sqrt, tanh

import wbgen
from wbgen import Problem, u, x

a = sp.Symbol("a", real=True)
THIRD = Rational(1, 3)
# name: f, b, the states to try (on one branch of D), the kinks and sonic states there, further fields
CORPUS = {
    "Burgers": (u**2 / 2, u, (-2, 3), [0]),
    "advection": (3 * u, 2, (-2, 3), []),
    "backwards": (-u, 1 + u**2, (-2, 3), []),
    "quartic": (u**4 / 4 + u**2 / 2, u, (-2, 2), [0]),
    "quintic": (u**5 + u, 1, (-1.5, 2), []),
    "logarithm": (u**2 / 2, u**2, (-3, -0.1), []),
    "reciprocal": (u**2 / 2, u**3, (0.5, 4), []),
    "turning": (u**2 / 2, 1 + u**2, (0.2, 3), []),
    "arctangent": (u, 1 + a * u**2, (-2, 3), [], {"parameters": {"a": 0.7}}),
    "arctangent gone": (u, 1 + a * u**2, (-0.9, 0.9), [], {"parameters": {"a": 0.7}}, {"a": -1}),
    "float quartic": (u, 1 + 0.3 * u**4, (-2, 3), []),
    "cancelling": (u**2 / 2, 1 + u, (0.1, 3), []),
    "Greenshields": (u * (1 - u), u, (0.55, 0.95), [], {"states": (0, 1)}),
    "lanes": (u * (1 - u), u * (1 - u), (0.02, 0.45), []),
    "Underwood": (u * exp(-u), u * exp(-u), (1.2, 6), [], {"states": (0, oo)}),
    "Lambert": (u * exp(u), 1, (-5, -1.2), []),
    "Greenberg": (-u * log(u), u, (0.05, 0.3), [], {"states": (0, 1)}),
    "Drake": (u * exp(-(u**2) / 2), 1 + u, (0.1, 0.9), [], {"states": (0, 5)}),
    "Manning": (6.2113 * u ** (5 / 3), 1, (0.01, 2), []),
    "Chezy": (u**1.5, sqrt(u), (0.01, 2), []),
    "float power": (u**2.37, u**0.41, (0.1, 3), []),
    "power a": (u**a, u, (0.1, 3), [], {"parameters": {"a": 2.5}, "states": (0, oo)}, {"a": 1}),
    "Richardson-Zaki": (u * (1 - u) ** 4.65, 1 + u, (0.25, 0.9), [], {"states": (0, 1)}),
    "Buckley-Leverett": (u**2 / (u**2 + (1 - u) ** 2 / 2), u, (0.05, 0.95), [], {"states": (0, 1)}),
    "gravity": (
        u**2 * (1 - 4 * (1 - u) ** 2) / (u**2 + (1 - u) ** 2),
        1,
        (0.45, 0.95),
        [],
        {"states": (0, 1)},
    ),
    "Langmuir": (u / (1 + u), u, (0.1, 5), []),
    "pole in f": (1 / u, 1 + u, (0.3, 4), []),
    "exponential": (exp(u), 1 + exp(u) ** 2, (-2, 2), []),
    "exp(-1/u)": (exp(-1 / u), u, (0.2, 3), [], {"states": (0, oo)}),
    "logarithmic flux": (log(1 + u), 2 + u, (-0.8, 3), []),
    "saturating": (tanh(u), 2 + tanh(u) ** 2, (-2, 2), []),
    "arctan flux": (atan(u), sqrt(1 + u**2), (-3, 3), []),
    "hyperbola": (sqrt(1 + u**2), u, (-3, 2), [0]),
    "sine b": (u**2 / 2, sin(u), (0.2, 2.9), [], {"states": (0.1, 3)}),
    "sine f": (sin(u), 2 + cos(u), (1.7, 4.5), []),
    "many sonic states": (sin(3 * u), cos(3 * u), (-3, 4), [(2 * k + 1) * pi / 6 for k in range(-3, 4)]),
    "sinc": (u, 2 + sin(u) / u, (-3, 4), [0]),
    "clipped cosine": (u, 1 + Max(cos(u), 0), (-3, 6), [-pi / 2, pi / 2, 3 * pi / 2]),
    "absolute": (Abs(u), u / (1 + u**2), (0.1, 3), []),
    "signed square": (u * Abs(u) / 2, Abs(u), (-2, 3), [0]),
    "signed root": (u + u * sqrt(Abs(u)), 1 + Abs(u), (-2, 3), [0]),
    "triangular": (Min(u, (1 - u) / 2), 1 + u, (0.4, 0.95), [], {"states": (0, 1)}),
    "threshold": (u + Max(u - 1, 0) ** 2, 1 + Heaviside(u - 2), (-1, 3), [1, 2]),
    "pieces": (Piecewise((u, u < 0), (u + u**2, u < 1), (3 * u - 1, u > 1)), 3 + u, (-2, 3), [0, 1]),
    "root with a hole": (sqrt(u**2 - 1) ** 3, u, (1.1, 3), []),
    "huge literal": (u**2 / 2 / 10**25, u / 10**25 + u**3 / 10**26, (-2, 3), [0]),
    "tiny scale": (u * (1 - 1e8 * u), u + 1e-8, (0.6e-8, 1e-8), []),
    "far from zero": ((u - 300) ** 3 - (u - 300) / 100, 1 + (u - 300) ** 2, (299.95, 300.05), []),
    "error function": (u + sp.erf(u), sp.cosh(u), (-2, 2), []),
    "Kruzhkov": (
        u**3 / 3 - u,
        u**2 - 1,
        (-2, 2),
        [-1, 1, THIRD],
        {"entropy": Abs(u - a), "parameters": {"a": 1 / 3}},
    ),
    "exponential entropy": (u**2 / 2, u * (2 + sin(u)), (-2, 2), [0], {"entropy": exp(u)}),
}


def on_mp(expression):
    return sp.lambdify(u, expression, "mpmath")


def slope_of(function):
    return lambda state: mp.diff(function, state, h=abs(state) * mp.mpf("1e-15") + mp.mpf("1e-25"))


def close(found, expected):
    expected = np.array(expected, dtype=float)
    assert np.abs(found - expected).max() <= 1e-10 * np.abs(expected).max()


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.thorough) if k % 3 else name for k, name in enumerate(CORPUS)]
)
def test_compiled_formulas_agree_with_mpmath(name):
    f, b, (low, high), special, fields, changed = (*CORPUS[name], {}, None)[:6]
    changed = changed or None
    built = wbgen.build(Problem(f, b, **fields))
    values = {a: sp.Float((changed or fields.get("parameters", {"a": 0}))["a"], 30)}
    f, b, entropy = (on_mp(sp.sympify(each).subs(values)) for each in (f, b, fields.get("entropy", u**2 / 2)))
    df, slope = slope_of(f), slope_of(entropy)
    states = low + (high - low) * np.array([0.0, 0.137, 0.41, 0.77, 1.0])
    ask = {"parameters": changed}

    def integrals(integrand):
        """From the first state to each."""
        pieces = []
        for start, stop in zip(states[:-1], states[1:], strict=True):
            with mp.workdps(20):
                cuts = [start, *sorted(float(each) for each in special if start < each < stop), stop]
                pieces.append(mp.quad(mp.workdps(50)(integrand), cuts))
        return np.cumsum([0, *pieces]).astype(float)

    with mp.workdps(50):
        speeds = np.array([df(mp.mpf(state)) for state in states], dtype=float)
        close(built.f(states, **ask), [f(mp.mpf(state)) for state in states])
        close(built.b(states, **ask), [b(mp.mpf(state)) for state in states])
        f_first = float(f(mp.mpf(states[0])))
    close(built.df_plus(states, **ask) - built.df_minus(states, **ask), speeds)
    close(built.df_plus(states, **ask) + built.df_minus(states, **ask), np.abs(speeds))

    D = integrals(lambda s: df(s) / b(s))
    levels = built.D(states, **ask)
    close(levels, levels[0] + D)
    close(built.equilibrium(states[0], D, **ask), states)
    close(built.equilibrium(states[2], D - D[2], **ask), states)
    close(built.D_inv(levels, near=states[1], **ask), states)

    rising, falling = integrals(lambda s: max(df(s), 0)), integrals(lambda s: min(df(s), 0))
    close(built.flux(states[:, None], states, **ask), f_first + rising[:, None] + falling)
    rising, falling = (
        integrals(lambda s: slope(s) * max(df(s), 0)),
        integrals(lambda s: slope(s) * min(df(s), 0)),
    )
    G = built.entropy_flux(states[:, None], states, **ask)
    close(G, G[0, 0] + rising[:, None] + falling)

    beside = mp.mpf("1e-40")  # between two open pieces a formula has no value
    on_doubles = [
        np.vectorize(mp.workdps(50)(lambda s, each=each: float(each(float(s) + beside)))) for each in (f, df, b)
    ]
    cuts = sorted({low, high, *(float(each) for each in special if low < each < high)})
    check_time_steps(built, ask, *on_doubles, cuts)


def same_change(found, expected, start):
    """To 1e-10 of the change, beyond the round-off of u itself. T magnifies that where D is large and flat."""
    slack = 1e-10 * np.abs(expected - start).max() + 1e-13 * np.abs(start).max()
    np.testing.assert_allclose(found, expected, rtol=0, atol=slack)


def check_time_steps(built, ask, f, df, b, cuts):
    """Two steps on a ring, with z a wave, against the schemes in plain NumPy. f is monotone between the cuts."""
    cells, edges = 12, np.linspace(0, 1, 13)
    ring = {"domain": (0, 1), "left": "periodic", "right": "periodic", **ask}
    shares = np.random.default_rng(5).permutation(np.linspace(0.1, 0.9, cells))
    g = engquist_osher(f, cuts)

    start = cuts[0] + (cuts[-1] - cuts[0]) * shares
    dt = 0.3 / cells / np.abs(df(np.linspace(start.min(), start.max(), 41))).max()
    height = 0.002 * (cuts[-1] - cuts[0]) / dt / np.abs(b(start)).max()
    expected, slopes = start, height * np.diff(np.sin(2 * np.pi * edges)) * cells
    for _ in range(2):
        fluxes = g(expected, np.roll(expected, -1))
        expected = expected - dt * cells * (fluxes - np.roll(fluxes, 1)) - dt * slopes * b(expected)
    run = built.solve(cells, 2 * dt, dt=dt, scheme="standard", initial=start, z=height * sin(2 * pi * x), **ring)
    same_change(run.u[-1], expected, start)

    start = cuts[0] + (cuts[1] - cuts[0]) * (0.4 + 0.2 * shares)  # where T is a small move
    dt = 0.3 / cells / np.abs(df(start)).max()
    z = 0.001 * (cuts[1] - cuts[0]) * np.abs(df(start) / b(start)).min() * np.sin(2 * np.pi * edges[1:])
    expected = start
    for _ in range(2):
        expected = balanced_ring_step(expected, z, dt * cells, g, lambda s: b(s) / df(s))
    same_change(built.solve(cells, 2 * dt, dt=dt, initial=start, z=z, **ring).u[-1], expected, start)


def test_the_corpus_is_large():
    assert len({(entry[0], entry[1]) for entry in CORPUS.values()}) >= 40


def test_D_and_G_count_from_zero_even_outside_the_states():
    built = wbgen.build(Problem(u**2 / 2, sin(u), states=(0.1, 3)))
    assert built.D(2.0) == pytest.approx(float(mp.quad(lambda s: s / mp.sin(s), [0, 2])), rel=1e-13, abs=0)
    assert built.entropy_flux(2.0, 1.0) == pytest.approx(8 / 3, rel=1e-13, abs=0)


def test_the_vector_functions_agree_with_numpy():
    names = [
        "exp",
        "log",
        "sin",
        "cos",
        "tan",
        "asin",
        "acos",
        "atan",
        "sinh",
        "cosh",
        "tanh",
        "asinh",
        "acosh",
        "atanh",
        "floor",
        "sign",
    ]
    which = sp.Symbol("which", real=True)
    pieces = [(getattr(sp, name)(u), sp.Eq(which, k)) for k, name in enumerate(names)]
    pieces += [(u**THIRD, sp.Eq(which, -1)), (u**a, True)]
    built = wbgen.build(Problem(u, Piecewise(*pieces), parameters={"which": 0, "a": 1}))
    sizes = np.exp(np.random.default_rng(1).uniform(-30, 6, 4000))
    states = np.concatenate([sizes, -sizes, [0, 1, 3e7]])
    peers = [(k, 1, getattr(np, name.replace("a", "arc", name[0] == "a"))) for k, name in enumerate(names)]
    peers += [(-1, 1, lambda s: np.where(s < 0, np.nan, np.cbrt(s)))]
    peers += [(99, power, lambda s, p=power: s**p) for power in (2.37, -0.4, 3.0, -2.0, 0.0)]
    for k, power, peer in peers:
        with np.errstate(all="ignore"):
            expected = peer(states)
        np.testing.assert_allclose(built.b(states, parameters={"which": k, "a": power}), expected, rtol=2e-15)
