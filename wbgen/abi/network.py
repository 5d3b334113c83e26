"""One run on a network: what Python shares with the router, and with a law's kernel for networks."""

from ctypes import Structure
from enum import IntEnum, IntFlag
from typing import Annotated

from .records import RECORDS, Pointer, as_cython, record

FINEST = 13  # levels; a window has at most 2**13 steps of any link, so its plain sums keep 13 digits


class Shape(IntEnum):
    """What the fluxes of all links have in common."""

    RISING = 0
    HUMP = 1  # they rise, and may then fall
    ANY = 2


class Trait(IntFlag):
    """What a link has that others may lack."""

    DETAILED = 1
    METERED = 2  # a gauge
    SOURCED = 4
    REACTS = 8  # a source that holds u
    OUTLET = 16
    CONSTANT = 32  # order 2 took u out of the states, so its cells have no slopes in this window
    FAILED = 64  # in the last try of this window


class Node(IntEnum):
    """How the junction rule applies to a node."""

    APART = 0  # not at all: its links end at faces of their own, or at walls
    JUNCTION = 1
    ENTRY = 2  # a Flux stands in for the one link that arrives
    EXIT = 3  # a Flux stands in for the one link that leaves


class Closed(IntEnum):
    """What lies beyond a single face."""

    BY_VALUE = 0
    BY_OUTFLOW = 1
    BY_LINK = 2  # one whose f rises and falls in the same pattern


class Verdict(IntEnum):
    """What became of a link in a window; from BACKWARDS on, also why the router returned."""

    SOUND = 0
    TOO_FAST = 1
    BACKWARDS = 2
    BEYOND_STATES = 3
    NOT_FINITE = 4
    INFINITE_SPEED = 5
    ENDLESS = 6
    BROKEN = 7  # the driver gave up on a detailed link
    CRAMPED = 8  # the router needs more room


@record
class LinkLaws(Structure):
    """A table with a column for each link. Its first rows are the constants of the formulas."""

    __slots__ = ()
    table: Annotated[Pointer, "double*", "the entries"]
    row_stride: Annotated[int, "from one row to the next; 1 during a run"]
    link_stride: Annotated[int, "from one link to the next"]
    rows: Annotated[int, "how many of them the kernel reads"]
    shape: Annotated[int, "one of SHAPE"]
    factors: Annotated[int, "the source's compiled factors"]
    states: Annotated[int, "the row of the least state; the largest follows"]
    turns: Annotated[int, "the first of the pairs of rows (u, f) at which f turns, padded with the largest state"]
    turn_count: Annotated[int, "at least 1"]
    inflections: Annotated[int, "the first row of those and of the kinks, padded with infinity"]
    inflection_count: Annotated[int, "how many"]
    peaks: Annotated[int, "the first of the pairs of rows (u, |f'|) at which |f'| may peak, padded with speed 0"]
    peak_count: Annotated[int, "how many"]
    ends: Annotated[int, "the first of the rows (u, f) at both ends of the states; f is infinite at an open one"]
    forwards: Annotated[int, "the row of the state below which waves carry u backwards"]


@record
class Term(Structure):
    """A term of a plain link's source."""

    __slots__ = ()
    signal: Annotated[int, "its number; other terms may share it"]
    factor: Annotated[int, "the number of its compiled factor, or -1"]
    amplitude: Annotated[float, "over the capacity"]
    strongest: Annotated[float, "amplitude times the signal at its largest size"]
    panel: Annotated[int, "a cursor: the signal's panel that was last used"]


@record
class Meter(Structure):
    """A gauge on a plain link, or at a joined end of a detailed one."""

    __slots__ = ()
    face: Annotated[int, "from 0 to the link's count of cells"]
    sum: Annotated[float, "of the fluxes in this window"]
    total: Annotated[float, "passed so far"]
    carry: Annotated[float, "what round-off left out of it"]


@record
class Detail(Structure):
    """A link whose data vary along it. It is an interval of its own, which the driver steps."""

    __slots__ = ()
    run: Annotated[Pointer, "Run*", "its record"]
    drive: Annotated[Pointer, "void*", "its driver's `advance`"]
    forwards: Annotated[float, "the state below which its waves carry u backwards"]
    saved: Annotated[Pointer, "Run*", "a copy from the start of the window"]
    saved_tallies: Annotated[Pointer, "Tally*", "likewise"]
    history: Annotated[Pointer, "Tally*", "a row an output"]
    joined_start: Annotated[int, "the flux at its start is a junction's; else that end is its own"]
    gate: Annotated[Pointer, "Signal*", "at its end, if the flux there is a junction's; else NULL"]
    owed_in: Annotated[float, "what a junction has sent, and its first cell has not yet taken"]
    owed_out: Annotated[float, "what a junction has passed on, and its last cell has not yet given"]
    saved_in: Annotated[float, "the same at the start of the window"]
    saved_out: Annotated[float, "likewise"]
    rate: Annotated[float, "the most steps per unit of time that the driver took in this window"]
    status: Annotated[int, "the driver's"]


@record
class Pace(Structure):
    """What the choice of a link's steps needs, in one cache line. Rates are in steps per unit of time."""

    __slots__ = ()
    cells: Annotated[int, "how many it has"]
    traits: Annotated[int, "TRAIT flags"]
    ceiling: Annotated[float, "the rate that will do for all its usual states"]
    need: Annotated[float, "the rate that its waves need now"]
    expected: Annotated[float, "and by the end of the next window"]
    least: Annotated[float, "the rate that its source needs, or that a failed try of this window has shown it to"]
    rate: Annotated[float, "the one that is planned"]
    level: Annotated[int, "it takes 2**level steps for each of the longest"]


@record
class Link(Structure):
    """The rest of a link. The fields that every window uses come first."""

    __slots__ = ()
    first_cell: Annotated[int, "its place in the router's u"]
    weight: Annotated[float, "1/(capacity dx)"]
    first_term: Annotated[int, "its source"]
    terms: Annotated[int, "how many"]
    carried: Annotated[float, "its largest |u| |f'|, as a measure of its flux"]
    next_place: Annotated[int, "the number of the junction at its end, or -1"]
    port: Annotated[Pointer, "double*", "its lane of its pack's first port"]
    priority: Annotated[float, "at its end"]
    entered: Annotated[float, "at its start, so far"]
    entered_carry: Annotated[float, "what round-off left out of it"]
    passed: Annotated[float, "at its end"]
    passed_carry: Annotated[float, "likewise"]
    steps: Annotated[int, "taken"]
    cut_by: Annotated[float, "the time by which its source had pushed u beyond the states, or NaN"]
    front: Annotated[float, "the most that its source grew a disturbance while a front crossed one cell"]
    column: Annotated[int, "its number in the network, and so in the outputs"]
    first_output: Annotated[int, "the place of its cells there"]
    start_gate: Annotated[int, "the number of its signal, or -1"]
    end_gate: Annotated[int, "likewise"]
    first_meter: Annotated[int, "its gauges"]
    meters: Annotated[int, "how many"]
    detail: Annotated[Pointer, "Detail*", "NULL for a plain link"]
    back_at_start: Annotated[float, "the most that would have passed a junction backwards there"]
    back_at_end: Annotated[float, "likewise"]


@record
class Place(Structure):
    """A node to which the junction rule applies."""

    __slots__ = ()
    kind: Annotated[int, "one of NODE"]
    arriving: Annotated[Pointer, "long*", "the links' numbers; -1 stands for a Flux"]
    arrivals: Annotated[int, "how many"]
    leaving: Annotated[Pointer, "long*", "likewise"]
    departures: Annotated[int, "how many"]
    first_share: Annotated[int, "of its matrix, which has a row for each arrival"]
    timed: Annotated[int, "it has a gate, a Flux or a share that varies"]
    signal: Annotated[int, "the number of its Flux's"]
    queue: Annotated[int, "the number of its queue, or -1"]
    level: Annotated[int, "the finest of its links'"]


@record
class Outlet(Structure):
    """An end of a plain link whose flux needs no junction rule."""

    __slots__ = ()
    kind: Annotated[int, "one of CLOSED"]
    link: Annotated[int, "its number"]
    side: Annotated[int, "0 at its start, 1 at its end"]
    beyond: Annotated[int, "the number of the value's signal, or of the next link"]
    level: Annotated[int, "the finest of its links'"]


@record
class Routing(Structure):
    """All that the router needs, and all that it keeps between calls."""

    __slots__ = ()
    laws: Annotated[Pointer, "LinkLaws*", "of the links"]
    links: Annotated[Pointer, "Link*", "the plain ones by falling count of cells, and then the detailed ones"]
    paces: Annotated[Pointer, "Pace*", "one a link"]
    link_count: Annotated[int, "how many"]
    places: Annotated[Pointer, "Place*", "those that are alike stand together"]
    place_count: Annotated[int, "how many"]
    outlets: Annotated[Pointer, "Outlet*", "in any order"]
    outlet_count: Annotated[int, "how many"]
    shares: Annotated[Pointer, "double*", "of all places"]
    share_signals: Annotated[Pointer, "long*", "the number of each one's signal, or -1; NULL if none varies"]
    signals: Annotated[Pointer, "Signal*", "only terms share one"]
    terms: Annotated[Pointer, "Term*", "link after link"]
    meters: Annotated[Pointer, "Meter*", "likewise"]
    meter_count: Annotated[int, "how many"]
    queues: Annotated[Pointer, "double*", "what waits at the time t"]
    queue_count: Annotated[int, "how many"]
    u: Annotated[Pointer, "double*", "all cells at the time t, link after link"]
    cell_count: Annotated[int, "how many"]

    order: Annotated[int, "1 or 2"]
    cfl: Annotated[float, "the Courant number"]
    threads: Annotated[int, "at most"]
    keeps_rows: Annotated[int, "the kernel needs a second row for each cell"]
    show_ends: Annotated[Pointer, "void*", "the kernel's functions of a pack"]
    begin_step: Annotated[Pointer, "void*", "NULL at order 1"]
    end_step: Annotated[Pointer, "void*", "updates the cells"]
    review: Annotated[Pointer, "void*", "measures speeds and sources"]
    evaluate: Annotated[Pointer, "void*", "f or f' on columns of the laws' table"]

    t: Annotated[float, "at which the window starts"]
    start: Annotated[float, "the run's"]
    end: Annotated[float, "likewise"]
    span: Annotated[float, "steps that the average link should take in a window"]
    caution: Annotated[float, "steps are this much shorter than forecast, up to the ceiling; failures raise it"]
    noticeable: Annotated[float, "the jump between two cells that counts as a front"]
    begun: Annotated[int, "the links' needs are known"]
    looking: Annotated[int, "the window has no length, and only finds the fluxes of this moment"]
    packed: Annotated[int, "the packs hold the states at the time t, at the links' present levels"]
    tries: Annotated[int, "of this window that failed"]
    stop: Annotated[float, "the time at which the window ends"]
    longest: Annotated[float, "the step of level 0"]
    finest: Annotated[int, "the highest level in use"]
    ticks: Annotated[int, "its steps in the window; 0 between windows"]
    tick: Annotated[int, "those taken"]
    held_back: Annotated[int, "how often a junction has met a backward flux in it"]
    windows: Annotated[int, "that stood"]
    failures: Annotated[int, "and that did not"]
    updates: Annotated[float, "of cells, in all of them"]

    room: Annotated[Pointer, "char*", "for the packs; aligned"]
    room_size: Annotated[int, "in bytes"]
    needed: Annotated[int, "out: bytes, if that is too small"]
    lists: Annotated[Pointer, "long*", "room for two numbers a link, a place and an outlet, and for LISTS more"]
    culprit: Annotated[int, "out: the link that a breakdown is about"]
    culprit_size: Annotated[float, "out: its largest |u| in the window that failed"]

    times: Annotated[Pointer, "double*", "of the outputs"]
    wanted: Annotated[int, "how many"]
    reached: Annotated[int, "so far"]
    start_mass: Annotated[Pointer, "double*", "one a link"]
    out_u: Annotated[Pointer, "double*", "a row an output, like the next ones"]
    out_flux: Annotated[Pointer, "double*", "one a link"]
    out_entered: Annotated[Pointer, "double*", "likewise"]
    out_passed: Annotated[Pointer, "double*", "likewise"]
    out_mass: Annotated[Pointer, "double*", "likewise"]
    out_queues: Annotated[Pointer, "double*", "one a queue"]
    out_meters: Annotated[Pointer, "double*", "the flux at each gauge, and what has passed it"]
    out_expected: Annotated[Pointer, "double*", "at the last output only: each link's; then the span and the caution"]
    out_owed: Annotated[Pointer, "double*", "likewise: two a link; or NULL"]


LISTS = 64  # numbers: where each level ends among the packs, the crossings and the outlets

# The interval's kernels and its driver declare none of these.
_OWN = {
    kind: RECORDS.pop(kind.__name__) for kind in (LinkLaws, Term, Meter, Detail, Pace, Link, Place, Outlet, Routing)
}
_BANNER = "# What the compiled code shares with wbgen's Python. Printed from wbgen/abi/network.py.\n"


def kernel_declarations() -> str:
    lines = [_BANNER, "cdef enum:", f"    FINEST = {FINEST}", f"    LISTS = {LISTS}"]
    for codes in (Shape, Trait, Node, Closed, Verdict):
        lines += [f"    {codes.__name__.upper()}_{code.name} = {code.value}" for code in codes]
    return "\n".join([*lines, "", as_cython(LinkLaws)])


def router_declarations() -> str:
    return "\n".join([_BANNER, *(as_cython(kind) for kind in _OWN if kind is not LinkLaws)])
