# `face_fluxes` where D turns at a sonic state, so that T may not exist. Within one piece it is the paper's rule;
# elsewhere each cell gets the flux of the Riemann problem across the step in z.

cdef vec flux_at(vec state, Equilibrium* moved, Branch* branch, Law* law) noexcept nogil:
    """f at a state on the way to T. Past the end of the piece, df = b dz."""
    state = clamp(state, branch.low, branch.high)
    cdef vec flux = f(state, law)
    return select(moved.stopped & eq(state, moved.state), fma(b(state, law), moved.excess, flux), flux)


cdef vec demand(vec u, vec f_u, vec dz, vec own, double sign, Branch* branch, Face* face, Law* law) noexcept nogil:
    """The flux that u would send over the step in z to the cell `own`."""
    cdef vec zero = splat(0.0), trust = trust_at(face, own, law), flux = f_u, state
    cdef mask moves = ~eq(dz, zero), cut
    cdef Equilibrium moved
    cdef ShortMove move
    if any_of(moves & lt(zero, trust)):
        moved = equilibrium(u, select(lt(zero, trust), dz, zero), branch, law)
        state = clipped(moved.state, face, law)
        flux, cut = flux_at(state, &moved, branch, law), is_cut_at_jump(moved.state, state, face)
        if any_of(cut):
            flux = past_the_clip(flux, flux_at(moved.state, &moved, branch, law), dz, own, cut, law)
    if any_of(moves & lt(trust, splat(1.0))):
        move = short_move_on(branch, u, dz, own, sign, law)
        flux = blended(trust, flux, f(move.state, law) + across_cell(move.source, sign, face))
    return select(moves, flux, f_u)


cdef vec interface_flux(vec u, vec sent, mask runs, vec dz, vec own, vec f_own, double sign, Face* face, Law* law) noexcept nogil:
    """The flux that reaches the cell `own` from its neighbour u, which sends `sent` if its waves run that way.

    Each piece on which waves run towards `own` makes a demand: what u sends, limited by the sonic states between u
    and that piece. `own` takes the best one that it can supply room for. With one sonic state this is
    min(demand, supply). It is written for a neighbour on the left; sign = -1 mirrors it.
    """
    cdef vec s = splat(sign), offer, supply
    cdef vec best = godunov(splat(law.pieces[0].low), splat(law.pieces[0].f_low), own, f_own, sign, law)
    cdef long k, last = law.piece_count - 1
    cdef Piece* piece
    cdef Branch branch
    cdef mask beyond

    offer = select(runs, s*sent, splat(INFINITY))
    for k in range(last + 1):  # u's piece and those above it
        piece = law.pieces + k
        if piece.sign == sign:
            branch = branch_of(piece)
            beyond = lt(u, branch.low) & every_lane(k > 0)
            if any_of(beyond):
                offer = select(beyond, vmin(offer, s*demand(branch.low, splat(piece.f_low), dz, own, sign, &branch, face, law)), offer)
            supply = godunov(branch.high, splat(piece.f_high), own, f_own, sign, law)
            if k == last:
                supply = select(le(branch.high, own), splat(INFINITY), supply)
            best = select(lt(u, branch.high) | every_lane(k == last), vmax(best, vmin(offer, supply)), best)

    offer = select(runs, s*sent, splat(-INFINITY))
    for k in range(last - 1, -1, -1):  # those below it
        piece = law.pieces + k
        branch = branch_of(piece)
        beyond = le(branch.high, u)
        if piece.sign == sign and any_of(beyond):
            offer = select(beyond, vmax(offer, s*demand(branch.high, splat(piece.f_high), dz, own, sign, &branch, face, law)), offer)
            supply = godunov(branch.high, splat(piece.f_high), own, f_own, sign, law)
            best = select(beyond, vmax(best, vmin(offer, supply)), best)
    return select(eq(sent, sent), s*best, sent)


cdef inline void resonant_fluxes(Face* face, vec f_u, vec f_v, Law* law) noexcept nogil:
    cdef Branch left = locate(face.u, law), right = locate(face.v, law)
    cdef vec zero = splat(0.0)
    cdef mask rises = lt(zero, left.sign), falls = lt(right.sign, zero)
    cdef vec rightwards = demand(face.u, f_u, select(rises, face.to_right, zero), face.v, 1.0, &left, face, law)
    cdef vec leftwards = demand(face.v, f_v, select(falls, face.to_left, zero), face.u, -1.0, &right, face, law)
    cdef mask upwind = eq(left.low, right.low) & between(select(rises, rightwards, leftwards), left.least, left.most)
    face.arriving = select(rises, rightwards, f_v)
    face.leaving = select(falls, leftwards, f_u)
    if all_of(upwind):
        return
    rightwards = interface_flux(face.u, rightwards, rises, select(upwind, zero, face.to_right), face.v, f_v, 1.0, face, law)
    leftwards = interface_flux(face.v, leftwards, falls, select(upwind, zero, face.to_left), face.u, f_u, -1.0, face, law)
    face.arriving = select(upwind, face.arriving, rightwards)
    face.leaving = select(upwind, face.leaving, leftwards)


cdef inline vec level_riemann_flux(vec u, vec f_u, vec v, vec f_v, Law* law) noexcept nogil:
    """The same where z has no step: Godunov's flux, which within one piece is the upwind value to the bit."""
    cdef Branch left = locate(u, law)
    return select(eq(left.low, locate(v, law).low), select(lt(splat(0.0), left.sign), f_u, f_v), godunov(u, f_u, v, f_v, 1.0, law))
