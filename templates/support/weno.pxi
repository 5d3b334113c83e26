# Fifth-order reconstruction from five cell averages, for the cell in the middle.

cdef struct Shape:
    vec left   # values at the faces
    vec right
    vec cubic  # the coefficient of xi**3, with xi from -1/2 to 1/2
    mask rough


cdef inline vec smoothness(vec curvature, vec slope) noexcept nogil:
    """Jiang and Shu's indicator, over 13/12."""
    return fma(curvature, curvature, splat(3.0/13.0)*slope*slope)


# WENO-Z comes in three parts, so that a loop can overlap those of three vectors: each is one long chain.

cdef struct Stencils:
    vec q  # the differences to the neighbours
    vec r
    vec third_left  # the third differences
    vec third_right
    vec beta0  # the three stencils' smoothness, scaled to 1 so that no unit enters
    vec beta1
    vec beta2

cdef struct Weights:
    vec q
    vec r
    vec left_part  # a third difference, times the weight of the stencil on that side
    vec right_part
    vec left_sum   # of the weights for each face
    vec right_sum
    mask rough


cdef inline Stencils stencils_of(vec p, vec q, vec r, vec s) noexcept nogil:
    """From the four differences between five averages. The floor is the least whose twelfth power is a double."""
    cdef vec two = splat(2.0), floor = splat(1e-24), left_bend = q - p, bend = r - q, right_bend = s - r
    cdef vec beta0 = smoothness(left_bend, fma(two, q, left_bend)), beta1 = smoothness(bend, q + r)
    cdef vec beta2 = smoothness(right_bend, fma(-two, r, right_bend))
    cdef vec unit = reciprocal_power_of_two((beta0 + beta1) + (beta2 + splat(1e-290)))
    return Stencils(q, r, left_bend - bend, bend - right_bend, fma(beta0, unit, floor), fma(beta1, unit, floor), fma(beta2, unit, floor))


cdef inline Weights weights_of(Stencils* found) noexcept nogil:
    """Each is the linear one times 1 + (tau/beta)**2. All are multiplied by (beta0 beta1 beta2)**2, to save divisions."""
    cdef vec tau = found.beta0 - found.beta2, pair = found.beta0*found.beta1, common = pair*found.beta2, part = tau*found.beta2
    cdef vec w0 = part*found.beta1, w1 = part*found.beta0, w2 = tau*pair
    cdef mask rough = lt(splat(0.2)*vmin(found.beta1, vmin(found.beta0, found.beta2)), vabs(tau))  # if smooth, tau/beta is O(dx**3)
    common = common*common
    w0, w2 = fma(w0, w0, common), fma(w2, w2, common)
    common = fma(splat(6.0), fma(w1, w1, common), w0 + w2)
    return Weights(found.q, found.r, w0*found.third_left, w2*found.third_right, fma(splat(2.0), w0, common), fma(splat(2.0), w2, common), rough)


cdef inline Shape weno(Weights* w) noexcept nogil:
    """A stencil's face value is the middle one's, plus a multiple of a third difference."""
    cdef vec sixth = splat(1.0/6.0), inverse = sixth/(w.right_sum*w.left_sum), middle = w.q + w.r
    cdef vec both = splat(2.0)*(w.left_part + w.right_part)
    cdef vec right = fma((both + w.right_part)*w.left_sum, inverse, sixth*(middle + w.r))
    cdef vec left = -fma((both + w.left_part)*w.right_sum, inverse, sixth*(middle + w.q)), size = vabs(right) + vabs(left)
    return Shape(left, right, clamp(splat(0.5)*middle - (right - left), -size, size), w.rough)


cdef inline vec at_node(Shape* shape, double xi) noexcept nogil:
    """The step from the cell's average to the cubic through both face values, at xi."""
    return (splat(xi)*(shape.right - shape.left) + splat(3.0*xi*xi - 0.25)*(shape.right + shape.left)
            + splat(xi*(xi*xi - 0.25))*shape.cubic)


cdef inline vec continued(vec end, vec next, vec beyond, mask sloping) noexcept nogil:
    """The average beyond an end of the domain: by a parabola where the last cells are smooth, else level."""
    cdef vec near = end - next, far = next - beyond, two = splat(2.0)
    return select(sloping, end + minmod(two*near - far, two*minmod(near, far)), end)
