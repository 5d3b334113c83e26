# One stage over a stretch of cells. `march` can take any vector of cells. `glide` takes runs of calm ones,
# where a face only hands its flux downwind, and gives the same bits.

cdef inline Calm* calm_at(long j, Stage* stage) noexcept nogil:
    """The calm interval that holds the vector at j and both its neighbours, if there is one."""
    cdef Calm* calm
    cdef long k
    cdef vec low, high
    if stage.run.clear[j//LANES] == j:
        return NULL
    for k in range(stage.calm_count):
        calm = stage.calms + k
        if stage.old[j] <= calm.high:
            low = splat(calm.low)
            high = splat(calm.high)
            if all_of(between(load(stage.old + j - LANES), low, high) & between(load(stage.old + j), low, high)
                      & between(load(stage.old + j + LANES), low, high)):
                return calm
            if stage.old[j] < calm.high:
                break
    return NULL


cdef inline bint at_rest(long j, Stage* stage) noexcept nogil:
    """The vector at j and both its neighbours hold one state at rest, which the clip keeps."""
    cdef Run* run = stage.run
    cdef vec u = splat(stage.old[j])
    if ORDER == 5 or not stage.law.rest_count or run.plain or run.terms or run.clear[j//LANES] == j:
        return False
    return all_of(eq(load(stage.old + j - LANES), u) & eq(load(stage.old + j), u) & eq(load(stage.old + j + LANES), u)
                  & eq(from_rest(u, stage.law), splat(0.0)) & eq(b(u, stage.law), splat(0.0))
                  & between(u, splat(run.low), splat(run.high)))


cdef inline Face left_faces(long j, Cell* behind, Cell* here, Stage* stage) noexcept nogil:
    cdef Run* run = stage.run
    cdef Face face
    face.u = from_left(behind.right, here.right)
    face.v = here.left
    if ORDER == 1:
        face.to_right = load(run.to_right + j - 1)
        face.to_left = load(run.to_left + j)
    else:
        face.to_left = load(run.jumps + j) + (here.drop_left - from_left(behind.drop_right, here.drop_right))
        face.to_right = lift(-face.to_left, stage.law)
        face.to_left = lift(face.to_left, stage.law)
    if not run.periodic and (j == 0 or j <= run.cells < j + LANES):
        fluctuations_at_ends(&face, j, stage)
    else:
        fluctuations(&face, stage.law)
    return face


cdef void note_stray(vec u, Stage* stage) noexcept nogil:
    cdef long i
    stage.broken = True
    for i in range(LANES):
        stage.least = fmin(stage.least, lane(u, i))
        stage.most = fmax(stage.most, lane(u, i))


cdef long march(long j, long stop, Stage* stage) noexcept nogil:
    """Update vectors from j on, until the next one is calm. Returns where it stopped."""
    cdef Run* run = stage.run
    cdef Cell behind = any_cell(j - LANES, stage), here = any_cell(j, stage), ahead
    cdef Face left = left_faces(j, &behind, &here, stage), right
    cdef vec total
    cdef mask monotone = every_lane(False)
    while True:
        if any_of(~between(here.u, splat(run.low), splat(run.high)) & owned(j, stage)):
            note_stray(select(owned(j, stage), here.u, splat(run.held_least)), stage)
        ahead = any_cell(j + LANES, stage)
        right = left_faces(j + LANES, &here, &ahead, stage)
        total = received(&here, left.plus, False) + received(&here, from_right(left.minus, right.minus), True)
        if ORDER == 1:  # monotone, but for a wall that the flow cannot stop at
            monotone = every_lane(run.periodic) | between(places(j), splat(1.0), splat(run.cells - 2))
        else:
            total = total + here.inner
        store(stage.new + j, updated(j, &here, total, monotone, stage, False))
        j += LANES
        if j >= stop or calm_at(j, stage) != NULL or at_rest(j, stage):
            return j
        here = ahead
        left = right


cdef struct Flow:  # a calm cell's fluxes over FLUX_SCALE, at its upwind face and at its downwind one
    vec taken
    vec sent


cdef inline Flow flow_of(long j, Cell* cell, Branch* branch, Stage* stage, bint rising) noexcept nogil:
    cdef Flow flow
    flow.taken = unscaled_f(cell.left if rising else cell.right, stage.law)
    if ORDER == 1:
        flow.sent = unscaled_carry(cell.u, load((stage.run.to_right if rising else stage.run.to_left) + j), branch, stage.law)
    else:
        flow.sent = unscaled_f(cell.right if rising else cell.left, stage.law)
    return flow


cdef inline mask faces_in_piece(Cell* cell, Branch* branch, bint rising) noexcept nogil:
    return le(branch.low, vmin(cell.left, cell.right)) & lt(vmax(cell.left, cell.right), branch.high)


cdef inline long glide(long j, long stop, Calm* calm, Stage* shared, bint rising, bint lean) noexcept nogil:
    """Update vectors from j on, while they stay calm. Returns where it stopped."""
    cdef Stage stage = shared[0]  # copies, which the compiler can keep in registers
    cdef Run run = stage.run[0]
    cdef Branch branch = branch_of(calm.piece)
    cdef vec low = splat(calm.low), high = splat(calm.high), total
    cdef long start = j
    cdef Cell here, ahead
    cdef Flow before, flow, after
    cdef Law law = stage.law[0]
    stage.run = &run
    stage.law = &law
    j -= 2*LANES  # two rounds fill the pipeline
    while j < stop and all_of(between(load(stage.old + j + LANES), low, high)):
        ahead = calm_cell(j + LANES, &branch, &stage, lean)
        if ORDER > 1 and not all_of(ahead.ordinary & faces_in_piece(&ahead, &branch, rising)):
            break
        after = flow_of(j + LANES, &ahead, &branch, &stage, rising)
        if j >= start:
            if rising:
                total = received(&here, flow.taken - from_left(before.sent, flow.sent), False)
            else:
                total = received(&here, from_right(flow.sent, after.sent) - flow.taken, True)
            if ORDER > 1:
                total = fma(splat(FLUX_SCALE), total, here.inner)
            else:
                here.ratio = splat(FLUX_SCALE)*here.ratio
            store(stage.new + j, updated(j, &here, total, every_lane(ORDER == 1), &stage, lean))
        before = flow
        flow = after
        here = ahead
        j += LANES
    shared.tally.cut = stage.tally.cut
    return max(j, start)


cdef inline bint is_lean(Run* run) noexcept nogil:
    return run.weights == NULL and run.terms == 0 and run.slopes == NULL and run.blends == NULL


cdef void sweep(long start, long stop, Stage* stage) noexcept nogil:
    cdef Run* run = stage.run
    cdef bint lean = is_lean(run)
    cdef long j = start, limit
    cdef Calm* calm
    while j < stop:
        calm = calm_at(j, stage) if ORDER < 5 else NULL
        if calm != NULL:
            limit = min(stop, run.clear[j//LANES])
            if calm.piece.sign > 0:
                j = glide(j, limit, calm, stage, True, True) if lean else glide(j, limit, calm, stage, True, False)
            else:
                j = glide(j, limit, calm, stage, False, True) if lean else glide(j, limit, calm, stage, False, False)
        while j < stop and at_rest(j, stage):
            store(stage.new + j, load(stage.old + j))
            j += LANES
        if j < stop:
            j = march(j, stop, stage)


cdef inline bint is_calm(double state, Piece* piece, Run* run) noexcept nogil:
    """Whether no step in z up to `calm_step` takes this state out of its piece, or to the clip."""
    cdef Law* law = run.law
    cdef Branch branch = branch_of(piece)
    cdef vec u = splat(state), step = splat(1.001*run.calm_step)
    cdef Moved moved = move(u, lift(select(lt(places(0), splat(1.0)), step, -step), law), &branch, law)
    return run.calm_step == 0 or all_of(
        ~moved.stopped & between(moved.v, branch.low, branch.high) & between(u, branch.start, branch.stop)
        & le(vabs(moved.v - u), from_rest(u, law)))


cdef double calm_end(double middle, double end, Piece* piece, Run* run) noexcept nogil:
    """How far the calm states reach from `middle` towards `end`."""
    cdef double reached = middle, state
    cdef int halving
    if is_calm(end, piece, run):
        return end
    for halving in range(40):
        state = 0.5*(reached + end)
        if not is_calm(state, piece, run):
            break
        reached = state
    return reached


cdef long find_calms(Calm* calms, Run* run) noexcept nogil:
    cdef long k, count = 0
    cdef double low, high, middle
    cdef Piece* piece
    for k in range(0 if run.plain or run.wary or ORDER == 5 else run.law.piece_count):
        piece = run.law.pieces + k
        low = fmax(run.low, piece.low)
        high = fmin(run.high, piece.high)
        if run.law.godunov and k > 0 and low == piece.low:  # a state between two pieces is left to `march`
            low += 2e-16*abs(low) + 1e-300
        if run.law.godunov and k < run.law.piece_count - 1 and high == piece.high:
            high -= 2e-16*abs(high) + 1e-300
        middle = 0.5*(low + high)
        if low <= high and is_calm(middle, piece, run):
            calms[count].low = calm_end(middle, low, piece, run)
            calms[count].high = calm_end(middle, high, piece, run)
            calms[count].piece = piece
            count += 1
    return count
