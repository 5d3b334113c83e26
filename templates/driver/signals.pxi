# Data in time: their exact averages over a step, and where steps must end to resolve them.

cdef extern from *:
    """
    /* Gauss's rule with five nodes on (0, 1), which is exact for a panel's polynomial. */
    static const double GAUSS_NODES[5] = {0.046910077030668004, 0.23076534494715845, 0.5, 0.7692346550528415, 0.953089922969332};
    static const double GAUSS_WEIGHTS[5] = {0.11846344252809454, 0.23931433524968324, 0.28444444444444444, 0.23931433524968324, 0.11846344252809454};
    """
    const double GAUSS_NODES[5]
    const double GAUSS_WEIGHTS[5]

cdef struct Moments:  # of a signal over one step, in the time s that runs from 0 to 1 across it
    double mean
    double legendre[3]  # the coefficients of his polynomials 1 to 3
    double least
    double most


cdef inline long seek(double* times, long count, long cursor, double t) noexcept nogil:
    """How many of the rising times are at most t. The steps move on little by little, so it walks from the last answer."""
    while cursor < count and times[cursor] <= t:
        cursor += 1
    while cursor > 0 and times[cursor - 1] > t:
        cursor -= 1
    return cursor


cdef inline long panel_at(Signal* signal, double t) noexcept nogil:
    signal.panel = seek(signal.knots + 1, signal.panels - 1, signal.panel, t)
    return signal.panel


cdef inline double in_panel(Signal* signal, long panel, double t) noexcept nogil:
    cdef double* row = signal.rows + panel*signal.terms
    cdef double s, total = 0
    cdef long k
    if signal.terms == 1:
        return row[0]
    s = 2*(t - signal.knots[panel])/(signal.knots[panel + 1] - signal.knots[panel]) - 1
    for k in range(signal.terms - 1, -1, -1):
        total = total*s + row[k]
    return total


cdef Moments moments_over(Signal* signal, double start, double stop, bint higher) noexcept nogil:
    """The mean is taken about one of the values, so that a constant's is exact."""
    cdef long k, panel = panel_at(signal, start), nodes = 5 if higher or signal.terms > 2 else 1
    cdef double low = start, high, t, s, value, weight, base = NAN
    cdef Moments found
    found.mean = found.legendre[0] = found.legendre[1] = found.legendre[2] = 0
    found.least, found.most = INFINITY, -INFINITY
    while low < stop:
        high = stop if panel == signal.panels - 1 else min(stop, signal.knots[panel + 1])
        for k in range(nodes):
            t = low + (high - low)*(GAUSS_NODES[k] if nodes == 5 else 0.5)
            value = signal.scale*in_panel(signal, panel, t)
            if isnan(base):
                base = value
            weight = (GAUSS_WEIGHTS[k] if nodes == 5 else 1)*(high - low)/(stop - start)*(value - base)
            found.mean += weight
            if higher:
                s = 2*(t - start)/(stop - start) - 1
                found.legendre[0] += 3*weight*s
                found.legendre[1] += 5*weight*(1.5*s*s - 0.5)
                found.legendre[2] += 7*weight*s*(2.5*s*s - 1.5)
                found.least, found.most = min(found.least, value), max(found.most, value)
        low, panel = high, panel + 1
    found.mean += base
    return found


cdef inline void stage_series(long stage, double* series) noexcept nogil:
    """A stage of the ten-stage method as a series in dt d/dt, when it integrates a smooth function."""
    cdef long k, power
    series[0], series[1], series[2], series[3] = 1, 0, 0, 0
    for k in range(1, stage + 1):
        for power in range(3, 0, -1):
            series[power] += series[power - 1]/6
        for power in range(1, 4 if k == 5 else 0):
            series[power] *= 0.4


cdef struct Stages:  # what each stage of order 5 sees of Legendre's polynomials 1 to 3 on a step
    double times[10]
    double rates[10][3]
    double states[10][3]  # an end's value or flux must lag as the stages inside do, or it costs the method its order


cdef Stages stages_of_order_5() noexcept nogil:
    cdef Stages stages
    cdef double series[4]
    cdef double t
    cdef long stage
    for stage in range(10):
        stage_series(stage, series)
        t = stages.times[stage] = series[1]
        legendre_of_powers(t, t*t, t*t*t, stages.rates[stage])
        legendre_of_powers(t, 2*series[2], 6*series[3], stages.states[stage])
    return stages


cdef inline void legendre_of_powers(double first, double second, double third, double* values) noexcept nogil:
    values[0] = 2*first - 1
    values[1] = 6*second - 6*first + 1
    values[2] = 20*third - 30*second + 12*first - 1


cdef Stages STAGES_OF_5 = stages_of_order_5()


cdef void fill_stages(Signal* signal, bint at_end, double start, double stop, long stages, double* column, long stride) noexcept nogil:
    """What each stage of a step is told of a signal. The stages' mean is the step's exact average."""
    cdef Moments found
    cdef double* seen
    cdef double dip = 0, share = 1, margin
    cdef long stage
    cdef bint smooth = stages > 1 and signal.panels and not is_inside(next_jump(signal, start, stop), start, stop)
    if signal.is_switch:  # round-off in the times must not let in a sliver of a far larger value
        margin = min(2*round_off(start, stop), 0.25*(stop - start))
        start, stop = start + margin, stop - margin
    found.mean = signal.scale
    if signal.panels:
        found = moments_over(signal, start, stop, smooth)
    for stage in range(stages):
        column[stage*stride] = 0
        if smooth:
            seen = &STAGES_OF_5.states[stage][0] if at_end else &STAGES_OF_5.rates[stage][0]
            column[stage*stride] = seen[0]*found.legendre[0] + seen[1]*found.legendre[1] + seen[2]*found.legendre[2]
            dip = max(dip, -signed_like(1.0, found.mean)*column[stage*stride])
    if dip > fabs(found.mean) and (found.least >= 0 or found.most <= 0):
        share = fabs(found.mean)/dip  # a datum of one sign keeps it: the cubic through a steep pulse would dip across zero
    for stage in range(stages):
        column[stage*stride] = found.mean + share*column[stage*stride]


cdef inline double round_off(double start, double stop) noexcept nogil:
    return 1e-13*(stop - start) + 2e-15*fabs(stop)


cdef inline bint is_inside(double t, double start, double stop) noexcept nogil:
    return t < stop - round_off(start, stop)


cdef inline double next_jump(Signal* signal, double start, double stop) noexcept nogil:
    signal.jump = seek(signal.jumps, signal.jump_count, signal.jump, start + round_off(start, stop))
    return signal.jumps[signal.jump] if signal.jump < signal.jump_count else INFINITY


cdef inline double next_switch(Signal* signal, double now, double stop) noexcept nogil:
    cdef double cut = next_jump(signal, now, stop)
    return cut if is_inside(cut, now, stop) else stop


cdef double next_cut(Signal* signal, double start, double now, double stop) noexcept nogil:
    """Where the step from `start` to `stop`, which has come as far as `now`, must pause for this signal.

    Averaging alone keeps a pulse's integral, but not its flux where f is not linear, nor a source that is undone
    within the step. So steps end at jumps, and one that would span two marks ends at each.
    """
    cdef double cut = next_jump(signal, now, stop)
    cdef long first
    signal.mark = first = seek(signal.marks, signal.mark_count, signal.mark, now + round_off(now, stop))
    if first < signal.mark_count and signal.marks[first] < stop:
        if (first + 1 < signal.mark_count and signal.marks[first + 1] < stop) or (first and signal.marks[first - 1] >= start):
            cut = min(cut, signal.marks[first])
    return cut if is_inside(cut, now, stop) else stop


cdef double quiet_until(Signal* signal, double now) noexcept nogil:
    """Up to this time the signal is constant, and cuts no step."""
    cdef double until = next_jump(signal, now, now)
    cdef long k, panel
    signal.mark = seek(signal.marks, signal.mark_count, signal.mark, now)
    if signal.mark < signal.mark_count:
        until = min(until, signal.marks[signal.mark])
    if not signal.panels:
        return until
    panel = panel_at(signal, now)
    for k in range(1, signal.terms):
        if signal.rows[panel*signal.terms + k] != 0:
            return now
    return until if panel == signal.panels - 1 else min(until, signal.knots[panel + 1])
