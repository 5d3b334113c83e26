# Fills the blocks of a medium: the coefficients at every site, and what follows from them.

cdef enum:  # the layers of sites, and which way their faces lie
    AT_LEFT = -1
    AT_CENTRE = 0
    AT_RIGHT = 1

cdef struct Filling:
    Run* run
    double* rows  # of the site in hand, from SITE_SCALE on
    double* next_block
    Range states  # the hull of all sites'
    Range examined


cdef inline long given_rows(Medium* medium) noexcept nogil:
    return medium.rows - SITE_SCALE


cdef long make_medium(Run* run) noexcept nogil:
    """`given` has a row for each formula, and then those of the positions, of new values, and of where they change."""
    cdef Medium* medium = medium_of(run)
    cdef long groups = (run.cells.count + GROUP - 1)//GROUP
    cdef bint has_faces = medium.carries != NULL or (run.method.order > 1 and medium.in_space)
    cdef long blocks = groups*(3 if has_faces else 1) + 1, block = medium.rows*GROUP
    medium.left_sites, medium.right_sites = has_faces*groups*GROUP, 2*has_faces*groups*GROUP
    medium.end_sites = (blocks - 1)*GROUP
    medium.stride = (groups + 4)*GROUP
    medium.stride += 9*GROUP if medium.stride % 512 < GROUP else 0  # or loads would seem to alias stores
    cdef long size = (blocks + 3)*block + (given_rows(medium) + 3 + ARRAYS)*medium.stride + 2*MOST_PLANNED + GROUP
    medium.memory = <double*>calloc(size + 3*GROUP, sizeof(double))
    medium.blocks = <double**>malloc((blocks + 1)*sizeof(double*))
    if medium.memory == NULL or medium.blocks == NULL:
        return STATUS_NO_MEMORY
    medium.given = first_block(medium) + (blocks + 3)*block  # the three before it are for a probe and for single columns
    medium.arrays = medium.given + (given_rows(medium) + 3)*medium.stride + 2*GROUP
    medium.end_slopes = medium.arrays + ARRAYS*medium.stride
    run.whole_law.singular.at = medium.end_slopes + 2*MOST_PLANNED
    medium.is_tabulated = medium.potential == POTENTIAL_TABLE
    medium.refill, medium.match = <void*>refill, <void*>match_states
    medium.valid_from, medium.steady_flux, medium.site = INFINITY, NAN, -1
    place_sites(run, 1 if run.method.order == 5 else 0.5)
    return STATUS_FINE


cdef inline double* first_block(Medium* medium) noexcept nogil:
    return <double*>(<char*>medium.memory + (-<size_t>medium.memory & 63))


cdef void release(Medium* medium) noexcept nogil:
    forget_interfaces(medium)
    forget_outlines(&medium.outlines)
    forget_outlines(&medium.diffusions)
    free(medium.interfaces)
    free(medium.outlines.at)
    free(medium.diffusions.at)
    free(medium.blocks)
    free(medium.memory)


cdef void place_sites(Run* run, double share) noexcept nogil:
    """So far across each cell, and after those the three sites at the ends. Order 5 has the right faces for centres."""
    cdef Medium* medium = medium_of(run)
    cdef long j, cells = run.cells.count
    cdef double* edges = run.cells.edges
    cdef double* x = medium.given + given_rows(medium)*medium.stride
    cdef double inside = 4e-16*max(fabs(edges[0]), fabs(edges[cells]))  # a jump on an end lies outside the domain
    for j in range(cells):
        x[j] = (1 - share)*edges[j] + share*edges[j + 1]
    x[cells], x[cells + 1] = edges[0] + inside, edges[cells] - inside
    x[cells + 2] = min(max(medium.steady_at, x[cells]), x[cells + 1])
    x[cells - 1] = min(x[cells - 1], x[cells + 1])


cdef long run_programs(Run* run, double t) noexcept nogil:
    """Returns 0 if no value has changed, 1 if only rows that shape no outline have, and else 2."""
    cdef Medium* medium = medium_of(run)
    cdef long row, changed = 0, count = run.cells.count + 3 if medium.in_space else 1
    cdef long shaping = medium.diffusivity.first_constant + medium.diffusivity.constants
    cdef double* x = medium.given + given_rows(medium)*medium.stride
    cdef double* values = x + medium.stride
    for row in range(given_rows(medium)):
        if medium.programs[row] != NULL:
            run_program(medium.programs[row], x, t, count, values)
            if memcmp(values, medium.given + row*medium.stride, count*sizeof(double)):
                memcpy(medium.given + row*medium.stride, values, count*sizeof(double))
                changed = max(changed, 2 if SITE_GIVEN_LOW <= SITE_SCALE + row < shaping else 1)
    return changed


cdef inline long neighbour(long cell, long side, Cells* cells) noexcept nogil:
    """The number in `given` of the next centre on that side, or of the end."""
    if 0 <= cell + side < cells.count:
        return cell + side
    if cells.periodic:
        return cell + side - side*cells.count
    return cells.count + (side > 0)


cdef double at_face(double* values, long cell, long side, Run* run) noexcept nogil:
    """A coefficient on the cell's side of a face. Order 2 has it from a limited slope, so a jump stays sharp."""
    cdef Cells* cells = &run.cells
    cdef long before = neighbour(cell, -1, cells), after = neighbour(cell, 1, cells)
    if run.method.order == 5:
        return values[cell] if side > 0 else values[cell - 1] if cell else values[cells.count]
    cdef double down = values[cell] - values[before], up = values[after] - values[cell]
    if run.method.order == 1 or not down*up > 0:
        return values[cell]
    cdef double width = width_of(cell, cells), distance = width + 0.5*(width_of(before, cells) + width_of(after, cells))
    return values[cell] + side*signed_like(min(0.5*fabs(down + up)*width/distance, min(fabs(down), fabs(up))), up)


cdef inline double width_of(long cell, Cells* cells) noexcept nogil:
    """An end has none."""
    return cells.edges[cell + 1] - cells.edges[cell] if cell < cells.count else 0


cdef void read_site(Run* run, long cell, long side, bint has_slopes, double* rows) noexcept nogil:
    cdef Medium* medium = medium_of(run)
    cdef double* values
    cdef long row, pair = SITE_TO_LEFT if side < 0 else SITE_TO_RIGHT
    for row in range(given_rows(medium)):
        values = medium.given + row*medium.stride
        if medium.programs[row] == NULL:
            rows[row] = medium.values[row]
        elif not medium.in_space:
            rows[row] = values[0]
        else:
            rows[row] = at_face(values, cell, side, run) if has_slopes else values[cell]
    for row in range(given_rows(medium) if has_slopes else 0):
        if medium.face_programs[row] != NULL:
            run_batch(medium.face_programs[row], rows, 0, 1, rows + row)
    if side and medium.carries != NULL:
        rows[0] *= carry_row(run, pair)[cell]
        rows[SITE_SHIFT - SITE_SCALE] = carried(rows[SITE_SHIFT - SITE_SCALE], cell, pair, run)


cdef void put_tops(double* column, Outline* outline, double scale, double shift) noexcept nogil:
    """The first two. An end towards which f rises counts as a top."""
    cdef double pattern = outline.pieces*outline.direction*((scale > 0) - (scale < 0))
    cdef long k, first = pattern > 0, last = first + 2 if first + 2 <= outline.pieces else first
    cdef Point* turn
    column[SITE_PATTERN*GROUP] = pattern
    for k in range(3):
        turn = outline.turns + min(first + k, last)
        column[(SITE_TOP + 2*k)*GROUP] = turn.state if pattern else NAN  # no state compares with that, so f(u) stands
        column[(SITE_F_TOP + 2*k)*GROUP] = scale*turn.value + shift if pattern else INFINITY


cdef long fill_site(Filling* filling, long cell, long side, double* column) noexcept nogil:
    cdef Run* run = filling.run
    cdef Medium* medium = medium_of(run)
    cdef double* rows = filling.rows
    cdef long row, number, diffusion = -1, status
    cdef double seed = run.u[cell if cell < run.cells.count else 0 if cell == run.cells.count else run.cells.count - 1]
    cdef Outline* outline
    read_site(run, cell, side, side != AT_CENTRE, rows)
    if not isfinite(rows[0] + rows[SITE_SHIFT - SITE_SCALE] + rows[SITE_DIFFUSIVITY - SITE_SCALE]):
        medium.flaw = FLAW_NOT_FINITE if isfinite(rows[SITE_DIFFUSIVITY - SITE_SCALE]) else -FLAW_NOT_FINITE
        return FLAW_NOT_FINITE
    status = outline_for(run, rows, seed, True, &number)
    if status != STATUS_FINE and side and run.method.order == 2:  # the slopes may take the states a little past those of g
        medium.flaw = 0
        read_site(run, cell, side, False, rows)
        status = outline_for(run, rows, seed, True, &number)
    if status == STATUS_FINE and rows[SITE_DIFFUSIVITY - SITE_SCALE] and not side:
        status = outline_for(run, rows, seed, False, &diffusion)
    if status != STATUS_FINE:
        return status
    for row in range(given_rows(medium)):
        column[(SITE_SCALE + row)*GROUP] = rows[row]
    outline = medium.outlines.at + number
    put_tops(column, outline, rows[0], rows[SITE_SHIFT - SITE_SCALE])
    cdef Range states = Range(outline.low, outline.high), examined = Range(outline.first, outline.last)
    if diffusion >= 0:
        outline = medium.diffusions.at + diffusion
        states = Range(max(states.low, outline.low), min(states.high, outline.high))
        examined = Range(max(examined.low, outline.first), min(examined.high, outline.last))
    column[SITE_OUTLINE*GROUP], column[SITE_DIFFUSION*GROUP] = number, diffusion
    column[SITE_LOW*GROUP], column[SITE_HIGH*GROUP] = states.low, states.high
    medium.has_two_tops |= tops_in(column[SITE_PATTERN*GROUP]) > 1
    if not side:
        medium.states_vary |= filling.states.low <= filling.states.high and (states.low != filling.states.low or states.high != filling.states.high)
        filling.states, filling.examined = hull(filling.states, states.low, states.high), hull(filling.examined, examined.low, examined.high)
    return STATUS_FINE


cdef long fill_block(Filling* filling, long first_site, long first_cell, long count, long side, double* changes) noexcept nogil:
    """The lanes beyond `count` repeat the last site, and so does a site that `changes` shows to be like it."""
    cdef Medium* medium = medium_of(filling.run)
    cdef double* block = filling.next_block
    cdef long k, row, status
    medium.blocks[first_site >> 3] = block
    filling.next_block += medium.rows*GROUP
    for k in range(GROUP):
        if k and (k >= count or (changes != NULL and not changes[first_cell + k])):
            for row in range(medium.rows):
                block[row*GROUP + k] = block[row*GROUP + k - 1]
            continue
        status = fill_site(filling, first_cell + k, side, block + k)
        if status != STATUS_FINE:
            medium.site = first_cell + k
            return status
    return STATUS_FINE


cdef double* mark_changes(Run* run) noexcept nogil:
    """For each cell, 1 if its sites may differ from those of the cell before it. Else 0."""
    cdef Medium* medium = medium_of(run)
    cdef double* changes = medium.given + (given_rows(medium) + 2)*medium.stride
    cdef double* values
    cdef long j, row, cells = run.cells.count
    if not medium.in_space and medium.carries == NULL:
        return changes
    for j in range(cells):
        changes[j] = medium.carries != NULL or run.method.order == 5
    for row in range(given_rows(medium) if medium.in_space else 0):
        values = medium.given + row*medium.stride
        for j in range(1, cells if medium.programs[row] != NULL else 0):
            if values[j] != values[j - 1]:  # a cell that equals a neighbour has no slope
                changes[j] = 1
    return changes


cdef long fill_blocks(Run* run) noexcept nogil:
    cdef Medium* medium = medium_of(run)
    cdef Filling filling = Filling(run, medium.given - medium.rows*(GROUP + 2), first_block(medium), Range(INFINITY, -INFINITY), Range(INFINITY, -INFINITY))
    cdef double* changes = mark_changes(run)
    cdef long side, first, j, k, cells = run.cells.count, status = STATUS_FINE
    cdef bint is_plain, was_plain
    medium.has_two_tops = medium.states_vary = False
    for side in range(AT_LEFT if medium.left_sites else AT_CENTRE, AT_RIGHT + 1 if medium.left_sites else AT_RIGHT):
        first = medium.left_sites if side < 0 else medium.right_sites if side else 0
        was_plain, j = False, 0
        while j < cells and status == STATUS_FINE:
            is_plain = True
            for k in range(j, min(j + GROUP, cells)):
                is_plain &= not changes[k]
            if is_plain and was_plain:
                medium.blocks[(first + j) >> 3] = medium.blocks[((first + j) >> 3) - 1]
            else:
                status = fill_block(&filling, first + j, j, min(cells - j, GROUP), side, changes)
            was_plain, j = is_plain, j + GROUP
    if status == STATUS_FINE:
        status = fill_block(&filling, medium.end_sites, cells, 3, AT_CENTRE, NULL)
    run.whole_law.low, run.whole_law.high = filling.states.low, filling.states.high
    run.whole_law.first, run.whole_law.last = filling.examined.low, filling.examined.high
    return status


cdef long refill(Run* run, double t) noexcept nogil:
    """Bring the medium to a time. The outlines of the last one are kept while their constants stay."""
    cdef Medium* medium = medium_of(run)
    cdef bint is_first = medium.outlines.count == 0
    cdef long changed = run_programs(run, t), status
    if not (changed or is_first):
        return STATUS_FINE
    if changed == 2 or max(medium.outlines.count - medium.outlines.reached, medium.diffusions.count - medium.diffusions.reached) > REMEMBERED:
        forget_outlines(&medium.outlines)
        forget_outlines(&medium.diffusions)
    medium.outlines.reached = medium.diffusions.reached = 0
    status = fill_blocks(run)
    if status == STATUS_FINE:
        status = find_interfaces(run)
    if status == STATUS_FINE:
        describe_cells(run)
    run.law = run.whole_law
    return status
