# The mathematics of a face. Between the states u and v it sends the fluctuation `minus` to its left
# cell and `plus` to its right one. Each is a difference of fluxes at that cell's own z.

cdef struct Face:
    vec u
    vec v
    vec to_right  # the lift from u's z to v's
    vec to_left
    vec minus
    vec plus

cdef struct Window:  # T is clipped to it, which keeps states at rest
    vec low
    vec high


cdef inline Window window_of(Face* face, Law* law) noexcept nogil:
    cdef Window window
    cdef vec small = vmin(face.u, face.v), large = vmax(face.u, face.v)
    window.low = small - from_rest(small, law)
    window.high = large + from_rest(large, law)
    return window


cdef inline vec unscaled_carry(vec u, vec by, Branch* branch, Law* law) noexcept nogil:
    return unscaled_f(slide(u, by, branch, law), law)


cdef inline vec carry(vec u, vec by, Branch* branch, Law* law) noexcept nogil:
    """f(T), where T neither stops nor is clipped."""
    return splat(FLUX_SCALE)*unscaled_carry(u, by, branch, law)


cdef inline vec f_within(vec u, vec f_u, Piece* piece) noexcept nogil:
    """f at the point of the piece nearest to u. Summed over the rising pieces it is F+, over the others F-."""
    return select(lt(u, splat(piece.low)), splat(piece.f_low), select(lt(splat(piece.high), u), splat(piece.f_high), f_u))


cdef inline vec split_difference(vec u, vec f_u, vec v, vec f_v, double sign, Law* law) noexcept nogil:
    """F+(v) - F+(u) for sign = 1, and F-(v) - F-(u) for sign = -1."""
    cdef vec total = splat(0.0)
    cdef long k
    for k in range(law.piece_count):
        if law.pieces[k].sign == sign:
            total = total + (f_within(v, f_v, law.pieces + k) - f_within(u, f_u, law.pieces + k))
    return total


cdef inline vec side_difference(vec u, vec by, vec own, double sign, Window* window, Law* law) noexcept nogil:
    """F(own) - F(T(u)), for the half F of the flux that runs from u towards `own`."""
    cdef Branch branch = locate(u, law)
    cdef vec v = clamp(move(u, by, &branch, law).v, window.low, window.high)
    return split_difference(v, f(v, law), own, f(own, law), sign, law)


cdef inline void engquist_osher(Face* face, Law* law) noexcept nogil:
    """Nolte and Kroener's rule: plus = F+(v) - F+(T(u)), minus = F-(T(v)) - F-(u)."""
    cdef Window window = window_of(face, law)
    face.plus = side_difference(face.u, face.to_right, face.v, 1.0, &window, law)
    face.minus = -side_difference(face.v, face.to_left, face.u, -1.0, &window, law)


cdef vec godunov(double u, double f_u, vec v, vec f_v, double sign, Law* law) noexcept nogil:
    """Godunov's flux of sign*f: its least value on [u, v], or its largest on [v, u]."""
    cdef vec least = vmin(splat(sign*f_u), splat(sign)*f_v), most = vmax(splat(sign*f_u), splat(sign)*f_v)
    cdef vec node, f_node
    cdef long k
    for k in range(1, law.piece_count):
        node = splat(law.pieces[k].low)
        f_node = splat(sign*law.pieces[k].f_low)
        least = select(between(node, splat(u), v), vmin(least, f_node), least)
        most = select(between(node, v, splat(u)), vmax(most, f_node), most)
    return select(le(splat(u), v), least, most)


cdef void fluctuations(Face* face, Law* law) noexcept nogil:
    engquist_osher(face, law)
