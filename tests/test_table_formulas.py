"""A Table called on a SymPy expression: as a formula, and as the data of a run."""

import pickle
import pickletools

import numpy as np
import pandas
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import wbgen
from wbgen import Flux, Problem, ProblemError, Table, t, u, x
from wbgen.data.clock import Clock
from wbgen.data.curves import Curve, require_cover_of_run
from wbgen.data.fields import formula
from wbgen.formulas.guards import guard_trees
from wbgen.formulas.tabular import rows_of, tables_in, with_rows
from wbgen.formulas.trees import Tree, bind, evaluate, op, var, with_noise
from wbgen.frontend.conversion import to_sympy, to_tree

DIAGRAM = Table([0, 20, 30, 150], [0, 1800, 2100, 0])
STEPS = Table([0, 0.31, 0.73], [1, 3, 2], kind="step")


def noisy(rows, low=0.0, high=1.0, kind="linear", seed=0):
    random = np.random.default_rng(seed)
    return Table(
        np.concatenate([[low], np.sort(random.uniform(low, high, rows - 2)), [high]]), random.random(rows), kind
    )


def integral(table, at):
    """From the table's first point, by the trapezoidal rule on its own rows."""
    points, values = table.points, table.values
    row = np.clip(np.searchsorted(points, at, side="right") - 1, 0, len(points) - 1)
    if table.kind == "step":
        return np.append(0, np.cumsum(values[:-1] * np.diff(points)))[row] + values[row] * (at - points[row])
    sums = np.append(0, np.cumsum((values[1:] + values[:-1]) / 2 * np.diff(points)))
    return sums[row] + (values[row] + table(at)) / 2 * (at - points[row])


def curve(expression, span=(0.0, 1.0), **parameters):
    return Curve.of(formula(expression, "z", "x", parameters), "z", "x", span, parameters)


@pytest.fixture(scope="module")
def solver():
    """Advection at a speed that may be 0, so that a run only gathers its source."""
    ends = {"left": "outflow", "right": "outflow"}
    return wbgen.build(Problem("a*u", domain=(0, 1), initial=0, t_end=1, parameters={"a": 0, "c": 1}, **ends))


def test_a_tree_holds_the_table_and_its_slope():
    tree, slope = to_tree(DIAGRAM(u)), to_tree(DIAGRAM(u).diff(u))
    (leaf,) = tables_in(op("add", tree, slope))
    assert (tree, slope) == (op("table", leaf, var("u")), op("table_slope", leaf, var("u")))
    assert DIAGRAM(u).diff(u, 2) == 0
    assert rows_of(leaf).points.tolist() == [0, 20, 30, 150] and not rows_of(leaf).step
    at = np.array([-1, 0, 10, 20, 90, 150, 151, np.nan])
    np.testing.assert_array_equal(evaluate(bind(tree, {}), u=at), [0, 0, 900, 1800, 1050, 0, 0, np.nan])
    np.testing.assert_array_equal(evaluate(bind(slope, {}), u=at), [0, 90, 90, 30, -17.5, -17.5, 0, np.nan])
    assert with_rows(tree, lambda _: STEPS._leaf) == to_tree(STEPS(u))
    assert Tree.from_json(tree.to_json()) == tree


def test_sympy_can_work_with_it():
    expression = x * DIAGRAM(u / 2) ** 2 + STEPS(t)
    assert to_sympy(to_tree(expression)) == expression
    assert DIAGRAM(u) == Table([0, 20, 30, 150], [0, 1800, 2100, 0])(u) != (2 * DIAGRAM)(u)
    assert float(expression.diff(u).subs({u: 20, x: 2})) == 2 * 900 * 90
    assert sp.lambdify([x, t, u], expression)(1, 0.5, np.array([20.0, 40.0])).tolist() == [900**2 + 3, 1800**2 + 3]
    assert DIAGRAM(sp.Integer(10)) == 900


def test_no_text_shows_the_rows():
    survey = noisy(10_000)
    problem = Problem(u, z=survey(x) ** 2, source=survey(x).diff(x))
    with pytest.raises(ProblemError) as caught:
        Problem(u, z=survey(t))
    texts = [repr(problem), problem._repr_latex_(), repr(problem._data.z), sp.pretty(problem.z), str(caught.value)]
    assert all("table" in text and len(text) < 500 for text in texts)


def test_a_problem_pickles_with_no_private_module():
    problem = Problem(u, z=DIAGRAM(x).diff(x), left=Flux(2 * STEPS(t)))
    stored = pickle.dumps(problem)
    assert pickle.loads(stored) == problem != Problem(u, z=DIAGRAM(x), left=Flux(2 * STEPS(t)))
    assert not [word for _, word, _ in pickletools.genops(stored) if str(word).startswith("wbgen.")]


def test_a_damaged_table_says_so():
    damaged = op("table", Tree("rows", (), DIAGRAM._leaf.text[:-30]), var("x"))
    with pytest.raises(ProblemError, match="damaged"):
        evaluate(bind(damaged, {}), x=np.ones(2))


def test_guards_do_not_read_the_rows():
    blank = op("table", Tree("rows", (), "0"), var("u"))
    assert guard_trees(op("abs", blank))[0] == [blank]


def test_noise_bounds_the_round_off():
    table = Table([1e6, 1e6 + 1], [-1, 2])
    at = np.linspace(0, 1, 101)
    values, noise = with_noise(bind(to_tree(table(x + 10**6)), {}), x=at)
    assert (np.abs(values - (3 * at - 1)) <= noise).all() and noise.max() < 1e-8


@given(st.integers(3, 300), st.sampled_from(["linear", "step"]), st.floats(0.1, 9), st.floats(-50, 50), st.booleans())
def test_cell_averages_are_exact(rows, kind, size, shift, falls):
    slope, edges = -size if falls else size, np.linspace(0, 1, 12)
    table = noisy(rows, *sorted([shift, shift + slope]), kind, seed=rows)
    found = curve(table(sp.Symbol("a") * x + sp.Symbol("b")), a=slope, b=shift).averages(edges)
    np.testing.assert_allclose(found, np.diff(integral(table, slope * edges + shift)) * 11 / slope, atol=2e-11)


@pytest.mark.parametrize("kind", ["linear", "step"])
def test_knots_are_found_through_any_argument(kind):
    table, edges = noisy(10_000, kind=kind), np.linspace(0, 1, 8)
    turning = curve(sp.pi * sp.cos(sp.pi * x) * table(sp.sin(sp.pi * x)))
    np.testing.assert_allclose(turning.averages(edges) / 7, np.diff(integral(table, np.sin(np.pi * edges))), atol=1e-12)
    np.testing.assert_allclose(curve(table(sp.Mod(7 * x, 1))).averages(edges), integral(table, 1.0), atol=1e-12)


def test_a_switch_around_a_table_is_found_between_its_rows():
    table = Table(np.linspace(0, 1, 10_001), (-1.0) ** np.arange(10_001))
    np.testing.assert_allclose(curve(sp.Max(table(x), 0)).averages(np.linspace(0, 1, 11)), 0.25, atol=1e-12)


def test_a_jump_is_seen_through_an_argument_that_loses_digits():
    places, heights = curve(Table([1e6, 1e6 + 0.3], [1, 4], "step")(x + 10**6)).jumps
    assert places == pytest.approx([0.3]) and heights.tolist() == [3]


@pytest.mark.parametrize("name", ["z", "capacity", "initial", "left", "source"])
@pytest.mark.parametrize("kind", ["linear", "step", "total"])
def test_a_called_table_gives_the_run_of_the_bare_one(solver, name, kind):
    table, variable = noisy(40, kind=kind) + 1, t if name in ("left", "source") else x
    bare, called = (
        solver.solve(30, parameters={"a": 1}, **{"initial": x, name: datum}) for datum in (table, table(variable))
    )
    assert bare.steps == called.steps
    np.testing.assert_allclose(called.u, bare.u, rtol=1e-13)


def test_steps_end_at_the_jumps_of_a_table_in_a_formula(solver):
    def run(limit):
        return solver.solve(20, parameters={"a": 1}, left=Flux(limit**2 + t))

    called, written = run(STEPS(t)), run(sp.Piecewise((1, t < 0.31), (3, t < 0.73), (2, True)))
    np.testing.assert_allclose(called.u, written.u, rtol=1e-13)
    assert called.inflow[-1, 0] == pytest.approx(0.31 + 9 * 0.42 + 4 * 0.27 + 0.5, rel=1e-13)


def test_a_source_that_is_a_product_of_long_tables_is_exact(solver):
    slope, rain = noisy(10_000), noisy(10_000, 0, 2, "step", seed=1)
    solution = solver.solve(50, source=sp.Symbol("c") * slope(x) * rain(2 * t), parameters={"c": 3})
    expected = 3 * np.diff(integral(slope, solution.edges)) * 50 * integral(rain, 2.0) / 2
    np.testing.assert_allclose(solution.u[-1], expected, rtol=1e-12)


@pytest.mark.parametrize(("kind", "rows"), [("linear", 12), ("step", 12), ("linear", 10_000), ("step", 10_000)])
def test_a_table_that_moves_gives_its_whole_amount(solver, kind, rows):
    """The storm lies within the domain all the time."""
    inner = noisy(rows, 0.1, 0.3, kind)
    storm = Table([-1, 0.09, *inner.points, 0.31, 2], [0, 0, *inner.values, 0, 0], kind)
    solution = solver.solve(40, source=storm(x - t / 2), dt=0.1)
    assert solution.mass[-1] == pytest.approx(integral(storm, 1.0), rel=1e-8)
    times = (np.arange(4000)[:, None] + 0.5) / 4000
    expected = np.diff(integral(storm, solution.edges - times / 2)).mean(axis=0) * 40
    np.testing.assert_allclose(solution.u[-1], expected, atol=5e-4)


def test_a_field_follows_a_table_in_time_within_a_step(solver):
    track = noisy(200, kind="step")
    solution = solver.solve(20, source=sp.exp(x * track(t)), dt=0.25)
    rates = track.values[:-1, None]
    expected = np.diff(track.points) @ (np.diff(np.exp(rates * solution.edges)) / rates) * 20
    np.testing.assert_allclose(solution.u[-1], expected, rtol=1e-8)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"z": Table([0, 1], [0, 1])(2 * x)}, "Table for z covers 0 to 1, but the run needs 0 to 2"),
        ({"initial": sp.Max(STEPS(x - 0.001), 0)}, "Table for initial covers 0 to inf, but the run needs -0.001"),
        ({"left": Table([0, 0.5], [0, 1])(t)}, "Table for left covers 0 to 0.5, but the run needs 0 to 1"),
        ({"left": 1 + Table.of(pandas.Series([1, 2], [0, 0.4]), "step")(t)}, "covers 0 to 0.8"),
        ({"source": x * DIAGRAM(200 * t)}, "Table for source covers 0 to 150"),
        ({"initial": DIAGRAM(200 * sp.Symbol("c"))}, "covers 0 to 150, but it is read at 200.*change c"),
    ],
)
def test_a_run_reads_no_table_beyond_its_range(solver, data, cause):
    with pytest.raises(ProblemError, match=cause):
        solver.solve(10, **data)


def test_a_table_need_not_cover_where_it_is_switched_off(solver):
    ramp = Table([0, 0.5], [0, 1])(x)
    for initial in (sp.Piecewise((ramp, x < 0.5), (0, True)), sp.Heaviside(0.5 - x) * ramp):
        assert solver.solve(4, initial=initial).u[0] == pytest.approx([0.25, 0.75, 0, 0])
    storm = Table([0, 1], [1, 1])(x - t)
    require_cover_of_run(bind(to_tree(sp.Piecewise((storm * u, x > t), (0, True))), {}), "source", (0, 1), (0, 1))
    with pytest.raises(ProblemError, match="needs -1 to 1"):
        require_cover_of_run(bind(to_tree(storm * u), {}), "source", (0, 1), (0, 1))


def test_the_tables_in_a_formula_are_put_on_the_clock():
    hours = pandas.date_range("2024-05-01 06:00", periods=3, freq="2h")
    level, rain = (Table.of(pandas.Series([1.0, 3.0, 7.0], hours), kind) for kind in ("linear", "total"))
    data = {"source": formula(level(t - 1) + 100 * rain(t), "source", "xtu", ()), "left": "wall", "right": level}
    placed = Clock("2024-05-01 04:00", "h").placed(data)
    assert evaluate(placed["source"].bind({}), t=np.array([3.0, 5.5])).tolist() == [1 + 150, 4 + 350]
    assert placed["left"] == "wall" and placed["right"].points.tolist() == [2, 4, 6]
    later = Table.of(pandas.Series([1.0, 3.0, 7.0], hours + pandas.Timedelta(hours=1)))
    with pytest.warns(UserWarning, match="start at different times"):
        Clock().placed({"source": formula(level(t) * later(t), "source", "xtu", ())})


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (lambda: DIAGRAM * x, r"table\(x\)"),
        (lambda: x + DIAGRAM, r"table\(x\)"),
        (lambda: DIAGRAM * STEPS, "Call each"),
        (lambda: DIAGRAM("x"), "SymPy expression"),
        (lambda: DIAGRAM(x < 1), "real number"),
        (lambda: Problem("diagram(u)"), "To call a Table"),
        (lambda: Problem(u, z=DIAGRAM(u)), "only on x"),
    ],
)
def test_misuse_names_its_remedy(misuse, cause):
    with pytest.raises(ProblemError, match=cause):
        misuse()
