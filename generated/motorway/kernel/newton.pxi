# Solves invariant(v) = target for T. A result counts only if its residual bears it out. A lane stops on its own
# evidence alone, so its result never depends on the lanes beside it.

cdef struct Iterate:
    vec v
    mask done


cdef vec bracketed(vec near, vec far, vec target, vec change, mask wanted, Law* law) noexcept nogil:
    """The root between `near` and `far`: Newton's step where it gains fast, else bisection."""
    cdef vec v = midway(near, far), last = splat(INFINITY), step, guess, miss
    cdef mask done = ~wanted | ~eq(target, target), short, good
    cdef Sloped here
    cdef Branch branch
    cdef int attempt
    branch.panel = 0
    for attempt in range(200):  # bisection alone ends within 64
        here = invariant(v, &branch, law)
        miss = target - here.value
        short = lt(splat(0.0), miss*copysign(splat(1.0), change))
        near = select(short, v, near)
        far = select(short, far, v)
        step = miss/here.slope
        guess = v + step
        good = lt(vmin(near, far), guess) & lt(guess, vmax(near, far)) & lt(vabs(step), splat(0.25)*last)
        guess = select(good, guess, midway(near, far))
        last = select(good, vabs(step), splat(INFINITY))
        done = done | is_round_off(miss, target, v, here.slope, 2e-16) | eq(guess, near) | eq(guess, far)
        v = select(done, v, guess)
        if all_of(done):
            break
    return v


cdef inline mask is_round_off(vec miss, vec target, vec v, vec slope, double share) noexcept nogil:
    """The residual is what rounding the target or v would give."""
    cdef vec by_v = vabs(v*slope)
    return le(vabs(miss), splat(share)*(vabs(target) + select(lt(by_v, splat(INFINITY)), by_v, splat(0.0))))


cdef vec iterate_on(vec u, vec v, vec target, vec change, mask done, vec start, vec stop, vec rise, Law* law) noexcept nogil:
    """The lanes that two steps did not settle: a few steps more, and then the bracketed search."""
    cdef Branch branch
    cdef Sloped here
    cdef vec miss, step
    cdef mask last_step
    cdef int attempt
    branch.panel = 0
    for attempt in range(5):
        if all_of(done):
            break
        here = invariant(v, &branch, law)
        miss = target - here.value
        step = miss/here.slope
        done = done | is_round_off(miss, target, v, here.slope, 4e-16)
        # Newton's step squares the error, so from 1e-9 of the whole way it leaves round-off.
        last_step = le(vabs(miss), splat(1e-9)*vabs(change)) & le(vabs(step), splat(1e-9)*vabs(v - u))
        v = select(done, v, v + step)
        done = done | last_step
    done = eq(change, splat(0.0)) | (done & between(v, start, stop))
    if all_of(done):
        return v
    cdef vec far = select(lt(splat(0.0), copysign(splat(1.0), change)*rise), stop, start)
    return select(done, v, bracketed(u, far, target, change, ~done, law))


cdef inline Iterate second_step(vec u, vec first, Sloped there, vec target, vec inverse_slope) noexcept nogil:
    """It needs no division: one step of Newton's for 1/slope brings that up to date.

    `bend` is the slope's relative change over the first step, and the error left is about residual/slope bend**2.
    """
    cdef vec bend = fma(-there.slope, inverse_slope, splat(1.0)), step = (target - there.value)*inverse_slope
    return Iterate((u + first) + fma(bend, step, step), le(vabs(step)*fma(bend, bend, splat(1e-8)), splat(1e-16)*vabs(u)))


cdef inline vec newton(vec u, Sloped here, vec change, Branch* branch, Law* law) noexcept nogil:
    """The v on u's branch whose invariant is `change` above u's. It is u itself where `change` is 0."""
    cdef vec target = here.value + change
    cdef mask idle = eq(change, splat(0.0))
    cdef Iterate found
    cdef vec inverse_slope = splat(1.0)/here.slope, first = change*inverse_slope
    found = second_step(u, first, invariant(u + first, branch, law), target, inverse_slope)
    if not unlikely(not all_of(found.done & between(found.v, branch.start, branch.stop))):
        return found.v
    found.v = select(idle, u, found.v)
    return iterate_on(u, found.v, target, change, found.done | idle, branch.start, branch.stop,
                      branch.at_stop - branch.at_start, law)
