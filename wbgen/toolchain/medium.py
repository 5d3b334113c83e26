"""The binaries of a law whose coefficients vary, that reads tables, or that diffuses. It has a driver of its own."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from .binaries import Binaries, Kernel, _for_a_medium, _with_support
from .binary import Binary

_POINTER, _LONG, _DOUBLE = ctypes.c_void_p, ctypes.c_long, ctypes.c_double


class MediumDriver(NamedTuple):
    advance: Callable[[int], int]
    prepare: Callable[[int, float, float], int]
    release: Callable[[int], None]


class MediumBinaries(Binaries):
    evaluate_h = 0  # an address, once the kernel of order 1 is loaded

    @cached_property
    def _driver_binary(self) -> Binary:
        return Binary(_for_a_medium(), "medium/medium.pyx", self.package)

    @cached_property
    def medium_driver(self) -> MediumDriver:
        module = self._load_driver()
        return MediumDriver(
            ctypes.CFUNCTYPE(_LONG, _POINTER)(module.address_of_advance),
            ctypes.CFUNCTYPE(_LONG, _POINTER, _DOUBLE, _DOUBLE)(module.address_of_prepare),
            ctypes.CFUNCTYPE(None, _POINTER)(module.address_of_release),
        )

    def kernel(self, order: int) -> Kernel:
        """Orders 1 and 2 share one. A kernel has the whole grid for its tile, so its reach does not matter."""
        order = 5 if order == 5 else 1
        if order not in self._kernels:
            main = "kernel/order5.pyx" if order == 5 else "kernel/orders_1_and_2.pyx"
            module = Binary(_with_support(self.sources), main, self.package).module()
            evaluate, measure = (getattr(module, f"address_of_{name}", 0) for name in ("evaluate_g", "measure_source"))
            self.evaluate_h = getattr(module, "address_of_evaluate_h", self.evaluate_h)
            self._kernels[order] = Kernel(
                Path(str(module.__file__)), 0, module.address_of_take_steps, evaluate, 0, measure, 0
            )
        return self._kernels[order]
