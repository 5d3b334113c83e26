"""A law whose coefficients vary in x and t, or that has a diffusivity or reads a table.

The *medium* is what the coefficients are at each *site*: a cell's centre, one side of a face, or an end. The sites
are stored in blocks of GROUP, with a row for each member of `Site` and for each constant of the compiled formulas.
"""

from ctypes import Structure
from enum import IntEnum
from typing import Annotated

from .law import Integral, States
from .records import Pointer, record


class Site(IntEnum):
    """The rows of a block. The flux is scale g(u) + shift. A top is a state at which it has a local maximum."""

    TOP = 0  # infinite where f rises or falls to the end of the states
    F_TOP = 1
    VALLEY = 2  # between the two tops
    F_VALLEY = 3
    SECOND_TOP = 4  # the first one again, if there is no other
    F_SECOND_TOP = 5
    LOW = 6  # the states
    HIGH = 7
    PATTERN = 8  # the number of monotone pieces, with the sign of the first; 0 if f is constant
    OUTLINE = 9  # the number of g's
    DIFFUSION = 10  # the number of the diffusivity's outline, or -1 where it is 0
    SCALE = 11  # from here on the rows are formulas in x and t
    SHIFT = 12
    DIFFUSIVITY = 13  # its factor that holds no u
    GIVEN_LOW = 14
    GIVEN_HIGH = 15
    CONSTANTS = 16  # those of g, then those of the diffusivity, and then the rest


class Ask(IntEnum):
    """Queries beside those of `Query`."""

    STRICT = 20  # the function, but NaN where it is not real or reads a table beyond its range
    POTENTIAL = 21  # the closed integral of the diffusivity


class Flaw(IntEnum):
    """Why a medium cannot be used. These go on from `Status`."""

    NOT_FINITE = 20
    NOT_REAL = 21
    NEGATIVE = 22  # the diffusivity
    JUMP = 23  # of f
    TOO_MANY_TURNS = 24
    NO_STATES = 25
    OUTSIDE = 26  # u, of a site's states
    NO_STEADY_STATE = 27


class Potential(IntEnum):
    """Where the integral of the diffusivity comes from."""

    TABLE = 0
    CHECKED = 1  # a closed form, wherever it agrees with the table
    POLYNOMIAL = 2


@record
class Function(Structure):
    """g, or the diffusivity. The survey of the driver takes the latter for both f and f'."""

    __slots__ = ()
    evaluate: Annotated[Pointer, "void*", "the kernel's; NULL if the law has no such function"]
    first_constant: Annotated[int, "its row"]
    constants: Annotated[int, "how many"]
    closed: Annotated[int, "how many closed forms give the states at which it or its slope turns; else -1"]
    is_polynomial: Annotated[int, "between the tables' points, so that it has no guards, poles or jumps"]
    guards: Annotated[int, "formulas whose zeros are where it may kink or change fast"]
    linear_guards: Annotated[int, "how many of them, from the first on, are linear in u"]
    arguments: Annotated[int, "of tables, which are asked for as further guards"]
    linear_arguments: Annotated[int, "likewise"]
    tables: Annotated[Pointer, "long*", "the number of each one's table"]


@record
class Point(Structure):
    """On the graph of a function."""

    __slots__ = ()
    state: Annotated[float, "u"]
    value: Annotated[float, "there"]


@record
class Outline(Structure):
    """g, or the diffusivity, at one set of its constants."""

    __slots__ = ()
    column: Annotated[Pointer, "double*", "the rows of a site that has it, from SITE_SCALE on"]
    low: Annotated[float, "the states on which it makes sense"]
    high: Annotated[float, "their other end"]
    first: Annotated[float, "the part of them that was examined"]
    last: Annotated[float, "its other end"]
    at_low: Annotated[float, "g(low), infinite at an open end"]
    at_high: Annotated[float, "g(high)"]
    direction: Annotated[float, "of the first piece: +1, -1, or 0 if g is constant"]
    turns: Annotated[Pointer, "Point*", "the pieces' ends. The outermost count as infinite, and g there too."]
    pieces: Annotated[int, "how many"]
    peaks: Annotated[Pointer, "Point*", "where |g'|, or the diffusivity, can be larger than at both ends of a range"]
    peak_count: Annotated[int, "how many"]
    bends: Annotated[States, "the inflections and kinks of g, unless it is convex or concave"]
    jumps: Annotated[int, "the diffusivity does"]
    potential: Annotated[Integral, "of the diffusivity, without its factor"]
    covered_low: Annotated[float, "the states for which that was made or checked"]
    covered_high: Annotated[float, "their other end"]
    pace: Annotated[float, "turns its largest value into a rate: the most over the cells that have it"]


@record
class Outlines(Structure):
    """The distinct ones of a function."""

    __slots__ = ()
    at: Annotated[Pointer, "Outline*", "by number"]
    reached: Annotated[int, "the sites ask for them in the order in which they were drawn, and have had so many"]
    count: Annotated[int, "how many"]
    room: Annotated[int, "for so many"]


@record
class Graph(Structure):
    """A site's flux at some states between which it is monotone: scale times their value, plus shift."""

    __slots__ = ()
    points: Annotated[Pointer, "Point*", "from -infinity to infinity"]
    scale: Annotated[float, "of the values"]
    shift: Annotated[float, "likewise"]


@record
class Interface(Structure):
    """A face that the vectors cannot take: its sides differ in pattern or have many tops, or it is fed."""

    __slots__ = ()
    face: Annotated[int, "the left one of this cell"]
    left_site: Annotated[int, "on its left side"]
    right_site: Annotated[int, "and on its right"]
    left: Annotated[Graph, "the points of the two graphs are matched one to one"]
    right: Annotated[Graph, "likewise"]
    last: Annotated[int, "the number of their last points"]
    memory: Annotated[Pointer, "Point*", "of both graphs, if the patterns differ; else NULL"]
    fed_cell: Annotated[int, "one beside it whose point sources belong to its Riemann problem; or -1"]
    added: Annotated[float, "by those, when the graphs were matched"]


@record
class Medium(Structure):
    """Python fills in the fields up to `steady_at`."""

    __slots__ = ()
    rows: Annotated[int, "of a block"]
    values: Annotated[Pointer, "double*", "of the rows from SITE_SCALE on that are constant"]
    programs: Annotated[Pointer, "double**", "of the others; NULL for those"]
    face_programs: Annotated[Pointer, "double**", "of rows that follow from others at a face; NULL for the rest"]
    in_space: Annotated[int, "some program holds x"]
    in_time: Annotated[int, "or t"]
    drifts: Annotated[int, "and changes between its switches too"]
    first_watcher: Annotated[int, "the run's signals from this one on show when the programs' values change"]
    flux: Annotated[Function, "g"]
    diffusivity: Annotated[Function, "without its factor"]
    potential: Annotated[int, "one of POTENTIAL"]
    chebyshev: Annotated[Pointer, "double*", "TABLE_TERMS nodes; the maps from values to his series, and on to powers"]
    carries: Annotated[Pointer, "double*", "if z' b is balanced: rows of stretch and offset; see `carried`. Else NULL"]
    steady_state: Annotated[float, "Steady's u, or NaN"]
    steady_at: Annotated[float, "and its position"]
    blocks: Annotated[Pointer, "double**", "one for each group of sites. Equal neighbours share theirs."]
    memory: Annotated[Pointer, "double*", "holds the blocks, the rows at the cells, and the kernel's arrays"]
    given: Annotated[Pointer, "double*", "the programs' values at the cells, a row each"]
    arrays: Annotated[Pointer, "double*", "the first of the kernel's"]
    stride: Annotated[int, "from one of those rows, or arrays, to the next"]
    left_sites: Annotated[int, "the first of those at the cells' left faces; 0 if the centres stand for them"]
    right_sites: Annotated[int, "and at the right faces"]
    end_sites: Annotated[int, "the left end, the right one, and Steady's position"]
    outlines: Annotated[Outlines, "of g"]
    diffusions: Annotated[Outlines, "of the diffusivity"]
    interfaces: Annotated[Pointer, "Interface*", "the first two are the ends, or the seam of a ring"]
    interface_count: Annotated[int, "how many"]
    interface_room: Annotated[int, "for so many"]
    has_two_tops: Annotated[int, "some site has a second one"]
    has_plain_marks: Annotated[int, "order 1 can take its ends, gates and point sources with the vectors"]
    states_vary: Annotated[int, "from site to site"]
    stagnates: Annotated[int, "some cell is marked in the array STAGNANT"]
    valid_from: Annotated[float, "the times for which the blocks hold"]
    valid_until: Annotated[float, "their other end"]
    bend_low: Annotated[float, "the range of the bends near the allowed states; empty if none"]
    bend_high: Annotated[float, "its other end"]
    wave_rate: Annotated[float, "in Courant numbers per unit of time, on the allowed states"]
    diffusion_rate: Annotated[float, "likewise: an explicit step is monotone if it is at most 1/(their sum)"]
    is_smooth: Annotated[int, "no diffusivity jumps in u"]
    is_tabulated: Annotated[int, "the integral of the diffusivity comes from tables"]
    end_slopes: Annotated[Pointer, "double*", "the ends' data rise by this much over half a step: two a planned step"]
    steady_flux: Annotated[float, "of the initial state, if that is Steady's; else NaN"]
    has_mismatch: Annotated[int, "order 5 has found what its fluxes differ from that"]
    refill: Annotated[Pointer, "void*", "the driver's function that brings the blocks to a time"]
    match: Annotated[Pointer, "void*", "and the one that matches the graphs of an interface"]
    cut_at: Annotated[float, "out: the last end of the states at which a source was held back, other than 0"]
    flaw: Annotated[int, "out: one of FLAW or STATUS that came up within the kernel, or 0"]
    site: Annotated[int, "out: where a flaw is; or the cell that a step took out of its states, else -1"]
