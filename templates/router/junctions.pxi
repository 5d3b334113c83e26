# The junction rule (Tampere and others, 2011). Incoming links offer their demand, and outgoing ones their supply.
# Each incoming flow splits by its shares, first in, first out. A full link is shared by priority, and what one rival
# cannot use goes to the others.

cdef extern from *:
    """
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

cdef enum:  # the numbers of a Port's fields
    LIMIT = 0
    SUM = 1
    CELL_FLUX = 6
    BEYOND = 7
    BACKWARDS = 8


cdef inline bint is_small(long arrivals, long departures) noexcept nogil:
    """The rule is compiled apart for such a junction, and needs no scratch."""
    return arrivals <= 2 and departures <= 2


cdef inline void settle(long m, long n, vec* demand, vec* room, vec* shares, vec* priorities, vec* flow, vec* claim,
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


cdef not_inlined note_backwards(Crossing* crossing) noexcept nogil:
    """Nothing passes backwards. The review decides whether it was more than round-off."""
    cdef long k
    cdef double* port
    for k in range((crossing.arrivals + crossing.departures)*LANES):
        port = crossing.ports[k]
        port[BACKWARDS*LANES] = min(port[BACKWARDS*LANES], port[LIMIT*LANES])


cdef inline void read_limits(Crossing* crossing, long ports, vec* limits) noexcept nogil:
    cdef vec least = splat(0.0)
    cdef long k
    for k in range(ports):
        limits[k] = gather(crossing.ports + k*LANES, LIMIT)
        least, limits[k] = vmin(limits[k], least), vmax(splat(0.0), limits[k])
    if unlikely(any_of(lt(least, splat(0.0)))):
        note_backwards(crossing)


cdef inline void hand_over(Crossing* crossing, long m, long n, long lanes, vec* flow) noexcept nogil:
    cdef vec arriving
    cdef long i, j
    for i in range(m):
        scatter_add(crossing.ports + i*LANES, SUM, flow[i], lanes)
    for j in range(n):
        arriving = crossing.shares[j]*flow[0]
        for i in range(1, m):
            arriving = fma(crossing.shares[i*n + j], flow[i], arriving)
        scatter_add(crossing.ports + (m + j)*LANES, SUM, arriving, lanes)


cdef inline void cross(Crossing* crossing, long m, long n, vec* limits, vec* flow, vec* claim) noexcept nogil:
    read_limits(crossing, m + n, limits)
    settle(m, n, limits, limits + m, crossing.shares, crossing.priorities, flow, claim, claim + m)
    if crossing.lanes == LANES:
        hand_over(crossing, m, n, LANES, flow)
    else:
        hand_over(crossing, m, n, crossing.lanes, flow)


cdef inline void cross_small(Crossing* crossing, long m, long n) noexcept nogil:
    cdef vec limits[4]
    cdef vec flow[2]
    cdef vec claim[4]
    cross(crossing, m, n, limits, flow, claim)


cdef not_inlined cross_large(Crossing* crossing) noexcept nogil:
    cdef long ports = crossing.arrivals + crossing.departures
    cdef vec* rows = crossing.scratch
    cross(crossing, crossing.arrivals, crossing.departures, rows, rows + ports, rows + 2*ports)


cdef inline Signal* gate_of(Routing* routing, Place* place, long port) noexcept nogil:
    """A Flux acts as the gate of a link that has no other limit."""
    cdef long number = place.arriving[port] if port < place.arrivals else place.leaving[port - place.arrivals]
    if number < 0:
        return routing.signals + place.signal
    number = routing.links[number].end_gate if port < place.arrivals else routing.links[number].start_gate
    return routing.signals + number if number >= 0 else NULL


cdef inline Signal* signal_of(Routing* routing, Place* place, long number) noexcept nogil:
    """Those of the ports' gates, and then those of the shares; NULL where there is none."""
    cdef long ports = place.arrivals + place.departures
    if number < ports:
        return gate_of(routing, place, number)
    number = routing.share_signals[place.first_share + number - ports]
    return routing.signals + number if number >= 0 else NULL


cdef double read_timing(Routing* routing, Crossing* crossing, long lane, double now, Step step) noexcept nogil:
    """The gates and the shares from `now` up to the next cut of any of them, whose time it returns."""
    cdef Place* place = routing.places + crossing.places[lane]
    cdef long k, j, n = place.departures, ports = place.arrivals + n, count = ports
    cdef double end = step.stop, until = INFINITY, total
    cdef Signal* signal
    cdef vec* row
    if routing.share_signals != NULL and place.kind != NODE_EXIT:
        count += place.arrivals*n
    for k in range(count):
        signal = signal_of(routing, place, k)
        if signal != NULL and signal.panels:
            end = min(end, next_cut(signal, step.start, now, step.stop))
            until = min(until, quiet_until(signal, now))
    for k in range(count):
        signal = signal_of(routing, place, k)
        if k < ports:
            lanes_of(crossing.timing.gates + k)[lane] = INFINITY if signal == NULL else max(mean_over(signal, now, end, routing), 0.0)
        else:
            total = routing.shares[place.first_share + k - ports] if signal == NULL else mean_over(signal, now, end, routing)
            lanes_of(crossing.shares + k - ports)[lane] = max(total, 0.0)
    for k in range(place.arrivals if count > ports else 0):  # tables sum to 1 only nearly
        row, total = crossing.shares + k*n, 0
        for j in range(n):
            total += lanes_of(row + j)[lane]
        for j in range(n):
            lanes_of(row + j)[lane] /= total
    lanes_of(&crossing.timing.until)[lane] = until
    return end


cdef void cross_for_a_while(Crossing* crossing, vec part, double dt) noexcept nogil:
    """For a `part` of its step. A queue offers all that waits."""
    cdef long k, m = crossing.arrivals, n = crossing.departures
    cdef Timing* timing = crossing.timing
    cdef vec* limits = crossing.scratch
    cdef vec* flow = limits + m + n
    cdef vec* claim = flow + m + n
    cdef vec zero = splat(0.0), lasts = part*splat(dt), offer
    read_limits(crossing, m + n, limits)
    for k in range(m + n):
        limits[k] = vmin(limits[k], timing.gates[k])
    limits[0] = offer = limits[0] + select(lt(zero, timing.waiting) & lt(zero, part), timing.waiting/lasts, zero)
    settle(m, n, limits, limits + m, crossing.shares, crossing.priorities, flow, claim, claim + m)
    cdef vec waiting = select(eq(flow[0], offer), zero, vmax(fma(timing.gates[0] - flow[0], lasts, timing.waiting), zero))
    timing.waiting = select(lt(zero, timing.queues*part), waiting, timing.waiting)
    for k in range(m):
        flow[k] = select(lt(zero, part), flow[k]*part, zero)
    hand_over(crossing, m, n, crossing.lanes, flow)


cdef not_inlined cross_in_time(Routing* routing, Crossing* crossing) noexcept nogil:
    """The junction's step is cut wherever its data jump, so a signal is green for just as long as it should be."""
    cdef Step step = step_under_way(routing, crossing.level)
    cdef double dt = step_of(routing, crossing.level), end
    cdef double now[GROUP]
    cdef vec part
    cdef long lane, unfinished = 1
    if routing.looking:  # a queue then offers more than any link can take
        dt = 1e-100
    for lane in range(crossing.lanes):
        now[lane] = step.start
    while unfinished:
        part, unfinished = splat(0.0), 0
        for lane in range(crossing.lanes):
            if now[lane] < step.stop or now[lane] == step.start:
                end = step.stop
                if lanes_of(&crossing.timing.until)[lane] < end:
                    end = read_timing(routing, crossing, lane, now[lane], step)
                lanes_of(&part)[lane] = (end - now[lane])/(step.stop - step.start) if step.start < step.stop else 1
                now[lane] = end
                unfinished += end < step.stop
        cross_for_a_while(crossing, part, dt)


cdef void pass_junctions(Routing* routing, long first, long last) noexcept nogil:
    cdef Crossing** crossings = lists_of(routing).crossings
    cdef Crossing* crossing
    cdef long k
    for k in range(first, last):
        crossing = crossings[k]
        if crossing.timed:
            cross_in_time(routing, crossing)
        elif not is_small(crossing.arrivals, crossing.departures):
            cross_large(crossing)
        elif crossing.arrivals == 1:
            if crossing.departures == 1:
                cross_small(crossing, 1, 1)
            else:
                cross_small(crossing, 1, 2)
        elif crossing.departures == 1:
            cross_small(crossing, 2, 1)
        else:
            cross_small(crossing, 2, 2)


cdef inline void scatter(double** ports, long field, vec values, long lanes) noexcept nogil:
    cdef long i
    for i in range(lanes):
        ports[i][field*LANES] = lane(values, i)


cdef inline void compare(Crossing* crossing, long m, long n, vec* fluxes, vec* rises) noexcept nogil:
    """Order 2: by how much f rises across a junction, for the slopes of the cells beside it.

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
                lanes_of(&crossing.timing.flux.cell_flux)[lane] = value_at(routing.signals + place.signal, time_at(routing, routing.tick), routing)
        if crossing.arrivals == 1:
            compare(crossing, 1, crossing.departures, fluxes, rises)
        elif is_small(crossing.arrivals, crossing.departures):
            compare(crossing, 2, crossing.departures, fluxes, rises)
        else:
            compare(crossing, crossing.arrivals, crossing.departures, crossing.scratch, crossing.scratch + crossing.arrivals)


cdef void keep_queues(Routing* routing, long first, long last) noexcept nogil:
    cdef Crossing** crossings = lists_of(routing).crossings
    cdef long k, lane, queue
    for k in range(first, last):
        for lane in range(crossings[k].lanes if crossings[k].timed else 0):
            queue = routing.places[crossings[k].places[lane]].queue
            if queue >= 0:
                routing.queues[queue] = lanes_of(&crossings[k].timing.waiting)[lane]
