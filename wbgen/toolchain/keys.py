"""Hashes of what decides a generated source or a binary. None of them starts a process."""

from __future__ import annotations

import hashlib
import importlib.machinery
import importlib.util
import os
import sys
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from .._version import __version__

_PACKAGE = Path(__file__).resolve().parents[1]
TEMPLATES = _PACKAGE / "templates" if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent / "templates"
_GENERATOR = ("abi", "formulas", "law", "frontend", "symbolic", "codegen")  # the folders that shape a derivation


def _hash(*parts: str | bytes) -> str:
    hasher = hashlib.sha256()
    for part in parts:
        hasher.update((part if isinstance(part, bytes) else part.encode("utf-8", "surrogatepass")) + b"\0")
    return hasher.hexdigest()[:20]


def digest(files: Mapping[str, str]) -> str:
    return _hash(*(part for name in sorted(files) for part in (name, files[name])))


@cache
def generator_key() -> str:
    """This wbgen, as far as it shapes what is generated."""
    files = sorted(TEMPLATES.rglob("*.j2"))
    files += [file for folder in _GENERATOR for file in sorted((_PACKAGE / folder).glob("*.py"))]
    return f"{__version__}-{_hash(*(file.read_bytes() for file in files))}"


def installation_key(module: str) -> str:
    """Tells one installed version of a library from another, without importing it."""
    spec = importlib.util.find_spec(module)
    if spec is None or spec.origin is None:
        return ""
    site = Path(spec.origin).parents[1]
    found = [name for name in os.listdir(site) if name.lower().startswith(f"{module.lower()}-")]
    return ",".join(sorted(found)) or file_key(spec.origin)


def file_key(path: str) -> str:
    status = os.stat(path)
    return f"{os.path.realpath(path)} {status.st_size} {int(status.st_mtime)}"


@cache
def machine_key() -> str:
    """The Python and the CPU that a binary runs on. -march=native reads the same everywhere, so resolve it."""
    features = []
    try:
        with open("/proc/cpuinfo") as lines:
            for line in lines:
                if not line.strip():
                    break
                if line.startswith(("flags", "Features", "isa", "cpu\t", "model name", "CPU part")):
                    features.append(line)
    except OSError:
        features.append(os.uname().nodename)
    return _hash(importlib.machinery.EXTENSION_SUFFIXES[0], sys.platform, os.uname().machine, *features)
