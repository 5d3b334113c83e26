"""Networks: a city and a river against plain Numba loops, a short link, and a million links."""

import multiprocessing
import tracemalloc
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np

import wbgen
from wbgen import Junction, Link, Network, Problem

from .measure import best_times, millions, milliseconds, pin_to_one_core, print_table

QUIET = {"threads": 1, "progress": False}
RAIN, RAIN_ENDS, DAY = 1e-4, 6 * 3600, 24 * 3600  # m²/s and seconds
SWEEP = {"dt": 100.0, "cell_size": 250.0}  # at which the implicit sweep errs by about 5%
Reaches = dict[str, np.ndarray]


@cache
def road() -> wbgen.Solver:
    return wbgen.build(Problem("u*(1 - u)", states=(0, 1)))


@cache
def channel() -> wbgen.Solver:
    source = f"{RAIN} if t < {RAIN_ENDS} else 0"
    return wbgen.build(Problem("a*u**(5/3)", source=source, parameters={"a": 1}, states=(0, np.inf)))


def city(initial: np.ndarray) -> Network:
    """That of `network_loops.city`. The streets are 1 long."""
    side, links, junctions = initial.shape[1], {}, {}
    for i in range(side):
        for j in range(side):
            east, south, node = f"east {i} {j}", f"south {i} {j}", i * side + j
            links[east] = Link(node, i * side + (j + 1) % side, 1, initial=initial[0, i, j])
            links[south] = Link(node, (i + 1) % side * side + j, 1, initial=initial[1, i, j])
            junctions[node] = Junction(
                {
                    f"east {i} {(j - 1) % side}": {east: 0.75, south: 0.25},
                    f"south {(i - 1) % side} {j}": {east: 0.25, south: 0.75},
                }
            )
    return Network(links, junctions)


def city_rows(quick: bool) -> Iterator[list[str]]:
    from . import network_loops

    steps, initial = 10_000, np.random.default_rng(0).random((2, 32, 32, 10))
    network, t_end = city(initial), steps * 0.9 / 10
    # As the jams even out the waves slow down, and wbgen takes fewer steps than the loop. So it also runs for longer.
    longer = t_end
    while (taken := road().solve_network(network, 0.1, longer, **QUIET).steps) < steps:
        longer *= 1.005 * steps / taken
    jobs = {
        "Numba loop": partial(network_loops.city, initial, steps, 0.9),
        "As many steps": partial(road().solve_network, network, 0.1, longer, **QUIET),
        "The same, and making the `Network`": lambda: road().solve_network(city(initial), 0.1, longer, **QUIET),
        "To the loop's last time": partial(road().solve_network, network, 0.1, t_end, **QUIET),
        "The same at order 2": partial(road().solve_network, network, 0.1, t_end, order=2, **QUIET),
    }
    results = [job() for job in jobs.values()]
    assert abs(results[1].mass[-1].sum() / (0.1 * results[0].sum()) - 1) < 1e-12
    times = best_times(list(jobs.values()), 3 if quick else 9)
    for name, result, time in zip(jobs, results, times, strict=True):
        taken = getattr(result, "steps", steps)
        yield [name, f"{taken:,}", milliseconds(time), millions(initial.size * taken / time), f"{times[0] / time:.2f}"]


def river(count: int, seed: int = 0) -> Reaches:
    """A random tree, with lengths, slopes and widths that are spread like those of the Lower Colorado in Texas."""
    rng, below, sizes = np.random.default_rng(seed), np.full(count, -1), np.zeros(count, np.int64)
    sizes[0] = count  # of the basin above each reach, itself included. Its reaches have the next numbers.
    for reach in range(count):
        above = sizes[reach] - 1
        # Four in five reaches start at a confluence, where the lesser basin is mostly small.
        lesser = min(int(rng.random() ** -1.6), above // 2) if rng.random() < 0.7 else 0
        for first, size in ((reach + 1, lesser), (reach + 1 + lesser, above - lesser)):
            if size:
                below[first], sizes[first] = reach, size
    length = np.clip(np.round(3000 * rng.weibull(1.0, count) ** 1.05), 1, 61_000)
    slope = np.clip(0.006 * sizes**-0.25 * np.exp(rng.normal(0, 0.9, count)), 1e-5, 1)
    slope[rng.random(count) < 0.04] = 1e-5  # the floor that such tables put under flat reaches
    width, roughness = 2.5 * sizes**0.38, np.where(sizes > 100, 0.05, 0.06)
    return {"link": np.arange(count), "to": below, "length": length, "a": slope**0.5 / (roughness * width ** (2 / 3))}


def river_network(reaches: Reaches) -> Network:
    return Network.from_table(reaches, link="link", downstream="to", parameters=["a"])


def storm(network: Network, cell_size: float, order: int = 1, threads: int = 1) -> np.ndarray:
    """What has left each reach, hour by hour."""
    return (
        channel().solve_network(network, cell_size, DAY, times=24, order=order, threads=threads, progress=False).passed
    )


def outflow_error(passed: np.ndarray, reference: np.ndarray) -> float:
    return float(np.abs(np.diff(passed - reference, axis=0)).sum() / reference[-1].sum())


def river_rows(reaches: Reaches, quick: bool) -> Iterator[list[str]]:
    """`link` must number the reaches from 0, and `to` be -1 at an outlet."""
    from .network_loops import from_upstream, implicit_sweep

    def sweep(dt: float, cell_size: float) -> np.ndarray:
        columns = (reaches[name] for name in ("to", "length", "a"))
        return implicit_sweep(from_upstream(reaches["to"]), *columns, RAIN, RAIN_ENDS, DAY, dt, cell_size)

    network = river_network(reaches)
    reference = storm(network, 100 if quick else 50, 2)
    jobs = {"Implicit sweep, 250 m and 100 s": partial(sweep, **SWEEP)}
    goal = outflow_error(sweep(**SWEEP), reference)
    for order in (1, 2):
        sizes = (size for size in range(3000, 0, -100) if outflow_error(storm(network, size, order), reference) <= goal)
        size = next(sizes)
        jobs[f"Order {order}, {size:,} m"] = partial(storm, network, size, order)
        jobs[f"Order {order}, {size:,} m, and making the `Network`"] = lambda size=size, order=order: storm(
            river_network(reaches), size, order
        )
    times = best_times(list(jobs.values()), 2 if quick else 5)
    for (name, job), time in zip(jobs.items(), times, strict=True):
        yield [name, f"{outflow_error(job(), reference):.1%}", milliseconds(time), f"{times[0] / time:.1f}"]


def short_link_rows(quick: bool) -> Iterator[list[str]]:
    for count in (10, 100, 11_000):
        even = river(count) | {"length": np.full(count, 3000.0)}
        with_short = even | {
            "length": np.where(even["link"] == 1, 1.0, 3000.0)
        }  # near the outlet, where waves are fast
        networks, figures = [river_network(even), river_network(with_short)], []
        for cell_size in (3000, 500, 100):
            without, with_it = best_times([partial(storm, each, cell_size) for each in networks], 3 if quick else 5)
            figures.append(f"{with_it / without:.2f}")
        yield [f"{count:,}", *figures]


def grid(count: int) -> Network:
    """A torus like the city's, from a table."""
    side = round((count / 2) ** 0.5)
    node = np.arange(side * side).reshape(side, side)
    ends = np.concatenate([np.roll(node, -1, axis).ravel() for axis in (1, 0)])
    table = {"link_id": np.arange(len(ends)), "from_node_id": np.tile(node.ravel(), 2), "to_node_id": ends}
    return Network.from_table(table | {"length": np.ones(len(ends))}, shares="even")


def basin(count: int) -> Network:
    """Copies of one river side by side, so that each link has the same work whatever their number."""
    one, copies = river(10_000), count // 10_000 or 1
    reaches = {name: np.tile(column, copies) for name, column in one.items()}
    shift = np.repeat(10_000 * np.arange(copies), 10_000)
    return river_network(
        reaches | {"link": reaches["link"] + shift, "to": np.where(reaches["to"] < 0, -1, reaches["to"] + shift)}
    )


def run_city(network: Network, threads: int) -> wbgen.NetworkSolution:
    return road().solve_network(network, 0.25, 45, initial="0.1 + 0.8*x", threads=threads, progress=False)


def run_basin(network: Network, threads: int) -> wbgen.NetworkSolution:
    return channel().solve_network(network, 1000, RAIN_ENDS, threads=threads, progress=False)


LARGE = {"City, 80 steps": (grid, run_city), "Rivers, 6 hours": (basin, run_basin)}


def _bytes_a_link(name: str, count: int) -> tuple[float, float]:
    """What the `Network` holds, and what the run adds at its peak beyond its cells and outputs."""
    make, solve = LARGE[name]
    solve(make(100), 1)
    tracemalloc.start()
    network = make(count)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak
    before = _peak_bytes()
    result = solve(network, 1)
    outputs = sum(each.nbytes for each in (result._u, result.flux, result.passed, result.mass, result._entered))
    cells = 2 * result._u[-1].nbytes  # at the start of a window of steps, and within it
    return held / count, (_peak_bytes() - before - outputs - cells) / count


def _peak_bytes() -> int:
    """On Linux. `getrusage` would keep the peak of the parent process."""
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


def large_rows(quick: bool) -> Iterator[list[str]]:
    count = 200_000 if quick else 1_000_000
    for name, (make, solve) in LARGE.items():
        with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as process:
            used = process.submit(_bytes_a_link, name, count).result()
        tenth, whole = make(count // 10), make(count)
        assert np.array_equal(solve(tenth, 1).passed, solve(tenth, 2).passed)
        small, large, shared = best_times([partial(solve, *each) for each in ((tenth, 1), (whole, 1), (whole, 2))], 3)
        yield [
            name,
            f"{count:,}",
            " + ".join(f"{each:,.0f}" for each in used),
            milliseconds(large),
            f"{large / small:.1f}",
            f"{large / shared:.2f}",
        ]


def run(quick: bool) -> None:
    print_table(
        "Large networks",
        ["Case", "Links", "Bytes a link", "Time, ms", "Over a tenth of the links", "Gain from 2 threads"],
        large_rows(quick),
        "The bytes are those of the `Network`, plus the growth of the peak resident size in the run, less the cells "
        "and the outputs. The times are those of `solve_network`.",
    )
    pin_to_one_core()
    print_table(
        "A city of 2,048 links, with 10 cells each",
        ["Run", "Steps", "Time, ms", "Million updates a second", "Speed over the loop's"],
        city_rows(quick),
    )
    print_table(
        "A day's storm on a river of 11,000 reaches",
        ["Run", "Error", "Time, ms", "Times sooner"],
        river_rows(river(11_000), quick),
        "The error is that of all hourly outflows, against order 2 on fine cells. Each order has the largest cells, "
        "in steps of 100 m, that do as well as the sweep.",
    )
    print_table(
        "One link of 1 m in a river of 3 km reaches",
        ["Reaches", "Cells of 3 km", "500 m", "100 m"],
        short_link_rows(quick),
        "The time of the storm with that link, over the time without.",
    )
