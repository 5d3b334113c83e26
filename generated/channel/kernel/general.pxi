# The general path, which can update any vector of cells.

cdef inline Face left_faces(long j, Cell* behind, Cell* here, Stage* stage) noexcept nogil:
    cdef Cells* cells = stage.cells
    cdef Law* law = stage.law
    cdef Face face
    cdef vec zero = splat(0.0), level
    face.u = from_left(behind.right, here.right)
    face.v = here.left
    if ORDER > 1 and near(j, cells) & NEAR_END:
        face.u = select(eq(places(j), zero) & every_lane(stage.run.left.kind == END_VALUE), splat(stage.row[ROW_ENDS]), face.u)
        face.v = select(eq(places(j), splat(cells.count)) & every_lane(stage.run.right.kind == END_VALUE), splat(stage.row[ROW_ENDS + 1]), face.v)
    cdef vec f_u = f(face.u, law), f_v = f(face.v, law)
    level = level_flux(face.u, f_u, face.v, f_v, law)
    face.leaving = level
    face.arriving = level
    face.to_right = zero
    face.to_left = zero
    if near(j, cells) & NEAR_SLOPE:
        if ORDER == 1:
            face.to_right = load(cells.to_right + j - 1)
            face.to_left = load(cells.to_left + j)
        else:
            face.to_left = load(cells.jumps + j) + (here.drop_left - from_left(behind.drop_right, here.drop_right))
            face.to_right = effective_dz(-face.to_left, law)
            face.to_left = effective_dz(face.to_left, law)
        if any_of(~eq(face.to_left, zero)):
            return over_steps(j, face, f_u, f_v, stage)
    return face


cdef Face over_steps(long j, Face face, vec f_u, vec f_v, Stage* stage) noexcept nogil:
    """A lane with no step keeps the flux that it has, so that it cannot depend on the lanes beside it."""
    cdef vec level = face.leaving
    cdef mask no_step = eq(face.to_left, splat(0.0))
    face.kind = face_kinds(j, stage.cells)
    face.lean = splat(0.0) if stage.cells.blends == NULL else load(stage.cells.blends + stage.cells.stride + j)
    face_fluxes(&face, f_u, f_v, stage.law)
    face.leaving = select(no_step, level, face.leaving)
    face.arriving = select(no_step, level, face.arriving)
    return face


cdef inline mask is_inside(long j, Cells* cells) noexcept nogil:
    if not near(j, cells) & NEAR_END:
        return every_lane(True)
    return between(places(j), splat(1.0), splat(cells.count - 2))


cdef inline mask is_ordinary(long j, Stage* stage) noexcept nogil:
    """No end, gate or point source acts on these cells."""
    if unlikely(near(j, stage.cells) & NEAR_MARK):
        return is_inside(j, stage.cells) & ~(beside_mark(j, MARKED_GATE, stage.run) | beside_mark(j, MARKED_POINT, stage.run))
    return is_inside(j, stage.cells)


cdef inline vec updated(long j, Cell* cell, vec leaving, vec arriving, vec* added, Stage* stage, Law* law, bint upwind, bint bare) noexcept nogil:
    """`update`, with what happens inside the cell. `added` is what point sources bring, or NULL."""
    cdef vec new, least, most
    if ORDER > 1:
        new = fma(-cell.ratio, (leaving - arriving) + cell.inner, cell.u)
    else:
        new = update(cell.u, cell.ratio, leaving, arriving)
    if added != NULL:
        new = fma(cell.ratio, added[0], new)
    least = vmin(cell.u, vmin(load(stage.old + j - 1), load(stage.old + j + 1)))
    most = vmax(cell.u, vmax(load(stage.old + j - 1), load(stage.old + j + 1)))
    if not upwind and law.zeros.count and near(j, stage.cells) & NEAR_SLOPE:
        new = select(lt(trust_in(cell.u, law), splat(1.0)) & is_ordinary(j, stage), kept_beside_rest(new, least, most, law), new)
    if ORDER == 1:
        return with_sources(j, cell.u, new, cell.ratio, stage, law)
    if bare or not has_source(j, stage.run):
        return new
    return new + cell.gain


cdef long update_general(long j, Stage* stage) noexcept nogil:
    """Update vectors from j on, until a faster path can take the next one. Returns where it stopped."""
    cdef Law* law = stage.law
    cdef Cell behind = any_cell(j - LANES, stage), here = any_cell(j, stage), ahead
    cdef Face left = left_faces(j, &behind, &here, stage), right
    cdef vec leaving, arriving, new
    cdef vec* added
    cdef Marked marked
    while True:
        ahead = any_cell(j + LANES, stage)
        right = left_faces(j + LANES, &here, &ahead, stage)
        arriving = left.arriving
        leaving = from_right(left.leaving, right.leaving)
        added = NULL
        if unlikely(near(j, stage.cells) & NEAR_MARK):
            marked.u = here.u
            marked.sides[0] = Side(arriving, left.leaving, here.left, left.to_left)
            marked.sides[1] = Side(leaving, from_right(left.arriving, right.arriving), here.right, from_right(left.to_right, right.to_right))
            pass_marks(j, here.ratio, &marked, stage)
            arriving, leaving, added = marked.sides[0].flux, marked.sides[1].flux, &marked.added
        elif near(j, stage.cells) & NEAR_END:
            arriving = closed(j, 0, arriving, left.leaving, here.left, f(here.left, law), left.to_left, stage, law)
            leaving = closed(j, 1, leaving, from_right(left.arriving, right.arriving), here.right, f(here.right, law),
                             from_right(left.to_right, right.to_right), stage, law)
        new = updated(j, &here, leaving, arriving, added, stage, law, False, False)
        store(stage.new + j, new)
        stage.least, stage.most = vmin(new, stage.least), vmax(new, stage.most)
        j += LANES
        if j >= stage.stop or upwind_at(j, stage).piece != NULL or is_at_rest(j, stage):
            return j
        here = ahead
        left = right


cdef struct Upwind:  # states among which every face only hands its flux downwind
    double low
    double high
    Piece* piece
    int barred  # unless the cells are near one of these


cdef inline mask holds(Upwind* states, vec u) noexcept nogil:
    return le(splat(states.low), u) & lt(u, splat(states.high))


cdef inline bint is_level(long j, Stage* stage) noexcept nogil:
    """Order 5: the vector at j and both its neighbours need only their own averages."""
    cdef Cells* cells = stage.cells
    return not (near(j - LANES, cells) | near(j, cells) | near(j + LANES, cells) or cells.capacities != NULL or stage.run.source.reacts)


cdef inline Upwind upwind_at(long j, Stage* stage) noexcept nogil:
    """The upwind states that hold the vector at j and both its neighbours. `piece` is NULL if there are none."""
    cdef Law* law = stage.law
    cdef Upwind states = Upwind(0, 0, NULL, NEAR_IRREGULAR | (NEAR_END | NEAR_MARK if ORDER > 1 else 0))
    cdef double u = stage.old[j]
    cdef long k = 0
    if near(j, stage.cells) & states.barred or stage.run.method.general_only or stage.run.fallback:
        return states
    if ORDER == 5:
        states.piece = law.pieces if is_level(j, stage) else NULL
        return states
    if near(j, stage.cells) & NEAR_SLOPE:
        while k < law.trusted_count and law.trusted[k].high < u:
            k += 1
        if k < law.trusted_count:
            states = Upwind(law.trusted[k].low, law.trusted[k].high, law.trusted[k].piece, states.barred)
    else:
        while k < law.piece_count - 1 and law.pieces[k].high <= u:
            k += 1
        states = Upwind(law.pieces[k].low, law.pieces[k].high if k < law.piece_count - 1 else INFINITY, law.pieces + k,
                        states.barred | NEAR_SLOPE)
    if not all_of(holds(&states, load(stage.old + j - LANES)) & holds(&states, load(stage.old + j))
                  & holds(&states, load(stage.old + j + LANES))):
        states.piece = NULL
    return states


cdef inline bint is_at_rest(long j, Stage* stage) noexcept nogil:
    """The vector at j and both its neighbours hold one zero of b, which nothing moves."""
    cdef Run* run = stage.run
    cdef vec u = splat(stage.old[j])
    if LANES < REACH or not stage.law.zeros.count or run.method.general_only or has_source(j, run):
        return False
    if near(j, stage.cells) & (NEAR_IRREGULAR | NEAR_END | NEAR_MARK) or ORDER > 1 and run.source.count:
        return False
    return (all_of(eq(load(stage.old + j - LANES), u) & eq(load(stage.old + j), u) & eq(load(stage.old + j + LANES), u))
            and all_of(eq(distance_to(&stage.law.zeros, u), splat(0.0)) & eq(b(u, stage.law), splat(0.0))))


cdef void update_mixed(Stage* stage) noexcept nogil:
    """Each stretch of cells by the fastest path that can take it. All give the same bits."""
    cdef long j = stage.start
    cdef Upwind states
    while j < stage.stop:
        states = upwind_at(j, stage)
        if states.piece != NULL:
            j = update_upwind(j, &states, stage)
            if ORDER != 2 and j < stage.stop and upwind_at(j, stage).piece != NULL:
                continue
        while j < stage.stop and is_at_rest(j, stage):
            store(stage.new + j, load(stage.old + j))
            j += LANES
        if j < stage.stop:
            j = update_general(j, stage)
