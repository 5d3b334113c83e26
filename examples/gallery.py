"""Draw the pictures of the example specs: `python examples/gallery.py [folder]`, by default docs/images."""

import runpy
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
    places = {1: "before the ramp", 3: "after the ramp", 11: "after the lane drop"}
    solution = solver.solve(600, times=240, gauges=list(places))
    road, gauges = figure.subplots(1, 2)
    minutes = 60 * solution.t
    picture = road.pcolormesh(minutes, solution.x, solution.u.T, cmap="magma_r", vmin=0)
    figure.colorbar(picture, label="vehicles per km and lane")
    road.set(xlabel="minutes", ylabel="km")
    gauges.plot(minutes, solution.gauges.flux, label=[f"km {place}, {name}" for place, name in places.items()])
    gauges.set(xlabel="minutes", ylabel="vehicles an hour", xlim=(0, 120), ylim=(0, None))
    gauges.legend(frameon=False)


def street(solver: wbgen.Solver, figure: Figure) -> None:
    solution = solver.solve(400, times=630, order=2)
    road, trips = figure.subplots(1, 2, width_ratios=(3, 2))
    picture = road.pcolormesh(solution.t, solution.x, 1e3 * solution.u.T, cmap="magma_r", vmin=0)
    figure.colorbar(picture, label="vehicles per km")
    road.plot(solution.t, solution.paths([(0, start) for start in range(150, 570, 10)]), color="C0", linewidth=0.6)
    road.set(xlabel="seconds; lines are every other car", ylabel="metres", xlim=(210, 570), ylim=(0, 800))
    trips.plot(solution.t / 60, solution.travel_time(0, 800))
    trips.axvspan(6, 16, color="0.92", label="30 km/h")
    trips.legend(frameon=False, loc="lower right")
    trips.set(xlabel="minute of entry", ylabel="travel time, s", ylim=(0, None))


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


def settler(solver: wbgen.Solver, figure: Figure) -> None:
    solution = solver.solve(110, times=480)
    tank, profiles = figure.subplots(1, 2, sharey=True)
    picture = tank.pcolormesh(solution.t, solution.x, solution.u.T, cmap="YlOrBr", vmin=0)
    figure.colorbar(picture, label="solids, kg/m³")
    tank.set(xlabel="hours", ylabel="depth, m", ylim=(4, 0))
    for hour, name in ((10, "filling"), (120, "steady"), (132, "storm")):
        profiles.plot(solution.u[np.argmin(abs(solution.t - hour))], solution.x, label=f"{hour} h, {name}")
    profiles.axvline(6, color="0.7", linestyle=":", label="critical")
    profiles.set(xlabel="solids, kg/m³", xlim=(-0.3, 16))
    profiles.legend(frameon=False, loc="upper right")


def solute(solver: wbgen.Solver, figure: Figure) -> None:
    profiles, outlet = figure.subplots(1, 2, sharey=True)
    solution = solver.solve(300, times=[2, 6, 10, 14], order=2)
    profiles.plot(solution.x, solution.u.T, label=[f"{hour:g} h" for hour in solution.t])
    profiles.set(xlabel="cm", ylabel="mg/L", xlim=(0, 30), ylim=(0, None))
    profiles.legend(frameon=False)
    for sorption in (0, 0.1, 0.2):
        run = solver.solve(300, times=300, order=2, parameters={"sorption": sorption})
        outlet.plot(run.t, run.u[:, -1], label=f"sorption {sorption} cm³/g")
    outlet.set(xlabel="hours, at the outlet", xlim=(0, 30))
    outlet.legend(frameon=False)


def corridor(solver: wbgen.Solver, figure: Figure) -> None:
    network = runpy.run_path(str(HERE / "corridor.py"))["network"]
    roads, queues = figure.subplots(1, 2)
    for meter, style in ((450, ":"), (600, "--"), (750, "-")):
        result = solver.solve_network(network, 0.05, times=300, parameters={"meter": meter})
        queues.plot(60 * result.t, result.queue["village"] + result.queue["suburb"], style, label=f"meter = {meter}")
    queues.set(xlabel="minutes", ylabel="vehicles waiting to enter the ramps", xlim=(0, 150), ylim=(0, None))
    queues.legend(frameon=False)
    km = 0.0
    for name in ("approach", "middle", "weave", "onward"):
        link = result[name]
        picture = roads.pcolormesh(60 * link.t, km + link.x, link.u.T, cmap="magma_r", vmin=0, vmax=80)
        km += link.edges[-1]
    roads.set(xlabel="minutes", title="meter = 750")
    roads.set_yticks([0, 5, 8, 10, 12], ["km 0", "ramp, 5", "ramp, 8", "exit, 10", "12"])
    figure.colorbar(picture, label="vehicles per km and lane")


def catchment(solver: wbgen.Solver, figure: Figure) -> None:
    spec = runpy.run_path(str(HERE / "catchment.py"))
    result = solver.solve_network(spec["network"], 50, times=200, lateral=spec["lateral"])
    basin, hydrographs = figure.subplots(1, 2, width_ratios=(3, 2))
    result.plot(2 * 3600, ax=basin).set_title("wetted area in m², after two hours")
    for reach in ("Moor Beck", "Upper", "Middle", "Lower"):
        hydrographs.plot(result.t / 3600, result.flux[:, result.links.index(reach)], label=reach)
    hydrographs.set(xlabel="hours", ylabel="discharge, m³/s", xlim=(0, 10), ylim=(0, None))
    hydrographs.legend(frameon=False)


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for draw in (motorway, street, storm, waterflood, settler, solute, corridor, catchment, hill, bump):
        figure = Figure(figsize=(9, 3.3), layout="constrained")
        draw(wbgen.build(HERE / f"{draw.__name__}.py"), figure)
        picture = folder / f"{draw.__name__}.png"
        figure.savefig(picture, dpi=90)
        print(picture)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else HERE.parent / "docs" / "images")
