# The two ends of the domain. `side` is 0 at the left one and 1 at the right one.

cdef inline void fill_ghosts(long start, long stop, Stage* stage) noexcept nogil:
    """Give the cells beyond the ends their values: the other end's on a ring, else a copy of the last cell."""
    cdef long k, cells = stage.run.cells
    cdef double* u = stage.old
    if not stage.run.periodic:
        if start == 0:
            for k in range(GHOSTS//LANES):
                store(u - (k + 1)*LANES, splat(u[0]))
        if stop >= cells:
            for k in range(GHOSTS//LANES + 1):
                store(u + cells + k*LANES, splat(u[cells - 1]))
    elif cells >= GHOSTS + LANES:
        for k in range(GHOSTS//LANES):
            store(u - (k + 1)*LANES, load(u + cells - (k + 1)*LANES))
        for k in range(GHOSTS//LANES + 1):
            store(u + cells + k*LANES, load(u + k*LANES))
    else:
        for k in range(GHOSTS + LANES):
            u[cells + k] = u[k]
            u[-1 - k] = u[cells - 1 - k]


cdef void add_inflow(long side, double flux, Stage* stage) noexcept nogil:
    """A compensated sum, since it has a term for every step."""
    cdef double term = (1 - 2*side)*flux*stage.share + stage.tally.carry[side]
    cdef double total = stage.tally.entered[side] + term
    stage.tally.carry[side] = term - (total - stage.tally.entered[side])
    stage.tally.entered[side] = total


cdef vec close_end(Face* face, long side, mask there, Stage* stage) noexcept nogil:
    """Set the fluctuation that an end sends inwards, and return the flux through that end."""
    cdef Law* law = stage.law
    cdef long kind = stage.run.right if side else stage.run.left
    cdef double sign = 1 - 2*side
    cdef vec own = face.u if side else face.v, f_own = f(own, law)
    cdef vec outwards = select(there, face.to_right if side else face.to_left, splat(0.0))
    cdef vec wanted = splat(stage.row[2 + side]), asked, least, most, taken, flux
    cdef Branch branch
    cdef Piece* top = law.pieces + law.piece_count - 1
    if kind == END_VALUE:
        return f(face.v, law) - face.plus if side else f(face.u, law) + face.minus

    branch = locate(own, law)
    flux = f(move(own, outwards, &branch, law).v, law)
    taken = f_own
    if kind != END_OUTFLOW:  # the flux asked for, brought to the cell's z, as far as any state outside could send it
        asked = wanted + (f_own - flux)
        least = godunov(law.pieces[0].low, law.pieces[0].f_low, own, f_own, sign, law)
        most = godunov(top.high, top.f_high, own, f_own, sign, law)
        if kind == END_WALL:
            least = vmin(least, splat(0.0))
            most = vmax(most, splat(0.0))
        taken = splat(sign)*clamp(splat(sign)*asked, least, most)
        flux = taken - (f_own - flux)
        flux = select(eq(taken, asked), wanted, flux)
    if side:
        face.minus = select(there, taken - f_own, face.minus)
    else:
        face.plus = select(there, f_own - taken, face.plus)
    return flux


cdef void fluctuations_at_ends(Face* face, long j, Stage* stage) noexcept nogil:
    """The faces j to j + LANES - 1, of which one or two are ends of the domain."""
    cdef Run* run = stage.run
    cdef mask at_left = eq(places(j), splat(0.0)), at_right = eq(places(j), splat(run.cells))
    cdef vec flux
    face.u = select(at_left, splat(stage.row[2]) if run.left == END_VALUE else face.v, face.u)
    face.v = select(at_right, splat(stage.row[3]) if run.right == END_VALUE else face.u, face.v)
    fluctuations(face, stage.law)
    if j == 0:
        flux = close_end(face, 0, at_left, stage)
        if not stage.counted[0]:
            add_inflow(0, lane(flux, 0), stage)
        stage.counted[0] = True
    if j <= run.cells < j + LANES:
        flux = close_end(face, 1, at_right, stage)
        if not stage.counted[1]:
            add_inflow(1, lane(flux, run.cells - j), stage)
        stage.counted[1] = True
