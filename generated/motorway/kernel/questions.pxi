# What the driver asks of g, at one set of coefficients.


cdef inline vec strict_g(vec u, Law* law) noexcept nogil:
    """g, but NaN wherever it is not real or reads a table beyond its range."""
    cdef vec c1 = site(law, SITE_CONSTANTS + 0)  # from jam_density
    return u*fma(c1, u, splat(1.0))


cdef inline vec place_of_g0(Law* law) noexcept nogil:
    """A state at which g, or its slope, can turn or change sign."""
    cdef vec c1 = site(law, SITE_CONSTANTS + 2)  # from jam_density
    return c1


cdef inline vec answer_for_g(long query, vec u, double* second, Law* law) noexcept nogil:
    if query == QUERY_F:
        return g(u, law)
    if query == QUERY_DF:
        return dg(u, law)
    if query == ASK_STRICT:
        return strict_g(u, law)
    if query == QUERY_SONIC_STATE and second[0] == 0:
        return place_of_g0(law)
    return splat(0.0)


cdef void evaluate_g(Law* law, long query, double* first, double* second, long size) noexcept nogil:
    """Answer a query in place. The array has room for whole groups."""
    cdef long k = 0
    while k < size:
        store(first + k, answer_for_g(query, load(first + k), second, law))
        k += LANES
