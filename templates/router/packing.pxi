# At the start of each window the links and the places are sorted by level, and copied into packs and crossings. The
# network's own u stays as it is until the window stands.

cdef struct Room:
    char* next
    bint writes  # else it only counts


cdef inline char* take(Room* room, long size) noexcept nogil:
    room.next += (size + sizeof(vec) - 1) & -sizeof(vec)
    return room.next - ((size + sizeof(vec) - 1) & -sizeof(vec))


cdef inline vec* take_rows(Room* room, long rows) noexcept nogil:
    return <vec*>take(room, rows*sizeof(vec))


cdef void sort_by_level(long* first_level, long stride, long* order, long count, long* target, long* ends) noexcept nogil:
    """Finest first, and else in the given `order`, if there is one. The items' levels lie `stride` bytes apart."""
    cdef long k, item, level
    cdef long next[FINEST + 2]
    for level in range(FINEST + 2):
        ends[level] = 0
    for k in range(count):
        ends[(<long*>(<char*>first_level + k*stride))[0]] += 1
    for level in range(FINEST, -1, -1):
        next[level] = ends[level + 1]
        ends[level] += ends[level + 1]
    for k in range(count):
        item = k if order == NULL else order[k]
        level = (<long*>(<char*>first_level + item*stride))[0]
        target[next[level]] = item
        next[level] += 1


cdef void sort_all(Routing* routing) noexcept nogil:
    cdef Lists lists = lists_of(routing)
    cdef long k, i
    cdef Place* place
    cdef Outlet* outlet
    for k in range(routing.place_count):
        place = routing.places + k
        place.level = 0
        for i in range(0 if place.kind == NODE_ENTRY else place.arrivals):
            place.level = max(place.level, routing.links[place.arriving[i]].level)
        for i in range(0 if place.kind == NODE_EXIT else place.departures):
            place.level = max(place.level, routing.links[place.leaving[i]].level)
    for k in range(routing.outlet_count):
        outlet = routing.outlets + k
        outlet.level = routing.links[outlet.link].level
        if outlet.kind == CLOSED_BY_LINK:
            outlet.level = max(outlet.level, routing.links[outlet.beyond].level)
    sort_by_level(&routing.links.level, sizeof(Link), routing.by_size, routing.link_count, lists.links, lists.pack_ends)
    sort_by_level(&routing.places.level, sizeof(Place), NULL, routing.place_count, lists.places, lists.crossing_ends)
    sort_by_level(&routing.outlets.level, sizeof(Outlet), NULL, routing.outlet_count, lists.outlets, lists.outlet_ends)


cdef long lay_out_pack(Routing* routing, long* links, long most, long level, Room* room, Pack** target) noexcept nogil:
    """Of the first of some links, which have the same level. Returns how many it holds."""
    cdef Link* link = routing.links + links[0]
    cdef bint detailed = link.detail != NULL, metered = False, sourced = False
    cdef long lanes = 0, rows = 0 if detailed else link.cells, fewest = rows, factors = routing.laws.factors
    while lanes < min(most, LANES):
        link = routing.links + links[lanes]
        if (link.detail != NULL) != detailed:
            break
        lanes, fewest = lanes + 1, min(fewest, link.cells)
        metered, sourced = metered or link.meters > 0, sourced or link.terms > 0
    cdef Pack* pack = <Pack*>take(room, sizeof(Pack))
    cdef vec* source = take_rows(room, 3*(1 + factors)) if sourced else NULL
    cdef vec* u = take_rows(room, rows)
    cdef vec* fluxes = take_rows(room, rows + 1) if metered or routing.order == 2 else NULL
    cdef vec* gains = take_rows(room, rows) if sourced and factors and routing.order == 2 else NULL
    cdef vec* law = take_rows(room, 0 if detailed else routing.laws.rows)
    if room.writes:
        pack.law, pack.u, pack.fluxes, pack.source, pack.gains = law, u, fluxes, source, gains
        pack.rows, pack.fewest, pack.lanes, pack.links, pack.level = rows, fewest, lanes, links, level
        pack.detailed, pack.metered = detailed, metered
        target[0] = pack
    return lanes


cdef inline bint are_alike(Place* one, Place* other) noexcept nogil:
    return one.arrivals == other.arrivals and one.departures == other.departures and one.timed == other.timed


cdef long lay_out_crossing(Routing* routing, long* places, long most, long level, Room* room, Crossing** target) noexcept nogil:
    cdef Place* place = routing.places + places[0]
    cdef long lanes = 1, ports = place.arrivals + place.departures
    cdef Crossing made
    while lanes < min(most, LANES) and are_alike(place, routing.places + places[lanes]):
        lanes += 1
    cdef Crossing* crossing = <Crossing*>take(room, sizeof(Crossing))
    made.arrivals, made.departures, made.lanes, made.level = place.arrivals, place.departures, lanes, level
    made.timed, made.places = place.timed, places
    made.ports = <double**>take_rows(room, ports)
    made.priorities, made.shares = take_rows(room, place.arrivals), take_rows(room, place.arrivals*place.departures)
    made.scratch = take_rows(room, 3*ports if place.timed or not is_small(place.arrivals, place.departures) else 0)
    made.timing = <Timing*>take(room, sizeof(Timing)) if place.timed else NULL
    cdef vec* gates = take_rows(room, ports if place.timed else 0)
    if room.writes:
        crossing[0], target[0] = made, crossing
        if place.timed:
            made.timing.gates = gates
    return lanes


cdef long lay_out(Routing* routing, bint writes) noexcept nogil:
    """Returns the bytes that it takes. If it `writes`, the lists' ends then count packs and crossings."""
    cdef Lists lists = lists_of(routing)
    cdef Room room = Room(routing.room, writes)
    cdef long level, done = 0, made = 0
    for level in range(routing.finest, -1, -1):
        while done < lists.pack_ends[level]:
            done += lay_out_pack(routing, lists.links + done, lists.pack_ends[level] - done, level, &room, lists.packs + made)
            made += 1
        if writes:
            lists.pack_ends[level] = made
    done = made = 0
    for level in range(routing.finest, -1, -1):
        while done < lists.crossing_ends[level]:
            done += lay_out_crossing(routing, lists.places + done, lists.crossing_ends[level] - done, level, &room, lists.crossings + made)
            made += 1
        if writes:
            lists.crossing_ends[level] = made
    return room.next - routing.room


cdef void fill_lane(Routing* routing, Pack* pack, long lane) noexcept nogil:
    cdef long row, number = pack.links[lane if lane < pack.lanes else 0]
    cdef Link* link = routing.links + number
    cdef LinkLaws* laws = routing.laws
    cdef double* u = routing.u + link.first_cell
    lanes_of(&pack.cells)[lane] = link.cells
    lanes_of(&pack.ratio)[lane] = pack.dt*link.weight if lane < pack.lanes else 0
    lanes_of(&pack.sloped)[lane] = not link.constant
    for row in range(laws.rows):
        lanes_of(pack.law + row)[lane] = laws.table[row*laws.stride + number]
    for row in range(pack.rows):
        lanes_of(pack.u + row)[lane] = u[min(row, link.cells - 1)]


cdef void fill_packs(Routing* routing, long first, long last) noexcept nogil:
    cdef Pack** packs = lists_of(routing).packs
    cdef Pack* pack
    cdef Link* link
    cdef long k, lane, meter
    for k in range(first, last):
        pack = packs[k]
        memset(pack.ports, 0, sizeof(pack.ports))
        pack.dt, pack.linear_until, pack.cut = step_of(routing, pack.level), -INFINITY, splat(0.0)
        for lane in range(pack.lanes):
            link = routing.links + pack.links[lane]
            link.port = lanes_of(&pack.ports[0].limit) + lane
            for meter in range(link.first_meter, link.first_meter + link.meters):
                routing.meters[meter].sum = 0
        if pack.detailed:
            open_details(routing, pack)
            continue
        for lane in range(LANES):
            fill_lane(routing, pack, lane)
        (<OnPack>routing.show_ends)(pack, routing.laws)


cdef inline double* join(Routing* routing, long number, long side, long level) noexcept nogil:
    """A link's port, which is told that it is served at this level."""
    cdef Link* link = routing.links + number
    cdef Port* port = port_of(link, side)
    lanes_of(&port.share)[0] = 1.0/(1 << (level - link.level))
    return <double*>port


cdef void fill_crossing_lane(Routing* routing, Crossing* crossing, long lane) noexcept nogil:
    cdef long k, number, arrivals = crossing.arrivals, departures = crossing.departures
    cdef Place* place = routing.places + crossing.places[lane if lane < crossing.lanes else 0]
    for k in range(arrivals + departures):
        number = place.arriving[k] if k < arrivals else place.leaving[k - arrivals]
        if number < 0:
            crossing.ports[k*LANES + lane] = lanes_of(&crossing.timing.flux.limit) + lane
        else:
            crossing.ports[k*LANES + lane] = join(routing, number, k < arrivals, crossing.level)
        if k < arrivals:
            lanes_of(crossing.priorities + k)[lane] = 1 if number < 0 else routing.links[number].priority
    for k in range(arrivals*departures):
        lanes_of(crossing.shares + k)[lane] = 1 if place.kind == NODE_EXIT else routing.shares[place.first_share + k]
    if crossing.timed:
        lanes_of(&crossing.timing.queues)[lane] = place.queue >= 0
        lanes_of(&crossing.timing.waiting)[lane] = routing.queues[place.queue] if place.queue >= 0 else 0


cdef void fill_crossings(Routing* routing, long first, long last) noexcept nogil:
    cdef Crossing** crossings = lists_of(routing).crossings
    cdef Crossing* crossing
    cdef long k, lane
    for k in range(first, last):
        crossing = crossings[k]
        if crossing.timed:
            memset(&crossing.timing.flux, 0, sizeof(Port))
            crossing.timing.flux.limit, crossing.timing.until = splat(INFINITY), splat(-INFINITY)
        for lane in range(LANES):
            fill_crossing_lane(routing, crossing, lane)


cdef bint pack_window(Crew* crew) noexcept nogil:
    """Returns whether there was room."""
    cdef Routing* routing = crew.routing
    cdef Lists lists = lists_of(routing)
    cdef Outlet* outlet
    cdef long k
    sort_all(routing)
    routing.needed = lay_out(routing, False)
    if routing.needed > routing.room_size:
        return False
    lay_out(routing, True)
    routing.tick = 0
    share(crew, fill_packs, lists.pack_ends[0])
    share(crew, fill_crossings, lists.crossing_ends[0])
    for k in range(routing.outlet_count):
        outlet = routing.outlets + k
        join(routing, outlet.link, outlet.side, outlet.level)
        if outlet.kind == CLOSED_BY_LINK:
            join(routing, outlet.beyond, 0, outlet.level)
    return True
