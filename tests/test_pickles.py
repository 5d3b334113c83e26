"""Pickles of the public classes that earlier releases wrote. The fixtures are never written anew."""

import pickle
import pickletools
import re
from pathlib import Path

import numpy as np
import pytest

import wbgen
from wbgen import Flux, Junction, Problem, ProblemError, SolveError, Steady, SweepError, Table, u, x

FIXTURES = Path(__file__).parent / "fixtures"
OF_NETWORKS = ("link", "junction", "network", "network_solution")
DEMAND = Table([0, 0.5, 2], [0.1, 0.2, 0.2], kind="step")
MASSES = [0.1410286221627137, 0.11544031588160145, 0.14280805081902562]


def stored(name):
    folder = "pickles_2" if name in OF_NETWORKS else "pickles_1"
    return pickle.loads((FIXTURES / folder / f"{name}.pickle").read_bytes())


def test_data():
    assert stored("table") == DEMAND
    assert stored("flux") == Flux(DEMAND)
    assert stored("steady") == Steady(0.1, 0.5)


def test_a_problem():
    problem = stored("problem")
    assert isinstance(problem, Problem)
    assert (problem.name, problem.z, problem.left, problem.states) == ("road", x / 10, Flux(DEMAND), (0, 1))
    assert dict(problem.parameters) == {"speed": 1.5}


def test_a_solver_gives_the_solution_that_it_gave():
    solver, solution = stored("solver"), stored("solution")
    assert solution.mass.tolist() == MASSES and solution.steps == 100
    np.testing.assert_allclose(solver.solve(20, times=2, order=5, dt=0.01).u, solution.u, rtol=0, atol=1e-4)
    continued = solver.solve(20, 2, order=5, initial=solution)
    assert continued.t.tolist() == [1, 2] and continued.mass[0] == pytest.approx(MASSES[-1], rel=1e-14, abs=0)


def test_a_derivation():
    derivation = stored("derivation")
    assert isinstance(derivation, wbgen.Derivation) and u == derivation.D
    assert "z is Lipschitz" in str(derivation) and "D(u)" in derivation._repr_latex_()


def test_a_study_and_errors():
    assert stored("convergence").cells.tolist() == [10, 20]
    unstable, failed = stored("unstable_step"), stored("sweep_error")
    assert isinstance(unstable, SolveError) and isinstance(unstable, ProblemError) and unstable.solution.steps == 0
    assert isinstance(failed, SweepError) and failed.results[0].u.shape == (2, 10) and list(failed.errors) == [1]


def test_a_network_and_its_parts():
    network, link, junction = (stored(name) for name in ("network", "link", "junction"))
    assert (link.start, link.end, link.length, link.parameters, link.gates) == ("a", 7, 2, {"speed": 2}, {2: DEMAND})
    assert junction == Junction({"007": {"exit": 0.25, "onward": 0.75}}, {"007": 2})
    assert list(network.links) == ["007", "exit", "onward"] and network.links["007"].gates == {2: DEMAND}
    assert network.links["exit"].parameters == {"speed": "1 + x"} and network.junctions == {"7": junction}
    assert network.ends == {"a": Flux(DEMAND, queue=True)} and network._junctions.shares.tolist() == [1, 0.25, 0.75]


@pytest.mark.parametrize(
    "name", ["table", "flux", "steady", "problem", "solver", "solution", "derivation", *OF_NETWORKS]
)
def test_a_new_pickle_names_no_private_module(name):
    written = pickle.dumps(stored(name))
    words = [word for _, word, _ in pickletools.genops(written) if isinstance(word, str)]
    assert {word for word in words if re.fullmatch(r"wbgen[\w.]*", word)} == {"wbgen"}
    assert type(pickle.loads(written)) is type(stored(name))
