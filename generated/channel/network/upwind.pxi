# Order 1: cells are constant.

cdef inline void show_cells(Pack* pack, Links* links, long shape) noexcept nogil:
    """f is costly, so that of each cell is kept for the next step."""
    fluxes_of_rows(pack.u, pack.kept, pack.rows, &links.law)
    show_faces(pack, pack.u[0], pack.kept[0], last_of(pack.u, pack), last_of(pack.kept, pack), links, shape)


cdef inline vec cell_flux(Pack* pack, long row, vec u, Links* links) noexcept nogil:
    return pack.kept[row]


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


cdef inline void end_step_for(Pack* pack, LinkLaws* laws, long shape) noexcept nogil:
    cdef Links links = links_of(pack, laws)
    if shape == SHAPE_ANY or pack.fluxes != NULL or pack.fewest < pack.rows:
        update_rows(pack, &links, shape, pack.source != NULL, False)
    else:
        update_rows(pack, &links, shape, pack.source != NULL, True)


cdef void end_step(Pack* pack, LinkLaws* laws) noexcept nogil:
    if laws.shape == SHAPE_HUMP:
        end_step_for(pack, laws, SHAPE_HUMP)
    elif laws.shape == SHAPE_RISING:
        end_step_for(pack, laws, SHAPE_RISING)
    else:
        end_step_for(pack, laws, SHAPE_ANY)
