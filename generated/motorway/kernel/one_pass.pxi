# Order 1 in one pass over the cells, and in place. It specialises `take_step` for a run with no diffusion, no source
# that holds u, no z, and the same states everywhere.
#
# The ends come first, and the listed faces unless plain_marks.pxi serves them. Each vector is updated when the next
# one has given its last face's flux. A run of *plain* groups has one set of coefficients, one weight and nothing else,
# so its loop asks no questions.

cdef struct Behind:  # the vector that waits for that flux
    vec start  # u, with what the sources add
    vec ratio  # dt/(capacity dx)
    vec flux   # through its left faces
    Offer demand


cdef inline bint takes_one_pass(Stage* stage) noexcept nogil:
    cdef Medium* medium = stage.medium
    return (stage.run.method.order == 1 and not stage.run.method.general_only
            and not (medium.diffusions.count or medium.left_sites or medium.states_vary or stage.run.source.reacts))


cdef not_inlined find_listed_fluxes(Stage* stage) noexcept nogil:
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


cdef inline void sweep_plain(double* cells, double* stop, vec ratio, Behind* behind, Extremes* found, Law* law, bint two_tops) noexcept nogil:
    """In rounds of four vectors, whose formulas the CPU overlaps."""
    cdef vec[4] u, flux
    while cells + 4*LANES <= stop:
        u[0] = load(cells + 0*LANES)
        flux[0] = fluxes_into(u[0], behind, law, two_tops)
        u[1] = load(cells + 1*LANES)
        flux[1] = fluxes_into(u[1], behind, law, two_tops)
        u[2] = load(cells + 2*LANES)
        flux[2] = fluxes_into(u[2], behind, law, two_tops)
        u[3] = load(cells + 3*LANES)
        flux[3] = fluxes_into(u[3], behind, law, two_tops)
        update_behind(cells + -1*LANES, flux[0], behind, found)
        behind.start, behind.ratio, behind.flux = u[0], ratio, flux[0]
        update_behind(cells + 0*LANES, flux[1], behind, found)
        behind.start, behind.ratio, behind.flux = u[1], ratio, flux[1]
        update_behind(cells + 1*LANES, flux[2], behind, found)
        behind.start, behind.ratio, behind.flux = u[2], ratio, flux[2]
        update_behind(cells + 2*LANES, flux[3], behind, found)
        behind.start, behind.ratio, behind.flux = u[3], ratio, flux[3]
        cells += 4*LANES
    while cells < stop:
        u[0] = load(cells)
        flux[0] = fluxes_into(u[0], behind, law, two_tops)
        update_behind(cells - LANES, flux[0], behind, found)
        behind.start, behind.ratio, behind.flux = u[0], ratio, flux[0]
        cells += LANES


cdef inline Extremes sweep_once(double left, double right, Stage* stage, bint two_tops) noexcept nogil:
    """`left` and `right` are the fluxes through the ends."""
    cdef Run* run = stage.run
    cdef Medium* medium = stage.medium
    cdef Law law = law_of(stage)
    cdef double* cells = stage.old
    cdef double* fluxes = array(medium, FLUXES)
    cdef long* until = <long*>array(medium, ALIKE_UNTIL)
    cdef vec zero = splat(0.0), dt = splat(stage.dt), u = zero, flux, ratio, limit
    cdef Behind behind = Behind(splat(cells[0]), zero, zero, Offer(zero, zero))
    cdef Extremes found = no_extremes()
    cdef long j = 0, count = stage.count
    while j < count:
        law.constants, ratio = column_at(medium, j), dt*weights_at(j, &run.cells)
        if until[j >> 3]:
            sweep_plain(cells + j, cells + until[j >> 3], ratio, &behind, &found, &law, two_tops)
            j = until[j >> 3]
            continue
        u = load(cells + j)
        flux = fluxes_into(u, &behind, &law, two_tops)
        if not medium.has_plain_marks:
            flux = select(lt(zero, load(array(medium, LISTED) + j)), load(fluxes + j), flux)
        elif run.marks.acts:
            limit = load(array(medium, LIMITS) + j)
            flux = vmin(limit, vmax(zero - limit, flux))
        if j == 0:
            flux = select(eq(places(0), zero), splat(left), flux)
        store(fluxes + j, flux)
        update_behind(cells + j - LANES, flux, &behind, &found)
        behind.start, behind.ratio, behind.flux = u, ratio, flux
        if run.marks.acts:
            store(array(medium, MIDDLES) + j, u)  # for `hold_back_points`
            behind.start = fma(ratio, load(array(medium, POINT_RATES) + j), u)
        if has_source(j, run):
            behind.start = fma(dt, source_at(j, 0, 0, stage.row, run).free, behind.start)
        j += LANES
    fluxes[count] = right
    flux = select(lt(places(j - LANES), splat(count - 1)), from_right(behind.flux, zero), splat(right))
    keep(j - LANES, fma(behind.ratio, behind.flux - flux, behind.start), u, &found, cells, count)
    return found


cdef void take_single_passes(Stage* stage) noexcept nogil:
    """All the steps of the tile."""
    cdef Tile* tile = stage.tile
    cdef Medium* medium = stage.medium
    cdef double* fluxes = array(medium, FLUXES)
    cdef PlainEnd ends[2]
    cdef Extremes found
    cdef double left, right
    cdef bint is_fine = True
    cdef long step
    stage.new = stage.middles = stage.old
    for step in range(tile.steps):
        if tile.plan_stride or not step or not is_fine:
            read_row(stage)
            if medium.has_plain_marks:
                ends[0], ends[1] = plain_end(0, stage), plain_end(1, stage)
                set_plain_marks(stage)
        if medium.has_plain_marks:
            left, right = plain_end_flux(0, ends, stage), plain_end_flux(1, ends + 1, stage)
        else:
            find_listed_fluxes(stage)
            left, right = fluxes[0], fluxes[stage.count]
        found = sweep_once(left, right, stage, True) if medium.has_two_tops else sweep_once(left, right, stage, False)
        is_fine = is_plainly_fine(&found, stage)
        if not is_fine and medium.has_plain_marks and stage.run.marks.acts:
            hold_back_points(stage)
        count_step(fluxes, stage.dt, stage)
        if not (is_fine or settle(stage)):
            tile.failed = step + 1
            return
        stage.row += tile.plan_stride
