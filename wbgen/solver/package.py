"""The stored form of a solver: a generated package on disk, or a pickle.

Format 1 of problem.json has "format", "name" and "problem", which every later release must read, and the
"product" of one generator, which another replaces by generating again from "problem". Format 2 adds to
"problem" what an earlier release would pass over in silence, such as the clock and the dates of tables.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..codegen.generated import GeneratedCode
from ..data.encoding import decode, encode
from ..data.problem_data import ProblemData
from ..errors import BuildError
from ..toolchain.keys import digest, generator_key

FORMAT = 2
MANIFEST = "problem.json"


def _as_json(value: Any, depth: int) -> str:
    """JSON with a line for each entry down to `depth`, so that it can be read and compared."""
    if not isinstance(value, dict) or not value or depth == 0:
        return json.dumps(value, default=lambda array: array.tolist())
    lines = (f"{json.dumps(key)}: {_as_json(each, depth - 1)}" for key, each in value.items())
    return "{\n " + ",\n".join(lines).replace("\n", "\n ") + "\n}"


def manifest_text(name: str, data: ProblemData, product: GeneratedCode) -> str:
    made = {
        "generator": product.generator,
        "files": sorted(product.sources),
        "digest": digest(product.sources),
    }
    manifest = {
        "format": FORMAT,
        "name": name,
        "problem": encode(data, whole=True),
        "product": made,
        "derived": product.derived.to_json(),
    }
    return _as_json(manifest, 2) + "\n"


def read_package(folder: Path) -> tuple[str, ProblemData, GeneratedCode]:
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        if manifest["format"] > FORMAT:
            raise BuildError(
                f"{folder} was written by a later wbgen (format {manifest['format']}). "
                "Upgrade wbgen, or build the spec again."
            )
        name, data, made = manifest["name"], decode(manifest["problem"]), manifest["product"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise BuildError(f"{folder / MANIFEST} cannot be read ({error}). Build the spec again.") from None
    try:
        sources = {file: (folder / file).read_text(encoding="utf-8") for file in made["files"]}
        generator = made["generator"] if digest(sources) == made["digest"] else ""
    except (OSError, ValueError, KeyError, TypeError):
        sources, generator = {}, ""
    return (
        name,
        data,
        restore(data, {"generator": generator, "derived": manifest.get("derived"), "sources": sources}),
    )


def restore(data: ProblemData, stored: Mapping[str, Any]) -> GeneratedCode:
    """The stored product if this wbgen made it; else a new one from the same problem."""
    if stored["generator"] == generator_key():
        with suppress(ValueError, TypeError):  # what is damaged can be made again
            return GeneratedCode.from_json(stored)
    from .cache import product_for

    return product_for(data, aside=True)
