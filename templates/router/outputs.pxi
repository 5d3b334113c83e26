# What is kept at an output time. The window that ends there has no length, so its sums are the fluxes of the moment.

cdef inline bint is_output_time(Routing* routing) noexcept nogil:
    return routing.t >= routing.times[routing.reached]


cdef double mass_of(Routing* routing, Link* link, long cells) noexcept nogil:
    cdef double* u = routing.u + link.first_cell
    cdef double total = 0, carry = 0
    cdef long k
    if link.detail != NULL:  # the driver has just written it
        return link.detail.run.outputs.mass[0] + (link.detail.owed_in - link.detail.owed_out)
    for k in range(cells):
        add_exactly(&total, &carry, u[k])
    return total/link.weight


cdef void write_link(Routing* routing, Pack* pack, long lane) noexcept nogil:
    cdef Link* link = routing.links + pack.links[lane]
    cdef Pace* pace = routing.paces + pack.links[lane]
    cdef long k, number = link.column, at = routing.reached*routing.link_count + number
    cdef double mass = mass_of(routing, link, pace.cells)
    cdef double* gauge
    if not routing.begun:
        routing.start_mass[number] = mass
    if not is_output_time(routing):
        return
    memcpy(routing.out_u + routing.reached*routing.cell_count + link.first_output, routing.u + link.first_cell, pace.cells*sizeof(double))
    routing.out_flux[at], routing.out_mass[at] = passed_by(routing, pack, lane, 1), mass
    routing.out_entered[at], routing.out_passed[at] = link.entered, link.passed
    routing.out_expected[number] = pace.expected
    if pace.traits & TRAIT_DETAILED:
        routing.out_owed[2*number], routing.out_owed[2*number + 1] = link.detail.owed_in, link.detail.owed_out
    for k in range(link.first_meter, link.first_meter + link.meters):
        gauge = routing.out_meters + 2*(routing.reached*routing.meter_count + k)
        gauge[0], gauge[1] = metered(routing, pack, lane, routing.meters + k), routing.meters[k].total


cdef void write_outputs(Routing* routing, long first, long last) noexcept nogil:
    cdef Pack** packs = lists_of(routing).packs
    cdef long k, lane
    for k in range(first, last):
        fetch_links(routing, packs, k, last)
        for lane in range(packs[k].lanes):
            write_link(routing, packs[k], lane)


cdef void finish_look(Crew* crew) noexcept nogil:
    cdef Routing* routing = crew.routing
    share(crew, write_outputs, lists_of(routing).pack_ends[0])
    routing.begun = True
    if is_output_time(routing):
        memcpy(routing.out_queues + routing.reached*routing.queue_count, routing.queues, routing.queue_count*sizeof(double))
        routing.out_expected[routing.link_count], routing.out_expected[routing.link_count + 1] = routing.span, routing.caution
        routing.reached += 1
