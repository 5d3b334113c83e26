# A window is some steps of level 0. In each, a link of level k takes 2**k steps, and a junction those of its finest
# link (Osher and Sanders). A tick is a step of the finest level in use. Packs stand by falling level, so those that
# begin or end a step at a tick are always the first ones.

cdef struct Crossing:  # up to LANES places that are alike and take the same steps
    long arrivals
    long departures
    long lanes
    long level
    bint timed
    long* places     # their numbers
    double** ports   # a row for each arrival, and then for each departure
    vec* shares
    vec* priorities  # if it `is_simple`: for each share, the flow that is guaranteed per unit of that link's supply
    vec* scratch     # three rows for each arrival and each departure
    Timing* timing   # NULL unless it is timed

cdef struct Timing:
    Edge edges[2]  # the first of these and `flux` stand for the link in whose place a Flux is
    Port flux
    vec until    # the gates and the shares stay as they are up to here
    vec waiting  # in the queue
    vec carry    # what round-off left out of that
    vec queues   # 1 where there is one
    vec* gates   # the most that passes each port

cdef struct Lists:  # the router's `lists`
    long* pack_ends      # for each level, how many packs have it or a finer one
    long* crossing_ends
    long* outlet_ends
    long* links          # in the order of the packs
    long* places
    long* outlets
    Pack** packs
    Crossing** crossings

cdef struct Step:
    double start
    double stop


cdef extern from *:
    void prefetch "__builtin_prefetch"(const void* address) nogil


cdef inline Lists lists_of(Routing* routing) noexcept nogil:
    cdef Lists lists
    lists.pack_ends = routing.lists
    lists.crossing_ends = lists.pack_ends + FINEST + 2
    lists.outlet_ends = lists.crossing_ends + FINEST + 2
    lists.links = routing.lists + LISTS
    lists.places = lists.links + routing.link_count
    lists.outlets = lists.places + routing.place_count
    lists.packs = <Pack**>(lists.outlets + routing.outlet_count)
    lists.crossings = <Crossing**>(lists.packs + routing.link_count)
    return lists


cdef inline double* lanes_of(vec* vector) noexcept nogil:
    return <double*>vector


cdef inline Port* port_of(Link* link, long side) noexcept nogil:
    """It is shifted, so that the link's own lane is lane 0 of each field. Read it only through `lanes_of`."""
    return <Port*>link.port + side


cdef inline Edge* edge_of(Link* link, long side) noexcept nogil:
    """Likewise."""
    return <Edge*>link.port - 2 + side


cdef inline long coarsest_at(Routing* routing, long tick) noexcept nogil:
    """The lowest level that has a step begin or end at a tick. A look is one tick, for all levels."""
    if routing.looking:
        return 0
    cdef long level = routing.finest
    while level and not tick & 1:
        level, tick = level - 1, tick >> 1
    return level


cdef inline double step_of(Routing* routing, long level) noexcept nogil:
    return routing.longest/(1 << level)


cdef inline double time_at(Routing* routing, long tick) noexcept nogil:
    return routing.stop if tick == routing.ticks else routing.t + tick*step_of(routing, routing.finest)


cdef inline Step step_under_way(Routing* routing, long level) noexcept nogil:
    if routing.looking:
        return Step(routing.t, routing.t)
    cdef long ticks = 1 << (routing.finest - level), first = routing.tick & -ticks
    return Step(time_at(routing, first), time_at(routing, first + ticks))


cdef double value_at(Signal* signal, double t, Routing* routing) noexcept nogil:
    """At a jump, the value after it, unless the run ends there."""
    cdef double beside = t + (4 if t < routing.end else -4)*round_off(routing.start, routing.end)
    return signal.scale*in_panel(signal, panel_at(signal, beside), t) if signal.panels else signal.scale


cdef inline double mean_over(Signal* signal, double start, double stop, Routing* routing) noexcept nogil:
    cdef double mean
    if not (signal.panels and start < stop):
        return value_at(signal, start, routing)
    fill_stages(signal, False, start, stop, 1, &mean, 0)
    return mean


cdef inline void add_exactly(double* total, double* carry, double term) noexcept nogil:
    """A compensated sum."""
    cdef double before = total[0]
    term += carry[0]
    total[0] = before + term
    carry[0] = term - (total[0] - before)
