"""Fit a traffic law to a detector series: `python examples/calibrate.py`.

Three lanes narrow to two at km 5, and a rush hour queues back over a detector at km 4. u is the density in
vehicles per km and lane, and t is in hours. Free flow at the detector fixes the free speed, and the queue
fixes the jam density. The series is made here, on a finer grid and with noise, so the answer is known.
"""

import tempfile
from pathlib import Path

import numpy as np
from sympy import Piecewise, symbols

import wbgen
from wbgen import Flux, Measured, Problem, Table, u, x

TRUTH = {"free_speed": 96.0, "jam_density": 110.0}
BOUNDS = {"free_speed": (50, 150), "jam_density": (80, 200)}
DETECTOR = 4.0  # km
NOISE = 0.5  # vehicles per km and lane

free_speed, jam_density = symbols("free_speed jam_density")
lanes = Piecewise((3, x < 5), (2, True))
problem = Problem(
    f=lanes * free_speed * u * (1 - u / jam_density),  # Greenshields' diagram
    capacity=lanes,
    parameters={"free_speed": 80, "jam_density": 125},
    states=(0, jam_density),
    domain=(0, 6),
    initial=0,
    left=Flux(Table([0, 0.3, 0.6, 0.9, 1.5], [2400, 6300, 6300, 2700, 2700])),  # vehicles an hour
    right="outflow",
    t_end=1.5,
    time_unit="h",
)


def write_detector_file(solver: wbgen.Solver, path: Path) -> None:
    """A reading a minute from 06:00, as a road authority might export it."""
    density = solver.solve(1200, times=90, parameters=TRUTH).at(DETECTOR)
    density += np.random.default_rng(1).normal(0, NOISE, density.shape)
    rows = [f"{6 + minute // 60:02}:{minute % 60:02};{value:.1f}" for minute, value in enumerate(density)]
    path.write_text("\n".join(["Detector at km 4", "time;density", *rows]).replace(".", ","))


def main() -> wbgen.Fit:
    solver = wbgen.build(problem)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "detector.csv"
        write_detector_file(solver, path)
        density = Table.read(path, columns=("time", "density"))
    return wbgen.fit(solver, Measured(DETECTOR, u=density), BOUNDS, cells=300)


if __name__ == "__main__":
    print(main())
