"""Specs are ordinary Python, and the user's own modules travel with a solver."""

import importlib
import os
import pickle
import subprocess
import sys
from pathlib import Path

import cloudpickle
import numpy as np
import pytest

import wbgen
from wbgen import Problem

HILL = {"f": "u**2/2", "b": "u", "domain": (0, 4), "initial": 1, "left": 2, "right": 1, "t_end": 0.1}
TERRAIN = """\
import functools, threading
import numpy as np
import survey.levels

LOCK = threading.Lock()

@functools.lru_cache
def height():
    return survey.levels.HEIGHT

def bed(x):
    return np.multiply(height(), x)

def guarded(x):
    with LOCK:
        return bed(x)

class Bed:
    def __call__(self, x):
        return bed(x)

    def scaled(self, factor, x):
        return factor * bed(x)

partial = functools.partial(Bed().scaled, 1)
instance = Bed()
"""


def bed_elsewhere(script, folder):
    """The last cell's z, from a solver in a Python that has none of the user's modules."""
    environment = {**os.environ, "PYTHONPATH": str(Path(wbgen.__file__).parent.parent)}
    script += "; print(solver.solve(4).z[-1])"
    return float(subprocess.check_output([sys.executable, "-c", script], cwd=folder, env=environment))


@pytest.fixture
def terrain(tmp_path, monkeypatch):
    (tmp_path / "project" / "survey").mkdir(parents=True)
    (tmp_path / "project" / "survey" / "levels.py").write_text("HEIGHT = 0.1")
    (tmp_path / "project" / "terrain.py").write_text(TERRAIN)
    monkeypatch.syspath_prepend(tmp_path / "project")
    yield importlib.import_module("terrain")
    for name in ("terrain", "survey", "survey.levels"):
        del sys.modules[name]


@pytest.mark.parametrize("name", ["bed", "partial", "instance"])
def test_a_function_of_an_imported_module_is_stored_by_value(terrain, tmp_path, name):
    solver = wbgen.build(Problem(**HILL, z=getattr(terrain, name), name="valley"), out=tmp_path)
    assert not cloudpickle.list_registry_pickle_by_value()
    assert bed_elsewhere("from valley import solver", tmp_path) == pytest.approx(0.35, rel=1e-12, abs=0)
    (tmp_path / "solver.pickle").write_bytes(pickle.dumps(solver))
    loading = "import pickle; solver = pickle.load(open('solver.pickle', 'rb'))"
    assert bed_elsewhere(loading, tmp_path) == pytest.approx(0.35, rel=1e-12, abs=0)


def test_a_function_that_cannot_be_copied_is_stored_by_name_with_a_warning(terrain):
    solver = wbgen.build(Problem(**HILL, z=terrain.guarded))
    with pytest.warns(UserWarning, match="given as z .* terrain.* must be importable"):
        stored = pickle.dumps(solver)
    assert np.array_equal(pickle.loads(stored).solve(4).z, solver.solve(4).z)


def test_a_spec_may_use_what_looks_up_its_module(tmp_path):
    (tmp_path / "valley.py").write_text(f"""\
from __future__ import annotations
import dataclasses, enum, sys, typing
from wbgen import Problem

class Rock(enum.Enum):
    GRANITE = 0.1

@dataclasses.dataclass(frozen=True)
class Bed:
    rock: Rock
    count: typing.ClassVar[int] = 0

    def __call__(self, x: float) -> float:
        return self.rock.value * x

assert typing.get_type_hints(Bed)["rock"] is Rock
sys.path.pop(0)
problem = Problem(**{HILL}, z=Bed(Rock.GRANITE))
""")
    path = list(sys.path)
    wbgen.build(tmp_path / "valley.py", out=tmp_path / "out")
    assert sys.path == path and "__wbgen_spec__" not in sys.modules
    assert bed_elsewhere("from valley import solver", tmp_path / "out") == pytest.approx(0.35, rel=1e-12, abs=0)
