# The formulas of this law. A `vec` holds several cells, and `select` is a branch-free `if`.


cdef inline vec unscaled_f(vec u, Law* law) noexcept nogil:
    """f/FLUX_SCALE. The fast paths put that power of two into dt/dx, which changes no bit."""
    cdef vec c1 = splat(law.constants[0])  # from roughness, slope
    cdef vec part2 = root3(u)
    return c1*(u*(part2*part2))


cdef extern from *:
    const double FLUX_SCALE "1.0"


cdef inline vec f(vec u, Law* law) noexcept nogil:
    """The flux."""
    return splat(FLUX_SCALE)*unscaled_f(u, law)


cdef inline vec df(vec u, Law* law) noexcept nogil:
    """The speed f'."""
    cdef vec c1 = splat(law.constants[1])  # from roughness, slope
    cdef vec part2 = root3(u)
    return c1*(part2*part2)


cdef inline vec b(vec u, Law* law) noexcept nogil:
    """The factor of z'."""
    return splat(0.0)


cdef inline vec db(vec u, Law* law) noexcept nogil:
    """b', a constant."""
    return splat(0.0)


cdef inline vec source_factor(long which, vec x, vec t, vec u, Law* law) noexcept nogil:
    return splat(1.0)
