# Orders 2 and 5 reconstruct a cell's deviation from its own steady state. Where that state is a bad guide, they
# reconstruct u itself and take z' b as a source ("unguided"), or leave the cell constant.

cdef struct Guide:  # the steady state through a cell, on its way to the neighbours
    mask wanted    # it is followed at all
    mask by_jump   # z jumps within the stencil
    mask stopped
    mask dry       # stopped at an end of the states
    mask unguided  # the verdict
    mask constant


cdef inline mask kept_constant(vec least, vec most, Stage* stage) noexcept nogil:
    """The cells that stay constant in a step that is being taken again because it left the states."""
    cdef vec margin = splat(4.0)*(most - least)  # more than any reconstruction overshoots
    if stage.run.fallback != 1:
        return every_lane(stage.run.fallback)
    return le(least - margin, splat(stage.law.low)) | le(splat(stage.law.high), most + margin)


cdef vec equilibrium_apart(vec u, vec dz, Branch* branch, Law* law) noexcept nogil:
    """One copy of Newton's iteration for all its uses, which keeps the compile short."""
    return equilibrium_unchecked(u, dz, branch, law)


cdef inline vec local_equilibrium(vec u, vec dz, Branch* branch, Guide* guide, Stage* stage, Law* law, bint upwind) noexcept nogil:
    """T(u), with a note of any stop."""
    cdef Equilibrium moved
    if upwind:
        return equilibrium_apart(u, dz, branch, stage.law)
    moved = equilibrium(u, select(guide.wanted, dz, splat(0.0)), branch, law)
    guide.stopped = guide.stopped | moved.stopped
    guide.dry = guide.dry | (moved.stopped & (eq(moved.state, splat(law.low)) | eq(moved.state, splat(law.high))))
    return moved.state


cdef mask is_nearly_steady(vec before, vec u, vec after, vec to_left, vec to_right, Law* law) noexcept nogil:
    """The steady state through u makes up most of the way to its neighbours, or passes through one. It needs no T."""
    cdef vec here = f(u, law), move_left = to_left*b(u, law), move_right = to_right*b(u, law)
    before, after = f(before, law), f(after, law)
    cdef vec miss_left = vabs((before - here) - move_left), miss_right = vabs((after - here) - move_right)
    return (le(miss_left + miss_right, fma(splat(0.25), vabs(move_left) + vabs(move_right), splat(1e-14)*vabs(here)))
            | lt(miss_left, splat(1e-8)*vabs(move_left)) | lt(miss_right, splat(1e-8)*vabs(move_right)))


cdef inline mask lets_waves_in(long j, vec u, Stage* stage) noexcept nogil:
    """Waves enter by an outflow end. They bring the steady state through its cell, so that cell must follow it."""
    if not near(j, stage.cells) & NEAR_END:
        return every_lane(False)
    cdef vec speed = df(u, stage.law)
    return ((at_end(j, 0, stage.cells) & every_lane(stage.run.left.kind == END_OUTFLOW) & lt(splat(0.0), speed))
            | (at_end(j, 1, stage.cells) & every_lane(stage.run.right.kind == END_OUTFLOW) & lt(speed, splat(0.0))))


cdef inline Guide guide_for(long j, vec before, vec u, vec after, vec to_left, vec to_right, Stage* stage) noexcept nogil:
    """The steady state is followed where T is a small move, where the data follow it, and across a jump of z."""
    cdef Guide guide
    cdef long k
    guide.stopped = guide.dry = guide.by_jump = every_lane(False)
    if stage.cells.faces != NULL:
        for k in range(-1 if ORDER == 5 else 0, 3 if ORDER == 5 else 2):
            guide.by_jump = guide.by_jump | eq(face_kinds(j + k, stage.cells), splat(1.0))
        guide.wanted = eq(face_kinds(j, stage.cells), splat(0.0)) & eq(face_kinds(j + 1, stage.cells), splat(0.0))
    else:
        guide.wanted = every_lane(True)
    guide.wanted = (guide.wanted & eq(trust_in(u, stage.law), splat(1.0))) | guide.by_jump | lets_waves_in(j, u, stage)
    if not all_of(guide.wanted):
        guide.wanted = guide.wanted | is_nearly_steady(before, u, after, to_left, to_right, stage.law)
    return guide


cdef inline mask is_too_steep(vec before, vec u, vec after, vec down, vec up, Law* law) noexcept nogil:
    """Near a sonic state the steady state can be far steeper or more curved than the solution.

    `down` and `up` are the differences of the deviation. The small shares let round-off and straight data pass.
    """
    cdef vec slopes = vabs(u - before) + vabs(after - u) + splat(1e-11)*vabs(u)
    if law.stops:
        return (lt(splat(2.0)*slopes, vabs(down) + vabs(up))
                | lt(splat(4.0)*vabs((after - u) - (u - before)) + splat(0.004)*slopes, vabs(up - down)))
    return every_lane(False)


cdef inline void judge(Guide* guide, long j, vec before, vec u, vec after, vec down, vec up, vec swing, Stage* stage) noexcept nogil:
    """Decide how each cell is reconstructed. `swing` is how far its steady state moves across the stencil."""
    cdef States* rests = &stage.law.rests
    cdef vec sign
    cdef mask unsteady = lt(splat(1e-8)*vabs(u - before), vabs(down)) & lt(splat(1e-8)*vabs(after - u), vabs(up))
    cdef vec from_rest = vmax(distance_to(rests, u), vmax(distance_to(rests, before), distance_to(rests, after)))
    cdef mask bad = (is_too_steep(before, u, after, down, up, stage.law) | (guide.stopped & unsteady)) & ~lets_waves_in(j, u, stage)
    bad = bad | lt(splat(16.0)*from_rest, swing)  # the data are at rest, for all that the steady state can tell
    if any_of(guide.by_jump):  # a neighbour beyond a sonic state lies on no steady state through u, so it tells no slope
        sign = locate(u, stage.law).sign
        bad = bad | (guide.by_jump & unsteady & ~(eq(locate(before, stage.law).sign, sign) & eq(locate(after, stage.law).sign, sign)))
    # u itself must not be reconstructed across a jump of z: it jumps there too, and a bottleneck would lose capacity.
    guide.constant = guide.dry | (guide.stopped & ~bad) | (guide.by_jump & bad)
    guide.unguided = (bad | ~guide.wanted) & ~guide.constant
