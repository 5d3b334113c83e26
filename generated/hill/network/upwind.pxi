# Order 1: cells are constant.

cdef inline void show_cells(Pack* pack, Links* links, long shape) noexcept nogil:
    cdef vec first = pack.u[0], last = last_of(pack.u, pack)
    show_faces(pack, first, f(first, &links.law), last, f(last, &links.law), links, shape)


cdef inline vec cell_flux(Pack* pack, long row, vec u, Links* links) noexcept nogil:
    return f(u, &links.law)


cdef void show_ends(Pack* pack, LinkLaws* laws) noexcept nogil:
    """At the start of a window."""
    cdef Links links = links_of(pack, laws)
    find_range(pack, &pack.least, &pack.most)
    show_cells(pack, &links, laws.shape)


cdef inline void update_rows(Pack* pack, Links* links, long shape, bint sourced, bint bare) noexcept nogil:
    """A `bare` pack has no gauge, and its links have the same count of cells."""
    cdef Progress step = first_progress(pack)
    cdef vec outflow = take_flux(pack.ports + 1), u = step.u[0], f_u = cell_flux(pack, 0, u, links), v, f_v, right
    cdef long row, rows = pack.rows, fewest = pack.fewest
    for row in range(rows - 1):
        v = step.u[row + 1]
        f_v = cell_flux(pack, row + 1, v, links)
        right = godunov(u, f_u, v, f_v, links, shape)
        if not bare and row + 1 >= fewest:
            right = select(lt(splat(row + 1), pack.cells), right, outflow)
        if not bare and pack.fluxes != NULL:
            pack.fluxes[row + 1] = right
        update(pack, row, right, sourced, not bare and row >= fewest, &step, links)
        u, f_u = v, f_v
    update(pack, rows - 1, outflow, sourced, not bare and rows > fewest, &step, links)
    finish_step(pack, &step, links)
    show_cells(pack, links, shape)


cdef inline void update_bare_rows(Pack* pack, Links* links) noexcept nogil:
    """The same for three rows or more, one hump and no source, as on a town's streets.

    Each round updates a row with the flux that the round before has found, so that it need not wait for it.
    """
    cdef Progress step = first_progress(pack)
    cdef vec outflow = take_flux(pack.ports + 1), unused = outflow, v = step.u[1], w, next
    cdef vec right = godunov(step.u[0], unused, v, unused, links, SHAPE_HUMP)
    cdef long row, rows = pack.rows
    for row in range(rows - 2):
        w = step.u[row + 2]
        next = godunov(v, unused, w, unused, links, SHAPE_HUMP)
        update(pack, row, right, False, False, &step, links)
        v, right = w, next
    update(pack, rows - 2, right, False, False, &step, links)
    step.least = step.most = step.u[0]  # the step is monotone, so only the cells at the ends can widen the range
    update(pack, rows - 1, outflow, False, False, &step, links)
    finish_step(pack, &step, links)
    show_cells(pack, links, SHAPE_HUMP)


cdef inline void end_step_for(Pack* pack, LinkLaws* laws, long shape) noexcept nogil:
    cdef Links links = links_of(pack, laws)
    if shape == SHAPE_ANY or pack.fluxes != NULL or pack.fewest < pack.rows:
        update_rows(pack, &links, shape, pack.source != NULL, False)
    elif shape == SHAPE_HUMP and pack.source == NULL and pack.rows > 2:
        update_bare_rows(pack, &links)
    else:
        update_rows(pack, &links, shape, pack.source != NULL, True)


cdef void end_step(Pack* pack, LinkLaws* laws) noexcept nogil:
    if laws.shape == SHAPE_HUMP:
        end_step_for(pack, laws, SHAPE_HUMP)
    elif laws.shape == SHAPE_RISING:
        end_step_for(pack, laws, SHAPE_RISING)
    else:
        end_step_for(pack, laws, SHAPE_ANY)
