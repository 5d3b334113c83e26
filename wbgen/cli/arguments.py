"""The commands, their options and their help."""

from __future__ import annotations

import math
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace, RawDescriptionHelpFormatter
from collections.abc import Callable

from .._version import __version__
from ..errors import ProblemError

_SPEC = "a Python file that sets `problem = Problem(...)`"


def make_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="wbgen",
        description="Generate and run well-balanced solvers for u_t + f(u)_x + z'(x) b(u) = 0.",
        epilog="example:\n  wbgen run hill.py --plot hill.png\n\n`wbgen COMMAND --help` describes a command.",
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"wbgen {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for declare in (_build, _explain, _run, _converge, _riemann):
        declare(commands.add_parser)
    return parser


def solve_arguments(args: Namespace) -> dict[str, object]:
    """What `_solve_options` gathered, as keywords of `solve`."""
    names = ("t_end", "start", "time_unit", "order", "scheme", "cfl", "dt", "threads")
    given = {name: getattr(args, name) for name in names}
    given["parameters"] = dict(args.set) or None
    return {name: value for name, value in given.items() if value is not None}


def _command(add_parser: Callable[..., ArgumentParser], name: str, purpose: str, example: str) -> ArgumentParser:
    return add_parser(
        name,
        help=purpose,
        description=f"{purpose[0].upper()}{purpose[1:]}.",
        epilog=f"example:\n  wbgen {name} {example}",
        formatter_class=RawDescriptionHelpFormatter,
    )


def _build(add_parser: Callable[..., ArgumentParser]) -> None:
    add = _command(add_parser, "build", "write and compile a solver package", "hill.py --out generated").add_argument
    add("specs", nargs="+", metavar="SPEC", help=_SPEC)
    add("--out", default="generated", metavar="FOLDER", help="where the packages go (default: generated)")
    add("--all", action="store_true", help="also compile now what would wait for its first use")


def _explain(add_parser: Callable[..., ArgumentParser]) -> None:
    add = _command(add_parser, "explain", "show the formulas derived from a spec", "hill.py --latex").add_argument
    add("spec", metavar="SPEC", help=_SPEC)
    add("--latex", action="store_true", help="as LaTeX")


def _run(add_parser: Callable[..., ArgumentParser]) -> None:
    example = "hill.py --cells 400 --times 0.75,2.75 --out hill.npz --plot hill.png"
    parser = _command(add_parser, "run", "solve a spec's problem, and save or draw the result", example)
    add = parser.add_argument
    _allow_negative_values(parser)
    grid = parser.add_mutually_exclusive_group().add_argument
    grid("--cells", type=_count, metavar="N", help="number of cells (default: 400)")
    grid("--cell-size", type=_number, metavar="H", help="the longest cell, for a spec that sets `network`")
    outputs = parser.add_mutually_exclusive_group().add_argument
    outputs("--times", type=_times, metavar="A,B", help="output times, each like --t-end (default: start and end)")
    outputs("--outputs", type=_count, metavar="K", help="K equal intervals (.gif, xt, gauges: 100; paths: 400)")
    _solve_options(parser)
    add("--restart", metavar="FILE", help="continue the solution saved in a .nc or .npz file")
    add("--gauge", type=_numbers, action="extend", metavar="X", help="record what passes there; may be repeated")
    add("--out", action="append", default=[], metavar="FILE", help="save as .nc, .npz or .csv; may be repeated")
    add("--plot", action="append", default=[], metavar="FILE", help="draw as .png, .pdf or .svg, or animate as .gif")
    add("--kind", choices=("lines", "xt", "gauges"), help="profiles, the space-time picture, or the gauges over time")
    add("--link", metavar="NAME", help="draw this link of a network, and not the map")
    add("--paths", type=_count, metavar="N", help="draw the space-time picture, with N particles from each side")


def _converge(add_parser: Callable[..., ArgumentParser]) -> None:
    example = "hill.py --cells 100,200,400 --order 2 --plot errors.png"
    parser = _command(add_parser, "converge", "measure the error and the order on a series of grids", example)
    add = parser.add_argument
    add("--cells", type=_counts, default=[100, 200, 400], metavar="N,N", help="the grids (default: 100,200,400)")
    add("--exact", metavar="FORMULA", help="the exact solution in x and t (default: compare with finer grids)")
    _solve_options(parser)
    add("--plot", metavar="FILE", help="draw the errors as .png, .pdf or .svg")


def _riemann(add_parser: Callable[..., ArgumentParser]) -> None:
    purpose = "print the waves of the exact solution of u_t + f(u)_x = 0 from a step"
    parser = _command(add_parser, "riemann", purpose, "waterflood.py 1 0 --plot waves.png")
    _allow_negative_values(parser)
    add = parser.add_argument
    add("spec", metavar="SPEC", help=_SPEC)
    add("left", type=_state, metavar="LEFT", help="the state left of the step: a number, or a formula of parameters")
    add("right", type=_state, metavar="RIGHT", help="the state right of it")
    add("--at", type=_number, default=0.0, metavar="X", help="the position of the step (default: 0)")
    _set_option(parser)
    add("--plot", metavar="FILE", help="draw the hull, the profile and the characteristics as .png, .pdf or .svg")
    add("--time", type=_number, default=1.0, metavar="T", help="the time of the drawn profile (default: 1)")


def _allow_negative_values(parser: ArgumentParser) -> None:
    """argparse would take -1e-3 and -1/2 for options."""
    parser._negative_number_matcher = re.compile(r"-[^-]")


def _set_option(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--set", type=_setting, action="append", default=[], metavar="NAME=VALUE", help="a parameter; may be repeated")


def _solve_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("spec", metavar="SPEC", help=_SPEC)
    add("--t-end", type=_time, metavar="T", help="the last time: 2.5, 36h or 2024-05-01T06:00 (default: the spec's)")
    add("--start", metavar="DATE", help="the date of t = 0 (default: the spec's)")
    add("--time-unit", choices=("s", "min", "h", "day"), help="the unit of t (default: the spec's, else s)")
    add("--order", type=int, choices=(1, 2, 5), help="order of accuracy (default: 1)")
    add("--scheme", choices=("balanced", "nolte-kroener", "standard"), help="default: balanced")
    _set_option(parser)
    step = parser.add_mutually_exclusive_group().add_argument
    step("--cfl", type=_number, metavar="C", help="Courant number")
    step("--dt", type=_number, help="a fixed time step")
    add("--threads", type=_count, metavar="N", help="default: as many as pay off")


def _number(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise ArgumentTypeError(f"{text!r} is not a finite number. Write it like 2.5 or 1e-3.")


def _state(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _count(text: str) -> int:
    value = _number(text)
    if value < 1 or not value.is_integer():
        raise ArgumentTypeError(f"{text!r} is not a count. Give a whole number, 1 or more.")
    return int(value)


def _time(text: str) -> float | str:
    """A number; or a date or a duration, which stays text until the run's clock is known."""
    from ..data.moments import as_moment

    try:
        return text.strip() if as_moment(text, "the time") is not None else _number(text)
    except ProblemError as error:
        raise ArgumentTypeError(str(error)) from None
    except ArgumentTypeError as error:
        raise ArgumentTypeError(f"{error} A date is like 2024-05-01T06:00, and a duration like 90min.") from None


def _times(text: str) -> list[float | str]:
    return [_time(part) for part in text.rstrip(", ").split(",")]


def _numbers(text: str) -> list[float]:
    return [_number(part) for part in text.rstrip(", ").split(",")]


def _counts(text: str) -> list[int]:
    return [_count(part) for part in text.rstrip(", ").split(",")]


def _setting(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    if not name.strip():
        raise ArgumentTypeError(f"{text!r} is not NAME=VALUE. Write it like vmax=1.5.")
    return name.strip(), _number(value)
