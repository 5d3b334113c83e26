# The time step. The kernel is given a range of u, and a step that is stable for the largest |f'| on that whole
# range. A step that would leave the range is refused, and both are chosen again. So every step that stands was
# stable for all the states that it joined. Rates are in Courant numbers per unit of time. Each driver has a
# speeds.pxi, which says how fast its laws are on a range.

cdef extern from *:
    const double HEADROOM "0.03"     # in speed, for a solution that changes slowly
    const double SOURCE_STEP "0.2"   # dt |d source/du| at most, unless the source is stiff
    const double MOST_STEPS "1e13"   # days of work on the smallest grid

cdef enum:
    FIRST_LOOK = 128   # steps between looks at whether the speeds have fallen
    LAST_LOOK = 32768
    MOST_REFUSALS = 200
    MARGINS = 19       # tried on each side of a range: 0, and 2**-18 to 1/2 of the size of u


cdef inline Range hull(Range states, double low, double high) noexcept nogil:
    return Range(min(states.low, low), max(states.high, high))


cdef inline Range clipped(Law* law, double low, double high) noexcept nogil:
    return Range(min(max(low, law.first), law.last), max(min(high, law.last), law.first))


cdef inline double size_of(Range states) noexcept nogil:
    return max(fabs(states.low), fabs(states.high))


cdef inline Range held_with_ends(Run* run) noexcept nogil:
    return hull(hull(run.held, run.left.least, run.left.most), run.right.least, run.right.most)


cdef inline bint holds_any(States* states, Range within) noexcept nogil:
    cdef long k
    for k in range(states.count):
        if within.low <= states.at[k] <= within.high:
            return True
    return False


cdef inline double margin_for(double size, long number) noexcept nogil:
    return size*(1e-12 + (1.0/(1 << (MARGINS - number)) if number else 0))


cdef double paced(Run* run, double longest, double pace) noexcept nogil:
    """Where sources rather than waves set the pace, the step shrinks with the cells, so that the run converges.

    A short Courant step smears the waves, so theirs is kept unless it is more than ten times too long.
    """
    cdef double steps = max(run.cells.count, 100), accurate = max(run.end - run.start, 1/pace)/steps
    cdef double bearable = max(accurate, 10/(pace*steps))
    return min(longest, max(accurate, bearable*bearable/longest)) if pace else longest


cdef double step_with_sources(Run* run, double waves, double by_z) noexcept nogil:
    """From the rates of the waves and of z' b."""
    cdef double duration = run.end - run.start, cfl = run.method.cfl, stiffness = run.bound.stiffness
    cdef double least_pace = 1/duration if duration and (run.source.reacts or run.source.fields or run.marks.reacts) else 0  # they may wake at any time
    # The default scheme takes z' b explicitly only in places, and the spare tenth of a Courant number mostly covers it.
    cdef double by_flux = min(1/(waves + by_z) if run.cells.slopes != NULL else min(1/waves, 1/(cfl*(waves + by_z))), SOURCE_STEP/by_z)
    cdef double explicit = min(min(by_flux, 1/(waves + stiffness)), SOURCE_STEP/stiffness)
    cdef double longest = paced(run, explicit, max(stiffness + by_z, least_pace))
    if stiffness > waves:  # stiff cells follow their own ODE, so the source need not shorten the step
        longest = fmax(longest, min(paced(run, by_flux, by_z), duration/max(run.cells.count, 100)))
    return cfl*longest


cdef inline long breakdown(Run* run, long status, double value, bint refused) noexcept nogil:
    run.findings.value, run.findings.refused = value, refused
    return status


cdef void measure_source(Run* run) noexcept nogil:
    if run.source.reacts or run.cells.steepness:
        (<MeasureSource>run.method.measure_source)(run)


cdef long choose_range(Run* run, Range wanted, bint refused) noexcept nogil:
    cdef Law* law = &run.whole_law
    cdef CflBound* bound = &run.bound
    cdef double dt = run.method.dt, stable
    cdef long k
    if refused and bound.refusals > 8:  # the step may be leaving by each side in turn, so keep the room that it has won
        wanted = hull(wanted, bound.chosen_for.low, bound.chosen_for.high)
    bound.chosen_for, bound.since = wanted, 0
    for k in range(law.singular.count):
        if wanted.low <= law.singular.at[k] <= wanted.high:
            return breakdown(run, STATUS_INFINITE_SPEED, law.singular.at[k], refused)
    if dt:
        stable = fixed_step_limit(run, wanted)
        if dt > stable*(1 + 1e-9):
            return breakdown(run, STATUS_UNSTABLE, stable, refused)
        bound.allowed, bound.longest = widened(run, wanted, 0, 1/(dt*run.cells.weight)), dt
    else:
        bound.allowed = widened(run, wanted, bound.headroom, 0)
        bound.speed = speed_to_allow_for(run, bound.allowed)
        bound.longest = longest_step(run, bound.allowed, bound.speed)
        run.schedule.last = -1
    if not bound.longest*MOST_STEPS > run.end - run.t:
        return breakdown(run, STATUS_ENDLESS, bound.longest, refused)
    # In powers of 16, so that a continued run mostly has the same.
    run.slack = 1e-14*power(16, ceil(logarithm(bound.largest)/logarithm(16))) if bound.largest else 1e-300
    return prepare_kernel(run)


cdef long choose_first_range(Run* run) noexcept nogil:
    """A monotone scheme with no source of any kind keeps u in the range of its data, so it starts with no headroom."""
    cdef bint kept = run.method.order == 1 and not (run.cells.largest_step or run.source.count or run.cells.slopes != NULL)
    run.bound.headroom, run.bound.look = 0 if kept else HEADROOM, FIRST_LOOK
    run.findings.start_size = size_of(held_with_ends(run))
    measure_source(run)
    return choose_range(run, held_with_ends(run), False)


cdef long look_again(Run* run) noexcept nogil:
    """Take longer steps if the speeds have fallen, and follow the source's stiffness."""
    cdef CflBound* bound = &run.bound
    cdef Range held = held_with_ends(run), before = bound.chosen_for
    cdef double longest = bound.longest, stiffness = bound.stiffness
    cdef bint shrunk = max(held.low - before.low, before.high - held.high) > 0.01*(before.high - before.low)
    cdef long status = STATUS_FINE
    measure_source(run)
    cdef bint changed = not (bound.stiffness <= 1.1*stiffness and stiffness <= 1.1*bound.stiffness)
    if not run.method.dt and (shrunk or changed or bound.headroom > HEADROOM or bound.look < FIRST_LOOK):
        bound.headroom = min(bound.headroom, HEADROOM)
        status = choose_range(run, held, False)
    if bound.longest >= 1.1*longest:
        bound.look = min(bound.look, FIRST_LOOK)
    else:  # a source can turn stiff with no sign in the range of u
        bound.look = min(2*bound.look, 2*FIRST_LOOK if run.source.reacts else LAST_LOOK)
    bound.since = 0
    return status


cdef long make_room(Run* run, double dt) noexcept nogil:
    """A step's reach shrinks with its length. Find the share of this one that is stable on its own reach."""
    cdef Law* law = &run.whole_law
    cdef CflBound* bound = &run.bound
    cdef Range held = held_with_ends(run), wanted
    cdef double below = max(held.low - run.tried.low, 0.0), above = max(run.tried.high - held.high, 0.0)
    cdef double share = 1, possible
    if run.source.reacts:
        measure_source(run)
    while True:  # half as much again as the step asked for, so that the next ones fit too
        wanted = clipped(law, held.low - 1.5*share*below, held.high + 1.5*share*above)
        possible = 0 if holds_any(&law.singular, wanted) and share > 1e-3 else longest_step(run, wanted, speed_within(run, wanted))
        if possible >= 0.5*share*dt or share < 1e-200:
            break
        share *= max(min(0.5, power(possible/(share*dt), 0.25)), 1e-3 if possible else 0.25)
    if bound.since or not bound.headroom:  # refusals in quick succession get more room
        bound.headroom = 4*HEADROOM if bound.since < 16 and bound.headroom else HEADROOM
    cdef long status = choose_range(run, wanted, True)
    if share < 1:
        bound.longest, bound.look = min(bound.longest, share*dt), 4
    return status


cdef long recover(Run* run, double dt) noexcept nogil:
    """The kernel refused a step. Find a range, or a shorter step, that it will accept."""
    cdef Law* law = &run.whole_law
    cdef CflBound* bound = &run.bound
    cdef Range tried = run.tried, wanted = hull(held_with_ends(run), tried.low, tried.high)
    cdef bint beyond_states = tried.low < law.low or tried.high > law.high
    bound.refusals += 1
    if not isfinite(tried.low + tried.high):
        if run.method.dt or bound.refusals > 8:
            return breakdown(run, STATUS_NOT_FINITE, 0, True)
        bound.longest, bound.look, bound.since, run.schedule.last = dt/4, 4, 0, -1
        return STATUS_FINE
    wanted = clipped(law, wanted.low, wanted.high)
    if beyond_states and bound.allowed.low <= wanted.low and wanted.high <= bound.allowed.high:
        if run.method.order == 1 or run.fallback == 2:
            return breakdown(run, STATUS_BEYOND_STATES, 0, True)
        run.fallback += 1
        return STATUS_FINE
    if bound.refusals > MOST_REFUSALS or (not beyond_states and (tried.low < bound.allowed.low <= law.first or tried.high > bound.allowed.high >= law.last)):
        return breakdown(run, STATUS_BEYOND_SURVEY, 0, True)
    return choose_range(run, wanted, True) if run.method.dt else make_room(run, dt)
