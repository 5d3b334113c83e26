"""One run. Every array of cells has PAD more at each end, and is addressed at cell 0."""

from ctypes import Structure
from typing import Annotated

from .law import Law
from .records import Pointer, record


@record
class Cells(Structure):
    """The grid, z and the capacity. A step in z is stored as its effective_dz, if the field says so."""

    __slots__ = ()
    count: Annotated[int, "how many"]
    stride: Annotated[int, "from one row of cells to the next"]
    periodic: Annotated[int, "a ring"]
    edges: Annotated[Pointer, "double*", "not padded"]
    near: Annotated[Pointer, "unsigned char*", "the NEAR flags of each group"]
    anywhere: Annotated[int, "the flags of all groups together"]
    masses: Annotated[Pointer, "double*", "capacity dx, not padded; NULL where all are equal"]
    mass: Annotated[float, "their one value"]
    weights: Annotated[Pointer, "double*", "1/(capacity dx), or NULL"]
    weight: Annotated[float, "their one value, or the largest"]
    z: Annotated[Pointer, "double*", "not padded"]
    z_left: Annotated[float, "z where the left datum holds"]
    z_right: Annotated[float, "and the right one"]
    z_least: Annotated[float, "the range of all these"]
    z_most: Annotated[float, "its other end"]
    largest_step: Annotated[float, "in z"]
    regular_step: Annotated[float, "no step in z is larger, except in the irregular groups"]
    steepness: Annotated[float, "the largest |z'|/capacity that acts as a source, jumps apart"]
    to_left: Annotated[Pointer, "double*", "orders 1, 2: effective z_j - z_(j-1)"]
    to_right: Annotated[Pointer, "double*", "and effective z_j - z_(j+1)"]
    faces: Annotated[Pointer, "signed char*", "each cell's left face: 1 at a jump, -1 if steep, else 0; or NULL"]
    slopes: Annotated[Pointer, "double*", "standard scheme: z' dx, else NULL"]
    jumps: Annotated[Pointer, "double*", "orders 2, 5: the jump of z at each cell's left face"]
    drop_left: Annotated[Pointer, "double*", "orders 2, 5: a cell's z minus z at its left face"]
    drop_right: Annotated[Pointer, "double*", "and at its right face"]
    to_faces: Annotated[Pointer, "double*", "order 2: rows of effective steps to both faces, and back from each"]
    rises: Annotated[Pointer, "double*", "order 2: of z across each cell"]
    blends: Annotated[
        Pointer, "double*", "if uneven: a row that turns order 2's differences into half a slope; the leans"
    ]
    steps: Annotated[Pointer, "double*", "order 5: z_j - z_(j-1)"]
    node_drops: Annotated[Pointer, "double*", "order 5: a row a Gauss node: the cell's z minus z there"]
    node_slopes: Annotated[Pointer, "double*", "order 5: a row a Gauss node: z' dx"]
    capacities: Annotated[Pointer, "double*", "order 5: capacity over its mean at the nodes and both faces, or NULL"]


@record
class Terms(Structure):
    """The source, as a sum of profile(x) * signal(t) * factor(x, t, u)."""

    __slots__ = ()
    count: Annotated[int, "how many"]
    nodes: Annotated[int, "Gauss nodes a cell"]
    acts: Annotated[Pointer, "unsigned char*", "for each group, whether any profile is other than 0"]
    profiles: Annotated[Pointer, "double*", "a row a term and node, divided by the capacity"]
    factors: Annotated[Pointer, "long*", "the number of each term's compiled factor, or -1"]
    reacts: Annotated[int, "some term has a factor"]
    in_time: Annotated[int, "some factor holds t"]
    positions: Annotated[Pointer, "double*", "x, a row a factor and node; NULL if no factor holds x"]
    strongest: Annotated[Pointer, "double*", "a row of the plan in which each signal is at its largest size"]
    fields: Annotated[int, "the last terms have profiles that move; the driver fills them for each step"]
    programs: Annotated[Pointer, "double*", "a field: its count of guards, a length, its program, and theirs"]


@record
class Signal(Structure):
    """A datum in time, as polynomials on panels."""

    __slots__ = ()
    scale: Annotated[float, "multiplies them; with no panels it is the value"]
    panels: Annotated[int, "how many"]
    terms: Annotated[int, "coefficients a panel"]
    knots: Annotated[Pointer, "double*", "the panels' ends"]
    rows: Annotated[Pointer, "double*", "a row a panel: powers of s, which runs from -1 to 1 across it"]
    is_state: Annotated[int, "it is a value of u, rather than a rate"]
    is_switch: Annotated[int, "its jumps end fixed steps too, and no step sees the far side of one"]
    jumps: Annotated[Pointer, "double*", "times at which a step must end"]
    jump_count: Annotated[int, "how many"]
    marks: Annotated[Pointer, "double*", "times between which it changes little; no step spans two"]
    mark_count: Annotated[int, "how many"]
    panel: Annotated[int, "cursors: the panel last used"]
    jump: Annotated[int, "the jump"]
    mark: Annotated[int, "and the mark"]


@record
class Method(Structure):
    """How to step. The functions are the kernels'."""

    __slots__ = ()
    order: Annotated[int, "1, 2 or 5"]
    stages: Annotated[int, "a step"]
    reach: Annotated[int, "cells that one stage looks to each side"]
    buffers: Annotated[int, "copies of its cells that a tile needs"]
    take_steps: Annotated[Pointer, "void*", "of a tile"]
    measure_source: Annotated[Pointer, "void*", "its stiffness, and its fronts"]
    audit: Annotated[Pointer, "void*", "called after every step, or NULL"]
    plain_averages: Annotated[Pointer, "void*", "NULL unless the unknowns are weighted averages"]
    cfl: Annotated[float, "the Courant number"]
    dt: Annotated[float, "a fixed step, or 0"]
    threads: Annotated[int, "at most"]
    tile: Annotated[int, "cells a tile"]
    depth: Annotated[int, "steps a block, at most"]
    general_only: Annotated[int, "no fast paths"]


@record
class Tally(Structure):
    """A flux summed over time: through an end, counted inwards; past a gauge; or from a point source."""

    __slots__ = ()
    total: Annotated[float, "so far"]
    carry: Annotated[float, "what round-off left out of it"]
    rate: Annotated[float, "the flux in the last stage; at an end, positive to the right"]
    waiting: Annotated[float, "in the queue of an end"]
    low: Annotated[float, "the range of u at which its program was read"]
    high: Annotated[float, "its other end"]


@record
class Mark(Structure):
    """Something that acts at one face."""

    __slots__ = ()
    face: Annotated[int, "the left one of this cell"]
    kind: Annotated[int, "one of MARKED"]
    column: Annotated[int, "of the plan: a gate's limit, or a point source's strength"]
    tally: Annotated[int, "its number, for a point source"]
    program: Annotated[Pointer, "double*", "a strength in u and t, in place of the column; or NULL"]


@record
class Gauge(Structure):
    """One between two cells. A gauge at an end reads that end's tally."""

    __slots__ = ()
    face: Annotated[int, "the left one of this cell; on a ring, the seam is the last face"]
    gate: Annotated[int, "the plan's column of the limit of a gate there, or 0"]
    tally: Annotated[int, "its number"]


@record
class Marks(Structure):
    """The gates, point sources and gauges. All fields are 0 in a run that has none."""

    __slots__ = ()
    list: Annotated[Pointer, "Mark*", "by face and kind. One far beyond the grid closes it."]
    first: Annotated[Pointer, "long*", "for each group, the number of the first mark from its left face on"]
    acts: Annotated[int, "the list holds a mark"]
    gauges: Annotated[Pointer, "Gauge*", "by face"]
    gauge_count: Annotated[int, "how many"]
    reacts: Annotated[int, "some mark or end has a program"]
    in_time: Annotated[int, "some program holds t"]
    signals: Annotated[int, "columns of the plan, after the source's"]
    probes: Annotated[int, "the tallies' rates are wanted at the outputs"]
    tallies: Annotated[int, "how many"]
    accepted: Annotated[Pointer, "Tally*", "up to the run's time"]
    trial: Annotated[Pointer, "Tally*", "up to the end of the block under way; each is written by its cell's tile"]
    interpret: Annotated[Pointer, "void*", "the driver's function that runs a program"]


@record
class Boundary(Structure):
    """One end of the domain."""

    __slots__ = ()
    kind: Annotated[int, "one of END"]
    least: Annotated[float, "the range of the states that it imposes; empty if none"]
    most: Annotated[float, "its other end"]
    gate: Annotated[int, "the plan's column of its gate's limit, or 0"]
    queues: Annotated[int, "what cannot enter waits"]
    program: Annotated[Pointer, "double*", "its flux in u and t, in place of the plan's column; or NULL"]
    inflow: Annotated[Tally, "in and out"]


@record
class Range(Structure):
    """Of u."""

    __slots__ = ()
    low: Annotated[float, "both are NaN if any state is"]
    high: Annotated[float, "its other end"]


@record
class CflBound(Structure):
    """The range that u is allowed, and the step that is stable on all of it."""

    __slots__ = ()
    allowed: Annotated[Range, "a step that takes u out of this is refused"]
    longest: Annotated[float, "the step"]
    speed: Annotated[float, "the largest |f'| that it allows for"]
    chosen_for: Annotated[Range, "the range that was asked for"]
    headroom: Annotated[float, "the share by which the speeds may exceed those of that range"]
    largest: Annotated[float, "the size of u so far"]
    since: Annotated[int, "steps taken since the choice"]
    look: Annotated[int, "steps after which to look whether it can be bettered"]
    refusals: Annotated[int, "in a row"]
    envelope: Annotated[Range, "that u and T keep to for good, once it is known"]
    has_envelope: Annotated[int, "whether it is"]
    stiffness: Annotated[float, "the largest |d source/du| over the capacity, at the cells"]


@record
class Schedule(Structure):
    """Equal steps towards the next output. Data in time may cut them further."""

    __slots__ = ()
    began: Annotated[float, "the time at which it was made"]
    origin: Annotated[float, "step k starts at origin + k dt"]
    dt: Annotated[float, "their length"]
    index: Annotated[int, "the step that is under way"]
    whole: Annotated[int, "the steps before this one have the length dt"]
    last: Annotated[int, "this one ends on the output; -1 if nothing is scheduled"]


@record
class Outputs(Structure):
    """Where the results go."""

    __slots__ = ()
    times: Annotated[Pointer, "double*", "rising"]
    wanted: Annotated[int, "return when so many are reached"]
    reached: Annotated[int, "so far"]
    u: Annotated[Pointer, "double*", "a row an output"]
    stride: Annotated[int, "0 if each takes the place of the last"]
    mass: Annotated[Pointer, "double*", "one an output, or NULL"]
    inflow: Annotated[Pointer, "double*", "two an output"]
    tallies: Annotated[Pointer, "Tally*", "a row an output: both ends', and then the marks'; or NULL"]
    state: Annotated[Pointer, "double*", "takes the unknowns at the last one, or NULL"]


@record
class Findings(Structure):
    """What Python reports."""

    __slots__ = ()
    start_mass: Annotated[float, "the integral of capacity times u"]
    start_size: Annotated[float, "the largest |u| in the data"]
    cut: Annotated[int, "a source pushed u beyond the states"]
    cut_by: Annotated[float, "the first output after that"]
    front: Annotated[float, "the most that a source grew a disturbance while a front crossed one cell"]
    front_cell: Annotated[int, "where"]
    front_time: Annotated[float, "and when"]
    residual: Annotated[float, "the audit's largest"]
    refused: Annotated[int, "the breakdown came with a refused step, whose result is in spare"]
    value: Annotated[float, "the state, step or place that the breakdown is about"]
    interruption: Annotated[Pointer, "void*", "the exception that a signal handler raised, or NULL"]


@record
class Run(Structure):
    """All that the driver needs, and all that it keeps between calls."""

    __slots__ = ()
    law: Annotated[Law, "as the kernel sees it: of many pieces, only those near the states"]
    whole_law: Annotated[Law, "all of it"]
    cells: Annotated[Cells, "fixed"]
    source: Annotated[Terms, "fixed, but for the fields"]
    marks: Annotated[Marks, "fixed, but for the tallies"]
    method: Annotated[Method, "fixed"]
    left: Annotated[Boundary, "the left end"]
    right: Annotated[Boundary, "and the right one"]
    signals: Annotated[Pointer, "Signal*", "the ends', the terms', the marks', and then those that only cut steps"]
    signal_count: Annotated[int, "how many"]
    trusted_room: Annotated[int, "records at whole_law.trusted"]
    u: Annotated[Pointer, "double*", "the unknowns"]
    spare: Annotated[Pointer, "double*", "takes the next ones, and then trades places with u"]
    t: Annotated[float, "their time"]
    start: Annotated[float, "the run's"]
    end: Annotated[float, "likewise"]
    steps: Annotated[int, "taken"]
    held: Annotated[Range, "of u"]
    tried: Annotated[Range, "of the last result, accepted or not"]
    bound: Annotated[CflBound, "the driver's own"]
    schedule: Annotated[Schedule, "likewise"]
    pace: Annotated[int, "steps a block that keep it short enough to interrupt; 0 before the start"]
    slack: Annotated[float, "round-off that may be cut off at an end of the states"]
    fallback: Annotated[int, "1: cells near an end of the states stay constant; 2: all do"]
    upwind_piece: Annotated[Pointer, "Piece*", "order 1: every face is upwind in this piece; or NULL"]
    outputs: Annotated[Outputs, "given by Python"]
    findings: Annotated[Findings, "out"]


@record
class Tile(Structure):
    """Some steps of some cells, which the driver hands to the kernel."""

    __slots__ = ()
    run: Annotated[Pointer, "Run*", "never written to, but for the trial tallies"]
    buffers: Annotated[Pointer, "double**", "indexed by cell; the first holds u, before and after"]
    start: Annotated[int, "they hold the cells from here"]
    stop: Annotated[int, "up to here"]
    first: Annotated[int, "the tile answers for those from here"]
    last: Annotated[int, "up to here; the others are its halo"]
    wraps: Annotated[int, "its halo reaches round a ring, so it needs no ghost cells"]
    plan: Annotated[Pointer, "double*", "the first stage's row"]
    plan_stride: Annotated[int, "0 if every stage has the same row"]
    steps: Annotated[int, "to take"]
    gauges: Annotated[Pointer, "Gauge*", "those at the right faces of its own cells"]
    gauge_count: Annotated[int, "how many"]
    failed: Annotated[int, "out: the step that left the allowed range, counted from 1; else 0"]
    strayed: Annotated[Range, "out: how far"]
    left: Annotated[Tally, "in and out"]
    right: Annotated[Tally, "likewise"]
    cut: Annotated[int, "out: a source pushed u beyond the states"]
