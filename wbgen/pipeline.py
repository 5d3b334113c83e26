"""From a problem to a solver, in four stages: read, derive, generate, compile."""

from __future__ import annotations

import json
import keyword
import os
import re
import sys
import unicodedata
from pathlib import Path

from .codegen.generated import GeneratedCode
from .data.encoding import decode
from .data.problem_data import ProblemData
from .errors import ProblemError
from .problem import Problem
from .solver.cache import cached_code, keep_code
from .solver.package import write_package
from .solver.solver import Solver
from .spec import load_spec

__all__ = ["build", "load_spec"]


def build(problem_or_spec_path: Problem | str | os.PathLike[str], out: str | os.PathLike[str] | None = None) -> Solver:
    """Derive, generate and compile a solver.

    Args:
        problem_or_spec_path: A `Problem`, or the path of a Python file that sets `problem`.
        out: A folder in which to write the solver as the package `out/NAME/` too.
    """
    name, data = _read(problem_or_spec_path)
    varying = data.varies()
    code = cached_code(data, varying) or keep_code(data, _derive_and_generate(data, varying))
    package = None if out is None else write_package(Path(out).absolute() / name, data, code)
    return Solver(name, data, code, package)  # it compiles order 1; the others wait until they are first used


def _read(problem_or_spec_path: object) -> tuple[str, ProblemData]:
    if isinstance(problem_or_spec_path, Problem):
        problem, stem = problem_or_spec_path, "problem"
    elif isinstance(problem_or_spec_path, str | os.PathLike):
        problem, stem = load_spec(problem_or_spec_path), Path(problem_or_spec_path).stem
    else:
        raise ProblemError(
            f"build() takes a Problem or the path of a spec, not a {type(problem_or_spec_path).__name__}."
        )
    return problem.name or _as_module_name(stem), problem._data


def _derive_and_generate(data: ProblemData, varying: bool) -> GeneratedCode:
    """The imports are here, so that a law from the cache needs no Jinja."""
    if varying:
        from .codegen.varying import generate_varying
        from .symbolic.varying import analyse_varying

        return generate_varying(analyse_varying(data.varying_law()))
    from .codegen.render import generate
    from .symbolic.analysis import analyse

    return generate(analyse(data))


def generate_for_parent() -> None:
    """For a process that must not load the generator: a law on standard input, its code on standard output."""
    law, varying = json.load(sys.stdin)
    json.dump(_derive_and_generate(decode(law), varying).to_json(), sys.stdout)


def _as_module_name(stem: str) -> str:
    name = re.sub(r"\W", "_", unicodedata.normalize("NFKC", stem))
    name = name if name.isidentifier() else f"_{name}"
    return f"{name}_" if keyword.iskeyword(name) else name if name.isidentifier() else "problem"
