"""The `wbgen` command: its entry point, and how each failure reaches the user."""

from __future__ import annotations

import io
import os
import sys
import traceback
from collections.abc import Sequence
from pathlib import Path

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
    except WbgenError as error:
        return _fail(str(error), _MISTAKE if isinstance(error, ProblemError) else _FAILED)
    except KeyboardInterrupt:
        return _fail("Interrupted.", _INTERRUPTED)
    except MemoryError:
        return _fail("Memory ran out. Ask for fewer cells or outputs.", _FAILED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes once more at exit
        return _PIPE_CLOSED
    except Exception as error:
        place = _place_in_spec(error, args.specs if args.command == "build" else [args.spec])
        if place is None:
            raise
        return _fail(f"{place}: {type(error).__name__}: {error}", _MISTAKE)
    return 0


def _fail(message: str, status: int) -> int:
    print(f"wbgen: {message}", file=sys.stderr)
    return status


def _place_in_spec(error: Exception, specs: list[str]) -> str | None:
    """The file and line, if a function of the spec failed when the solver called it."""
    named = {Path(spec).resolve(): spec for spec in specs}
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if spec := named.get(Path(frame.filename).resolve()):
            return f"{spec}, line {frame.lineno}"
    return None
