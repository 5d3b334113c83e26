"""Marks a class as public."""

from typing import TypeVar

Class = TypeVar("Class", bound=type)


def public(kind: Class) -> Class:
    """Give a class the home `wbgen`, so that its pickles name no private module and outlive any move."""
    kind.__module__ = "wbgen"
    return kind
