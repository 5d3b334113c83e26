"""Find, or else compile, the binary of one order, and load it."""

from __future__ import annotations

import importlib.machinery
import importlib.util
import os
import sys
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from ..abi import SIGNATURES
from ..errors import BuildError
from . import settings
from .folders import cache_folders, can_write, writable_cache
from .keys import digest, file_key, installation_key, machine_key

_PART = "_binaries"
_SUFFIX = importlib.machinery.EXTENSION_SUFFIXES[0]


class Kernel(NamedTuple):
    path: Path
    lanes: int
    advance: Callable[[int, int], int]
    evaluate: Callable[..., None]  # order 1 only
    plain_averages: Callable[[int, int], None]  # order 5 only


def load_kernel(sources: Mapping[str, str], order: int, package: Path | None) -> Kernel:
    """A binary is named by what it must match to run, and then by the tools that made it."""
    command, flags = settings.compiler(), settings.flags()
    stem = f"order{order}_" + digest({**sources, "": " ".join([machine_key(), *flags])})
    tools = command and digest({"": " ".join([file_key(command[0]), *command[1:], installation_key("Cython")])})[:8]
    folders = [folder / _PART for folder in ([package] if package else []) + list(cache_folders())]

    def find(maker: str) -> Kernel | None:
        paths = (path for folder in folders for path in sorted(folder.glob(f"{stem}_{maker}{_SUFFIX}")))
        return next(filter(None, map(_load, paths)), None)

    if (kernel := find(tools or "*")) is not None:  # with no compiler here, one from any compiler will do
        return kernel

    from .compiling import compile_module

    folder = folders[0] if package and can_write(folders[0]) else writable_cache(_PART)
    path = folder / f"{stem}_{tools}{_SUFFIX}"
    try:
        compile_module(sources, f"order{order}.pyx", path, command, flags)
    except BuildError as error:
        if (kernel := find("*")) is None:
            raise
        warnings.warn(f"The solver runs on the binary that another compiler made. {error}", stacklevel=2)
        return kernel
    if (kernel := _load(path, fresh=True)) is None:
        raise BuildError(f"The compiler wrote no module at {path}. Check that CC names a C compiler.")
    return kernel


def _is_whole(path: Path) -> bool:
    """Loading a file that was cut short kills the process, so each ends with its own length."""
    try:
        with path.open("rb") as file:
            size = file.seek(-8, os.SEEK_END)
            return sys.platform == "darwin" or int.from_bytes(file.read(), "little") == size
    except OSError:
        return False


def _load(path: Path, fresh: bool = False) -> Kernel | None:
    if not _is_whole(path):
        return None
    name = path.name.removesuffix(_SUFFIX)
    try:
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None and spec.loader is not None
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
    except ImportError as error:
        if not fresh:
            return None
        raise BuildError(
            f"The compiled solver cannot be loaded ({error}). "
            "If its disk forbids running programs, set WBGEN_CACHE_DIR to another."
        ) from None
    functions = {key: signature(getattr(module, f"address_of_{key}", 0)) for key, signature in SIGNATURES.items()}
    return Kernel(path, module.lanes, **functions)
