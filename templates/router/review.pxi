# The end of a window. It stands only if every step was stable on the whole range of states that its link went
# through. Else it is taken again, with shorter steps where they were needed.

cdef extern from *:
    const double SOURCE_STEP "0.2"  # dt |d source/du| at most, unless the source is stiff
    const double LONGEST_SPAN "256.0"  # a window costs as much as twenty steps, and a longer one fails more often
    const double NEGLIGIBLE "1e-6"  # of the network's largest flux: so little may be held back at a junction

cdef enum:
    MOST_TRIES = 200  # each can shorten a link's steps fourfold
    FEW_TRIES = 8     # after which shorter steps are no longer expected to mend a breakdown


cdef double pace_of(Routing* routing, Link* link, double stiffness) noexcept nogil:
    """The rate for a source that holds u. Stiff cells follow its ODE, so it then need not shorten the step."""
    cdef double waves = link.need*routing.cfl, least = max(link.cells, 100)/(routing.end - routing.start)
    return least if stiffness > waves else max(least, max(waves + stiffness, stiffness/SOURCE_STEP)/routing.cfl)


cdef void judge_plain(Routing* routing, Pack* pack, long lane) noexcept nogil:
    cdef Link* link = routing.links + pack.links[lane]
    cdef double least = lanes_of(&pack.least)[lane], most = lanes_of(&pack.most)[lane]
    cdef double seen = lanes_of(&pack.seen)[lane]*link.weight
    cdef vec* states = pack.law + routing.laws.states
    link.seen, link.size = seen/routing.cfl, max(fabs(least), fabs(most))
    cdef double slack = 1e-13*link.size + 1e-300
    if seen*pack.dt > 1 + 4*ON_TIME:
        link.verdict = VERDICT_TOO_FAST if isfinite(seen) else VERDICT_INFINITE_SPEED
    elif isnan(lanes_of(&pack.speed)[lane]):
        link.verdict = VERDICT_NOT_FINITE
    elif not isfinite(seen):
        link.verdict = VERDICT_INFINITE_SPEED
    elif least < lanes_of(states)[lane] - slack or most > lanes_of(states + 1)[lane] + slack:
        link.verdict = VERDICT_BEYOND_STATES
    else:
        link.verdict = VERDICT_SOUND


cdef void judge_detailed(Routing* routing, Pack* pack, long lane) noexcept nogil:
    cdef Link* link = routing.links + pack.links[lane]
    cdef Detail* detail = link.detail
    link.seen, link.size = detail.rate, max(fabs(detail.run.held.low), fabs(detail.run.held.high))
    link.verdict = VERDICT_SOUND
    if detail.status != STATUS_FINE:
        link.verdict = VERDICT_BROKEN
    elif detail.rate*pack.dt > MOST_SUBSTEPS:
        link.verdict = VERDICT_TOO_FAST


cdef void judge_packs(Routing* routing, long first, long last) noexcept nogil:
    cdef Pack** packs = lists_of(routing).packs
    cdef Pack* pack
    cdef Link* link
    cdef vec slowest
    cdef long k, lane
    for k in range(first, last):
        pack = packs[k]
        if pack.source != NULL and routing.laws.factors:
            set_strongest_source(routing, pack)
            for lane in range(LANES):  # a front that stays in its cell cannot be far from its place
                lanes_of(&slowest)[lane] = 1/(routing.links[pack.links[min(lane, pack.lanes - 1)]].weight*(routing.end - routing.start))
        if not pack.detailed:
            (<Review>routing.review)(pack, routing.laws, routing.noticeable, &slowest)
        for lane in range(pack.lanes):
            link = routing.links + pack.links[lane]
            link.backwards_side = lanes_of(&pack.ports[1].backwards)[lane] < lanes_of(&pack.ports[0].backwards)[lane]
            link.backwards = -lanes_of(&pack.ports[link.backwards_side].backwards)[lane]
            if pack.detailed:
                judge_detailed(routing, pack, lane)
            else:
                judge_plain(routing, pack, lane)


cdef inline bint reacts(Routing* routing, Link* link) noexcept nogil:
    cdef long k
    for k in range(link.first_term, link.first_term + link.terms if routing.laws.factors else 0):
        if routing.terms[k].factor >= 0:
            return True
    return False


cdef void forecast(Routing* routing, Pack* pack, long lane) noexcept nogil:
    """Waves that have grown faster are expected to do so again, and twice as much."""
    cdef Link* link = routing.links + pack.links[lane]
    cdef double before = link.need
    if pack.detailed:
        link.need = 1/link.detail.run.bound.longest
    else:
        link.need = lanes_of(&pack.speed)[lane]*link.weight/routing.cfl
        if reacts(routing, link) and routing.start < routing.end:
            link.pace = pace_of(routing, link, lanes_of(&pack.stiffness)[lane])
            link.front = max(link.front, lanes_of(&pack.front)[lane]/link.weight)
    if routing.looking:
        link.expected = max(link.expected, link.need)
    else:
        link.expected = max(link.seen, link.need + min(2*(link.need - before), link.need))
    link.forced, link.constant = 0, False


cdef void keep_lane(Routing* routing, Pack* pack, long lane) noexcept nogil:
    cdef Link* link = routing.links + pack.links[lane]
    cdef double* u = routing.u + link.first_cell
    cdef Meter* meter
    cdef long k
    if pack.detailed:
        memcpy(u, link.detail.run.u, link.cells*sizeof(double))
    else:
        for k in range(link.cells):
            u[k] = lanes_of(pack.u + k)[lane]
    add_exactly(&link.entered, &link.entered_carry, lanes_of(&pack.ports[0].total)[lane]*pack.dt)
    add_exactly(&link.passed, &link.passed_carry, lanes_of(&pack.ports[1].total)[lane]*pack.dt)
    for k in range(link.meters):
        meter = routing.meters + link.first_meter + k
        add_exactly(&meter.total, &meter.carry, metered(pack, lane, link, meter)*pack.dt)
    if lanes_of(&pack.cut)[lane] > 1e-13*link.size + 1e-300 and isnan(link.cut_by):
        link.cut_by = routing.stop
    link.steps += routing.ticks >> (routing.finest - pack.level)


cdef inline double metered(Pack* pack, long lane, Link* link, Meter* meter) noexcept nogil:
    """The sum of a gauge's fluxes in this window."""
    if 0 < meter.face < link.cells:
        return meter.sum
    return lanes_of(&pack.ports[meter.face > 0].total)[lane]


cdef void keep_packs(Routing* routing, long first, long last) noexcept nogil:
    cdef Pack** packs = lists_of(routing).packs
    cdef long k, lane
    for k in range(first, last):
        for lane in range(packs[k].lanes):
            if not routing.looking:
                keep_lane(routing, packs[k], lane)
            if not (routing.looking and routing.begun):
                forecast(routing, packs[k], lane)


cdef void warn_downstream(Routing* routing, long first) noexcept nogil:
    """A front that was too fast for one link will be so for the next ones that it can reach in this window.

    The links still to be passed on are kept where the packs' list of links was, and each holds in `size` the time
    that the front has left at its start. A link is entered only if that doubles its rate, so the walk is short.
    """
    cdef long* waiting = lists_of(routing).links
    cdef long k, count = 1
    cdef Link* link = routing.links + first
    cdef Link* next
    cdef Place* place
    cdef double speed = link.forced/link.weight
    waiting[0], link.size = first, routing.stop - routing.t
    while count:
        count -= 1
        link = routing.links + waiting[count]
        k = routing.place_of[link.end]
        if k < 0 or routing.places[k].kind != NODE_JUNCTION or link.size <= 0:
            continue
        place = routing.places + k
        for k in range(place.departures):
            next = routing.links + place.leaving[k]
            if next.verdict == VERDICT_SOUND and speed*next.weight > 2*max(next.rate, next.forced) and speed*next.weight <= next.ceiling:
                next.forced = speed*next.weight
                next.size = link.size - next.cells/(next.forced*routing.cfl)
                waiting[count] = place.leaving[k]
                count += 1


cdef long try_again(Routing* routing, bint too_fast) noexcept nogil:
    """States that came after an unstable step mean nothing, so no rate is raised more than fourfold at a time."""
    cdef long k
    cdef double taken
    cdef Link* link
    cdef bint may_give_up = routing.looking or routing.tries >= MOST_TRIES or (routing.tries >= FEW_TRIES and not too_fast)
    for k in range(routing.link_count):
        link = routing.links + k
        if link.verdict == VERDICT_SOUND:
            continue
        if may_give_up:
            routing.culprit = k
            return VERDICT_ENDLESS if link.verdict == VERDICT_TOO_FAST else link.verdict
        if link.verdict == VERDICT_BEYOND_STATES:
            if too_fast:
                continue
            if link.constant or routing.order == 1:
                routing.culprit = k
                return VERDICT_BEYOND_STATES
            link.constant = True
            continue
        taken = 1/step_of(routing, link.level)
        link.forced = min(1.1*link.seen, 4*taken) if link.verdict == VERDICT_TOO_FAST else 4*taken
    for k in range(routing.link_count):
        link = routing.links + k
        if link.verdict == VERDICT_TOO_FAST and routing.tries:
            warn_downstream(routing, k)
        if link.detail != NULL:
            roll_back(routing, link)
    routing.tries += 1
    routing.failures += 1
    if routing.tries > 1:
        routing.span = max(0.5*routing.span, 1.0)
    return VERDICT_SOUND


cdef long close_window(Crew* crew) noexcept nogil:
    cdef Routing* routing = crew.routing
    cdef Lists lists = lists_of(routing)
    cdef bint failed = False, too_fast = False
    cdef double largest = 0, backwards = 0, size = 0
    cdef long k
    cdef Link* link
    share(crew, judge_packs, lists.pack_ends[0])
    for k in range(routing.link_count):
        link = routing.links + k
        failed, too_fast = failed or link.verdict != VERDICT_SOUND, too_fast or link.verdict == VERDICT_TOO_FAST
        largest, size = max(largest, link.seen*link.size/link.weight), max(size, link.size)
        routing.updates += link.cells*(routing.ticks >> (routing.finest - link.level))
        if link.backwards > backwards:
            backwards, routing.culprit = link.backwards, k
    if backwards > NEGLIGIBLE*largest and not too_fast:
        return VERDICT_BACKWARDS
    if failed:
        return try_again(routing, too_fast)
    share(crew, keep_packs, lists.pack_ends[0])
    if routing.looking:
        share(crew, write_outputs, lists.pack_ends[0])
        finish_look(routing)
        return VERDICT_SOUND
    share(crew, keep_queues, lists.crossing_ends[0] if routing.queue_count else 0)
    if not routing.tries:
        routing.span = min(1.25*routing.span, LONGEST_SPAN)
    elif routing.span > 0.125*LONGEST_SPAN:  # in a large network some link nearly always fails, however short the window
        routing.span *= 0.8
    routing.t, routing.tries, routing.noticeable = routing.stop, 0, 0.05*size
    routing.windows += 1
    return VERDICT_SOUND
