# Fifth-order reconstruction from five cell averages d[0..4], for the cell in the middle.

cdef struct Shape:
    vec left   # values at the faces
    vec right
    vec cubic  # the coefficient of xi**3, with xi from -1/2 to 1/2
    mask rough


cdef inline vec roughness(vec bend, vec slope) noexcept nogil:
    return fma(splat(13.0/12.0)*bend, bend, fma(splat(0.25)*slope, slope, splat(1e-40)))


cdef inline vec face_value(vec far, vec near, vec next, vec beyond, vec w0, vec w1, vec w2) noexcept nogil:
    """The step from the cell's average to one face, from the four differences on the way to that side."""
    w1 = splat(6.0)*w1
    w2 = splat(3.0)*w2
    return (w0*(splat(5.0)*near - splat(2.0)*far) + w1*(near + splat(2.0)*next)
            + w2*(splat(4.0)*next - beyond))/(splat(6.0)*(w0 + w1 + w2))


cdef inline Shape weno(vec* d) noexcept nogil:
    """WENO-Z, on differences scaled to 1 so that no unit enters."""
    cdef vec one = splat(1.0), three = splat(3.0)
    cdef vec p = d[1] - d[0], q = d[2] - d[1], r = d[3] - d[2], s = d[4] - d[3]
    cdef vec size = vmax(vmax(vabs(p), vabs(q)), vmax(vabs(r), vabs(s))) + splat(1e-290), unit = one/size
    cdef Shape shape
    p = p*unit
    q = q*unit
    r = r*unit
    s = s*unit
    cdef vec w0 = roughness(q - p, three*q - p), w1 = roughness(r - q, q + r), w2 = roughness(s - r, three*r - s)
    cdef vec tau = vabs(w0 - w2)
    shape.rough = lt(splat(0.2)*vmin(w1, vmin(w0, w2)), tau)
    w0 = tau/w0
    w1 = tau/w1
    w2 = tau/w2
    w0 = fma(w0, w0, one)
    w1 = fma(w1, w1, one)
    w2 = fma(w2, w2, one)
    shape.right = size*face_value(p, q, r, s, w0, w1, w2)
    shape.left = -size*face_value(s, r, q, p, w2, w1, w0)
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
