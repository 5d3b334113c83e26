"""C structures that are declared once, as Python classes with annotated fields."""

import ctypes
from typing import TypeVar, get_args

Pointer = int  # an address; the field's annotation says of what
Kind = TypeVar("Kind", bound=type[ctypes.Structure])

RECORDS: dict[str, type[ctypes.Structure]] = {}
_NUMBERS: dict[str, type] = {"double": ctypes.c_double, "long": ctypes.c_long}


def _fields(record: type[ctypes.Structure]) -> list[tuple[str, str, str]]:
    """Each field's name, C type and meaning."""
    found = []
    for name, annotation in record.__annotations__.items():
        python_type, *given, meaning = get_args(annotation)
        usual = {float: "double", int: "long"}.get(python_type, python_type.__name__)
        found.append((name, given[0] if given else usual, meaning))
    return found


def record(cls: Kind) -> Kind:
    """Lay out a structure whose fields are `Annotated[type, meaning]`, or `Annotated[Pointer, C type, meaning]`.

    The class has empty `__slots__`, so a misspelt field raises an AttributeError.
    """
    known = {**_NUMBERS, **RECORDS}
    cls._fields_ = [(name, known.get(kind, ctypes.c_void_p)) for name, kind, _ in _fields(cls)]
    RECORDS[cls.__name__] = cls
    return cls


def as_cython(cls: type[ctypes.Structure]) -> str:
    lines = [f"cdef struct {cls.__name__}:  # {cls.__doc__}"]
    lines += [f"    {f'{kind} {name}':28}# {meaning}" for name, kind, meaning in _fields(cls)]
    return "\n".join(lines) + "\n"
