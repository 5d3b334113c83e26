# Steady states: f is the same in every cell, but for what z' b carries away.

cdef double state_on_piece(Run* run, long site, long piece, double flux) noexcept nogil:
    """NaN if the piece does not reach that flux."""
    cdef Medium* medium = medium_of(run)
    cdef Outline* outline = outline_at(medium, site)
    cdef double low = max(outline.turns[piece].state, outline.first), high = min(outline.turns[piece + 1].state, outline.last)
    cdef double at_low = flux_at(run, site, low), at_high = flux_at(run, site, high)
    cdef double slack = 4e-15*(fabs(flux) + fabs(at_site(medium, site, SITE_SHIFT)))
    cdef Probe probe
    if not min(at_low, at_high) - slack <= flux <= max(at_low, at_high) + slack:
        return NAN
    aim_probe(&probe, run, &medium.flux, outline.column)
    flux = (flux - at_site(medium, site, SITE_SHIFT))/at_site(medium, site, SITE_SCALE)
    return reaching(&probe.law, QUERY_F, 0, flux, low, high)


cdef double next_state(Run* run, long site, long before, double state, double flux) noexcept nogil:
    """The state with this flux that goes on from `state` at the site `before`: on the same piece if the patterns are
    the same, and else the nearest one whose waves run the same way."""
    cdef Medium* medium = medium_of(run)
    cdef Outline* outline = outline_at(medium, before)
    cdef double pattern = at_site(medium, site, SITE_PATTERN), earlier = at_site(medium, before, SITE_PATTERN)
    cdef double found, best = NAN
    cdef long k, piece = 0
    cdef bint is_within = at_site(medium, site, SITE_LOW) <= state <= at_site(medium, site, SITE_HIGH)
    while outline.turns[piece + 1].state < state:
        piece += 1
    if is_within and fabs(flux_at(run, site, state) - flux) <= 2e-16*fabs(flux):
        return state
    if pattern == earlier:
        return state_on_piece(run, site, piece, flux) if pattern else NAN
    for k in range(<long>fabs(pattern)):
        if not earlier or (pattern*earlier > 0) == ((k - piece) % 2 == 0):
            found = state_on_piece(run, site, k, flux)
            if isnan(best) or fabs(found - state) < fabs(best - state):
                best = found
    return best


cdef long make_steady(Run* run, double stretch, double offset) noexcept nogil:
    """Fill run.u from Steady's position outwards. The two numbers carry a flux from there to the cell that holds it."""
    cdef Medium* medium = medium_of(run)
    cdef long side, j, before, home = 0, cells = run.cells.count
    cdef double state, flux, start = flux_at(run, medium.end_sites + 2, medium.steady_state)*stretch + offset
    while home + 1 < cells and run.cells.edges[home + 1] <= medium.steady_at:
        home += 1
    for side in range(-1, 2, 2):
        j, before, state, flux = home, medium.end_sites + 2, medium.steady_state, start
        while 0 <= j < cells:
            state = run.u[j] = next_state(run, j, before, state, flux)
            if isnan(state):
                medium.site = j
                return breakdown(run, FLAW_NO_STEADY_STATE, flux, False)
            flux = carried(flux, j, CELL_TO_LEFT if side < 0 else CELL_TO_RIGHT, run)
            before, j = j, j + side
            if 0 <= j < cells:
                flux = uncarried(flux, j, CELL_TO_RIGHT if side < 0 else CELL_TO_LEFT, run)
    medium.steady_flux = start
    return STATUS_FINE
