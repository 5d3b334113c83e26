# What is kept of a window that stands: the cells, what has passed, and a forecast for the next one.

cdef extern from *:
    const double SOURCE_STEP "0.2"  # dt |d source/du| at most, unless the source is stiff


cdef double rate_for_source(Routing* routing, Pace* pace, double stiffness) noexcept nogil:
    """Stiff cells follow the source's ODE, so it then need not shorten the step."""
    cdef double waves = pace.need*routing.cfl, least = max(pace.cells, 100)/(routing.end - routing.start)
    return least if stiffness > waves else max(least, max(waves + stiffness, stiffness/SOURCE_STEP)/routing.cfl)


cdef inline void forecast(Routing* routing, Pack* pack, long lane) noexcept nogil:
    """Waves that have grown faster are expected to do so again, and twice as much."""
    cdef Link* link = routing.links + pack.links[lane]
    cdef Pace* pace = routing.paces + pack.links[lane]
    cdef double before = pace.need, per_speed = link.weight*(1/routing.cfl)
    pace.need, pace.least = lanes_of(&pack.speed)[lane]*per_speed, 0
    pace.traits &= ~TRAIT_CONSTANT
    link.carried = lanes_of(&pack.speed)[lane]*lanes_of(&pack.largest)[lane]
    if routing.looking:
        pace.expected = max(pace.expected, pace.need)
    else:
        pace.expected = max(lanes_of(&pack.seen)[lane]*per_speed, pace.need + min(2*(pace.need - before), pace.need))
    if pace.traits & TRAIT_REACTS and routing.start < routing.end:
        pace.least = rate_for_source(routing, pace, lanes_of(&pack.stiffness)[lane])
        link.front = max(link.front, lanes_of(&pack.front)[lane]/link.weight)


cdef inline double passed_by(Routing* routing, Pack* pack, long lane, long side) noexcept nogil:
    """The sum of the fluxes through an end in this window. In a look, a junction passes its flux only once."""
    cdef double total = lanes_of(&pack.ports[side].total)[lane], share = lanes_of(&pack.ports[side].share)[lane]
    return total/share if routing.looking and share and not pack.traits & TRAIT_DETAILED else total


cdef inline double metered(Routing* routing, Pack* pack, long lane, Meter* meter) noexcept nogil:
    """The same at a gauge."""
    return meter.sum if 0 < meter.face < lanes_of(&pack.cells)[lane] else passed_by(routing, pack, lane, meter.face > 0)


cdef inline void keep_lane(Routing* routing, Pack* pack, long lane) noexcept nogil:
    cdef Link* link = routing.links + pack.links[lane]
    cdef double* u = routing.u + link.first_cell
    cdef Meter* meter
    cdef long k, cells = <long>lanes_of(&pack.cells)[lane]
    if pack.traits & TRAIT_DETAILED:
        memcpy(u, link.detail.run.u, cells*sizeof(double))
    else:
        for k in range(cells):
            u[k] = lanes_of(pack.u + k)[lane]
    add_exactly(&link.entered, &link.entered_carry, lanes_of(&pack.ports[0].total)[lane]*pack.dt)
    add_exactly(&link.passed, &link.passed_carry, lanes_of(&pack.ports[1].total)[lane]*pack.dt)
    for k in range(link.meters if pack.traits & TRAIT_METERED else 0):
        meter = routing.meters + link.first_meter + k
        add_exactly(&meter.total, &meter.carry, metered(routing, pack, lane, meter)*pack.dt)
    if lanes_of(&pack.cut)[lane] > 1e-13*size_of(pack, lane) + 1e-300 and isnan(link.cut_by):
        link.cut_by = routing.stop
    link.steps += routing.ticks >> (routing.finest - pack.level)


cdef void keep_packs(Routing* routing, long first, long last) noexcept nogil:
    cdef Pack** packs = lists_of(routing).packs
    cdef long k, lane
    for k in range(first, last):
        fetch_links(routing, packs, k, last)
        for lane in range(packs[k].lanes):
            if not routing.looking:
                keep_lane(routing, packs[k], lane)
            forecast(routing, packs[k], lane)
