"""Gates, point sources, rating curves, queues and gauges, against answers worked by hand."""

import json
import pickle
import runpy
from functools import cache

import numpy as np
import pandas
import pytest
from laws import OPEN, RING, jump, observed_order, solver
from sympy import DiracDelta, Heaviside, Max, Min, Mod, Piecewise, Symbol, log, oo, sin, sqrt

import wbgen
from wbgen import Flux, Problem, ProblemError, SolveError, Steady, Table, t, u, x

both_orders = pytest.mark.parametrize("order", [1, 2])
ROAD = dict(domain=(-3, 3), initial=0.3, left=0.3)  # for "lanes": f = u (1 - u)
STREAM = dict(domain=(0, 1), initial=0, left=0)  # for "growth", whose z is flat here: f = u
RED_LIGHT = Piecewise((0, t < 1), (oo, True))
RUSH = Flux(Piecewise((0.4, t < 5), (0.1, True)), queue=True)
SEEPAGE = Symbol("rain") - u
UNEVEN = 3 * np.sinh(np.linspace(-1, 1, 301)) / np.sinh(1)


@cache
def channel():
    data = {"parameters": {"k": 1, "rain": 0}, "domain": (0, 1), "left": 1, "right": "outflow"}
    return wbgen.build(Problem(Symbol("k") * u**1.5, source=SEEPAGE, **data))


def close(found, expected, within=1e-13):
    np.testing.assert_allclose(found, expected, rtol=0, atol=within)


def added(run):
    return run._record["point_sources"]["added"]


# Gates


@both_orders
@pytest.mark.parametrize("cells", [300, UNEVEN], ids=["even", "uneven"])
def test_red_light(order, cells):
    run = solver("lanes").solve(cells, 1, order=order, gates={0: RED_LIGHT}, **ROAD)
    assert run.l1_error(Piecewise((0.3, x < -0.3), (1, x < 0), (0, x < 0.7), (0.3, True))) < 0.012
    times = [1, 2, 6, 7]
    run = solver("lanes").solve(cells, times=times, order=order, gates={0: RED_LIGHT}, gauges=[0], **ROAD)
    assert run.gauges.passed[0, 0] == 0
    close(run.gauges.flux[:, 0], [0.25, 0.25, 0.25, 0.21], 1e-6)
    close(run.gauges.passed[:, 0], [0, 0.25, 1.25, 0.21 * 7], 5e-5)


@both_orders
def test_a_toll_holds_a_queue_and_lets_its_limit_pass(order):
    run = solver("lanes").solve(300, 10, order=order, gates={0: 0.16}, gauges=[0], **ROAD)
    assert run.l1_error(Piecewise((0.3, x < -1), (0.8, x < 0), (0.2, True))) < 0.01
    close(run.gauges.passed[-1], 1.6)


@both_orders
def test_a_gate_limits_a_flow_to_the_left(order):
    data = dict(domain=(0, 1), initial=0.3, gates={0.5: 0.05}, gauges=[0.5])
    close(solver("settling").solve(50, 1, order=order, **data).gauges.passed[-1], -0.05)


@both_orders
@pytest.mark.parametrize("dt", [None, 0.07], ids=["free", "fixed"])
@pytest.mark.parametrize("wide", [1, 1e12, oo])
def test_every_switch_is_hit_however_short_the_green(order, dt, wide):
    """A jam feeds an empty road at the capacity 1/4, for 7 greens that are each a tenth of a step."""
    green = Piecewise((wide, Mod(t - 0.123, 0.3) < 0.007), (0, True))
    data = dict(domain=(-3, 3), initial=jump(1, 0), gates={0: green}, gauges=[0], dt=dt)
    close(
        solver("lanes").solve(60, 2.1, order=order, **data).gauges.passed[-1], 7 * 0.007 / 4, 1e-7 * (order - 1) + 1e-13
    )


@pytest.mark.parametrize(
    "signal",
    [
        Table([0, 1, 3], [0, 9, 9], kind="step"),
        lambda time: 9.0 * (time >= 1),
        9 * Heaviside(t - 1),
        oo * Heaviside(t - 1),
    ],
    ids=["table", "callable", "step", "infinite step"],
)
def test_each_form_of_a_limit(signal):
    runs = [solver("lanes").solve(60, 3, gates={0: each}, **ROAD) for each in (signal, RED_LIGHT)]
    close(runs[0].u, runs[1].u, 1e-11)


@both_orders
def test_a_smooth_limit_is_averaged_exactly(order):
    data = dict(domain=(-3, 3), initial=jump(1, 0), gates={0: (1 + sin(t)) / 10}, gauges=[0], order=order)
    run = solver("lanes").solve(60, 6, times=4, **data)
    close(run.gauges.passed[:, 0], (run.t + 1 - np.cos(run.t)) / 10)
    close(run.gauges.flux[:, 0], (1 + np.sin(run.t)) / 10)


@both_orders
def test_a_gate_that_never_binds_changes_no_bit(order):
    data = dict(domain=(0, 1), initial=0.5 + sin(9 * x) / 3, z=sin(5 * x) / 9, left=0.2, right=0.7, order=order)
    gated = solver("lanes").solve(50, 1, gates={0: 1, 0.4: oo, 1: 1}, **data)
    assert np.array_equal(gated.u, solver("lanes").solve(50, 1, **data).u)


@both_orders
def test_a_jam_behind_a_signal_at_an_outflow_end_clears(order):
    run = solver("lanes").solve(120, times=[1, 3], order=order, gates={3: RED_LIGHT}, **ROAD)
    close(run.inflow[:, 1], [0, -0.5], 1e-13)


@both_orders
def test_a_shut_gate_is_a_wall_also_at_the_seam_of_a_ring(order):
    data = dict(domain=(0, 1), initial=0.5 + sin(9 * x) / 3, dt=0.005, order=order)
    ring = solver("lanes").solve(50, 9, left="periodic", right="periodic", gates={1: 0}, **data)
    close(ring.mass, ring.mass[0])
    close(ring.u[-1], solver("lanes").solve(50, 9, left="wall", right="wall", **data).u[-1], 1e-12)


@both_orders
def test_a_weir_on_a_river_stores_what_it_holds_back(order):
    inflow = Flux(Piecewise((2, t < 1), (0.5, True)))
    data = dict(domain=(0, 1), initial=0, left=inflow, gates={0.5: 1}, gauges=[0.5], order=order)
    run = solver("rain").solve(20, times=[0.5, 1, 2, 6], **data)
    close(run.gauges.flux[:, 0], [1, 1, 1, 0.5], 1e-9)


def test_a_gate_that_no_state_can_stand_behind_is_an_error():
    with pytest.raises(SolveError, match="A gate can only hold back"):
        solver("buckley").solve(20, 2, domain=(0, 1), initial=0.9, gates={0.5: 0.1})


@both_orders
def test_a_steady_state_passes_a_gate_at_its_limit(order):
    """f = u**2/2 with u + z constant, which is 2 at the gate: its flux there is within round-off of the limit."""
    data = dict(domain=(0, 1), z=Max(x - 0.6, 0), initial=Steady(2), left=2, gates={0.3: 2}, order=order)
    run = solver("burgers").solve(40, 2, **data)
    close(run.u[-1], run.u[0], 1e-12)


# Point sources


@both_orders
@pytest.mark.parametrize("cells", [200, np.linspace(0, 1, 201) ** 1.3], ids=["even", "uneven"])
def test_a_point_source_sends_its_strength_downstream(order, cells):
    run = solver("growth").solve(cells, 1, order=order, source=(1 - sin(3 * t)) * DiracDelta(x - 0.301), **STREAM)
    assert run.l1_error(Piecewise((0, x < 0.301), (1 - sin(3 * (1.301 - x)), True))) < 0.015
    close(added(run)[-1], 1 + (np.cos(3) - 1) / 3)
    close(run.mass, run.inflow.sum(axis=1) + added(run).sum(axis=1))


@both_orders
def test_a_strength_is_an_amount_whatever_the_capacity(order):
    source = 2 * DiracDelta(3 * x - 1) + Heaviside(t - 0.0123) * DiracDelta(x) + x
    run = solver("growth").solve(20, 0.1, order=order, capacity=2 + x, source=source, **STREAM)
    close(run.mass[-1] - run.inflow[-1].sum(), 0.2 / 3 + 0.0877 + 0.05)


@both_orders
def test_an_on_ramp_takes_its_share_of_the_capacity(order):
    """0.21 + 0.09 is more than 1/4, so the road behind the ramp backs up to the flux 0.16."""
    run = solver("lanes").solve(300, 10, order=order, source=0.09 * DiracDelta(x), gauges=[-0.5, 0.5], **ROAD)
    close(run.gauges.flux[-1], [0.16, 0.25], 1e-3)
    close(run.gauges.u[-1, 0], 0.8, 1e-3)


@both_orders
@pytest.mark.parametrize("rate", [0.5, 50, 1e9])
def test_a_sink_in_proportion_to_u_costs_no_steps_however_strong(order, rate):
    data = {**STREAM, "left": 1, "source": -rate * u * DiracDelta(x - 0.5)}
    run = solver("growth").solve(50, 3, times=30, order=order, **data)
    np.testing.assert_allclose(run.u[-1, 26:], 1 / (1 + rate), rtol=1e-6)
    assert run.u.min() >= -1e-16 and run.steps <= 200


@both_orders
def test_a_pump_takes_no_more_than_there_is(order):
    data = dict(domain=(0, 1), initial=0, left=Flux(1), source=-2 * DiracDelta(x - 0.5), order=order)
    with pytest.warns(UserWarning, match="the source had pushed u to an end of the states"):
        run = solver("rain").solve(40, times=[1, 2], **data)
    close(np.diff(added(run), axis=0), -1, 1e-9)
    close(run.mass, run.inflow.sum(axis=1) + added(run).sum(axis=1))
    assert run.u.min() >= 0


@both_orders
def test_a_drain_empties_its_cell_and_stops(order):
    data = dict(domain=(0, 1), initial=0.2, left="wall", right="wall", source=-sqrt(u) * DiracDelta(x - 1))
    run = solver("lanes").solve(20, 20, order=order, **data)
    close([run.mass[-1], added(run)[-1, 0]], [0, -0.2], 1e-12)


@both_orders
def test_terms_beside_a_compiled_source(order):
    """The decay alone sets the mass of a ring: the gate and the sink's limiter must lose none."""
    problem = Problem(u * (1 - u), states=(0, 1), initial=0.2, source=0.05 * DiracDelta(x - 0.2) - u / 2, **RING)
    run = wbgen.build(problem).solve(50, 2, order=order, gates={0.7: Piecewise((0, t < 1), (1, True))})
    close(run.mass[-1], 0.1 + 0.1 * np.exp(-1), 4e-4)


@both_orders
@pytest.mark.parametrize("factor", [1, np.ones(60)], ids=["number", "field"])
@pytest.mark.parametrize("rain", [0, 1e-3])
def test_a_pump_runs_a_seeping_channel_dry(order, factor, rain):
    """Upstream of it, sqrt(u) = 1 - x/3 but for the rain, which puts the source's zero just within the states."""
    parameters = {"k": factor, "rain": rain}
    for strength in np.linspace(1, 2, 8):  # it decides which way round-off falls in the emptied cell
        source = SEEPAGE - strength * DiracDelta(x - 0.53)
        with pytest.warns(UserWarning, match="held there"):
            run = channel().solve(60, 20, order=order, initial=0.3, source=source, parameters=parameters)
        assert run.u.min() >= 0
        close(run.u[-1], np.where(run.x < 0.52, (1 - run.x / 3) ** 2, 0), 0.01)


@both_orders
@pytest.mark.parametrize("factor", [1, np.ones(60)], ids=["number", "field"])
def test_a_pump_takes_all_that_enters_a_dry_channel(order, factor):
    for inflow in np.linspace(0.05, 0.2, 12):
        pumped = {"left": Flux(inflow), "source": SEEPAGE - DiracDelta(x), "parameters": {"k": factor}}
        with pytest.warns(UserWarning, match="held there"):
            run = channel().solve(60, 0.5, order=order, initial=0, **pumped)
        close(run.u, 0, 1e-15)
        close(added(run)[-1], -0.5 * inflow)


# Rating curves


@both_orders
@pytest.mark.parametrize("share", [0.2, 0.01])
def test_a_rating_curve_backs_up_a_road(order, share):
    run = solver("lanes").solve(60, 60, order=order, right=Flux(share * u), **{**ROAD, "left": 0.4})
    close(run.u[-1, 40:], 1 - share, 1e-9)


@both_orders
def test_a_rating_curve_draws_no_more_than_the_road_can_send(order):
    data = dict(domain=(0, 1), initial=0.8, left=0.8, right=Flux(100 * u), order=order)
    close(solver("lanes").solve(50, 1, **data).inflow[-1, 1], -0.25)


@both_orders
@pytest.mark.parametrize("rate", [0.02, 3, 1e6])
def test_where_no_wave_can_enter_the_last_cell_is_a_pool(order, rate):
    """dx u' = 1 - rate u there."""
    data = {**STREAM, "initial": 1, "left": 1, "right": Flux(rate * u), "gauges": [1]}
    run = solver("growth").solve(50, 2, order=order, **data)
    pool = 1 / rate + (1 - 1 / rate) * np.exp(-rate * 2 / 0.02)
    np.testing.assert_allclose([run.u[-1, -1], run.gauges.flux[-1, 0]], [pool, rate * pool], rtol=5e-3)
    close(run.u[-1, :-1], 1)
    assert run.steps <= 130


def test_the_flux_itself_as_a_rating_curve_is_an_outflow():
    data = dict(domain=(0, 1), initial=1 + sin(9 * x) / 2, left=1, dt=0.002)
    runs = [
        solver("burgers").solve(50, 1, z=x / 9, right=end, **data) for end in ("outflow", Flux((u - 1 / 900) ** 2 / 2))
    ]
    close(runs[0].u, runs[1].u, 1e-12)


@pytest.mark.parametrize("feedback", [0.1, 1, 20])
def test_order_2_keeps_its_order_at_an_end_with_feedback(feedback):
    exact = sin(4 * (t - x))
    data = dict(domain=(0, 1), initial=exact.subs(t, 0), left=Flux((1 + feedback) * sin(4 * t) - feedback * u))
    order = observed_order(lambda cells: solver("growth").solve(cells, 0.9, order=2, **data), exact, (200, 800))
    assert order > 1.9


@both_orders
def test_a_rating_curve_pushes_a_slow_shock_in(order):
    """It meets f at u = 0.7, and the shock to -0.4 moves at 0.15, whatever the last cell's width."""
    data = dict(initial=-0.4, left=Flux(0.245 + 1.4 * (0.7 - u)), right=-0.4, order=order, z=0)
    for first in np.linspace(0.002, 0.008, 7):
        run = solver("burgers").solve(np.append(0, np.linspace(first, 1, 200)), 2, domain=(0, 1), **data)
        assert run.mass[-1] == pytest.approx(0.3 * 0.7 - 0.7 * 0.4, abs=0.01)


@pytest.mark.parametrize("dt", [None, 0.013], ids=["free", "fixed"])
def test_a_switch_in_a_rating_curve_is_hit(dt):
    data = {**STREAM, "initial": 1, "left": 1, "right": Flux(Min(u, 0.5) * Heaviside(t - 0.4567)), "dt": dt}
    close(solver("growth").solve(20, 1, **data).inflow[-1, 1], -0.5 * 0.5433)


def test_a_measured_rating_curve_must_cover_the_states_that_it_meets():
    curve = Table([0, 1, 3], [0, 0.5, 2.5])
    data = {**STREAM, "right": Flux(curve(u))}
    close(solver("growth").solve(20, 4, **{**data, "left": 2}).u[-1, -1], 2.5, 1e-12)
    with pytest.raises(ProblemError, match="the Flux at the right end.* 0 to 3"):
        solver("growth").solve(20, 4, **{**data, "left": 2.8})
    with pytest.raises(ProblemError, match="the point source at x = 0.5.* 0 to 3"):
        solver("growth").solve(20, 4, **{**STREAM, "left": 9}, source=-curve(u) * DiracDelta(x - 0.5))


@both_orders
@pytest.mark.parametrize("term", [dict(right=Flux(sqrt(u - 0.5))), dict(source=sqrt(u - 0.5) * DiracDelta(x))], ids=str)
def test_a_curve_that_is_not_real_is_an_error(order, term):
    with pytest.raises(SolveError, match="not real"):
        solver("lanes").solve(20, 1, order=order, **ROAD, **term)


def test_a_curve_has_its_limit_at_an_end_of_the_states():
    run = solver("lanes").solve(20, 9, domain=(0, 1), initial=0, left=0.1, right=Flux(-u * log(u) / 2))
    close(run.u[-1], 0.1, 1e-9)


@both_orders
def test_a_weir_at_an_outlet_holds_back_all_below_its_crest(order):
    data = dict(domain=(0, 1), initial=0, left="wall", source=Heaviside(1 - t), right=Flux(3 * Max(u - 1, 0) ** 1.5))
    gauges = solver("rain").solve(20, times=[0.1, 1, 2], gauges=[1], order=order, **data).gauges
    close(gauges.flux, 3 * np.maximum(gauges.u - 1, 0) ** 1.5)
    close([gauges.passed[0, 0], gauges.flux[1, 0]], [0, 1], 1e-3)


# Queues


@both_orders
def test_a_queue_grows_by_the_excess_over_the_capacity_and_then_drains(order):
    run = solver("lanes").solve(60, times=[2, 5, 8, 12], order=order, **{**ROAD, "left": RUSH})
    close(run.queue, [[0.3, 0], [0.75, 0], [0.3, 0], [0, 0]])
    close(run.inflow[:, 0], [0.5, 1.25, 2, 2.7])


@both_orders
def test_a_queue_at_the_right_end(order):
    run = solver("settling").solve(40, 1, order=order, domain=(0, 1), initial=0, right=Flux(-0.2, queue=True))
    close(run.queue[-1], [0, 0.2 - 4 / 27])


@both_orders
def test_a_meter_at_the_entrance(order):
    data = {**ROAD, "left": Flux(0.2, queue=True), "gates": {-3: Piecewise((0.05, t < 2), (oo, True))}}
    run = solver("lanes").solve(60, times=[2, 4, 9], order=order, gauges=[-3], **data)
    close(run.queue[:, 0], [0.3, 0.2, 0])
    close(run.gauges.flux[:, 0], [0.25, 0.25, 0.2])


@both_orders
def test_a_continued_run_takes_over_the_queue(order, tmp_path):
    data = {**ROAD, "left": RUSH, "gates": {0: RED_LIGHT}, "dt": 0.0625, "order": order}
    whole = solver("lanes").solve(60, 8, **data)
    solver("lanes").solve(60, 3, **data).save(tmp_path / "first.npz")
    data["initial"] = wbgen.load(tmp_path / "first.npz")
    rest = solver("lanes").solve(60, 8, **data)
    assert np.array_equal(rest.u[-1], whole.u[-1]) and np.array_equal(rest.queue[-1], whole.queue[-1])
    with pytest.warns(UserWarning, match="0.45 still waits at the left end"):
        assert not solver("lanes").solve(60, 8, **{**data, "left": 0.1}).queue.any()


# Gauges


@pytest.mark.parametrize("order, within", [(1, 2e-2), (2, 3e-4), (5, 2e-5)])
def test_gauges_read_a_wave(order, within):
    data = dict(domain=(0, 1), initial=sin(-5 * x), left=sin(5 * t), gauges=[0.7021, 0, 0.25, 0.25], order=order)
    run = solver("growth").solve(200, 2, times=7, **data)
    gauges = run.gauges
    close(gauges.x, [0.7, 0, 0.25, 0.25])
    phase = 5 * (run.t[:, None] - gauges.x)
    close(gauges.flux, np.sin(phase), within)
    close(gauges.passed, (np.cos(phase[0]) - np.cos(phase)) / 5, within)
    close(gauges.u[:, 0], np.sin(phase[:, 0]), within + 2e-4)


def test_on_an_uneven_grid_u_is_linear_between_the_centres():
    run = solver("growth").solve([0, 0.1, 0.5, 1], 0, initial=x, left=0, gauges=np.array([0.1, 0.45, 1]))
    close(run.gauges.u, [[0.1, 0.5, 0.75]])


def test_a_run_that_breaks_down_keeps_what_its_gauges_saw():
    with pytest.raises(SolveError) as caught:
        solver("buckley").solve(20, 2, times=200, domain=(0, 1), initial=0.5, left=0.5, right="wall", gauges=0.25)
    part = caught.value.solution
    close(part.gauges.passed[:, 0], 2 / 3 * part.t)


# Storing, and bad input


def test_packages_pickles_and_sweeps(tmp_path):
    terms = dict(
        left=Flux("demand", queue=True),
        right=Flux("u/2"),
        source="0.01*DiracDelta(x - ramp) - u*DiracDelta(x - 2)/9",
        gates={"light": RED_LIGHT, 1: Table([0, 9], [0.1, 0.2])},
        parameters=dict(demand=0.3, ramp=-1, light=0),
    )
    problem = Problem(u * (1 - u), u * (1 - u), states=(0, 1), domain=(-3, 3), initial=0.3, name="road", **terms)
    assert pickle.loads(pickle.dumps(problem)) == problem != Problem(**{**problem._arguments(), "gates": None})
    built = wbgen.build(problem, out=tmp_path)
    assert json.loads((tmp_path / "road" / "problem.json").read_text())["format"] == 3
    case = dict(cells=60, t_end=3, gauges=[0.5], parameters=dict(light=0.5, ramp=-2))
    first = built.solve(**case)
    assert first.queue[-1, 0] > 0 and first._record["point_sources"]["x"].tolist() in ([-2, 2], [2, -2])
    close(built.solve(**{**case, "t_end": 1}).gauges.passed, 0, 0)
    stored = runpy.run_path(str(tmp_path / "road" / "__init__.py"))["solver"], pickle.loads(pickle.dumps(built))
    for other in (*(each.solve(**case) for each in stored), *wbgen.sweep(built, [case])):
        np.testing.assert_equal((other.u, other.queue, vars(other.gauges)), (first.u, first.queue, vars(first.gauges)))
    assert np.array_equal(list(built.snapshots(60, 3, parameters=case["parameters"]))[-1][1], first.u[-1])
    assert built.solve(**{**case, "t_end": 1}, gates={}).gauges.passed[-1, 0] > 0.2


def test_dated_tables_are_put_on_the_clock():
    dates = pandas.date_range("2024-05-01 06:00", periods=4, freq="h")
    limit = Table.of(pandas.Series([0.05, 0.1, 0.15, 0.15], dates), kind="step")
    data = dict(start="2024-05-01 07:00", time_unit="h", gauges=[0], **{**ROAD, "left": Flux(limit(t), queue=True)})
    run = solver("lanes").solve(60, 2, gates={0: limit}, source=limit(t) * DiracDelta(x - 2) / 10, **data)
    close([run.gauges.passed[-1, 0], run.inflow[-1, 0], 10 * added(run)[-1, 0]], 0.25)


@pytest.mark.parametrize(
    "given, message",
    [
        (dict(gates={4: 1}), "The gate at x = 4 lies outside the domain"),
        (dict(gates={0: -1}), "limit of the gate at x = 0 falls to -1"),
        (dict(gates={0: 0.5 - t}), "limit of the gate at x = 0 falls to -0.5"),
        (dict(gates={0: Piecewise((-0.1, t < 0.5), (oo, True))}), "falls to -0.1"),
        (dict(gates={0: float("nan")}), "the gate at x = 0 is nan"),
        (dict(gates={0: u}), "the gate at x = 0 = u uses u"),
        (dict(gates={0: [1, 2]}), "the gate at x = 0 cannot be"),
        (dict(gates={0: Table([0, 0.5], [1, 1])}), "the gate at x = 0"),
        (dict(gates={0: 1, 0.01: 2}), "fall on one face"),
        (dict(gates={"x": 1}), "a gate's position"),
        (dict(gates=[0]), "gates must be a dict"),
        (dict(gauges=[0, 3.1]), "The gauge at x = 3.1 lies outside the domain"),
        (dict(gauges=[float("nan")]), "gauges is nan"),
        (dict(gauges="1"), "gauges must be a list"),
        (dict(gauges=[[1]]), "gauges must be a real number"),
        (dict(source=DiracDelta(x + 5)), "The point source at x = -5 lies outside the domain"),
        (dict(right=Flux(1, queue="no")), "queue='no'"),
        (dict(right=Flux(x)), "the Flux at the right end = x uses x"),
        (dict(order=5, gates={0: 1}), "Order 5 cannot take gates"),
        (dict(order=5, source=DiracDelta(x)), "Order 5 cannot take a point source"),
        (dict(order=5, right=Flux(u)), "Order 5 cannot take a Flux that depends on u"),
        (dict(order=5, right=Flux(0, queue=True)), "Order 5 cannot take a queue"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input(given, message):
    with pytest.raises(ProblemError, match=message):
        solver("lanes").solve(20, 1, **ROAD, **given)


@pytest.mark.parametrize("given", [dict(gates={2: 1}), dict(gates={0: -1}), dict(source=DiracDelta(x - 2))], ids=str)
def test_a_problem_refuses_what_it_can_tell_without_a_grid(given):
    with pytest.raises(ProblemError, match="outside the domain|cannot be negative"):
        Problem(u, domain=(0, 1), **OPEN, **given)


def test_the_bound_covers_no_gate():
    with pytest.raises(ProblemError, match="no gates"):
        solver("burgers").bound(20, 1, gates={0: 1}, **ROAD)
