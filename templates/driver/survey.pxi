# Finds a law's special states at new parameter values, in microseconds. It only reports: Python takes the places if
# the flags are those of a shape that its own, thorough search has seen, and else searches again.

cdef struct Finding:
    double place
    long flags

cdef struct Search:
    Survey* survey
    double* points
    double* values
    Finding found[MOST_PLACES]
    long count


cdef void note(Search* search, double place, long flags) noexcept nogil:
    if search.count < MOST_PLACES:
        search.found[search.count] = Finding(place, flags)
    search.count += 1


cdef inline bint is_same_extremum(Law* law, double one, double other) noexcept nogil:
    """Of f'. A scan places it only to about 1e-5, so the next one may find it again beside that place."""
    if not fabs(one - other) <= 1e-4*fabs(one):
        return False
    cdef double speed = ask_one(law, QUERY_DF, one, 0)
    return fabs(ask_one(law, QUERY_DF, other, 0) - speed) <= 1e-9*fabs(speed)


cdef void add_place(Survey* survey, double place, long flags) noexcept nogil:
    """Places that only round-off parts are one, and the first stands."""
    cdef long k = 0, later
    if survey.count > MOST_PLACES or not isfinite(place):
        return
    for k in range(survey.count):
        if fabs(survey.places[k] - place) <= 1e-13*fabs(place) or fabs(survey.places[k] - place) < TINY:
            survey.flags[k] |= flags
            return
        if flags == PLACE_INFLECTION and survey.flags[k] & flags and is_same_extremum(survey.law, survey.places[k], place):
            return
    if not survey.places[0] < place < survey.places[survey.count - 1]:
        return
    survey.count += 1
    if survey.count > MOST_PLACES:
        return
    later = survey.count - 1
    while survey.places[later - 1] > place:
        survey.places[later], survey.flags[later] = survey.places[later - 1], survey.flags[later - 1]
        later -= 1
    survey.places[later], survey.flags[later] = place, flags


cdef void sections(Law* law, long query, double number, double low, double high, double* points, double* values) noexcept nogil:
    cdef long k
    for k in range(GROUP):
        points[k] = values[k] = low + (high - low)*(k/(GROUP - 1.0)) if k < GROUP - 1 else high
    ask(law, query, values, &number, GROUP)


cdef double crossing(Law* law, long query, double number, double low, double high) noexcept nogil:
    """The double nearest to a change of sign."""
    cdef double points[GROUP]
    cdef double values[GROUP]
    cdef long k = 1, attempt
    for attempt in range(20):  # each gains a factor of 7
        sections(law, query, number, low, high, points, values)
        k = 1
        while k < GROUP - 1 and (values[k] > 0 if values[0] > 0 else values[k] < 0):
            k += 1
        low, high = points[k - 1], points[k]
        if values[k] == 0 or high - low <= 2.3e-16*fabs(low):
            break
    return low if fabs(values[k - 1]) < fabs(values[k]) else high


cdef void examine_extremum(Search* search, long query, double number, long before, long after, double sign, long as_zero) noexcept nogil:
    """A maximum, or with sign = -1 a minimum, between two points of the grid. It may hide two zeros, or touch zero."""
    cdef Law* law = search.survey.law
    cdef double points[GROUP]
    cdef double values[GROUP]
    cdef double low = search.points[before], high = search.points[after], outside = search.values[before]
    cdef long k, best = 0, attempt, flags = PLACE_INFLECTION if query == QUERY_DF else 0
    for attempt in range(9):  # each gains a factor of 3.5, which leaves the height right to 1e-11
        sections(law, query, number, low, high, points, values)
        best = 0
        for k in range(1, GROUP):
            if sign*values[k] > sign*values[best]:
                best = k
        low, high = points[max(best - 1, 0)], points[min(best + 1, GROUP - 1)]
    if fabs(values[best]) <= 1e-8*fabs(outside):
        flags |= PLACE_TOUCH | as_zero
    elif (values[best] > 0) != (outside > 0):
        for k in range(before, after + 1):
            if (search.values[k] > 0) != (outside > 0):
                break
        else:
            note(search, crossing(law, query, number, search.points[before], points[best]), as_zero)
            note(search, crossing(law, query, number, points[best], search.points[after]), as_zero)
    if flags or query == QUERY_GUARD:
        note(search, points[best], flags)


cdef inline bint goes_on(double* values, double trend) noexcept nogil:
    """The next values keep the sign of this one, and none clearly turns against the trend, or starts one."""
    cdef vec next = load(values + 1), change = next - load(values), noise = splat(1e-11)*vabs(next)
    return all_of(lt(splat(0.0), next*splat(signed_like(1.0, values[0]))) & le(vabs(change) if trend == 0 else splat(-trend)*change, noise))


cdef void scan(Search* search, long query, double number, long as_zero) noexcept nogil:
    """Add the zeros of a formula between the places so far, and the extrema that matter."""
    cdef Survey* survey = search.survey
    cdef double* values = search.values
    cdef double change, trend
    cdef long k, interval, count, known, clear
    search.count = 0
    for interval in range(survey.count - 1 if survey.count <= MOST_PLACES else 0):
        count = graded_grid(survey.places[interval], survey.places[interval + 1], 1, search.points)
        if not count:
            continue
        memcpy(values, search.points, count*sizeof(double))
        ask(survey.law, query, values, &number, count)
        known, clear, trend = -1, 0, 0
        k = -1
        while k + 1 < count:
            while known == k >= 0 and k + LANES < count and goes_on(values + k, trend):
                k += LANES
                known = k
                clear = k - 1 if fabs(values[k] - values[k - 1]) > 1e-11*fabs(values[k]) else clear
            k += 1
            if values[k] > 0 or values[k] < 0:
                if known >= 0 and (values[k] > 0) != (values[known] > 0):
                    note(search, crossing(survey.law, query, number, search.points[known], search.points[k]), as_zero)
                known = k
            change = values[k] - values[max(k - 1, 0)]
            if fabs(change) > 1e-11*fabs(values[k]):  # it stands out of round-off
                if change*trend < 0:
                    examine_extremum(search, query, number, clear, k, trend, as_zero)
                clear, trend = k - 1, signed_like(1.0, change)
    if search.count > MOST_PLACES:
        survey.count = MOST_PLACES + 1
    for k in range(min(search.count, MOST_PLACES)):
        add_place(survey, search.found[k].place, search.found[k].flags)


cdef double linear_zero(Law* law, double number) noexcept nogil:
    """Each secant mends what cancelled in the one before."""
    cdef double at_zero = ask_one(law, QUERY_GUARD, 0, number), place = 1, there
    cdef int attempt
    if at_zero == 0:
        return 0
    for attempt in range(3):
        there = ask_one(law, QUERY_GUARD, place, number)
        place = place*1e17 if there == at_zero else place - there*place/(there - at_zero)
    return place if ask_one(law, QUERY_GUARD, place, number) != at_zero else NAN


cdef double last_moderate(Law* law, double end) noexcept nogil:
    """How far towards an infinite end f and b stay below 1e150."""
    cdef double near = signed_like(TINY, end), far = signed_like(1/TINY, end), middle = far
    cdef int attempt
    for attempt in range(13):  # to a sixteenth of an octave
        if not (fabs(ask_one(law, QUERY_F, middle, 0)) >= 1e150 or fabs(ask_one(law, QUERY_B, middle, 0)) >= 1e150):
            near = middle
        else:
            far = middle
        if near == far:
            break
        middle = signed_like(power(near*far, 0.5), end)
    return near


cdef inline bint grows_without_bound(double* values) noexcept nogil:
    """From three values, each 256 times nearer to a place than the next."""
    cdef double near = fabs(values[0] - values[1])
    return fabs(values[0]) > 1e150 or (fabs(values[0]) > fabs(values[1]) and near > 0.9*fabs(values[1] - values[2]) and near > 1e-12*fabs(values[0]))


cdef long behaviour_at(Survey* survey, long k) noexcept nogil:
    """The flags of what f, f' and b do as u comes to a place from both sides."""
    cdef double points[GROUP]
    cdef double values[GROUP]
    cdef double place = survey.places[k], doubt
    cdef long i, query, flags = 0
    cdef bint inner = 0 < k < survey.count - 1
    for i in range(3):
        points[i] = place + (-1 if k else 1)*gap_at(place)*(1 << 8*i)
        points[3 + i] = place + (1 if k < survey.count - 1 else -1)*gap_at(place)*(1 << 8*i)
    points[6] = points[7] = place
    for query in range(QUERY_F, QUERY_DF + 1):  # f, b and f'
        memcpy(values, points, sizeof(points))
        ask(survey.law, query, values, NULL, GROUP)
        if grows_without_bound(values) or grows_without_bound(values + 3):
            flags |= PLACE_INFINITE_SPEED if query == QUERY_DF else PLACE_POLE
        doubt = 10*(fabs(values[0] - values[1]) + fabs(values[3] - values[4])) + 1e-13*fabs(values[0])
        if inner and query != QUERY_B and fabs(values[3] - values[0]) > doubt:
            flags |= PLACE_JUMP if query == QUERY_F else PLACE_KINK
        if query == QUERY_B and survey.with_b and fabs(values[6]) <= 0.01*max(fabs(values[2]), fabs(values[5])):
            flags |= PLACE_ZERO_OF_B
    return flags


cdef long signs_between(Survey* survey, double low, double high) noexcept nogil:
    """A hash of the signs of f', b and the guards, each at the one of eight points where it is largest."""
    cdef double values[GROUP]
    cdef double number, largest
    cdef unsigned long signs = 0
    cdef long i, k
    low, high = low + gap_at(low), high - gap_at(high)
    for k in range(-2 if survey.with_b else -1, survey.guards):
        for i in range(GROUP):  # evenly in log|u|
            values[i] = low*power(high/low, (i + 0.5)/GROUP) if i % 2 else low + (high - low)*(i + 0.5)/GROUP
        number, largest = k, 0
        ask(survey.law, QUERY_GUARD if k >= 0 else QUERY_DF if k == -1 else QUERY_B, values, &number, GROUP)
        for i in range(GROUP):
            if fabs(values[i]) > fabs(largest):
                largest = values[i]
        signs = signs*31 + 2*<long>(largest > 0) + <long>(largest < 0)
    return signs << 24 >> 24


cdef bint begin_search(Search* search, Survey* survey) noexcept nogil:
    """Place the ends, 0, the closed forms and the guards' zeros. Returns False if there is no memory."""
    cdef Law* law = survey.law
    cdef long k
    search.survey = survey
    search.points = <double*>malloc(2*GRID_ROOM*sizeof(double))
    search.values = search.points + GRID_ROOM
    if search.points == NULL:
        return False
    survey.places[0] = survey.low if isfinite(survey.low) else last_moderate(law, survey.low)
    survey.places[1] = survey.high if isfinite(survey.high) else last_moderate(law, survey.high)
    survey.flags[0] = survey.flags[1] = PLACE_EXACT
    survey.count = 2
    add_place(survey, 0, PLACE_EXACT)
    for k in range(survey.linear_guards):
        add_place(survey, linear_zero(law, k), PLACE_EXACT)
    for k in range(survey.sonic_states):
        add_place(survey, ask_one(law, QUERY_SONIC_STATE, 0, k), PLACE_EXACT)
    for k in range(survey.linear_guards, survey.guards):
        scan(search, QUERY_GUARD, k, PLACE_EXACT)
    return True


cdef void survey(Survey* survey) noexcept nogil:
    cdef Search search
    cdef uint64_t mode = get_mode()
    cdef long k
    set_mode(KERNEL_MODE)
    if not begin_search(&search, survey):
        survey.count = MOST_PLACES + 1
        set_mode(mode)
        return
    if survey.with_b:
        scan(&search, QUERY_B, 0, PLACE_ZERO_OF_B)
    scan(&search, QUERY_DF, 0, PLACE_SONIC)
    for k in range(survey.count if survey.count <= MOST_PLACES else 0):
        if survey.flags[k] & PLACE_EXACT:
            survey.flags[k] |= behaviour_at(survey, k)
        if k < survey.count - 1:
            survey.flags[k] |= signs_between(survey, survey.places[k], survey.places[k + 1]) << 16
    set_mode(mode)
    free(search.points)
