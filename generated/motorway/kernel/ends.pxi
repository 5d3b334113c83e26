# What changes the flux at single faces: the ends and the gates. And the point sources, and all that is counted.
# `side` is 0 at the left end and 1 at the right one.

cdef inline long site_at_end(long side, Stage* stage) noexcept nogil:
    """The last cell's, at the end itself."""
    return stage.medium.right_sites + stage.count - 1 if side else stage.medium.left_sites


cdef inline double on_its_branch(long side, double f_own, Stage* stage) noexcept nogil:
    """Order 2 extends the last cell's flux to the end, which must not take it past a turn of f: the road's capacity."""
    cdef long at = site_at_end(side, stage)
    cdef Outline* outline = outline_at(stage.medium, at)
    cdef double scale = at_site(stage.medium, at, SITE_SCALE), shift = at_site(stage.medium, at, SITE_SHIFT), one, other
    if outline.pieces < 2 or not scale:
        return f_own
    cdef Point* start = outline.turns + piece_of(outline.turns, outline.pieces, stage.old[side*(stage.count - 1)])
    one, other = scale*start[0].value + shift, scale*start[1].value + shift
    return min(max(f_own, min(one, other)), max(one, other))


cdef double free_discharge(long side, double own, double f_own, Stage* stage) noexcept nogil:
    """The most that the last cell can send out: its own flux, or that of a turn on the way to less u."""
    cdef Graph* graph = &stage.medium.interfaces[side].left if side else &stage.medium.interfaces[side].right
    cdef double outwards = 2*side - 1, most = outwards*f_own
    cdef long k
    for k in range(1, stage.medium.interfaces[side].last):
        if at_site(stage.medium, site_at_end(side, stage), SITE_LOW) < graph.points[k].state <= own:
            most = max(most, outwards*(graph.scale*graph.points[k].value + graph.shift))
    return outwards*most


cdef inline double inflow_by(long side, long cell, double* totals, Run* run) noexcept nogil:
    """What a cell gains by its left face, or its right one."""
    return (1 - 2*side)*uncarried(totals[cell + side], cell, CELL_TO_LEFT + side, run)


cdef inline Basin basin_of(long cell, double u, double others, Stage* stage) noexcept nogil:
    """Within a long step, a rate in u is made stable for the stages, each of which is as stiff as an explicit step."""
    cdef Medium* medium = stage.medium
    cdef double dt = min(stage.dt, 1/(medium.wave_rate + medium.diffusion_rate)), ratio = dt*weight_of(cell, &stage.run.cells)
    return Basin(u, ratio, others, 1 - dt*medium.diffusion_rate)


cdef inline bint is_pool(long side, Stage* stage) noexcept nogil:
    """Waves only leave by that end and nothing diffuses, so what a rating curve holds back stays in the last cell."""
    cdef long last = side*(stage.count - 1)
    return at_site(stage.medium, last, SITE_PATTERN) == 2*side - 1 and at_site(stage.medium, last, SITE_DIFFUSION) < 0


cdef double rated_flux(long side, Basin* cell, Stage* stage) noexcept nogil:
    """What a rating curve asks for."""
    cdef long last = side*(stage.count - 1)
    cdef double inwards = 1 - 2*side
    cdef Basin at_end = cell[0]
    if not is_pool(side, stage):
        at_end.u += stage.ends[side].to_face
    at_end.spare -= cell.ratio*max(inwards*speed_at(last, cell.u, stage), 0.0)
    note_state(&stage.tile.right if side else &stage.tile.left, min(max(at_end.u, stage.law.low), stage.law.high))
    return stable_rate(end_at(side, stage.run).program, inwards, &at_end, stage.row[ROW_TIME], stage.run)


cdef inline double given_flux(long side, double* u, double* totals, Stage* stage) noexcept nogil:
    """The flux that is asked for, as far as any state outside could send it to the last cell."""
    cdef Boundary* end = end_at(side, stage.run)
    cdef Closure* closure = stage.ends + side
    cdef long last = side*(stage.count - 1)
    cdef double inwards = 1 - 2*side, at_cell, allowed
    cdef Basin cell
    closure.offer = closure.wanted = closure.datum
    if end.program != NULL:
        cell = basin_of(last, u[last], array(stage.medium, POINT_RATES)[last] + inflow_by(1 - side, last, totals, stage.run), stage)
        closure.offer = closure.wanted = rated_flux(side, &cell, stage)
    if end.queues:
        closure.offer = offered(side, closure.wanted, stage.dt, &stage.tile.right if side else &stage.tile.left, stage.run)
    if end.program != NULL and is_pool(side, stage):
        at_cell = uncarried(closure.offer, last, CELL_TO_LEFT + side, stage.run)
        allowed = inwards*gain_within_states(inwards*at_cell, &cell, law_at(last, stage))
        return closure.offer if allowed == at_cell else carried(allowed, last, CELL_TO_LEFT + side, stage.run)
    cdef Range reach = reach_into(site_at_end(side, stage), inwards, stage.old[last], totals[side*stage.count], stage)
    return closure.offer if isnan(closure.offer) else inwards*min(max(inwards*closure.offer, reach.low), reach.high)


cdef inline void pass_gates(double* totals, bint at_ends, Stage* stage) noexcept nogil:
    cdef Mark* mark = stage.run.marks.list
    while stage.run.marks.acts and mark.face <= stage.count:
        if mark.kind == MARKED_GATE and (at_ends or 0 < mark.face < stage.count):
            totals[mark.face] = gated(totals[mark.face], stage.row[mark.column])
        mark += 1


cdef void close_faces(double* u, double* totals, Stage* stage) noexcept nogil:
    """`totals` are the fluxes of the states u, with the last cell's own at an end that is given no state."""
    cdef Boundary* end
    cdef long side, face
    pass_gates(totals, stage.run.cells.periodic, stage)
    for side in range(0 if stage.run.cells.periodic else 2):
        end, face = end_at(side, stage.run), side*stage.count
        if stage.run.method.order > 1 and (end.kind == END_FLUX or end.gate and end.kind == END_OUTFLOW):
            totals[face] = on_its_branch(side, totals[face], stage)
        if end.kind == END_FLUX:
            totals[face] = given_flux(side, u, totals, stage)
        elif end.kind == END_WALL:
            totals[face] = 0
        elif end.kind == END_OUTFLOW and end.gate:  # else a jam behind the gate would stand for good
            totals[face] = free_discharge(side, stage.old[face - side], totals[face], stage)
        if end.gate:
            totals[face] = gated(totals[face], stage.row[end.gate])


cdef void find_point_rates(double* totals, Stage* stage) noexcept nogil:
    """Each adds what its cell can take. Its tally's rate holds that until the step is counted."""
    cdef Run* run = stage.run
    cdef double* rates = array(stage.medium, POINT_RATES)
    cdef Mark* mark = run.marks.list
    cdef Basin cell
    cdef double wanted, gain
    cdef long j, before = -1
    while mark.face < stage.count:
        if mark.kind == MARKED_POINT:
            j, wanted = mark.face, stage.row[mark.column]
            rates[j] = rates[j] if j == before else 0
            cell = basin_of(j, stage.middles[j], (inflow_by(0, j, totals, run) + inflow_by(1, j, totals, run)) + rates[j], stage)
            if mark.program != NULL:
                cell.spare -= cell.ratio*fabs(speed_at(j, stage.old[j], stage))
                wanted = stable_rate(mark.program, 1, &cell, stage.row[ROW_TIME], run)
                note_state(run.marks.trial + mark.tally, cell.u)
            cell.u = stage.old[j]
            gain = run.marks.trial[mark.tally].rate = gain_within_states(wanted, &cell, law_at(j, stage))
            if cell.ratio*fabs(wanted - gain) > run.slack:
                note_cut(stage.law.high if wanted > 0 else stage.law.low, stage)
            rates[j], before = rates[j] + gain, j
        mark += 1


cdef inline void count_step(double* totals, double dt, Stage* stage) noexcept nogil:
    """Add what passed in the time dt to the tallies."""
    cdef Run* run = stage.run
    cdef Tile* tile = stage.tile
    cdef Mark* mark = run.marks.list
    cdef Tally* tally
    cdef long k, side
    for side in range(0 if run.cells.periodic else 2):
        tally = &tile.right if side else &tile.left
        tally.rate = totals[side*stage.count]
        add_to(tally, (1 - 2*side)*tally.rate*dt)
        if end_at(side, run).queues:
            update_queue(side, stage.ends[side].wanted, stage.ends[side].offer, tally.rate, dt, tally)
    for k in range(tile.gauge_count):
        record(tile.gauges[k].tally, totals[tile.gauges[k].face], dt, run)
    while run.marks.acts and mark.face < stage.count:
        if mark.kind == MARKED_POINT:
            record(mark.tally, run.marks.trial[mark.tally].rate, dt, run)
        mark += 1
