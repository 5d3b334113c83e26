# The formulas of this law. A `vec` holds several cells, and `select` is a branch-free `if`.


cdef inline vec unscaled_f(vec u, Law* law) noexcept nogil:
    """f/FLUX_SCALE. The fast paths put that power of two into dt/dx, which changes no bit."""
    cdef vec c1 = splat(law.constants[0])  # free_speed
    cdef vec c2 = splat(law.constants[1])  # from jam_density
    return c1*u*fma(c2, u, splat(1.0))


cdef extern from *:
    const double FLUX_SCALE "1.0"


cdef inline vec f(vec u, Law* law) noexcept nogil:
    """The flux."""
    return splat(FLUX_SCALE)*unscaled_f(u, law)


cdef inline vec df(vec u, Law* law) noexcept nogil:
    """The speed f'."""
    cdef vec c1 = splat(law.constants[0])  # free_speed
    cdef vec c2 = splat(law.constants[1])  # from jam_density
    cdef vec c3 = splat(law.constants[2])  # from free_speed, jam_density
    return fma(c3, u, c1*fma(c2, u, splat(1.0)))


cdef inline vec b(vec u, Law* law) noexcept nogil:
    """The factor of z'."""
    cdef vec c1 = splat(law.constants[0])  # free_speed
    cdef vec c2 = splat(law.constants[1])  # from jam_density
    return c1*u*fma(c2, u, splat(1.0))


cdef inline vec source_factor(long which, vec x, vec t, vec u, Law* law) noexcept nogil:
    return splat(1.0)
