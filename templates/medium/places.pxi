# The special states of g, or of the diffusivity, at one set of constants. Between two of them the function is smooth,
# and neither it nor its slope turns.

cdef enum:
    MOST_FOUND = 1000000  # a table may have many points, but a formula with more turns than this oscillates for ever

cdef struct Places:
    Finding* at  # in rising order
    long count
    long room
    bint failed

cdef struct Probe:  # asks the kernel about one site
    Law law
    Function* function
    double* block


cdef void aim_probe(Probe* probe, Run* run, Function* function, double* column) noexcept nogil:
    """`column` holds the rows from SITE_SCALE on."""
    cdef Medium* medium = medium_of(run)
    cdef long row, k
    probe.law.constants = probe.block = medium.given - medium.rows*GROUP
    probe.law.evaluate, probe.law.tables, probe.function = function.evaluate, run.whole_law.tables, function
    for row in range(SITE_SCALE, medium.rows):
        for k in range(GROUP//LANES):
            store(probe.block + row*GROUP + k*LANES, splat(column[row - SITE_SCALE]))


cdef void append(Places* places, double place, long flags) noexcept nogil:
    """Places that only round-off parts are one."""
    cdef Finding* larger
    if places.count and not place - places.at[places.count - 1].place > 1e-13*fabs(place):
        places.at[places.count - 1].flags |= flags
        return
    if places.count == places.room:
        larger = <Finding*>realloc(places.at, 2*(places.room + 8)*sizeof(Finding)) if places.count < MOST_FOUND else NULL
        if larger == NULL:
            places.failed = True
            return
        places.at, places.room = larger, 2*(places.room + 8)
    places.at[places.count] = Finding(place, flags)
    places.count += 1


cdef int by_place(const void* one, const void* other) noexcept nogil:
    cdef double a = (<Finding*>one).place, b = (<Finding*>other).place
    return (a > b) - (a < b)


cdef void insert_all(Places* places, Places* more) noexcept nogil:
    """`more` rises too, and is left empty."""
    cdef Places both = Places(NULL, 0, 0, places.failed or more.failed)
    cdef long i = 0, k = 0
    while i < places.count or k < more.count:
        if k == more.count or (i < places.count and places.at[i].place <= more.at[k].place):
            append(&both, places.at[i].place, places.at[i].flags)
            i += 1
        else:
            append(&both, more.at[k].place, more.at[k].flags)
            k += 1
    free(places.at)
    places[0], more.count = both, 0


cdef double reaching(Law* law, long query, double number, double level, double low, double high) noexcept nogil:
    """The state at which a formula that is monotone from low to high is nearest to a level."""
    cdef double at_low = ask_one(law, query, low, number), at_high = ask_one(law, query, high, number), middle, value
    cdef int attempt
    for attempt in range(64):
        middle = lane(midway(splat(low), splat(high)), 0)
        if at_low == level or at_high == level or not low < middle < high:
            break
        value = ask_one(law, query, middle, number)
        if (value < level) == (at_low < level):
            low, at_low = middle, value
        else:
            high, at_high = middle, value
    return low if fabs(at_low - level) <= fabs(at_high - level) else high


cdef void find_passages(Probe* probe, long argument, double low, double high, Places* found) noexcept nogil:
    """Where a table's argument, which is monotone from low to high, passes its points and the end of its range."""
    cdef Law* law = &probe.law
    cdef Tabled* table = law.tables + probe.function.tables[argument]
    cdef double number = probe.function.guards + argument, level, place
    cdef double at_low = ask_one(law, QUERY_GUARD, low, number), at_high = ask_one(law, QUERY_GUARD, high, number)
    cdef double at_zero = ask_one(law, QUERY_GUARD, 0, number)
    cdef double slope = (ask_one(law, QUERY_GUARD, 1/TINY, number) - at_zero)*TINY
    cdef long k, row
    for k in range(table.count + 1):
        row = k if at_low < at_high else table.count - k
        level = table.points[row] if row < table.count else table.end
        if min(at_low, at_high) < level < max(at_low, at_high):
            if argument < probe.function.linear_arguments:
                place = (level - at_zero)/slope + 0.0
            else:
                place = reaching(law, QUERY_GUARD, number, level, low, high)
            append(found, min(max(place, low), high), 0)


cdef void add_table_points(Probe* probe, long argument, Places* places) noexcept nogil:
    cdef double turns[MOST_PLACES]
    cdef long flags[MOST_PLACES]
    cdef Survey of_argument = Survey(&probe.law, 0, 0, 0, 0, 0, False, &turns[0], &flags[0], 2)
    cdef Places found = Places(NULL, 0, 0, False)
    cdef Search search
    cdef long k
    turns[0], turns[1], flags[0], flags[1] = places.at[0].place, places.at[places.count - 1].place, 0, 0
    if argument >= probe.function.linear_arguments:
        search.survey, search.points = &of_argument, <double*>malloc(2*GRID_ROOM*sizeof(double))
        search.values = search.points + GRID_ROOM
        if search.points != NULL:
            add_place(&of_argument, 0, 0)
            for k in range(probe.function.guards):  # the argument may be real only from the zero of one on
                scan(&search, QUERY_GUARD, k, 0)
            scan(&search, QUERY_GUARD, probe.function.guards + argument, 0)
        found.failed = search.points == NULL or of_argument.count > MOST_PLACES
        free(search.points)
    for k in range(0 if found.failed else of_argument.count - 1):
        find_passages(probe, argument, turns[k] + gap_at(turns[k]), turns[k + 1] - gap_at(turns[k + 1]), &found)
    insert_all(places, &found)
    free(found.at)


cdef bint speed_is_monotone(Law* law, double low, double high) noexcept nogil:
    """And keeps its sign, at a group of states between two places. Where round-off has spoilt a closed form, it does not."""
    cdef double speeds[GROUP]
    cdef double least = 0, most = 0, rise = 0, fall = 0, noise
    cdef long k
    if is_sliver(low, high):
        return True
    for k in range(GROUP):  # the outer two show a place that is off by more than half the digits
        speeds[k] = low + (high - low)*(1e-6 if k == 0 else 1 - 1e-6 if k == GROUP - 1 else k/(GROUP - 1.0))
    ask(law, QUERY_DF, speeds, NULL, GROUP)
    for k in range(GROUP):
        least, most = fmin(least, speeds[k]), fmax(most, speeds[k])
        if k:
            rise, fall = fmax(rise, speeds[k] - speeds[k - 1]), fmax(fall, speeds[k - 1] - speeds[k])
    noise = 1e-9*(most - least)
    return min(most, -least) <= noise and min(rise, fall) <= noise


cdef bint place_closed_forms(Probe* probe, double low, double high, Places* found) noexcept nogil:
    """What a survey finds, with no search for the turns. Returns False if one is needed after all."""
    cdef double places[MOST_PLACES]
    cdef long flags[MOST_PLACES]
    cdef Function* function = probe.function
    cdef Survey of_all = Survey(&probe.law, low, high, function.closed, function.guards, function.linear_guards, False, &places[0], &flags[0], 0)
    cdef Search search
    cdef long k
    if not begin_search(&search, &of_all):
        return False
    free(search.points)
    if of_all.count > MOST_PLACES:
        return False
    for k in range(of_all.count - 1):
        if not speed_is_monotone(&probe.law, places[k], places[k + 1]):
            return False
    for k in range(of_all.count):
        append(found, places[k], flags[k] | behaviour_at(&of_all, k))
    return True


cdef void survey_between(Probe* probe, double low, double high, long depth, Places* found) noexcept nogil:
    """An interval that has too many places for one survey is halved."""
    cdef double places[MOST_PLACES]
    cdef long flags[MOST_PLACES]
    cdef Function* function = probe.function
    cdef Survey of_part = Survey(&probe.law, low, high, 0, function.guards, function.linear_guards, False, &places[0], &flags[0], 0)
    cdef long k
    survey(&of_part)
    if of_part.count <= MOST_PLACES:
        for k in range(of_part.count):
            append(found, places[k], flags[k] & 0xffff)
    elif depth == 12:  # a quarter of a million places
        found.failed = True
    elif not found.failed:
        survey_between(probe, low, 0.5*(low + high), depth + 1, found)
        survey_between(probe, 0.5*(low + high), high, depth + 1, found)


cdef Places places_of(Probe* probe, double low, double high) noexcept nogil:
    """An infinite end is examined as far as the function stays moderate."""
    cdef Function* function = probe.function
    cdef Places places = Places(NULL, 0, 0, False), found = places
    cdef Finding closed[GROUP]
    cdef long k, count = 0
    if not isfinite(low):
        low = -1/TINY if function.is_polynomial else last_moderate(&probe.law, low)
    if not isfinite(high):
        high = 1/TINY if function.is_polynomial else last_moderate(&probe.law, high)
    for k in range(function.closed if function.is_polynomial else 0):
        closed[count] = Finding(ask_one(&probe.law, QUERY_SONIC_STATE, 0, k), 0)
        count += low < closed[count].place < high
    if count > 1:
        qsort(closed, count, sizeof(Finding), by_place)
    append(&places, low, 0)
    for k in range(count):
        append(&places, closed[k].place, 0)
    append(&places, high, 0)
    for k in range(0 if places.failed else function.arguments):
        add_table_points(probe, k, &places)
    if function.is_polynomial or places.failed:
        return places
    for k in range(places.count - 1):
        if function.closed < 0 or not place_closed_forms(probe, places.at[k].place, places.at[k + 1].place, &found):
            survey_between(probe, places.at[k].place, places.at[k + 1].place, 0, &found)
    free(places.at)
    return found


cdef inline void spread_over(double low, double high, double* states) noexcept nogil:
    """A group of states between two places. Every other one is even in log|u|, since an interval may span many scales."""
    cdef long k
    low, high = low + gap_at(low), high - gap_at(high)
    for k in range(GROUP):
        if k % 2 and low*high > 0 and not 1e-3 < high/low < 1e3:
            states[k] = low*power(high/low, (k + 0.5)/GROUP)
        else:
            states[k] = low + (high - low)*(k + 0.5)/GROUP
