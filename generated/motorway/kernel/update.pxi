# The new states from the fluxes and the sources, and whether they may stand.

cdef struct Extremes:  # of the new states
    vec least
    vec most
    mask outside  # of a cell's own states, where those vary


cdef inline Extremes no_extremes() noexcept nogil:
    return Extremes(splat(INFINITY), splat(-INFINITY), every_lane(False))


cdef inline void keep(long j, vec value, vec u, Extremes* found, double* new, long count) noexcept nogil:
    """The lanes beyond the cells keep the real state that they have."""
    cdef mask is_cell
    if unlikely(j + LANES > count):
        is_cell = lt(places(j), splat(count))
        store(new + j, select(is_cell, value, u))
        value = select(is_cell, value, splat(lane(value, 0)))
    else:
        store(new + j, value)
    found.least, found.most = vmin(value, found.least), vmax(value, found.most)


cdef inline vec with_source(long j, vec u, vec transported, Stage* stage, Law* law) noexcept nogil:
    cdef Source source = source_at(j, 0, stage.run.source.nodes - 1, stage.row, stage.run)
    return fma(splat(stage.dt), source.free, transported)


cdef inline Extremes sweep_cells(double* totals, Stage* stage, bint is_bare) noexcept nogil:
    """A bare run has equal cells, the same states everywhere, and no source."""
    cdef Run* run = stage.run
    cdef Medium* medium = stage.medium
    cdef Law law = law_of(stage)
    cdef Extremes found = no_extremes()
    cdef double* old = stage.old
    cdef double* new = stage.new
    cdef vec u, value, dt = splat(stage.dt), ratio = splat(stage.dt*run.cells.weight)
    cdef long j = 0, count = stage.count
    while j < count:
        u, value = load(old + j), load(totals + j) - load(totals + j + 1)
        if not is_bare:
            law.constants, ratio = column_at(medium, j), dt*weights_at(j, &run.cells)
            value = net_inflow(load(totals + j), load(totals + j + 1), j, run) + load(array(medium, POINT_RATES) + j)
        value = fma(ratio, value, u)
        if not is_bare:
            if has_source(j, run):
                value = with_source(j, u, value, stage, &law)
            if medium.states_vary:
                found.outside = found.outside | (~between(value, site(&law, SITE_LOW), site(&law, SITE_HIGH)) & lt(places(j), splat(count)))
        keep(j, value, u, &found, new, count)
        j += LANES
    return found


cdef inline bint is_plainly_fine(Extremes* found, Stage* stage) noexcept nogil:
    cdef Range* allowed = &stage.run.bound.allowed
    return not any_of(found.outside | lt(found.least, splat(allowed.low)) | lt(splat(allowed.high), found.most))


cdef bint update(double* totals, Stage* stage) noexcept nogil:
    """From stage.old to stage.new. Returns False if the result needs a closer look."""
    cdef Run* run = stage.run
    cdef Extremes found
    if run.cells.weights == NULL and not (run.source.count or run.marks.acts or stage.medium.states_vary) and stage.medium.carries == NULL:
        found = sweep_cells(totals, stage, True)
    else:
        found = sweep_cells(totals, stage, False)
    return is_plainly_fine(&found, stage)


cdef mask is_pushed_out(long j, vec end, vec beyond, Stage* stage) noexcept nogil:
    """A source acts on these cells at that end of the states, and is more than round-off beside the overshoot."""
    if not has_source(j, stage.run):
        return every_lane(False)
    cdef Source source = source_at(j, 0, stage.run.source.nodes - 1, stage.row, stage.run)
    return lt(vabs(beyond), splat(100.0*stage.dt)*rate(&source, end, stage.law)*copysign(splat(1.0), beyond))


cdef bint settle(Stage* stage) noexcept nogil:
    """Returns False if a new value is out of the allowed range, or of its cell's states, and stays out.

    A value beyond the states is held at their end if round-off or a source took it there.
    """
    cdef Tile* tile = stage.tile
    cdef Range* allowed = &stage.run.bound.allowed
    cdef long i, j = 0
    cdef vec u, end
    cdef mask beyond, pushed
    cdef bint fine = True
    while j < stage.count:
        stage.law.constants = column_at(stage.medium, j)
        u = load(stage.new + j)
        end = within_states(u, stage.law)
        if any_of(~between(u, splat(allowed.low), splat(allowed.high)) | ~eq(u, end)):
            beyond = lt(splat(stage.run.slack), vabs(u - end)) & lt(places(j), splat(stage.count))
            if any_of(beyond):
                pushed = is_pushed_out(j, end, u - end, stage) & lt(vabs(u), splat(INFINITY))
                for i in range(LANES):
                    if any_of(beyond & pushed & eq(places(0), splat(i))):
                        note_cut(lane(end, i), stage)
                beyond = beyond & ~pushed
            u = select(beyond, u, end)
            store(stage.new + j, u)
            for i in range(min(stage.count - j, LANES)):
                if lane(u, i) != lane(end, i) and not isnan(lane(u, i)):
                    stage.medium.site, fine = j + i, False
                if lane(u, i) < allowed.low or lane(u, i) > allowed.high:
                    tile.strayed = Range(min(tile.strayed.low, lane(u, i)), max(tile.strayed.high, lane(u, i)))
                    fine = False
        j += LANES
    return fine
