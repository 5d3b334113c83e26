"""What editors, type checkers and help() see of wbgen."""

import ast
import inspect
import json
import os
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from laws import solver

import wbgen
from wbgen import Problem, ProblemError, Solver
from wbgen._inputs import SolveArguments
from wbgen.data.problem_data import FIELDS, REPLACEABLE
from wbgen.studies.convergence import Convergence

ROOT = Path(__file__).parents[1]
SCRIPT = """\
from datetime import datetime, timedelta

import numpy as np
from sympy import Rational, Symbol, oo, sin

import wbgen
from generated.hill import solver
from wbgen import Flux, Problem, Steady, Table, t, u, x

c = Symbol("c")
rain = Table([0, 1], [2, 3], kind="step")
problem = Problem(c * u**2, "u", sin(x), domain=(0, 1), initial=Steady(2, at=0.5), states=(0, oo), parameters={c: 1})
Problem("u", z=[1, 2.5], left=Flux(rain * 2), right=lambda time: time, source=x * t, t_end=timedelta(hours=1))
Problem(u, capacity=np.ones(4), initial=np.sin, start=datetime(2024, 5, 1), parameters={"a": Rational(1, 2), c: 2.0})
print(problem.f.diff(u), problem.parameters["c"], wbgen.derive(problem).D, wbgen.__version__)
run = wbgen.build(problem).solve(40, 1, times=[0.5], order=2, left="wall", right=Flux(1), parameters={"c": 2})
print(solver.solve(np.linspace(0, 4, 9), initial=run, t_end=3).u[-1].max(), solver.bound(40, initial=1))
print(solver.f(run.x).max(), solver.flux(2, -1.0).is_integer(), [time for time, _ in solver.snapshots(40, z=0)])
print(wbgen.converge(solver, order=2, left=2).orders, wbgen.sweep(solver, [{"cells": 40}])[0].mass)

wbgen.biuld(problem)  # wrong
Problem(u, intial=1)  # wrong
Problem(u, domain=4)  # wrong
print(problem.intial)  # wrong
problem.name = "other"  # wrong
solver.solv(40)  # wrong
solver.solve(40, ordr=2)  # wrong
solver.solve(40, lfet=2)  # wrong
solver.solve(40, order="2")  # wrong
solver.snapshots(40, tims=2)  # wrong
solver.bound(40, order=2)  # wrong
solver.f(1, parameter={})  # wrong
print(solver.solve(40).mas)  # wrong
wbgen.converge(solver, ordr=2)  # wrong
Table.read("rain.csv", colums=(0, 1))  # wrong
"""
WRONG = {number for number, line in enumerate(SCRIPT.splitlines(), 1) if line.endswith("# wrong")}


@pytest.fixture(scope="module")
def check(tmp_path_factory):
    """Runs a checker on the script. wbgen and the package lie as if installed, where only py.typed opens them."""
    folder, site = tmp_path_factory.mktemp("user"), tmp_path_factory.mktemp("site")
    shutil.copytree(ROOT / "wbgen", site / "wbgen")
    shutil.copytree(ROOT / "generated" / "hill", site / "generated" / "hill", ignore=lambda *_: ["_binaries"])
    (folder / "script.py").write_text(SCRIPT)

    def output(*command):
        environment = {**os.environ, "PYTHONPATH": str(site)}
        return subprocess.run(
            [*command, "script.py"], cwd=folder, env=environment, capture_output=True, text=True
        ).stdout

    return output


def test_mypy_finds_each_slip_and_nothing_else(check):
    output = check(sys.executable, "-m", "mypy", "--disable-error-code", "import-untyped")  # as SymPy is
    assert {int(line) for line in re.findall(r"^script.py:(\d+): error", output, re.MULTILINE)} == WRONG, output


@pytest.mark.thorough
def test_pyright_finds_each_slip_and_nothing_else(check):
    """Its Python wrapper may download things, so the program inside it is run directly."""
    if not (find_spec("pyright") and shutil.which("node")):
        pytest.skip("needs pyright and node")
    program = Path(find_spec("pyright").origin).parent / "dist" / "index.js"
    found = json.loads(check("node", program, "--outputjson", "--pythonpath", sys.executable))["generalDiagnostics"]
    assert {each["range"]["start"]["line"] + 1 for each in found} == WRONG, found


def test_checkers_see_every_public_name():
    imports = [node for node in ast.walk(ast.parse(inspect.getsource(wbgen))) if isinstance(node, ast.ImportFrom)]
    seen = {name.asname: node.module for node in imports if node.level for name in node.names}
    assert seen == {**wbgen._HOMES, "__version__": "_version"}


def test_no_annotation_is_any():
    for file in (ROOT / "wbgen").rglob("*.py"):
        nodes = ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        assert "Any" not in {getattr(node, key, None) for node in nodes for key in ("name", "attr")}, file


def arguments(function):
    return {name for name in inspect.signature(function).parameters if name != "self" and not name.startswith("_")}


def test_the_signatures_name_every_field():
    assert arguments(Problem) == {*FIELDS, "parameters", "name"} == set(Problem.__annotations__) - {"_", "_data"}
    assert arguments(Solver.bound) == {"cells", "t_end", *REPLACEABLE, "parameters"}
    assert arguments(Solver.bound) < arguments(Solver.snapshots) <= arguments(Solver.solve)
    assert arguments(Solver.solve) == {"cells", *SolveArguments.__annotations__}


@pytest.mark.parametrize("method", ["solve", "snapshots", "bound"])
def test_each_datum_is_passed_on_and_a_slip_gets_a_hint(method):
    call = getattr(solver("burgers"), method)
    for name in [*REPLACEABLE, "parameters"]:
        with pytest.raises(ProblemError, match=rf"^{name}\b|no {name}\b"):
            call(10, 1, **{"domain": (0, 1), "initial": 1, name: object()})
    with pytest.raises(ProblemError, match=rf"{method}\(\) has no argument 'intial'. Did you mean 'initial'\?"):
        call(10, 1, intial=1)
    with pytest.raises(ProblemError, match="b is compiled into the solver"):
        call(10, 1, b=1)


def documented():
    named = {name: getattr(wbgen, name) for name in wbgen.__all__ if name not in ("u", "x", "t")}
    for name, public in {**named, "Convergence": Convergence}.items():
        yield pytest.param(public, id=name)
        for member, value in inspect.getmembers(public) if inspect.isclass(public) else ():
            if not member.startswith("_") and (inspect.isfunction(value) or inspect.ismethod(value)):
                yield pytest.param(value, id=f"{name}.{member}")


@pytest.mark.parametrize("public", list(documented()))
def test_help_explains_every_argument(public):
    assert public.__doc__
    is_plain_error = inspect.isclass(public) and not inspect.isfunction(public.__init__)
    if public is not Solver and not is_plain_error:  # Solver's constructor is private
        entries = re.findall(r"^ *\**(\w+(?:, \w+)*): \S", inspect.getdoc(public), re.MULTILINE)
        assert arguments(public) <= {name for entry in entries for name in entry.split(", ")}
