"""The cache of derivations and sources. A hit needs no SymPy and no Jinja."""

from __future__ import annotations

import json
import subprocess
import sys
from contextlib import suppress

from ..codegen.generated import GeneratedCode
from ..data.encoding import encode
from ..data.problem_data import ProblemData
from ..errors import BuildError
from ..law.varying import VaryingLaw
from ..toolchain.folders import cache_folders, writable_cache, write_whole
from ..toolchain.keys import digest, generator_key, installation_key
from ..toolchain.settings import python_environment


def _as_text(data: ProblemData, varying: bool) -> str:
    return json.dumps([encode(data.varying_law() if varying else data.law_only(), whole=True), varying])


def _name(data: ProblemData, varying: bool) -> str:
    return (
        digest({"law": _as_text(data, varying), "generator": generator_key(), "sympy": installation_key("sympy")})
        + ".json"
    )


def cached_code(data: ProblemData, varying: bool) -> GeneratedCode | None:
    """With `varying`, that of the kernel for a medium."""
    name = _name(data, varying)
    for folder in cache_folders():
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):  # absent or damaged
            stored = json.loads((folder / "laws" / name).read_text(encoding="utf-8"))
            if stored.pop("digest") == digest(stored["sources"]):
                return GeneratedCode.from_json(stored)
    return None


def keep_code(data: ProblemData, code: GeneratedCode) -> GeneratedCode:
    with suppress(OSError, BuildError):  # the next build will only be slower
        stored = {**code.to_json(), "digest": digest(code.sources)}
        write_whole(writable_cache("laws") / _name(data, isinstance(code.derived, VaryingLaw)), json.dumps(stored))
    return code


def generated_aside(data: ProblemData, varying: bool) -> GeneratedCode:
    """By another process, so that this one never loads the generator."""
    command = [sys.executable, "-P", "-c", "from wbgen.pipeline import generate_for_parent; generate_for_parent()"]
    result = subprocess.run(
        command, input=_as_text(data, varying), env=python_environment(), capture_output=True, text=True, check=False
    )
    if result.returncode:
        reason = result.stderr.strip().rpartition("\n")[2]
        raise BuildError(f"This solver needs code that it did not come with, and generating that failed: {reason}")
    return keep_code(data, GeneratedCode.from_json(json.loads(result.stdout)))
