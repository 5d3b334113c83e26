# What the kernel and the time step need to know of g, or of the diffusivity, at one set of constants.

cdef enum:
    REMEMBERED = 16  # a site looks for its constants among so many of the last outlines: the layers of a rock repeat


cdef long flaw_between(Probe* probe, double low, double high, bint is_flux) noexcept nogil:
    """Whether the function is real, and its sign, cannot change between two neighbouring places."""
    cdef double values[GROUP]
    cdef double largest = 0
    cdef long k, unreal = 0
    spread_over(low, high, values)
    ask(&probe.law, ASK_STRICT, values, NULL, GROUP)
    for k in range(GROUP):
        unreal += isnan(values[k])
        if fabs(values[k]) > fabs(largest):
            largest = values[k]
    if unreal > GROUP//2:  # a few may be 0/0 by round-off
        return FLAW_NOT_REAL
    return FLAW_NEGATIVE if not is_flux and largest < 0 and not is_sliver(low, high) else STATUS_FINE


cdef inline bint is_sliver(double low, double high) noexcept nogil:
    """Too narrow for the signs in it to stand out of round-off, beside a zero that is known to half the digits."""
    return high - low < 1e-7*fabs(low)


cdef long find_stretch(Probe* probe, Places* places, double seed, bint is_flux, long* ends, Run* run) noexcept nogil:
    """The numbers of the places around `seed` between which the function makes sense. A finite end of the given
    states must be one of them."""
    cdef Finding* at = places.at
    cdef double* given = probe.block + SITE_GIVEN_LOW*GROUP
    cdef long first = 0, last, flaw, count = places.count
    seed = min(max(seed, at[0].place), at[count - 1].place)
    while first + 2 < count and at[first + 1].place <= seed:
        first += 1
    flaw = flaw_between(probe, at[first].place, at[first + 1].place, is_flux)
    if flaw and first and seed - at[first].place <= 1e-13*fabs(seed):
        first -= 1
        flaw = flaw_between(probe, at[first].place, at[first + 1].place, is_flux)
    elif flaw and first + 2 < count and at[first + 1].place - seed <= 1e-13*fabs(seed):
        first += 1
        flaw = flaw_between(probe, at[first].place, at[first + 1].place, is_flux)
    if flaw:
        return breakdown(run, flaw, seed, False)
    last = first + 1
    while first and not flaw:
        flaw = FLAW_NOT_REAL if at[first].flags & PLACE_POLE else flaw_between(probe, at[first - 1].place, at[first].place, is_flux)
        first -= not flaw
    if flaw and isfinite(given[0]):
        return breakdown(run, flaw, at[first].place, False)
    flaw = STATUS_FINE
    while last + 1 < count and not flaw:
        flaw = FLAW_NOT_REAL if at[last].flags & PLACE_POLE else flaw_between(probe, at[last].place, at[last + 1].place, is_flux)
        last += not flaw
    if flaw and isfinite(given[GROUP]):
        return breakdown(run, flaw, at[last].place, False)
    ends[0], ends[1] = first, last
    return STATUS_FINE


cdef double direction_between(Probe* probe, Point* graph, long k, long count) noexcept nogil:
    """Of g from place k to the next: the sign of g' where that is largest."""
    cdef double slopes[GROUP]
    cdef double largest = 0, size = 0
    cdef long i
    if is_sliver(graph[k].state, graph[k + 1].state):
        for i in range(max(k - 1, 0), min(k + 3, count)):
            size = max(size, fabs(graph[i].value))
        if fabs(graph[k + 1].value - graph[k].value) <= 1e-13*size:
            return 0
    spread_over(graph[k].state, graph[k + 1].state, slopes)
    ask(&probe.law, QUERY_DF, slopes, NULL, GROUP)
    for i in range(GROUP):
        if fabs(slopes[i]) > fabs(largest):
            largest = slopes[i]
    return (largest > 0) - (largest < 0)


cdef void find_turns(Probe* probe, Outline* outline, long count) noexcept nogil:
    """From the places, which `turns` holds with g there. A level stretch goes with the piece before it."""
    cdef Point* turns = outline.turns
    cdef Point* found = outline.peaks  # not yet in use
    cdef double direction, last = 0
    cdef long k
    outline.direction, outline.pieces = 0, 1
    for k in range(count - 1):
        direction = direction_between(probe, turns, k, count)
        if direction and not last:
            outline.direction = last = direction
        elif direction*last < 0:
            found[outline.pieces], last = turns[k], direction
            outline.pieces += 1
    outline.at_low, outline.at_high = turns[0].value, turns[count - 1].value
    memcpy(turns + 1, found + 1, (outline.pieces - 1)*sizeof(Point))
    turns[0], turns[outline.pieces] = Point(-INFINITY, -outline.direction*INFINITY), Point(INFINITY, last*INFINITY)
    if not last:
        turns[0].value = turns[1].value = outline.at_low
    if outline.low < outline.first:
        outline.at_low = turns[0].value
    if outline.last < outline.high:
        outline.at_high = turns[outline.pieces].value


cdef void find_peaks(Probe* probe, Outline* outline, Finding* at, long count, bint is_flux) noexcept nogil:
    """g', or the diffusivity, is monotone between the places. So its values on both sides of each tell all."""
    cdef double sides[GROUP]
    cdef double before = NAN, trend = 0, change, place
    cdef long k, side
    cdef bint turned, is_convex = True
    outline.peak_count = count
    for k in range(count):
        place = min(max(at[k].place, outline.first), outline.last)
        for side in range(4):  # just beside it, and a little further off
            sides[side] = min(max(place + (1 if side % 2 else -1)*(256 if side > 1 else 1)*gap_at(place), outline.first), outline.last)
        ask(&probe.law, QUERY_DF, sides, NULL, 4)
        outline.peaks[k] = Point(place, fmax(fabs(sides[0]), fabs(sides[1])))
        if at[k].flags & PLACE_INFINITE_SPEED and at[k].place == place:
            outline.peaks[k].value = INFINITY
        if not is_flux:
            if fabs(sides[1] - sides[0]) > fabs(sides[0] - sides[2]) + fabs(sides[3] - sides[1]) + 1e-9*outline.peaks[k].value:
                outline.jumps = True
            continue
        for side in range(2):
            change, turned = sides[side] - before, False
            if fabs(change) > 1e-9*fabs(sides[side]):
                turned, trend = change*trend < 0, change
                is_convex &= not turned
                if side:  # a kink
                    add_bend(outline, place)
                elif turned:
                    add_bend(outline, outline.peaks[k - 1].state)
            before = sides[side]
    if is_convex:
        outline.bends.count = 0


cdef inline void add_bend(Outline* outline, double state) noexcept nogil:
    if not outline.bends.count or outline.bends.at[outline.bends.count - 1] < state:
        outline.bends.at[outline.bends.count] = state
        outline.bends.count += 1


cdef long draw(Outline* outline, Probe* probe, Places* places, double seed, bint is_flux, Run* run) noexcept nogil:
    cdef long ends[2]
    cdef long k, status = find_stretch(probe, places, seed, is_flux, ends, run)
    if status != STATUS_FINE:
        return status
    cdef Finding* at = places.at + ends[0]
    cdef long count = ends[1] - ends[0] + 1
    cdef double* given = probe.block + SITE_GIVEN_LOW*GROUP
    outline.low, outline.high = at[0].place if ends[0] else given[0], at[count - 1].place if ends[1] + 1 < places.count else given[GROUP]
    outline.first = at[0].place + (gap_at(at[0].place) if at[0].flags & PLACE_POLE else 0)
    outline.last = at[count - 1].place - (gap_at(at[count - 1].place) if at[count - 1].flags & PLACE_POLE else 0)
    outline.turns = <Point*>malloc(count*(2*sizeof(Point) + sizeof(double)))
    if outline.turns == NULL:
        return STATUS_NO_MEMORY
    outline.peaks = outline.turns + count
    outline.bends = States(<double*>(outline.peaks + count), 0)
    for k in range(count if is_flux else 0):
        if at[k].flags & PLACE_JUMP and 0 < k < count - 1:
            return breakdown(run, FLAW_JUMP, at[k].place, False)
        outline.turns[k].state = min(max(at[k].place, outline.first), outline.last)
        outline.turns[k].value = ask_one(&probe.law, QUERY_F, outline.turns[k].state, 0)
        if isnan(outline.turns[k].value):
            return breakdown(run, FLAW_NOT_REAL, at[k].place, False)
    if is_flux:
        find_turns(probe, outline, count)
    find_peaks(probe, outline, at, count, is_flux)
    return STATUS_FINE


cdef inline bint has_constants(Outline* outline, double* column, Function* function) noexcept nogil:
    """By their bits: a constant of a branch that is not taken may be NaN."""
    cdef long states = SITE_DIFFUSIVITY - SITE_SCALE, first = function.first_constant - SITE_SCALE
    return not (memcmp(outline.column + states, column + states, 3*sizeof(double))
                or memcmp(outline.column + first, column + first, function.constants*sizeof(double)))


cdef long known_outline(Outlines* known, double* column, Function* function) noexcept nogil:
    """Its number, or -1. Where the shape varies in x and a factor in t, each site finds its own in the next place."""
    cdef long k
    if known.reached < known.count and has_constants(known.at + known.reached, column, function):
        return known.reached
    for k in range(min(known.reached + REMEMBERED, known.count) - 1, max(known.reached - REMEMBERED, 0) - 1, -1):
        if has_constants(known.at + k, column, function):
            return k
    return -1


cdef long outline_for(Run* run, double* rows, double seed, bint is_flux, long* number) noexcept nogil:
    """The number of the outline for a site's rows from SITE_SCALE on. It is drawn unless it is known."""
    cdef Medium* medium = medium_of(run)
    cdef Outlines* known = &medium.outlines if is_flux else &medium.diffusions
    cdef Function* function = &medium.flux if is_flux else &medium.diffusivity
    cdef long status, size = (medium.rows - SITE_SCALE)*sizeof(double)
    cdef double* column = medium.given - medium.rows*(GROUP + 1)
    cdef Outline* outline
    cdef Probe probe
    cdef Places places
    memcpy(column, rows, size)
    column[0], column[SITE_SHIFT - SITE_SCALE] = 1, 0
    column[SITE_DIFFUSIVITY - SITE_SCALE] = 0 if is_flux else signed_like(1.0, rows[SITE_DIFFUSIVITY - SITE_SCALE])
    number[0] = known_outline(known, column, function)
    if number[0] >= 0:
        known.reached = max(known.reached, number[0] + 1)
        return STATUS_FINE
    if not column[SITE_GIVEN_LOW - SITE_SCALE] < column[SITE_GIVEN_HIGH - SITE_SCALE]:
        return FLAW_NO_STATES
    if known.count == known.room:
        outline = <Outline*>realloc(known.at, 2*(known.room + 2)*sizeof(Outline))
        if outline == NULL:
            return STATUS_NO_MEMORY
        known.at, known.room = outline, 2*(known.room + 2)
    number[0], outline = known.count, known.at + known.count
    memset(outline, 0, sizeof(Outline))
    outline.column, outline.covered_low = <double*>malloc(size), INFINITY
    if outline.column == NULL:
        return STATUS_NO_MEMORY
    memcpy(outline.column, column, size)
    aim_probe(&probe, run, function, column)
    places = places_of(&probe, column[SITE_GIVEN_LOW - SITE_SCALE], column[SITE_GIVEN_HIGH - SITE_SCALE])
    status = FLAW_TOO_MANY_TURNS if places.failed or places.count < 2 else draw(outline, &probe, &places, seed, is_flux, run)
    free(places.at)
    if status != STATUS_FINE:
        medium.flaw = status if is_flux else -status  # so that Python can say which formula it is
        forget(outline)
        return status
    known.reached += known.reached == known.count
    known.count += 1
    return STATUS_FINE


cdef inline void forget(Outline* outline) noexcept nogil:
    free(outline.column)
    free(outline.turns)
    free(outline.potential.knots)
    free(outline.potential.rows)


cdef void forget_outlines(Outlines* known) noexcept nogil:
    cdef long k
    for k in range(known.count):
        forget(known.at + k)
    known.count = known.reached = 0


cdef double largest_on(Outline* outline, Function* function, Range states, Run* run) noexcept nogil:
    """The largest |g'|, or diffusivity, on those of the states that the outline has."""
    cdef double ends[GROUP]
    cdef double largest = 0
    cdef long k
    cdef Probe probe
    ends[0], ends[1] = min(max(states.low, outline.first), outline.last), max(min(states.high, outline.last), outline.first)
    for k in range(outline.peak_count):
        if ends[0] <= outline.peaks[k].state <= ends[1]:
            largest = fmax(largest, outline.peaks[k].value)
    aim_probe(&probe, run, function, outline.column)
    ask(&probe.law, QUERY_DF, ends, NULL, 2)
    return fmax(largest, fmax(fabs(ends[0]), fabs(ends[1])))
