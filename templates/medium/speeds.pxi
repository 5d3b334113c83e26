# How fast the waves and the diffusion of a medium are on a range of u. driver/ranges.pxi chooses the step from this.

cdef extern from *:
    const double STAGES_PAY "1.7"  # diffusion over waves: below it, a step for the waves is under three explicit ones


cdef double top_rate(Outlines* outlines, Function* function, Range states, Run* run) noexcept nogil:
    cdef double rate = 0
    cdef long k
    for k in range(outlines.count):
        if outlines.at[k].pace:
            rate = max(rate, outlines.at[k].pace*largest_on(outlines.at + k, function, states, run))
    return rate


cdef inline double wave_rate(Run* run, Range states) noexcept nogil:
    return top_rate(&medium_of(run).outlines, &medium_of(run).flux, states, run)


cdef inline double diffusion_rate(Run* run, Range states) noexcept nogil:
    """The ten stages of order 5 are stable for steps three times as long as Euler's."""
    return top_rate(&medium_of(run).diffusions, &medium_of(run).diffusivity, states, run)/(3 if run.method.order == 5 else 1)


cdef double speed_within(Run* run, Range states) noexcept nogil:
    """As if every cell were as small as the smallest."""
    return wave_rate(run, states)/run.cells.weight


cdef double speed_to_allow_for(Run* run, Range allowed) noexcept nogil:
    return speed_within(run, allowed)


cdef double fixed_step_limit(Run* run, Range wanted) noexcept nogil:
    """Below order 5 the kernel divides a step as diffusion needs it."""
    return 1/(wave_rate(run, wanted) + (diffusion_rate(run, wanted) if run.method.order == 5 else 0))


cdef Range widened(Run* run, Range held, double headroom, double limit) noexcept nogil:
    """The widest range around `held` whose rates exceed its own by `headroom` at most, or whose speeds stay below
    `limit`. The rates grow with the range, so each margin is found by bisection."""
    cdef double size = size_of(held)
    cdef Range wider = clipped(&run.whole_law, held.low - margin_for(size, 0), held.high + margin_for(size, 0)), tried
    cdef double waves = wave_rate(run, wider), diffusion = diffusion_rate(run, wider)
    cdef double most = max(limit*run.cells.weight, waves*(1 + headroom))
    cdef double most_diffusion = diffusion*(1 + (HEADROOM if run.method.dt and run.method.order < 5 else headroom))
    cdef long side, good, bad, middle
    run.bound.largest = max(run.bound.largest, size)
    if run.method.order == 5 and diffusion:
        most = max(most - diffusion, waves*(1 + headroom))
    for side in range(2):
        good, bad, middle = 0, MARGINS, MARGINS - 1
        while bad - good > 1:
            tried = clipped(&run.whole_law, wider.low if side else held.low - margin_for(size, middle), held.high + margin_for(size, middle) if side else wider.high)
            if (tried.low == wider.low and tried.high == wider.high) or (wave_rate(run, tried) <= most and diffusion_rate(run, tried) <= most_diffusion):
                good, wider = middle, tried
            else:
                bad = middle
            middle = (good + bad)//2
    return wider


cdef bint has_data_in_time(Run* run) noexcept nogil:
    cdef long k
    for k in range(run.signal_count):
        if run.signals[k].panels and run.signals[k].terms > 1:
            return True
    return False


cdef double longest_step(Run* run, Range allowed, double speed) noexcept nogil:
    """A smooth diffusivity need not shorten the step: the kernel takes stages for it."""
    cdef Medium* medium = medium_of(run)
    cdef double waves = speed*run.cells.weight, diffusion = diffusion_rate(run, allowed), rate = waves + diffusion
    # So that data in time converge with the cells, however slow the waves are. Constant data only need steps between
    # which the run can be interrupted.
    cdef double accurate = (run.end - run.start)/max(run.cells.count, 100) if run.end > run.start else INFINITY
    if diffusion > STAGES_PAY*waves and medium.is_smooth and run.method.order < 5:
        rate = min(rate, max(waves, 1/accurate if has_data_in_time(run) else 0.25/accurate))
    return min(step_with_sources(run, rate, 0), run.method.cfl*accurate if medium.drifts else INFINITY)


cdef long prepare_kernel(Run* run) noexcept nogil:
    """Tell it of the allowed range."""
    cdef Medium* medium = medium_of(run)
    cdef Range allowed = run.bound.allowed
    cdef double reach = 0.05*(allowed.high - allowed.low)  # the slopes are cautious beside a bend too
    cdef States* bends
    cdef long k, i
    medium.wave_rate, medium.diffusion_rate = wave_rate(run, allowed), diffusion_rate(run, allowed)
    medium.bend_low, medium.bend_high = INFINITY, -INFINITY
    for k in range(medium.outlines.count if run.method.order > 1 else 0):
        bends = &medium.outlines.at[k].bends
        for i in range(bends.count):
            if allowed.low - reach <= bends.at[i] <= allowed.high + reach:
                medium.bend_low, medium.bend_high = min(medium.bend_low, bends.at[i]), max(medium.bend_high, bends.at[i])
    return cover_with_potentials(run, allowed)
