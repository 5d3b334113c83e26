"""`wbgen.fit` against closed forms and linear regression."""

import multiprocessing
import pickle
import pickletools
import re
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext
from functools import wraps
from itertools import count
from pathlib import Path

import numpy as np
import pandas
import pytest
from fitting import QUEUE, RING, arrival, assert_near, density, fit_and_warnings, noisy, passed, road
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from test_sweep import cluster_on_loopback

import wbgen
from wbgen import Measured, Table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

TRUTH = {"speed": 1.3, "level": 0.4}
BOUNDS = {"speed": (0.1, 5), "level": (0.05, 0.85)}
TIMES = np.linspace(0, 2, 41)

# On the ring u = level + rate t, so a fit is a linear regression.
LINE = {"level": (0, 1), "rate": (-0.5, 0.5)}
FEW = np.linspace(0, 1, 12)
RISING = noisy(FEW, 0.3 + 0.2 * FEW, 0.01)


def regression(times, values, sigma):
    """The coefficients of a straight line and their covariance, for noise of the size sigma."""
    design = np.column_stack([np.ones_like(times), times]) / np.reshape(sigma, (-1, 1))
    covariance = np.linalg.inv(design.T @ design)
    return covariance @ design.T @ (values / sigma), covariance


def assert_is_regression(result, coefficients, covariance):
    errors = np.sqrt(np.diag(covariance))
    assert np.abs((list(result.parameters.values()) - coefficients) / errors).max() < 0.02
    np.testing.assert_allclose(list(result.errors.values()), errors, rtol=1e-3, atol=0)
    np.testing.assert_allclose(result.correlation, covariance / np.outer(errors, errors), rtol=0, atol=1e-4)


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    """Forking a process as large as pytest's costs more than these small runs do."""
    monkeypatch.setattr("wbgen.studies.sweeps.usable_cores", lambda: 1)


@pytest.fixture(scope="module")
def line():
    return wbgen.fit(road(), Measured(0.5, u=RISING), LINE, **RING)


def test_errors_and_correlations_are_those_of_a_regression(line):
    coefficients, covariance = regression(FEW, RISING.values, 1.0)
    residuals = coefficients[0] + coefficients[1] * FEW - RISING.values
    assert_is_regression(line, coefficients, covariance * (residuals @ residuals) / (len(FEW) - 2))
    assert line.rms == pytest.approx(np.sqrt(np.mean(residuals**2)), rel=1e-4, abs=0)
    np.testing.assert_allclose(line.residuals[0], residuals, rtol=0, atol=2e-4)
    np.testing.assert_allclose(line.solution.at(0.5), RISING.values + line.residuals[0], rtol=0, atol=1e-14)


def test_each_value_counts_by_its_sigma():
    sigma = np.geomspace(0.01, 0.1, len(FEW))
    table = noisy(FEW, 0.3 + 0.2 * FEW, sigma)
    result = wbgen.fit(road(), Measured(0.5, u=table, sigma=sigma), LINE, **RING)
    assert_is_regression(result, *regression(FEW, table.values, sigma))


def test_a_sigma_that_is_too_small_does_not_shrink_the_errors(line):
    result = wbgen.fit(road(), Measured(0.5, u=RISING, sigma=1e-4), LINE, **RING)
    assert result.errors == pytest.approx(line.errors, rel=1e-3, abs=0)
    assert "times what sigma allows" in str(result)


def test_a_noisy_record_does_not_drown_a_precise_one():
    times = np.linspace(0, 1, 60)
    tables = [noisy(times, 0.3 + 0.2 * times, sigma, seed) for seed, sigma in enumerate([0.001, 0.1])]
    result = wbgen.fit(road(), [Measured(0.5, u=table) for table in tables], LINE, **RING)
    _, covariance = regression(times, tables[0].values, 0.001)
    np.testing.assert_allclose(list(result.errors.values()), np.sqrt(np.diag(covariance)), rtol=0.25, atol=0)
    assert_near(result, {"level": 0.3, "rate": 0.2}, 0.005)


def test_the_truth_lies_within_two_standard_errors_about_95_times_in_100():
    """A shock crosses the detector. The record comes from the fit's own grid, so noise is its only error."""
    rng, scores = np.random.default_rng(0), []
    for seed in range(100):
        truth = {"speed": rng.uniform(1, 1.6), "level": rng.uniform(0.35, 0.5)}
        clean = road().solve(20, times=TIMES, parameters=truth, **QUEUE).at(0.5)
        record = Measured(0.5, u=noisy(TIMES, clean, 0.01, seed))
        result, _ = fit_and_warnings(road(), record, BOUNDS, cells=20, **QUEUE)
        scores.append([(result.parameters[name] - truth[name]) / result.errors[name] for name in truth])
    assert 0.91 <= np.mean(np.abs(scores) < 2) <= 0.985  # 0.95, give or take two deviations of so few fits
    assert 0.85 < np.std(scores) < 1.15


@settings(max_examples=5)
@given(speed=st.floats(1.2, 4), level=st.floats(0.35, 0.7))
def test_it_crosses_a_shock_from_a_poor_default(speed, level):
    """At the defaults the tail never reaches the detector, so the misfit has no slope by the speed."""
    assert arrival(0.5, speed=1, level=0.2) > 2
    times = np.linspace(0, 2, 201)
    record = Measured(0.5, u=noisy(times, density(0.5, times, speed, level), 0.005))
    result, _ = fit_and_warnings(road(), record, BOUNDS, cells=200, **QUEUE)
    assert result.parameters["level"] == pytest.approx(level, rel=0, abs=0.01)
    assert arrival(0.5, **result.parameters) == pytest.approx(arrival(0.5, speed, level), rel=0, abs=0.01)  # a reading


def test_most_runs_are_on_a_coarser_grid_unless_a_datum_is_cell_values(monkeypatch):
    grids, usual = [], road().solve
    monkeypatch.setattr(road(), "solve", wraps(usual)(lambda **case: grids.append(case["cells"]) or usual(**case)))
    record = Measured(0.5, u=noisy(TIMES, density(0.5, TIMES, **TRUTH), 0.01))
    quick = wbgen.fit(road(), record, BOUNDS, cells=160, **QUEUE)
    assert set(grids) == {40, 160, 320} and grids.count(40) > grids.count(160) and quick.runs == len(grids) - 1
    tied = wbgen.fit(road(), record, BOUNDS, cells=160, capacity=np.ones(160), **QUEUE)
    assert "failed" not in str(tied)
    for name, value in tied.parameters.items():
        assert quick.parameters[name] == pytest.approx(value, rel=0, abs=tied.errors[name] / 5)


def test_a_profile():
    places = np.linspace(0, 1, 101)
    record = Measured(t=1.5, u=noisy(places, density(places, 1.5, **TRUTH), 0.005))
    result = wbgen.fit(road(), record, BOUNDS, cells=200, **QUEUE)
    assert_near(result, TRUTH, 0.02)
    assert result.solution.t.tolist() == [0, 1.5, 2]


def test_records_of_the_start_alone():
    record = Measured(t=0, u=Table([0.1, 0.3, 0.5], [0.39, 0.4, 0.41]))
    result = wbgen.fit(road(), record, {"level": (0, 1)}, cells=10, **QUEUE)
    assert result.parameters["level"] == pytest.approx(0.4, rel=0, abs=2e-4)
    assert result.errors["level"] == pytest.approx(0.01 / np.sqrt(3), rel=1e-3, abs=0)


def counts(x):
    """Between two faces of the grid, as each kind of record."""
    total = passed(x, TIMES, **TRUTH)
    state = density(x, TIMES, **TRUTH)
    return {
        "running total": {"passed": Table(TIMES, total)},
        "amounts": {"passed": Table(TIMES[1:], np.diff(total), "total")},
        "mean fluxes": {"flux": Table(TIMES[:-1], np.diff(total) / np.diff(TIMES), "step")},
        "fluxes": {"flux": Table(TIMES, TRUTH["speed"] * state * (1 - state))},
    }


@pytest.mark.parametrize("kind", counts(0.5))
def test_fluxes_and_counts(kind):
    result, _ = fit_and_warnings(road(), Measured(0.501, **counts(0.501)[kind]), BOUNDS, cells=250, **QUEUE)
    assert_near(result, TRUTH, 0.005)
    assert result.solution.gauges.x == pytest.approx([0.5], rel=0, abs=1e-12)


def test_a_step_table_of_u_holds_means():
    record = Measured(0.5, u=Table([0, 0.25, 0.5, 0.75], 0.3 + 0.2 * np.array([0.125, 0.375, 0.625, 0.875]), "step"))
    assert_near(wbgen.fit(road(), record, LINE, **RING), {"level": 0.3, "rate": 0.2}, 1e-6)


def test_records_of_several_kinds_fix_what_none_does_alone():
    """A uniform flow's density says nothing of the speed, and its flux gives only a product."""
    records = [
        Measured(0.2, u=noisy(FEW, np.full(12, 0.4), 0.002)),
        Measured(0.7, flux=noisy(FEW, np.full(12, 1.3 * 0.4 * 0.6), 0.002, seed=1)),
    ]
    result = wbgen.fit(road(), records, BOUNDS, **RING)
    assert_near(result, TRUTH, 0.01)
    assert [ax.get_ylabel() for ax in result.plot().figure.axes] == ["u", "flux"]
    pyplot.close("all")


def test_a_dated_series_goes_on_the_runs_clock():
    series = pandas.Series(0.3 + 0.2 * np.arange(2, 7) / 6, pandas.date_range("2024-05-01 06:20", None, 5, "10min"))
    result = wbgen.fit(road(), Measured(0.5, u=series), LINE, **RING, start="2024-05-01 06:00", time_unit="h")
    assert_near(result, {"level": 0.3, "rate": 0.2}, 1e-6)
    assert result.plot().get_xlabel() == "date"
    pyplot.close("all")


def test_records_that_start_at_another_time_than_the_data_warn():
    hours = pandas.date_range("2024-05-01 06:00", periods=4, freq="h")
    limit, record = pandas.Series(1.0, hours), Measured(0.5, u=pandas.Series([0.3, 0.31], hours[2:]))
    _, [warning] = fit_and_warnings(road(), record, {"level": (0, 1)}, **RING, gates={0.5: limit}, time_unit="h")
    assert re.search("gate at x = .* at 2024-05-01 06:00.* record of u .* at 2024-05-01 08:00.*Give start=", warning)


def test_the_limit_of_a_gate():
    """A toll passes 0.09, so the density is 0.9 before it and 0.1 beyond."""
    records = [Measured(x, u=noisy(1 + FEW, np.full(12, u), 0.001)) for x, u in [(0.45, 0.9), (0.7, 0.1)]]
    result = wbgen.fit(road(), records, {"rate": (0, 0.5)}, cells=40, initial=0.3, gates={0.5: "rate"}, t_end=2)
    assert_near(result, {"rate": 0.09}, 0.01)


def test_the_place_of_a_point_source_is_fixed_to_a_cell():
    """The misfit is a staircase in the place, with no slope. Downstream, u(1 - u) = 0.09 once the fan has passed."""
    places = np.linspace(0, 1, 101)
    record = Measured(t=4, u=noisy(places, np.where(places > 0.625, 0.1, 0), 0.005))
    spill = {"cells": 20, "initial": 0, "left": 0, "source": "rate*DiracDelta(x - level)", "t_end": 4}
    result, _ = fit_and_warnings(road(), record, {"level": (0.1, 0.9), "rate": (0, 0.2)}, **spill)
    assert_near(result, {"rate": 0.09}, 0.05)
    assert abs(result.parameters["level"] - 0.625) < 2 * result.errors["level"] < 0.1


def test_a_continued_run_and_a_held_parameter():
    first = road().solve(**RING, parameters={"level": 0.3})
    record = Measured(0.5, u=Table(1 + FEW, 0.3 + 0.2 * FEW))
    result = wbgen.fit(road(), record, {"rate": (-0.5, 0.5), "speed": 2}, **{**RING, "initial": first, "t_end": 2})
    assert result.parameters == pytest.approx({"rate": 0.2}, rel=1e-6, abs=0)
    assert result.solution.t[0] == 1 and result.solution._record["parameters"]["speed"] == 2


def test_a_parameter_on_a_bound_warns():
    result, [warning] = fit_and_warnings(road(), Measured(0.5, u=RISING), {**LINE, "rate": (0, 0.18)}, **RING)
    assert result.parameters["rate"] == 0.18 and "rate ends on its upper bound, 0.18" in warning
    assert result.parameters["level"] == pytest.approx(np.mean(RISING.values - 0.18 * FEW), rel=1e-3, abs=0)
    assert warning in str(result)


def test_a_parameter_without_effect_warns_and_costs_the_others_nothing(line):
    result, [warning] = fit_and_warnings(road(), Measured(0.5, u=RISING), {**LINE, "speed": (1, 2)}, **RING)
    assert "speed is not fixed by the data" in warning
    assert result.errors == pytest.approx({**line.errors, "speed": np.inf}, rel=1e-3, abs=0)


def test_parameters_that_act_only_as_a_product_warn():
    record = Measured(0.5, u=noisy(TIMES, density(0.5, TIMES, **TRUTH), 0.01))
    result, warned = fit_and_warnings(road(), record, {**BOUNDS, "factor": (0.5, 2)}, cells=50, **QUEUE)
    assert any("speed is not fixed by the data: a change in factor makes up" in each for each in warned)
    assert result.errors["speed"] == result.errors["factor"] == np.inf > result.errors["level"]
    assert result.correlation[0, 2] == pytest.approx(-1, rel=0, abs=1e-3)


def test_a_second_answer_that_fits_as_well_warns():
    """Free and congested traffic carry the same flux."""
    record = Measured(0.5, flux=noisy(FEW, np.full(12, 0.21), 0.001))
    result, [warning] = fit_and_warnings(road(), record, {"level": (0, 1)}, **RING)
    other = float(re.search(r"level is not fixed by the data: level = ([\d.]+) fits as well", warning)[1])
    assert sorted([result.parameters["level"], other]) == pytest.approx([0.3, 0.7], rel=0, abs=0.005)


def test_as_many_measurements_as_parameters_leave_the_noise_unknown():
    result, [warning] = fit_and_warnings(road(), Measured(0.5, u=Table([0, 1], [0.3, 0.5])), LINE, **RING)
    assert_near(result, {"level": 0.3, "rate": 0.2}, 1e-6)
    assert "Give sigma=" in warning and set(result.errors.values()) == {np.inf}


def test_a_coarse_grid_warns():
    """With no jam in sight a pulse keeps its shape. The scheme flattens it, and the fit makes up for that."""
    places = np.linspace(0.68, 0.72, 9)
    record = Measured(t=0.5, u=noisy(places, 0.4 * np.exp(-(((places - 0.7) / 0.05) ** 2)), 0.001))
    pulse = {"parameters": {"level": (0, 2), "jam": 1e9}, "initial": "level*exp(-((x - 0.2)/0.05)^2)", "t_end": 0.5}
    _, [warning] = fit_and_warnings(road(), record, cells=50, **pulse)
    assert "The grid is too coarse" in warning
    finer = wbgen.fit(road(), record, cells=600, **pulse)
    shift = float(re.search(r"more error than the noise does.* by (\S+)\. ", str(finer))[1])
    assert finer.parameters["level"] + 2 * shift == pytest.approx(0.4, rel=0, abs=0.002)  # as order 1 extrapolates


def test_a_wrong_model_shows_in_the_table():
    times = np.linspace(0, 1, 60)
    result = wbgen.fit(road(), Measured(0.5, u=noisy(times, 0.3 + 0.2 * times**2, 0.001)), LINE, **RING)
    assert "run in streaks" in str(result)


def test_trials_that_break_down_do_not_end_the_fit():
    """The fixed step is unstable at most speeds within the bounds, the default among them."""
    truth = {"speed": 0.7, "level": 0.5}
    run = {"cells": 20, "dt": 0.05 / 0.8 / 0.95, "initial": QUEUE["initial"], "t_end": 4}
    with pytest.raises(wbgen.ProblemError, match="dt"):
        road().solve(**run)
    clean = road().solve(**run, times=20, parameters=truth)
    result = wbgen.fit(road(), Measured(0.5, u=Table(clean.t, clean.at(0.5))), {**BOUNDS, "speed": (0.5, 4)}, **run)
    assert_near(result, truth, 1e-6)
    assert re.search(r"\d+ of \d+ runs failed. The first: .*dt", str(result))


def test_the_table_and_the_picture(line):
    header, level, rate, _, _, record = (row.split() for row in str(line).splitlines())
    assert header[:3] == ["parameter", "value", "error"] and record[-2] == "12"
    for name, value, error, *_ in (level, rate):
        assert float(value) == pytest.approx(line.parameters[name], rel=0, abs=line.errors[name] / 10)
        assert float(error) == pytest.approx(line.errors[name], rel=0.05, abs=0)
    assert float(rate[-1]) == round(line.correlation[0, 1], 2)
    modelled, measured = line.plot().lines
    np.testing.assert_array_equal(measured.get_xydata(), np.column_stack([FEW, RISING.values]))
    np.testing.assert_allclose(modelled.get_ydata(), line.solution.at(0.5), rtol=0, atol=1e-14)
    pyplot.close("all")


def test_progress(capsys):
    wbgen.fit(road(), Measured(0.5, u=RISING), LINE, **RING)
    assert capsys.readouterr().err == ""
    wbgen.fit(road(), Measured(0.5, u=RISING), LINE, **RING, progress=True)
    assert re.search(r"100%.* \d+ runs, rms 0\.00", capsys.readouterr().err)


@pytest.mark.parametrize("runs", [0, 12, 40])
def test_ctrl_c_keeps_the_best_so_far(runs, monkeypatch):
    solver, numbers, misfits = road(), count(), []
    usual = solver.solve

    @wraps(usual)
    def solve(**case):
        if next(numbers) == runs:
            raise KeyboardInterrupt
        solution = usual(**case)
        misfits.append(np.sqrt(np.mean((solution.at(0.5) - RISING.values) ** 2)))
        return solution

    monkeypatch.setattr(solver, "solve", solve)
    with pytest.raises(KeyboardInterrupt) as caught:
        wbgen.fit(solver, Measured(0.5, u=RISING), LINE, **RING)
    result = caught.value.result
    if runs == 0:
        assert result is None
    else:
        assert result.rms == pytest.approx(min(misfits), rel=1e-12, abs=0) and "interrupted" in str(result)
        assert result.solution.at(0.5)[0] == pytest.approx(result.parameters["level"], rel=1e-14, abs=0)


@pytest.mark.parametrize("kind", ["default", "threads", "processes", "dask"])
def test_every_executor_gives_the_same_fit(line, kind, tmp_path, monkeypatch):
    monkeypatch.setattr("wbgen.studies.sweeps.usable_cores", lambda: 2)
    monkeypatch.setattr("wbgen.studies.sweeps._WORTH_A_FORK", 0.001)
    pool = {
        "default": nullcontext,
        "threads": lambda: ThreadPoolExecutor(2),
        "processes": lambda: ProcessPoolExecutor(1, multiprocessing.get_context("spawn")),
        "dask": lambda: cluster_on_loopback(tmp_path, n_workers=1),
    }[kind]()
    with pool as executor:
        result = wbgen.fit(road(), Measured(0.5, u=RISING), LINE, **RING, executor=executor)
    assert (result.parameters, result.errors) == (line.parameters, line.errors)


def test_stored_pickles_open_and_new_ones_name_no_private_module(line):
    """The fixtures are never written anew."""
    folder = Path(__file__).parent / "fixtures" / "pickles_fit"
    record, result = (pickle.loads((folder / f"{name}.pickle").read_bytes()) for name in ("measured", "fit"))
    assert (record.x, record.u, record.sigma, record.flux) == (0.5, Table([0, 0.5, 1], [0.3, 0.41, 0.5]), 0.01, None)
    assert result.parameters == pytest.approx(wbgen.fit(road(), record, LINE, **RING).parameters, rel=1e-3, abs=0)
    assert "u at x = 0.5" in str(result) and len(result.plot().lines) == 2 and result.solution.u.shape == (3, 4)
    pyplot.close("all")
    words = [word for _, word, _ in pickletools.genops(pickle.dumps([record, line])) if isinstance(word, str)]
    assert {word for word in words if re.fullmatch(r"wbgen[\w.]*", word)} == {"wbgen"}
