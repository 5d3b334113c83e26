# Order 1 in one pass over the cells, and in place. It specialises `take_step` for a run with no diffusion, no source
# that holds u, no z, and the same states everywhere.
#
# The ends and the listed faces come first. Each vector is updated when the next one has given its last face's flux.
# A run of *plain* groups has one set of coefficients, one weight and nothing else, so its loop asks no questions.

cdef struct Behind:  # the vector that waits for that flux
    vec start  # u, with what the sources add
    vec ratio  # dt/(capacity dx)
    vec flux   # through its left faces
    Offer demand


cdef inline bint takes_one_pass(Stage* stage) noexcept nogil:
    cdef Medium* medium = stage.medium
    return (stage.run.method.order == 1 and not stage.run.method.general_only
            and not (medium.diffusions.count or medium.left_sites or medium.states_vary or stage.run.source.reacts))


cdef inline void find_listed_fluxes(Stage* stage) noexcept nogil:
    cdef Medium* medium = stage.medium
    cdef double* u = stage.old
    cdef double* values = array(medium, VALUES)
    cdef Sides sides = Sides(u, values, u, values)
    cdef Law law = law_of(stage)
    cdef long k, cell
    for k in range(2, 2*medium.interface_count):  # the last cell, the first, and then those beside each listed face
        cell = medium.interfaces[k >> 1].face - 1 + (k & 1) if k != 3 else 0
        law.constants = column_at(medium, cell & -LANES)
        store(values + (cell & -LANES), f(load(u + (cell & -LANES)), &law))
    single_faces(&sides, stage)
    close_faces(u, array(medium, FLUXES), stage)
    if stage.run.marks.acts:
        find_point_rates(array(medium, FLUXES), stage)


cdef inline vec fluxes_into(vec u, Behind* behind, Law* law, bint two_tops) noexcept nogil:
    cdef vec value = f(u, law)
    cdef Offer before = behind.demand
    behind.demand = demand(u, value, law, two_tops)
    return passed(&before, &behind.demand, supply(u, value, law, two_tops), two_tops)


cdef inline void update_behind(double* cells, vec flux, Behind* behind, Extremes* found) noexcept nogil:
    cdef vec value = fma(behind.ratio, behind.flux - from_right(behind.flux, flux), behind.start)
    store(cells, value)
    found.least, found.most = vmin(value, found.least), vmax(value, found.most)


cdef inline Extremes sweep_once(Stage* stage, bint two_tops) noexcept nogil:
    cdef Run* run = stage.run
    cdef Medium* medium = stage.medium
    cdef Law law = law_of(stage)
    cdef double* cells = stage.old
    cdef double* fluxes = array(medium, FLUXES)
    cdef double* listed = array(medium, LISTED)
    cdef double* until = array(medium, ALIKE_UNTIL)
    cdef vec zero = splat(0.0), dt = splat(stage.dt), u = zero, flux, ratio
    cdef Behind behind = Behind(splat(cells[0]), zero, zero, Offer(zero, zero))
    cdef Extremes found = no_extremes()
    cdef long j = 0, stop, count = stage.count
    while j < count:
        law.constants, ratio, stop = column_at(medium, j), dt*weights_at(j, &run.cells), <long>until[j >> 3]
        if stop:
            while j < stop:
                u = load(cells + j)
                flux = fluxes_into(u, &behind, &law, two_tops)
                update_behind(cells + j - LANES, flux, &behind, &found)
                behind.start, behind.ratio, behind.flux, j = u, ratio, flux, j + LANES
            continue
        u = load(cells + j)
        flux = select(lt(zero, load(listed + j)), load(fluxes + j), fluxes_into(u, &behind, &law, two_tops))
        store(fluxes + j, flux)
        update_behind(cells + j - LANES, flux, &behind, &found)
        behind.start, behind.ratio, behind.flux = u, ratio, flux
        if run.marks.acts:
            behind.start = fma(ratio, load(array(medium, POINT_RATES) + j), u)
        if has_source(j, run):
            behind.start = fma(dt, source_at(j, 0, 0, stage.row, run).free, behind.start)
        j += LANES
    keep(j - LANES, fma(behind.ratio, behind.flux - from_right(behind.flux, splat(fluxes[j])), behind.start), u, &found, cells, count)
    return found


cdef bint take_one_pass(Stage* stage) noexcept nogil:
    cdef Extremes found
    stage.new = stage.middles = stage.old
    find_listed_fluxes(stage)
    if stage.medium.has_two_tops:
        found = sweep_once(stage, True)
    else:
        found = sweep_once(stage, False)
    count_step(array(stage.medium, FLUXES), stage.dt, stage)
    return is_plainly_fine(&found, stage) or settle(stage)
