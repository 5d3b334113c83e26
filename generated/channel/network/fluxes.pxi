# Order 2 where f only rises and has no inflection, as in a river: it is f that has a slope in each cell, not u.
#
# A steady flow under a source is then a straight line, which the scheme keeps whatever the step. So the limiter acts
# on the deviation from that line. The flux is also smoother than u where a bed runs dry.

cdef inline bint takes_slopes_of_f(LinkLaws* laws) noexcept nogil:
    return laws.shape == SHAPE_RISING and not laws.inflection_count


cdef inline vec cell_masses(Pack* pack) noexcept nogil:
    return select(eq(pack.weight, splat(0.0)), pack.weight, splat(1.0)/pack.weight)


cdef inline vec steady_rise(Pack* pack, vec u, vec mass, Source* source, Law* law) noexcept nogil:
    """By how much a steady flux rises over half a cell. A stiff source has no such line."""
    if pack.source == NULL:
        return splat(0.0)
    cdef vec rise = splat(0.5)*mass*rate(source, u, law)*pack.sloped
    return rise


cdef inline void show_fluxes(Pack* pack, Links* links) noexcept nogil:
    """Each cell's f is kept for the next step. The junctions see it carried to the ends, as if steady."""
    cdef Source source = source_of(pack)
    cdef vec mass = cell_masses(pack)
    fluxes_of_rows(pack.u, pack.kept, pack.rows, &links.law)
    pack.edges[0].cell_flux = pack.kept[0] - steady_rise(pack, pack.u[0], mass, &source, &links.law)
    pack.edges[1].cell_flux = last_of(pack.kept, pack) + steady_rise(pack, last_of(pack.u, pack), mass, &source, &links.law)


cdef void begin_step_by_fluxes(Pack* pack, LinkLaws* laws) noexcept nogil:
    cdef Links links = links_of(pack, laws)
    cdef Law* law = &links.law
    cdef Source source = source_of(pack)
    cdef vec zero = splat(0.0), one = splat(1.0), mass = cell_masses(pack), f_first = pack.kept[0]
    cdef vec u, f_u, rise, central, slope, face, spare = splat(INFINITY), courant, f_next
    cdef Differences around = differences_at_ends(pack, rise_beyond(pack, 0), rise_beyond(pack, 1), every_lane(True))
    cdef long row
    for row in range(pack.rows):
        u, f_u, f_next = pack.u[row], pack.kept[row], pack.kept[min(row + 1, pack.rows - 1)]
        rise, courant = steady_rise(pack, u, mass, &source, law), pack.ratio*df(u, law)
        central = next_differences(pack, row, (f_next - f_u) - (rise + rise), &around)
        slope = rise + limited(around.down, around.up, central, pack.sloped)
        slope = clamp(slope, pack.least_flux - f_u, f_u - pack.least_flux)
        # At a front the cell's own Courant number is too low: its step must not take it past the cell before it.
        face = (f_u + rise) + minmod((one - courant)*(slope - rise), copysign(spare, slope - rise))
        spare = vmin(vmax(zero, vabs(pack.u[min(row + 1, pack.rows - 1)] - u)/pack.ratio - vabs(f_next - f_u)), splat(INFINITY))
        pack.fluxes[row + 1] = clamp(face, pack.least_flux, links.f_top)
    show_faces(pack, pack.u[0], f_first, last_of(pack.u, pack), last_of(pack.fluxes + 1, pack), &links, SHAPE_RISING)
