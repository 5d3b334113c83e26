# What the default scheme adds to the paper's where z changes.
#
# The paper's face stands in for z' b by a difference of fluxes along T. That loses the source where T is a large
# move, stops, or is clipped. So unless the cell that the waves enter trusts T, the neighbour moves no further than
# to that cell's own state, and the rest of the step acts as a source there. A steady state has no rest, and b
# vanishes at a state at rest, so both are kept. A jump of z is a Riemann problem, and is left to T.

cdef struct ShortMove:
    vec state
    vec source  # the rest of the step times b


cdef inline vec trust_at(Face* face, vec own, Law* law) noexcept nogil:
    return clamp(trust_in(own, law) + face.kind, splat(law.trusts_all), splat(1.0))


cdef inline vec clipped(vec state, Face* face, Law* law) noexcept nogil:
    """No further beyond the face's states than they are from a state at rest."""
    cdef vec small = vmin(face.u, face.v), large = vmax(face.u, face.v)
    return clamp(state, small - distance_to(&law.rests, small), large + distance_to(&law.rests, large))


cdef inline vec trusted_equilibrium(vec u, vec dz, vec trust, Law* law) noexcept nogil:
    """T(u) where it has any trust."""
    cdef Branch branch = locate(u, law)
    return equilibrium(u, select(lt(splat(0.0), trust), dz, splat(0.0)), &branch, law).state


cdef inline mask is_cut_at_jump(vec free, vec state, Face* face) noexcept nogil:
    return eq(face.kind, splat(1.0)) & ~eq(free, state)


cdef inline vec past_the_clip(vec flux, vec free_flux, vec dz, vec own, mask cut, Law* law) noexcept nogil:
    """What the clip cuts from the flux over a jump still acts on `own`, as fast as the source dz b(own) can.

    So a cell near rest leaves it as it would on a steep slope, also where f is flat and the clipped T sends nothing.
    """
    cdef mask at_rest = le(distance_to(&law.rests, own), splat(1e-13)*vabs(own))  # but for round-off
    return select(cut & ~at_rest & eq(free_flux, free_flux), flux + minmod(free_flux - flux, dz*b(own, law)), flux)


cdef inline vec blended(vec trust, vec trusting, vec wary) noexcept nogil:
    return select(eq(trust, splat(1.0)), trusting, select(eq(trust, splat(0.0)), wary, fma(trust, trusting - wary, wary)))


cdef inline vec across_cell(vec source, double sign, Face* face) noexcept nogil:
    """The step leads from centre to centre, but z' b acts across the width of the cell that the waves enter."""
    return source*fma(splat(sign), face.lean, splat(1.0))


cdef inline vec stranded_source(vec u, vec dz, vec own, double sign, Law* law) noexcept nogil:
    """Where a pole of D parts u from `own`, T stays at the pole: only a step that leads towards it has a rest."""
    cdef vec source = dz*b(own, law)
    return select(le(splat(sign)*source*copysign(splat(1.0), own - u), splat(0.0)) | eq(u, own), source, splat(0.0))


cdef inline vec actual_dz(vec dz, Law* law) noexcept nogil:
    """The inverse of `effective_dz`."""
    return dz


cdef inline ShortMove short_move(vec u, vec dz, vec own, double sign, Law* law) noexcept nogil:
    """The neighbour u, on its way to `own` as far as the step takes it. `sign` is +1 if it lies on the left."""
    cdef vec free = equilibrium_unchecked(u, dz, NULL, law), state = clamp_between(free, u, own)
    cdef vec rest = select(eq(state, u), dz, (free - state))
    cdef vec source = rest*b(own, law)
    return ShortMove(state, select(eq(locate(own, law).sign, splat(sign)), source, splat(0.0)))


cdef void keep_whole_jump(Face* face, vec f_u, vec f_v, vec free_u, vec free_v, Law* law) noexcept nogil:
    face.arriving = past_the_clip(face.arriving, g(free_u, f(free_u, law), face.v, f_v, law), face.to_right, face.v,
                                  is_cut_at_jump(free_u, clipped(free_u, face, law), face), law)
    face.leaving = past_the_clip(face.leaving, g(face.u, f_u, free_v, f(free_v, law), law), face.to_left, face.u,
                                 is_cut_at_jump(free_v, clipped(free_v, face, law), face), law)


cdef inline void keep_whole_source(Face* face, vec f_u, vec f_v, vec trust_u, vec trust_v, Law* law) noexcept nogil:
    cdef ShortMove move
    if any_of(lt(trust_v, splat(1.0))):
        move = short_move(face.u, face.to_right, face.v, 1.0, law)
        face.arriving = blended(trust_v, face.arriving,
                                g(move.state, f(move.state, law), face.v, f_v, law) + across_cell(move.source, 1.0, face))
    if any_of(lt(trust_u, splat(1.0))):
        move = short_move(face.v, face.to_left, face.u, -1.0, law)
        face.leaving = blended(trust_u, face.leaving,
                               g(face.u, f_u, move.state, f(move.state, law), law) + across_cell(move.source, -1.0, face))


cdef inline vec kept_beside_rest(vec new, vec least, vec most, Law* law) noexcept nogil:
    """A zero of b is a solution, so a cell cannot cross one that its neighbours all lie to one side of."""
    cdef vec zero
    cdef long k
    for k in range(law.zeros.count):
        zero = splat(law.zeros.at[k])
        new = select((le(zero, least) & lt(new, zero)) | (le(most, zero) & lt(zero, new)), zero, new)
    return new
