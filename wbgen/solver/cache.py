"""The cache of derivations and sources. A hit needs no SymPy and no Jinja."""

from __future__ import annotations

import json
import subprocess
import sys
from contextlib import suppress

from ..codegen.generated import GeneratedCode
from ..data.encoding import decode, encode
from ..data.problem_data import ProblemData
from ..errors import BuildError
from ..toolchain.folders import cache_folders, writable_cache, write_whole
from ..toolchain.keys import digest, generator_key, installation_key
from ..toolchain.settings import python_environment


def product_for(data: ProblemData, aside: bool = False) -> GeneratedCode:
    """With `aside`, generate in another process, so that this one never loads the generator."""
    law = json.dumps(encode(data.law_only(), whole=True))
    name = digest({"law": law, "generator": generator_key(), "sympy": installation_key("sympy")}) + ".json"
    for folder in cache_folders():
        try:
            stored = json.loads((folder / "laws" / name).read_text(encoding="utf-8"))
            if stored.pop("digest") == digest(stored["sources"]):
                return GeneratedCode.from_json(stored)
        except (OSError, ValueError, KeyError, TypeError, AttributeError):  # absent or damaged
            pass
    product = _generate_aside(law) if aside else _generate(law)
    with suppress(OSError, BuildError):  # the next build will only be slower
        stored = {**product.to_json(), "digest": digest(product.sources)}
        write_whole(writable_cache("laws") / name, json.dumps(stored))
    return product


def _generate(law: str) -> GeneratedCode:
    from ..codegen.render import generate

    return generate(decode(json.loads(law)))


def _generate_aside(law: str) -> GeneratedCode:
    command = [sys.executable, "-P", "-m", __name__]
    result = subprocess.run(command, input=law, env=python_environment(), capture_output=True, text=True, check=False)
    if result.returncode:
        reason = result.stderr.strip().rpartition("\n")[2]
        raise BuildError(f"This solver comes from another wbgen, and generating it again failed: {reason}")
    return GeneratedCode.from_json(json.loads(result.stdout))


if __name__ == "__main__":
    json.dump(_generate(sys.stdin.read()).to_json(), sys.stdout)
