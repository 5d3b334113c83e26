# A medium that changes in time holds, for a whole step, its values at the middle of that step. Steps end at its
# switches, so between those a batch of steps can share them.

cdef long check_states(Run* run) noexcept nogil:
    """Every cell, and every state that an end imposes, lies within the states of its site, but for round-off."""
    cdef Medium* medium = medium_of(run)
    cdef Boundary* end
    cdef double low, high, slack = 1e-13*size_of(held_with_ends(run))
    cdef long j, side
    for j in range(run.cells.count):
        low, high = at_site(medium, j, SITE_LOW), at_site(medium, j, SITE_HIGH)
        if not low - slack <= run.u[j] <= high + slack:
            medium.site = j
            return breakdown(run, FLAW_OUTSIDE, run.u[j], False)
        run.u[j] = min(max(run.u[j], low), high)
    for side in range(2):
        end = &run.right if side else &run.left
        low, high = at_site(medium, medium.end_sites + side, SITE_LOW), at_site(medium, medium.end_sites + side, SITE_HIGH)
        if end.least <= end.most and (end.most < low - slack or high + slack < end.least or (not medium.in_time and (end.least < low - slack or high + slack < end.most))):
            medium.site = run.cells.count + side
            return breakdown(run, FLAW_OUTSIDE, end.least if end.least < low - slack else end.most, False)
    run.held = clipped(&run.whole_law, run.held.low, run.held.high)
    return STATUS_FINE


cdef double medium_stands_until(Run* run) noexcept nogil:
    cdef double until = INFINITY
    cdef long k
    for k in range(medium_of(run).first_watcher, run.signal_count):
        until = min(until, quiet_until(run.signals + k, run.t + 4*round_off(run.start, run.end)))
    return until


cdef long bring_to(Run* run, double t, double until) noexcept nogil:
    """`until` is how long the medium is known to stay as it is now."""
    cdef Medium* medium = medium_of(run)
    cdef long status = refill(run, t)
    medium.valid_from, medium.valid_until = (min(run.t, t), until) if t < until else (t, t)
    if status == STATUS_FINE:
        status = check_states(run)
    return prepare_kernel(run) if status == STATUS_FINE else status


cdef bint step_fits(Run* run, double dt, bint may_grow) noexcept nogil:
    """The speeds may creep up a little, so that not every step is chosen anew."""
    cdef Medium* medium = medium_of(run)
    if run.method.dt:
        return run.method.dt <= fixed_step_limit(run, run.bound.allowed)*(1 + 1e-9)
    cdef double longest = longest_step(run, run.bound.allowed, medium.wave_rate/run.cells.weight)
    return dt <= longest*min(1.05, 1/run.method.cfl)*(1 + 1e-9) and not (may_grow and longest > 1.2*run.bound.longest)


cdef void find_end_slopes(Run* run, Plan* plan) noexcept nogil:
    """The kernel divides a long step for diffusion, and a value or a flux at an end then changes from part to part."""
    cdef double* slopes = medium_of(run).end_slopes
    cdef double start = run.t
    cdef long step, side
    for step in range(plan.steps if plan.stride else 0):
        for side in range(2):
            slopes[2*step + side] = 0
            if run.signals[side].panels and not is_inside(next_jump(run.signals + side, start, plan.ends[step]), start, plan.ends[step]):
                slopes[2*step + side] = moments_over(run.signals + side, start, plan.ends[step], True).legendre[0]
        start = plan.ends[step]


cdef long plan_batch(Run* run, Plan* plan, long most) noexcept nogil:
    cdef Medium* medium = medium_of(run)
    cdef double until = medium_stands_until(run) if medium.in_time else INFINITY, end
    cdef long attempt, status = STATUS_FINE
    medium.site = -1
    for attempt in range(MOST_REFUSALS):
        status = plan_steps(run, plan, <long>max(min((until - run.t)/(1.000001*run.bound.longest), <double>most), 1.0))
        if status != STATUS_FINE:
            return status
        end = end_of_step(run, plan, 0)
        if medium.in_time and not medium.valid_from <= 0.5*(run.t + end) <= medium.valid_until:
            status = bring_to(run, 0.5*(run.t + end), until)
        if status != STATUS_FINE or not medium.in_time or step_fits(run, end - run.t, not attempt and run.bound.since):
            break
        run.bound.headroom = max(run.bound.headroom, HEADROOM)
        status = choose_range(run, hull(held_with_ends(run), run.bound.chosen_for.low, run.bound.chosen_for.high) if run.bound.refusals else held_with_ends(run), False)
        if status != STATUS_FINE:
            return status
        if attempt and not run.method.dt:  # the middle of the shorter step had other speeds again
            run.bound.longest = min(run.bound.longest, 0.8*(end - run.t))
    else:
        return breakdown(run, STATUS_ENDLESS, run.bound.longest, False)
    if medium.diffusions.count:
        find_end_slopes(run, plan)
    return status


cdef long prepare_probe(Run* run) noexcept nogil:
    """For the gauges at an output: the medium just after it, unless the run ends there."""
    cdef Medium* medium = medium_of(run)
    cdef double beside = run.t + (4 if run.t < run.end else -4)*round_off(run.start, run.end)
    if not (medium.in_time and run.marks.probes) or medium.valid_from <= beside <= medium.valid_until:
        return STATUS_FINE
    return bring_to(run, beside, beside)
