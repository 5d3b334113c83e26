"""Sweeps on this machine's cores, on executors, and on a Dask cluster on loopback."""

import errno
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import xarray
from distributed import Client, LocalCluster
from hypothesis import given
from hypothesis import strategies as st

import wbgen
from examples import corridor
from wbgen import BuildError, ProblemError, SweepError
from wbgen.studies import forked, sweeps
from wbgen.studies.cases import Outcome
from wbgen.studies.ledger import Ledger

forks = pytest.mark.skipif(not forked.can_fork(), reason="the default sweep uses threads here")
ENDLESS = {"cells": 2000, "t_end": 1e7}
RING = {"cells": 40, "left": "periodic", "right": "periodic"}


@pytest.fixture(scope="module")
def solver():
    return wbgen.build(Path(__file__).parent.parent / "examples" / "hill.py")


@contextmanager
def cluster_on_loopback(folder, **size):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with (
        LocalCluster(local_directory=folder, **size, **loopback) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with cluster_on_loopback(tmp_path_factory.mktemp("dask"), n_workers=2, threads_per_worker=1) as client:
        yield client


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(sweeps, "usable_cores", lambda: 2)


@pytest.fixture(params=["one core", "forked", "no fork", "threads", "processes", "dask"])
def executor(request, monkeypatch):
    if request.param == "one core":
        monkeypatch.setattr(sweeps, "usable_cores", lambda: 1)
    if request.param == "no fork":
        monkeypatch.setattr(sweeps, "can_fork", lambda: False)
    if request.param == "threads":
        with ThreadPoolExecutor(2) as pool:
            yield pool
    else:
        yield request.getfixturevalue(request.param) if request.param in ("processes", "dask") else None


def test_cases_with_a_network(executor):
    road, meters = wbgen.build(corridor.problem), (300, 350, 400)
    cases = [{"network": corridor.network, "cell_size": 0.5, "t_end": 1, "parameters": {"meter": m}} for m in meters]
    cases += [{"cells": 4, "domain": (0, 1), "initial": 9, "left": 9, "right": 9}, {"network": corridor.network}]
    with pytest.raises(SweepError, match='Case 4: .* needs "cell_size"') as failure:
        wbgen.sweep(road, cases, executor)
    *results, interval, _ = failure.value.results
    assert [result.flux[-1, 1] for result in results] == pytest.approx(meters, rel=1e-12, abs=0)
    assert np.array_equal(results[0].mass, road.solve_network(**cases[0]).mass) and (interval.u == 9).all()


def some_cases(count):
    return [{"cells": 40 + k, "left": 1.5 + k / count, "initial": lambda x, k=k: 1 + x / (4 + k)} for k in range(count)]


def assert_same_as_solve(solver, cases, solutions):
    for case, solution in zip(cases, solutions, strict=True):
        assert np.array_equal(solution.u, solver.solve(**case).u)


def calling(action, **case):
    """A case that calls `action` once as it starts, in whichever process it runs."""
    called = []

    def initial(x):
        if not called:
            called.append(True)
            action()
        return 1 + 0 * x

    return {"cells": 40, **case, "initial": initial}


def test_solutions_come_in_order(solver, executor):
    cases = some_cases(30)
    assert_same_as_solve(solver, cases, wbgen.sweep(solver, iter(cases), executor))
    assert wbgen.sweep(solver, [], executor) == []


def test_one_sweeper_takes_list_after_list(solver, executor):
    sweeper = sweeps.Sweeper(solver, executor)
    for count in (3, 1, 4, 2):
        assert_same_as_solve(solver, some_cases(count), sweeper.solve(some_cases(count)))


def test_a_failed_case_costs_no_other(solver, executor):
    good = some_cases(2)
    bad = [{"cells": 40, "dt": 1.0}, {"cells": 40, "order": 3}, {}, calling(sys.exit)]
    with pytest.raises(SweepError, match="4 of 6 cases failed(.|\n)*Case 1: ProblemError") as caught:
        wbgen.sweep(solver, [good[0], *bad, good[1]], executor)
    assert list(caught.value.errors) == [1, 2, 3, 4]
    assert caught.value.results[1:5] == [None] * 4
    assert_same_as_solve(solver, good, caught.value.results[::5])


def test_a_bar_counts_the_cases(solver, executor, capsys):
    wbgen.sweep(solver, some_cases(5), executor)
    assert capsys.readouterr().err == ""
    wbgen.sweep(solver, some_cases(5), executor, progress=True)
    last = capsys.readouterr().err.split("\r")[-1]
    assert "100%" in last and "5 of 5 cases" in last


def test_warnings_reach_the_caller_with_their_place(solver, executor):
    cases = some_cases(20)
    cases[3] = cases[11] = {**RING, "z": "x/10"}
    cases[7] = calling(lambda: warnings.warn("The gauge is old.", FutureWarning, stacklevel=1))
    with pytest.warns(Warning) as given:
        filters, show = list(warnings.filters), warnings.showwarning
        assert len(wbgen.sweep(solver, cases, executor)) == 20
        assert (warnings.filters, warnings.showwarning) == (filters, show)
    with pytest.warns(UserWarning) as alone:
        solver.solve(**cases[3])
    assert [(each.category, str(each.message), each.filename) for each in given] == [
        (UserWarning, f"{alone[0].message} (Case 3 of the sweep.)", __file__),
        (UserWarning, f"{alone[0].message} (Case 11 of the sweep.)", __file__),
        (FutureWarning, "The gauge is old. (Case 7 of the sweep.)", __file__),
    ]


def test_a_warning_of_many_cases_is_given_once_even_if_solve_has_shown_it(solver, executor):
    cases = [{**RING, "z": 0 if place in (8, 10) else "x/10"} for place in range(15)]
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("default")
        solver.solve(**cases[0])
        wbgen.sweep(solver, cases, executor)
    first, second = (str(each.message) for each in given)
    assert second == f"{first} (Cases 0 to 7, 9, 11 to 14 of the sweep.)"


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_warning_that_is_an_error_fails_its_case_only(solver):
    with pytest.raises(SweepError, match="Case 1: UserWarning") as caught:
        wbgen.sweep(solver, [RING, {**RING, "z": "x/10"}])
    assert [solution is None for solution in caught.value.results] == [False, True]


def test_the_warnings_of_other_threads_are_left_alone(solver, monkeypatch):
    def warn_in_another_thread():
        for text in ("shown", "hidden"):
            thread = threading.Thread(target=warnings.warn, args=(text,))
            thread.start()
            thread.join()

    with warnings.catch_warnings(record=True) as given:
        warnings.filterwarnings("ignore", "hidden")
        wbgen.sweep(solver, [calling(warn_in_another_thread)])
    assert [str(each.message) for each in given] == ["shown"]


@pytest.mark.parametrize("held_in", ["the run", "a user's function"])
def test_ctrl_c_keeps_every_finished_case_and_stops_the_others(solver, executor, tmp_path, held_in):
    """Quick cases share their batches with endless ones. Ctrl-C comes when a worker has been on one for a while."""
    parent, children = os.getpid(), set(multiprocessing.active_children())

    def hold():
        def press_ctrl_c():
            time.sleep(0.3)
            try:
                (tmp_path / "pressed").touch(exist_ok=False)
            except FileExistsError:
                return
            os.kill(parent, signal.SIGINT)

        threading.Thread(target=press_ctrl_c).start()
        while held_in == "a user's function" and not (tmp_path / "released").exists():
            time.sleep(0.02)

    cases = [calling((tmp_path / f"began-{place}").touch) for place in range(10)]
    cases += [calling(hold, **ENDLESS) for _ in range(90)]
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            wbgen.sweep(solver, cases, executor)
    finally:
        (tmp_path / "released").touch()
    began = [place for place in range(100) if (tmp_path / f"began-{place}").exists()]
    assert len(began) > 2
    assert [place for place, solution in enumerate(caught.value.results) if solution] == began
    assert_same_as_solve(solver, some_cases(4), wbgen.sweep(solver, some_cases(4), executor))  # the workers are free
    for thread in threading.enumerate():
        if thread.name == "wbgen-sweep":
            thread.join(20)
            assert not thread.is_alive()
    if executor is None:
        assert set(multiprocessing.active_children()) <= children


def test_a_lambda_may_read_a_chunked_array_after_a_solve(solver):
    level = xarray.DataArray([1.5, 2.0]).chunk(1)
    cases = [{"cells": 40, "t_end": 0.1, "initial": lambda x, k=k: float(level[k] + 0) + 0 * x} for k in (0, 1)]
    solver.solve(**cases[0])  # starts Dask's threads
    assert_same_as_solve(solver, cases, wbgen.sweep(solver, cases))


@forks
def test_a_case_that_needs_a_thread_of_this_process_does_not_hang(solver):
    with ThreadPoolExecutor(1) as reader:
        reader.submit(int).result()
        cases = [*some_cases(6), calling(lambda: reader.submit(int).result()), *some_cases(6)]
        assert_same_as_solve(solver, cases, wbgen.sweep(solver, cases))


@forks
def test_a_busy_worker_is_not_taken_for_stuck(solver, tmp_path, monkeypatch):
    def work():
        (tmp_path / str(os.getpid())).touch()
        end = time.monotonic() + 0.8
        while time.monotonic() < end:
            pass

    monkeypatch.setattr(forked, "_LOOK_SECONDS", 0.01)
    wbgen.sweep(solver, [calling(work), calling(work)])
    assert len(list(tmp_path.iterdir())) == 2 and not (tmp_path / str(os.getpid())).exists()


@forks
def test_threads_take_over_where_a_fork_is_refused(solver, monkeypatch):
    def refuse():
        raise OSError(errno.ENOMEM, "Cannot allocate memory")

    monkeypatch.setattr(os, "fork", refuse)
    assert_same_as_solve(solver, some_cases(5), wbgen.sweep(solver, some_cases(5)))


def dying(marker=None):
    """A case that kills its worker: every time, or only until the marker exists."""
    parent = os.getpid()

    def die():
        if os.getpid() != parent and not (marker and marker.exists()):
            if marker:
                marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)

    return calling(die)


@forks
def test_a_dead_worker_costs_only_a_case_that_kills_it_twice(solver, tmp_path):
    cases = some_cases(40)
    cases[2], cases[21] = dying(tmp_path / "died"), dying()
    with pytest.raises(SweepError, match="died twice") as caught:
        wbgen.sweep(solver, cases)
    assert list(caught.value.errors) == [21]
    del cases[21], caught.value.results[21]
    assert_same_as_solve(solver, cases, caught.value.results)


def test_dask_gets_batches_and_a_case_that_does_not_pickle_fails_alone(solver, dask, monkeypatch):
    tasks, submit = [], dask.submit
    monkeypatch.setattr(dask, "submit", lambda *args, **options: tasks.append(1) or submit(*args, **options))
    cases = [{"cells": 10, "t_end": 0.01, "left": 1 + k / 400} for k in range(400)]
    assert_same_as_solve(solver, cases, wbgen.sweep(solver, cases, dask))
    assert len(tasks) < 200
    with pytest.raises(SweepError) as caught:
        wbgen.sweep(solver, [*cases[:20], {"cells": 40, "initial": threading.Lock()}, *cases[:20]], dask)
    assert list(caught.value.errors) == [20]


@pytest.mark.thorough
def test_dask_workers_build_for_themselves_and_may_fail_die_or_close(tmp_path, solver):
    compiler = tmp_path / "cc"
    compiler.write_text(f"#!/bin/sh\necho tried >> {tmp_path / 'tries'}\nexit 1\n")
    compiler.chmod(0o755)
    usual = dict(os.environ)

    def environment(**changes):
        os.environ.clear()
        os.environ.update(usual, **changes)

    with cluster_on_loopback(tmp_path, n_workers=1, threads_per_worker=2) as client:
        client.run(environment, CC=str(compiler), WBGEN_CACHE_DIR=str(tmp_path / "cache"))
        with pytest.raises(BuildError, match="worker on .* cannot build") as broken:
            wbgen.sweep(solver, some_cases(40), client)
        assert broken.value.results == [None] * 40
        assert (tmp_path / "tries").read_text() == "tried\n" * 2  # the driver and the kernel, once each

        client.run(environment, WBGEN_CACHE_DIR=str(tmp_path / "cache"))
        cases = some_cases(40)
        cases[20] = dying(tmp_path / "died")
        assert_same_as_solve(solver, cases, wbgen.sweep(solver, cases, client))
        assert (tmp_path / "died").exists() and list(tmp_path.glob("cache/**/*.so"))

        def close_once_held():
            while not (tmp_path / "held").exists():
                time.sleep(0.02)
            client.close()

        def hold():
            time.sleep(1.5)
            (tmp_path / "held").touch()
            time.sleep(0.5)

        threading.Thread(target=close_once_held, daemon=True).start()
        with pytest.raises(Exception, match="(?i)cancel|closed") as closed:
            wbgen.sweep(solver, [*cases[:19], calling(hold)], client)
        assert [solution is None for solution in closed.value.results] == [False] * 19 + [True]


@given(st.integers(1, 300), st.integers(1, 8), st.randoms(use_true_random=True))
def test_each_case_is_solved_once_however_batches_end(count, workers, random):
    ledger, out, solved = Ledger([{}] * count, None), [], []
    while out or ledger.has_work():
        while ledger.has_work() and len(out) < workers:
            out.append(ledger.take(workers, random.choice([0, 0.05])))
        batch = out.pop(random.randrange(len(out)))
        if len(batch) > 1 and random.random() < 0.2:
            ledger.retry_alone(batch)
            continue
        finished = [place for place, _ in batch[: random.randint(1, len(batch))]]
        ledger.enter([Outcome(place, None, seconds=10 ** random.uniform(-5, 0)) for place in finished])
        ledger.put_back(batch)
        solved += finished
    assert sorted(solved) == list(range(count))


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
