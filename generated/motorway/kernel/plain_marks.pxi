# The ends, gates and point sources of one_pass.pxi, where the driver has found them all *plain*: see `has_plain_marks`.
# On a few hundred cells, the general code of faces.pxi and ends.pxi would take as long as the cells do.

cdef struct PlainEnd:  # f has one top there, so the flux is the lesser of two offers
    double outside  # the demand or supply of a state that is given
    double floor    # a Flux cannot go below both this and the last cell's own flux,
    double ceiling  # nor above this


cdef inline PlainEnd plain_end(long side, Stage* stage) noexcept nogil:
    cdef Medium* medium = stage.medium
    cdef Closure* closure = stage.ends + side
    cdef long beyond = medium.end_sites + side, last = side*(stage.count - 1)
    cdef double top = at_site(medium, beyond, SITE_TOP), scale = at_site(medium, last, SITE_SCALE), shift = at_site(medium, last, SITE_SHIFT)
    cdef bint is_past_top = closure.datum <= top if side else top <= closure.datum
    cdef Outline* outline = outline_at(medium, last)
    cdef double at_low = scale*outline.at_low + shift, at_high = scale*outline.at_high + shift
    return PlainEnd(at_site(medium, beyond, SITE_F_TOP) if is_past_top else closure.flux_of_datum,
                    at_high if side else at_low, max(at_low, at_high) if outline.pieces == 1 else INFINITY)


cdef inline double plain_end_flux(long side, PlainEnd* plain, Stage* stage) noexcept nogil:
    cdef Boundary* end = end_at(side, stage.run)
    cdef Closure* closure = stage.ends + side
    cdef long last = side*(stage.count - 1)
    if end.kind == END_WALL:
        return 0
    cdef Law law = law_of(stage)
    law.constants = column_at(stage.medium, last)  # so the last cell has the first lane
    cdef vec own = splat(stage.old[last]), f_own = f(own, &law)
    if end.kind == END_OUTFLOW:
        return lane(f_own, 0)
    cdef double inside = lane(demand(own, f_own, &law, False).first if side else supply(own, f_own, &law, False).first, 0)
    if end.kind == END_VALUE:
        return min(plain.outside, inside)
    closure.offer = closure.wanted = closure.datum
    if end.queues:
        closure.offer = offered(side, closure.wanted, stage.dt, &stage.tile.right if side else &stage.tile.left, stage.run)
    return min(min(max(closure.offer, min(lane(f_own, 0), plain.floor)), plain.ceiling), inside)


cdef inline void set_plain_marks(Stage* stage) noexcept nogil:
    """The gates' limits, and all that the point sources would add, for the sweep to read."""
    cdef Mark* mark = stage.run.marks.list
    while stage.run.marks.acts and mark.face < stage.count:
        if mark.kind == MARKED_GATE:
            array(stage.medium, LIMITS)[mark.face] = max(stage.row[mark.column], 0.0)
        elif mark.kind == MARKED_POINT:
            array(stage.medium, POINT_RATES)[mark.face] = stage.run.marks.trial[mark.tally].rate = stage.row[mark.column]
        mark += 1


cdef void hold_back_points(Stage* stage) noexcept nogil:
    """The sweep has taken some cell out of range. Update those with a point source again, with what they can take."""
    cdef Run* run = stage.run
    cdef Mark* mark = run.marks.list
    cdef double* fluxes = array(stage.medium, FLUXES)
    cdef double* before = array(stage.medium, MIDDLES)
    cdef double ratio, start
    cdef long j
    stage.old = stage.middles = before
    find_point_rates(fluxes, stage)
    stage.old = stage.middles = stage.new
    while mark.face < stage.count:
        if mark.kind == MARKED_POINT:
            j, ratio = mark.face, stage.dt*weight_of(mark.face, &run.cells)
            start = before[j] + ratio*array(stage.medium, POINT_RATES)[j]
            if has_source(j, run):
                start += stage.dt*lane(source_at(j & -LANES, 0, 0, stage.row, run).free, j & (LANES - 1))
            if array(stage.medium, POINT_RATES)[j] != stage.row[mark.column]:
                stage.new[j] = start + ratio*(fluxes[j] - fluxes[j + 1])
        mark += 1
