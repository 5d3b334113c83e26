# What acts at single faces: gates, point sources, gauges, and ends whose flux hangs on u or that keep a queue.
# These functions know the run's record, and nothing of how a kernel walks its cells.

ctypedef double (*Interpret)(double* program, double u, double t) noexcept nogil

cdef struct Basin:  # the cell that a point source or a rating curve acts on. Its u changes by ratio (others + gain).
    double u
    double ratio   # dt/(capacity dx)
    double others  # what its faces bring in
    double spare   # the part of a Courant number of 1 that they leave unused


cdef inline void add_to(Tally* tally, double term) noexcept nogil:
    """A compensated sum, since it has a term for every stage."""
    term += tally.carry
    cdef double total = tally.total + term
    tally.carry = term - (total - tally.total)
    tally.total = total


cdef inline void record(long number, double flux, double dt, Run* run) noexcept nogil:
    """What passes a gauge, or what a point source adds. Only the tile that answers for the cell may call this."""
    add_to(run.marks.trial + number, flux*dt)
    run.marks.trial[number].rate = flux


cdef inline void note_state(Tally* tally, double u) noexcept nogil:
    """Python holds the range against the tables in the program."""
    tally.low, tally.high = min(tally.low, u), max(tally.high, u)


cdef inline double gated(double flux, double most) noexcept nogil:
    """A limit can be below 0 by round-off."""
    most = max(most, 0.0)
    return most if flux > most else -most if flux < -most else flux


cdef inline double gated_with(double flux, double at_gate, double most) noexcept nogil:
    """Over a step in z the two sides of a face see different fluxes. The gate limits one, and the other in proportion."""
    if flux == at_gate or most <= 0:
        return gated(flux, most)
    return flux*(most/fabs(at_gate)) if fabs(at_gate) > most else flux


cdef inline double rate_at(double* program, double u, double t, Run* run) noexcept nogil:
    """Where the formula is 0/0 or the like at an end of the states, its value just inside stands for its limit."""
    cdef Interpret value = <Interpret>run.marks.interpret
    u = min(max(u, run.law.low), run.law.high)
    cdef double rate = value(program, u, t)
    if isnan(rate) and (u == run.law.low or u == run.law.high):
        return value(program, u + (1 if u == run.law.low else -1)*max(1e-15*fabs(u), 1e-100), t)
    return rate


cdef double stable_rate(double* program, double sign, Basin* cell, double t, Run* run) noexcept nogil:
    """q(u), where the cell gains sign q.

    The step is monotone while ratio |dq/du| is within the cell's spare Courant number. Beyond it q is taken at the
    new state, so a steep curve costs no steps. The last tenth blends the two, which keeps results continuous.
    """
    cdef double u = cell.u, explicit = rate_at(program, u, t, run), move = cell.ratio*(cell.others + sign*explicit)
    if not fabs(move) > 0:
        return explicit
    cdef double miss = cell.ratio*sign*(explicit - rate_at(program, u + move, t, run)), stiffness = miss/move
    if not stiffness > max(0.9*cell.spare, 0.0):
        return explicit
    cdef double implicit = sign*(implicit_move(program, sign, cell, move, miss, t, run)/cell.ratio - cell.others)
    return implicit if stiffness >= cell.spare else explicit + (10*stiffness/cell.spare - 9)*(implicit - explicit)


cdef double implicit_move(double* program, double sign, Basin* cell, double far, double miss_far, double t, Run* run) noexcept nogil:
    """Solves move = ratio (others + sign q(u + move)) between 0 and `far`, by the Illinois method.

    That needs one round for a linear q. Where q jumps, it closes in on the jump.
    """
    cdef double near = 0, miss_near = -far, move = far, miss
    cdef int attempt
    for attempt in range(100):
        move = near - miss_near*(far - near)/(miss_far - miss_near)
        miss = move - cell.ratio*(cell.others + sign*rate_at(program, cell.u + move, t, run))
        if not min(fabs(miss), fabs(far - near)) > 1e-15*(fabs(cell.u) + fabs(move)):
            break
        if (miss > 0) == (miss_far > 0):
            miss_near *= 0.5
        else:
            near, miss_near = far, miss_far
        far, miss_far = move, miss
    return move


cdef inline double gain_within_states(double gain, Basin* cell, Law* law) noexcept nogil:
    """A sink takes no more than the cell holds, and a source adds no more than it has room for."""
    if cell.ratio == 0 or isnan(gain):
        return gain
    cdef double margin = 1e-15*fabs(cell.others)  # round-off in what passes through a dry cell, beside which u is nothing
    if gain < 0:
        return max(gain, min((law.low - cell.u)/cell.ratio - cell.others + margin, 0.0))
    return min(gain, max((law.high - cell.u)/cell.ratio - cell.others - margin, 0.0))


cdef inline double offered(long side, double wanted, double dt, Tally* end, Run* run) noexcept nogil:
    """What an end with a queue asks for: the flux that is given, and all that waits."""
    return wanted + (1 - 2*side)*end.waiting/(dt if dt else run.bound.longest) if end.waiting > 0 else wanted


cdef inline void update_queue(long side, double wanted, double offer, double taken, double dt, Tally* end) noexcept nogil:
    """A flux out of the domain that cannot be met leaves no debt."""
    end.waiting = 0 if taken == offer else max(end.waiting + (1 - 2*side)*(wanted - taken)*dt, 0.0)
