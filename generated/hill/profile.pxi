# Orders 2 and 5 reconstruct a cell's deviation from its own steady state. Where that state is a bad guide,
# they reconstruct u itself ("plain"), or leave the cell constant ("flat").

cdef struct Guide:  # what the steady state through a cell met on its way to the neighbours
    mask stopped
    mask dry  # stopped at an end of the states


cdef inline vec follow(vec u, vec by, Branch* branch, Guide* guide, Law* law, bint calm) noexcept nogil:
    """T(u), with a note of any stop."""
    cdef Moved moved
    if calm:
        return slide(u, by, branch, law)
    moved = move(u, by, branch, law)
    guide.stopped = guide.stopped | moved.stopped
    guide.dry = guide.dry | (moved.stopped & (eq(moved.v, splat(law.low)) | eq(moved.v, splat(law.high))))
    return moved.v


cdef inline mask too_steep(vec before, vec u, vec after, vec down, vec up, Law* law) noexcept nogil:
    """Near a sonic state the steady state can be far steeper or more curved than the solution."""
    return every_lane(False)


cdef inline mask unsteady(vec before, vec u, vec after, vec down, vec up) noexcept nogil:
    """The steady state passes through neither neighbour."""
    return lt(splat(1e-8)*vabs(u - before), vabs(down)) & lt(splat(1e-8)*vabs(after - u), vabs(up))


cdef inline mask at_open_end(long j, vec u, Run* run) noexcept nogil:
    """Waves enter by an outflow end. They bring the steady state through its cell, so that cell must follow it."""
    cdef mask left = eq(places(j), splat(0.0)) & every_lane(run.left == END_OUTFLOW)
    cdef mask right = eq(places(j), splat(run.cells - 1)) & every_lane(run.right == END_OUTFLOW)
    if run.periodic or not any_of(left | right):
        return every_lane(False)
    return (left & lt(splat(0.0), df(u, run.law))) | (right & lt(df(u, run.law), splat(0.0)))


cdef inline mask nearly_at_rest(vec before, vec u, vec after, vec swing, Law* law) noexcept nogil:
    """Three cells lie far nearer to a state at rest than the steady state swings across them."""
    return lt(splat(16.0)*vmax(from_rest(u, law), vmax(from_rest(before, law), from_rest(after, law))), swing)


cdef inline mask kept_flat(vec least, vec most, Stage* stage) noexcept nogil:
    """The cells that stay constant in a step that is being taken again because it left the states."""
    cdef vec margin = splat(4.0)*(most - least)
    if stage.run.wary != 1:
        return every_lane(stage.run.wary)
    return le(least - margin, splat(stage.law.low)) | le(splat(stage.law.high), most + margin)


cdef inline mask across_bend(vec least, vec most, Law* law) noexcept nogil:
    """An inflection point of f lies between. A steep slope there can pick a shock that breaks the entropy condition."""
    cdef mask found = every_lane(False)
    return found
