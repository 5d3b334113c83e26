"""Sweeps on this machine's cores, on executors, and on a Dask cluster on loopback."""

import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import wbgen
from wbgen import ProblemError, SweepError
from wbgen.studies import sweeps
from wbgen.studies.local import can_fork

forks = pytest.mark.skipif(not can_fork(), reason="the default sweep uses threads here")


@pytest.fixture(scope="module")
def solver():
    return wbgen.build(Path(__file__).parent.parent / "examples" / "hill.py")


@pytest.fixture(params=["one core", "forked", "no fork", "threads", "processes"])
def executor(request, monkeypatch):
    monkeypatch.setattr(sweeps, "usable_cores", lambda: 1 if request.param == "one core" else 2)
    if request.param == "no fork":
        monkeypatch.setattr(sweeps, "can_fork", lambda: False)
    if request.param == "threads":
        with ThreadPoolExecutor(2) as pool:
            yield pool
    elif request.param == "processes":
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        yield None


def some_cases(count):
    return [{"cells": 40 + k, "left": 1.5 + k / count, "initial": lambda x, k=k: 1 + x / (4 + k)} for k in range(count)]


def assert_same_as_solve(solver, cases, solutions):
    for case, solution in zip(cases, solutions, strict=True):
        assert np.array_equal(solution.u, solver.solve(**case).u)


def test_solutions_come_in_order(solver, executor):
    cases = some_cases(30)
    assert_same_as_solve(solver, cases, wbgen.sweep(solver, iter(cases), executor))
    assert wbgen.sweep(solver, [], executor) == []


def test_a_failed_case_costs_no_other(solver, executor):
    good = some_cases(2)
    bad = [{"cells": 40, "dt": 1.0}, {"cells": 40, "order": 3}, {}]
    with pytest.raises(SweepError, match="3 of 5 cases failed(.|\n)*Case 1: ProblemError") as caught:
        wbgen.sweep(solver, [good[0], *bad, good[1]], executor)
    assert list(caught.value.errors) == [1, 2, 3]
    assert caught.value.results[1:4] == [None] * 3
    assert_same_as_solve(solver, good, caught.value.results[::4])


@forks
def test_a_dead_worker_costs_only_a_case_that_kills_it_twice(solver, tmp_path, monkeypatch):
    def always(x):
        os.kill(os.getpid(), signal.SIGKILL)

    def once(x):
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            always(x)
        return 1 + 0 * x

    monkeypatch.setattr(sweeps, "usable_cores", lambda: 2)
    cases = some_cases(40)
    cases[2]["initial"], cases[21]["initial"] = once, always
    with pytest.raises(SweepError, match="died twice") as caught:
        wbgen.sweep(solver, cases)
    assert list(caught.value.errors) == [21]
    del cases[21], caught.value.results[21]
    assert_same_as_solve(solver, cases, caught.value.results)


@forks
def test_ctrl_c_stops_the_workers_and_keeps_the_results(solver, monkeypatch):
    parent = os.getpid()

    def interrupt(x):
        time.sleep(0.5)
        os.kill(parent, signal.SIGINT)
        time.sleep(60)

    monkeypatch.setattr(sweeps, "usable_cores", lambda: 2)
    children = multiprocessing.active_children()
    with pytest.raises(KeyboardInterrupt) as caught:
        wbgen.sweep(solver, [{"cells": 40}, {"cells": 40}, {"cells": 40, "initial": interrupt}])
    assert caught.value.results[2] is None and any(caught.value.results)
    assert set(multiprocessing.active_children()) <= set(children)


def test_dask_workers_build_once_and_one_may_die(solver, tmp_path):
    from distributed import Client, LocalCluster

    def own_cache():
        os.environ["WBGEN_CACHE_DIR"] = str(tmp_path / f"cache-{os.getpid()}")

    def fatal_once(x):
        if not (tmp_path / "died").exists():
            (tmp_path / "died").write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        return 1 + 0 * x

    cases = some_cases(40)
    cases[20]["initial"] = fatal_once
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=2, local_directory=tmp_path, **loopback) as cluster,
        Client(cluster) as client,
    ):
        client.register_worker_callbacks(own_cache)
        solutions = wbgen.sweep(solver, cases, client)
        built = {path: path.stat().st_mtime_ns for path in tmp_path.glob("cache-*/**/*.so")}
        with pytest.raises(SweepError) as caught:
            wbgen.sweep(solver, [{"cells": 40, "initial": threading.Lock()}, {"cells": -1}, *cases], client)
    assert int((tmp_path / "died").read_text()) != os.getpid()
    assert_same_as_solve(solver, cases, solutions)
    assert list(caught.value.errors) == [0, 1]
    assert built and all(path.stat().st_mtime_ns == stamp for path, stamp in built.items())


@pytest.mark.parametrize(
    ("cases", "pool", "cause"),
    [
        ({"cells": 40}, None, "list of dicts"),
        ([40], None, "Case 0"),
        ([], 4, "Executor"),
        ([], ThreadPoolExecutor, "Executor"),
    ],
)
def test_bad_arguments(solver, cases, pool, cause):
    with pytest.raises(ProblemError, match=cause):
        wbgen.sweep(solver, cases, pool)
