"""A law at one set of parameter values."""

from ctypes import Structure
from typing import Annotated

from .records import Pointer, record


@record
class Piece(Structure):
    """An interval of u on which f is monotone, and D too."""

    __slots__ = ()
    low: Annotated[float, "it holds this end"]
    high: Annotated[float, "and not this one"]
    f_low: Annotated[float, "f(low); the outermost ends count as infinite"]
    f_high: Annotated[float, "f(high)"]
    sign: Annotated[float, "+1 where f rises, -1 where it falls"]
    start: Annotated[float, "the branch of D that holds the piece: T stays within it"]
    stop: Annotated[float, "its other end"]
    at_start: Annotated[float, "the invariant at start"]
    at_stop: Annotated[float, "and at stop"]
    offset: Annotated[float, "F+ is this constant, plus f if f rises"]
    least: Annotated[float, "a flux carried over a face is choked below this"]
    most: Annotated[float, "and above this"]


@record
class Integral(Structure):
    """A table that stands in for a closed form."""

    __slots__ = ()
    panels: Annotated[int, "0 if the closed form passed its check"]
    knots: Annotated[Pointer, "double*", "the panels' ends"]
    rows: Annotated[Pointer, "double*", "a row a panel: centre, 2/width, value at the centre, coefficients"]


@record
class States(Structure):
    """Some special values of u, in rising order."""

    __slots__ = ()
    at: Annotated[Pointer, "double*", "the values"]
    count: Annotated[int, "how many"]


@record
class Trusted(Structure):
    """States from which every regular step in z is a small move: b and f' hardly change along T."""

    __slots__ = ()
    low: Annotated[float, "the least"]
    high: Annotated[float, "the largest"]
    fade_low: Annotated[float, "trust falls from 1 to 0 at this rate below low"]
    fade_high: Annotated[float, "and at this one above high"]
    piece: Annotated[Pointer, "Piece*", "that holds them"]


@record
class Tabled(Structure):
    """A measured table that a compiled formula reads."""

    __slots__ = ()
    count: Annotated[int, "of rows"]
    points: Annotated[Pointer, "double*", "rising"]
    values: Annotated[Pointer, "double*", "there"]
    slopes: Annotated[Pointer, "double*", "from each point to the next"]
    buckets: Annotated[Pointer, "long*", "the rows at equally spaced arguments"]
    density: Annotated[float, "of those"]
    first: Annotated[float, "its range, with room for round-off"]
    last: Annotated[float, "the other end"]
    end: Annotated[float, "that end itself"]


@record
class Law(Structure):
    """What the formulas do not say by themselves."""

    __slots__ = ()
    constants: Annotated[Pointer, "double*", "the parts of the formulas that hang on parameters alone"]
    evaluate: Annotated[Pointer, "void*", "the kernel's function that answers a query"]
    pieces: Annotated[Pointer, "Piece*", "in rising order of u"]
    piece_count: Annotated[int, "how many"]
    zeros: Annotated[States, "of b: the states at rest"]
    rests: Annotated[States, "those that T would move, as D has no pole there; none switches the clip off"]
    inflections: Annotated[States, "of f, and its kinks"]
    peaks: Annotated[States, "where |f'| can be larger inside an interval than at its ends"]
    singular: Annotated[States, "where f' is infinite"]
    low: Annotated[float, "the states"]
    high: Annotated[float, "their other end"]
    first: Annotated[float, "the part of them that was examined"]
    last: Annotated[float, "its other end"]
    f_low: Annotated[float, "f(low), infinite at an open end"]
    f_high: Annotated[float, "f(high)"]
    alpha: Annotated[float, "of b = alpha f + beta, or of b/f' = alpha u + beta"]
    beta: Annotated[float, "likewise"]
    resonant: Annotated[int, "D turns, so faces solve Riemann problems; else they use Engquist and Osher's flux"]
    stops: Annotated[int, "T can stop at a sonic state or at an end of the states"]
    onto: Annotated[int, "T exists for every step in z"]
    D: Annotated[Integral, "of f'/b"]
    q: Annotated[Integral, "of entropy' f'"]
    trusted: Annotated[Pointer, "Trusted*", "for one run's steps in z"]
    trusted_count: Annotated[int, "how many"]
    trusts_all: Annotated[int, "the paper's scheme, which carries every step by T"]
    tables: Annotated[Pointer, "Tabled*", "by number"]
    medium: Annotated[Pointer, "void*", "of a law that varies, reads tables or diffuses; else NULL"]


@record
class Survey(Structure):
    """A search of a law's compiled formulas for its special states."""

    __slots__ = ()
    law: Annotated[Pointer, "Law*", "only its constants and its function are used"]
    low: Annotated[float, "the states to search"]
    high: Annotated[float, "their other end"]
    sonic_states: Annotated[int, "how many the law has in closed form"]
    guards: Annotated[int, "formulas whose zeros are where f or b may kink or change fast"]
    linear_guards: Annotated[int, "how many of them, from the first on, are linear in u"]
    with_b: Annotated[int, "look for the zeros of b too"]
    places: Annotated[Pointer, "double*", "out: the special states, in rising order"]
    flags: Annotated[Pointer, "long*", "out: what is at each; and in the high bits, the signs up to the next"]
    count: Annotated[int, "out: how many; more than MOST_PLACES if the search failed"]
