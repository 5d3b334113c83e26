"""Seconds to reach an L1 error, beside PyClaw, with a shock and on smooth data."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import wbgen

from . import references
from .cases import WAVE, ring
from .measure import best_times, milliseconds, pin_to_one_core, print_table
from .references import Reference

PICTURE = Path(__file__).parent.parent / "docs" / "images" / "work_precision.png"
PEER = "PyClaw"

Method = Callable[[int, np.ndarray], np.ndarray]


class Study(NamedTuple):
    title: str
    times: np.ndarray
    reference: Reference
    targets: tuple[float, ...]
    # A curve ends at this error, or once a run takes `patience` seconds.
    floor: float
    patience: float


class Point(NamedTuple):
    cells: int
    error: float
    seconds: float


def _methods() -> dict[str, Method]:
    solver = wbgen.build(ring(initial=1 + WAVE / 2))

    def ours(order: int, cells: int, times: np.ndarray) -> np.ndarray:
        return solver.solve(cells, times=times, order=order, threads=1, progress=False).u[-len(times) :]

    methods: dict[str, Method] = {f"wbgen, order {order}": partial(ours, order) for order in (1, 2, 5)}
    try:
        from . import peer_pyclaw
    except ModuleNotFoundError:
        return methods

    def theirs(cells: int, times: np.ndarray) -> np.ndarray:
        edges = np.linspace(0, 1, cells + 1)
        return peer_pyclaw.solve(references.initial_averages(edges), np.diff(references.z(edges)) * cells, times)

    return {PEER: theirs, **methods}


def _error(method: Method, study: Study, cells: int) -> float:
    """The L1 distance of the cell averages, averaged over the output times."""
    return float(np.mean(np.abs(method(cells, study.times) - study.reference(np.linspace(0, 1, cells + 1)))))


def _curve(method: Method, study: Study) -> list[Point]:
    points: list[Point] = []
    cells = 25
    while not points or (points[-1].error > study.floor and points[-1].seconds < study.patience):
        error = _error(method, study, cells)
        repeats = 1 if points and points[-1].seconds > 0.05 else 5
        points.append(Point(cells, error, *best_times([partial(method, cells, study.times)], repeats)))
        cells *= 2
    return points


def _cells_for(method: Method, study: Study, curve: list[Point], target: float) -> int | None:
    """A grid that does reach the target: read off the curve, then widened by 2% at a time."""
    if curve[-1].error > target:
        return None
    counts, errors, _ = np.log(curve[::-1]).T
    cells = round(np.exp(np.interp(np.log(target), errors, counts)))
    while _error(method, study, cells) > target:
        cells += max(1, cells // 50)
    return cells


def _race(methods: dict[str, Method], study: Study, curves: dict[str, list[Point]], target: float) -> list[list[str]]:
    grids = {name: _cells_for(method, study, curves[name], target) for name, method in methods.items()}
    jobs = {name: partial(methods[name], cells, study.times) for name, cells in grids.items() if cells}
    seconds = dict(zip(jobs, best_times(list(jobs.values()), 5), strict=True))
    return [
        [
            f"{study.title}, {target:.0e}",
            name,
            f"{grids[name]:,}",
            milliseconds(each),
            f"{seconds[PEER] / each:.3g}" if PEER in seconds else "",
        ]
        for name, each in seconds.items()
    ]


def _draw(results: dict[str, dict[str, list[Point]]]) -> None:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    for ax, (title, curves) in zip(figure.subplots(1, len(results)), results.items(), strict=True):
        for name, curve in curves.items():
            _, errors, seconds = zip(*curve, strict=True)
            style = {"color": "black", "marker": "s"} if name == PEER else {"marker": "o"}
            ax.loglog(seconds, errors, label=name, markersize=4, **style)
        ax.set(title=title, xlabel="seconds, one core", ylabel="L1 error")
        ax.grid(alpha=0.3)
    figure.axes[0].legend()
    PICTURE.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(PICTURE, dpi=90)


def run(quick: bool) -> None:
    pin_to_one_core()
    methods = _methods()
    studies = [Study("With a shock", references.SHOCK_TIMES, references.with_shock(), (1e-4,), 3e-5, 1.0)]
    if not quick:
        smooth = references.smooth()
        studies.append(Study("Smooth", references.SMOOTH_TIMES, smooth, (1e-7, 1e-10), 1e-10, 0.5))
    results, rows = {}, []
    for study in studies:
        curves = results[study.title] = {name: _curve(method, study) for name, method in methods.items()}
        for target in study.targets:
            rows += _race(methods, study, curves, target)
    note = (
        "Burgers with b = u on the ring, u0 = 1 + sin(2πx)/2, counting all of each solver's set-up.\n"
        "With a shock the error is the mean over 25 times from 0.4 to 0.6; the smooth case ends at 0.2.\n"
        "A solver is left out where its curve ends short of the target."
    )
    if PEER not in methods:
        note += " PyClaw is not installed."
    print_table("Work and precision", ["L1 error", "Solver", "Cells", "ms", "Times sooner than PyClaw"], rows, note)
    if PEER in methods and not quick:
        _draw(results)
