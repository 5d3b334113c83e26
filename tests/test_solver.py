"""What `solve` takes, and what it gives back."""

import dataclasses
import math
import pickle
import signal
import threading
import time
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context

import numpy as np
import pytest
import sympy as sp
from laws import HILL, OPEN, RING, drift, jump, solver
from sympy import Heaviside, Mod, Piecewise, cos, exp, oo, pi, sin

import wbgen
from wbgen import Flux, Problem, SolveError, Steady, Table, t, u, x
from wbgen.stepping.run import Run

UNIT = {"domain": (0, 1)}


def test_output_times():
    def times(*arguments, **more):
        return solver("burgers").solve(20, *arguments, initial=1, **UNIT, **more).t.tolist()

    assert times(2) == [0, 2]
    assert times(1, times=4) == [0, 0.25, 0.5, 0.75, 1]
    assert times(times=[0.1, 0.3]) == [0.1, 0.3]
    assert times(1, times=[0, 1 / 3], dt=0.04) == [0, 1 / 3, 1]
    assert times(0) == [0]


@pytest.mark.parametrize("steps", [{"cfl": 1}, {"dt": 0.01}])
def test_a_courant_number_of_one_shifts_exactly(steps):
    start = np.random.default_rng(0).random(100)
    run = solver("growth").solve(100, 0.3, initial=start, **dict(RING, z=0), **steps)
    assert run.steps == 30
    np.testing.assert_allclose(run.u[-1], np.roll(start, 30), rtol=0, atol=1e-14)


def test_steps_lengthen_as_the_waves_slow_down():
    run = solver("plain").solve(400, 40, initial=sin(2 * pi * x), **dict(RING, z=0))
    assert run.steps < 0.15 * 40 * 400


@pytest.mark.parametrize(
    "initial",
    [
        Piecewise((x, x < 0.33), (2, True)),
        "x if x < 0.33 else 2",
        "x + (2 - x)*Heaviside(x - 0.33)",
        lambda x: np.where(x < 0.33, x, 2),
        lambda x: x if x < 0.33 else 2,
        Table([0, 0.33, 0.33 + 1e-15, 1], [0, 0.33, 2, 2]),
        [0.125, (0.33**2 / 2 - 1 / 32 + 0.34) * 4, 2, 2],
    ],
    ids=["formula", "string", "Heaviside", "callable", "scalar callable", "table", "list"],
)
def test_every_kind_of_data_gives_its_cell_averages(initial):
    expected = [0.125, (0.33**2 / 2 - 1 / 32 + 0.34) * 4, 2, 2]
    np.testing.assert_allclose(solver("plain").solve(4, 0, initial=initial, **UNIT).u[0], expected, rtol=0, atol=1e-13)


def test_a_spike_narrower_than_a_cell_keeps_its_mass():
    run = solver("plain").solve(10, 0, initial=exp(-(((x - 0.4321) / 1e-7) ** 2)), **UNIT)
    assert run.mass[0] == pytest.approx(1e-7 * math.sqrt(math.pi), rel=1e-8, abs=0)


PULSES = {
    "box": (Piecewise((1, (t > 500.3) & (t < 500.301)), (0, True)), 1e-3),
    "bell": (exp(-(((t - 500.3) / 1e-3) ** 2)), 1e-3 * math.sqrt(math.pi)),
    "table": (Table([0, 500.3, 500.301, 500.302, 1000], [0, 0, 1, 0, 0]), 1e-3),
    "repeated": (Piecewise((1, Mod(t, 100) > 99.999), (0, True)), 1e-2),
}


@pytest.mark.parametrize("order", [1, 2, 5])
@pytest.mark.parametrize("pulse", PULSES)
def test_a_short_pulse_from_rest_is_not_stepped_over(pulse, order):
    signal, area = PULSES[pulse]
    data = dict(initial=0, order=order, domain=(0, 100))
    assert solver("plain").solve(50, 1000, source=signal, **data).mass[-1] == pytest.approx(100 * area, rel=1e-8, abs=0)
    assert solver("plain").solve(50, 1000, left=Flux(signal), **data).inflow[-1, 0] == pytest.approx(
        area, rel=1e-8, abs=0
    )
    flux = {"box": 1 / 2, "bell": 1 / 8**0.5, "table": 1 / 3, "repeated": 1 / 2}[pulse] * area
    assert solver("plain").solve(50, 1000, left=signal, **data).inflow[-1, 0] == pytest.approx(flux, rel=0.01, abs=0)


def test_a_source_in_a_box_of_space_and_time_adds_its_volume():
    box = Piecewise((3, (x > 0.201) & (x < 0.202) & (t > 0.5) & (t < 0.501)), (0, True))
    assert solver("plain").solve(10, 1, initial=0, source=box, **UNIT).mass[-1] == pytest.approx(3e-6, rel=1e-10, abs=0)


@cache
def reacting():
    source = "k*u**n + Heaviside(t - 1)*c"
    return wbgen.build(Problem(0, source=source, parameters={"k": 1, "n": 1, "c": 0}, initial=1, **UNIT, **OPEN))


@pytest.mark.parametrize(("order", "error"), [(1, 1e-2), (2, 1e-4), (5, 1e-9)])
def test_a_source_sets_the_pace_where_nothing_moves(order, error):
    run = reacting().solve(200, 2, order=order, parameters={"k": -1, "c": 1})
    assert run.u[-1] == pytest.approx(math.exp(-2) + 1 - math.exp(-1), rel=error, abs=0)


def test_a_stiff_source_is_stable():
    assert reacting().solve(10, 2, parameters={"k": -1e4, "c": 1}).u[-1] == pytest.approx(1e-4)


@pytest.mark.parametrize("order", [1, 2])
def test_a_blow_up_is_an_error_with_the_outputs_reached(order):
    with pytest.raises(SolveError, match=r"t = (1\.0|0\.99).*x = ") as caught:
        reacting().solve(400, times=[0.25, 0.5, 2], order=order, parameters={"n": 2})
    assert caught.value.solution.t.tolist() == [0.25, 0.5]
    assert caught.value.solution.u[:, 0] == pytest.approx([4 / 3, 2], rel=0.01, abs=0)


def test_a_steady_state_that_runs_off_to_infinity_is_an_error():
    built = wbgen.build(Problem(u, 1 + u**2, z=-x, domain=(0, 3), initial=0, left=0, right="outflow"))
    with pytest.raises(SolveError, match="t = 1.[45]"):
        built.solve(300, 3)


def test_a_source_that_empties_a_cell_leaves_it_dry_and_says_so():
    with pytest.warns(UserWarning, match="end of the states"):
        run = solver("rain").solve(20, 10, initial=1e-3, source=-1e-3, left=0, **UNIT)
    assert not run.u[-1].any()


def test_a_flux_enters_as_far_as_the_road_can_take_it():
    def entered(q, state):
        return solver("lanes").solve(100, 0.5, initial=state, left=Flux(q), **UNIT).inflow[-1, 0] / 0.5

    assert [entered(0.1, 0), entered(1, 0), entered(0.2, 0.9)] == pytest.approx([0.1, 0.25, 0.09])


def test_a_sloping_ring_has_no_jump_at_the_seam():
    with pytest.warns(UserWarning, match="seam"):
        run = solver("growth").solve(200, 1, order=2, initial=1, **dict(RING, z=-x))
    assert run.u[-1] == pytest.approx(math.e, rel=1e-4, abs=0)


def test_a_grid_too_coarse_for_the_steady_states_warns():
    with pytest.warns(UserWarning, match="too fast for the grid"):
        solver("growth").solve(50, 0.01, initial=1, z=500 * x, **UNIT)


NAMES = ["lambda", "gamma", "I", "E", "S", "N", "Q", "in", "dt", "ρ", "pi", "u_max", "law"]


def test_parameters_may_be_named_anything():
    odd = sp.Symbol('a b"\n*/')
    parameters = {**{name: k + 1.0 for k, name in enumerate(NAMES)}, odd: 0.0}
    built = wbgen.build(Problem(f"({' + '.join(NAMES)})*u", odd * u, parameters=parameters))
    assert built.f(1.0) == 91
    assert built.f(1.0, parameters={"lambda": 11, sp.Symbol("ρ"): 0}) == 91
    assert built.b(2.0, parameters={odd: 3}) == 6


def test_parameters_move_the_sonic_state_and_change_the_branches():
    built = wbgen.build(Problem("(u - c)^2/2", "u - a", parameters={"c": 0, "a": 0, "h": 1}, z="h*x", **UNIT, **OPEN))
    assert built.flux(0.0, 2.0, parameters={"c": 1}) == 0
    assert built.equilibrium(0.5, -1.0) == pytest.approx(-0.5)  # D = u passes the sonic state
    assert np.isnan(built.equilibrium(0.5, -1.0, parameters={"a": -1}))  # now it turns there
    for parameters in ({}, {"a": -1, "h": 0.05}, {"c": 3, "a": 1, "h": 0.1}):
        assert drift(built.solve(50, 1, initial=Steady(0.5), parameters=parameters)) < 1e-13


@cache
def scalable():
    U, X, T = sp.symbols("U X T")
    w = u / U
    data = dict(
        z=jump(0, 0.02, 0.503 * X) + sin(7 * x / X) / 50,
        initial=U * (0.4 + cos(5 * x / X) / 5),
        domain=(0, X),
    )
    data.update(
        left=U * (0.3 + sin(9 * t / T) / 9),
        right="wall",
        t_end=T,
        states=(0, U),
        source=U / T * x / X * w * (1 - w),
    )
    return wbgen.build(
        Problem(U * X / T * w * (1 - w), U * X / T * w * (1 - w) * (1 + w), parameters={U: 1, X: 1, T: 1}, **data)
    )


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("factor", [1e-8, 1e8])
@pytest.mark.parametrize("unit", "UXT")
def test_units_do_not_matter(unit, factor, order):
    plain, scaled = (scalable().solve(60, order=order, parameters=each) for each in ({}, {unit: factor}))
    np.testing.assert_allclose(scaled.u / (factor if unit == "U" else 1), plain.u, rtol=0, atol=1e-9)


def test_the_callers_arrays_are_never_changed_or_kept():
    start, z, edges = np.linspace(1, 2, 10), np.linspace(0, 0.1, 10), np.linspace(0, 1, 11)
    copies = start.copy(), z.copy(), edges.copy()
    run = solver("burgers").solve(edges, 1, initial=start, z=z)
    assert all(map(np.array_equal, (start, z, edges), copies))
    assert not any(np.shares_memory(a, b) for a in (start, z, edges) for b in (run.u, run.z, run.edges))


def test_snapshots_equal_solve_and_take_constant_memory():
    data = dict(initial=1 + sin(2 * pi * x), times=1000, **RING)
    stored = solver("burgers").solve(1000, 0.5, **data)
    tracemalloc.start()
    for k, (now, state) in enumerate(solver("burgers").snapshots(1000, 0.5, **data)):
        assert now == stored.t[k] and np.array_equal(state, stored.u[k])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert k == 1000 and peak < stored.u.nbytes / 10


@pytest.mark.parametrize(("order", "allowed"), [(1, 100), (2, 200), (5, 400)])
def test_memory_a_cell(order, allowed):
    built, data = (
        solver("lanes"),
        dict(RING, initial=0.3 + sin(2 * pi * x) / 9, capacity=2 + sin(2 * pi * x), order=order),
    )
    built.solve(10, 0.1, **data)
    tracemalloc.start()
    run = built.solve(200_000, 1e-5, times=[1e-5], **data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - run.u.nbytes <= allowed * 200_000


def test_a_run_does_not_depend_on_those_before_it():
    """A solver keeps the parts of its last run, and the shapes of its law."""
    cases = [dict(parameters=each) for each in ({"U": 2}, {"X": 3}, {"T": 0.5}, {"U": 2, "T": 3}, {})]
    cases += [dict(z=0), dict(z=0, parameters={"U": 0.1}), dict(left=0.1), dict(source="x"), dict(t_end=0.5)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        used = [scalable().solve(30, **case) for case in cases]
        fresh = [pickle.loads(pickle.dumps(scalable())).solve(30, **case) for case in cases]
    assert all(np.array_equal(one.u, other.u) for one, other in zip(used, fresh, strict=True))


def test_changing_a_solution_or_a_callable_reaches_no_later_run():
    height = [1.0]
    data = dict(UNIT, z=x, initial=lambda x: height[0] + 0 * x)
    first = solver("burgers").solve(10, 0, **data)
    first.edges[:], first.z[:], height[0] = 0, 0, 2.0
    second = solver("burgers").solve(10, 0, **data)
    assert (second.edges[-1], second.z[-1], second.u[0, 0]) == pytest.approx((1, 0.95, 2))


def test_l1_error_is_the_true_distance():
    run = solver("plain").solve(10, 0, initial=x, **UNIT)
    assert [run.l1_error(exact) for exact in (x, "x + t", lambda x: x, lambda x, t: x)] == pytest.approx([0.025] * 4)
    assert run.l1_error(x, projected=True) < 1e-16
    assert run.l1_error(x + 0.013) == pytest.approx(0.025 + 0.013**2 * 10, rel=1e-10, abs=0)


@pytest.mark.parametrize(("cells", "order"), [(20_000, 1), (1_500_000, 5)], ids=["many steps", "one long step"])
def test_ctrl_c_stops_the_compiled_loop_and_keeps_the_outputs(cells, order, monkeypatch):
    def interrupted(run, progress, to_the_end=Run.to_the_end):
        threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()
        to_the_end(run, progress)

    built = solver("resonant")
    monkeypatch.setattr(Run, "to_the_end", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            built.solve(cells, times=[0, 1e3], initial=np.full(cells, 2.0), order=order, threads=1, **RING)
    finally:
        signal.signal(signal.SIGINT, before)
    assert caught.value.solution.t.tolist() == [0]
    assert order == 1 or caught.value.solution.steps == 0


def test_the_compiled_loop_releases_the_gil():
    ticks, built = [], solver("burgers")
    worker = threading.Thread(target=lambda: built.solve(20_000, 1, initial=2 + sin(2 * pi * x), threads=1, **RING))
    worker.start()
    while worker.is_alive():
        ticks.append(time.sleep(0.001))
    assert len(ticks) > 10


def test_the_callers_floating_point_mode_is_left_alone():
    solver("burgers").solve(20_000, 0.001, initial=1, threads=2, **RING)
    assert np.float64(1e-308) / 1e4 > 0


def threaded(built):
    return built.solve(20_000, 0.01, initial="2 + sin(2*pi*x)", threads=2, **RING).u


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_threads_work_in_a_process_pool(method):
    expected = threaded(solver("burgers"))
    with ProcessPoolExecutor(1, get_context(method)) as pool:
        assert np.array_equal(pool.submit(threaded, solver("burgers")).result(120), expected)


def test_a_problem_is_frozen_and_can_be_copied():
    problem = Problem(
        "u^2/2", sp.Symbol("u", positive=True), HILL, domain=(0, 4), states=(0, oo), left=Heaviside(t - 1)
    )
    assert (problem.f, problem.b, problem.domain) == (u**2 / 2, u, (0, 4))
    with pytest.raises(dataclasses.FrozenInstanceError):
        problem.f = u
    assert pickle.loads(pickle.dumps(problem)).f == problem.f
    assert dataclasses.replace(problem, t_end=2).t_end == 2
    assert r"\frac{u^{2}}{2}" in problem._repr_latex_()


def test_a_cycle_in_step_with_the_sampling_is_not_missed():
    run = solver("plain").solve(20, 1024, domain=(0, 1000), initial=0, left=sin(pi * t) ** 2)
    assert run.inflow[-1, 0] == pytest.approx(1024 * 3 / 16, rel=0.01, abs=0)
