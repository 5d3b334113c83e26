# T(u, dz), the state on u's branch with D(T) = D(u) + dz: where the steady state through u goes.
# A step in z is first made a `lift`, once a face, so that the loops never pay for its exponential.

cdef struct Level:
    vec value
    vec slope

cdef struct Branch:  # each lane's Piece
    vec low
    vec high
    vec f_low
    vec f_high
    vec sign
    vec start
    vec stop
    vec level_start
    vec level_stop
    vec least
    vec most
    long panel    # of the table of D: the one last used

cdef struct Moved:
    vec v
    mask stopped  # at an end of the branch
    vec excess    # the part of the step that was left over there


cdef inline Branch branch_of(Piece* piece) noexcept nogil:
    cdef Branch branch
    branch.panel = 0
    branch.low = splat(piece.low)
    branch.high = splat(piece.high)
    branch.f_low = splat(piece.f_low)
    branch.f_high = splat(piece.f_high)
    branch.sign = splat(piece.sign)
    branch.start = splat(piece.start)
    branch.stop = splat(piece.stop)
    branch.level_start = splat(piece.level_start)
    branch.level_stop = splat(piece.level_stop)
    branch.least = splat(piece.least)
    branch.most = splat(piece.most)
    return branch


cdef inline Branch locate(vec u, Law* law) noexcept nogil:
    cdef Branch branch = branch_of(law.pieces)
    cdef Piece* piece
    cdef mask within
    cdef long k
    for k in range(1, law.piece_count):
        piece = law.pieces + k
        within = le(splat(piece.low), u)
        branch.low = select(within, splat(piece.low), branch.low)
        branch.high = select(within, splat(piece.high), branch.high)
        branch.f_low = select(within, splat(piece.f_low), branch.f_low)
        branch.f_high = select(within, splat(piece.f_high), branch.f_high)
        branch.sign = select(within, splat(piece.sign), branch.sign)
        branch.start = select(within, splat(piece.start), branch.start)
        branch.stop = select(within, splat(piece.stop), branch.stop)
        branch.level_start = select(within, splat(piece.level_start), branch.level_start)
        branch.level_stop = select(within, splat(piece.level_stop), branch.level_stop)
        branch.least = select(within, splat(piece.least), branch.least)
        branch.most = select(within, splat(piece.most), branch.most)
    return branch


cdef inline vec lift(vec dz, Law* law) noexcept nogil:
    """(exp(alpha dz) - 1)/alpha."""
    if law.growth == 0 or all_of(eq(dz, splat(0.0))):
        return dz
    return expm1(splat(law.growth)*dz)/splat(law.growth)


cdef inline Level level(vec u, Branch* branch, Law* law) noexcept nogil:
    """With b = alpha f + beta, T follows from f alone: f(T) = f(u) + lift b(u)."""
    cdef Level here
    here.value = f(u, law)
    here.slope = df(u, law)
    return here


cdef vec bracketed(vec near, vec far, vec target, vec change, mask wanted, Law* law) noexcept nogil:
    """Solve level(v) = target between `near` and `far`: Newton's step where it gains fast, else bisection."""
    cdef vec v = midway(near, far), last = splat(INFINITY), step, guess, miss
    cdef mask done = ~wanted | ~eq(target, target), short, good
    cdef Level here
    cdef Branch branch
    cdef int attempt
    branch.panel = 0
    for attempt in range(200):
        here = level(v, &branch, law)
        miss = target - here.value
        short = lt(splat(0.0), miss*copysign(splat(1.0), change))
        near = select(short, v, near)
        far = select(short, far, v)
        step = miss/here.slope
        guess = v + step
        good = lt(vmin(near, far), guess) & lt(guess, vmax(near, far)) & lt(vabs(step), splat(0.25)*last)
        guess = select(good, guess, midway(near, far))
        last = select(good, vabs(step), splat(INFINITY))
        done = done | le(vabs(miss), splat(2e-16)*vabs(target)) | eq(guess, near) | eq(guess, far)
        done = done | (le(vabs(step), splat(2e-16)*vabs(v)) & lt(vabs(here.slope), splat(INFINITY)))
        v = select(done, v, guess)
        if all_of(done):
            break
    return v


cdef inline mask converged(vec u, vec step, vec last) noexcept nogil:
    """Newton's error after a step is about step**3/last**2."""
    return lt(vabs(step)*(step*step), (splat(1e-16)*vabs(u))*(last*last))


cdef vec climb_on(vec u, vec v, vec last, vec target, vec change, mask done, vec start, vec stop, vec rise, Law* law) noexcept nogil:
    """The lanes that two steps did not settle: a few steps more, and then the bracketed search."""
    cdef Branch branch
    cdef Level here
    cdef vec step
    cdef int attempt
    branch.panel = 0
    for attempt in range(4):
        if all_of(done):
            break
        here = level(v, &branch, law)
        step = (target - here.value)/here.slope
        v = select(done, v, v + step)
        done = done | (converged(vabs(u) + vabs(v), step, last) & every_lane(attempt)) | le(vabs(step), splat(1e-11)*vabs(v - u)) | le(vabs(target - here.value), splat(4e-16)*vabs(target))
        last = step
    done = eq(change, splat(0.0)) | (done & between(v, start, stop))
    if all_of(done):
        return v
    return select(done, v, bracketed(u, select(lt(splat(0.0), copysign(splat(1.0), change)*rise), stop, start), target, change, ~done, law))


cdef struct Climb:
    vec v
    vec step
    mask done


cdef inline Climb second_step(vec u, vec first, Level there, vec target, vec inverse_slope) noexcept nogil:
    """It needs no division: one step of Newton's for 1/slope brings that up to date.

    `drift` is the slope's relative change over the first step, and the error left is about step drift**2.
    """
    cdef Climb climb
    cdef vec drift = fma(-there.slope, inverse_slope, splat(1.0))
    climb.step = (target - there.value)*fma(drift, inverse_slope, inverse_slope)
    climb.v = (u + first) + climb.step
    climb.done = le(vabs(climb.step)*fma(drift, drift, splat(1e-8)), splat(1e-16)*vabs(u))
    return climb


cdef inline vec climb(vec u, Level here, vec change, Branch* branch, Law* law) noexcept nogil:
    """The v on u's branch whose level is `change` above u's. It is u itself where `change` is 0.

    A lane stops on its own evidence alone, so its result never depends on the lanes beside it.
    """
    cdef vec target = here.value + change, inverse_slope, first
    cdef mask idle = eq(change, splat(0.0))
    cdef Climb found
    inverse_slope = splat(1.0)/here.slope
    first = change*inverse_slope
    found = second_step(u, first, level(u + first, branch, law), target, inverse_slope)
    if unlikely(not all_of(found.done & between(found.v, branch.start, branch.stop))):
        return climb_on(u, select(idle, u, found.v), found.step, target, change, found.done | idle, branch.start,
                        branch.stop, branch.level_stop - branch.level_start, law)
    return found.v


cdef inline vec slide(vec u, vec by, Branch* branch, Law* law) noexcept nogil:
    """T, where it cannot stop."""
    if all_of(eq(by, splat(0.0))):
        return u
    return climb(u, level(u, branch, law), by*b(u, law), branch, law)


cdef Moved move(vec u, vec by, Branch* branch, Law* law) noexcept nogil:
    """T, stopped at the ends of u's branch. A state at a pole of D lies on no branch, and stays."""
    cdef vec zero = splat(0.0), target, reach
    cdef vec change = select(between(u, branch.start, branch.stop), by*b(u, law), zero)
    cdef Level here
    cdef Moved moved
    moved.v = u
    moved.stopped = every_lane(False)
    moved.excess = zero
    if all_of(eq(change, zero)):
        return moved
    here = level(u, branch, law)
    target = here.value + change
    reach = clamp(target, vmin(branch.level_start, branch.level_stop), vmax(branch.level_start, branch.level_stop))
    moved.stopped = ~eq(change, zero) & ~eq(reach, target)
    moved.excess = select(moved.stopped, target - reach, zero)
    moved.v = select(moved.stopped, select(eq(reach, branch.level_start), branch.start, branch.stop),
                     climb(u, here, select(moved.stopped, zero, change), branch, law))
    return moved


cdef inline vec from_rest(vec u, Law* law) noexcept nogil:
    """The distance from u to the nearest state at rest."""
    cdef vec distance = splat(INFINITY)
    cdef long k
    for k in range(law.rest_count):
        distance = vmin(distance, vabs(u - splat(law.rests[k])))
    return distance
