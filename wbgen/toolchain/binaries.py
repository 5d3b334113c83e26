"""Find, or else compile, a solver's binaries, and load them: the driver, and a kernel for each order."""

from __future__ import annotations

import ctypes
import importlib.machinery
import importlib.util
import os
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from .._writing import replacing
from ..abi.printing import declarations
from ..errors import BuildError, _warn
from . import settings
from .folders import cache_folders, can_write, writable_cache
from .keys import TEMPLATES, digest, file_key, installation_key, machine_key

_PART = "_binaries"
_SUFFIX = importlib.machinery.EXTENSION_SUFFIXES[0]
_POINTER, _LONG = ctypes.c_void_p, ctypes.c_long


class Driver(NamedTuple):
    """ctypes releases the GIL while these run."""

    advance: Callable[[int], int]
    survey: Callable[[int], None]
    complete_law: Callable[[int], None]


class Kernel(NamedTuple):
    """The addresses of its functions are 0 where its order has none."""

    path: Path
    reach: int
    take_steps: int
    evaluate: int
    audit: int
    measure_source: int
    plain_averages: int

    @property
    def ask(self) -> Callable[[int, int, int, int, int], None]:
        return ctypes.CFUNCTYPE(None, _POINTER, _LONG, _POINTER, _POINTER, _LONG)(self.evaluate)

    @property
    def to_plain_averages(self) -> Callable[[int, int], None]:
        return ctypes.CFUNCTYPE(None, _POINTER, _POINTER)(self.plain_averages)


class Binaries:
    """Those of one law. Each is loaded on first use, and kept in the `package`, if there is one."""

    def __init__(self, sources: Mapping[str, str], package: Path | None) -> None:
        self.sources, self.package = sources, package
        self._kernels: dict[int, Kernel] = {}

    @cached_property
    def driver(self) -> Driver:
        module = _module(_shared("driver"), "driver/driver.pyx", self.package)
        return Driver(
            ctypes.CFUNCTYPE(_LONG, _POINTER)(module.address_of_advance),
            ctypes.CFUNCTYPE(None, _POINTER)(module.address_of_survey),
            ctypes.CFUNCTYPE(None, _POINTER)(module.address_of_complete_law),
        )

    def make_ready(self) -> Binaries:
        """Load the driver and the kernel of order 1, which every solver needs. If both are missing, they are
        compiled side by side."""
        driver = _Binary(_shared("driver"), "driver/driver.pyx", None)
        if driver.command is None or _Binary(_shared("driver"), driver.main, self.package).found(driver.tools):
            self.kernel(1)
            return self

        def compile_driver() -> None:  # into the cache, since it serves every law
            with suppress(BuildError):  # its first use will meet the same error, and report it
                driver.compile()

        thread = threading.Thread(target=compile_driver, daemon=True)
        thread.start()
        try:
            self.kernel(1)
        finally:
            thread.join()
        return self

    def kernel(self, order: int) -> Kernel:
        if order not in self._kernels:
            module = _module(self.sources, f"kernel/order{order}.pyx", self.package)
            addresses = (getattr(module, f"address_of_{name}", 0) for name in Kernel._fields[2:])
            self._kernels[order] = Kernel(Path(str(module.__file__)), module.reach, *addresses)
        return self._kernels[order]


@cache
def _shared(folder: str) -> dict[str, str]:
    """The sources in a folder of templates/ that are the same for every law."""
    files = {f"{folder}/{file.name}": file.read_text(encoding="utf-8") for file in (TEMPLATES / folder).iterdir()}
    return {**files, "support/records.pxi": declarations()} if folder == "support" else files


class _Binary:
    """A binary is named by what it must match to run, and then by the tools that made it."""

    def __init__(self, sources: Mapping[str, str], main: str, package: Path | None) -> None:
        self.sources, self.main, self.package = {**sources, **_shared("support")}, main, package
        self.command, self.flags = settings.compiler(), settings.flags()
        self.stem = f"{Path(main).stem}_" + digest({**self.sources, "": " ".join([machine_key(), *self.flags])})
        self.tools = "*"  # with no compiler here, a binary from any will do
        if self.command:
            tools = [file_key(self.command[0]), *self.command[1:], installation_key("Cython")]
            self.tools = digest({"": " ".join(tools)})[:8]

    def found(self, tools: str) -> list[Path]:
        folders = [folder / _PART for folder in ([self.package] if self.package else []) + list(cache_folders())]
        paths = (path for folder in folders for path in sorted(folder.glob(f"{self.stem}_{tools}{_SUFFIX}")))
        return [path for path in paths if _is_whole(path)]

    def load_any(self, tools: str) -> ModuleType | None:
        for path in self.found(tools):
            with suppress(ImportError):
                return _load(self._in_package(path))
        return None

    def _in_package(self, path: Path) -> Path:
        """A package must run where there is no compiler and no cache, so it gets a copy."""
        if self.package is None or path.parent == self.package / _PART or not can_write(self.package / _PART):
            return path
        with suppress(OSError), replacing(self.package / _PART / path.name) as aside:
            aside.write_bytes(path.read_bytes())
        return path

    def compile(self) -> Path:
        from .compiling import compile_module

        in_package = self.package is not None and can_write(self.package / _PART)
        folder = self.package / _PART if self.package and in_package else writable_cache(_PART)
        path = folder / f"{self.stem}_{self.tools}{_SUFFIX}"
        compile_module(self.sources, self.main, path, self.command, self.flags)
        return path


def _module(sources: Mapping[str, str], main: str, package: Path | None) -> ModuleType:
    binary = _Binary(sources, main, package)
    if (module := binary.load_any(binary.tools)) is not None:
        return module
    try:
        path = binary.compile()
    except BuildError as error:
        if (module := binary.load_any("*")) is None:
            raise
        _warn(f"The solver runs on the binary that another compiler made. {error}")
        return module
    if not _is_whole(path):
        raise BuildError(f"The compiler wrote no module at {path}. Check that CC names a C compiler.")
    try:
        return _load(path)
    except ImportError as error:
        raise BuildError(
            f"The compiled solver cannot be loaded ({error}). "
            "If its disk forbids running programs, set WBGEN_CACHE_DIR to another."
        ) from None


def _is_whole(path: Path) -> bool:
    """Loading a file that was cut short kills the process, so each ends with its own length."""
    try:
        with path.open("rb") as file:
            size = file.seek(-8, os.SEEK_END)
            return sys.platform == "darwin" or int.from_bytes(file.read(), "little") == size
    except OSError:
        return False


def _load(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(path.name.removesuffix(_SUFFIX), path)
    assert spec is not None and spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
