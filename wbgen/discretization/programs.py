"""A formula in x and t as a program for the driver, which evaluates it with no compiler and no Python."""

from __future__ import annotations

from ..abi.constants import PROGRAM_FUNCTIONS, Code
from ..formulas.guards import guards_of
from ..formulas.trees import Call, Node, call, calls_in

_CHAINS = {
    "add": Code.ADD, "mul": Code.MUL, "min": Code.MIN, "max": Code.MAX, "and": Code.MUL, "or": Code.MAX,
    "lt": Code.LT, "le": Code.LE, "eq": Code.EQ, "pow": Code.POW,
}  # fmt: skip


def field_program(node: Node) -> list[float]:
    """The count of guards and the length of what follows: the field's program, and theirs."""
    found = guards_of(node)
    waves = [call(name, *part.parts) for part in calls_in(node, "sin", "cos") for name in ("sin", "cos")]
    guards = list(dict.fromkeys([*found.marks, *waves, *found.switches]))
    code = [number for each in (node, *guards) for number in (*_postfix(each), Code.STOP, 0)]
    return [len(guards), len(code), *code]


def _postfix(node: Node) -> list[float]:
    """Pairs of an instruction and its argument."""
    if isinstance(node, str):
        return [Code.X if node == "x" else Code.T, 0]
    if not isinstance(node, Call):
        return [Code.NUMBER, node]
    operation, (first, *others) = node
    code = _postfix(first)
    if operation == "pow" and isinstance(others[0], float) and others[0].is_integer() and abs(others[0]) <= 64:
        return [*code, Code.WHOLE_POWER, others[0]]
    if operation == "not":
        return [*code, Code.NUMBER, 0, Code.EQ, 0]
    if operation == "select":
        return [*_postfix(others[1]), *code, *_postfix(others[0]), Code.SELECT, 0]
    if operation in _CHAINS:
        return code + [number for other in others for number in (*_postfix(other), _CHAINS[operation], 0)]
    return [*code, Code.FUNCTION, PROGRAM_FUNCTIONS.index(operation)]
