# The fastest path of order 1: many steps of one tile, in place and unchecked.
#
# A monotone step leaves each cell between its own state and its neighbours' T. So the states that a tile can
# reach in n steps are known beforehand, and if all are calm no step needs a check. The bits are `march`'s.

cdef inline vec flowed(vec u, vec sent, vec* before, vec ratio, Law* law, bint rising) noexcept nogil:
    """One vector's step. `before` holds what the vector upwind sent, and takes what this one sends."""
    cdef vec taken = unscaled_f(u, law)
    cdef vec total = taken - from_left(before[0], sent) if rising else from_right(sent, before[0]) - taken
    before[0] = sent
    return within_states(fma(-ratio, total, u), law)


cdef inline void flow_through(double* cells, long start, long stop, double dt, Piece* piece, Run* run, bint rising) noexcept nogil:
    """One step, downwind, four vectors a round. The cell at the upwind edge is spoilt: it belongs to the halo."""
    cdef Law law = run.law[0]  # a copy, which the compiler can keep in registers
    cdef Branch branch = branch_of(piece)
    cdef vec ratio = splat(dt*run.weight*FLUX_SCALE)
    cdef double* lifts = run.to_right if rising else run.to_left
    cdef long stride = LANES if rising else -LANES, count = (stop - start + LANES - 1)//LANES
    cdef long j = start if rising else start + (count - 1)*LANES
    cdef vec before = unscaled_f(load(cells + j), &law)
    cdef vec[4] u, sent
    while count > 0:
        while count >= 4:
            u[0] = load(cells + j + 0*stride)
            sent[0] = unscaled_carry(u[0], load(lifts + j + 0*stride), &branch, &law)
            u[1] = load(cells + j + 1*stride)
            sent[1] = unscaled_carry(u[1], load(lifts + j + 1*stride), &branch, &law)
            u[2] = load(cells + j + 2*stride)
            sent[2] = unscaled_carry(u[2], load(lifts + j + 2*stride), &branch, &law)
            u[3] = load(cells + j + 3*stride)
            sent[3] = unscaled_carry(u[3], load(lifts + j + 3*stride), &branch, &law)
            store(cells + j + 0*stride, flowed(u[0], sent[0], &before, ratio, &law, rising))
            store(cells + j + 1*stride, flowed(u[1], sent[1], &before, ratio, &law, rising))
            store(cells + j + 2*stride, flowed(u[2], sent[2], &before, ratio, &law, rising))
            store(cells + j + 3*stride, flowed(u[3], sent[3], &before, ratio, &law, rising))
            j += 4*stride
            count -= 4
        for _ in range(min(count, 4)):
            u[0] = load(cells + j)
            sent[0] = unscaled_carry(u[0], load(lifts + j), &branch, &law)
            store(cells + j, flowed(u[0], sent[0], &before, ratio, &law, rising))
            j += stride
            count -= 1


cdef Calm* calm_for(long* steps, long start, long stop, Tile* tile) noexcept nogil:
    """The calm interval that these cells are sure to stay in, for as many of the steps as that can be said."""
    cdef Run* run = tile.stage.run
    cdef double* u = tile.buffers[0]
    cdef vec least = load(u + start), most = least, by
    cdef double low = INFINITY, high = -INFINITY
    cdef long j = start
    cdef Calm* calm = tile.stage.calms
    cdef Branch branch
    if run.clear[start//LANES] < stop:
        return NULL
    while j < stop:
        least = vmin(least, load(u + min(j, stop - LANES)))
        most = vmax(most, load(u + min(j, stop - LANES)))
        j += LANES
    for j in range(LANES):
        low = min(low, lane(least, j))
        high = max(high, lane(most, j))
    for j in range(tile.stage.calm_count):
        if calm.low <= low and high <= calm.high:
            branch = branch_of(calm.piece)
            while steps[0] >= 8:
                by = splat(steps[0]*run.calm_step)
                by = lift(select(lt(places(0), splat(1.0)), by, -by), run.law)
                if all_of(between(move(splat(low), by, &branch, run.law).v, splat(calm.low), splat(calm.high))
                          & between(move(splat(high), by, &branch, run.law).v, splat(calm.low), splat(calm.high))):
                    return calm
                steps[0] //= 2
        calm += 1
    return NULL


cdef long cruise(Tile* tile) noexcept nogil:
    """Take as many of the tile's remaining steps as are sure to be calm. Returns how many."""
    cdef Stage* stage = &tile.stage
    cdef Run* run = stage.run
    cdef double* u = tile.buffers[0]
    cdef long steps = tile.stages_left, k, start, stop
    cdef bint ring = run.periodic and not tile.halo_wraps
    cdef Calm* calm
    if not is_lean(run) or (ring and run.cells < GHOSTS + LANES):
        return 0
    aim(tile)
    stage.old = u
    if ring:
        fill_ghosts(0, run.cells, stage)
    calm = calm_for(&steps, tile.start - LANES, tile.stop + LANES, tile)
    if calm == NULL:
        return 0
    for k in range(steps):
        aim(tile)
        start, stop = tile.start - LANES, tile.stop + LANES
        if ring and k % LANES == 0:  # one vector of ghosts lasts for LANES steps
            fill_ghosts(0, run.cells, stage)
        if calm.piece.sign > 0:  # nothing comes from downwind, so a halo there matters only to later steps
            flow_through(u, start, stage.last if ring or steps - k == tile.stages_left else tile.stop, stage.row[0], calm.piece, run, True)
        else:
            flow_through(u, stage.first if ring or steps - k == tile.stages_left else tile.start, stop, stage.row[0], calm.piece, run, False)
        stage.row += run.plan_stride
        tile.stages_left -= 1
    return steps
