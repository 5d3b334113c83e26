"""Parameters whose values vary in x and t.

Among the numbers of the parameters a field stands as NaN, so nothing can use it as a number by mistake.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import TypeAlias

import numpy as np

from ..errors import ProblemError
from ..formulas.trees import Formula, op, var
from .fields import Profile, formula, is_symbolic, parameter_values, profile
from .indexed import has_default_index, is_indexed
from .table import Table

Fields: TypeAlias = Mapping[str, Profile]
_NUMBERS = (float, int, np.float64)


def read_parameters(given: object, known: Collection[str] | None = None) -> tuple[dict[str, float], dict[str, Profile]]:
    """A user's {name or symbol: value}, as the numbers and the fields. With `known`, any other name is refused."""
    if not isinstance(given, Mapping) or all(type(value) in _NUMBERS for value in given.values()):
        return parameter_values(given, known), {}
    numbers = parameter_values({key: 0.0 if _is_field(value) else value for key, value in given.items()}, known)
    fields = {}
    for name, value in zip(list(numbers), given.values(), strict=True):
        if _is_field(value):
            fields[name], numbers[name] = _field(value, f"The parameter {name}", known or numbers), math.nan
    return numbers, fields


def _is_field(value: object) -> bool:
    if isinstance(value, str):
        return any(letter in value for letter in "xt")
    if is_symbolic(value):
        return bool(getattr(value, "free_symbols", ()))
    return isinstance(value, Formula | Table | list | tuple | range) or np.ndim(value) > 0 or callable(value)  # type: ignore[arg-type]


def _field(value: object, name: str, parameters: Collection[str]) -> Profile:
    """A bare Table is one in x, unless its points are dates or times."""
    table = Table.of(value) if is_indexed(value) and not has_default_index(value) else value  # type: ignore[arg-type]
    if isinstance(table, Table) and table._in_seconds:
        return Formula(op("table", table._leaf, var("t")), "table(t)")
    if not (is_symbolic(value) or isinstance(value, Formula)):
        return profile(value, name, parameters)
    field = formula(value, name, "xt", parameters)
    if not field.variables:
        raise ProblemError(f"{name} must be a real number, or a formula in x and t, not {field.text}.")
    return field


def require_independent(fields: Fields) -> None:
    for name, field in fields.items():
        if isinstance(field, Formula) and (others := sorted(field.parameters & set(fields))):
            raise ProblemError(
                f"The parameter {name} = {field.text} holds {others[0]}, which is a field too. Write that formula out."
            )
