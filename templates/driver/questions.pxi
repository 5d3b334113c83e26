# Asking a law's kernel, and the grid of states on which it is asked.

ctypedef void (*Evaluate)(Law*, long, double*, double*, long) noexcept nogil
ctypedef void (*TakeSteps)(Tile*) noexcept nogil
ctypedef void (*MeasureSource)(Run*) noexcept nogil
ctypedef void (*OnArray)(Run*, double*) noexcept nogil

cdef extern from *:
    const double TINY "0x1p-110"   # states are examined from here to 1/TINY, alike in every octave, so units cannot matter
    const double CLOSE "0x1p-44"   # a special state is approached to this share of itself

cdef enum:
    GRID_ROOM = 4608  # 220 octaves at 16 points each, and the approaches to both ends


cdef inline void ask(Law* law, long query, double* values, double* second, long count) noexcept nogil:
    """The values become the answers. Both arrays have room for whole groups."""
    cdef long k = count
    while k % GROUP:
        values[k] = values[0]
        if query == QUERY_EQUILIBRIUM:
            second[k] = second[0]
        k += 1
    (<Evaluate>law.evaluate)(law, query, values, second, count)


cdef double ask_one(Law* law, long query, double a, double b) noexcept nogil:
    cdef double first[GROUP]
    cdef double second[GROUP]
    first[0], second[0] = a, b
    ask(law, query, first, second, 1)
    return first[0]


cdef inline double gap_at(double state) noexcept nogil:
    return fabs(state)*CLOSE if state != 0 else TINY


cdef long graded_grid(double low, double high, double coarseness, double* points) noexcept nogil:
    """Points between two special states that do not lie on both sides of 0. Returns how many.

    At coarseness 1 there are 16 in an octave and 256 across the interval, and they close in on each end by 4 an octave.
    """
    cdef double u = low + gap_at(low), stop = high - gap_at(high), even = (high - low)*coarseness/256
    cdef double share = 0.044*coarseness, growth = 1 + share if low >= 0 else 1 - share
    cdef double near_high = min(0.16*coarseness, 0.5), step, limit
    cdef long count = 0
    while u < stop and count < GRID_ROOM - GROUP - 1:
        step = min(min(share*fabs(u), even), min(0.19*coarseness*(u - low), near_high*(high - u)))
        limit = min(min(even/share, high*near_high/(share + near_high)) if low >= 0 else high*near_high/(near_high - share), stop) if step == share*fabs(u) else u
        points[count] = u
        count, u = count + 1, u + step
        while u < limit and count < GRID_ROOM - GROUP - 1:  # far from both ends, which is most of the way
            points[count] = u
            count, u = count + 1, u*growth
    if count:
        points[count] = stop
    return count + (count > 0)


cdef void complete_law(Law* law) noexcept nogil:
    """Fill in the values of f and of the invariant at the special states, which Python has put in place."""
    cdef long k, last = law.piece_count - 1
    cdef Piece* piece
    cdef double values[GROUP]
    for k in range(last + 1):
        piece = law.pieces + k
        values[0], values[1] = piece.low, piece.high
        ask(law, QUERY_F, values, NULL, 2)
        if k == 0 and isnan(law.f_low):
            law.f_low = values[0]
        if k == last and isnan(law.f_high):
            law.f_high = values[1]
        # No face limits a flux at an end of the states: what would push u past it acts, and u is then held there.
        piece.f_low = -piece.sign*INFINITY if k == 0 else values[0]
        piece.f_high = piece.sign*INFINITY if k == last else values[1]
        piece.offset = 0 if k == 0 else law.pieces[k - 1].offset + 0.5*(law.pieces[k - 1].sign - piece.sign)*piece.f_low
        values[0] = piece.f_low if k and law.pieces[k - 1].sign != piece.sign else -piece.sign*INFINITY
        values[1] = piece.f_high if k < last and piece[1].sign != piece.sign else piece.sign*INFINITY
        piece.least, piece.most = min(values[0], values[1]), max(values[0], values[1])
        if isnan(piece.at_start):
            values[0], values[1] = piece.start, piece.stop
            ask(law, QUERY_INVARIANT, values, NULL, 2)
            piece.at_start, piece.at_stop = values[0], values[1]
