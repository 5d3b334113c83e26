"""Run a spec file and take its problem, and its network if it has one."""

from __future__ import annotations

import codecs
import os
import sys
import traceback
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from .errors import ProblemError
from .network.network import Network
from .problem import Problem

Kind = TypeVar("Kind")

_MODULE = "__wbgen_spec__"


@dataclass(frozen=True)
class Spec:
    """What a spec file set. It stands for the file's path, so that building it does not run the file again."""

    file: Path
    problem: Problem
    names: Mapping[str, object]

    def __fspath__(self) -> str:
        return str(self.file)

    def sets_a_network(self) -> bool:
        return bool(_distinct(self.names, Network))

    def network(self) -> Network | None:
        """The spec's `network`, or its only Network."""
        networks = _distinct(self.names, Network)
        if isinstance(named := self.names.get("network"), Network):
            return named
        if len(networks) > 1:
            raise ProblemError(f"{self.file} defines {len(networks)} Networks. Name the one to run `network`.")
        return networks[0] if networks else None


def load_spec(path: str | os.PathLike[str]) -> Problem:
    return read_spec(path).problem


def read_spec(path: str | os.PathLike[str]) -> Spec:
    """Its problem is `problem`, or its only Problem. Any mistake in it is a ProblemError with its file and line."""
    if isinstance(path, Spec):
        return path
    file = Path(path)
    try:
        source = file.read_bytes()
    except (OSError, ValueError) as error:
        raise ProblemError(
            f"The spec {file} cannot be read ({getattr(error, 'strerror', error)}). Check the path."
        ) from None
    if source.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # as PowerShell writes it
        source = source.decode("utf-16", errors="replace").encode()
    namespace = _run(source, file)
    problems = _distinct(namespace, Problem)
    if isinstance(named := namespace.get("problem"), Problem):
        return Spec(file, named, namespace)
    if len(problems) != 1:
        raise ProblemError(
            f"{file} defines {len(problems) or 'no'} Problems. Write `problem = Problem(...)` for the one to build."
        )
    return Spec(file, problems[0], namespace)


def _distinct(names: Mapping[str, object], kind: type[Kind]) -> list[Kind]:
    return list({id(value): value for value in names.values() if isinstance(value, kind)}.values())


def _run(source: bytes, file: Path) -> dict[str, object]:
    """While it runs, the spec is a module like any other: dataclasses, for one, look it up in `sys.modules`."""
    folder = file.resolve().parent
    module = ModuleType(_MODULE)
    module.__file__ = str(file.resolve())
    outer, known = sys.modules.get(_MODULE), {*sys.modules, _MODULE}  # a spec may build another
    sys.modules[_MODULE] = module
    sys.path.insert(0, str(folder))
    try:
        exec(compile(source, str(file), "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise ProblemError(_located(error, file)) from error
    finally:
        with suppress(ValueError):  # the spec has removed it
            sys.path.remove(str(folder))
        _forget_neighbours(set(sys.modules) - known, folder)
        sys.modules.pop(_MODULE, None)
        if outer is not None:
            sys.modules[_MODULE] = outer
    return vars(module)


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
