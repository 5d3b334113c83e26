# The compiled formulas, on arrays.


cdef inline vec guard0(vec u, Law* law) noexcept nogil:
    """f or b may kink, or change very fast, where this is 0."""
    cdef vec c1 = splat(law.constants[4])  # jam_density
    return c1


cdef vec pointwise_g(vec u, vec v, Law* law) noexcept nogil:
    return g(u, f(u, law), v, f(v, law), law)


cdef inline vec answer(long query, vec a, double* second, Law* law) noexcept nogil:
    cdef Branch branch
    cdef Equilibrium moved
    if query == QUERY_F:
        return f(a, law)
    if query == QUERY_B:
        return b(a, law)
    if query == QUERY_DF:
        return df(a, law)
    if query == QUERY_FLUX:
        return pointwise_g(a, load(second), law)
    if query == QUERY_Q:
        return entropy_flux(a, law)
    if query == QUERY_ENTROPY_FLUX:
        return G(a, load(second), law)
    if query == QUERY_EQUILIBRIUM:
        branch = locate(a, law)
        moved = equilibrium(a, effective_dz(load(second), law), &branch, law)
        store(second, select(moved.stopped, splat(1.0), splat(0.0)))
        return moved.state
    if query == QUERY_INVARIANT:
        branch.panel = 0
        return invariant(a, &branch, law).value
    if query == QUERY_SONIC_STATE and second[0] == 0:
        return sonic_state0(law)
    if query == QUERY_GUARD and second[0] == 0:
        return guard0(a, law)
    return splat(NAN)


cdef void evaluate(Law* law, long query, double* first, double* second, long size) noexcept nogil:
    """Answer a query in place. Both arrays have room for whole groups; one that names a formula reads second[0]."""
    cdef uint64_t mode = get_mode()
    cdef bint names = query == QUERY_SONIC_STATE or query == QUERY_GUARD
    cdef long k = 0
    set_mode(KERNEL_MODE)
    while k < size:
        store(first + k, answer(query, load(first + k), second if names else second + k, law))
        k += LANES
    set_mode(mode)
