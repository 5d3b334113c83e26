"""Reproduce the three tables and four figures of Nolte and Kröner's paper.

`python examples/paper.py [folder]` prints the tables beside the printed values, and writes them and the
figures into the folder, by default out/paper. Every case is Burgers' equation with b = u on (0, 4): the law
of hill.py, with other data.
"""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from sympy import Expr, Piecewise, cos, pi, sin

import wbgen
from wbgen import Solution, Solver, x

HILL = Piecewise((cos(pi * x), (x > 1.5) & (x < 2.5)), (0, True))
CLIFFS = Piecewise((sin(pi * x), (x > 1.5) & (x < 2.5)), (0, True))
PAPERS, STANDARD = "nolte-kroener", "standard"
SCHEME_NAMES = {PAPERS: "well-balanced", STANDARD: "standard"}

# As printed, by number of cells: the L1 error and, in the first two, the "numerical error".
TABLE_1 = {40: (5.02e-2, 0), 400: (5.00e-3, 0), 4_000: (5.00e-4, 0), 40_000: (5.00e-5, 0)}
TABLE_2 = {
    200: (5.07e-2, 4.90e-2),
    2_000: (5.09e-3, 4.91e-3),
    20_000: (5.09e-4, 4.92e-4),
    200_000: (5.06e-5, 4.97e-5),
}
TABLE_3 = {40: 4.388e-1, 400: 3.164e-1, 4_000: 2.678e-2, 40_000: 8.421e-4}
TABLE_3_DT = 6.14e-6


def build() -> Solver:
    return wbgen.build(Path(__file__).with_name("hill.py"))


def steady_run(solver: Solver, cells: int, scheme: str, z: Expr) -> Solution:
    """Test cases 1 and 4: the steady state 2 - z, until t = 3."""
    return solver.solve(cells, 3, scheme=scheme, z=z, initial=2 - z, left=2, right=2)


def steady_errors(solver: Solver, cells: int, scheme: str, z: Expr) -> tuple[float, float]:
    """The L1 distance of that run from 2 - z, and from the cell averages of 2 - z."""
    solution = steady_run(solver, cells, scheme, z)
    return solution.l1_error(2 - z), solution.l1_error(2 - z, projected=True)


def front_run(solver: Solver, cells: int, scheme: str) -> Solution:
    """Test case 2, which is hill.py as it stands."""
    return solver.solve(cells, times=[0.25, 0.75, 1.75, 2.75], scheme=scheme)


def rest_run(solver: Solver, cells: int, **options: Any) -> Solution:
    """Test case 3: u = 0, until t = 2.5."""
    return solver.solve(cells, 2.5, initial=0, left=0, right=0, **options)


def _number(value: float, digits: int) -> str:
    return f"{value:.{digits - 1}e}".replace("e-0", "e-") if value else "0"


def _markdown(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---:"] * len(header), *rows]
    return f"## {title}\n\n" + "".join("| " + " | ".join(line) + " |\n" for line in lines)


def _beside(computed: Sequence[float], printed: Sequence[float]) -> list[str]:
    pairs = zip(computed, printed, strict=True)
    return [text for ours, theirs in pairs for text in (_number(ours, 4), _number(theirs, 3))]


def table_1(solver: Solver, grids: Iterable[int] = TABLE_1) -> str:
    rows = [[f"{n:,}", *_beside(steady_errors(solver, n, PAPERS, HILL), TABLE_1[n])] for n in grids]
    header = ["Cells", "L1 error", "printed", "Numerical error", "printed"]
    return _markdown("Table 1: the well-balanced scheme on a steady state", header, rows)


def table_2(solver: Solver, grids: Iterable[int] = TABLE_2) -> str:
    """The printed values belong to z = -cos(pi x); the last column has the z that the paper states."""
    rows = [
        [
            f"{n:,}",
            *_beside(steady_errors(solver, n, STANDARD, -HILL), TABLE_2[n]),
            _number(steady_errors(solver, n, STANDARD, HILL)[0], 4),
        ]
        for n in grids
    ]
    header = ["Cells", "L1 error", "printed", "Numerical error", "printed", "L1 error, z as stated"]
    return _markdown("Table 2: the standard scheme on a steady state", header, rows)


def table_3(solver: Solver, grids: Iterable[int] = TABLE_3) -> str:
    rows = []
    for n in grids:
        runs = ({"scheme": PAPERS, "dt": TABLE_3_DT}, {"scheme": PAPERS}, {"scheme": "balanced"})
        same_step, own_step, default = (rest_run(solver, n, **options).l1_error(0) for options in runs)
        rows.append([f"{n:,}", *(_number(error, 4) for error in (same_step, TABLE_3[n], own_step, default))])
    header = ["Cells", "L1 error", "printed", "At wbgen's time step", "Default scheme"]
    return _markdown("Table 3: the well-balanced scheme on u = 0", header, rows)


def _steady_panel(ax: Axes, solver: Solver, cells: int, z: Expr) -> None:
    exact = steady_run(solver, 2_000, PAPERS, z)
    ax.plot(exact.x, exact.u[0], color="0.75", linewidth=3, label="exact")
    for scheme, name in SCHEME_NAMES.items():
        solution = steady_run(solver, cells, scheme, z)
        ax.stairs(solution.u[-1], solution.edges, baseline=None, label=name, zorder=3)
    ax.set(title=f"{cells:,} cells, t = 3", xlabel="x", ylabel="u", xlim=(0, 4))


def figure_1(solver: Solver) -> Figure:
    figure = Figure(figsize=(7, 3.2), layout="constrained")
    _steady_panel(figure.subplots(), solver, 40, HILL)
    figure.axes[0].legend(frameon=False)
    return figure


def figure_2(solver: Solver) -> Figure:
    figure = Figure(figsize=(9, 5.2), layout="constrained")
    reference = front_run(solver, 40_000, STANDARD)
    coarse = {name: front_run(solver, 40, scheme) for scheme, name in SCHEME_NAMES.items()}
    for k, ax in enumerate(figure.subplots(2, 2, sharex=True, sharey=True).flat, start=-4):
        ax.plot(reference.x, reference.u[k], color="0.75", linewidth=3, label="standard, 40,000 cells")
        for name, solution in coarse.items():
            ax.stairs(solution.u[k], solution.edges, baseline=None, label=f"{name}, 40 cells", zorder=3)
        ax.set(title=f"t = {reference.t[k]:g}", xlabel="x", ylabel="u", xlim=(0, 4))
        ax.label_outer()
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def figure_3(solver: Solver) -> Figure:
    figure = Figure(figsize=(7, 3.2), layout="constrained")
    ax = figure.subplots()
    for cells in TABLE_3:
        solution = rest_run(solver, cells, scheme=PAPERS, dt=TABLE_3_DT)
        ax.plot(solution.x, solution.u[-1], drawstyle="steps-mid", label=f"{cells:,} cells")
    ax.set(title="t = 2.5", xlabel="x", ylabel="u", xlim=(0, 4))
    ax.legend(frameon=False)
    return figure


def figure_4(solver: Solver) -> Figure:
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    for ax, cells in zip(figure.subplots(1, 2, sharey=True), (40, 4_000), strict=True):
        _steady_panel(ax, solver, cells, CLIFFS)
        ax.label_outer()
    figure.axes[0].legend(frameon=False)
    return figure


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    solver = build()
    tables = []
    for table in (table_1, table_2, table_3):
        tables.append(table(solver))
        print(tables[-1], flush=True)
    (folder / "tables.md").write_text("\n".join(tables), encoding="utf-8")
    for number, draw in enumerate((figure_1, figure_2, figure_3, figure_4), start=1):
        draw(solver).savefig(folder / f"paper_figure_{number}.png", dpi=90)
    print(f"The tables and the four figures are in {folder}.")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "out/paper"))
