"""Convergence studies, on a ramp that flattens."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import wbgen
from wbgen import ProblemError

# With a flat z the hill example is Burgers' equation, and u = (1 + x) / (1 + t) solves it.
RAMP = {"z": 0, "initial": "1 + x", "left": "1/(1 + t)", "right": "outflow", "t_end": 0.5}
EXACT = "(1 + x)/(1 + t)"


@pytest.fixture(scope="module")
def solver():
    return wbgen.build(Path(__file__).parent.parent / "examples" / "hill.py")


@pytest.fixture(scope="module")
def study(solver):
    return wbgen.converge(solver, [600, 1200, 3600], EXACT, **RAMP)


def test_errors_and_orders_against_an_exact_solution(solver, study):
    solution = solver.solve(1200, **RAMP)
    assert study.errors[1] == pytest.approx(np.abs(solution.u[-1] - (1 + solution.x) / 1.5).sum() * 4 / 1200)
    assert study.orders == pytest.approx([1, 1], abs=0.05)
    assert (study.seconds > 0).all()


def test_a_finer_grid_gives_the_order_and_three_quarters_of_the_error(solver, study):
    finer = wbgen.converge(solver, [600, 1200, 3600], **RAMP)
    assert finer.orders == pytest.approx([1, 1], abs=0.05)
    assert finer.errors == pytest.approx(0.75 * study.errors, rel=0.05, abs=0)


def test_uneven_grids_and_a_fixed_step(solver):
    grids = [2 * (s + s**2) for s in (np.linspace(0, 1, 51), np.linspace(0, 1, 101))]
    finer, exact = (wbgen.converge(solver, grids, given, dt=0.002, **RAMP) for given in (None, EXACT))
    assert finer.cells.tolist() == [50, 100]
    assert finer.errors == pytest.approx(0.75 * exact.errors, rel=0.05, abs=0)


def test_table_and_plot(study):
    last = str(study).splitlines()[-1].split()
    assert last[:3] == ["3600", f"{study.errors[-1]:.3e}", f"{study.orders[-1]:.2f}"]
    assert f"<td>{last[1]}</td>" in study._repr_html_()
    ax = study.plot(Figure().subplots())
    assert np.array_equal(ax.lines[0].get_ydata(), study.errors)
    assert ax.get_xscale() == ax.get_yscale() == "log"


@pytest.mark.filterwarnings("error")
def test_no_error_has_no_order(solver):
    study = wbgen.converge(solver, [10, 20], initial=0, left=0, right=0)
    assert study.errors.tolist() == [0, 0] and np.isnan(study.orders).all()
    assert study.plot(Figure().subplots()).get_yscale() == "linear"


@pytest.mark.parametrize("cells", [100, [100], [200, 100], [100, 100], [0, 10], [1.5, 3.5], "100,200"])
def test_bad_grids(solver, cells):
    with pytest.raises(ProblemError, match="two or more grids"):
        wbgen.converge(solver, cells)
