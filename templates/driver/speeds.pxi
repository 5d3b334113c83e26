# How fast the waves of a law in u alone are on a range of u. ranges.pxi chooses the step from this.

cdef enum:
    FEW_PIECES = 8
    SECANTS = 31  # of b across a range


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


cdef inline double speed_within(Run* run, Range states) noexcept nogil:
    return top_speed(&run.whole_law, states)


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
        margin = margin_for(size, k)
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


cdef double speed_to_allow_for(Run* run, Range allowed) noexcept nogil:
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


cdef double longest_step(Run* run, Range allowed, double speed) noexcept nogil:
    cdef double by_z = z_stiffness(run, allowed), longest = step_with_sources(run, speed*run.cells.weight, by_z)
    if run.cells.steepness:  # waves that only T has cannot be smeared, so they are no reason for a long step
        longest = min(longest, step_with_sources(run, speed_within(run, allowed)*run.cells.weight, by_z))
    return longest


cdef double fixed_step_limit(Run* run, Range wanted) noexcept nogil:
    return 1/max(speed_within(run, wanted)*run.cells.weight, 0.5*z_stiffness(run, wanted))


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


cdef long prepare_kernel(Run* run) noexcept nogil:
    """Tell it of the allowed range."""
    focus(run)
    run.upwind_piece = upwind_piece(run)
    return STATUS_FINE
