# Whenever levels have changed, the links and the places are sorted by level, and copied into packs and crossings. The
# network's own u stays as it is until a window stands.

cdef enum:
    AHEAD = 4  # packs: far enough for memory to answer

cdef struct Room:
    char* next
    char* end  # beyond it, room is only counted


cdef inline char* take(Room* room, long size) noexcept nogil:
    cdef char* taken = room.next
    room.next += (size + sizeof(vec) - 1) & -sizeof(vec)
    return taken


cdef inline vec* take_rows(Room* room, long rows) noexcept nogil:
    return <vec*>take(room, rows*sizeof(vec))


cdef void sort_by_level(long* first_level, long stride, long count, long* target, long* ends) noexcept nogil:
    """Finest first, and else as they stand. The items' levels lie `stride` bytes apart."""
    cdef long k, level
    cdef long next[FINEST + 2]
    for level in range(FINEST + 2):
        ends[level] = 0
    for k in range(count):
        ends[(<long*>(<char*>first_level + k*stride))[0]] += 1
    for level in range(FINEST, -1, -1):
        next[level] = ends[level + 1]
        ends[level] += ends[level + 1]
    for k in range(count):
        level = (<long*>(<char*>first_level + k*stride))[0]
        target[next[level]] = k
        next[level] += 1


cdef void find_place_levels(Routing* routing, long first, long last) noexcept nogil:
    cdef long k, i, level
    cdef Place* place
    for k in range(first, last):
        place, level = routing.places + k, 0
        for i in range(0 if place.kind == NODE_ENTRY else place.arrivals):
            level = max(level, routing.paces[place.arriving[i]].level)
        for i in range(0 if place.kind == NODE_EXIT else place.departures):
            level = max(level, routing.paces[place.leaving[i]].level)
        place.level = level


cdef void sort_all(Crew* crew) noexcept nogil:
    cdef Routing* routing = crew.routing
    cdef Lists lists = lists_of(routing)
    cdef long k
    cdef Outlet* outlet
    share(crew, find_place_levels, routing.place_count)
    for k in range(routing.outlet_count):
        outlet = routing.outlets + k
        outlet.level = routing.paces[outlet.link].level
        if outlet.kind == CLOSED_BY_LINK:
            outlet.level = max(outlet.level, routing.paces[outlet.beyond].level)
    sort_by_level(&routing.paces.level, sizeof(Pace), routing.link_count, lists.links, lists.pack_ends)
    sort_by_level(&routing.places.level, sizeof(Place), routing.place_count, lists.places, lists.crossing_ends)
    sort_by_level(&routing.outlets.level, sizeof(Outlet), routing.outlet_count, lists.outlets, lists.outlet_ends)


cdef inline long lay_out_pack(Routing* routing, long* links, long most, long level, Room* room, Pack** target) noexcept nogil:
    """Of the first of some links, which have the same level. Returns how many it holds."""
    cdef Pace* link = routing.paces + links[0]
    cdef long lanes = 0, traits = link.traits, factors = routing.laws.factors
    cdef long rows = 0 if traits & TRAIT_DETAILED else link.cells, fewest = rows
    while lanes < min(most, LANES):
        link = routing.paces + links[lanes]
        if (link.traits ^ traits) & TRAIT_DETAILED:
            break
        lanes, fewest, traits = lanes + 1, min(fewest, link.cells), traits | link.traits
    cdef Pack* pack = <Pack*>take(room, sizeof(Pack))
    cdef vec* source = take_rows(room, 3*(1 + factors)) if traits & TRAIT_SOURCED else NULL
    cdef vec* u = take_rows(room, rows)
    cdef vec* fluxes = take_rows(room, rows + 1) if traits & TRAIT_METERED or routing.order == 2 else NULL
    cdef vec* kept = take_rows(room, rows if routing.keeps_rows else 0)
    cdef vec* law = take_rows(room, 0 if traits & TRAIT_DETAILED else routing.laws.rows)
    if room.next <= room.end:
        pack.law, pack.u, pack.fluxes, pack.source, pack.kept = law, u, fluxes, source, kept
        pack.rows, pack.fewest, pack.level, pack.traits, pack.lanes, pack.links = rows, fewest, level, traits, lanes, links
        target[0] = pack
    return lanes


cdef inline bint are_alike(Place* one, Place* other) noexcept nogil:
    return one.arrivals == other.arrivals and one.departures == other.departures and one.timed == other.timed


cdef inline long lay_out_crossing(Routing* routing, long* places, long most, long level, Room* room, Crossing** target) noexcept nogil:
    cdef Place* place = routing.places + places[0]
    cdef long lanes = 1, ports = place.arrivals + place.departures, turns = place.arrivals*place.departures
    cdef Crossing made
    while lanes < min(most, LANES) and are_alike(place, routing.places + places[lanes]):
        lanes += 1
    cdef Crossing* crossing = <Crossing*>take(room, sizeof(Crossing))
    made.arrivals, made.departures, made.lanes, made.level = place.arrivals, place.departures, lanes, level
    made.timed, made.places = place.timed, places
    made.ports, made.shares = <double**>take_rows(room, ports), take_rows(room, turns)
    made.priorities = take_rows(room, turns*place.departures if is_simple(&made) else place.arrivals)
    made.scratch = take_rows(room, 0 if is_simple(&made) else 3*ports)
    made.timing = <Timing*>take(room, sizeof(Timing)) if place.timed else NULL
    cdef vec* gates = take_rows(room, ports if place.timed else 0)
    if room.next <= room.end:
        crossing[0], target[0] = made, crossing
        if place.timed:
            made.timing.gates = gates
    return lanes


cdef long lay_out(Routing* routing) noexcept nogil:
    """Returns the bytes that it takes. The lists' ends, which counted links and places, then count packs and crossings."""
    cdef Lists lists = lists_of(routing)
    cdef Room room = Room(routing.room, routing.room + routing.room_size)
    cdef long level, done = 0, made = 0
    for level in range(routing.finest, -1, -1):
        while done < lists.pack_ends[level]:
            done += lay_out_pack(routing, lists.links + done, lists.pack_ends[level] - done, level, &room, lists.packs + made)
            made += 1
        lists.pack_ends[level] = made
    done = made = 0
    for level in range(routing.finest, -1, -1):
        while done < lists.crossing_ends[level]:
            done += lay_out_crossing(routing, lists.places + done, lists.crossing_ends[level] - done, level, &room, lists.crossings + made)
            made += 1
        lists.crossing_ends[level] = made
    return room.next - routing.room


cdef inline void fetch_links(Routing* routing, Pack** packs, long k, long last) noexcept nogil:
    """Have the cache fetch what the packs after pack k will want of their links, which lie scattered."""
    cdef long lane, number
    cdef Link* link
    if k + 2*AHEAD >= last:
        return
    prefetch(&packs[k + 2*AHEAD].lanes)
    for lane in range(LANES):
        number = packs[k + AHEAD].links[min(lane, packs[k + AHEAD].lanes - 1)]
        prefetch(routing.paces + number)
        prefetch(routing.links + number)
        prefetch(&routing.links[number].entered)
        link = routing.links + packs[k + AHEAD//2].links[min(lane, packs[k + AHEAD//2].lanes - 1)]
        prefetch(routing.u + link.first_cell)


cdef inline void fetch_laws(Routing* routing, Pack* pack) noexcept nogil:
    cdef long lane
    for lane in range(pack.lanes):
        prefetch(routing.laws.table + pack.links[lane]*routing.laws.link_stride)
        prefetch(routing.terms + routing.links[pack.links[lane]].first_term)


cdef inline void fetch_ports(Routing* routing, Crossing* crossing) noexcept nogil:
    """Likewise for a crossing that is still to be filled."""
    cdef long lane, k, number
    cdef Place* place
    for lane in range(crossing.lanes):
        place = routing.places + crossing.places[lane]
        for k in range(place.arrivals + place.departures):
            number = max(place.arriving[k] if k < place.arrivals else place.leaving[k - place.arrivals], 0)
            prefetch(routing.paces + number)
            prefetch(routing.links + number)


cdef inline void fill_lane(Routing* routing, Pack* pack, long lane) noexcept nogil:
    cdef long row, number = pack.links[lane if lane < pack.lanes else 0], cells = routing.paces[number].cells
    cdef Link* link = routing.links + number
    cdef double* law = routing.laws.table + number*routing.laws.link_stride
    cdef double* u = routing.u + link.first_cell
    lanes_of(&pack.cells)[lane] = cells
    lanes_of(&pack.weight)[lane] = link.weight if lane < pack.lanes else 0
    lanes_of(&pack.sloped)[lane] = not routing.paces[number].traits & TRAIT_CONSTANT
    for row in range(0 if pack.traits & TRAIT_DETAILED else routing.laws.rows):
        lanes_of(pack.law + row)[lane] = law[row]
    for row in range(pack.rows):
        lanes_of(pack.u + row)[lane] = u[min(row, cells - 1)]
    if lane < pack.lanes:
        link.port = lanes_of(&pack.ports[0].limit) + lane


cdef void rewind_pack(Routing* routing, Pack* pack, Known* known) noexcept nogil:
    """Make it ready for a window."""
    cdef long lane, meter
    cdef Link* link
    pack.dt, pack.cut = step_of(routing, pack.level), splat(0.0)
    pack.ratio = splat(pack.dt)*pack.weight
    pack.ports[0].total = pack.ports[1].total = splat(0.0)
    for lane in range(pack.lanes if pack.traits & TRAIT_METERED else 0):
        link = routing.links + pack.links[lane]
        for meter in range(link.first_meter, link.first_meter + link.meters):
            routing.meters[meter].sum = 0
    if pack.traits & TRAIT_DETAILED:
        open_details(routing, pack)
        return
    if pack.source != NULL:
        set_source(routing, pack, Step(routing.t, routing.t), known)
    (<OnPack>routing.show_ends)(pack, routing.laws)


cdef void rewind_packs(Routing* routing, long first, long last) noexcept nogil:
    cdef Pack** packs = lists_of(routing).packs
    cdef Known known = nothing_known()
    cdef long k
    for k in range(first, last):
        rewind_pack(routing, packs[k], &known)


cdef void fill_packs(Routing* routing, long first, long last) noexcept nogil:
    cdef Pack** packs = lists_of(routing).packs
    cdef Pack* pack
    cdef long k, lane
    cdef Known known = nothing_known()
    for k in range(first, last):
        fetch_links(routing, packs, k, last)
        fetch_laws(routing, packs[min(k + AHEAD//2, last - 1)])
        pack = packs[k]
        pack.ports[0].sum = pack.ports[0].share = pack.ports[1].sum = pack.ports[1].share = splat(0.0)
        pack.edges[0].beyond = pack.edges[1].beyond = splat(0.0)
        pack.linear_until = -INFINITY
        for lane in range(LANES):
            fill_lane(routing, pack, lane)
        rewind_pack(routing, pack, &known)


cdef inline double* join(Routing* routing, long number, long side, long level) noexcept nogil:
    """A link's port, which is told that it is served at this level."""
    cdef Port* port = port_of(routing.links + number, side)
    lanes_of(&port.share)[0] = (1 << (FINEST - level + routing.paces[number].level))*(1.0/(1 << FINEST))
    return <double*>port


cdef inline void fill_crossing_lane(Routing* routing, Crossing* crossing, long lane) noexcept nogil:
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
        lanes_of(crossing.shares + k)[lane] = 1 if departures == 1 else routing.shares[place.first_share + k]
    if crossing.timed:
        lanes_of(&crossing.timing.queues)[lane] = place.queue >= 0
        lanes_of(&crossing.timing.waiting)[lane] = routing.queues[place.queue] if place.queue >= 0 else 0


cdef void fill_crossings(Routing* routing, long first, long last) noexcept nogil:
    cdef Crossing** crossings = lists_of(routing).crossings
    cdef Crossing* crossing
    cdef long k, lane
    for k in range(first, last):
        fetch_ports(routing, crossings[min(k + AHEAD//2, last - 1)])
        crossing = crossings[k]
        if crossing.timed:
            memset(crossing.timing.edges, 0, 2*sizeof(Edge) + sizeof(Port))
            crossing.timing.flux.limit, crossing.timing.until, crossing.timing.carry = splat(INFINITY), splat(-INFINITY), splat(0.0)
        for lane in range(LANES):
            fill_crossing_lane(routing, crossing, lane)
        if is_simple(crossing) and crossing.arrivals == 2:
            find_guarantees(crossing)


cdef bint pack_window(Crew* crew) noexcept nogil:
    """Returns whether there was room."""
    cdef Routing* routing = crew.routing
    cdef Lists lists = lists_of(routing)
    cdef Outlet* outlet
    cdef long k
    routing.tick = 0
    if routing.packed:
        share(crew, rewind_packs, lists.pack_ends[0])
        return True
    sort_all(crew)
    routing.needed = lay_out(routing)
    if routing.needed > routing.room_size:
        return False
    share(crew, fill_packs, lists.pack_ends[0])
    share(crew, fill_crossings, lists.crossing_ends[0])
    for k in range(routing.outlet_count):
        outlet = routing.outlets + k
        join(routing, outlet.link, outlet.side, outlet.level)
        if outlet.kind == CLOSED_BY_LINK:
            join(routing, outlet.beyond, 0, outlet.level)
    routing.packed = True
    return True
