"""The symbols of formulas. All are real."""

from sympy import Symbol

u = Symbol("u", real=True)
x = Symbol("x", real=True)
t = Symbol("t", real=True)


def named(name: str) -> Symbol:
    return Symbol(name, real=True)
