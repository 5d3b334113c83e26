# Fast paths of order 1 that evaluate f once a cell. They specialise `face_fluxes`, and give its bits.
# They read nothing behind them, so they can work in place.

cdef inline vec sent_on(long j, vec u, vec f_u, double* steps, Branch* branch, Stage* stage, Law* law) noexcept nogil:
    """f(T(u)), where T neither stops nor is clipped."""
    if near(j, stage.cells) & NEAR_SLOPE:
        return f(equilibrium_unchecked(u, load(steps + j), branch, law), law)
    return f_u


cdef inline vec steps_at(long j, double* steps, Cells* cells) noexcept nogil:
    return load(steps + j) if near(j, cells) & NEAR_SLOPE else splat(0.0)


cdef inline vec finished(long j, vec u, vec f_u, vec leaving, vec arriving, vec outer_left, vec outer_right, Stage* stage, Law* law) noexcept nogil:
    """Close the ends, update and store. The outer fluxes are those of the same faces, as the neighbours see them."""
    cdef Cells* cells = stage.cells
    cdef vec ratio = ratio_at(j, stage)
    if unlikely(near(j, cells) & NEAR_END):
        arriving = closed(j, 0, arriving, outer_left, u, f_u, steps_at(j, cells.to_left, cells), stage, law)
        leaving = closed(j, 1, leaving, outer_right, u, f_u, steps_at(j, cells.to_right, cells), stage, law)
        ratio = select(lt(places(j), splat(cells.count)), ratio, splat(0.0))  # ghost cells keep their values
    u = with_sources(j, u, update(u, ratio, leaving, arriving), ratio, stage, law)
    store(stage.new + j, u)
    return u


cdef inline long upwind_loop(long j, Upwind* states, Stage* stage, bint rising) noexcept nogil:
    cdef Law law = stage.law[0]  # a copy, which the compiler can keep in registers
    cdef Cells* cells = stage.cells
    cdef Branch branch = branch_of(states.piece)
    cdef double* old = stage.old
    cdef double* steps = cells.to_right if rising else cells.to_left
    cdef long stop = stage.stop, barred = states.barred
    cdef vec low = splat(states.low), high = splat(states.high), least = stage.least, most = stage.most
    cdef vec u = load(old + j - LANES), f_behind = f(u, &law), sent_behind = f_behind, ahead, f_ahead, sent_ahead, new
    if rising:
        sent_behind = sent_on(j - LANES, u, f_behind, steps, &branch, stage, &law)
    u = load(old + j)
    cdef vec f_u = f(u, &law), sent = sent_on(j, u, f_u, steps, &branch, stage, &law)
    while j < stop:
        ahead = load(old + j + LANES)
        if barred and (near(j, cells) & barred or not all_of(le(low, ahead) & lt(ahead, high))):
            break
        f_ahead = f(ahead, &law)
        sent_ahead = sent_on(j + LANES, ahead, f_ahead, steps, &branch, stage, &law)
        if rising:  # only lane 0 of an outer flux at the left end is read
            new = finished(j, u, f_u, f_u, from_left(sent_behind, sent), from_left(f_behind, f_behind), sent, stage, &law)
        else:
            new = finished(j, u, f_u, from_right(sent, sent_ahead), f_u, sent, from_right(f_u, f_ahead), stage, &law)
        least, most = vmin(new, least), vmax(new, most)
        u, f_u, sent_behind, sent = ahead, f_ahead, sent, sent_ahead
        j += LANES
    stage.least, stage.most = least, most
    return j


cdef long update_upwind(long j, Upwind* states, Stage* stage) noexcept nogil:
    """Update vectors from j on while their waves all run one way, unchecked if nothing is barred. Returns where it stopped."""
    if states.piece.sign > 0:
        return upwind_loop(j, states, stage, True)
    return upwind_loop(j, states, stage, False)


cdef inline bint has_two_pieces(Run* run) noexcept nogil:
    """f has one sonic state at most, and the faces need no T."""
    cdef Law* law = &run.law
    if run.method.general_only or law.piece_count > 2 or (law.piece_count == 2 and law.pieces[0].sign == law.pieces[1].sign):
        return False
    return not run.cells.anywhere & NEAR_SLOPE


cdef inline vec choked(vec demand, vec supply, bint hump) noexcept nogil:
    return vmin(demand, supply) if hump else vmax(demand, supply)


cdef void update_two_pieces(Stage* stage) noexcept nogil:
    """f rises to a hump and falls, or falls into a valley and rises. A monotone f has its hump at infinity."""
    cdef Law law = stage.law[0]  # a copy, which the compiler can keep in registers
    cdef Cells* cells = stage.cells
    cdef Piece* upper = law.pieces + law.piece_count - 1
    cdef bint hump = law.piece_count == 1 or upper.sign < 0, resonant = law.resonant
    cdef vec zero = splat(0.0), unlimited = splat(INFINITY if hump else -INFINITY)
    cdef vec sonic = splat(upper.low if law.piece_count == 2 else upper.sign*INFINITY)
    cdef vec capacity = splat(upper.f_low if law.piece_count == 2 else INFINITY), offset = splat(upper.offset)
    cdef vec idle = unlimited if resonant else zero  # stands for f where the waves run the other way
    cdef vec least = stage.least, most = stage.most, new
    cdef vec u, f_u, plus, minus, constant, ahead, f_ahead, plus_ahead, minus_ahead, constant_ahead, demand, supply
    cdef vec leaving, arriving, leaving_behind = zero, arriving_behind = zero  # at the right faces
    cdef mask above
    cdef double* old = stage.old
    cdef long start = stage.start, stop = stage.stop, j = start - 2*LANES
    u = f_u = plus = minus = constant = zero
    while j < stop:  # two rounds fill the pipeline
        ahead = load(old + j + LANES)
        f_ahead = f(ahead, &law)
        above = le(sonic, ahead)
        if hump:
            plus_ahead, minus_ahead = select(above, idle, f_ahead), select(above, f_ahead, idle)
        else:
            plus_ahead, minus_ahead = select(above, f_ahead, idle), select(above, idle, f_ahead)
        supply = from_right(minus, minus_ahead)
        if False:
            leaving = choked(plus, supply, hump)
            leaving = select(eq(leaving, unlimited), capacity, leaving)
            arriving = leaving
        else:
            constant_ahead = select(above, offset, zero)
            leaving = (plus + supply) + (constant - from_right(constant, constant_ahead))
            arriving = leaving
            constant = constant_ahead
        if j >= start:
            new = finished(j, u, f_u, leaving, from_left(arriving_behind, arriving), from_left(leaving_behind, leaving_behind), arriving, stage, &law)
            least, most = vmin(new, least), vmax(new, most)
        else:
            leaving_behind = leaving
        u, f_u, plus, minus, arriving_behind = ahead, f_ahead, plus_ahead, minus_ahead, arriving
        j += LANES
    stage.least, stage.most = least, most
