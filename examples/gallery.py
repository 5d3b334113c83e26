"""Draw the pictures of the example specs: `python examples/gallery.py [folder]`, by default docs/images."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import wbgen

HERE = Path(__file__).parent


def hill(solver: wbgen.Solver, figure: Figure) -> None:
    solution = solver.solve(400, times=[0.25, 0.75, 1.75, 2.75])
    ax = figure.subplots()
    ax.fill_between(solution.x, solution.z, color="0.85", label="z")
    for time, profile in zip(solution.t[-4:], solution.u[-4:], strict=True):
        ax.plot(solution.x, profile, label=f"t = {time:g}")
    ax.set(xlabel="x", ylabel="u", xlim=(0, 4), ylim=(0, None))
    figure.legend(loc="outside right upper", frameon=False)


def bump(solver: wbgen.Solver, figure: Figure) -> None:
    steady = solver.solve(200, parameters={"height": 0})
    balanced, standard = figure.subplots(1, 2, sharex=True)
    # So small a bump moves at the steady u: at speed 2, but for the time 4/sqrt(27) it spends on the hill.
    centre = 0.75 + 1 + 2 * (steady.t[-1] - 4 / np.sqrt(27))
    exact = 1e-8 * np.exp(-(((steady.x - centre) / 0.15) ** 2))
    balanced.fill_between(steady.x, exact, color="0.85", label="exact")
    for order in (1, 2, 5):
        solution = solver.solve(200, order=order)
        balanced.plot(solution.x, solution.u[-1] - steady.u[0], label=f"order {order}")
    balanced.set(title="Balanced scheme", xlabel="x", ylabel="u − steady state", xlim=(0, 4))
    balanced.legend(frameon=False)
    standard.plot(steady.x, solver.solve(200, scheme="standard").u[-1] - steady.u[0], color="C3")
    standard.set(title="Standard scheme", xlabel="x")


def motorway(solver: wbgen.Solver, figure: Figure) -> None:
    solution = solver.solve(600, times=240)
    road, gauges = figure.subplots(1, 2)
    minutes = 60 * solution.t
    picture = road.pcolormesh(minutes, solution.x, solution.u.T, cmap="magma_r", vmin=0)
    figure.colorbar(picture, label="vehicles per km and lane")
    road.set(xlabel="minutes", ylabel="km")
    for place, lanes, name in (
        (1, 3, "before the ramp"),
        (3, 3, "after the ramp"),
        (11, 2, "after the lane drop"),
    ):
        gauges.plot(minutes, lanes * solver.f(solution.at(place)), label=f"km {place}, {name}")
    gauges.set(xlabel="minutes", ylabel="vehicles an hour", xlim=(0, 120), ylim=(0, None))
    gauges.legend(frameon=False)


def storm(solver: wbgen.Solver, figure: Figure) -> None:
    solution = solver.solve(400, times=360)
    hydrograph, depths = figure.subplots(1, 2)
    minutes, to_mm_per_hour = solution.t / 60, 3.6e6 / solution.edges[-1]
    fallen = solution.mass - solution.inflow.sum(axis=1)
    rain = np.diff(fallen) / np.diff(solution.t)
    hydrograph.stairs(rain * to_mm_per_hour, minutes, fill=True, color="0.85", label="rain")
    hydrograph.plot(minutes, solver.f(solution.u[:, -1]) * to_mm_per_hour, label="run-off")
    hydrograph.set(xlabel="minutes", ylabel="mm an hour", xlim=(0, 60))
    hydrograph.legend(frameon=False)
    for minute in (10, 13, 20, 30, 40):
        depths.plot(solution.x, 1e3 * solution.u[np.argmin(abs(minutes - minute))], label=f"{minute} min")
    depths.set(xlabel="metres down the slope", ylabel="depth, mm", xlim=(0, 100), ylim=(0, None))
    depths.legend(frameon=False)


def waterflood(solver: wbgen.Solver, figure: Figure) -> None:
    profiles, well = figure.subplots(1, 2)
    solution = solver.solve(1000, times=[30, 60, 90, 120])
    profiles.axvspan(100, 200, color="0.92")
    for day, profile in zip(solution.t[-4:], solution.u[-4:], strict=True):
        profiles.plot(solution.x, profile, label=f"day {day:g}")
    profiles.set(xlabel="metres; the tighter rock is shaded", ylabel="water saturation", xlim=(0, 200))
    profiles.legend(frameon=False)
    for ratio in (1, 5, 25):
        run = solver.solve(400, 400, times=100, parameters={"viscosity_ratio": ratio})
        well.plot(run.t, run.mass - run.mass[0], label=f"viscosity ratio {ratio}")
    well.set(xlabel="days", ylabel="oil produced, m³ per m²", xlim=(0, 400), ylim=(0, None))
    well.legend(frameon=False)


def settling(solver: wbgen.Solver, figure: Figure) -> None:
    solution = solver.solve(400, times=240)
    column, profiles = figure.subplots(1, 2, sharey=True)
    minutes = solution.t / 60
    picture = column.pcolormesh(minutes, solution.x, solution.u.T, cmap="YlOrBr", vmin=0)
    figure.colorbar(picture, label="solids fraction")
    column.set(xlabel="minutes", ylabel="height, m")
    for minute in (5, 15, 30, 60):
        profiles.plot(solution.u[np.argmin(abs(minutes - minute))], solution.x, label=f"{minute} min")
    profiles.set(xlabel="solids fraction")
    profiles.legend(frameon=False)


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for draw in (hill, bump, motorway, storm, waterflood, settling):
        figure = Figure(figsize=(9, 3.3), layout="constrained")
        draw(wbgen.build(HERE / f"{draw.__name__}.py"), figure)
        picture = folder / f"{draw.__name__}.png"
        figure.savefig(picture, dpi=90)
        print(picture)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else HERE.parent / "docs" / "images")
