# The two ends of the domain. `side` is 0 at the left one and 1 at the right one.

cdef inline long end_kind(long side, Run* run) noexcept nogil:
    return run.right.kind if side else run.left.kind


cdef inline void fill_ghosts(Stage* stage) noexcept nogil:
    """Give the cells beyond the ends their values: the other end's on a ring, else a copy of the last cell.

    At order 1, where a cell is its own value at a face, they hold an end's datum.
    """
    cdef long k, cells = stage.cells.count
    cdef double* u = stage.old
    cdef vec ghost
    if not stage.cells.periodic:
        if stage.start < REACH:
            ghost = splat(stage.row[ROW_ENDS] if ORDER == 1 and stage.run.left.kind == END_VALUE else u[0])
            for k in range(GHOSTS//LANES):
                store(u - (k + 1)*LANES, ghost)
        if stage.stop + REACH + LANES > cells:
            ghost = splat(stage.row[ROW_ENDS + 1] if ORDER == 1 and stage.run.right.kind == END_VALUE else u[cells - 1])
            for k in range(GHOSTS//LANES + 1):
                store(u + cells + k*LANES, ghost)
    elif cells >= GHOSTS + LANES:
        for k in range(GHOSTS//LANES):
            store(u - (k + 1)*LANES, load(u + cells - (k + 1)*LANES))
        for k in range(GHOSTS//LANES + 1):
            store(u + cells + k*LANES, load(u + k*LANES))
    else:
        for k in range(GHOSTS + LANES):
            u[cells + k] = u[k]
            u[-1 - k] = u[cells - 1 - k]


cdef inline mask at_end(long j, long side, Cells* cells) noexcept nogil:
    """The lane of the last cell on that side."""
    return eq(places(j), splat(cells.count - 1 if side else 0)) & every_lane(not cells.periodic)


cdef inline void add_inflow(long side, double flux, Stage* stage) noexcept nogil:
    cdef Tally* inflow = &stage.tile.right if side else &stage.tile.left
    add_to(inflow, (1 - 2*side)*flux*(stage.row[ROW_DT]*(1.0/STAGES)))
    inflow.rate = flux


cdef inline vec end_datum(long j, long side, vec own, Stage* stage) noexcept nogil:
    """The state or the flux that an end is given. `own` has the last cell's value there."""
    cdef double* program = stage.run.right.program if side else stage.run.left.program
    cdef long i = (stage.cells.count - 1 if side else 0) - j
    if unlikely(program != NULL and 0 <= i < LANES):
        return splat(rate_at(program, lane(own, i), stage.row[ROW_TIME], stage.run))
    return splat(stage.row[ROW_ENDS + side])


cdef inline double admitted(long side, double asked, double own, double f_own, Law* law) noexcept nogil:
    """The flux asked for, as far as any state outside could send it to the last cell."""
    cdef double sign = 1 - 2*side, least = min(sign*f_own, sign*law.f_low), most = max(sign*f_own, sign*law.f_high)
    cdef long k
    for k in range(1, law.piece_count):
        if law.pieces[k].low <= own:
            least = min(least, sign*law.pieces[k].f_low)
        if law.pieces[k].low >= own:
            most = max(most, sign*law.pieces[k].f_low)
    return sign*min(max(sign*asked, least), most)


cdef double flux_to_end(double own, double dz, Law* law) noexcept nogil:
    """How much the steady state through the last cell changes f on its way out to the end."""
    cdef vec u = splat(own)
    cdef Branch branch = locate(u, law)
    if all_of(eq(distance_to(&law.rests, u), splat(0.0))):
        return 0
    return lane(f(equilibrium(u, splat(dz), &branch, law).state, law) - f(u, law), 0)


cdef struct Carry:  # the flux at an end itself is stretch times that which the last cell sees, plus shift
    double stretch
    double shift


cdef inline Carry carry_to_end(double own, double dz, Stage* stage, Law* law) noexcept nogil:
    """dz leads from the last cell to the end."""
    if dz != 0:
        return Carry(1, flux_to_end(own, dz, stage.law))
    return Carry(1, 0)


cdef inline double with_carry(double flux, Carry carry) noexcept nogil:
    return carry.stretch*flux + carry.shift


cdef inline double without_carry(double flux, Carry carry) noexcept nogil:
    return flux - carry.shift if carry.stretch == 1 else (flux - carry.shift)/carry.stretch


cdef inline double taken_at_end(long side, long kind, double asked, double own, double f_own, Law* law) noexcept nogil:
    """The flux through an end that is given no state, as the last cell sees it."""
    cdef double taken = f_own
    if kind == END_FLUX or (kind == END_WALL and asked != 0):
        taken = admitted(side, asked, own, f_own, law)
    if kind == END_WALL:  # it holds the flow even if no state could
        taken = 0 if asked == 0 else min(max(taken, min(asked, 0)), max(asked, 0))
    return taken


cdef inline double end_flux(long side, double own, double f_own, double dz, Stage* stage, Law* law) noexcept nogil:
    """`taken_at_end`, with the plan's datum. It counts the inflow."""
    cdef long kind = end_kind(side, stage.run)
    cdef Carry carry = carry_to_end(own, dz, stage, law)
    cdef double wanted = stage.row[ROW_ENDS + side], asked = without_carry(wanted, carry)
    cdef double taken = taken_at_end(side, kind, asked, own, f_own, law)
    add_inflow(side, wanted if kind != END_OUTFLOW and taken == asked else with_carry(taken, carry), stage)
    return taken


cdef inline vec closed(long j, long side, vec flux, vec outer, vec own, vec f_own, vec dz, Stage* stage, Law* law) noexcept nogil:
    """The fluxes through the faces on one side of some cells, with the end's in its place if it is among them.

    `outer` is the same fluxes as the cells beyond those faces see them.
    """
    cdef long i = (stage.cells.count - 1 if side else 0) - j
    if not 0 <= i < LANES:
        return flux
    if end_kind(side, stage.run) == END_VALUE:
        add_inflow(side, lane(outer, i), stage)
        return flux
    return select(eq(places(0), splat(i)), splat(end_flux(side, lane(own, i), lane(f_own, i), lane(dz, i), stage, law)), flux)
