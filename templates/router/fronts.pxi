# Forecasts of what will come down to a link from upstream. They only save windows from being taken twice.

cdef extern from *:
    const double NOTABLE "0.1"      # a rise of the flow by less than this share is within any link's headroom
    const double MOST_FORECAST "8.0"  # times the speed: a dry link says nothing of its speeds to come

cdef enum:
    FARTHEST = 64  # links that a front is followed through, which bounds the depth of the calls


cdef void warn_of_speed(Routing* routing, long number, double speed, double time_left, long depth) noexcept nogil:
    """A front that was too fast for one link will be so for the next ones that it can reach in this window.

    A link is entered only if that doubles its rate, so the walk is short.
    """
    cdef long k, place = routing.links[number].next_place
    cdef double rate
    cdef Pace* pace
    for k in range(routing.places[place].departures if place >= 0 and time_left > 0 and depth < FARTHEST else 0):
        number = routing.places[place].leaving[k]
        pace = routing.paces + number
        rate = min(speed*routing.links[number].weight, pace.ceiling)
        if rate > 2*max(pace.rate, pace.least):
            pace.least = rate
            warn_of_speed(routing, number, speed, time_left - pace.cells/(rate*routing.cfl), depth + 1)


cdef void warn_of_rise(Routing* routing, long number, double rise, double time_left, long depth) noexcept nogil:
    """The flow into a link is about to rise by so much. Speeds are taken to go with its square root."""
    cdef Link* link = routing.links + number
    cdef Pace* pace = routing.paces + number
    cdef long k
    if not rise > NOTABLE*link.carried:
        return
    cdef double rate = pace.need*min(square_root(1 + rise/link.carried), MOST_FORECAST)
    if not rate > 0:
        return
    pace.expected = max(pace.expected, rate)
    time_left -= pace.cells/(rate*routing.cfl)
    if link.next_place >= 0 and time_left > 0 and depth < FARTHEST:
        if routing.places[link.next_place].departures == 1:
            warn_of_rise(routing, routing.places[link.next_place].leaving[0], rise, time_left, depth + 1)


cdef void warn_of_floods(Routing* routing, double time) noexcept nogil:
    """Where f only rises, all that the links above a junction carry will come down to those below it."""
    cdef long k, i, j
    cdef double coming
    cdef Place* place
    for k in range(routing.place_count):
        place = routing.places + k
        for j in range(place.departures if place.kind == NODE_JUNCTION else 0):
            coming = 0
            for i in range(place.arrivals):
                coming += routing.links[place.arriving[i]].carried*(routing.shares[place.first_share + i*place.departures + j] if place.departures > 1 else 1)
            warn_of_rise(routing, place.leaving[j], coming - routing.links[place.leaving[j]].carried, time, 0)
