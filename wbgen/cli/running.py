"""`wbgen run`: one solve, on an interval or on a network, and the files that it writes."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import perf_counter

from .. import pipeline
from ..errors import ProblemError, SolveError
from ..network.network import Network
from ..results import saving
from ..results.loading import load
from ..results.networks import saving as network_saving
from ..results.networks.solution import NetworkSolution
from ..results.solution import Solution
from ..spec import Spec, read_spec
from ..studies.cases import Result, compile_for, solve_case
from .arguments import solve_arguments
from .summary import summary

_DEFAULT_CELLS = 400
_DEFAULT_FRAMES = 100
_OUTPUTS_FOR_PATHS = 400


def run(args: Namespace) -> None:
    for path in args.out:
        saving.solution_target(path)
    args.kind = args.kind or ("xt" if args.paths else "gauges" if args.gauge else "lines")
    over_time = _check_pictures(args) or args.gauge
    frames = _OUTPUTS_FOR_PATHS if args.paths else _DEFAULT_FRAMES
    case = {**solve_arguments(args), "times": args.times or args.outputs or (frames if over_time else None)}
    if args.restart:
        case["initial"] = load(args.restart)
    spec = read_spec(args.spec)
    network = spec.network()
    case |= _on_interval(args, case.get("initial")) if network is None else _on_network(args, spec, network)
    solver = pipeline.build(spec)
    compile_for(solver, [case])
    began = perf_counter()
    try:
        result = solve_case(solver, case)
    except (KeyboardInterrupt, SolveError) as stop:
        reached = getattr(stop, "solution", None)
        if reached is not None:
            _deliver(reached, args, spec, perf_counter() - began, finished=False)
        raise
    _deliver(result, args, spec, perf_counter() - began, finished=True)


def _on_interval(args: Namespace, earlier: object) -> dict[str, object]:
    for option, value in (("--cell-size", args.cell_size), ("--link", args.link)):
        if value is not None:
            raise ProblemError(f"{option} is for networks. Leave it out, or set `network = Network(...)` in the spec.")
    if args.kind == "gauges" and not args.gauge:
        raise ProblemError("--kind gauges has none to draw. Add --gauge X.")
    cells = args.cells or (len(earlier.z) if isinstance(earlier, Solution) else _DEFAULT_CELLS)
    return {"cells": cells, "gauges": args.gauge} if args.gauge else {"cells": cells}


def _on_network(args: Namespace, spec: Spec, network: Network) -> dict[str, object]:
    if args.cell_size is None:
        raise ProblemError(f"{args.spec} sets a network. Give --cell-size H, the length of the longest cell.")
    if args.gauge:
        raise ProblemError("--gauge names no link. In the spec, give Link(..., gauges=[x]).")
    if args.dt is not None or args.scheme is not None:
        raise ProblemError("A network takes neither --dt nor --scheme. For shorter steps, give --cfl.")
    _check_network_pictures(args, spec, network)
    return {"network": network, "cell_size": args.cell_size, "lateral": spec.names.get("lateral")}


def _check_pictures(args: Namespace) -> bool:
    """Returns whether a picture needs many outputs."""
    if args.paths and (args.kind != "xt" or all(path.lower().endswith(".gif") for path in args.plot)):
        raise ProblemError("--paths draws over the space-time picture. Give --plot FILE.png, and no other --kind.")
    if not args.plot:
        return False
    from ..results.plots import picture_target

    suffixes = [picture_target(path).suffix.lower() for path in args.plot]
    if args.kind == "xt" and args.times and len({*args.times, args.t_end or args.times[-1]}) < 2:
        raise ProblemError("--kind xt needs two or more output times. Give more --times, or leave them out.")
    return args.kind != "lines" or ".gif" in suffixes


def _check_network_pictures(args: Namespace, spec: Spec, network: Network) -> None:
    if args.link is not None:
        link = network._graph.link(args.link, "--link")
        if args.kind == "gauges" and link not in network._data.fields.get("gauges", {}):
            raise ProblemError(f"Link {args.link!r} has no gauges to draw. In the spec, give Link(..., gauges=[x]).")
    elif args.kind != "lines":
        raise ProblemError("--kind and --paths draw one link. Add --link NAME, or leave them out for the map.")
    elif args.plot and spec.names.get("positions") is not None:
        from ..results.networks.positions import read_positions

        read_positions(spec.names["positions"], network._graph)


def _save(result: Result, path: str) -> list[Path]:
    return network_saving.save(result, path) if isinstance(result, NetworkSolution) else saving.save(result, path)


def _draw(result: Result, path: str, args: Namespace, spec: Spec) -> list[Path]:
    if isinstance(result, NetworkSolution) and args.link is None:
        from ..results.networks.map import save_map

        save_map(result, path, spec.names.get("positions"))
    else:
        from ..results.plots import save_picture

        save_picture(result[args.link] if isinstance(result, NetworkSolution) else result, path, args.kind, args.paths)
    return []


def _deliver(result: Result, args: Namespace, spec: Spec, seconds: float, finished: bool) -> None:
    """Write the files, data first, and print the summary. A run cut short gets no pictures."""
    written, failures = [], []
    jobs: list[tuple[str, Callable[[Result, str], list[Path]]]] = [(path, _save) for path in args.out if len(result.t)]
    if finished:
        jobs += [(path, partial(_draw, args=args, spec=spec)) for path in args.plot]
    for path, write in jobs:
        try:
            beside = write(result, path)
            written += [path, *map(str, beside)]
        except ProblemError as error:  # a full disk here need not cost the other files
            failures.append(str(error))
    print(summary(result, spec.network(), seconds, written, finished))
    if failures:
        raise ProblemError("\n".join(failures))
