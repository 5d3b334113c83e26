"""One incoming link's shares: read, and checked to sum to 1 at all times."""

from __future__ import annotations

from collections.abc import Collection
from typing import TypeAlias

import numpy as np

from ..data.fields import real
from ..data.indexed import is_indexed
from ..data.table import Table
from ..errors import ProblemError

Share: TypeAlias = float | Table

# Of a sum from 1, so that thirds typed to six digits, or held in single precision, will do. Such thirds miss by 1e-6
# exactly, so it is that and room for round-off.
_SLACK = 1.000001e-6


def read_share(value: object, what: str) -> Share:
    if type(value) is float and 0 <= value <= 1:  # a town has thousands
        return value
    if is_indexed(value):
        value = Table.of(value)  # type: ignore[arg-type]
    if isinstance(value, Table):
        if value.kind == "total":
            raise ProblemError(f'{what} is a Table of totals. Use kind="step" or "linear".')
        share: Share = value
    elif isinstance(value, str) or callable(value) or getattr(value, "free_symbols", None):
        raise ProblemError(f"{what} is {value!r:.60}. Give a number, or a Table in t.")
    else:
        share = real(value, what)
    if (least := float(share.values.min()) if isinstance(share, Table) else share) < 0:
        raise ProblemError(f"{what} is {least:g}. Give a share from 0 to 1.")
    return share


def require_sum_of_one(shares: Collection[Share], what: str, span: tuple[float, float] | None = None) -> None:
    """Over a `span` of time, or wherever all the tables have values. The tables must share one axis."""
    tables = [share for share in shares if isinstance(share, Table)]
    total, when = sum(share for share in shares if not isinstance(share, Table)), ""
    if tables:
        low, high = span or (max(table._begin for table in tables), min(table._end for table in tables))
        knots = np.unique(np.concatenate([table.points for table in tables]))
        knots = np.array([low, *knots[(knots > low) & (knots < high)], high])
        if np.isinf(high):
            knots[-1] = knots[-2] + max(1.0, abs(knots[-2]))
        # The sum is a straight line between two knots, so two points inside settle it, whatever jumps at the knots.
        times = (knots[:-1, None] + np.diff(knots)[:, None] * [1 / 4, 3 / 4]).ravel()
        totals = total + np.sum([table(times) for table in tables], axis=0)
        first = np.argmax(np.abs(totals - 1) > _SLACK)
        total, when = totals[first], f" at t = {times[first]:g}"
    if abs(total - 1) > _SLACK:
        raise ProblemError(f"{what} sum to {total:.9g}{when}. Make them sum to 1.")
