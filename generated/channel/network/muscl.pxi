# Order 2: limited slopes and Hancock's half step. A step's fluxes are found when it begins, since the junctions need
# the states at the ends of the links, and are applied when it ends.

cdef extern from *:
    const double ROUGH "0.125"  # second differences over first ones: smooth data stay below it from 4 cells a radian on


cdef struct Differences:  # around the cells of one row
    vec before  # the one before `down`
    vec down
    vec up
    vec outer      # beyond the links' ends
    mask runs_out  # nothing lies there, and waves leave


cdef inline vec rise_beyond(Pack* pack, long side) noexcept nogil:
    """Of f across an end. A wall holds it at 0, half a cell away."""
    return select(eq(pack.ports[side].share, splat(0.0)), splat(2.0 - 4*side)*pack.edges[side].cell_flux, pack.edges[side].beyond)


cdef inline Differences differences_at_ends(Pack* pack, vec first, vec last, mask leaves) noexcept nogil:
    return Differences(splat(0.0), splat(0.0), first, last, leaves & ~eq(pack.edges[1].beyond, pack.edges[1].beyond))


cdef inline vec next_differences(Pack* pack, long row, vec up, Differences* around) noexcept nogil:
    """Move on to a row, and return its central difference.

    A cell at an end takes that from its one neighbour. What lies beyond the end only limits it.
    """
    cdef vec zero = splat(0.0), down = around.up, central = up if row == 0 else splat(0.5)*(down + up)
    cdef mask ends
    around.before, around.down = around.down, down
    if row >= pack.fewest - 1:
        ends = is_last(row, pack)
        up = select(ends, select(around.runs_out, minmod(down, around.before), around.outer), select(lt(splat(row), pack.cells), up, zero))
        central = select(ends, minmod(down, up) if row == 0 else down, central)
    around.up = up
    return central


cdef inline vec limited(vec down, vec up, vec central, vec share) noexcept nogil:
    """Half the `central` difference, but no more than a `share` of either of the two: the monotonised central limiter."""
    return clamp(splat(0.5)*central, share*vmin(vmax(down, up), splat(0.0)), share*vmax(vmin(down, up), splat(0.0)))


cdef inline vec source_push(Pack* pack, long row, vec change, Source* source, Links* links) noexcept nogil:
    """What the source adds to a cell by the middle of the step, beside the `change` that its own slope makes."""
    cdef Law* law = &links.law
    cdef vec u = pack.u[row], push = splat(0.5*pack.dt)*rate(source, u, law)
    return push*pack.sloped


include "fluxes.pxi"


cdef inline vec difference_beyond(vec rise, vec u, vec speed, Links* links) noexcept nogil:
    """A rise of f across an end, as a difference of u. Beyond the next turn of f that would mean nothing."""
    cdef vec reach = splat(1e300), difference = rise/speed
    cdef long k
    for k in range(links.table.turn_count):
        reach = vmin(vabs(u - links.rows[links.table.turns + 2*k]), reach)
    return select(lt(vabs(difference), splat(INFINITY)), clamp(difference, -reach, reach), splat(0.0))


cdef vec steepest_allowed(Pack* pack, long row, vec down, vec up, Links* links) noexcept nogil:
    """As a share of the lesser difference. Near an inflection of f a steep slope makes a shock that breaks the entropy
    condition, and rough data on both sides of one can have no slope at all. The figures are those of ../kernel/muscl.pxi.
    """
    cdef vec u = pack.u[row], reach = splat(256.0)*(vabs(down) + vabs(up)), state, bend = vabs(up - down)
    cdef mask near = every_lane(False), straddles = near
    cdef long k
    for k in range(links.table.inflection_count):
        state = links.rows[links.table.inflections + k]
        near = near | le(vabs(u - state), reach)
        straddles = straddles | between(state, vmin(u, vmin(u - down, u + up)), vmax(u, vmax(u - down, u + up)))
    if any_of(straddles):
        if row > 1:
            bend = vmax(bend, vabs(down - (pack.u[row - 1] - pack.u[row - 2])))
        if row + 2 < pack.rows:
            bend = select(lt(splat(row + 2), pack.cells), vmax(bend, vabs((pack.u[row + 2] - pack.u[row + 1]) - up)), bend)
        straddles = straddles & lt(splat(ROUGH)*(vabs(down) + vabs(up)), bend)
    return select(straddles, splat(0.0), select(near, splat(0.55), splat(1.0)))


cdef inline vec half_slope(Pack* pack, long row, Differences* around, vec central, Links* links) noexcept nogil:
    cdef vec share = pack.sloped
    if links.table.inflection_count:
        share = share*steepest_allowed(pack, row, around.down, around.up, links)
    cdef vec room = vmin(pack.u[row] - links.low, links.high - pack.u[row])
    return clamp(limited(around.down, around.up, central, share), -room, room)


cdef inline void begin_step_for(Pack* pack, LinkLaws* laws, long shape) noexcept nogil:
    cdef Links links = links_of(pack, laws)
    cdef Law* law = &links.law
    cdef Source source = source_of(pack)
    cdef vec zero = splat(0.0), u = pack.u[0], last = last_of(pack.u, pack), last_speed = df(last, law)
    cdef Differences around = differences_at_ends(pack, difference_beyond(rise_beyond(pack, 0), u, df(u, law), &links),
                                                  difference_beyond(rise_beyond(pack, 1), last, last_speed, &links), lt(zero, last_speed))
    cdef vec central, slope, change, left, f_left, right = zero, f_right = zero, first, f_first, f_last = zero
    cdef long row
    for row in range(pack.rows):
        u = pack.u[row]
        central = next_differences(pack, row, pack.u[min(row + 1, pack.rows - 1)] - u, &around)
        slope = half_slope(pack, row, &around, central, &links)
        change = splat(-0.5)*pack.ratio*(f(u + slope, law) - f(u - slope, law))  # by the middle of the step
        if pack.source != NULL:
            change = change + source_push(pack, row, change, &source, &links)
        left = within_states((u - slope) + change, &links)
        f_left = f(left, law)
        if row == 0:
            first, f_first = left, f_left
        else:
            pack.fluxes[row] = godunov(right, f_right, left, f_left, &links, shape)
        right = within_states((u + slope) + change, &links)
        f_right = f(right, law)
        if row >= pack.fewest - 1:
            last, f_last = select(is_last(row, pack), right, last), select(is_last(row, pack), f_right, f_last)
    show_faces(pack, first, f_first, last, f_last, &links, shape)


cdef void begin_step(Pack* pack, LinkLaws* laws) noexcept nogil:
    if takes_slopes_of_f(laws):
        begin_step_by_fluxes(pack, laws)
    elif laws.shape == SHAPE_ANY:
        begin_step_for(pack, laws, SHAPE_ANY)
    else:
        begin_step_for(pack, laws, SHAPE_HUMP)


cdef inline void show_cells(Pack* pack, Links* links) noexcept nogil:
    if takes_slopes_of_f(links.table):
        show_fluxes(pack, links)
    else:
        pack.edges[0].cell_flux, pack.edges[1].cell_flux = f(pack.u[0], &links.law), f(last_of(pack.u, pack), &links.law)


cdef void show_ends(Pack* pack, LinkLaws* laws) noexcept nogil:
    """At the start of a window."""
    cdef Links links = links_of(pack, laws)
    find_range(pack, &pack.least, &pack.most)
    pack.least_flux = f(links.low, &links.law)
    show_cells(pack, &links)


cdef void end_step(Pack* pack, LinkLaws* laws) noexcept nogil:
    cdef Links links = links_of(pack, laws)
    cdef Progress step = first_progress(pack)
    cdef vec outflow = take_flux(pack.ports + 1)
    cdef long row
    for row in range(pack.fewest - 1):
        update(pack, row, pack.fluxes[row + 1], pack.source != NULL, False, &step, &links)
    for row in range(pack.fewest - 1, pack.rows):
        update(pack, row, select(lt(splat(row + 1), pack.cells), pack.fluxes[row + 1], outflow), pack.source != NULL, True, &step, &links)
    finish_step(pack, &step, &links)
    show_cells(pack, &links)
