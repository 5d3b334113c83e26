"""A solver's runs on networks."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, cast

from ..data.moments import Time
from ..discretization.method import Method, whole
from ..errors import ProblemError
from .keywords import checks_keywords

if TYPE_CHECKING:
    from .._inputs import DateLike, InitialLike, ParametersLike
    from ..network.network import Network
    from ..results.networks.solution import NetworkSolution
    from .solver import Solver


def _method(order: object, cfl: float | None = None, threads: object = None) -> Method:
    if whole(order) not in (1, 2):
        raise ProblemError(f"A network cannot be solved at order {order!r}. Use order=1 or 2.")
    return Method.of("balanced", order, cfl, None, threads)


class OnNetworks:
    """A base of `Solver`."""

    def _prepare_network(self, order: int = 1) -> None:
        """Load what networks need at an order now, compiling it if need be."""
        solver, number = cast("Solver", self), _method(order).order.number
        if not solver._data.diffuses:
            solver._binaries.network_kernel(number)

    @checks_keywords  # type: ignore[arg-type]
    def solve_network(  # type: ignore[misc]
        self,
        network: Network,
        cell_size: float,
        t_end: Time | None = None,
        *,
        times: int | Iterable[Time] | None = None,
        order: int = 1,
        cfl: float | None = None,
        threads: int | None = None,
        progress: bool | None = None,
        parameters: ParametersLike | None = None,
        initial: InitialLike | NetworkSolution | None = None,
        lateral: object = None,
        start: DateLike | None = None,
        time_unit: str | None = None,
    ) -> NetworkSolution:
        """Run the law on every link of a network, and return the states at the output times.

        The problem's z, capacity, source and gates hold on each link that has none of its own. Its domain and its
        ends are not used.

        Args:
            network: The links, their junctions and the ends.
            cell_size: A link gets ceil(length/cell_size) equal cells.
            t_end: A number, a date or a duration. Default: the last of `times`, else the problem's.
            times: The output times, or a count of equal intervals. Default: the start and the end.
            order: 1 or 2.
            cfl: The Courant number, up to 1. Default: 0.9. Each link takes steps of its own.
            threads: Default: as many as pay off. Results do not depend on it.
            progress: Show a bar. Default: on a terminal or in a notebook, once the run passes a second.
            parameters: {name or symbol: value}, for the links that do not set their own.
            initial: u at the start, on the links that do not set their own; or a NetworkSolution to continue.
            lateral: {link: rate}, or a DataFrame of time by link. A rate is a number, a formula in t or a Table, and
                is spread evenly along its link.
            start: The date of t = 0.
            time_unit: The unit of t: "s", "min", "h" or "day".

        Raises:
            SolveError: The run broke down. Like a KeyboardInterrupt, it has the outputs reached as `.solution`.
        """
        from ..routing.run import NetworkRun
        from ..routing.setting import read_setting

        solver, method = cast("Solver", self), _method(order, cfl, threads)
        given = {"parameters": parameters, "initial": initial, "start": start, "time_unit": time_unit}
        try:
            run = NetworkRun(read_setting(solver, network, cell_size, t_end, times, method, given), lateral)
            return run.to_the_end(progress)
        except MemoryError:
            raise ProblemError(
                "The network does not fit in this process's memory. Use a larger cell_size, or fewer times."
            ) from None
