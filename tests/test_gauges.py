"""What a Solution holds of gauges and queues, in files, pickles and pictures."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas
import pytest
import xarray
from laws import solver
from matplotlib import pyplot
from test_files import MAY, both_formats, rewritten, sample

import wbgen
from wbgen import Gauges, ProblemError
from wbgen.cli.summary import summary

FIXTURES = Path(__file__).parent / "fixtures"


def gauged(outputs=3, start=None):
    solution, values = sample(outputs, start), np.arange(2 * outputs).reshape(outputs, 2) / 7
    return replace(solution, gauges=Gauges(solution.edges[[1, 4]], values, values + 1, values + 2), queue=values + 3)


def assert_same(found, expected):
    np.testing.assert_equal(vars(found.gauges), vars(expected.gauges))
    np.testing.assert_equal((found.queue, found.u), (expected.queue, expected.u))


def test_a_plain_run_and_older_files_have_no_gauges_and_no_queue():
    older = [wbgen.load(FIXTURES / name) for name in ("hill-format-1.npz", "hill-format-1.nc", "hill-format-2.nc")]
    older.append(pickle.loads((FIXTURES / "pickles_1" / "solution.pickle").read_bytes()))
    case = {"cells": 5, "t_end": 1, "times": 2, "domain": (0, 1), "initial": 1}
    for solution in (*older, *wbgen.sweep(solver("plain"), [case, case])):
        assert solution.gauges is None and np.array_equal(solution.queue, np.zeros((3, 2)))
    assert replace(older[0], t=older[0].t[:2]).queue.shape == (2, 2)


@both_formats
@pytest.mark.parametrize("solution", [gauged(), gauged(0), gauged(2, MAY)])
def test_round_trip(tmp_path, suffix, solution):
    solution.save(tmp_path / f"run{suffix}")
    assert_same(wbgen.load(tmp_path / f"run{suffix}"), solution)


def test_they_come_back_from_the_workers_of_a_sweep(monkeypatch):
    plain = solver("plain")
    monkeypatch.setattr(wbgen.Solver, "solve", lambda *arguments, **keywords: gauged())
    for solution in wbgen.sweep(plain, [{"cells": 5}] * 4):
        assert_same(solution, gauged())


def test_a_pickle_names_no_private_module():
    written = pickle.dumps(gauged())
    assert b"wbgen." not in written
    assert_same(pickle.loads(written), gauged())


def test_stored_files_still_open():
    """The fixtures stand for users' files: never write them again."""
    assert_same(wbgen.load(FIXTURES / "gauges-format-1.npz"), gauged())
    assert_same(wbgen.load(FIXTURES / "gauges-format-2.nc"), gauged())
    assert_same(pickle.loads((FIXTURES / "pickles_2" / "gauges.pickle").read_bytes()), gauged())


def test_a_file_that_xarray_has_cut(tmp_path):
    solution, path = gauged(2), tmp_path / "run.nc"
    solution.save(path)
    xarray.testing.assert_identical(xarray.load_dataset(path), solution.to_xarray())
    assert_same(rewritten(path, xarray.Dataset.transpose), solution)
    picked = rewritten(path, lambda dataset: dataset.isel(t=1, gauge=0))
    assert picked.gauges.flux.tolist() == [[solution.gauges.flux[1, 0]]] and picked.queue.shape == (1, 2)
    with pytest.raises(ProblemError, match="lacks 'gauge_flux'"):
        rewritten(path, lambda dataset: dataset.drop_vars("gauge_flux"))


def test_csv(tmp_path):
    solution = gauged(start=MAY)
    solution.save(tmp_path / "run.csv")
    assert list(pandas.read_csv(tmp_path / "run.csv")) == ["t", "x", "z", "u", "date"]
    rows = pandas.read_csv(tmp_path / "run-gauges.csv")
    assert list(rows) == ["t", "x", "u", "flux", "passed", "date"]
    passed = np.loadtxt(tmp_path / "run-gauges.csv", delimiter=",", skiprows=1, usecols=4)
    assert np.array_equal(passed.reshape(3, 2), solution.gauges.passed)


@pytest.mark.parametrize("start", [None, MAY])
def test_their_picture(start):
    solution = gauged(start=start)
    axes = solution.plot(kind="gauges").figure.axes
    assert [ax.get_ylabel() for ax in axes] == ["u", "flux", "passed"]
    assert np.array_equal(axes[1].lines[1].get_ydata(), solution.gauges.flux[:, 1])
    pyplot.close("all")
    with pytest.raises(ProblemError, match="no gauges"):
        sample().plot(kind="gauges")


def test_the_summary_of_a_run_shows_them():
    run = solver("plain").solve(5, 1, times=2, domain=(0, 1), initial=1)
    text = summary(replace(run, gauges=gauged().gauges, queue=np.array([[0, 0], [4, 0], [2.5, 0]])), None, 1, [], True)
    assert "2.5 waits at the left end" in text and "waits at the right" not in text and "2.714286 has passed" in text
