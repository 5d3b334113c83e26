# What is kept of the run at an output time.

cdef double mass_of(Run* run) noexcept nogil:
    """The integral of capacity times u. Sums of a thousand are summed, so round-off does not grow with the cells."""
    cdef Cells* cells = &run.cells
    cdef double total = 0, part
    cdef vec sums
    cdef long j = 0, i, stop
    while j < cells.count:
        sums, part, stop = splat(0.0), 0, min(j + 1024, cells.count)
        while j + LANES <= stop:
            sums = sums + (load(run.u + j) if cells.masses == NULL else load(run.u + j)*load(cells.masses + j))
            j += LANES
        for i in range(j, stop):
            part += run.u[i] if cells.masses == NULL else run.u[i]*cells.masses[i]
        for i in range(LANES):
            part += lane(sums, i)
        total, j = total + part, stop
    return total*cells.mass if cells.masses == NULL else total


cdef void write_output(Run* run) noexcept nogil:
    cdef Outputs* outputs = &run.outputs
    cdef double* averages = run.u
    cdef long k = outputs.reached
    if run.method.plain_averages != NULL:
        (<OnArray>run.method.plain_averages)(run, run.spare)
        averages = run.spare
    memcpy(outputs.u + k*outputs.stride, averages, run.cells.count*sizeof(double))
    if outputs.state != NULL:
        memcpy(outputs.state, run.u, run.cells.count*sizeof(double))
    if outputs.mass != NULL:
        outputs.mass[k] = mass_of(run)
        outputs.inflow[2*k], outputs.inflow[2*k + 1] = run.left.inflow.total, run.right.inflow.total
    if run.findings.cut and isnan(run.findings.cut_by):
        run.findings.cut_by = run.t
    if run.t == run.end:  # the last look at the fronts
        measure_source(run)
    outputs.reached += 1
    run.schedule.last = -1
