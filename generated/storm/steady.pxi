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
    return dz


cdef inline vec slide(vec u, vec by, Branch* branch, Law* law) noexcept nogil:
    """T: with b = 0 every constant is steady."""
    return u


cdef inline Moved move(vec u, vec by, Branch* branch, Law* law) noexcept nogil:
    """T, stopped at the ends of the states."""
    cdef Moved moved
    cdef vec free = slide(u, by, branch, law)
    moved.v = clamp(free, splat(law.low), splat(law.high))
    moved.stopped = ~eq(moved.v, free)
    moved.excess = splat(0.0)
    return moved


cdef inline vec from_rest(vec u, Law* law) noexcept nogil:
    """The distance from u to the nearest state at rest."""
    cdef vec distance = splat(INFINITY)
    cdef long k
    for k in range(law.rest_count):
        distance = vmin(distance, vabs(u - splat(law.rests[k])))
    return distance
