# Fifth-order reconstruction from five cell averages, for the cell in the middle.

cdef struct Shape:
    vec left   # values at the faces
    vec right
    vec cubic  # the coefficient of xi**3, with xi from -1/2 to 1/2
    mask rough


cdef inline vec smoothness(vec curvature, vec slope) noexcept nogil:
    """Jiang and Shu's indicator, over 13/12."""
    return fma(curvature, curvature, splat(3.0/13.0)*slope*slope)


cdef inline Shape weno(vec p, vec q, vec r, vec s) noexcept nogil:
    """WENO-Z, from the four differences between the five averages.

    A stencil's weight is its linear one times 1 + (tau/beta)**2. All are multiplied by (beta0 beta1 beta2)**2, which
    leaves one division for both faces. The betas are scaled to 1 first, so that no unit enters; their floor is the
    least whose twelfth power is a double.
    """
    cdef vec two = splat(2.0), floor = splat(1e-24), left_bend = q - p, bend = r - q, right_bend = s - r
    cdef vec beta0 = smoothness(left_bend, fma(two, q, left_bend)), beta1 = smoothness(bend, q + r)
    cdef vec beta2 = smoothness(right_bend, fma(-two, r, right_bend))
    cdef vec unit = reciprocal_power_of_two((beta0 + beta1) + (beta2 + splat(1e-290)))
    cdef Shape shape
    beta0, beta1, beta2 = fma(beta0, unit, floor), fma(beta1, unit, floor), fma(beta2, unit, floor)
    cdef vec tau = beta0 - beta2, pair = beta0*beta1, common = pair*beta2, part = tau*beta2
    shape.rough = lt(splat(0.2)*vmin(beta1, vmin(beta0, beta2)), vabs(tau))  # for smooth data tau/beta is O(dx**3)
    cdef vec w0 = part*beta1, w1 = part*beta0, w2 = tau*pair
    common = common*common
    w0, w1, w2 = fma(w0, w0, common), splat(6.0)*fma(w1, w1, common), fma(w2, w2, common)
    cdef vec all_three = (w0 + w2) + w1, right_sum = fma(two, w2, all_three), left_sum = fma(two, w0, all_three)
    cdef vec inverse = splat(1.0/6.0)/(right_sum*left_sum), middle = q + r
    # Each stencil's face value is the middle one's, plus a multiple of a third difference.
    w0, w2 = w0*(left_bend - bend), w2*(bend - right_bend)
    shape.right = fma(fma(splat(3.0), w2, two*w0), inverse*left_sum, splat(1.0/6.0)*(middle + r))
    shape.left = fma(fma(splat(3.0), w0, two*w2), -inverse*right_sum, splat(-1.0/6.0)*(middle + q))
    p = vabs(shape.right) + vabs(shape.left)
    shape.cubic = clamp(splat(0.5)*middle - (shape.right - shape.left), -p, p)
    return shape


cdef inline vec at_node(Shape* shape, double xi) noexcept nogil:
    """The step from the cell's average to the cubic through both face values, at xi."""
    return (splat(xi)*(shape.right - shape.left) + splat(3.0*xi*xi - 0.25)*(shape.right + shape.left)
            + splat(xi*(xi*xi - 0.25))*shape.cubic)


cdef inline vec continued(vec end, vec next, vec beyond, mask sloping) noexcept nogil:
    """The average beyond an end of the domain: by a parabola where the last cells are smooth, else level."""
    cdef vec near = end - next, far = next - beyond, two = splat(2.0)
    return select(sloping, end + minmod(two*near - far, two*minmod(near, far)), end)
