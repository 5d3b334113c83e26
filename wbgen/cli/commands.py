"""What each command does. Each imports what it needs, and checks its output paths before any long work."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from time import perf_counter

from .. import pipeline
from ..errors import ProblemError, SolveError
from ..results.loading import load
from ..results.saving import gauges_file, save, solution_target
from ..results.solution import Solution
from ..studies.cases import compile_for
from .summary import summary

_DEFAULT_CELLS = 400
_DEFAULT_FRAMES = 100
_OUTPUTS_FOR_PATHS = 400


def build(args: Namespace) -> None:
    for spec in args.specs:
        solver = pipeline.build(spec, out=args.out)
        if args.all:
            solver._prepare_all()
        print(f"Built {solver._binaries.package}")


def explain(args: Namespace) -> None:
    from ..symbolic.derivation import derive

    derivation = derive(pipeline.load_spec(args.spec))
    print(derivation._latex() if args.latex else derivation)


def run(args: Namespace) -> None:
    for path in args.out:
        solution_target(path)
    args.kind = args.kind or ("xt" if args.paths else "lines")
    moving = _check_pictures(args)
    arguments = _solve_arguments(args)
    frames = _OUTPUTS_FOR_PATHS if args.paths else _DEFAULT_FRAMES
    arguments["times"] = args.times or args.outputs or (frames if moving else None)
    cells = args.cells or _DEFAULT_CELLS
    if args.restart:
        earlier = arguments["initial"] = load(args.restart)
        cells = args.cells or len(earlier.z)
    solver = pipeline.build(args.spec)
    compile_for(solver, [arguments])
    began = perf_counter()
    try:
        solution = solver.solve(cells, **arguments)  # type: ignore[arg-type]
    except (KeyboardInterrupt, SolveError) as stop:
        reached = getattr(stop, "solution", None)
        if reached is not None:
            _deliver(reached, args, perf_counter() - began, finished=False)
        raise
    _deliver(solution, args, perf_counter() - began, finished=True)


def converge(args: Namespace) -> None:
    from ..studies import convergence

    if args.plot:
        from ..results import plots

        plots.still_target(args.plot)
    study = convergence.converge(pipeline.build(args.spec), args.cells, args.exact, **_solve_arguments(args))  # type: ignore[arg-type]
    print(study)
    if args.plot:
        figure, ax = plots.off_screen()
        study.plot(ax)
        plots.write_figure(figure, args.plot)
        print(f"Wrote {args.plot}")


def riemann(args: Namespace) -> None:
    if args.plot:
        from ..results import plots

        plots.still_target(args.plot)
    exact = pipeline.build(args.spec).riemann(args.left, args.right, args.at, dict(args.set))
    print(exact)
    if args.plot:
        from ..riemann.picture import off_screen_figure

        plots.write_figure(off_screen_figure(exact, args.time), args.plot)
        print(f"Wrote {args.plot}")


def _solve_arguments(args: Namespace) -> dict[str, object]:
    names = ("t_end", "start", "time_unit", "order", "scheme", "cfl", "dt", "threads")
    given = {name: getattr(args, name) for name in names}
    given["parameters"] = dict(args.set) or None
    return {name: value for name, value in given.items() if value is not None}


def _check_pictures(args: Namespace) -> bool:
    """Returns whether a picture needs many outputs."""
    if args.paths and (args.kind != "xt" or all(path.lower().endswith(".gif") for path in args.plot)):
        raise ProblemError("--paths draws over the space-time picture. Give --plot FILE.png, and no --kind lines.")
    if not args.plot:
        return False
    from ..results.plots import picture_target

    suffixes = [picture_target(path).suffix.lower() for path in args.plot]
    if args.kind == "xt" and args.times and len({*args.times, args.t_end or args.times[-1]}) < 2:
        raise ProblemError("--kind xt needs two or more output times. Give more --times, or leave them out.")
    return args.kind == "xt" or ".gif" in suffixes


def _deliver(solution: Solution, args: Namespace, seconds: float, finished: bool) -> None:
    """Write the files, data first, and print the summary. A run cut short gets no pictures."""
    written, failures = [], []
    jobs: list[tuple[str, Callable[[Solution, str], None]]] = [(path, save) for path in args.out if len(solution.t)]
    if finished and args.plot:
        from ..results.plots import save_picture

        jobs += [(path, partial(save_picture, kind=args.kind, paths=args.paths)) for path in args.plot]
    for path, write in jobs:
        try:
            write(solution, path)
            written.append(path)
            if beside := gauges_file(solution, path):
                written.append(str(beside))
        except ProblemError as error:  # a full disk here need not cost the other files
            failures.append(str(error))
    print(summary(solution, seconds, written, finished))
    if failures:
        raise ProblemError("\n".join(failures))
