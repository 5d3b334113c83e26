# The gauges, queues and point sources at an output time.

cdef void fill_probe_row(Run* run, Plan* plan) noexcept nogil:
    """The data of this very moment, for a step of no length. At a jump, those after it, unless the run ends there."""
    cdef double* row = plan.rows
    cdef double beside = run.t + (4 if run.t < run.end else -4)*round_off(run.start, run.end)
    cdef long k, terms = run.source.count - run.source.fields*run.source.nodes
    cdef Signal* signal
    plan.stride = 0
    for k in range(plan.width):  # the source cannot act in no time
        row[k] = 0
    row[ROW_TIME] = beside
    for k in range(2 + terms + run.marks.signals):
        signal = run.signals + k
        if k < 2 or k >= 2 + terms:
            row[column_of(run, k)] = signal.scale*(in_panel(signal, panel_at(signal, beside), run.t) if signal.panels else 1)
        if signal.is_state:
            row[ROW_ENDS + k] = min(max(row[ROW_ENDS + k], run.law.low), run.law.high)


cdef long write_tallies(Run* run, Plan* plan, Crew* crew) noexcept nogil:
    """The fluxes of this very moment are those of a step of no length, which is tried and dropped."""
    cdef Marks* marks = &run.marks
    if run.outputs.tallies == NULL:
        return STATUS_FINE
    cdef Tally* row = run.outputs.tallies + (2 + marks.tallies)*run.outputs.reached
    cdef Range tried = run.tried
    cdef long k
    row[0], row[1] = run.left.inflow, run.right.inflow
    memcpy(row + 2, marks.accepted, marks.tallies*sizeof(Tally))
    if not marks.probes:
        return STATUS_FINE
    fill_probe_row(run, plan)
    try_block(run, plan, 1, crew)
    run.tried = tried
    row[0].rate, row[1].rate = crew.left.rate, crew.right.rate
    for k in range(marks.tallies):
        row[2 + k].rate = marks.trial[k].rate
    return STATUS_FINE if run.findings.interruption == NULL else STATUS_INTERRUPTED
