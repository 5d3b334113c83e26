"""Run a spec file and take its problem."""

from __future__ import annotations

import codecs
import os
import sys
import traceback
from pathlib import Path
from typing import Any

from .errors import ProblemError
from .problem import Problem


def load_spec(path: str | os.PathLike[str]) -> Problem:
    """The spec's `problem`, or its only Problem. Any mistake in it is a ProblemError with its file and line."""
    file = Path(path)
    try:
        source = file.read_bytes()
    except (OSError, ValueError) as error:
        raise ProblemError(
            f"The spec {file} cannot be read ({getattr(error, 'strerror', error)}). Check the path."
        ) from None
    if source.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # as PowerShell writes it
        source = source.decode("utf-16", errors="replace").encode()
    folder = file.resolve().parent
    namespace: dict[str, Any] = {"__name__": "__wbgen_spec__", "__file__": str(file.resolve())}
    known = set(sys.modules)
    sys.path.insert(0, str(folder))
    try:
        exec(compile(source, str(file), "exec", dont_inherit=True), namespace)
    except (Exception, SystemExit) as error:
        raise ProblemError(_located(error, file)) from error
    finally:
        sys.path.remove(str(folder))
        _forget_neighbours(set(sys.modules) - known, folder)
    problems = list({id(value): value for value in namespace.values() if isinstance(value, Problem)}.values())
    if isinstance(namespace.get("problem"), Problem):
        return namespace["problem"]
    if len(problems) != 1:
        raise ProblemError(
            f"{file} defines {len(problems) or 'no'} Problems. Write `problem = Problem(...)` for the one to build."
        )
    return problems[0]


def _forget_neighbours(imported: set[str], folder: Path) -> None:
    """Modules beside the spec are part of it: they are read anew each time, and pickle by value."""
    for name in imported:
        origin = getattr(sys.modules.get(name), "__file__", None)
        top = name.partition(".")[0]
        if (
            origin
            and top != "wbgen"
            and Path(origin).is_relative_to(folder)
            and Path(origin).relative_to(folder).parts[0] in (top, f"{top}.py")
        ):
            del sys.modules[name]


def _located(error: BaseException, file: Path) -> str:
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(file)]
    if isinstance(error, SyntaxError) and error.lineno:
        where = f"{error.filename}, line {error.lineno}"
        return f"{where}: {type(error).__name__}: {error.msg}\n    {(error.text or '').strip()}"
    cause = str(error) if isinstance(error, ProblemError) else f"{type(error).__name__}: {error}"
    if "truth value of Relational" in cause:
        cause += "\nIn a formula, write (x > 1) & (x < 2) for a range, and Piecewise, Min and Max for if, min and max."
    if "Cannot convert expression to float" in cause:
        cause += "\nIn a formula, take functions from sympy rather than from math or numpy."
    return f"{file}, line {frames[-1].lineno}: {cause}\n    {frames[-1].line}" if frames else f"{file}: {cause}"
