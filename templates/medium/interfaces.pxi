# The faces that the kernel takes one by one. For each, the graphs of f on its two sides are given as lists of points
# that are matched one to one, and between which at most one side can set the flux.
#
# Where both sides rise and fall in the same pattern, turn is matched with turn: that gives the lesser of demand and
# supply. Where they do not, or where all the graphs nearby go through one point, each state is matched with itself:
# that gives the flux of vanishing viscosity.

cdef Point LEVEL[2]
LEVEL[0], LEVEL[1] = Point(-INFINITY, 0), Point(INFINITY, 0)


cdef inline Graph graph_at(Medium* medium, long site) noexcept nogil:
    cdef Graph graph = Graph(outline_at(medium, site).turns, at_site(medium, site, SITE_SCALE), at_site(medium, site, SITE_SHIFT))
    if not graph.scale:
        graph.points = &LEVEL[0]
    return graph


cdef inline long pieces_at(Medium* medium, long site) noexcept nogil:
    return max(<long>fabs(at_site(medium, site, SITE_PATTERN)), 1)


cdef double flux_at(Run* run, long site, double u) noexcept nogil:
    """Beyond the site's states it keeps its end values."""
    cdef Medium* medium = medium_of(run)
    cdef Outline* outline = outline_at(medium, site)
    cdef Graph graph = graph_at(medium, site)
    cdef Probe probe
    if not isfinite(u):
        return graph.scale*graph.points[pieces_at(medium, site) if u > 0 else 0].value + graph.shift
    aim_probe(&probe, run, &medium.flux, outline.column)
    return graph.scale*ask_one(&probe.law, QUERY_F, min(max(u, outline.first), outline.last), 0) + graph.shift


cdef double meeting(Run* run, long left_site, long right_site, double added, double low, double high) noexcept nogil:
    """The state at which the left flux, which falls, meets the right one, which rises."""
    cdef double middle = low, gap
    cdef int attempt
    for attempt in range(64):
        middle = lane(midway(splat(low), splat(high)), 0)
        gap = flux_at(run, left_site, middle) + added - flux_at(run, right_site, middle)
        if gap == 0 or not low < middle < high:
            break
        if gap > 0:
            low = middle
        else:
            high = middle
    return middle


cdef inline void add_pair(Run* run, Interface* interface, double state) noexcept nogil:
    interface.last += 1
    interface.left.points[interface.last] = Point(state, flux_at(run, interface.left_site, state) + interface.added)
    interface.right.points[interface.last] = Point(state, flux_at(run, interface.right_site, state))


cdef void add_state(Run* run, Interface* interface, double state) noexcept nogil:
    """And before it, any state at which the two fluxes meet while waves run out of the face on both sides."""
    cdef Point* left = interface.left.points + interface.last
    cdef Point* right = interface.right.points + interface.last
    if not state > left[0].state:
        return
    add_pair(run, interface, state)
    if not isfinite(left[0].state + state):
        return
    if left[1].value < left[0].value and right[1].value > right[0].value and left[0].value > right[0].value and left[1].value < right[1].value:
        interface.last -= 1
        add_pair(run, interface, meeting(run, interface.left_site, interface.right_site, interface.added, left[0].state, state))
        add_pair(run, interface, state)


cdef inline long room_for_points(Medium* medium, Interface* interface) noexcept nogil:
    return 2*(pieces_at(medium, interface.left_site) + pieces_at(medium, interface.right_site) + 2)


cdef void match_states(Run* run, Interface* interface, double added) noexcept nogil:
    """`added` is what a point source at the face adds to the flux from the left."""
    cdef Medium* medium = medium_of(run)
    cdef Outline* one = outline_at(medium, interface.left_site)
    cdef Outline* other = outline_at(medium, interface.right_site)
    cdef Point* left = graph_at(medium, interface.left_site).points + 1
    cdef Point* right = graph_at(medium, interface.right_site).points + 1
    interface.added, interface.last = added, -1
    interface.left = Graph(interface.memory, 1, 0)
    interface.right = Graph(interface.memory + room_for_points(medium, interface), 1, 0)
    add_pair(run, interface, -INFINITY)
    add_state(run, interface, min(one.first, other.first))
    while min(left.state, right.state) < INFINITY:
        add_state(run, interface, min(left.state, right.state))
        if left.state < right.state:
            left += 1
        else:
            right += 1
    add_state(run, interface, max(one.last, other.last))
    add_state(run, interface, INFINITY)


cdef inline long site_of(long cell, Run* run) noexcept nogil:
    """Its centre, or the end beyond which it would lie."""
    cdef long count = run.cells.count
    if run.cells.periodic or 0 <= cell < count:
        return (cell + 2*count) % count
    return medium_of(run).end_sites + (cell > 0)


cdef bint passes_common_state(Run* run, long face) noexcept nogil:
    """The graphs of the four sites round a face all go through one point, and a turn of f moves past it there.

    That state is a solution, as u = 0 is of f = x u + u**2. Demand and supply would pass the lower top, and not its flux.
    """
    cdef Medium* medium = medium_of(run)
    cdef long sites[4]
    cdef double tops[4]
    cdef double pattern = at_site(medium, site_of(face, run), SITE_PATTERN), sign, state, low, high, spread
    cdef Graph graph
    cdef long k, turn
    for k in range(4):
        sites[k] = site_of(face + k - 2, run)
        if at_site(medium, sites[k], SITE_PATTERN) != pattern:
            return False
    for turn in range(1, <long>fabs(pattern)):
        sign = 1 if (pattern > 0) == (turn % 2 == 1) else -1  # a top, or a valley
        for k in range(4):
            graph = graph_at(medium, sites[k])
            tops[k] = sign*(graph.scale*graph.points[turn].value + graph.shift)
        low, high = outline_at(medium, sites[1 if sign > 0 else 2]).turns[turn].state, outline_at(medium, sites[2 if sign > 0 else 1]).turns[turn].state
        if low < high and (tops[0] > tops[1] or sites[0] == sites[1]) and (tops[3] > tops[2] or sites[3] == sites[2]):
            state, spread = meeting(run, sites[1], sites[2], 0, low, high), 0
            for k in range(3):
                spread += fabs(flux_at(run, sites[k], state) - flux_at(run, sites[k + 1], state))
            if spread <= 1e-6*(tops[0] - tops[1] + tops[3] - tops[2]):  # that is round-off, even on a fine grid
                return True
    return False


cdef inline bint is_viscous(Run* run, long face, long left_site, long right_site) noexcept nogil:
    """The face passes the flux of vanishing viscosity."""
    cdef Medium* medium = medium_of(run)
    if at_site(medium, left_site, SITE_PATTERN) != at_site(medium, right_site, SITE_PATTERN):
        return True
    return outline_at(medium, left_site) != outline_at(medium, right_site) and passes_common_state(run, face)


cdef bint add_interface(Run* run, long face, long left_site, long right_site) noexcept nogil:
    """Returns False if there is no memory."""
    cdef Medium* medium = medium_of(run)
    cdef Interface* interface
    if medium.interface_count == medium.interface_room:
        interface = <Interface*>realloc(medium.interfaces, 2*(medium.interface_room + 4)*sizeof(Interface))
        if interface == NULL:
            return False
        medium.interfaces, medium.interface_room = interface, 2*(medium.interface_room + 4)
    interface = medium.interfaces + medium.interface_count
    medium.interface_count += 1
    interface[0] = Interface(face, left_site, right_site, graph_at(medium, left_site), graph_at(medium, right_site),
                             pieces_at(medium, left_site), NULL, -1, 0)
    if not is_viscous(run, face, left_site, right_site):
        return True
    interface.memory = <Point*>malloc(2*room_for_points(medium, interface)*sizeof(Point))
    if interface.memory != NULL:
        match_states(run, interface, 0)
    return interface.memory != NULL


cdef void forget_interfaces(Medium* medium) noexcept nogil:
    cdef long k
    for k in range(medium.interface_count):
        free(medium.interfaces[k].memory)
    medium.interface_count = 0


cdef inline long tops_in(double pattern) noexcept nogil:
    return (<long>fabs(pattern) + (2 if pattern < 0 else 1))//2


cdef bint differs_at(long face, Run* run) noexcept nogil:
    return 0 < face < run.cells.count and sites_differ(medium_of(run), face - 1, face)


cdef bint list_face(Run* run, long face, long fed_cell) noexcept nogil:
    """Unless it is listed already, or is an end. Returns False if there is no memory."""
    cdef Medium* medium = medium_of(run)
    cdef long k = 2
    if not 0 < face < run.cells.count:
        return True
    while k < medium.interface_count and medium.interfaces[k].face != face:
        k += 1
    if k == medium.interface_count and not add_interface(run, face, medium.right_sites + face - 1, medium.left_sites + face):
        return False
    medium.interfaces[k].fed_cell = max(medium.interfaces[k].fed_cell, fed_cell)
    return True


cdef bint list_marked_faces(Run* run) noexcept nogil:
    """Those whose fluxes a mark needs. A point source at a jump of f, such as a settler's feed, is one Riemann problem
    with it: side by side, the two can have another solution."""
    cdef Mark* mark = run.marks.list
    cdef bint fits = True
    cdef long face
    while run.marks.acts and mark.face <= run.cells.count:
        face = mark.face
        if mark.kind == MARKED_POINT:
            fits = (fits and list_face(run, face, face if differs_at(face, run) else -1)
                    and list_face(run, face + 1, face if differs_at(face + 1, run) and not differs_at(face, run) else -1))
        elif mark.kind == MARKED_GATE:
            fits = fits and list_face(run, face, -1)
        elif run.marks.reacts:
            fits = fits and list_face(run, face - 1 if face else 1, -1)
        mark += 1
    return fits


cdef long find_interfaces(Run* run) noexcept nogil:
    cdef Medium* medium = medium_of(run)
    cdef long face, left, right, cells = run.cells.count, last = medium.right_sites + cells - 1
    cdef bint is_ring = run.cells.periodic
    forget_interfaces(medium)
    cdef bint fits = (add_interface(run, 0, last if is_ring else medium.end_sites, medium.left_sites)
                      and add_interface(run, cells, last, medium.left_sites if is_ring else medium.end_sites + 1))
    if not medium.in_space and tops_in(at_site(medium, 0, SITE_PATTERN)) <= 2:
        cells = 0
    for face in range(1, cells):
        left, right = medium.right_sites + face - 1, medium.left_sites + face
        if is_viscous(run, face, left, right) or tops_in(at_site(medium, left, SITE_PATTERN)) > 2:
            fits = fits and add_interface(run, face, left, right)
    return STATUS_FINE if fits and list_marked_faces(run) else STATUS_NO_MEMORY
