# The length of the next window, and each link's level in it. The plan is a forecast: review.pxi judges the window
# afterwards, and has it taken again if any step was too long for the states that it joined.

cdef extern from *:
    const double MOST_STEPS "1e13"  # of one link: days of work
    const double ON_TIME "1e-9"     # of a step: a count of steps this near to a whole one is whole
    const double MOST_CAUTION "8.0"
    const double SLOWEST "0.0625"   # of the average rate. Longer steps would save little, and be a worse forecast.

cdef enum:
    PHASES = 32  # lengths within an octave that are tried for the steps


cdef inline long work_of(Pace* link) noexcept nogil:
    """Of a step, in updates of a cell. Its two ends cost about four."""
    return link.cells + 4


cdef inline double wanted_rate(Pace* link, double average, double caution) noexcept nogil:
    """Where the speeds have a ceiling within reach, as on a road, any link may soon be as fast as the others."""
    cdef double rate = link.expected, usual = max(link.expected, average)
    if link.need <= link.ceiling <= MOST_CAUTION*usual:
        rate = min(caution*usual, link.ceiling)
    return max(rate, link.least)


cdef inline double octave_of(double rate) noexcept nogil:
    """The largest power of two that is not above it."""
    cdef uint64_t bits
    memcpy(&bits, &rate, 8)
    bits &= <uint64_t>2047 << 52
    memcpy(&rate, &bits, 8)
    return rate


cdef double best_phase(Routing* routing) noexcept nogil:
    """Each rate is raised to this number times a power of two. It is the one that makes the least work."""
    cdef double work[PHASES]
    cdef double phases[PHASES]
    cdef double octave, total = 0, above, best = 1, least = INFINITY
    cdef long k, place
    cdef Pace* link
    for place in range(PHASES):
        work[place] = phases[place] = 0
    for k in range(routing.link_count):
        link = routing.paces + k
        octave = octave_of(link.rate)
        place = <long>((link.rate/octave - 1)*PHASES)
        work[place] += octave*work_of(link)
        phases[place] = max(phases[place], link.rate/octave)
    for place in range(PHASES):
        total += work[place]
    above = total
    for place in range(PHASES):
        above -= work[place]
        if phases[place] and phases[place]*(total + above) < least:
            best, least = phases[place], phases[place]*(total + above)
    return best


cdef inline double raised(double rate, double phase) noexcept nogil:
    cdef double fitted = phase*octave_of(rate)
    return fitted if fitted >= rate else 2*fitted


cdef double average_rate(Routing* routing) noexcept nogil:
    cdef double total = 0, work = 0
    cdef long k
    cdef Pace* link
    for k in range(routing.link_count):
        link = routing.paces + k
        total += work_of(link)*max(link.expected, link.least)
        work += work_of(link)
    return total/work


cdef long choose_window(Routing* routing) noexcept nogil:
    """Steps are equal up to the next output. It changes nothing that it reads, so it can be done again."""
    cdef double ahead = routing.times[routing.reached] - routing.t, average = average_rate(routing)
    cdef double length = min(routing.span/average, ahead), floor = max(SLOWEST*average, 1/length)
    cdef double slowest = INFINITY, fastest = 0, phase, steps, count
    cdef long k, level
    cdef Pace* link
    for k in range(routing.link_count):
        link = routing.paces + k
        link.rate = max(wanted_rate(link, average, routing.caution), floor)
        slowest = min(slowest, link.rate)
        if not link.rate <= fastest:
            fastest, routing.culprit = link.rate, k
    if not (fastest*(routing.end - routing.t) < MOST_STEPS and routing.t + 0.125/fastest > routing.t):
        return VERDICT_ENDLESS
    phase = best_phase(routing)
    slowest = max(raised(slowest, phase), raised(fastest, phase)/(1 << FINEST))
    steps = max(ceil(ahead*slowest - ON_TIME), 1.0)
    if steps <= 2 and length == ahead:  # the output decides the phase
        steps = max(1.0, ceil(ahead*fastest/(1 << FINEST)))
    routing.longest, routing.finest = ahead/steps, 0
    for k in range(routing.link_count):
        link = routing.paces + k
        level = min(level_for(link.rate*routing.longest), FINEST)
        routing.packed &= level == link.level
        link.level, routing.finest = level, max(routing.finest, level)
    count = min(max(round_down(length/routing.longest + ON_TIME), 1.0), 1 << (FINEST - routing.finest))
    count = ceil(steps/ceil(steps/count))  # so that the last window before the output is no stub
    routing.ticks = <long>count << routing.finest
    routing.stop = routing.times[routing.reached] if count == steps else routing.t + count*routing.longest
    return VERDICT_SOUND


cdef inline long level_for(double steps) noexcept nogil:
    cdef uint64_t bits
    steps *= 1 - 2*ON_TIME
    memcpy(&bits, &steps, 8)
    return max(<long>(bits >> 52) - 1022, 0)
