"""A program written against release 0.1.0: every name, argument, attribute and flag that it documented.

It uses nothing private and nothing newer, so it passes on that release too. Add to it; never adapt it to a change.
"""

import dataclasses
import os
import pickle
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import sympy
from matplotlib import pyplot

import wbgen
from wbgen import Flux, Problem, ProblemError, Steady, Table, t, u, x
from wbgen.cli import main  # what the installed `wbgen` command calls

NAMES = """BuildError Derivation Flux Problem ProblemError Solution SolveError Solver Steady SweepError Table WbgenError
build converge derive load sweep t u x"""
# u = 2 - x/4 is a steady state of Burgers' equation with b = u, since it keeps u + z constant.
SLOPE = dict(domain=(0, 4), initial="2 - x/4", left=2, right="outflow", t_end=1)
DRIFT = """\
from wbgen import Problem

problem = Problem(f="c*u", parameters={"c": 1}, domain=(0, 4), initial=0, left=1, right="outflow", t_end=1)
"""
RING = {"left": "periodic", "right": "periodic", "z": 0}


def close(actual, expected, within=1e-12):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=within)


@pytest.fixture(scope="module")
def slope():
    return wbgen.build(Problem(u**2 / 2, u, x / 4, **SLOPE))


@pytest.fixture
def drift(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("drift.py").write_text(DRIFT)
    return wbgen.build(problem_or_spec_path="drift.py")


def test_names():
    assert set(NAMES.split()) <= set(wbgen.__all__) & set(dir(wbgen))
    assert [symbol.name for symbol in (u, x, t)] == ["u", "x", "t"]
    assert tuple(map(int, wbgen.__version__.split(".")[:2])) >= (0, 1)
    for error in (wbgen.ProblemError, wbgen.BuildError, wbgen.SolveError, wbgen.SweepError):
        assert issubclass(error, wbgen.WbgenError)
    assert issubclass(ProblemError, ValueError)


def test_problem():
    c = sympy.Symbol("c", real=True)
    given = dict(
        f=c * u,
        b=u,
        z=x / 2,
        domain=(0, 2),
        initial=Steady(u=1, at=0.5),
        left=Flux(q=2),
        right="wall",
        t_end=3,
        states=(0, sympy.oo),
        parameters={c: 2},
        entropy=u**4,
        source=t * x,
        capacity=1 + x,
        name="river",
    )
    problem = Problem(**given)
    assert (problem.f.subs(u, 1).name, problem.b, problem.z, problem.entropy) == ("c", u, x / 2, u**4)
    assert (problem.source, problem.capacity, problem.name, problem.right) == (t * x, 1 + x, "river", "wall")
    assert (problem.domain, problem.states, problem.t_end) == ((0, 2), (0, np.inf), 3)
    assert (problem.initial.u, problem.initial.at, problem.left.q) == (1, 0.5, 2)
    assert dict(problem.parameters) == {"c": 2}
    assert dataclasses.replace(problem, t_end=5).t_end == 5
    assert Problem("u^2/2", "u") == Problem(u**2 / 2, u) and Steady(1).at is None
    with pytest.raises(AttributeError):
        problem.t_end = 4


def test_derive():
    derivation = wbgen.derive(problem=Problem(u**2 / 2, u))

    def at(formula, **values):
        return float(formula.subs({symbol: values[symbol.name] for symbol in formula.free_symbols}))

    assert isinstance(derivation, wbgen.Derivation) and "D(u)" in str(derivation)
    assert (at(derivation.D, u=3), at(derivation.D_inv, y=3)) == (3, 3)
    assert (at(derivation.df_plus, u=3), at(derivation.df_minus, u=-2), at(derivation.df_minus, u=2)) == (3, 2, 0)
    close([at(derivation.flux, u=2, v=-1), at(derivation.entropy_flux, u=2, v=-1)], [2.5, 7 / 3])


def test_compiled_formulas(slope, drift):
    assert isinstance(slope, wbgen.Solver) and "D(u)" in slope.explain()
    close([slope.f(u=3), slope.b(u=3), slope.D(u=3), slope.D_inv(y=3, near=1)], [4.5, 3, 3, 3])
    close([slope.df_plus(u=[2, -1]), slope.df_minus(u=[2, -1])], [[2, 0], [0, 1]])
    close([slope.equilibrium(u=2, dz=-0.5), slope.flux(u=2, v=-1), slope.entropy_flux(u=2, v=-1)], [1.5, 2.5, 7 / 3])
    fast = {"parameters": {"c": 3}}
    close([drift.f(2, **fast), drift.b(2, **fast), drift.df_plus(2, **fast), drift.df_minus(2, **fast)], [6, 0, 3, 0])
    close([drift.flux(2, 5, **fast), drift.entropy_flux(2, 5, **fast)], [6, 6])
    none = {"parameters": {}}
    close([slope.D(1, **none), slope.D_inv(1, **none), slope.equilibrium(1, 1, **none)], [1, 1, 2])
    close(slope.bound(cells=40, t_end=1, z=0, initial=1), 2)


@pytest.mark.parametrize(
    "method",
    [{}, {"order": 2}, {"order": 5}, {"scheme": "nolte-kroener"}, {"scheme": "balanced", "cfl": 0.5, "threads": 2}],
)
def test_a_steady_state_stays(slope, method):
    solution = slope.solve(cells=40, t_end=0.5, times=2, progress=False, left="outflow", **method)
    close(solution.u, np.tile(2 - solution.x / 4, (3, 1)))


def test_solution(slope):
    solution = slope.solve(40, times=[0.25, 0.5], dt=1 / 64, audit=True, initial=Steady(2, 0), left="outflow")
    assert isinstance(solution, wbgen.Solution) and (solution.t.tolist(), solution.steps) == ([0.25, 0.5], 32)
    close(solution.edges, np.arange(41) / 10)
    close([solution.x, 4 * solution.z], [np.arange(40) / 10 + 0.05] * 2)
    close([solution.mass, solution.at(x=2)], [[6, 6], [1.5, 1.5]])
    close(solution.inflow, np.outer(solution.t, [2, -0.5]), within=0.02)
    assert solution.entropy_residual < 1e-12 and slope.solve(40).entropy_residual is None
    close([solution.l1_error(exact="2 - x/4", projected=True), solution.l1_error(lambda x: 2 - x / 4)], [0, 0.025])
    assert 1e-6 < slope.solve(40, scheme="standard").l1_error(2 - x / 4, projected=True) < 0.1

    names = ("edges", "z", "t", "u", "mass", "inflow", "steps", "entropy_residual")
    members = {name: getattr(solution, name) for name in names}
    for copy in (wbgen.Solution(*members.values()), wbgen.Solution(**members), pickle.loads(pickle.dumps(solution))):
        close(copy.at(2), [1.5, 1.5])


def test_snapshots(slope):
    options = dict(scheme="balanced", order=1, cfl=None, dt=1 / 64, threads=1, audit=False, progress=False, initial=1)
    times, profiles = zip(*slope.snapshots(cells=40, t_end=0.5, times=2, **options), strict=True)
    assert times == (0, 0.25, 0.5)
    assert np.array_equal(profiles, slope.solve(40, 0.5, times=2, **options).u)


def test_data_given_to_solve(slope, drift):
    def gained(**data):
        return np.diff(drift.solve(40, **data).mass)[0]

    close([gained(), gained(parameters={"c": 2}), gained(left=Flux(0.5)), gained(left="wall")], [1, 2, 0.5, 0])
    for ramp in (t, "t", lambda t: t, Table([0, 1], [0, 1])):
        close([gained(left=ramp), gained(left=Flux(ramp))], [0.5, 0.5], within=1e-9)
    close([gained(source="2*t", **RING), gained(source=Table([0], [3], kind="step"), **RING)], [4, 12], within=1e-9)
    for line in (x, "x", lambda x: x, Table([0, 4], [0, 4]), np.arange(40) / 10 + 0.05):
        close(drift.solve(40, 0, initial=line).mass, [8], within=1e-9)
        close(drift.solve(40, 0, initial=1, capacity=line).mass, [8], within=1e-9)
        close(slope.solve(40, 0, z=line).z, np.arange(40) / 10 + 0.05, within=1e-9)
    close(drift.solve(2, domain=(1, 3)).edges, [1, 2, 3])
    close(drift.solve([0, 1, 4]).x, [0.5, 2.5])


def test_files_and_pictures(slope, tmp_path):
    data = {"initial": 1, "dt": 1 / 64}
    solution = slope.solve(40, 0.5, times=2, **data)
    for name in ("run.npz", "run.nc"):
        solution.save(path=tmp_path / name)
        continued = slope.solve(40, 1, dt=1 / 64, initial=wbgen.load(path=tmp_path / name))
        assert np.array_equal(continued.u[-1], slope.solve(40, 1, **data).u[-1])
    solution.save(tmp_path / "run.csv")
    header, *rows = (tmp_path / "run.csv").read_text().splitlines()
    assert (header, len(rows)) == ("t,x,z,u", 120)

    dataset = solution.to_xarray()
    assert (dataset.u.dims, dataset.inflow.dims) == (("t", "x"), ("t", "end"))
    for name in ("u", "t", "x", "edges", "z", "mass", "inflow"):
        assert np.array_equal(dataset[name], getattr(solution, name))
    assert {"steps", "equation", "record", "format_version", "wbgen_version"} <= set(dataset.attrs)

    figure, (left, right) = pyplot.subplots(1, 2)
    assert solution.plot(ax=left, kind="lines") is left and len(left.lines) == 3
    assert np.array_equal(solution.plot(right, "xt").collections[0].get_array(), solution.u)
    pyplot.close(figure)


def test_table(tmp_path):
    table = Table(points=[0, 2], values=[1, 3], kind="linear")
    assert (table.points.tolist(), table.values.tolist(), table.kind, table(at=1)) == ([0, 2], [1, 3], "linear", 2)
    assert Table([0, 2], [1, 3], "step")([1, 2]).tolist() == [1, 3]

    text = "1;2\nDay;Höhe\n01/02/2024;1,250\n02/02/2024;NA\n03/02/2024;2,500\n"
    (tmp_path / "gauge.csv").write_bytes(text.encode("cp1250"))
    form = dict(delimiter=";", decimal=",", dayfirst=True, dates=True, encoding="cp1250", skip=1, skip_gaps=True)
    read = Table.read(path=tmp_path / "gauge.csv", columns=("Day", "Höhe"), kind="step", **form)
    assert (read.points.tolist(), read.values.tolist(), read.kind) == ([0, 172800], [1.25, 2.5], "step")

    book = openpyxl.Workbook()
    for sheet, value in ((book.active, 5), (book.create_sheet("north"), 3)):
        sheet.append([0, 1])
        sheet.append([2, value])
    book.save(tmp_path / "gauges.xlsx")
    assert Table.read(tmp_path / "gauges.xlsx", (0, 1), "linear", sheet="north") == table


def test_converge(slope):
    study = wbgen.converge(solver=slope, cells=[40, 80], exact="2 - x/4", scheme="standard")
    assert study.cells.tolist() == [40, 80] and study.errors[0] > study.errors[1] > 0 and (study.seconds > 0).all()
    close(study.orders, [1], within=0.1)
    assert "80" in str(study) and "exact" in study.against
    figure, ax = pyplot.subplots()
    assert np.array_equal(study.plot(ax=ax).lines[0].get_ydata(), study.errors)
    pyplot.close(figure)
    assert wbgen.converge(slope, scheme="standard").cells.tolist() == [100, 200, 400]


def test_sweep(drift):
    cases = [{"cells": 40, "parameters": {"c": c}} for c in (1, 2)]
    with ThreadPoolExecutor(2) as pool:
        for solutions in (wbgen.sweep(drift, cases), wbgen.sweep(solver=drift, cases=cases, executor=pool)):
            assert isinstance(solutions, list)
            close([solution.mass[-1] for solution in solutions], [1, 2])
    with pytest.raises(wbgen.SweepError) as caught:
        wbgen.sweep(drift, [{"cells": 40, "dt": 1.0}, cases[1]])
    assert caught.value.results[0] is None and isinstance(caught.value.errors[0], ProblemError)
    close(caught.value.results[1].mass[-1], 2)


def test_a_breakdown_keeps_the_outputs_reached(slope):
    with pytest.raises(wbgen.SolveError) as caught:  # u = 1 + 10 t outgrows the step
        slope.solve(40, times=[0.1, 5], dt=0.02, initial=1, source=10, **RING)
    assert isinstance(caught.value, ProblemError)
    close(caught.value.solution.u, np.full((1, 40), 2.0))


def test_packages_and_pickles(drift):
    wbgen.build("drift.py", out="solvers")
    script = "from solvers.drift import solver; print(solver.solve(40).mass[-1])"
    home = {**os.environ, "PYTHONPATH": str(Path(wbgen.__file__).parent.parent)}
    close(float(subprocess.check_output([sys.executable, "-c", script], env=home)), 1)
    close(pickle.loads(pickle.dumps(drift)).solve(40).mass[-1], 1)


def test_command_line(drift, capsys):
    def command(line, status=0):
        try:
            returned = main(shlex.split(line))
        except SystemExit as stop:
            returned = stop.code
        assert returned == status
        return capsys.readouterr().out

    assert command("--version") == f"wbgen {wbgen.__version__}\n" and "--cells" in command("run --help")
    assert "c*u" in command("explain drift.py") and "\\" in command("explain drift.py --latex")
    command("build drift.py --out made --all")
    assert Path("made/drift/__init__.py").is_file()

    method = "--order 1 --scheme standard --set c=2 --threads 1"
    command(f"run drift.py --cells 40 --times 0.25,0.5 --cfl 0.5 {method} --out a.npz --out a.csv --plot a.svg")
    close(wbgen.load("a.npz").mass, [0.5, 1])
    command("run drift.py --restart a.npz --t-end 1 --outputs 2 --dt 0.025 --out b.nc --kind xt --plot b.png")
    close(wbgen.load("b.nc").mass, [1, 1.5, 2])

    printed = command(f"converge drift.py --cells 40,80 --exact 'Heaviside(2*t - x)' --t-end 0.5 --cfl 0.5 {method}")
    close(float(printed.splitlines()[-1].split()[2]), 0.5, within=0.05)
    command("converge drift.py --cells 40,80 --dt 0.01 --plot errors.pdf")
    assert all(Path(name).stat().st_size for name in ("a.csv", "a.svg", "b.png", "errors.pdf"))
    command("run drift.py --dt 1", status=2)
