# The ends of plain links that need no junction rule. There are few, so they go one by one.

cdef struct Beside:  # the state on one side of a face
    double u
    double flux
    double* law  # its link's column of the laws' table


cdef inline Beside beside_end(Routing* routing, long link, long side) noexcept nogil:
    cdef Edge* edge = edge_of(routing.links + link, side)
    return Beside(lanes_of(&edge.state)[0], lanes_of(&edge.flux)[0], routing.laws.table + link*routing.laws.link_stride)


cdef Beside given_state(Routing* routing, long link, double u) noexcept nogil:
    cdef LinkLaws* laws = routing.laws
    cdef double values[GROUP]
    cdef Beside state = Beside(u, 0, laws.table + link*laws.link_stride)
    state.u = min(max(u, state.law[laws.states]), state.law[laws.states + 1])
    store(values, splat(state.u))
    (<Evaluate>routing.evaluate)(laws, False, link, 1, values)
    state.flux = values[0]
    return state


cdef double godunov(Beside left, Beside right, LinkLaws* laws) noexcept nogil:
    """The least f on [u, v], or the largest on [v, u], for two states of one link."""
    cdef double flux = min(left.flux, right.flux) if left.u <= right.u else max(left.flux, right.flux), turn
    cdef long row
    for row in range(laws.turns, laws.turns + 2*laws.turn_count, 2):
        turn = left.law[row]
        if left.u <= turn <= right.u:
            flux = min(flux, left.law[row + 1])
        elif right.u <= turn <= left.u:
            flux = max(flux, left.law[row + 1])
    return flux


cdef inline double by_way_of(long row, Beside left, Beside right, LinkLaws* laws) noexcept nogil:
    cdef Beside before = Beside(left.law[row], left.law[row + 1], left.law)
    cdef Beside after = Beside(right.law[row], right.law[row + 1], right.law)
    return min(godunov(left, before, laws), godunov(after, right, laws))


cdef double between_links(Beside left, Beside right, LinkLaws* laws) noexcept nogil:
    """The best that any hump of f can pass: the lesser of the demand on it and the supply from it.

    Between two links with the same f this is Godunov's flux, which one demand and one supply are not if f has a valley.
    """
    cdef double flux = max(by_way_of(laws.ends, left, right, laws), by_way_of(laws.ends + 2, left, right, laws))
    cdef long row
    for row in range(laws.turns, laws.turns + 2*laws.turn_count, 2):
        flux = max(flux, by_way_of(row, left, right, laws))
    return flux


cdef double free_discharge(Beside own, long side, LinkLaws* laws) noexcept nogil:
    """The most that the last cell can send out. Behind a gate that opens, a jam would else stand for good."""
    cdef double outwards = 2*side - 1, most = outwards*own.flux
    cdef long row
    for row in range(laws.turns, laws.turns + 2*laws.turn_count, 2):
        if own.law[row] <= own.u:
            most = max(most, outwards*own.law[row + 1])
    return outwards*most


cdef double outlet_flux(Routing* routing, Outlet* outlet, Signal** signals, double start, double stop) noexcept nogil:
    """`signals` are its value and two gates, or NULL."""
    cdef Beside other, own = beside_end(routing, outlet.link, outlet.side)
    cdef double flux = own.flux, most
    cdef long k
    if outlet.kind == CLOSED_BY_VALUE:
        other = given_state(routing, outlet.link, mean_over(signals[0], start, stop, routing))
        flux = godunov(own, other, routing.laws) if outlet.side else godunov(other, own, routing.laws)
    elif outlet.kind == CLOSED_BY_LINK:
        flux = between_links(own, beside_end(routing, outlet.beyond, 0), routing.laws)
        if flux < 0:
            held_back(routing, outlet.link, 1, -flux)
            flux = 0
    elif signals[1] != NULL:
        flux = free_discharge(own, outlet.side, routing.laws)
    for k in range(1, 3):
        if signals[k] != NULL:
            most = max(mean_over(signals[k], start, stop, routing), 0.0)
            flux = most if flux > most else -most if flux < -most else flux
    return flux


cdef inline Signal* numbered(Routing* routing, long number) noexcept nogil:
    return routing.signals + number if number >= 0 else NULL


cdef void pass_outlet(Routing* routing, Outlet* outlet) noexcept nogil:
    """Its step is cut wherever its data jump."""
    cdef Link* link = routing.links + outlet.link
    cdef Step step = step_under_way(routing, outlet.level)
    cdef double now = step.start, end, flux = 0
    cdef Signal* signals[3]
    cdef long k
    signals[0] = numbered(routing, outlet.beyond if outlet.kind == CLOSED_BY_VALUE else -1)
    signals[1] = numbered(routing, link.end_gate if outlet.side else link.start_gate)
    signals[2] = numbered(routing, routing.links[outlet.beyond].start_gate if outlet.kind == CLOSED_BY_LINK else -1)
    while True:
        end = step.stop
        for k in range(3):
            if signals[k] != NULL and signals[k].panels:
                end = min(end, next_cut(signals[k], step.start, now, step.stop))
        flux += outlet_flux(routing, outlet, signals, now, end)*((end - now)/(step.stop - step.start) if step.start < step.stop else 1)
        now = end
        if not now < step.stop:
            break
    lanes_of(&port_of(link, outlet.side).sum)[0] += flux
    if outlet.kind == CLOSED_BY_LINK:
        lanes_of(&port_of(routing.links + outlet.beyond, 0).sum)[0] += flux


cdef void pass_outlets(Routing* routing, long first, long last) noexcept nogil:
    cdef long* outlets = lists_of(routing).outlets
    cdef long k
    for k in range(first, last):
        pass_outlet(routing, routing.outlets + outlets[k])


cdef void compare_outlets(Routing* routing, long first, long last) noexcept nogil:
    """Order 2: by how much f rises across each. A value holds half a cell away, so its difference counts twice."""
    cdef long* outlets = lists_of(routing).outlets
    cdef Outlet* outlet
    cdef Edge* edge
    cdef Edge* next
    cdef double rise, value
    cdef long k
    for k in range(first, last):
        outlet = routing.outlets + outlets[k]
        edge = edge_of(routing.links + outlet.link, outlet.side)
        rise = NAN if outlet.side else 0
        if outlet.kind == CLOSED_BY_VALUE:
            value = value_at(routing.signals + outlet.beyond, time_at(routing, routing.tick), routing)
            rise = (4*outlet.side - 2)*(given_state(routing, outlet.link, value).flux - lanes_of(&edge.cell_flux)[0])
        elif outlet.kind == CLOSED_BY_LINK:
            next = edge_of(routing.links + outlet.beyond, 0)
            lanes_of(&next.beyond)[0] = rise = lanes_of(&next.cell_flux)[0] - lanes_of(&edge.cell_flux)[0]
        lanes_of(&edge.beyond)[0] = rise
