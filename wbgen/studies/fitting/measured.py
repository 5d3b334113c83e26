"""A record of measurements, as the user states it."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from ..._public import public
from ...data.fields import cell_values, real
from ...data.indexed import is_indexed
from ...data.moments import Time, as_moment
from ...data.table import Table
from ...errors import ProblemError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Quantity: TypeAlias = Literal["u", "flux", "passed"]
QUANTITIES: tuple[Quantity, ...] = ("u", "flux", "passed")


@public
@dataclass(frozen=True, eq=False, repr=False, init=False)
class Measured:
    """A record for `wbgen.fit`: one of u, flux and passed over time at the position x, or u over x at the time t.

    The Table's kind says what a value is. "linear": the value at its point. "step": the mean of u or of the flux from
    its point to the next. "total", for flux or passed: the amount that passed in the interval that ends at its point.

    Args:
        x: Where it was measured. On a link, the distance from its start; by default its end.
        u: The state, as a Table or a Series.
        flux: The flux, positive to the right.
        passed: The integral of the flux from the start of the run.
        t: In place of x, the time or the date of a profile of u.
        sigma: The standard deviation of the noise: one number, or one for each value. By default it is estimated.
        link: On a network, the name of the link.
    """

    x: float | None
    u: Table | None
    flux: Table | None
    passed: Table | None
    t: Time | None
    sigma: float | np.ndarray | None
    link: Hashable | None

    def __init__(
        self,
        x: float | None = None,
        *,
        u: Table | ArrayLike | None = None,
        flux: Table | ArrayLike | None = None,
        passed: Table | ArrayLike | None = None,
        t: Time | None = None,
        sigma: Table | ArrayLike | None = None,
        link: Hashable | None = None,
    ) -> None:
        given = {name: each for name, each in zip(QUANTITIES, (u, flux, passed), strict=True) if each is not None}
        if len(given) != 1:
            raise ProblemError(
                f"Measured takes one of u=, flux= and passed=, and has {' and '.join(given) or 'none'}. "
                "Give one, as in Measured(4.0, u=table); for several, give fit() a list."
            )
        [(quantity, record)] = given.items()
        table = _table(record, quantity)
        if quantity == "u" and table.kind == "total":
            raise ProblemError('u cannot be a Table of kind "total". For amounts that passed, give it as passed=.')
        _require_one_place(x, t, link, quantity, table)
        if t is not None and as_moment(t, "Measured's t") is None:
            t = real(t, "Measured's t")
        vars(self).update(dict.fromkeys(QUANTITIES), x=None if x is None else real(x, "Measured's x"), t=t, link=link)
        vars(self).update({quantity: table}, sigma=_sigma(sigma, table))

    @property
    def _quantity(self) -> Quantity:
        return next(name for name in QUANTITIES if getattr(self, name) is not None)

    @property
    def _table(self) -> Table:
        table: Table = getattr(self, self._quantity)
        return table

    @property
    def _label(self) -> str:
        if self.t is not None:
            place = f"t = {self.t:g}" if isinstance(self.t, float) else str(self.t)
        else:
            place = "the end" if self.x is None else f"x = {self.x:g}"
        return f"{self._quantity} at {place}" + ("" if self.link is None else f" of {self.link!r}")

    def __repr__(self) -> str:
        return f"<Measured {self._label}: {len(self._table.values)} values>"


def _table(record: object, quantity: str) -> Table:
    if isinstance(record, Table):
        return record
    if is_indexed(record):
        return Table.of(record)  # type: ignore[arg-type]
    raise ProblemError(
        f"Measured's {quantity} is of type {type(record).__name__}, which does not say when or where each value was "
        "taken. Give Table(points, values), Table.read(path) or a pandas Series."
    )


def _require_one_place(x: object, t: object, link: object, quantity: str, table: Table) -> None:
    if not isinstance(link, Hashable):
        raise ProblemError(f"link = {link!r:.60} is not the name of one link. Give a Measured for each link.")
    if x is not None and t is not None:
        raise ProblemError("Measured has both x and t. Give x for a record over time, or t for a profile over x.")
    if x is None and t is None and link is None:
        raise ProblemError(f"Measured has no place. Give x, as in Measured(4.0, {quantity}=table), or t for a profile.")
    if t is not None and quantity != "u":
        raise ProblemError(f"A profile can hold only u, not {quantity}. Give x in place of t for a record over time.")
    if t is not None and table._in_seconds:
        raise ProblemError("A profile is a Table over x, but this one's points are times. Give x in place of t.")


def _sigma(sigma: object, table: Table) -> float | np.ndarray | None:
    if sigma is None:
        return None
    if isinstance(sigma, Table):
        if not np.array_equal(sigma.points, table.points):
            raise ProblemError("The Table for sigma has other points than the record. Give one sigma for each value.")
        sigma = sigma.values
    is_one = isinstance(sigma, str) or not np.iterable(sigma)
    checked = real(sigma, "sigma") if is_one else cell_values(sigma, "sigma")
    if not is_one and np.size(checked) != len(table.values):
        raise ProblemError(
            f"sigma has {np.size(checked)} values, and the record {len(table.values)}. Give one for each, or a number."
        )
    if np.min(checked) <= 0:
        raise ProblemError(f"sigma is a standard deviation, but it falls to {np.min(checked):g}. Keep it above 0.")
    return checked
