# The fastest path of order 1: many steps of one tile, in place and unchecked. It specialises `update_upwind`.
#
# A monotone step leaves each cell between its own state and its neighbours' T. So the states that a tile can
# reach in n steps are known beforehand, and if all are upwind and allowed, no step needs a check.


cdef inline vec unscaled_f(vec u, Law* law) noexcept nogil:
    """f over 0.5. That power of two goes into dt/dx, which changes no bit and saves a fifth."""
    return (u*u)



cdef inline vec unchecked_sent(vec u, vec dz, Branch* branch, Law* law) noexcept nogil:
    return unscaled_f(equilibrium_unchecked(u, dz, branch, law), law)


cdef inline vec stepped(vec u, vec sent, vec* behind, vec ratio, Law* law, bint rising) noexcept nogil:
    """One vector's step. `behind` holds what the vector upwind sent, and takes what this one sends."""
    cdef vec own = unscaled_f(u, law), received = from_left(behind[0], sent) if rising else from_right(sent, behind[0])
    behind[0] = sent
    return within_states(update(u, ratio, own, received) if rising else update(u, ratio, received, own), law)


cdef inline void unchecked_step(double* cells, long start, long stop, double dt, Piece* piece, Run* run, bint rising) noexcept nogil:
    """One step, downwind, four vectors a round. The cell at the upwind edge is spoilt: it belongs to the halo."""
    cdef Law law = (&run.law)[0]  # a copy, which the compiler can keep in registers
    cdef Branch branch = branch_of(piece)
    cdef vec ratio = splat(dt*run.cells.weight*0.5)
    cdef long stride = LANES if rising else -LANES, count = (stop - start + LANES - 1)//LANES
    cdef long j = start if rising else start + (count - 1)*LANES
    cdef double* steps = run.cells.to_right if rising else run.cells.to_left
    cdef vec behind = unscaled_f(load(cells + j), &law)
    cdef vec[4] u, sent
    if steps == NULL:  # z is flat
        for _ in range(count):
            u[0] = load(cells + j)
            store(cells + j, stepped(u[0], unscaled_f(u[0], &law), &behind, ratio, &law, rising))
            j += stride
        return
    while count > 0:
        while count >= 4:
            u[0] = load(cells + j + 0*stride)
            sent[0] = unchecked_sent(u[0], load(steps + j + 0*stride), &branch, &law)
            u[1] = load(cells + j + 1*stride)
            sent[1] = unchecked_sent(u[1], load(steps + j + 1*stride), &branch, &law)
            u[2] = load(cells + j + 2*stride)
            sent[2] = unchecked_sent(u[2], load(steps + j + 2*stride), &branch, &law)
            u[3] = load(cells + j + 3*stride)
            sent[3] = unchecked_sent(u[3], load(steps + j + 3*stride), &branch, &law)
            store(cells + j + 0*stride, stepped(u[0], sent[0], &behind, ratio, &law, rising))
            store(cells + j + 1*stride, stepped(u[1], sent[1], &behind, ratio, &law, rising))
            store(cells + j + 2*stride, stepped(u[2], sent[2], &behind, ratio, &law, rising))
            store(cells + j + 3*stride, stepped(u[3], sent[3], &behind, ratio, &law, rising))
            j += 4*stride
            count -= 4
        for _ in range(min(count, 4)):
            u[0] = load(cells + j)
            sent[0] = unchecked_sent(u[0], load(steps + j), &branch, &law)
            store(cells + j, stepped(u[0], sent[0], &behind, ratio, &law, rising))
            j += stride
            count -= 1


cdef Piece* sure_piece(long* steps, long start, long stop, Stage* stage) noexcept nogil:
    """The piece in which these cells are sure to stay upwind, for as many of the steps as that can be said."""
    cdef Law* law = stage.law
    cdef Range* allowed = &stage.run.bound.allowed
    cdef vec least = load(stage.old + start), most = least, ends, dz
    cdef double low = INFINITY, high = -INFINITY
    cdef long j, flags = 0
    cdef Trusted* states
    cdef Branch branch
    for j in range(start >> 3, (stop + 7) >> 3):
        flags |= stage.cells.near[j]
    if flags & (NEAR_END | NEAR_IRREGULAR | NEAR_MARK):
        return NULL
    j = start
    while j < stop:
        least = vmin(least, load(stage.old + min(j, stop - LANES)))
        most = vmax(most, load(stage.old + min(j, stop - LANES)))
        j += LANES
    for j in range(LANES):
        low = min(low, lane(least, j))
        high = max(high, lane(most, j))
    if not flags & NEAR_SLOPE:  # round-off can pass the data's range, so a little room is asked for
        low, high = low - 1e-13*fabs(low), high + 1e-13*fabs(high)
        for j in range(law.piece_count):
            if (j == 0 or law.pieces[j].low <= low) and (j == law.piece_count - 1 or high < law.pieces[j].high):
                ends = f(within_states(select(lt(places(0), splat(1.0)), splat(low), splat(high)), law), law)
                return law.pieces + j if is_unchoked(ends, law.pieces + j, law) else NULL
        return NULL
    for j in range(law.trusted_count):
        states = law.trusted + j
        if states.low <= low and high <= states.high:
            branch = branch_of(states.piece)
            while steps[0] >= 8:
                dz = splat(steps[0]*stage.cells.regular_step)
                dz = effective_dz(select(lt(places(0), splat(1.0)), dz, -dz), law)
                least, most = equilibrium(splat(low), dz, &branch, law).state, equilibrium(splat(high), dz, &branch, law).state
                if all_of(le(splat(max(states.low, allowed.low)), least) & le(most, splat(min(states.high, allowed.high)))):
                    return states.piece
                steps[0] //= 2
    return NULL


cdef long upwind_steps_unchecked(Stage* stage) noexcept nogil:
    """Take as many of the tile's remaining steps as are sure to be upwind. Returns how many."""
    cdef Tile* tile = stage.tile
    cdef Run* run = stage.run
    cdef long steps = stage.remaining, k, start, stop
    cdef bint ring = run.cells.periodic and not tile.wraps, final
    cdef Piece* piece
    if run.method.general_only or not is_bare(run) or (ring and run.cells.count < GHOSTS + LANES):
        return 0
    if not run.cells.periodic and (tile.first == 0 or tile.last == run.cells.count):
        return 0
    aim(stage)
    stage.old = tile.buffers[0]
    if ring:
        fill_ghosts(stage)
    piece = sure_piece(&steps, stage.start - LANES, stage.stop + LANES, stage)
    if piece == NULL:
        return 0
    for k in range(steps):
        aim(stage)
        start, stop = stage.start - LANES, stage.stop + LANES
        if ring and k % LANES == 0:  # one vector of ghosts lasts for LANES steps
            fill_ghosts(stage)
        if unlikely(tile.gauge_count):  # a stale cell downwind of one is in the piece too, and so has no say
            read_gauges(stage)
        final = ring or steps - k == stage.remaining  # nothing comes from downwind, so a halo there serves only later steps
        if piece.sign > 0:
            unchecked_step(stage.old, start, tile.last if final else stage.stop, stage.row[ROW_DT], piece, run, True)
        else:
            unchecked_step(stage.old, tile.first if final else stage.start, stop, stage.row[ROW_DT], piece, run, False)
        stage.row += tile.plan_stride
        stage.remaining -= 1
    return steps
