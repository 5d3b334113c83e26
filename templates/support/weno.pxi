# Fifth-order reconstruction from five cell averages d[0..4], for the cell in the middle.

cdef struct Shape:
    vec left   # values at the faces
    vec right
    vec cubic  # the coefficient of xi**3, with xi from -1/2 to 1/2
    mask rough


cdef inline vec smoothness(vec curvature, vec slope) noexcept nogil:
    """Jiang and Shu's indicator. The floor is the least whose twelfth power, which `weno` forms, is a double."""
    return fma(splat(13.0/12.0)*curvature, curvature, fma(splat(0.25)*slope, slope, splat(1e-24)))


cdef inline Shape weno(vec* d) noexcept nogil:
    """WENO-Z, on differences scaled to 1 so that no unit enters.

    A stencil's weight is its linear one times 1 + (tau/beta)**2. All are multiplied by (beta0 beta1 beta2)**2,
    which leaves one division for both faces.
    """
    cdef vec two = splat(2.0), three = splat(3.0), four = splat(4.0), five = splat(5.0), six = splat(6.0)
    cdef vec p = d[1] - d[0], q = d[2] - d[1], r = d[3] - d[2], s = d[4] - d[3]
    cdef vec size = vmax(vmax(vabs(p), vabs(q)), vmax(vabs(r), vabs(s))) + splat(1e-290), unit = splat(1.0)/size
    cdef Shape shape
    p = p*unit
    q = q*unit
    r = r*unit
    s = s*unit
    cdef vec beta0 = smoothness(q - p, three*q - p), beta1 = smoothness(r - q, q + r), beta2 = smoothness(s - r, three*r - s)
    cdef vec tau = vabs(beta0 - beta2), common = beta0*beta1*beta2
    shape.rough = lt(splat(0.2)*vmin(beta1, vmin(beta0, beta2)), tau)  # for smooth data tau/beta is O(dx**3)
    cdef vec w0 = tau*beta1*beta2, w1 = tau*beta0*beta2, w2 = tau*beta0*beta1
    common = common*common
    w0 = fma(w0, w0, common)
    w1 = six*fma(w1, w1, common)
    w2 = fma(w2, w2, common)
    cdef vec right_sum = fma(three, w2, w0 + w1), left_sum = fma(three, w0, w2 + w1)
    cdef vec inverse = splat(1.0/6.0)/(right_sum*left_sum)
    shape.right = fma(w0, five*q - two*p, fma(w1, fma(two, r, q), three*w2*(four*r - s)))*(inverse*left_sum)*size
    shape.left = -fma(w2, five*r - two*s, fma(w1, fma(two, q, r), three*w0*(four*q - p)))*(inverse*right_sum)*size
    p = vabs(shape.right) + vabs(shape.left)
    shape.cubic = clamp(splat(0.5)*(d[3] - d[1]) - (shape.right - shape.left), -p, p)
    return shape


cdef inline vec at_node(Shape* shape, double xi) noexcept nogil:
    """The step from the cell's average to the cubic through both face values, at xi."""
    return (splat(xi)*(shape.right - shape.left) + splat(3.0*xi*xi - 0.25)*(shape.right + shape.left)
            + splat(xi*(xi*xi - 0.25))*shape.cubic)


cdef inline vec continued(vec end, vec next, vec beyond, mask sloping) noexcept nogil:
    """The average beyond an end of the domain: by a parabola where the last cells are smooth, else level."""
    cdef vec near = end - next, far = next - beyond, two = splat(2.0)
    return select(sloping, end + minmod(two*near - far, two*minmod(near, far)), end)
