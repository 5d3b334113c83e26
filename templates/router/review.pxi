# The end of a window. It stands only if every step was stable on the whole range of states that its link went
# through. Else it is taken again, with shorter steps where they were needed.

cdef extern from *:
    const double LONGEST_SPAN "256.0"  # packing costs as much as twenty steps, and a longer window fails more often
    const double NEGLIGIBLE "1e-6"     # of the network's largest flux: so little may be held back at a junction

cdef enum:
    MOST_TRIES = 200  # each can shorten a link's steps fourfold
    FEW_TRIES = 8     # after which shorter steps are no longer expected to mend a breakdown
    UNSTABLE = (1 << VERDICT_TOO_FAST) | (1 << VERDICT_NOT_FINITE) | (1 << VERDICT_INFINITE_SPEED) | (1 << VERDICT_BROKEN)


cdef inline double size_of(Pack* pack, long lane) noexcept nogil:
    return max(fabs(lanes_of(&pack.least)[lane]), fabs(lanes_of(&pack.most)[lane]))


cdef inline long verdict_on(Routing* routing, Pack* pack, long lane) noexcept nogil:
    cdef double seen = lanes_of(&pack.seen)[lane], slack = 1e-13*size_of(pack, lane) + 1e-300
    cdef vec* states = pack.law + routing.laws.states
    cdef Detail* detail
    if pack.traits & TRAIT_DETAILED:
        detail = routing.links[pack.links[lane]].detail
        if detail.status != STATUS_FINE:
            return VERDICT_BROKEN
        return VERDICT_TOO_FAST if detail.rate*pack.dt > MOST_SUBSTEPS else VERDICT_SOUND
    if not isfinite(seen):
        return VERDICT_INFINITE_SPEED
    if seen*lanes_of(&pack.ratio)[lane] > 1 + 4*ON_TIME:
        return VERDICT_TOO_FAST
    if isnan(lanes_of(&pack.speed)[lane]):
        return VERDICT_NOT_FINITE
    if lanes_of(&pack.least)[lane] < lanes_of(states)[lane] - slack or lanes_of(&pack.most)[lane] > lanes_of(states + 1)[lane] + slack:
        return VERDICT_BEYOND_STATES
    return VERDICT_SOUND


cdef void review_details(Routing* routing, Pack* pack) noexcept nogil:
    """As a kernel does for plain links. The speeds are those that the driver's steps allow for."""
    cdef long lane
    cdef Link* link
    for lane in range(pack.lanes):
        link = routing.links + pack.links[lane]
        lanes_of(&pack.least)[lane], lanes_of(&pack.most)[lane] = link.detail.run.held.low, link.detail.run.held.high
        lanes_of(&pack.largest)[lane] = size_of(pack, lane)
        lanes_of(&pack.seen)[lane] = link.detail.rate*routing.cfl/link.weight
        lanes_of(&pack.speed)[lane] = routing.cfl/(link.detail.run.bound.longest*link.weight)


cdef void judge_packs(Routing* routing, long first, long last) noexcept nogil:
    cdef Pack** packs = lists_of(routing).packs
    cdef Pack* pack
    cdef long k, lane
    for k in range(first, last):
        pack = packs[k]
        if pack.traits & TRAIT_REACTS:
            set_strongest_source(routing, pack)
        if pack.traits & TRAIT_DETAILED:
            review_details(routing, pack)
        else:
            (<Review>routing.review)(pack, routing.laws, routing.noticeable, routing.end - routing.start)
        pack.verdicts, pack.size, pack.carried = 0, 0, 0
        for lane in range(pack.lanes):
            pack.verdicts |= 1 << verdict_on(routing, pack, lane)
            pack.size = max(pack.size, size_of(pack, lane))
            pack.carried = max(pack.carried, size_of(pack, lane)*lanes_of(&pack.seen)[lane])


cdef long amend(Routing* routing, Pack* pack, long lane, long verdicts) noexcept nogil:
    """Prepare a link for the next try. Returns its verdict if there is no hope for one.

    States that came after an unstable step mean nothing, so no rate is raised more than fourfold at a time.
    """
    cdef long verdict = verdict_on(routing, pack, lane), number = pack.links[lane]
    cdef Pace* pace = routing.paces + number
    cdef bint hopeless = routing.looking or routing.tries >= (MOST_TRIES if verdicts & (1 << VERDICT_TOO_FAST) else FEW_TRIES)
    if verdict == VERDICT_SOUND or (verdict == VERDICT_BEYOND_STATES and verdicts & UNSTABLE):
        return VERDICT_SOUND
    routing.culprit, routing.culprit_size = number, size_of(pack, lane)
    if verdict == VERDICT_BEYOND_STATES:
        if routing.order == 1 or pace.traits & TRAIT_CONSTANT:
            return verdict
        pace.traits |= TRAIT_CONSTANT
        return VERDICT_SOUND
    if hopeless:
        return VERDICT_ENDLESS if verdict == VERDICT_TOO_FAST else verdict
    pace.least = 4/pack.dt
    if verdict == VERDICT_TOO_FAST:
        pace.least = min(pace.least, 1.1*lanes_of(&pack.seen)[lane]*routing.links[number].weight/routing.cfl)
        pace.traits |= TRAIT_FAILED
    return VERDICT_SOUND


cdef long try_again(Routing* routing, long verdicts) noexcept nogil:
    cdef Lists lists = lists_of(routing)
    cdef long k, lane, verdict
    for k in range(lists.pack_ends[0]):
        for lane in range(lists.packs[k].lanes if lists.packs[k].verdicts != 1 << VERDICT_SOUND else 0):
            verdict = amend(routing, lists.packs[k], lane, verdicts)
            if verdict != VERDICT_SOUND:
                return verdict
    routing.packed = False
    for k in range(routing.link_count):
        if routing.paces[k].traits & TRAIT_FAILED and routing.tries:
            warn_of_speed(routing, k, routing.paces[k].least/routing.links[k].weight, routing.stop - routing.t, 0)
        if routing.paces[k].traits & TRAIT_DETAILED:
            roll_back(routing, routing.links + k)
        routing.paces[k].traits &= ~TRAIT_FAILED
    routing.tries += 1
    routing.failures += 1
    routing.caution = min(1.5*routing.caution, MOST_CAUTION)
    if routing.tries > 2:
        routing.span = max(0.5*routing.span, 1.0)
    return VERDICT_SOUND


cdef bint runs_backwards(Routing* routing, double negligible) noexcept nogil:
    """It also clears the record of what was held back, unless that is the error."""
    cdef long k
    cdef Link* link
    for k in range(routing.link_count if routing.held_back else 0):
        link = routing.links + k
        if max(link.back_at_start, link.back_at_end) > negligible:
            routing.culprit = k
            return True
        link.back_at_start = link.back_at_end = 0
    routing.held_back = 0
    return False


cdef long close_window(Crew* crew) noexcept nogil:
    cdef Routing* routing = crew.routing
    cdef Lists lists = lists_of(routing)
    cdef double carried = 0, size = 0
    cdef long k, verdicts = 0
    cdef Pack* pack
    if routing.looking and routing.begun:  # the states are those of the last window, which has been judged
        finish_look(crew)
        return VERDICT_SOUND
    share(crew, judge_packs, lists.pack_ends[0])
    for k in range(lists.pack_ends[0]):
        pack = lists.packs[k]
        verdicts, carried, size = verdicts | pack.verdicts, max(carried, pack.carried), max(size, pack.size)
        routing.updates += pack.lanes*pack.rows*(routing.ticks >> (routing.finest - pack.level))
    if runs_backwards(routing, INFINITY if verdicts & UNSTABLE else NEGLIGIBLE*carried):
        return VERDICT_BACKWARDS
    if verdicts != 1 << VERDICT_SOUND:
        return try_again(routing, verdicts)
    share(crew, keep_packs, lists.pack_ends[0])
    if routing.looking:
        finish_look(crew)
        return VERDICT_SOUND
    share(crew, keep_queues, lists.crossing_ends[0] if routing.queue_count else 0)
    if not routing.tries:
        routing.span, routing.caution = min(1.5*routing.span, LONGEST_SPAN), max(0.98*routing.caution, 1.0)
    elif routing.tries == 1:  # in a large network some link nearly always fails, however short the window
        routing.span *= 0.8 if routing.span > 32 else 1.25
    if routing.laws.shape == SHAPE_RISING:
        warn_of_floods(routing, routing.stop - routing.t)
    for k in range(lists.pack_ends[0] if routing.tries else 0):
        routing.packed &= not lists.packs[k].traits & TRAIT_CONSTANT
    routing.t, routing.tries, routing.noticeable = routing.stop, 0, 0.05*size
    routing.windows += 1
    return VERDICT_SOUND
