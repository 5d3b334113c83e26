"""Find, or else compile, a solver's binaries, and load them: the driver, and a kernel for each order.

Networks have the router in place of the driver, and kernels of their own.
"""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache, cached_property
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from ..abi.network import kernel_declarations, router_declarations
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


class NetworkKernel(NamedTuple):
    """The router, and the addresses of what it calls. They are 0 where the order or the law has no such function."""

    advance: Callable[[int], int]
    keeps_rows: bool = False  # its packs need a second row for each cell
    show_ends: int = 0
    begin_step: int = 0
    end_step: int = 0
    review: int = 0
    evaluate: int = 0

    @property
    def ask(self) -> Callable[[int, bool, int, int, int], None]:
        return ctypes.CFUNCTYPE(None, _POINTER, ctypes.c_int, _LONG, _LONG, _POINTER)(self.evaluate)


class Binaries:
    """Those of one law. Each is loaded on first use, and kept in the `package`, if there is one."""

    def __init__(self, sources: Mapping[str, str], package: Path | None) -> None:
        require_usable_system()
        self.sources, self.package = sources, package
        self._driver_module: ModuleType | None = None
        self._kernels: dict[int, Kernel] = {}
        self._network_kernels: dict[int, NetworkKernel] = {}

    @cached_property
    def _driver_binary(self) -> Binary:
        return Binary(_with_support(_shared("driver")), "driver/driver.pyx", self.package)

    def _load_driver(self) -> ModuleType:
        if self._driver_module is None:
            self._driver_module = self._driver_binary.module()
        return self._driver_module

    @cached_property
    def driver(self) -> Driver:
        module = self._load_driver()
        return Driver(
            ctypes.CFUNCTYPE(_LONG, _POINTER)(module.address_of_advance),
            ctypes.CFUNCTYPE(None, _POINTER)(module.address_of_survey),
            ctypes.CFUNCTYPE(None, _POINTER)(module.address_of_complete_law),
        )

    def make_ready(self) -> Binaries:
        """Load the driver and the kernel of order 1, which every solver needs. If both are missing, they are
        compiled side by side."""
        with _compiling_meanwhile(self._driver_binary):
            self.kernel(1)
        self._load_driver()
        return self

    def kernel(self, order: int) -> Kernel:
        if order not in self._kernels:
            module = Binary(_for_intervals(self.sources), f"kernel/order{order}.pyx", self.package).module()
            addresses = (getattr(module, f"address_of_{name}", 0) for name in Kernel._fields[2:])
            self._kernels[order] = Kernel(Path(str(module.__file__)), module.reach, *addresses)
        return self._kernels[order]

    def network_kernel(self, order: int) -> NetworkKernel:
        """With all that any network may need at that order, so that no later one compiles anything."""
        if order not in self._network_kernels:
            router = Binary(_for_the_router(), "router/router.pyx", self.package)
            main, keeps_rows, addresses = f"network/links{order}.pyx", False, []
            with _compiling_meanwhile(router):
                self.kernel(order)
                if main in self.sources:  # a law that varies has no plain links
                    module = Binary(_for_networks(self.sources), main, self.package).module()
                    addresses = [getattr(module, f"address_of_{name}", 0) for name in NetworkKernel._fields[2:]]
                    keeps_rows = module.keeps_rows
            advance = ctypes.CFUNCTYPE(_LONG, _POINTER)(router.module().address_of_advance)
            self._network_kernels[order] = NetworkKernel(advance, keeps_rows, *addresses)
        return self._network_kernels[order]


@contextmanager
def _compiling_meanwhile(binary: Binary) -> Iterator[None]:
    """If it is missing, in a thread beside the caller's."""
    if binary.command is None or binary.found(binary.tools):
        yield
        return

    def compile_it() -> None:
        with suppress(BuildError):  # its first use will meet the same error, and report it
            binary.compile()

    thread = threading.Thread(target=compile_it, daemon=True)
    thread.start()
    try:
        yield
    finally:
        thread.join()


@cache
def _shared(folder: str) -> dict[str, str]:
    """The sources in a folder of templates/ that are the same for every law."""
    files = {f"{folder}/{file.name}": file.read_text(encoding="utf-8") for file in (TEMPLATES / folder).iterdir()}
    return {**files, "support/records.pxi": declarations()} if folder == "support" else files


def _with_support(sources: Mapping[str, str]) -> dict[str, str]:
    return {**sources, **_shared("support")}


def _for_intervals(sources: Mapping[str, str]) -> dict[str, str]:
    return _with_support({name: text for name, text in sources.items() if not name.startswith("network/")})


def _for_networks(sources: Mapping[str, str]) -> dict[str, str]:
    own = {name: text for name, text in sources.items() if name.startswith("network/")}
    pack = _shared("router")["router/pack.pxi"]
    return _with_support({**own, "router/pack.pxi": pack, "router/codes.pxi": kernel_declarations()})


def _for_a_medium() -> dict[str, str]:
    return _with_support(_shared("driver") | _shared("medium"))


def _for_the_router() -> dict[str, str]:
    printed = {"router/codes.pxi": kernel_declarations(), "router/records.pxi": router_declarations()}
    return _with_support(
        {**_shared("router"), **printed, "driver/signals.pxi": _shared("driver")["driver/signals.pxi"]}
    )


def prune(package: Path, sources: Mapping[str, str]) -> None:
    """Remove the binaries of earlier sources. Those of other machines stay, since a cluster may share the folder."""
    wanted = _for_intervals(sources), _with_support(_shared("driver")), _for_networks(sources), _for_the_router()
    current = list(map(source_key, (*wanted, _for_a_medium())))
    for path in (package / BINARIES).glob("[!.]*.so"):
        if not any(key in path.name for key in current):
            with suppress(OSError):
                path.unlink()
