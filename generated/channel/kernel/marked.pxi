# The vectors of cells that have a gate, a point source, a queue or a rating curve. Every path sends them here.

cdef struct Side:  # the faces on one side of a vector of cells
    vec flux   # as the cells see it
    vec outer  # as those beyond the faces do
    vec own    # the cells' values there
    vec dz     # the step from there to what lies beyond

cdef struct Marked:
    vec u
    Side sides[2]
    vec added  # out: by point sources


cdef inline Mark* first_mark(long j, Marks* marks) noexcept nogil:
    """The first whose face may be among those of the marked vector at j."""
    return marks.list + marks.first[j >> 3]


cdef mask beside_mark(long j, long kind, Run* run) noexcept nogil:
    """The cells that a gate, or a point source, acts on. These can leave the range of their neighbours."""
    cdef mask found = every_lane(False)
    if not near(j, &run.cells) & NEAR_MARK:
        return found
    cdef Mark* mark = first_mark(j, &run.marks)
    while mark.face <= j + LANES:
        if mark.kind == kind:
            found = found | between(places(j), splat(mark.face - (kind == MARKED_GATE)), splat(mark.face))
        mark += 1
    return found


cdef inline vec with_lane(vec values, long i, double value) noexcept nogil:
    return select(eq(places(0), splat(i)), splat(value), values)


cdef inline void pass_gate(long i, double most, Marked* cells) noexcept nogil:
    """The gate is at the left face of lane i."""
    cdef Side* left = cells.sides
    cdef Side* right = cells.sides + 1
    if 0 <= i < LANES:
        left.flux = with_lane(left.flux, i, gated_with(lane(left.flux, i), lane(left.outer, i), most))
    if 0 < i:
        right.flux = with_lane(right.flux, i - 1, gated(lane(right.flux, i - 1), most))


cdef inline bint is_one_way_out(long side, Law* law) noexcept nogil:
    """At every state, waves leave by this end."""
    cdef long k
    for k in range(law.piece_count):
        if law.pieces[k].sign != 2*side - 1:
            return False
    return True


cdef inline double free_discharge(long side, double own, double f_own, Law* law) noexcept nogil:
    """The most that the last cell can send out: its own flux, or that of a sonic state on the way to less u."""
    cdef double outwards = 2*side - 1, most = outwards*f_own
    cdef long k
    for k in range(1, law.piece_count):
        if law.pieces[k].low <= own:
            most = max(most, outwards*law.pieces[k].f_low)
    return outwards*most


cdef double rated_flux(long side, Basin* cell, double own, double f_own, Carry carry, Stage* stage) noexcept nogil:
    """What a rating curve asks for, at the end itself."""
    cdef double inwards = 1 - 2*side, speed = inwards*lane(df(splat(own), stage.law), 0)
    cdef Basin at_end = Basin(own, cell.ratio/carry.stretch, cell.others*carry.stretch - inwards*carry.shift, 1)
    if speed > 0:  # waves enter, so the flux through the cell's other face hangs on its state too
        at_end.spare -= cell.ratio*speed
        if ORDER == 2:  # `own` is at the middle of the step already, and moves on only by what q and f differ
            at_end.others = -inwards*(carry.stretch*f_own + carry.shift)
    note_state(&stage.tile.right if side else &stage.tile.left, own)
    return stable_rate((&stage.run.right if side else &stage.run.left).program, inwards, &at_end, stage.row[ROW_TIME], stage.run)


cdef void close_marked_end(long i, long side, vec ratio, Marked* cells, Stage* stage) noexcept nogil:
    """`closed`, for an end that may have a gate, a queue or a rating curve. The last cell is in lane i."""
    cdef Run* run = stage.run
    cdef Law* law = stage.law
    cdef Boundary* end = &run.right if side else &run.left
    cdef Tally* tally = &stage.tile.right if side else &stage.tile.left
    cdef Side* faces = cells.sides + side
    cdef double inwards = 1 - 2*side, dt = stage.row[ROW_DT], own = lane(faces.own, i), f_own = lane(f(faces.own, law), i)
    cdef double wanted = stage.row[ROW_ENDS + side], offer = wanted, asked, taken = lane(faces.flux, i), outer = lane(faces.outer, i)
    cdef Basin cell = Basin(lane(cells.u, i), lane(ratio, i), lane(cells.added, i) - inwards*lane(cells.sides[1 - side].flux, i), 1)
    cdef Carry carry
    cdef bint is_pool = end.program != NULL and is_one_way_out(side, &run.whole_law)  # no state outside has a say
    if end.kind != END_VALUE:
        carry = carry_to_end(own, lane(faces.dz, i), stage, law)
        if end.program != NULL:
            wanted = rated_flux(side, &cell, cell.u if is_pool else own, f_own, carry, stage)
        offer = offered(side, wanted, dt, tally, run) if end.queues else wanted
        asked = without_carry(offer, carry)
        if is_pool:
            taken = inwards*gain_within_states(inwards*asked, &cell, law)
        elif end.gate and end.kind == END_OUTFLOW:  # else a jam behind the gate would stand for good
            taken = free_discharge(side, own, f_own, law)
        else:
            taken = taken_at_end(side, end.kind, asked, own, f_own, law)
        taken = asked if isnan(asked) else taken
        outer = offer if end.kind != END_OUTFLOW and taken == asked else with_carry(taken, carry)
    if end.gate:
        taken, outer = gated_with(taken, outer, stage.row[end.gate]), gated(outer, stage.row[end.gate])
    if end.queues:
        update_queue(side, wanted, offer, outer, dt, tally)
    add_inflow(side, outer, stage)
    faces.flux = with_lane(faces.flux, i, taken)


cdef void add_point(long j, Mark* mark, vec ratio, Marked* cells, Stage* stage) noexcept nogil:
    cdef Run* run = stage.run
    cdef long i = mark.face - j
    cdef double wanted = stage.row[mark.column], gain
    cdef vec others = (cells.sides[0].flux - cells.sides[1].flux) + cells.added
    cdef Basin cell = Basin(lane(cells.u, i), lane(ratio, i), lane(others, i), 1)
    if mark.program != NULL:
        cell.spare -= cell.ratio*fabs(lane(df(cells.u, stage.law), i))
        wanted = stable_rate(mark.program, 1, &cell, stage.row[ROW_TIME], run)
    gain = gain_within_states(wanted, &cell, stage.law)
    cells.added = with_lane(cells.added, i, lane(cells.added, i) + gain)
    if stage.tile.first <= mark.face < stage.tile.last:
        record(mark.tally, gain, stage.row[ROW_DT], run)
        note_state(run.marks.trial + mark.tally, cell.u)
        stage.tile.cut |= cell.ratio*fabs(wanted - gain) > run.slack


cdef not_inlined pass_marks(long j, vec ratio, Marked* cells, Stage* stage) noexcept nogil:
    """Gates act first, then the ends. Point sources add what the cells can then take."""
    cdef Run* run = stage.run
    cdef Mark* first = first_mark(j, &run.marks)
    cdef Mark* mark = first
    cdef long side, last, count = run.cells.count
    cells.added = splat(0.0)
    while mark.face <= j + LANES:
        if mark.kind == MARKED_GATE and (0 < mark.face < count or run.cells.periodic):
            pass_gate(mark.face - j, stage.row[mark.column], cells)
        elif mark.kind == MARKED_POINT and j <= mark.face < j + LANES:  # for now, only so that a rating curve knows of it
            cells.added = with_lane(cells.added, mark.face - j, lane(cells.added, mark.face - j) + stage.row[mark.column])
        mark += 1
    for side in range(0 if run.cells.periodic else 2):
        last = count - 1 if side else 0
        if j <= last < j + LANES:
            close_marked_end(last - j, side, ratio, cells, stage)
    cells.added, mark = splat(0.0), first
    while mark.face <= j + LANES:
        if mark.kind == MARKED_POINT and j <= mark.face < j + LANES:
            add_point(j, mark, ratio, cells, stage)
        mark += 1
