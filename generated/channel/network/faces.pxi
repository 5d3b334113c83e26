# Godunov's flux, which for one hump is the lesser of demand and supply. `shape` is a constant wherever these are used.

cdef struct Links:  # the laws of a pack
    Local law
    vec low    # the states
    vec high
    vec top    # the first state at which f turns
    vec f_top
    vec* rows
    LinkLaws* table


cdef inline Links links_of(Pack* pack, LinkLaws* laws) noexcept nogil:
    cdef Links links
    links.law, links.rows, links.table = local_law(pack.law), pack.law, laws
    links.low, links.high = pack.law[3], pack.law[4]
    links.top, links.f_top = pack.law[5], pack.law[6]
    return links


cdef inline vec within_states(vec u, Links* links) noexcept nogil:
    return clamp(u, links.low, links.high)


cdef inline vec unless_backwards(vec limit, vec u, vec f_u, Links* links) noexcept nogil:
    """Where f falls from the least state on, its waves carry u backwards. The junction takes that for an error."""
    return select(lt(u, links.rows[links.table.forwards]), -vabs(f_u), limit)


cdef inline vec demand(vec u, vec f_u, Links* links, long shape) noexcept nogil:
    """The most that u can send on: the largest f up to u."""
    cdef vec most = f_u
    cdef vec* turn = links.rows + links.table.turns
    cdef long k
    if shape == SHAPE_RISING:
        return f_u
    if shape == SHAPE_HUMP:
        return select(lt(links.top, u), links.f_top, f_u)
    for k in range(links.table.turn_count):
        most = select(le(turn[2*k], u), vmax(turn[2*k + 1], most), most)
    return unless_backwards(most, u, f_u, links)


cdef inline vec supply(vec u, vec f_u, Links* links, long shape) noexcept nogil:
    """The most that u can take in: the largest f from u on."""
    cdef vec* turn = links.rows + links.table.turns
    cdef long k
    if shape == SHAPE_RISING:
        return links.f_top
    if shape == SHAPE_HUMP:
        return select(le(u, links.top), links.f_top, f_u)
    cdef vec most = vmax(links.rows[links.table.ends + 3], f_u)
    for k in range(links.table.turn_count):
        most = select(le(u, turn[2*k]), vmax(turn[2*k + 1], most), most)
    return unless_backwards(most, u, f_u, links)


cdef inline vec godunov(vec u, vec f_u, vec v, vec f_v, Links* links, long shape) noexcept nogil:
    """The least f on [u, v], or the largest on [v, u]."""
    if shape == SHAPE_RISING:
        return f_u
    if shape == SHAPE_HUMP:
        return vmin(demand(u, f_u, links, shape), supply(v, f_v, links, shape))
    cdef vec least = vmin(f_u, f_v), most = vmax(f_u, f_v)
    cdef vec* turn = links.rows + links.table.turns
    cdef long k
    for k in range(links.table.turn_count):
        least = select(between(turn[2*k], u, v), vmin(least, turn[2*k + 1]), least)
        most = select(between(turn[2*k], v, u), vmax(most, turn[2*k + 1]), most)
    return select(le(u, v), least, most)


cdef inline void show_faces(Pack* pack, vec first, vec f_first, vec last, vec f_last, Links* links, long shape) noexcept nogil:
    """Tell the junctions of the states at the links' ends."""
    pack.ports[0].limit, pack.ports[1].limit = supply(first, f_first, links, shape), demand(last, f_last, links, shape)
    if pack.traits & TRAIT_OUTLET:
        pack.edges[0].state, pack.edges[1].state = first, last
        pack.edges[0].flux, pack.edges[1].flux = f_first, f_last


cdef inline vec take_flux(Port* port) noexcept nogil:
    """The mean of what the junction has passed during the step."""
    cdef vec flux = port.sum*port.share
    port.sum, port.total = splat(0.0), port.total + flux
    return flux


cdef inline mask is_last(long row, Pack* pack) noexcept nogil:
    return eq(splat(row + 1), pack.cells)


cdef inline vec last_of(vec* rows, Pack* pack) noexcept nogil:
    """The entry of each link's last cell."""
    cdef vec last = rows[pack.fewest - 1]
    cdef long row
    for row in range(pack.fewest, pack.rows):
        last = select(is_last(row, pack), rows[row], last)
    return last


cdef inline void fluxes_of_rows(vec* u, vec* fluxes, long rows, Law* law) noexcept nogil:
    """Two rows at a time hide each other's latency."""
    cdef vec one, other
    cdef long row
    for row in range(0, rows - 1, 2):
        one, other = f(u[row], law), f(u[row + 1], law)
        fluxes[row], fluxes[row + 1] = one, other
    if rows & 1:
        fluxes[rows - 1] = f(u[rows - 1], law)
