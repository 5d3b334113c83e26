"""What each command does. Each imports what it needs, and checks its output paths before any long work."""

from __future__ import annotations

from argparse import Namespace

from .. import pipeline
from ..errors import ProblemError
from ..spec import read_spec
from .arguments import solve_arguments
from .running import run as run


def build(args: Namespace) -> None:
    for spec in map(read_spec, args.specs):
        solver = pipeline.build(spec, out=args.out)
        if spec.sets_a_network():
            for order in (1, 2) if args.all else (1,):
                solver._prepare_network(order)
        if args.all:
            solver._prepare_all()
        print(f"Built {solver._binaries.package}")


def explain(args: Namespace) -> None:
    from ..symbolic.derivation import derive

    derivation = derive(pipeline.load_spec(args.spec))
    print(derivation._latex() if args.latex else derivation)


def converge(args: Namespace) -> None:
    from ..studies import convergence

    if args.plot:
        from ..results import plots

        plots.still_target(args.plot)
    spec = read_spec(args.spec)
    if spec.sets_a_network():
        raise ProblemError(f"{args.spec} sets a network, and converge takes one interval. Run it at two --cell-size.")
    study = convergence.converge(pipeline.build(spec), args.cells, args.exact, **solve_arguments(args))  # type: ignore[arg-type]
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
