# The flux between two sites, each of which has its own f. Where the two rise and fall in the same pattern it is
#
#     the largest, over their tops, of min(demand of the left state, supply of the right one),
#
# which is Godunov's flux if they are equal. The vectors take one or two tops. The driver lists all other faces.

cdef struct Offer:  # a demand or a supply, at each of the two tops
    vec first
    vec second


cdef inline Offer demand(vec u, vec f_u, Law* law, bint two_tops) noexcept nogil:
    """f at the top for a state beyond it; else the least f on the way up to it."""
    cdef Offer offer
    offer.first = offer.second = select(le(site(law, SITE_TOP), u), site(law, SITE_F_TOP), f_u)
    if two_tops:
        offer.second = select(le(site(law, SITE_VALLEY), u), f_u, vmin(offer.first, site(law, SITE_F_VALLEY)))
        offer.second = select(le(site(law, SITE_SECOND_TOP), u), site(law, SITE_F_SECOND_TOP), offer.second)
    return offer


cdef inline Offer supply(vec v, vec f_v, Law* law, bint two_tops) noexcept nogil:
    """f at the top for a state below it; else the least f on the way down from it."""
    cdef Offer offer
    offer.first = offer.second = f_v
    if two_tops:
        offer.second = select(le(v, site(law, SITE_SECOND_TOP)), site(law, SITE_F_SECOND_TOP), f_v)
        offer.first = select(le(v, site(law, SITE_VALLEY)), f_v, vmin(offer.second, site(law, SITE_F_VALLEY)))
    offer.first = select(le(v, site(law, SITE_TOP)), site(law, SITE_F_TOP), offer.first)
    return offer


cdef inline vec passed(Offer* behind, Offer* here, Offer supplied, bint two_tops) noexcept nogil:
    """Through the left faces of a vector of cells. `behind` and `here` are the demands of two vectors in a row."""
    cdef vec flux = vmin(from_left(behind.first, here.first), supplied.first)
    if two_tops:  # what comes over the second top may go on over the first
        flux = vmax(flux, vmin(from_left(behind.second, here.second), vmax(supplied.first, supplied.second)))
    return flux


cdef struct Sides:  # the cells' states and fluxes at their faces
    double* left_states
    double* left_values
    double* right_states
    double* right_values


cdef inline void sweep_faces(Sides* sides, Stage* stage, bint two_tops) noexcept nogil:
    cdef Medium* medium = stage.medium
    cdef Law law = law_of(stage)
    cdef double* fluxes = array(medium, FLUXES)
    cdef Offer behind = Offer(splat(0.0), splat(0.0)), here
    cdef long j = 0
    while j < stage.count:
        law.constants = column_at(medium, medium.right_sites + j)
        here = demand(load(sides.right_states + j), load(sides.right_values + j), &law, two_tops)
        law.constants = column_at(medium, medium.left_sites + j)
        store(fluxes + j, passed(&behind, &here, supply(load(sides.left_states + j), load(sides.left_values + j), &law, two_tops), two_tops))
        behind, j = here, j + LANES


cdef inline long piece_of(Point* points, long last, double u) noexcept nogil:
    """The last point that is not beyond u."""
    cdef long low = 0, middle
    while last - low > 1:
        middle = (low + last) >> 1
        if u < points[middle].state:
            last = middle
        else:
            low = middle
    return low


cdef inline double extreme(Graph* graph, long piece, double f_u, long point, double sign) noexcept nogil:
    """With sign = 1, Godunov's flux from a state in `piece` to a point of the graph; with -1, that from the point."""
    cdef double flux = sign*f_u
    cdef long k
    for k in range(piece + 1, point + 1):
        flux = min(flux, sign*(graph.scale*graph.points[k].value + graph.shift))
    for k in range(point, piece + 1):
        flux = max(flux, sign*(graph.scale*graph.points[k].value + graph.shift))
    return sign*flux


cdef double matched_flux(Interface* face, double u, double f_u, double v, double f_v) noexcept nogil:
    """Godunov's flux from u to a matched point falls as that point rises, and the one from there to v grows.

    The flux is where the two meet. If they never do, waves run into the face from both sides, and both fluxes pass.
    """
    cdef long left = piece_of(face.left.points, face.last, u), right = piece_of(face.right.points, face.last, v)
    cdef long low = min(left, right), high = max(left, right) + 1, middle, stride = 1
    cdef double sent_low = extreme(&face.left, left, f_u, low, 1), taken_low = extreme(&face.right, right, f_v, low, -1)
    cdef double sent_high = extreme(&face.left, left, f_u, high, 1), taken_high = extreme(&face.right, right, f_v, high, -1)
    cdef double sent, taken
    while low and sent_low < taken_low:
        high, sent_high, taken_high, low, stride = low, sent_low, taken_low, max(low - stride, 0), 2*stride
        sent_low, taken_low = extreme(&face.left, left, f_u, low, 1), extreme(&face.right, right, f_v, low, -1)
    while high < face.last and sent_high > taken_high:
        low, sent_low, taken_low, high, stride = high, sent_high, taken_high, min(high + stride, face.last), 2*stride
        sent_high, taken_high = extreme(&face.left, left, f_u, high, 1), extreme(&face.right, right, f_v, high, -1)
    if sent_low < taken_low:
        return min(max(sent_low + taken_low, sent_low), taken_low)
    if sent_high > taken_high:
        return min(max(sent_high + taken_high, taken_high), sent_high)
    while high - low > 1:
        middle = (low + high) >> 1
        sent, taken = extreme(&face.left, left, f_u, middle, 1), extreme(&face.right, right, f_v, middle, -1)
        if sent < taken:
            high, sent_high = middle, sent
        else:
            low, taken_low = middle, taken
    return max(taken_low, sent_high)


cdef double added_in(long cell, Stage* stage) noexcept nogil:
    """By the point sources there."""
    cdef Mark* mark = stage.run.marks.list
    cdef double total = 0
    while mark.face <= cell:
        if mark.kind == MARKED_POINT and mark.face == cell:
            total += stage.row[mark.column] if mark.program == NULL else rate_at(mark.program, stage.old[cell], stage.row[ROW_TIME], stage.run)
        mark += 1
    return total


cdef inline Range reach_into(long at, double inwards, double own, double f_own, Stage* stage) noexcept nogil:
    """The least and the most that the waves of any state outside could bring in by a face, at the site `at`."""
    cdef Medium* medium = stage.medium
    cdef long k
    cdef Outline* outline = outline_at(medium, at)
    cdef double scale = inwards*at_site(medium, at, SITE_SCALE), shift = inwards*at_site(medium, at, SITE_SHIFT)
    cdef Range reach = Range(inwards*f_own, inwards*f_own)
    if not scale:
        return reach
    reach = Range(min(reach.low, scale*outline.at_low + shift), max(reach.high, scale*outline.at_high + shift))
    for k in range(1, outline.pieces):
        if outline.turns[k].state <= own:
            reach.low = min(reach.low, scale*outline.turns[k].value + shift)
        if outline.turns[k].state >= own:
            reach.high = max(reach.high, scale*outline.turns[k].value + shift)
    return reach


cdef double fed_flux(Interface* face, double u, double f_u, double v, double f_v, Stage* stage) noexcept nogil:
    """The point source adds to the flux from the left. What the other cell cannot take of it stays in its own."""
    cdef long pair = CELL_TO_RIGHT if face.fed_cell < face.face else CELL_TO_LEFT
    cdef double added = added_in(face.fed_cell, stage)*stretch_of(face.fed_cell, pair, stage.run), flux
    cdef Range reach
    if added != face.added and face.memory != NULL:
        (<Match>stage.medium.match)(stage.run, face, added)
    elif added != face.added:
        face.left.shift, face.added = at_site(stage.medium, face.left_site, SITE_SHIFT) + added, added
    flux = matched_flux(face, u, f_u + added, v, f_v)
    if face.fed_cell < face.face:
        reach = reach_into(face.right_site, 1, v, f_v, stage)
        return min(max(flux, reach.low), reach.high)
    reach = reach_into(face.left_site, -1, u, f_u, stage)
    return -min(max(added - flux, reach.low), reach.high)


cdef inline double flux_at_end(long side, double own, double f_own, Stage* stage) noexcept nogil:
    """An end that is given no state has the last cell's own flux, until it is closed."""
    cdef Closure* end = stage.ends + side
    if end_at(side, stage.run).kind != END_VALUE:
        return f_own
    if side:
        return matched_flux(stage.medium.interfaces + 1, own, f_own, end.datum, end.flux_of_datum)
    return matched_flux(stage.medium.interfaces, end.datum, end.flux_of_datum, own, f_own)


cdef void single_faces(Sides* sides, Stage* stage) noexcept nogil:
    """The ends, and the faces that the driver has listed."""
    cdef Medium* medium = stage.medium
    cdef double* fluxes = array(medium, FLUXES)
    cdef Interface* face
    cdef long k, j, last = stage.count - 1
    if stage.run.cells.periodic:
        fluxes[0] = fluxes[last + 1] = matched_flux(medium.interfaces, sides.right_states[last], sides.right_values[last], sides.left_states[0], sides.left_values[0])
    else:
        fluxes[0] = flux_at_end(0, sides.left_states[0], sides.left_values[0], stage)
        fluxes[last + 1] = flux_at_end(1, sides.right_states[last], sides.right_values[last], stage)
    for k in range(2, medium.interface_count):
        face = medium.interfaces + k
        j = face.face
        if face.fed_cell < 0:
            fluxes[j] = matched_flux(face, sides.right_states[j - 1], sides.right_values[j - 1], sides.left_states[j], sides.left_values[j])
        else:
            fluxes[j] = fed_flux(face, sides.right_states[j - 1], sides.right_values[j - 1], sides.left_states[j], sides.left_values[j], stage)


cdef void find_fluxes(Sides* sides, Stage* stage) noexcept nogil:
    if stage.medium.has_two_tops:
        sweep_faces(sides, stage, True)
    else:
        sweep_faces(sides, stage, False)
    single_faces(sides, stage)
