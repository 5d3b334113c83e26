# Junctions whose data vary in time: gates, shares that are tables, and ends at which a Flux enters or leaves.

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
    if routing.share_signals != NULL and n > 1:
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


cdef inline void add_to_queues(Timing* timing, vec amount, mask queues, mask emptied) noexcept nogil:
    """A compensated sum."""
    cdef vec zero = splat(0.0), term = amount + timing.carry, total = timing.waiting + term
    emptied = emptied | lt(total, zero)
    timing.carry = select(queues, select(emptied, zero, term - (total - timing.waiting)), timing.carry)
    timing.waiting = select(queues, select(emptied, zero, total), timing.waiting)


cdef void cross_for_a_while(Routing* routing, Crossing* crossing, vec part, double dt) noexcept nogil:
    """For a `part` of its step. A queue offers all that waits."""
    cdef long k, m = crossing.arrivals, n = crossing.departures
    cdef Timing* timing = crossing.timing
    cdef vec* limits = crossing.scratch
    cdef vec* flow = limits + m + n
    cdef vec* claim = flow + m + n
    cdef vec zero = splat(0.0), lasts = part*splat(dt), offer
    read_limits(routing, crossing, m + n, limits)
    for k in range(m + n):
        limits[k] = vmin(limits[k], timing.gates[k])
    limits[0] = offer = limits[0] + select(lt(zero, timing.waiting) & lt(zero, part), timing.waiting/lasts, zero)
    settle(m, n, limits, limits + m, crossing.shares, crossing.priorities, flow, claim, claim + m)
    if any_of(lt(zero, timing.queues)) and not routing.looking:
        add_to_queues(timing, (timing.gates[0] - flow[0])*lasts, lt(zero, timing.queues*part), eq(flow[0], offer))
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
    if routing.looking:  # a queue then offers more than any link can take, and no mean over the last step will do
        dt, crossing.timing.until = 1e-100, splat(-INFINITY)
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
        cross_for_a_while(routing, crossing, part, dt)
    if routing.looking:
        crossing.timing.until = splat(-INFINITY)


cdef void keep_queues(Routing* routing, long first, long last) noexcept nogil:
    cdef Crossing** crossings = lists_of(routing).crossings
    cdef long k, lane, queue
    for k in range(first, last):
        for lane in range(crossings[k].lanes if crossings[k].timed else 0):
            queue = routing.places[crossings[k].places[lane]].queue
            if queue >= 0:
                routing.queues[queue] = lanes_of(&crossings[k].timing.waiting)[lane]
