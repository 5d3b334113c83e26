"""What the theory promises, on random laws and data."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from laws import OPEN, drift, solver
from sympy import Abs, symbols

import wbgen
from wbgen import Flux, Problem, ProblemError, Steady, u
from wbgen.discretization.method import ORDERS
from wbgen.stepping import run as run_module
from wbgen.stepping.balanced import BalancedRun

pytestmark = pytest.mark.filterwarnings("ignore:By t")
p, q, r, s, k = symbols("p q r s k")
RING = {"left": "periodic", "right": "periodic", "domain": (0, 1)}
seeds, orders = st.integers(0, 2**32 - 1), st.sampled_from([1, 2, 5])


@cache
def family(kind):
    """Parameters make a random law of one compile."""
    f = p * u + q * u**2 / 2 + r * u**3 / 3
    f, b = {
        "any": (f, 1 + s * u + s**2 * u**2),
        "conserved": (f, s * f + 1),
        "paper": ((u - p) ** 2 / 2 + r**2 * (u - p) ** 4 / 4, (u - p) * (1 + s**2)),
    }[kind]
    return wbgen.build(Problem(f, b, parameters=dict.fromkeys([p, q, r, s, k], 0.5), entropy=Abs(u - k) + u**2, **OPEN))


def draw(seed, cells=24):
    rng = np.random.default_rng(seed)
    parameters = dict(zip("pqrsk", rng.uniform(-1, 1, 5), strict=True))
    return rng, parameters, rng.uniform(-1, 1, cells), rng.uniform(-0.05, 0.05, cells)


@given(seeds, st.sampled_from(["any", "conserved", "paper"]), st.sampled_from([1, 2]))
def test_steady_states_stay(seed, kind, order):
    _, parameters, states, z = draw(seed)
    data = dict(domain=(0, 1), z=z, initial=Steady(2 * states[0]), parameters=parameters)
    try:
        run = family(kind).solve(24, 0.5, order=order, **data)
    except ProblemError as error:
        assert "ends before the domain does" in str(error)
    else:
        assert drift(run) < 1e-12


@given(seeds, st.sampled_from(["any", "conserved", "paper"]))
def test_ordered_data_stay_ordered(seed, kind):
    rng, parameters, lower, z = draw(seed)
    upper = lower + rng.random(24) * rng.integers(0, 2, 24) * 10.0 ** rng.integers(-3, 1)
    low, high = (
        family(kind).solve(24, 0.04, dt=0.001, times=8, z=z, initial=each, parameters=parameters, **RING)
        for each in (lower, upper)
    )
    assert (high.u - low.u).min() >= -1e-14


@given(seeds, st.sampled_from(["balanced", "nolte-kroener"]), st.sampled_from(["periodic", "outflow", 0.7]))
def test_the_entropy_inequality_holds(seed, scheme, end):
    _, parameters, states, z = draw(seed)
    data = dict(domain=(0, 1), left=end, right=end, z=6 * z, initial=states, parameters=parameters)
    assert family("paper").solve(24, 0.1, scheme=scheme, audit=True, **data).entropy_residual <= 1e-13


def test_the_audit_sees_a_wrong_step(monkeypatch):
    """Blind to the speeds between the ends of the states, the driver lets a step of Courant number 2 pass."""

    def blinded(run, set_law=BalancedRun._set_law):
        set_law(run)
        run.record.whole_law.peaks.count = 0

    monkeypatch.setattr(BalancedRun, "_set_law", blinded)
    data = dict(domain=(0, 1), initial=0.3 + 0.2 * (np.arange(24) < 12), left=0.5, right="t/0.04", audit=True)
    assert solver("buckley").solve(24, 0.04, dt=0.04, **data).entropy_residual > 1e-2


@pytest.mark.parametrize(
    "more", [dict(scheme="standard"), dict(source="sin(9*t)*x"), dict(left="wall", right=Flux(0.1))], ids=str
)
def test_the_audit_counts_sources_and_walls(more):
    _, _, states, z = draw(3)
    run = solver("burgers").solve(24, 0.1, domain=(0, 1), z=z, initial=states, audit=True, **more)
    assert run.entropy_residual <= 1e-14


@pytest.mark.filterwarnings("ignore:The grid does not resolve")  # a steep z on few cells must conserve too
@given(seeds, st.sampled_from([1, 2]))
def test_the_conserved_quantity_is_conserved(seed, order):
    _, parameters, states, z = draw(seed)
    run = family("conserved").solve(24, 0.3, order=order, z=4 * z, initial=states, parameters=parameters, **RING)
    assert np.ptp(run.u @ np.exp(parameters["s"] * run.z)) < 1e-12


ends = st.sampled_from(["outflow", "wall", 0.0, 1.0, 0.3, "(1 + sin(40*t))/2", Flux(0.1), Flux(-1), Flux("t")])


@given(seeds, st.sampled_from(["lanes", "settling", "triangular"]), orders, ends, ends)
def test_mass_changes_by_the_inflow_and_u_keeps_to_the_states(seed, law, order, left, right):
    rng, _, states, _ = draw(seed)
    data = dict(
        domain=(0, 1),
        left=left,
        right=right,
        initial=np.clip(0.5 + states, 0, 1),
        capacity=1 + rng.random(24),
    )
    run = solver(law).solve(24, 1, times=4, order=order, **data)
    np.testing.assert_allclose(run.mass - run.mass[0], run.inflow.sum(axis=1), rtol=0, atol=2e-13)
    assert run.u.min() >= 0 and run.u.max() <= 1


@settings(max_examples=120)
@given(
    seeds,
    st.sampled_from(["burgers", "plain", "newton", "sine", "lanes", "buckley", "resonant"]),
    orders,
    st.sampled_from([("periodic",) * 2, ("outflow", "outflow"), ("0.5 + sin(90*t)/3", 0.4), ("wall", Flux(0.05))]),
    st.integers(1, 700),
    st.tuples(st.integers(8, 300), st.integers(1, 64), st.integers(1, 3)),
)
def test_tiles_threads_and_fast_paths_change_no_bit(seed, law, order, sides, cells, tiling):
    rng = np.random.default_rng(seed)
    places = np.linspace(0, 2 * np.pi, cells)
    mean = rng.choice([0.2, 0.5, 0.8]) if law in ("sine", "lanes", "buckley") else rng.choice([0, 1, -1])
    z = rng.choice([0, 0.01, 0.1]) * np.cos(places) + rng.choice([0, 0.02]) * (places > 2)
    wave = np.maximum(np.sin(places), rng.choice([-1, 0]))
    more = [
        {},
        {},
        {"capacity": 1 + np.sin(places) / 3},
        {"source": "cos(9*t)*x/9"},
        {"z": "sin(2*pi*x)/30"},
    ][rng.integers(5)]
    data = {"domain": (0, 1), "z": z, "initial": mean + 0.09 * wave, "order": order, **more}
    data.update(left="outflow" if (law, sides[0]) == ("sine", "wall") else sides[0], right=sides[1])
    data.update(times=np.sort(rng.random(3)) * min(90 / cells, 0.3) / (5 if order == 5 else 1))

    def solve(plain, tile, depth, threads):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(run_module, "GENERAL_ONLY", plain)
            patch.setitem(ORDERS, order, ORDERS[order]._replace(tile=tile, depth=depth))
            return solver(law).solve(cells, threads=threads, **data)

    plain = solve(True, 10**6, 1, 1)
    for other in (solve(False, *tiling), solve(False, 10**6, 64, 1)):
        assert other.steps == plain.steps
        assert np.array_equal(other.u, plain.u) and np.array_equal(other.inflow, plain.inflow)
