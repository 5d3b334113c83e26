"""The arguments of `solve` that say how to run, and what each order and scheme is like."""

from __future__ import annotations

from numbers import Integral
from typing import NamedTuple

from .._machine import usable_memory
from ..data.fields import real
from ..errors import ProblemError, _did_you_mean

_BYTES_OF_A_MEDIUM = 800  # a cell: three sites of some twenty rows, and the kernel's arrays
_MOST_CELLS = 2**31 - 2**16


class Order(NamedTuple):
    number: int
    stages: int  # of a step
    buffers: int  # copies of its cells that a tile needs
    at_nodes: bool  # cells are integrated at three Gauss nodes, and must be equal
    tile: int  # cells, so that a tile stays in the first or second cache
    depth: int  # steps a block, so that a tile's halo costs a few per cent
    cells_a_thread: int  # at least, for a thread to pay for its start
    bytes_a_cell: int  # at most

    def default_cfl(self, cells: int) -> float:
        """Order 5 has order 4 in time. With dt ~ dx**(5/4) the whole scheme keeps order 5."""
        return max(0.3, min(0.9, 0.9 * (50 / cells) ** 0.25)) if self.number == 5 else 0.9


class Scheme(NamedTuple):
    name: str
    uses_T: bool  # else z' b is a source, taken at the cells
    extended: bool  # it has the additions to the paper's scheme, and the higher orders


ORDERS = {
    1: Order(1, stages=1, buffers=2, at_nodes=False, tile=2304, depth=128, cells_a_thread=16384, bytes_a_cell=100),
    2: Order(2, stages=1, buffers=2, at_nodes=False, tile=5120, depth=64, cells_a_thread=4096, bytes_a_cell=200),
    5: Order(5, stages=10, buffers=4, at_nodes=True, tile=4096, depth=2, cells_a_thread=4096, bytes_a_cell=400),
}
SCHEMES = {
    "balanced": Scheme("balanced", uses_T=True, extended=True),
    "nolte-kroener": Scheme("nolte-kroener", uses_T=True, extended=False),
    "standard": Scheme("standard", uses_T=False, extended=False),
}


class Method(NamedTuple):
    scheme: Scheme
    order: Order
    cfl: float | None
    dt: float | None
    threads: int | None
    audit: bool

    @classmethod
    def of(
        cls,
        scheme: object = "balanced",
        order: object = 1,
        cfl: float | None = None,
        dt: float | None = None,
        threads: object = None,
        audit: object = False,
    ) -> Method:
        """From a user's arguments."""
        if not isinstance(scheme, str) or scheme not in SCHEMES:
            raise ProblemError(
                f"There is no scheme {scheme!r}.{_did_you_mean(str(scheme), SCHEMES)} Use one of {', '.join(SCHEMES)}."
            )
        if (number := whole(order)) is None or number not in ORDERS:
            raise ProblemError(f"There is no order {order!r}. Use order=1, 2 or 5.")
        if number > 1 and not SCHEMES[scheme].extended:
            raise ProblemError(f'scheme="{scheme}" has order 1 only. Use scheme="balanced" for order {order}.')
        if number > 1 and audit:
            raise ProblemError("The cell entropy inequality is a property of order 1. Use audit=True with order=1.")
        if cfl is not None and dt is not None:
            raise ProblemError("Both cfl and dt are given, and each sets the time step. Give one of them.")
        if cfl is not None and not 0 < (cfl := real(cfl, "cfl")) <= 1:
            raise ProblemError(f"cfl = {cfl:g} is not a stable Courant number. Give one above 0 and at most 1.")
        if dt is not None and (dt := real(dt, "dt")) <= 0:
            raise ProblemError(f"dt = {dt:g} is not positive. Give a positive step, or leave dt out.")
        if threads is not None and (whole(threads) or 0) < 1:
            raise ProblemError(f"threads = {threads!r} is not a count. Give 1 or more, or leave it out.")
        return cls(SCHEMES[scheme], ORDERS[number], cfl, dt, whole(threads), bool(audit))

    def to_json(self) -> dict[str, object]:
        """As `solve` takes them."""
        return {**self._asdict(), "scheme": self.scheme.name, "order": self.order.number}


def whole(value: object) -> int | None:
    """A user's whole number, or None if it is none."""
    if value is None or isinstance(value, bool):
        return None
    is_whole = isinstance(value, (int, Integral)) or (isinstance(value, float) and value.is_integer())
    return int(value) if is_whole else None  # type: ignore[call-overload]


def require_memory(cells: int, outputs: int, order: Order, varies: bool = False) -> None:
    needed = cells * (order.bytes_a_cell + _BYTES_OF_A_MEDIUM * varies) + outputs * (8 * cells + 32)
    if needed > 10**8 and (needed > usable_memory() or cells > _MOST_CELLS):
        raise ProblemError(
            f"{cells:,} cells with {outputs:,} outputs need {needed / 1e9:,.1f} GB of memory, and this process may use "
            f"{usable_memory() / 1e9:.1f} GB. Use fewer cells or times, or solver.snapshots, which stores no outputs."
        )
