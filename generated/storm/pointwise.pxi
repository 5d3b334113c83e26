# The compiled formulas, on arrays.

cdef void answer(long query, double* first, double* second, Law* law) noexcept nogil:
    cdef vec u = load(first), v = load(second)
    cdef Branch branch
    cdef Moved moved
    if query == QUERY_F:
        store(first, f(u, law))
    elif query == QUERY_B:
        store(first, b(u, law))
    elif query == QUERY_DF:
        store(first, df(u, law))
    elif query == QUERY_LIFT:
        store(first, lift(u, law))
    elif query == QUERY_FLUX:  # g(u, v) = f(u) + F-(v) - F-(u)
        store(first, f(u, law) + split_difference(u, f(u, law), v, f(v, law), -1.0, law))
    elif query == QUERY_EQUILIBRIUM:
        branch = locate(u, law)
        moved = move(u, lift(v, law), &branch, law)
        store(first, moved.v)
        store(second, select(moved.stopped, splat(1.0), splat(0.0)))


cdef void evaluate(Law* law, long query, double* rows, long size) noexcept nogil:
    """Answer a query in place, on two rows of `size` doubles. `size` is a multiple of LANES."""
    cdef uint64_t mode = get_mode()
    cdef long k
    set_mode(KERNEL_MODE)
    for k in range(size//LANES):
        answer(query, rows + k*LANES, rows + size + k*LANES, law)
    set_mode(mode)
