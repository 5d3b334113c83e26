# The time step. The kernel is given a range of u, and a step that is stable for the largest |f'| on that whole
# range. A step that would leave the range is refused, and both are chosen again. So every step that stands was
# stable for all the states that it joined. Rates are in Courant numbers per unit of time.

cdef extern from *:
    const double HEADROOM "0.03"     # in speed, for a solution that changes slowly
    const double SOURCE_STEP "0.2"   # dt |d source/du| at most, unless the source is stiff
    const double MOST_STEPS "1e13"   # days of work on the smallest grid

cdef enum:
    FIRST_LOOK = 128   # steps between looks at whether the speeds have fallen
    LAST_LOOK = 32768
    MOST_REFUSALS = 200
    MARGINS = 19       # tried on each side of a range: 0, and 2**-18 to 1/2 of the size of u
    FEW_PIECES = 8
    SECANTS = 31       # of b across a range


cdef inline Range hull(Range states, double low, double high) noexcept nogil:
    return Range(min(states.low, low), max(states.high, high))


cdef inline Range clipped(Law* law, double low, double high) noexcept nogil:
    return Range(min(max(low, law.first), law.last), max(min(high, law.last), law.first))


cdef inline double size_of(Range states) noexcept nogil:
    return max(fabs(states.low), fabs(states.high))


cdef inline Range held_with_ends(Run* run) noexcept nogil:
    return hull(hull(run.held, run.left.least, run.left.most), run.right.least, run.right.most)


cdef double top_speed(Law* law, Range states) noexcept nogil:
    """The largest |f'| on the whole range."""
    cdef double values[GROUP]
    cdef double speed = 0
    cdef long k, i, count = 2
    values[0], values[1] = states.low, states.high
    for k in range(law.peaks.count + 1):
        if k < law.peaks.count and states.low <= law.peaks.at[k] <= states.high:
            values[count] = law.peaks.at[k]
            count += 1
        if count == GROUP or (count and k == law.peaks.count):
            ask(law, QUERY_DF, values, NULL, count)
            for i in range(count):
                speed = fmax(speed, fabs(values[i]))
            count = 0
    return speed


cdef Range widened(Run* run, Range held, double headroom, double limit) noexcept nogil:
    """The widest range around `held` whose speeds exceed its own by `headroom` at most, or stay below `limit`."""
    cdef Law* law = &run.whole_law
    cdef double states[2*MARGINS + GROUP]
    cdef double speeds[2*MARGINS + GROUP]
    cdef double size = size_of(held), margin
    cdef long reached[2]
    cdef long k, side
    cdef Range wider
    run.bound.largest = max(run.bound.largest, size)
    for k in range(MARGINS):
        margin = size*(1e-12 + (1.0/(1 << (MARGINS - k)) if k else 0))
        states[k] = min(max(held.low - margin, law.first), law.last)
        states[MARGINS + k] = min(max(held.high + margin, law.first), law.last)
    memcpy(speeds, states, 2*MARGINS*sizeof(double))
    ask(law, QUERY_DF, speeds, NULL, 2*MARGINS)
    limit = max(limit, top_speed(law, Range(states[0], states[MARGINS]))*(1 + headroom))
    for side in range(2):
        k = side*MARGINS
        while k + 1 < (side + 1)*MARGINS and not fabs(speeds[k + 1]) > limit:
            wider = Range(min(states[k], states[k + 1]), max(states[k], states[k + 1]))
            if holds_any(&law.peaks, wider) and top_speed(law, wider) > limit:
                break
            k += 1
        reached[side] = k
    return Range(states[reached[0]], states[reached[1]])


cdef inline bint holds_any(States* states, Range within) noexcept nogil:
    cdef long k
    for k in range(states.count):
        if within.low <= states.at[k] <= within.high:
            return True
    return False


cdef Range moved_range(Law* law, Range found, double* states, double* steps, long count) noexcept nogil:
    """`found`, and T of these states."""
    cdef long k
    ask(law, QUERY_EQUILIBRIUM, states, steps, count)
    for k in range(count):
        found = Range(fmin(found.low, states[k]), fmax(found.high, states[k]))
    return found


cdef bint find_envelope(Run* run) noexcept nogil:
    """Bounds on u and T for the whole run, if there are any: D(u) + z keeps within the range of its data."""
    cdef Cells* cells = &run.cells
    cdef Boundary* end
    cdef double states[256]
    cdef double steps[256]
    cdef Range found = run.held
    cdef long j, side, count = 0
    if run.source.count or run.marks.acts or run.left.kind in (END_FLUX, END_WALL) or run.right.kind in (END_FLUX, END_WALL):
        return False
    if run.bound.has_envelope:
        return True
    for side in range(2):
        end = &run.right if side else &run.left
        for j in range(4 if end.least <= end.most else 0):
            states[count] = end.least if j < 2 else end.most
            steps[count] = (cells.z_right if side else cells.z_left) - (cells.z_least if j % 2 else cells.z_most)
            count += 1
    for j in range(cells.count):
        states[count] = states[count + 1] = run.u[j]
        steps[count], steps[count + 1] = cells.z[j] - cells.z_least, cells.z[j] - cells.z_most
        count += 2
        if count == 256 or j == cells.count - 1:
            found = moved_range(&run.whole_law, found, states, steps, count)
            count = 0
    run.bound.envelope, run.bound.has_envelope = found, True
    return True


cdef double speed_with_equilibria(Run* run, Range allowed) noexcept nogil:
    """The top speed, counting the states T that the faces form. The entropy inequality needs those too."""
    cdef Law* law = &run.whole_law
    cdef double speed = top_speed(law, allowed), wider
    cdef double states[GROUP]
    cdef double steps[GROUP]
    cdef Range reach
    cdef long k
    if not run.cells.largest_step or not law.onto:
        return speed
    if law.trusts_all and find_envelope(run):  # the paper's scheme leaves a state at rest, and this fast
        return max(speed, top_speed(law, clipped(law, run.bound.envelope.low, run.bound.envelope.high)))
    for k in range(4):
        states[k], steps[k] = allowed.high if k % 2 else allowed.low, run.cells.largest_step*(1 if k < 2 else -1)
    reach = moved_range(law, allowed, states, steps, 4)
    reach = clipped(law, reach.low, reach.high)
    wider = top_speed(law, reach)
    if wider > 1.02*speed and find_envelope(run):  # the envelope costs a pass over the cells
        allowed = hull(allowed, run.bound.envelope.low, run.bound.envelope.high)
        wider = top_speed(law, Range(max(reach.low, allowed.low), min(reach.high, allowed.high)))
    return max(wider, speed)


cdef double z_stiffness(Run* run, Range states) noexcept nogil:
    """The rate at which z' b changes u in proportion. It only sets the accuracy: u cannot cross a zero of b."""
    cdef double values[SECANTS + 1]
    cdef double margin = max(0.005*run.bound.largest - 0.5*(states.high - states.low), 0.0), change = 0
    cdef long k
    states = clipped(&run.whole_law, states.low - margin, states.high + margin)  # a secant over a jump stays finite
    if not run.cells.steepness or not states.low < states.high:
        return 0
    for k in range(SECANTS + 1):
        values[k] = states.low + (states.high - states.low)*k/SECANTS
    ask(&run.whole_law, QUERY_B, values, NULL, SECANTS + 1)
    for k in range(SECANTS):
        change = fmax(change, fabs(values[k + 1] - values[k]))
    return run.cells.steepness*change*SECANTS/(states.high - states.low)


cdef double paced(Run* run, double longest, double pace) noexcept nogil:
    """Where sources rather than waves set the pace, the step shrinks with the cells, so that the run converges.

    A short Courant step smears the waves, so theirs is kept unless it is more than ten times too long.
    """
    cdef double steps = max(run.cells.count, 100), accurate = max(run.end - run.start, 1/pace)/steps
    cdef double bearable = max(accurate, 10/(pace*steps))
    return min(longest, max(accurate, bearable*bearable/longest)) if pace else longest


cdef double longest_step(Run* run, Range allowed, double speed) noexcept nogil:
    cdef double waves = speed*run.cells.weight, by_z = z_stiffness(run, allowed), stiffness = run.bound.stiffness
    cdef double duration = run.end - run.start, cfl = run.method.cfl
    cdef double least_pace = 1/duration if run.source.reacts or run.source.fields or run.marks.reacts else 0  # they may wake at any time
    # The default scheme takes z' b explicitly only in places, and the spare tenth of a Courant number mostly covers it.
    cdef double by_flux = min(1/(waves + by_z) if run.cells.slopes != NULL else min(1/waves, 1/(cfl*(waves + by_z))), SOURCE_STEP/by_z)
    cdef double explicit = min(min(by_flux, 1/(waves + stiffness)), SOURCE_STEP/stiffness)
    cdef double longest = paced(run, explicit, max(stiffness + by_z, least_pace))
    if stiffness > waves:  # stiff cells follow their own ODE, so the source need not shorten the step
        longest = fmax(longest, min(paced(run, by_flux, by_z), duration/max(run.cells.count, 100)))
    return cfl*longest


cdef void focus(Run* run) noexcept nogil:
    """Of a law with many pieces, show the kernel only those that the allowed states come near."""
    cdef Law* law = &run.law
    cdef Law* whole = &run.whole_law
    cdef long first = 0, last = whole.piece_count - 1
    if whole.piece_count <= FEW_PIECES:
        return
    while first + 3 <= last and whole.pieces[first + 3].low <= run.bound.allowed.low:
        first += 1
    while last - 3 >= first and whole.pieces[last - 3].high > run.bound.allowed.high:
        last -= 1
    law.pieces, law.piece_count = whole.pieces + first, last - first + 1
    law.f_low = law.pieces[0].f_low if first else whole.f_low
    law.f_high = whole.pieces[last].f_high if last < whole.piece_count - 1 else whole.f_high
    cdef Range near = Range(whole.pieces[first].low, whole.pieces[last].high)
    law.inflections, law.zeros, law.rests = among(whole.inflections, near), among(whole.zeros, near), among(whole.rests, near)
    law.trusted, law.trusted_count = whole.trusted, whole.trusted_count
    while law.trusted_count and law.trusted[0].high < near.low:
        law.trusted, law.trusted_count = law.trusted + 1, law.trusted_count - 1
    while law.trusted_count and law.trusted[law.trusted_count - 1].low > near.high:
        law.trusted_count -= 1


cdef States among(States states, Range near) noexcept nogil:
    """Those in the range, and the nearest on each side."""
    while states.count > 1 and states.at[1] <= near.low:
        states = States(states.at + 1, states.count - 1)
    while states.count > 1 and states.at[states.count - 2] >= near.high:
        states.count -= 1
    return states


cdef Piece* upwind_piece(Run* run) noexcept nogil:
    """The piece in which every face is upwind for all allowed states, if there is one."""
    cdef Law* law = &run.law
    cdef Range allowed = run.bound.allowed
    cdef long k
    if run.method.general_only or run.cells.anywhere & NEAR_IRREGULAR:
        return NULL
    if run.cells.anywhere & NEAR_SLOPE:
        for k in range(law.trusted_count):
            if law.trusted[k].low <= allowed.low and allowed.high < law.trusted[k].high:
                return law.trusted[k].piece
        return NULL
    for k in range(law.piece_count):
        if law.pieces[k].low <= allowed.low and (allowed.high < law.pieces[k].high or k == law.piece_count - 1):
            return law.pieces + k
    return NULL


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
    bound.chosen_for, bound.since = wanted, 0
    for k in range(law.singular.count):
        if wanted.low <= law.singular.at[k] <= wanted.high:
            return breakdown(run, STATUS_INFINITE_SPEED, law.singular.at[k], refused)
    if dt:
        stable = 1/max(top_speed(law, wanted)*run.cells.weight, 0.5*z_stiffness(run, wanted))
        if dt > stable*(1 + 1e-9):
            return breakdown(run, STATUS_UNSTABLE, stable, refused)
        bound.allowed, bound.longest = widened(run, wanted, 0, 1/(dt*run.cells.weight)), dt
    else:
        bound.allowed = widened(run, wanted, bound.headroom, 0)
        bound.speed = speed_with_equilibria(run, bound.allowed)
        bound.longest = longest_step(run, bound.allowed, bound.speed)
        run.schedule.last = -1
    if not bound.longest*MOST_STEPS > run.end - run.t:
        return breakdown(run, STATUS_ENDLESS, bound.longest, refused)
    # In powers of 16, so that a continued run mostly has the same.
    run.slack = 1e-14*power(16, ceil(logarithm(bound.largest)/logarithm(16))) if bound.largest else 1e-300
    focus(run)
    run.upwind_piece = upwind_piece(run)
    return STATUS_FINE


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
        possible = 0 if holds_any(&law.singular, wanted) and share > 1e-3 else longest_step(run, wanted, top_speed(law, wanted))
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
