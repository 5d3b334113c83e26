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
    """A compensated sum, since it has a term for every stage."""
    cdef Inflow* inflow = &stage.tile.right if side else &stage.tile.left
    cdef double term = (1 - 2*side)*flux*(stage.row[ROW_DT]*(1.0/STAGES)) + inflow.carry, total = inflow.total + term
    inflow.carry = term - (total - inflow.total)
    inflow.total = total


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


cdef inline double end_flux(long side, double own, double f_own, double dz, Stage* stage, Law* law) noexcept nogil:
    """The flux through an end that is given no state, as the last cell sees it. dz leads from there to the end."""
    cdef long kind = end_kind(side, stage.run)
    cdef double wanted = stage.row[ROW_ENDS + side], taken = f_own
    cdef double stretch = 1, shift = 0  # the flux at the end itself is stretch*taken + shift
    cdef double asked = wanted
    if dz != 0:
        shift = flux_to_end(own, dz, stage.law)
        asked = (wanted - shift)/stretch
    if kind == END_FLUX or (kind == END_WALL and asked != 0):
        taken = admitted(side, asked, own, f_own, law)
    if kind == END_WALL:  # it holds the flow even if no state could
        taken = 0 if asked == 0 else min(max(taken, min(asked, 0)), max(asked, 0))
    add_inflow(side, wanted if kind != END_OUTFLOW and taken == asked else stretch*taken + shift, stage)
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
