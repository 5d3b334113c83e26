"""The paper's four test cases, through the functions that examples/paper.py prints its tables with."""

import numpy as np
import pytest

from examples import paper
from examples.paper import CLIFFS, HILL, PAPERS, STANDARD


@pytest.fixture(scope="module")
def solver():
    return paper.build()


def rounded(value, digits):
    return float(f"{value:.{digits - 1}e}")


@pytest.mark.parametrize("scheme", [PAPERS, "balanced"])
@pytest.mark.parametrize("cells", [40, 400, 4_000])
def test_table_1_has_the_printed_errors_and_no_drift(solver, cells, scheme):
    error, drift = paper.steady_errors(solver, cells, scheme, HILL)
    assert rounded(error, 3) == paper.TABLE_1[cells][0]
    assert drift <= 1e-13


@pytest.mark.parametrize("cells", [200, 2_000, 20_000])
def test_table_2_has_the_printed_errors_once_z_is_negated(solver, cells):
    error, numerical_error = paper.steady_errors(solver, cells, STANDARD, -HILL)
    printed_error, printed_numerical_error = paper.TABLE_2[cells]
    assert rounded(error, 3) == printed_error
    # To one unit in the last printed digit: 4.914e-4 is printed as 4.92e-4.
    assert numerical_error == pytest.approx(printed_numerical_error, rel=1 / 492, abs=0)


def test_table_2_is_half_as_large_again_with_z_as_stated(solver):
    error, _ = paper.steady_errors(solver, 200, STANDARD, HILL)
    assert rounded(error / paper.TABLE_2[200][0], 2) == 1.5


@pytest.mark.parametrize("cells", [40, 400, 4_000])
def test_table_3_has_the_printed_errors_at_the_printed_time_step(solver, cells):
    solution = paper.rest_run(solver, cells, scheme=PAPERS, dt=paper.TABLE_3_DT)
    assert rounded(solution.l1_error(0), 4) == paper.TABLE_3[cells]


@pytest.mark.parametrize("cells", [40, 400, 4_000])
def test_the_default_scheme_stays_at_rest(solver, cells):
    assert not paper.rest_run(solver, cells).u.any()


def test_case_2_is_closer_to_the_reference_with_the_balanced_scheme(solver):
    reference = paper.front_run(solver, 40_000, STANDARD).u[-4:]

    def distances(cells, scheme):
        averages = reference.reshape(4, cells, -1).mean(axis=2)
        return 4 * np.abs(paper.front_run(solver, cells, scheme).u[-4:] - averages).mean(axis=1)

    assert distances(40, PAPERS)[-1] < distances(40, STANDARD)[-1]
    assert np.all(distances(400, PAPERS) < distances(40, PAPERS) / 4)


@pytest.mark.parametrize("scheme", [PAPERS, "balanced"])
def test_case_2_takes_at_most_700_steps_on_400_cells(solver, scheme):
    assert paper.front_run(solver, 400, scheme).steps <= 700


@pytest.mark.parametrize("scheme", [PAPERS, "balanced"])
@pytest.mark.parametrize("cells", [40, 400, 4_000])
def test_case_4_keeps_a_steady_state_with_jumps(solver, cells, scheme):
    assert paper.steady_errors(solver, cells, scheme, CLIFFS)[1] <= 1e-13


def test_case_4_does_not_converge_with_the_standard_scheme(solver):
    coarse, fine = (paper.steady_errors(solver, cells, STANDARD, CLIFFS)[0] for cells in (400, 4_000))
    assert fine > max(0.1, coarse / 2)


def test_a_table_shows_the_computed_value_beside_the_printed_one(solver):
    assert "| 40 | 4.388e-1 | 4.388e-1 |" in paper.table_3(solver, [40])
