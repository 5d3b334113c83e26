# The times of the steps, and the plan that tells the kernel of them. Neither depends on how the steps are batched.

cdef extern from *:
    const double ON_TIME "1e-9"  # of a step: an output this near to the end of a step is at its end

cdef enum:
    MOST_PLANNED = 256  # steps at a time, where data vary

cdef struct Plan:
    double* rows
    long width     # of a row
    long stride    # 0 if all stages have the same row
    long steps
    bint cautious  # the next step is known to fail
    double ends[MOST_PLANNED]  # unless the stride is 0: when each step ends,
    long indices[MOST_PLANNED]  # and the schedule's index then
    double* for_fields


cdef bint make_plan(Run* run, Plan* plan) noexcept nogil:
    plan.width = ROW_SOURCE + run.source.count + run.marks.signals
    plan.steps = 0
    cdef long size = MOST_PLANNED*run.method.stages*plan.width
    plan.rows = <double*>malloc((size + 12*field_room(run))*sizeof(double))
    plan.for_fields = plan.rows + size
    return plan.rows != NULL


cdef void schedule_steps(Run* run, double output) noexcept nogil:
    """Free steps are equal, and end on the output. Fixed ones end on multiples of dt wherever they can, so that a
    continued run takes the same steps; a shorter one then reaches the output."""
    cdef Schedule* schedule = &run.schedule
    cdef double dt = run.method.dt, count
    if not dt:
        count = max(ceil((output - run.t)/run.bound.longest - ON_TIME), 1.0)
        schedule[0] = Schedule(run.t, run.t, (output - run.t)/count, 0, <long>count, <long>count - 1)
        return
    schedule.began, schedule.dt = run.t, dt
    schedule.origin = 0 if fabs(run.t/dt - rint(run.t/dt)) <= ON_TIME*max(1.0, 1e-6*fabs(run.t)/dt) else run.t
    schedule.index = <long>rint((run.t - schedule.origin)/dt)
    count = (output - schedule.origin)/dt
    schedule.whole = max(<long>round_down(count + ON_TIME*max(1.0, 1e-6*count)), schedule.index)
    schedule.last = schedule.whole
    if schedule.whole > schedule.index and count - schedule.whole <= ON_TIME*max(1.0, 1e-6*count):
        schedule.last -= 1


cdef inline double boundary(Run* run, long index) noexcept nogil:
    """The time at which a scheduled step starts."""
    if index > run.schedule.last:
        return run.outputs.times[run.outputs.reached]
    return run.schedule.origin + index*run.schedule.dt


cdef inline bint is_begun(Schedule* schedule, long index, double now) noexcept nogil:
    """A datum has cut this step at `now`. The first fixed step may start just beside its multiple of dt."""
    return now != schedule.origin + index*schedule.dt and now != schedule.began


cdef inline long column_of(Run* run, long signal) noexcept nogil:
    """The fields of the source have columns before the marks', but no signals."""
    cdef long fields = run.source.fields*run.source.nodes
    return ROW_ENDS + signal + (0 if signal < 2 + run.source.count - fields else fields)


cdef void fill_row(Run* run, Plan* plan, double* rows, double start, double stop, double dt) noexcept nogil:
    """The rows of one step."""
    cdef long k, stage, stages = run.method.stages if plan.stride else 1
    cdef long signals = 2 + run.source.count - run.source.fields*run.source.nodes + run.marks.signals
    cdef double* value
    for stage in range(stages):
        rows[stage*plan.width + ROW_DT] = dt
        rows[stage*plan.width + ROW_TIME] = start + dt*(STAGES_OF_5.times[stage] if stages > 1 else 0.5)
    for k in range(signals):
        fill_stages(run.signals + k, k < 2, start, stop, stages, rows + column_of(run, k), plan.width)
        for stage in range(stages if run.signals[k].is_state else 0):
            value = rows + stage*plan.width + ROW_ENDS + k
            value[0] = min(max(value[0], run.law.low), run.law.high)


cdef long quiet_steps(Run* run, long most) noexcept nogil:
    """How many of the coming steps are whole, and see the same data."""
    cdef Schedule* schedule = &run.schedule
    cdef double now = schedule.origin + schedule.index*schedule.dt, until = INFINITY
    cdef long k, count = min(most, schedule.whole - schedule.index)
    if run.source.fields or run.source.in_time or run.marks.in_time or is_begun(schedule, schedule.index, run.t):
        return 0
    for k in range(run.signal_count):
        until = min(until, quiet_until(run.signals + k, now))
    if until < INFINITY:
        count = min(count, <long>min((until - now)/schedule.dt + 1, 1e15))
    while count > 0 and schedule.origin + (schedule.index + count)*schedule.dt > until:
        count -= 1
    return count


cdef long plan_steps(Run* run, Plan* plan, long most) noexcept nogil:
    cdef Schedule* schedule = &run.schedule
    cdef double now = run.t, start, stop, end
    cdef long k, index
    if schedule.last < 0:
        schedule_steps(run, run.outputs.times[run.outputs.reached])
    if plan.cautious or run.fallback or run.method.audit != NULL or run.source.fields:
        most = 1
    most, index = max(min(most, run.bound.look - run.bound.since), 1), schedule.index
    if not boundary(run, index + 1) > run.t:
        return breakdown(run, STATUS_ENDLESS, schedule.dt, False)

    plan.steps, plan.stride = quiet_steps(run, most), 0
    if plan.steps >= min(8, most, schedule.last + 1 - index):  # fewer would not pay for a block of their own
        start = schedule.origin + index*schedule.dt
        fill_row(run, plan, plan.rows, start, schedule.origin + (index + 1)*schedule.dt, schedule.dt)
        return STATUS_FINE

    plan.steps, plan.stride = 0, plan.width
    while plan.steps < min(most, MOST_PLANNED) and index <= schedule.last:
        start, stop = schedule.origin + index*schedule.dt, boundary(run, index + 1)
        end = stop
        for k in range(run.signal_count):
            if not run.method.dt:
                end = min(end, next_cut(run.signals + k, start, now, stop))
            elif run.signals[k].is_switch:  # nothing else cuts a fixed step
                end = min(end, next_switch(run.signals + k, now, stop))
        if index < schedule.whole and end == stop and not is_begun(schedule, index, now):
            start, stop = start, schedule.origin + (index + 1)*schedule.dt
            fill_row(run, plan, plan.rows + plan.steps*run.method.stages*plan.width, start, stop, schedule.dt)
            index += 1
        else:
            index += end == stop
            start, stop = now, end
            fill_row(run, plan, plan.rows + plan.steps*run.method.stages*plan.width, start, stop, stop - start)
        plan.ends[plan.steps], plan.indices[plan.steps] = end, index
        plan.steps += 1
        now = end
    if run.source.fields:
        fill_field_signals(run, plan.rows, plan.width)
        return fill_fields(run, start, stop, plan.for_fields)
    return STATUS_FINE


cdef inline double end_of_step(Run* run, Plan* plan, long step) noexcept nogil:
    return plan.ends[step] if plan.stride else boundary(run, run.schedule.index + step + 1)


cdef void pass_steps(Run* run, Plan* plan, long count) noexcept nogil:
    """The first steps of the plan stand."""
    run.t = end_of_step(run, plan, count - 1)
    run.schedule.index = plan.indices[count - 1] if plan.stride else run.schedule.index + count
    run.steps += count
    run.bound.since += count
    run.bound.refusals = run.fallback = 0
