"""The `wbgen` command: its entry point, and how each failure reaches the user."""

from __future__ import annotations

import io
import os
import sys
import traceback
from collections.abc import Sequence

from ..errors import ProblemError, WbgenError
from .arguments import make_parser

__all__ = ["main"]

_FAILED, _MISTAKE, _INTERRUPTED, _PIPE_CLOSED = 1, 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a parameter may be called ρ on an ASCII terminal
    args = make_parser().parse_args(argv)
    try:
        from . import commands

        getattr(commands, args.command)(args)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return _fail("Interrupted.", _INTERRUPTED)
    except MemoryError:
        return _fail("Memory ran out. Ask for fewer cells or outputs.", _FAILED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes once more at exit
        return _PIPE_CLOSED
    except Exception as error:
        place = _place_in_spec(error, args.specs if args.command == "build" else [args.spec])
        if isinstance(error, WbgenError):
            message = str(error) if place is None or place[0] in str(error) else f"{place[1]}: {error}"
            return _fail(message, _MISTAKE if isinstance(error, ProblemError) else _FAILED)
        if place is None:
            raise
        return _fail(f"{place[1]}: {type(error).__name__}: {error}", _MISTAKE)
    return 0


def _fail(message: str, status: int) -> int:
    print(f"wbgen: {message}", file=sys.stderr)
    return status


def _place_in_spec(error: BaseException | None, specs: list[str]) -> tuple[str, str] | None:
    """The spec's name, and its path and line, if one of its functions caused the error."""
    named = {os.path.realpath(spec): spec for spec in specs}
    while error is not None:
        for frame in reversed(traceback.extract_tb(error.__traceback__)):
            if spec := named.get(os.path.realpath(frame.filename)):
                return os.path.basename(spec), f"{spec}, line {frame.lineno}"
        error = error.__context__
    return None
