"""Load a binary, so that it neither kills the process nor changes its arithmetic."""

from __future__ import annotations

import ctypes
import importlib.util
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from ..errors import BuildError

_FENV_BYTES = 256  # fenv_t has 32 on x86-64, and fewer on ARM


def seal(path: Path) -> None:
    """Loading a file that was cut short kills the process, so each ends with its own length."""
    if sys.platform != "darwin":  # where a signature covers the file
        with path.open("r+b") as file:
            file.write(file.seek(0, os.SEEK_END).to_bytes(8, "little"))


def is_whole(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            size = file.seek(-8, os.SEEK_END)
            return sys.platform == "darwin" or int.from_bytes(file.read(), "little") == size
    except OSError:
        return False


def load(name: str, path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None and spec.loader is not None
    try:
        with _floating_point_mode_kept():
            module = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            is_strict = ctypes.CDLL(str(path)).wb_is_strict()
    except (ImportError, OSError) as error:
        raise BuildError(
            f"The compiled solver cannot be loaded ({error}). "
            "If its disk forbids running programs, set WBGEN_CACHE_DIR to another."
        ) from None
    if not is_strict:
        raise BuildError(
            "The C compiler did not keep to IEEE arithmetic, so the results would be wrong. Something adds a flag "
            "such as -ffast-math after wbgen's own. Set CC to a plain gcc or clang."
        )
    return module


@contextmanager
def _floating_point_mode_kept() -> Iterator[None]:
    """A library that was linked with -ffast-math or -mpc32 sets the mode of whatever loads it."""
    process, mode = ctypes.CDLL(None), ctypes.create_string_buffer(_FENV_BYTES)
    process.fegetenv(mode)
    try:
        yield
    finally:
        process.fesetenv(mode)
