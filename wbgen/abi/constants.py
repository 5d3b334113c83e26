"""Sizes and codes."""

from enum import IntEnum

HALO = 512  # cells beside a tile, at most
PAD = HALO + 64  # cells before and after every array of cells: the widest halo, and the ghost cells beyond it
GROUP = 8  # cells that share a flag: the widest vector
TABLE_TERMS = 10  # coefficients of a polynomial in one panel
MOST_PLACES = 64  # that the compiled survey of a law can report
MOST_DEPTH = 128  # of a program's stack; formulas nest 40 deep, and each level takes 2 at most


class End(IntEnum):
    """How the kernel closes an end."""

    VALUE = 0
    OUTFLOW = 1
    FLUX = 2
    WALL = 3


class Near(IntEnum):
    """Flags of what a group of cells has within the reach of its stencil."""

    SLOPE = 1  # any change of z
    IRREGULAR = 2  # one that the upwind paths cannot take
    END = 4
    MARK = 8  # the group itself holds a cell that a mark acts on


class Marked(IntEnum):
    """What acts at a face."""

    GATE = 0
    END = 1  # one with a queue, or with a flux that hangs on u
    POINT = 2  # a point source, in the cell right of the face


class Row(IntEnum):
    """The columns of the plan, which has a row for each stage."""

    DT = 0
    TIME = 1
    ENDS = 2  # the left datum, and then the right one
    SOURCE = 4  # a signal for each term


class Query(IntEnum):
    """What a kernel's `evaluate` computes from its arrays a and b."""

    F = 0
    B = 1
    DF = 2
    INVARIANT = 3  # D, or f where b = alpha f + beta
    EQUILIBRIUM = 4  # T(a, b), and whether it stopped
    FLUX = 5
    ENTROPY_FLUX = 6
    Q = 7
    SONIC_STATE = 8  # the closed one whose number is a
    GUARD = 9  # of f and b, at a; its number is b


class Status(IntEnum):
    """Why the driver returned."""

    FINE = 0  # it reached the outputs asked for, or it is Python's turn
    INTERRUPTED = 1
    NO_MEMORY = 2
    INFINITE_SPEED = 3
    UNSTABLE = 4
    ENDLESS = 5
    NOT_FINITE = 6
    BEYOND_SURVEY = 7
    BEYOND_STATES = 8
    SOURCE_NOT_FINITE = 9


class Place(IntEnum):
    """Flags of what the survey found at a state."""

    EXACT = 1  # an end, zero, a closed sonic state or the zero of a guard
    SONIC = 2
    INFLECTION = 4
    ZERO_OF_B = 8
    TOUCH = 16  # a zero with no change of sign, which is known to half the digits
    JUMP = 32  # of f
    KINK = 64
    INFINITE_SPEED = 128
    POLE = 256  # of f or b


class Code(IntEnum):
    """The instructions of a program, which is a formula in x and t in postfix order."""

    STOP = 0
    NUMBER = 1
    X = 2
    T = 3
    FUNCTION = 4
    WHOLE_POWER = 5
    SELECT = 6
    ADD = 7
    MUL = 8
    MIN = 9
    MAX = 10
    LT = 11
    LE = 12
    EQ = 13
    POW = 14


# In the order of the driver's table.
PROGRAM_FUNCTIONS = (
    "abs", "sign", "floor", "exp", "expm1", "log", "log1p", "erf", "erfc", "sin", "cos", "tan",
    "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh",
)  # fmt: skip
SIZES = {name: globals()[name] for name in ("HALO", "PAD", "GROUP", "TABLE_TERMS", "MOST_PLACES", "MOST_DEPTH")}
CODES = (End, Near, Marked, Row, Query, Status, Place, Code)
