# What the default scheme adds to the paper's where z changes.
#
# The paper's face stands in for z' b by a difference of fluxes along T. That loses the source where T is a large
# move, stops, or is clipped. So unless the cell that the waves enter trusts T, the neighbour moves no further than
# to that cell's own state, and the rest of the step acts as a source there. A steady state has no rest, and b
# vanishes at a state at rest, so both are kept. A jump of z is a Riemann problem, and is always left to T.

cdef struct ShortMove:
    vec state
    vec source  # the rest of the step times b


cdef inline vec trust_at(Face* face, vec own, Law* law) noexcept nogil:
    return clamp(trust_in(own, law) + face.kind, splat(law.trusts_all), splat(1.0))


cdef inline Equilibrium clipped_equilibrium(vec u, vec dz, vec trust, Face* face, Law* law) noexcept nogil:
    """T(u) where it has any trust, no further beyond the face's states than they are from a state at rest."""
    cdef Branch branch = locate(u, law)
    cdef Equilibrium moved = equilibrium(u, select(lt(splat(0.0), trust), dz, splat(0.0)), &branch, law)
    cdef vec small = vmin(face.u, face.v), large = vmax(face.u, face.v)
    cdef vec state = clamp(moved.state, small - distance_to(&law.rests, small), large + distance_to(&law.rests, large))
    return Equilibrium(state, moved.stopped, select(eq(state, moved.state), moved.excess, splat(0.0)))


cdef inline vec blended(vec trust, vec trusting, vec wary) noexcept nogil:
    return select(eq(trust, splat(1.0)), trusting, select(eq(trust, splat(0.0)), wary, fma(trust, trusting - wary, wary)))


cdef inline vec stranded_source(vec u, vec dz, vec own, double sign, Law* law) noexcept nogil:
    """Where a pole of D parts u from `own`, T stays at the pole: only a step that leads towards it has a rest."""
    cdef vec source = dz*b(own, law)
    return select(le(splat(sign)*source*copysign(splat(1.0), own - u), splat(0.0)) | eq(u, own), source, splat(0.0))


cdef ShortMove short_move_on(Branch* branch, vec u, vec dz, vec own, double sign, Law* law) noexcept nogil:
    """The neighbour u, on its way to `own` as far as the step takes it. `sign` is +1 if it lies on the left."""
    cdef vec zero = splat(0.0), goal = clamp(own, branch.start, branch.stop)
    cdef mask on_branch = between(u, branch.start, branch.stop), moves
    cdef Branch receiver = locate(own, law)
    cdef mask enters = eq(receiver.sign, splat(sign))
    cdef ShortMove move
    if law.resonant:  # the offer comes from u's piece alone, and `interface_flux` says whether `own` takes it
        goal = clamp(goal, branch.low, branch.high)
        enters = enters & eq(receiver.offset, branch.offset)
    cdef vec gap = select(on_branch, invariant(goal, branch, law).value - invariant(u, branch, law).value, zero)
    cdef vec part = minmod(dz, gap)
    move.state = select(eq(part, zero), u, goal)
    moves = ~eq(part, zero) & ~eq(part, gap)
    if any_of(moves):
        move.state = select(moves, clamp_between(equilibrium(u, select(moves, dz, zero), branch, law).state, u, goal), move.state)
    # The rest acts on `own`, also where a sonic state keeps u from getting there.
    move.source = select(on_branch & (enters | every_lane(law.resonant)), (dz - part)*b(select(enters, goal, own), law), zero)
    enters = enters & ~(on_branch & eq(goal, own))
    if any_of(enters):
        move.source = move.source + select(enters, stranded_source(u, dz, own, sign, law), zero)
    return move


cdef inline ShortMove short_move(vec u, vec dz, vec own, double sign, Law* law) noexcept nogil:
    cdef Branch branch = locate(u, law)
    return short_move_on(&branch, u, dz, own, sign, law)


cdef inline void keep_whole_source(Face* face, vec f_u, vec f_v, vec trust_u, vec trust_v, Law* law) noexcept nogil:
    cdef ShortMove move
    if any_of(lt(trust_v, splat(1.0))):
        move = short_move(face.u, face.to_right, face.v, 1.0, law)
        face.arriving = blended(trust_v, face.arriving, g(move.state, f(move.state, law), face.v, f_v, law) + move.source)
    if any_of(lt(trust_u, splat(1.0))):
        move = short_move(face.v, face.to_left, face.u, -1.0, law)
        face.leaving = blended(trust_u, face.leaving, g(face.u, f_u, move.state, f(move.state, law), law) + move.source)


cdef inline vec kept_beside_rest(vec new, vec least, vec most, Law* law) noexcept nogil:
    """A zero of b is a solution, so a cell cannot cross one that its neighbours all lie to one side of."""
    cdef vec zero
    cdef long k
    for k in range(law.zeros.count):
        zero = splat(law.zeros.at[k])
        new = select((le(zero, least) & lt(new, zero)) | (le(most, zero) & lt(zero, new)), zero, new)
    return new
