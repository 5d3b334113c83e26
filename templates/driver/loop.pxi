# The time loop. Each driver supplies `begin_law`, `plan_batch`, `after_refusal`, `prepare_probe` and `work_of_a_cell`.

cdef long begin(Run* run) noexcept nogil:
    """Before the first step."""
    run.pace = max(1, 2000000//(run.cells.count*run.method.order**3))  # a few milliseconds' work
    run.schedule.last = -1
    run.marks.interpret = <void*>value_of_program
    run.findings.start_mass = mass_of(run)
    run.findings.residual = -INFINITY
    run.findings.cut_by = NAN
    cdef long status = begin_law(run)
    run.law = run.whole_law
    return choose_first_range(run) if status == STATUS_FINE else status


cdef long take_batch(Run* run, Plan* plan, Crew* crew) noexcept nogil:
    """Plan some steps towards the next output, and take those that keep u in its allowed range."""
    cdef long size, failed, status = plan_batch(run, plan, min(crew.depth, run.pace))
    cdef double began = seconds() if plan.steps*run.cells.count*work_of_a_cell(run) > 20000 else 0  # less work is over before it matters
    if status != STATUS_FINE:
        return status
    size = plan.steps
    while True:
        failed = try_block(run, plan, size, crew)
        if run.findings.interruption != NULL:
            return STATUS_INTERRUPTED
        if not failed:
            break
        if size == 1:
            return after_refusal(run, end_of_step(run, plan, 0) - run.t)
        size = size//2 if failed < 0 else max(failed - 1, 1)  # the good steps again; a NaN does not say when it came
    accept_block(run, crew)
    pass_steps(run, plan, size)
    crew.cautious = size < plan.steps
    if run.method.audit != NULL:
        (<OnArray>run.method.audit)(run, plan.rows)
    if began and seconds() - began > 0.2:
        run.pace = (size + 1)//2
    elif size == run.pace and (not began or seconds() - began < 0.06):
        run.pace *= 2
    if run.bound.since >= run.bound.look:
        return look_again(run)
    return STATUS_FINE


cdef long advance(Run* run) noexcept nogil:
    """Run to the outputs wanted, or for a tenth of a second: then Python has its turn, for Ctrl-C and progress."""
    cdef uint64_t mode = get_mode()
    cdef double began = seconds()
    cdef long status = STATUS_FINE, work = 0
    cdef Plan plan
    cdef Crew crew
    crew.memory = NULL
    if not (make_plan(run, &plan) and make_crew(run, &crew, mode)):
        status = STATUS_NO_MEMORY
    set_mode(KERNEL_MODE)
    if status == STATUS_FINE and not run.pace:
        status = begin(run)
    while status == STATUS_FINE and run.outputs.reached < run.outputs.wanted:
        if run.t >= run.outputs.times[run.outputs.reached]:
            status = prepare_probe(run)
            if status != STATUS_FINE:
                break
            status = write_tallies(run, &plan, &crew)
            write_output(run)
            work += run.cells.count
        else:
            plan.cautious = crew.cautious
            crew.cautious = False
            status = take_batch(run, &plan, &crew)
            work += (run.cells.count + 100)*plan.steps*(1000 if run.source.fields or run.source.reacts or run.marks.reacts else work_of_a_cell(run))
        if work > 20000:  # reading the clock costs as much as a hundred cells
            work = 0
            if seconds() - began > 0.1:
                break
    set_mode(mode)
    free(plan.rows)
    free(crew.memory)
    return status
