"""Find, or else compile, a solver's binaries, and load them: the driver, and a kernel for each order."""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

from ..abi.printing import declarations
from ..errors import BuildError
from .binary import BINARIES, Binary, source_key
from .folders import require_usable_system
from .keys import TEMPLATES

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
        require_usable_system()
        self.sources, self.package = sources, package
        self._kernels: dict[int, Kernel] = {}

    @cached_property
    def _driver_binary(self) -> Binary:
        return Binary(_with_support(_shared("driver")), "driver/driver.pyx", self.package)

    @cached_property
    def driver(self) -> Driver:
        module = self._driver_binary.module()
        return Driver(
            ctypes.CFUNCTYPE(_LONG, _POINTER)(module.address_of_advance),
            ctypes.CFUNCTYPE(None, _POINTER)(module.address_of_survey),
            ctypes.CFUNCTYPE(None, _POINTER)(module.address_of_complete_law),
        )

    def make_ready(self) -> Binaries:
        """Load the driver and the kernel of order 1, which every solver needs. If both are missing, they are
        compiled side by side."""
        driver = self._driver_binary
        if driver.command is None or driver.found(driver.tools):
            self.kernel(1)
            return self

        def compile_driver() -> None:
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
            module = Binary(_with_support(self.sources), f"kernel/order{order}.pyx", self.package).module()
            addresses = (getattr(module, f"address_of_{name}", 0) for name in Kernel._fields[2:])
            self._kernels[order] = Kernel(Path(str(module.__file__)), module.reach, *addresses)
        return self._kernels[order]


@cache
def _shared(folder: str) -> dict[str, str]:
    """The sources in a folder of templates/ that are the same for every law."""
    files = {f"{folder}/{file.name}": file.read_text(encoding="utf-8") for file in (TEMPLATES / folder).iterdir()}
    return {**files, "support/records.pxi": declarations()} if folder == "support" else files


def _with_support(sources: Mapping[str, str]) -> dict[str, str]:
    return {**sources, **_shared("support")}


def prune(package: Path, sources: Mapping[str, str]) -> None:
    """Remove the binaries of earlier sources. Those of other machines stay, since a cluster may share the folder."""
    current = [source_key(_with_support(each)) for each in (sources, _shared("driver"))]
    for path in (package / BINARIES).glob("[!.]*.so"):
        if not any(key in path.name for key in current):
            with suppress(OSError):
                path.unlink()
