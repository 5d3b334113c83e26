# What the kernel needs of each cell beside its sites: how it conducts, and whether order 2 may give it a slope.

cdef inline double in_series(double one, double other) noexcept nogil:
    """The conductance of two half cells. Both may be negative, if the rest of the diffusivity is too."""
    return one*other/(one + other) if one*other > 0 else 0


cdef void find_conductances(Run* run) noexcept nogil:
    cdef Medium* medium = medium_of(run)
    cdef Cells* cells = &run.cells
    cdef double* halves = array(medium, HALF_CONDUCTANCES)
    cdef double* faces = array(medium, CONDUCTANCES)
    cdef long j, last = cells.count - 1
    cdef double width = (cells.edges[last + 1] - cells.edges[0])/cells.count
    for j in range(cells.count):
        halves[j] = 2*at_site(medium, j, SITE_DIFFUSIVITY)/(width if cells.masses == NULL else width_of(j, cells))
        if j:
            faces[j] = in_series(halves[j - 1], halves[j])
    faces[0] = faces[last + 1] = in_series(halves[last], halves[0]) if cells.periodic else 0
    if not cells.periodic and run.left.kind == END_VALUE:
        faces[0] = halves[0]
    if not cells.periodic and run.right.kind == END_VALUE:
        faces[last + 1] = halves[last]


cdef inline double diffusion_of(long cell, Run* run) noexcept nogil:
    cdef long count = run.cells.count
    return at_site(medium_of(run), (cell + 2*count) % count if run.cells.periodic else min(max(cell, 0), count - 1), SITE_DIFFUSION)


cdef void find_contacts(Run* run) noexcept nogil:
    """Where the diffusivity's factor doubles, or its shape changes at one face alone. Across a smaller jump, both sides
    resolve their layers at about the same cell size, and the plain flux does as well."""
    cdef Medium* medium = medium_of(run)
    cdef double* contact = array(medium, CONTACTS)
    cdef double one, other
    cdef long face, before
    for face in range(0 if run.cells.periodic else 1, run.cells.count):
        before = (face or run.cells.count) - 1
        one, other = fabs(at_site(medium, before, SITE_DIFFUSIVITY)), fabs(at_site(medium, face, SITE_DIFFUSIVITY))
        if (max(one, other) > 2*min(one, other)
                or diffusion_of(face - 2, run) == diffusion_of(face - 1, run) != diffusion_of(face, run) == diffusion_of(face + 1, run)):
            contact[0], contact = face, contact + 1
    contact[0] = -1


cdef void find_paces(Run* run) noexcept nogil:
    """Between two different diffusivities, a flux can change with u twice as fast as between equal ones."""
    cdef Medium* medium = medium_of(run)
    cdef double* halves = array(medium, HALF_CONDUCTANCES)
    cdef double* faces = array(medium, CONDUCTANCES)
    cdef double* contact = array(medium, CONTACTS)
    cdef double weight, conductance, beyond
    cdef Outline* outline
    cdef long j, k, number, face
    for j in range(medium.outlines.count):
        medium.outlines.at[j].pace = 0
    medium.is_smooth = True
    for j in range(medium.diffusions.count):
        medium.diffusions.at[j].pace = 0
        medium.is_smooth &= not medium.diffusions.at[j].jumps
    for j in range(run.cells.count):
        weight, outline = weight_of(j, &run.cells), outline_at(medium, j)
        outline.pace = max(outline.pace, fabs(at_site(medium, j, SITE_SCALE))*weight)
        number = <long>at_site(medium, j, SITE_DIFFUSION)
        if number >= 0:
            outline = medium.diffusions.at + number
            conductance = 2*halves[j] if medium.diffusions.count > 1 else faces[j] + faces[j + 1]
            outline.pace = max(outline.pace, max(fabs(conductance), fabs(halves[j]))*weight)
    while medium.diffusions.count == 1 and contact[0] >= 0:  # there a cell may conduct with its own half alone
        face, contact, outline = <long>contact[0], contact + 1, medium.diffusions.at
        for k in range(2):
            j = face if k else (face or run.cells.count) - 1
            beyond = halves[j] if k and contact[0] == face + 1 else faces[j + k]
            outline.pace = max(outline.pace, fabs(halves[j] + beyond)*weight_of(j, &run.cells))


cdef void find_slope_shares(Run* run) noexcept nogil:
    """f is not continuous across a gate or a point source, so the cells there stay constant."""
    cdef Medium* medium = medium_of(run)
    cdef Cells* cells = &run.cells
    cdef double* shares = array(medium, SLOPE_SHARES)
    cdef double* stagnant = array(medium, STAGNANT)
    cdef double pattern
    cdef Mark* mark = run.marks.list
    cdef long j
    medium.stagnates = False
    for j in range(cells.count):
        shares[j] = 0.25 if cells.blends == NULL else cells.blends[j]
        pattern = at_site(medium, j, SITE_PATTERN)
        stagnant[j] = pattern != at_site(medium, medium.left_sites + j, SITE_PATTERN) or pattern != at_site(medium, medium.right_sites + j, SITE_PATTERN)
        if medium.left_sites and (pattern != at_site(medium, max(j - 1, 0), SITE_PATTERN) or pattern != at_site(medium, min(j + 1, cells.count - 1), SITE_PATTERN)):
            stagnant[j] = stagnant[j] or at_site(medium, medium.left_sites + j, SITE_SCALE) != at_site(medium, j, SITE_SCALE)
        medium.stagnates |= stagnant[j] != 0
    while run.marks.acts and mark.face <= cells.count:
        if mark.kind == MARKED_POINT or (mark.kind == MARKED_GATE and (0 < mark.face < cells.count or cells.periodic)):
            shares[mark.face] = 0
            shares[mark.face - (mark.kind == MARKED_GATE)] = 0
        mark += 1


cdef bint is_plain(long j, Run* run) noexcept nogil:
    """The group of cells from j on is whole, has one weight, and has no source, and no face that is listed."""
    cdef double* listed = array(medium_of(run), LISTED)
    cdef double* weights = run.cells.weights
    cdef long k
    if j + GROUP > run.cells.count or (run.source.count and run.source.acts[j >> 3]):
        return False
    for k in range(j, j + GROUP):
        if listed[k] or (weights != NULL and weights[k] != weights[j]):
            return False
    return True


cdef void find_plain_groups(Run* run) noexcept nogil:
    """Only a block whose sites are all alike is shared with a neighbour."""
    cdef Medium* medium = medium_of(run)
    cdef double* listed = array(medium, LISTED)
    cdef long* until = <long*>array(medium, ALIKE_UNTIL)
    cdef long k, j, groups = (run.cells.count + GROUP - 1)//GROUP
    cdef bint is_like_next
    memset(listed, 0, (run.cells.count + 1)*sizeof(double))
    for k in range(medium.interface_count):
        listed[medium.interfaces[k].face] = 1
    until[groups] = 0
    for k in range(groups - 1, -1, -1):
        j, is_like_next = k*GROUP, k + 1 < groups and medium.blocks[k] == medium.blocks[k + 1]
        until[k] = 0
        if (is_like_next or (k and medium.blocks[k] == medium.blocks[k - 1])) and is_plain(j, run) and not has_gauge(j, run):
            is_like_next = is_like_next and until[k + 1] and weight_of(j, &run.cells) == weight_of(j + GROUP, &run.cells)
            until[k] = until[k + 1] if is_like_next else j + GROUP


cdef bint has_plain_marks(Run* run) noexcept nogil:
    """Every face passes the lesser of demand and supply, no gate is at an end, no rate holds u, and no two marks meet."""
    cdef Medium* medium = medium_of(run)
    cdef Mark* mark = run.marks.list
    cdef Interface* face
    cdef long k
    if medium.has_two_tops or run.cells.periodic or run.marks.reacts or run.left.gate or run.right.gate:
        return False
    for k in range(medium.interface_count):
        face = medium.interfaces + k
        if face.memory != NULL or face.fed_cell >= 0 or not at_site(medium, face.left_site, SITE_PATTERN):
            return False
    while run.marks.acts and mark.face < run.cells.count:
        if mark[1].face == mark.face:
            return False
        mark += 1
    return True


cdef void prepare_one_pass(Run* run) noexcept nogil:
    cdef Medium* medium = medium_of(run)
    cdef long j
    find_plain_groups(run)
    medium.has_plain_marks = has_plain_marks(run)
    for j in range(run.cells.count + GROUP if run.marks.acts else 0):
        array(medium, LIMITS)[j] = INFINITY


cdef inline bint has_gauge(long j, Run* run) noexcept nogil:
    cdef long k
    for k in range(run.marks.gauge_count):
        if j <= run.marks.gauges[k].face < j + GROUP:
            return True
    return False


cdef void find_singular_states(Run* run) noexcept nogil:
    """The first few at which g' is infinite. Any others make the step 0, which ends the run too."""
    cdef Outlines* outlines = &medium_of(run).outlines
    cdef States* singular = &run.whole_law.singular
    cdef Point* peak
    cdef long k, i
    singular.count = 0
    for k in range(outlines.count):
        for i in range(outlines.at[k].peak_count if outlines.at[k].pace else 0):
            peak = outlines.at[k].peaks + i
            if peak.value == INFINITY and singular.count < GROUP and not holds_any(singular, Range(peak.state, peak.state)):
                singular.at[singular.count] = peak.state
                singular.count += 1


cdef void level_contacts(Run* run) noexcept nogil:
    """Where f jumps at one, diffusion makes up the difference, which so says nothing of the slopes beside it."""
    cdef Medium* medium = medium_of(run)
    cdef double* contact = array(medium, CONTACTS)
    cdef long face, before
    while medium.diffusions.count and contact[0] >= 0:
        face, contact = <long>contact[0], contact + 1
        before = (face or run.cells.count) - 1
        if sites_differ(medium, medium.right_sites + before, medium.left_sites + face):
            array(medium, SLOPE_SHARES)[before] = array(medium, SLOPE_SHARES)[face] = 0


cdef void describe_cells(Run* run) noexcept nogil:
    if medium_of(run).diffusions.count:
        find_conductances(run)
        find_contacts(run)
    find_paces(run)
    find_singular_states(run)
    if run.method.order == 2:
        find_slope_shares(run)
        level_contacts(run)
    elif run.method.order == 1 and not medium_of(run).diffusions.count:
        prepare_one_pass(run)
