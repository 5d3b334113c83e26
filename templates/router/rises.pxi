# Order 2: what the cell at the end of a link is told of the cells beyond its junction.

cdef inline void scatter(double** ports, long field, vec values, long lanes) noexcept nogil:
    cdef long i
    for i in range(lanes):
        ports[i][field*LANES] = lane(values, i)


cdef inline void compare(Crossing* crossing, long m, long n, vec* fluxes, vec* rises) noexcept nogil:
    """By how much f rises across a junction, for the slopes of the cells beside it.

    For an outgoing link it is its own flux less what the incoming cells send its way. Each incoming link answers for
    its part of that. Through a plain cut it is the difference of the two cells' fluxes, and in a steady flow 0.
    """
    cdef vec zero = splat(0.0), sent, rise
    cdef long i, j
    for i in range(m):
        fluxes[i], rises[i] = gather(crossing.ports + i*LANES, CELL_FLUX), zero
    for j in range(n):
        sent = crossing.shares[j]*fluxes[0]
        for i in range(1, m):
            sent = fma(crossing.shares[i*n + j], fluxes[i], sent)
        rise = gather(crossing.ports + (m + j)*LANES, CELL_FLUX) - sent
        scatter(crossing.ports + (m + j)*LANES, BEYOND, rise, crossing.lanes)
        if m > 1:
            rise = select(lt(zero, sent), rise/sent, zero)
        for i in range(m):
            rises[i] = fma(rise, crossing.shares[i*n + j]*fluxes[i], rises[i]) if m > 1 else rises[i] + rise
    for i in range(m):
        scatter(crossing.ports + i*LANES, BEYOND, rises[i], crossing.lanes)


cdef void compare_junctions(Routing* routing, long first, long last) noexcept nogil:
    cdef Crossing** crossings = lists_of(routing).crossings
    cdef Crossing* crossing
    cdef Place* place
    cdef vec fluxes[2]
    cdef vec rises[2]
    cdef long k, lane
    for k in range(first, last):
        crossing = crossings[k]
        for lane in range(crossing.lanes if crossing.timed else 0):
            place = routing.places + crossing.places[lane]
            if place.kind != NODE_JUNCTION:
                lanes_of(&crossing.timing.edges[0].cell_flux)[lane] = value_at(routing.signals + place.signal, time_at(routing, routing.tick), routing)
        if crossing.arrivals == 1:
            compare(crossing, 1, crossing.departures, fluxes, rises)
        elif crossing.arrivals == 2:
            compare(crossing, 2, crossing.departures, fluxes, rises)
        else:
            compare(crossing, crossing.arrivals, crossing.departures, crossing.scratch, crossing.scratch + crossing.arrivals)
