# The junction rule (Tampere and others, 2011). Incoming links offer their demand, and outgoing ones their supply.
# Each incoming flow splits by its shares, first in, first out. A full link is shared by priority, and what one rival
# cannot use goes to the others.

cdef extern from *:
    """
    /* Loops over the two or three links of a junction must vanish, which gcc does not see to at -O2. */
    #if defined(__GNUC__) && !defined(__clang__)
    #pragma GCC optimize("peel-loops")
    #endif

    /* A field of the ports that a row of a crossing points to, and the way back. */
    WB_INLINE vec wb_gather(double **ports, long field) {
        vec found = {0};
    #pragma GCC unroll 8
        EACH_LANE found[i] = ports[i][field * LANES];
        return found;
    }
    WB_INLINE void wb_scatter_add(double **ports, long field, vec values, long lanes) {
    #pragma GCC unroll 8
        EACH_LANE if (i < lanes) ports[i][field * LANES] += values[i];
    }
    """
    vec gather "wb_gather"(double** ports, long field) nogil
    void scatter_add "wb_scatter_add"(double** ports, long field, vec values, long lanes) nogil

cdef enum:  # the places of the fields of a Port, and of its Edge
    LIMIT = 0
    SUM = 1
    CELL_FLUX = -6
    BEYOND = -5


cdef inline bint is_simple(Crossing* crossing) noexcept nogil:
    """The rule then has a closed form, and is compiled apart for each count of links."""
    return crossing.arrivals <= 2 and crossing.departures <= 2 and not crossing.timed


cdef void settle(long m, long n, vec* demand, vec* room, vec* shares, vec* priorities, vec* flow, vec* claim,
                 vec* levels) noexcept nogil:
    """The `flow` out of each of m incoming links. `room` starts as the supply of each of n outgoing ones.

    All links that still wait get a flow in proportion to their priority. Its level rises until it meets a link's
    demand or fills an outgoing link; the links concerned are then settled.
    """
    cdef vec zero = splat(0.0), level, wanted, settled
    cdef mask jammed = every_lane(False), any_content, done, waits
    cdef long i, j, round
    if m == 1 and n == 1:
        flow[0] = vmin(demand[0], room[0])
        return
    for j in range(n):
        wanted = shares[j]*demand[0]
        for i in range(1, m):
            wanted = fma(shares[i*n + j], demand[i], wanted)
        jammed = jammed | lt(room[j], wanted)
    for i in range(m):
        flow[i], claim[i] = demand[i], select(jammed & lt(zero, demand[i]), priorities[i], zero)
    if not any_of(jammed):
        return
    for round in range(m):
        level = splat(INFINITY)
        for j in range(n):
            wanted = shares[j]*claim[0]
            for i in range(1, m):
                wanted = fma(shares[i*n + j], claim[i], wanted)
            levels[j] = select(lt(zero, wanted), vmax(room[j], zero)/wanted, splat(INFINITY))
            level = vmin(levels[j], level)
        any_content = waits = every_lane(False)
        for i in range(m):
            any_content = any_content | (lt(zero, claim[i]) & le(demand[i], level*claim[i]))
        for i in range(m):
            done = every_lane(False)
            for j in range(n):
                done = done | (eq(levels[j], level) & lt(zero, shares[i*n + j]))
            done = lt(zero, claim[i]) & (le(demand[i], level*claim[i]) | (done & ~any_content))
            settled = vmin(level*claim[i], demand[i])
            flow[i], claim[i] = select(done, settled, flow[i]), select(done, zero, claim[i])
            for j in range(n):
                room[j] = room[j] - select(done, settled*shares[i*n + j], zero)
            waits = waits | lt(zero, claim[i])
        if not any_of(waits):
            return


cdef void find_guarantees(Crossing* crossing) noexcept nogil:
    """Turns two priorities into what each rival can count on of each outgoing link's supply, and then the shares'
    reciprocals. Both are NaN where it does not turn that way, which `vmin` passes over."""
    cdef vec rivals[2]
    cdef vec claim
    cdef mask turns
    cdef long i, j, n = crossing.departures
    rivals[0], rivals[1] = crossing.priorities[0], crossing.priorities[1]
    for j in range(n):
        claim = fma(crossing.shares[j], rivals[0], crossing.shares[n + j]*rivals[1])
        for i in range(2):
            turns = lt(splat(0.0), crossing.shares[i*n + j])
            crossing.priorities[i*n + j] = select(turns, rivals[i]/claim, splat(NAN))
            if n > 1:
                crossing.priorities[(2 + i)*n + j] = select(turns, splat(1.0)/crossing.shares[i*n + j], splat(NAN))


cdef inline void settle_two(long n, vec* demand, vec* room, vec* shares, vec* guarantees, vec* flow) noexcept nogil:
    """`settle` for two rivals: each gets what the other leaves, if that takes no more than it can count on."""
    cdef vec sure[2]
    cdef vec left
    cdef long i, j
    for i in range(2):
        sure[i] = demand[i]
        for j in range(n):
            sure[i] = vmin(room[j]*guarantees[i*n + j], sure[i])
    for i in range(2):
        flow[i] = demand[i]
        for j in range(n):
            left = fma(-shares[(1 - i)*n + j], sure[1 - i], room[j])
            flow[i] = vmin(left*guarantees[(2 + i)*n + j] if n > 1 else left, flow[i])
        flow[i] = vmax(flow[i], sure[i])


cdef not_inlined note_backwards(Routing* routing, Crossing* crossing) noexcept nogil:
    """Nothing passes backwards. The review decides whether it was more than round-off."""
    cdef long k, lane, number
    cdef Place* place
    for lane in range(crossing.lanes):
        place = routing.places + crossing.places[lane]
        for k in range(place.arrivals + place.departures):
            number = place.arriving[k] if k < place.arrivals else place.leaving[k - place.arrivals]
            if number >= 0:
                held_back(routing, number, k < place.arrivals, -crossing.ports[k*LANES + lane][LIMIT*LANES])


cdef inline void held_back(Routing* routing, long number, long side, double flux) noexcept nogil:
    cdef double* most = &routing.links[number].back_at_end if side else &routing.links[number].back_at_start
    if flux > most[0]:
        most[0] = flux
        add(&routing.held_back, 1)


cdef inline void read_limits(Routing* routing, Crossing* crossing, long ports, vec* limits) noexcept nogil:
    cdef vec least = splat(0.0)
    cdef long k
    for k in range(ports):
        limits[k] = gather(crossing.ports + k*LANES, LIMIT)
        least = vmin(limits[k], least)
    if unlikely(any_of(lt(least, splat(0.0)))):
        note_backwards(routing, crossing)
        for k in range(ports):
            limits[k] = vmax(splat(0.0), limits[k])


cdef inline void hand_over(Crossing* crossing, long m, long n, long lanes, vec* flow) noexcept nogil:
    cdef vec arriving
    cdef long i, j
    for i in range(m):
        scatter_add(crossing.ports + i*LANES, SUM, flow[i], lanes)
    for j in range(n):
        arriving = crossing.shares[j]*flow[0] if n > 1 else flow[0]
        for i in range(1, m):
            arriving = fma(crossing.shares[i*n + j], flow[i], arriving) if n > 1 else arriving + flow[i]
        scatter_add(crossing.ports + (m + j)*LANES, SUM, arriving, lanes)


cdef inline void cross_simply(Routing* routing, Crossing* crossing, long m, long n) noexcept nogil:
    cdef vec limits[4]
    cdef vec flow[2]
    cdef long j
    read_limits(routing, crossing, m + n, limits)
    if m == 2:
        settle_two(n, limits, limits + 2, crossing.shares, crossing.priorities, flow)
    else:
        flow[0] = limits[0]
        for j in range(n):
            flow[0] = vmin(limits[1 + j]/crossing.shares[j] if n > 1 else limits[1], flow[0])
    if unlikely(crossing.lanes < LANES):
        hand_over(crossing, m, n, crossing.lanes, flow)
    else:
        hand_over(crossing, m, n, LANES, flow)


cdef not_inlined cross(Routing* routing, Crossing* crossing) noexcept nogil:
    cdef long m = crossing.arrivals, n = crossing.departures
    cdef vec* limits = crossing.scratch
    cdef vec* flow = limits + m + n
    cdef vec* claim = flow + m + n
    read_limits(routing, crossing, m + n, limits)
    settle(m, n, limits, limits + m, crossing.shares, crossing.priorities, flow, claim, claim + m)
    hand_over(crossing, m, n, crossing.lanes, flow)


cdef void pass_junctions(Routing* routing, long first, long last) noexcept nogil:
    cdef Crossing** crossings = lists_of(routing).crossings
    cdef Crossing* crossing
    cdef long k
    for k in range(first, last):
        crossing = crossings[k]
        if crossing.timed:
            cross_in_time(routing, crossing)
        elif not is_simple(crossing):
            cross(routing, crossing)
        elif crossing.arrivals == 1:
            if crossing.departures == 1:
                cross_simply(routing, crossing, 1, 1)
            else:
                cross_simply(routing, crossing, 1, 2)
        elif crossing.departures == 1:
            cross_simply(routing, crossing, 2, 1)
        else:
            cross_simply(routing, crossing, 2, 2)
