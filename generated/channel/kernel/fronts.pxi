# What the driver needs to know of the sources at the cells: how stiff they are, and whether the grid resolves them.

cdef vec total_rate(Source* source, vec steepness, vec u, Law* law) noexcept nogil:
    return fma(-steepness, b(u, law), rate(source, u, law))


cdef vec front_growth(Source* source, vec steepness, vec u, vec v, vec mass, Run* run) noexcept nogil:
    """The most that the source grows a disturbance of a state between u and v, while that front crosses a cell.

    If that is much, the cells inside a smeared front react before it has passed, and it moves at a wrong speed.
    """
    cdef Law* law = &run.law
    cdef vec step = splat(1.0/16)*(v - u), first = total_rate(source, steepness, u, law), before = first, after, state
    cdef vec growth = splat(0.0), speed = vabs(df(u, law))
    cdef int k
    for k in range(1, 17):
        state = v if k == 16 else fma(splat(k), step, u)
        after = total_rate(source, steepness, state, law)
        growth, speed = vmax((after - before)/step, growth), vmax(vabs(df(state, law)), speed)
        before = after
    growth = growth - vmax((after - first)/(v - u), splat(0.0))  # what grows all its states alike does not move it
    # A front that stays in its cell cannot be far from its place.
    return select(lt(mass, speed*splat(run.end - run.start)), growth*mass/speed, splat(0.0))


cdef void measure_source(Run* run) noexcept nogil:
    cdef Cells* cells = &run.cells
    cdef Law* law = &run.law
    cdef Source source
    cdef vec u, before, slope, weight, steepness = splat(0.0), growth
    # The jump between two cells that counts as a front. Uniform data have none, for all their round-off.
    cdef vec noticeable = splat(max(0.05*(run.held.high - run.held.low), 1e-9*fabs(run.held.high)))
    cdef mask front
    cdef long i, j = 0
    run.bound.stiffness = 0
    (run.u - 1)[0] = run.u[cells.count - 1] if cells.periodic else run.u[0]
    while j < cells.count:
        u, before = load(run.u + j), load(run.u + j - 1)
        source = source_at(j, 0, run.source.nodes - 1, run.source.strongest, run)
        slope = vabs(rate_slope(&source, u, law))
        front = lt(noticeable, vabs(u - before)) & lt(places(j), splat(cells.count))
        growth = splat(0.0)
        if any_of(front):
            weight = splat(cells.weight) if cells.weights == NULL else load(cells.weights + j)
            if cells.steepness:
                steepness = step_as_source(j, cells)*weight
            growth = select(front, front_growth(&source, steepness, before, u, splat(1.0)/weight, run), growth)
        if any_of(lt(splat(run.bound.stiffness), slope) | lt(splat(run.findings.front), growth)):
            for i in range(min(LANES, cells.count - j)):
                if lane(slope, i) > run.bound.stiffness:
                    run.bound.stiffness = lane(slope, i)
                if lane(growth, i) > run.findings.front:
                    run.findings.front, run.findings.front_cell, run.findings.front_time = lane(growth, i), j + i, run.t
        j += LANES


cdef inline vec step_as_source(long j, Cells* cells) noexcept nogil:
    """z_j - z_(j-1), but for jumps."""
    cdef long i
    cdef double steps[8]
    for i in range(LANES):
        steps[i] = cells.z[j + i] - cells.z[j + i - 1] if 0 < j + i < cells.count else 0
    return select(lt(face_kinds(j, cells), splat(1.0)), load(steps), splat(0.0))
