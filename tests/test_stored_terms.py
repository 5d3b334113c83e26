"""What was stored of a problem with fields, a table in u, diffusion and terms at one place. Never written anew."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from sympy import DiracDelta, Piecewise, symbols

import wbgen
from wbgen import Flux, Problem, Table, t, u, x

FIXTURES = Path(__file__).parent / "fixtures"
SURVEYED = np.linspace(1, 2, 8)
# The gate is shut, and the entrance takes 1/2, the top of the diagram, of the 2 that arrive. The ramp adds 1/4.
MASSES, QUEUE = [0, 0.375, 0.75], [0, 0.75, 1.5]


def stored_problem():
    k, d = symbols("k d")
    return Problem(
        k * Table([0, 1, 4], [0, 0.5, 0])(u),
        diffusivity=d,
        parameters={"k": SURVEYED, "d": Piecewise((0, x < 4), (0.01, True))},
        domain=(0, 8),
        initial=0,
        left=Flux(2, queue=True),
        right="outflow",
        source=Table([0, 1], [0.25, 0.25])(t) * DiracDelta(x - 5),
        gates={8: 0},
        t_end=1,
    )


def test_the_package_solves_its_problem(tmp_path):
    shutil.copytree(FIXTURES / "package_format_3", tmp_path / "stored")
    run = wbgen.Solver._from_package(tmp_path / "stored" / "__init__.py").solve(8, times=2)
    assert run.mass == pytest.approx(MASSES, abs=1e-14) and run.queue[:, 0] == pytest.approx(QUEUE, abs=1e-14)
    assert np.array_equal(run.u, wbgen.build(stored_problem()).solve(8, times=2).u)


def test_the_pickled_problem_is_whole():
    assert pickle.loads((FIXTURES / "pickles_2" / "problem_with_fields.pickle").read_bytes()) == stored_problem()


@pytest.mark.parametrize("name", ["fields-format-1.npz", "fields-format-2.nc"])
def test_a_saved_solution_continues_with_its_queue(name):
    saved = wbgen.load(FIXTURES / name)
    assert saved.mass == pytest.approx(MASSES, abs=1e-14) and saved.queue[:, 0] == pytest.approx(QUEUE, abs=1e-14)
    continued = wbgen.build(stored_problem()).solve(8, 1.5, initial=saved, source=0)
    assert (continued.mass[-1], continued.queue[-1, 0]) == pytest.approx((1, 2.25), abs=1e-14)
