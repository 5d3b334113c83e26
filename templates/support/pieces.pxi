# Where a state lies among a law's special states.

cdef struct Branch:  # each lane's Piece
    vec low
    vec high
    vec sign
    vec start
    vec stop
    vec at_start
    vec at_stop
    vec offset
    vec least
    vec most
    long panel  # of the table of D: the one last used

cdef struct Sloped:  # a function's value, and its derivative
    vec value
    vec slope

cdef struct Equilibrium:
    vec state
    mask stopped  # at an end of the branch
    vec excess    # the part of the step that was left over there

cdef struct Half:  # of the flux, in two parts so that the constants cancel exactly where a face is upwind
    vec varying
    vec constant

cdef struct Face:  # between the states u and v
    vec u
    vec v
    vec to_right  # the effective z of u minus that of v
    vec to_left
    vec kind      # 1 at a jump of z, -1 where z is steep, else 0
    vec lean      # how much wider the right cell is than the step is long, and the left one narrower, as a share
    vec leaving   # the flux, as the left cell sees it
    vec arriving  # and as the right one does


cdef inline Branch branch_of(Piece* piece) noexcept nogil:
    return Branch(splat(piece.low), splat(piece.high), splat(piece.sign), splat(piece.start), splat(piece.stop),
                  splat(piece.at_start), splat(piece.at_stop), splat(piece.offset), splat(piece.least), splat(piece.most), 0)


cdef inline Branch locate(vec u, Law* law) noexcept nogil:
    """The compiler drops the fields that a caller does not read."""
    cdef Branch branch = branch_of(law.pieces)
    cdef Piece* piece
    cdef mask within
    cdef long k
    for k in range(1, law.piece_count):
        piece = law.pieces + k
        within = le(splat(piece.low), u)
        branch.low = select(within, splat(piece.low), branch.low)
        branch.high = select(within, splat(piece.high), branch.high)
        branch.sign = select(within, splat(piece.sign), branch.sign)
        branch.start = select(within, splat(piece.start), branch.start)
        branch.stop = select(within, splat(piece.stop), branch.stop)
        branch.at_start = select(within, splat(piece.at_start), branch.at_start)
        branch.at_stop = select(within, splat(piece.at_stop), branch.at_stop)
        branch.offset = select(within, splat(piece.offset), branch.offset)
        branch.least = select(within, splat(piece.least), branch.least)
        branch.most = select(within, splat(piece.most), branch.most)
    return branch


cdef inline vec distance_to(States* states, vec u) noexcept nogil:
    cdef vec distance = splat(INFINITY)
    cdef long k
    for k in range(states.count):
        distance = vmin(distance, vabs(u - splat(states.at[k])))
    return distance


cdef inline mask any_between(States* states, vec low, vec high) noexcept nogil:
    cdef mask found = every_lane(False)
    cdef long k
    for k in range(states.count):
        found = found | between(splat(states.at[k]), low, high)
    return found


cdef inline vec trust_in(vec u, Law* law) noexcept nogil:
    """1 where a regular step in z is a small move from u. It fades to 0, so that the scheme is continuous."""
    cdef vec one = splat(1.0), trust = splat(law.trusts_all)
    cdef Trusted* states
    cdef long k
    for k in range(law.trusted_count):
        states = law.trusted + k
        trust = vmax(trust, vmin(fma(u - splat(states.low), splat(states.fade_low), one),
                                 fma(splat(states.high) - u, splat(states.fade_high), one)))
    return vmin(trust, one)


cdef inline bint is_unchoked(vec flux, Piece* piece, Law* law) noexcept nogil:
    """Beyond round-off, so that the lesser of demand and supply is the upwind flux to the bit."""
    cdef vec slack = splat(1e-12)*vabs(flux)
    return not law.resonant or all_of(lt(splat(piece.least), flux - slack) & lt(flux + slack, splat(piece.most)))


cdef inline vec godunov(vec u, vec f_u, vec v, vec f_v, double sign, Law* law) noexcept nogil:
    """Godunov's flux of sign*f: its least value on [u, v], or its largest on [v, u]."""
    cdef vec least = vmin(splat(sign)*f_u, splat(sign)*f_v), most = vmax(splat(sign)*f_u, splat(sign)*f_v)
    cdef vec turn, f_turn
    cdef long k
    for k in range(1, law.piece_count):
        turn = splat(law.pieces[k].low)
        f_turn = splat(sign*law.pieces[k].f_low)
        least = select(between(turn, u, v), vmin(least, f_turn), least)
        most = select(between(turn, v, u), vmax(most, f_turn), most)
    return select(le(u, v), least, most)
