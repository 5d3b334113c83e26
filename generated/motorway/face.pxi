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
    return fma(by, b(u, law), f(u, law))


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
    return split_difference(u, carry(u, by, &branch, law), own, f(own, law), sign, law)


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


cdef inline vec offered(vec u, vec by, Branch* branch, Window* window, Law* law) noexcept nogil:
    """The flux that u would send over the step in z. Past the end of u's piece it goes on as df = b dz."""
    return carry(u, by, branch, law)


cdef vec arriving(vec u, vec sent, mask runs, vec by, vec own, double sign, Window* window, Law* law) noexcept nogil:
    """The flux that reaches the cell `own` from its neighbour u, in the Riemann problem across the step in z.

    Each piece on which waves run towards `own` makes an offer: what u sends, limited by the sonic states
    between u and that piece. `own` takes the best offer that it has room for. With one sonic state this is
    min(demand, supply). It is written for a neighbour on the left; sign = -1 mirrors it.
    """
    cdef vec f_own = f(own, law), s = splat(sign), offer, room
    cdef vec best = godunov(law.pieces[0].low, law.pieces[0].f_low, own, f_own, sign, law)
    cdef long k, last = law.piece_count - 1
    cdef Piece* piece
    cdef Branch branch
    cdef mask beyond

    offer = select(runs, s*sent, splat(INFINITY))
    for k in range(last + 1):  # u's piece and those above it
        piece = law.pieces + k
        if piece.sign == sign:
            branch = branch_of(piece)
            beyond = lt(u, branch.low)
            if any_of(beyond):
                offer = select(beyond, vmin(offer, s*offered(branch.low, by, &branch, window, law)), offer)
            room = godunov(piece.high, piece.f_high, own, f_own, sign, law)
            best = select(lt(u, branch.high) | every_lane(k == last), vmax(best, vmin(offer, room)), best)

    offer = select(runs, s*sent, splat(-INFINITY))
    for k in range(last - 1, -1, -1):  # those below it
        piece = law.pieces + k
        branch = branch_of(piece)
        beyond = le(branch.high, u)
        if piece.sign == sign and any_of(beyond):
            offer = select(beyond, vmax(offer, s*offered(branch.high, by, &branch, window, law)), offer)
            room = godunov(piece.high, piece.f_high, own, f_own, sign, law)
            best = select(beyond, vmax(best, vmin(offer, room)), best)
    return select(eq(sent, sent), s*best, sent)


cdef inline void resonant(Face* face, Law* law) noexcept nogil:
    """The rule for a D that turns. Within one piece it is the paper's; elsewhere Godunov's."""
    cdef Window window = window_of(face, law)
    cdef Branch left = locate(face.u, law), right = locate(face.v, law)
    cdef vec zero = splat(0.0), f_u = f(face.u, law), f_v = f(face.v, law)
    cdef mask rises = lt(zero, left.sign), falls = lt(right.sign, zero), simple
    cdef vec rightwards = offered(face.u, select(rises, face.to_right, zero), &left, &window, law)
    cdef vec leftwards = offered(face.v, select(falls, face.to_left, zero), &right, &window, law)
    face.plus = select(rises, f_v - rightwards, zero)
    face.minus = select(falls, leftwards - f_u, zero)
    simple = eq(left.low, right.low) & between(select(rises, rightwards, leftwards), left.least, left.most)
    if all_of(simple):
        return
    rightwards = arriving(face.u, rightwards, rises, select(simple, zero, face.to_right), face.v, 1.0, &window, law)
    leftwards = arriving(face.v, leftwards, falls, select(simple, zero, face.to_left), face.u, -1.0, &window, law)
    face.plus = select(simple, face.plus, f_v - rightwards)
    face.minus = select(simple, face.minus, leftwards - f_u)


cdef void fluctuations(Face* face, Law* law) noexcept nogil:
    if law.godunov:
        resonant(face, law)
        return
    engquist_osher(face, law)
