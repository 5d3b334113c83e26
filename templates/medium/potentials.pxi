# A, the integral of the diffusivity over u, as a table of polynomials in the layout of support/table.pxi. It covers
# the states that the run has come near. A closed form is used in its place if the two agree there.

cdef enum:
    PANEL_ROW = 3 + 2*TABLE_TERMS
    MOST_HALVINGS = 50  # towards a root's zero, where the series converges on no panel

cdef struct Fitting:
    Probe probe
    Integral table
    long room
    double* chebyshev
    double size  # of the diffusivity, on the states in use
    bint failed


cdef double* new_panel(Fitting* fitting, double low, double high) noexcept nogil:
    cdef Integral* table = &fitting.table
    cdef double* larger
    if table.panels == fitting.room:
        fitting.room = 2*fitting.room + 16
        larger = <double*>realloc(table.knots, (fitting.room + 1)*sizeof(double))
        table.knots = table.knots if larger == NULL else larger
        if larger != NULL:
            larger = <double*>realloc(table.rows, fitting.room*PANEL_ROW*sizeof(double))
        if larger == NULL:
            fitting.failed = True
            return NULL
        table.rows = larger
    table.knots[table.panels], table.knots[table.panels + 1] = low, high
    table.panels += 1
    return table.rows + (table.panels - 1)*PANEL_ROW


cdef void fit_panels(Fitting* fitting, double low, double high, long depth) noexcept nogil:
    """Halve the interval until Chebyshev's series of the diffusivity has converged on each part."""
    cdef double values[2*GROUP]
    cdef double series[TABLE_TERMS]
    cdef double* to_series = fitting.chebyshev + TABLE_TERMS
    cdef double* to_powers = to_series + TABLE_TERMS*TABLE_TERMS
    cdef double centre = 0.5*(low + high), half = 0.5*(high - low), size = fitting.size
    cdef double* row
    cdef long i, k
    if fitting.failed:
        return
    for i in range(TABLE_TERMS):
        values[i] = centre + half*fitting.chebyshev[i]
    ask(&fitting.probe.law, QUERY_F, values, NULL, TABLE_TERMS)
    for k in range(TABLE_TERMS):
        series[k] = 0
        for i in range(TABLE_TERMS):
            series[k] += (values[i] if isfinite(values[i]) else 0)*to_series[i*TABLE_TERMS + k]
    size = max(size, fabs(series[0]))
    # The last terms are some ten times what is left out. A panel's error counts by its width, so narrow ones may err more.
    if fabs(series[TABLE_TERMS - 1]) + fabs(series[TABLE_TERMS - 2]) > 1e-12*size*(1 + depth*depth) and depth < MOST_HALVINGS and half > 1e-13*fabs(centre):
        fit_panels(fitting, low, centre, depth + 1)
        fit_panels(fitting, centre, high, depth + 1)
        return
    row = new_panel(fitting, low, high)
    for k in range(0 if row == NULL else TABLE_TERMS):
        row[0], row[1], row[3 + k] = centre, 1/half, 0
        for i in range(TABLE_TERMS):
            row[3 + k] += series[i]*to_powers[i*TABLE_TERMS + k]
        row[3 + TABLE_TERMS + k] = half*row[3 + k]/(k + 1)


cdef inline double rise_to(double* row, double s) noexcept nogil:
    """From a panel's centre; s is -1 and 1 at its ends."""
    cdef double total = 0
    cdef long k
    for k in range(TABLE_TERMS - 1, -1, -1):
        total = (total + row[3 + TABLE_TERMS + k])*s
    return total


cdef void join_panels(Integral* table, double anchor) noexcept nogil:
    """A is 0 where the panel of `anchor` starts, so that it keeps its digits on the states in use."""
    cdef long k, home = 0
    cdef double* row
    while home + 1 < table.panels and table.knots[home + 1] <= anchor:
        home += 1
    for k in range(home, table.panels):
        row = table.rows + k*PANEL_ROW
        row[2] = (0 if k == home else row[2 - PANEL_ROW] + rise_to(row - PANEL_ROW, 1)) - rise_to(row, -1)
    for k in range(home - 1, -1, -1):
        row = table.rows + k*PANEL_ROW
        row[2] = row[2 + PANEL_ROW] + rise_to(row + PANEL_ROW, -1) - rise_to(row, 1)


cdef bint closed_form_agrees(Fitting* fitting, Range used) noexcept nogil:
    """At both ends and the centre of every panel, to 1e-11 of what A changes on the states in use."""
    cdef Integral* table = &fitting.table
    cdef double values[GROUP]
    cdef double offset = NAN, expected, scale = fitting.size*max(used.high - used.low, 1e-3*size_of(used))
    cdef double* row
    cdef long k, i
    for k in range(table.panels):
        row = table.rows + k*PANEL_ROW
        values[0], values[1], values[2] = table.knots[k], row[0], table.knots[k + 1]
        ask(&fitting.probe.law, ASK_POTENTIAL, values, NULL, 3)
        for i in range(3):
            expected = row[2] + rise_to(row, i - 1)
            if isnan(offset):
                offset = values[i] - expected
            if not fabs(values[i] - offset - expected) + 1e-15*fabs(values[i]) <= 1e-11*(scale + fabs(expected)):
                return False
    return True


cdef long tabulate(Outline* outline, Range used, Run* run) noexcept nogil:
    """Up to the ends of the states if they are finite, since a Flux end asks what they could drive in."""
    cdef Medium* medium = medium_of(run)
    cdef Fitting fitting
    cdef double margin = 4*size_of(used) + TINY, start
    cdef double low = outline.first if outline.low == outline.first else max(outline.first, used.low - margin)
    cdef double high = outline.last if outline.high == outline.last else min(outline.last, used.high + margin)
    cdef long k
    fitting.size = largest_on(outline, &medium.diffusivity, used, run)
    fitting.table, fitting.room, fitting.chebyshev, fitting.failed = Integral(0, NULL, NULL), 0, medium.chebyshev, False
    aim_probe(&fitting.probe, run, &medium.diffusivity, outline.column)
    for k in range(GROUP):
        fitting.probe.block[SITE_DIFFUSIVITY*GROUP + k] = 1  # A is without the factor, and so without its sign
    start = low
    for k in range(outline.peak_count):
        if start < outline.peaks[k].state < high:
            fit_panels(&fitting, start, outline.peaks[k].state, 0)
            start = outline.peaks[k].state
    fit_panels(&fitting, start, max(high, start + gap_at(start)), 0)
    free(outline.potential.knots)
    free(outline.potential.rows)
    outline.potential, outline.covered_low, outline.covered_high = fitting.table, low, high
    if fitting.failed:
        return STATUS_NO_MEMORY
    join_panels(&outline.potential, used.low)
    if not medium.is_tabulated and not closed_form_agrees(&fitting, used):
        medium.is_tabulated = True
    return STATUS_FINE


cdef long cover_with_potentials(Run* run, Range used) noexcept nogil:
    cdef Medium* medium = medium_of(run)
    cdef Outline* outline
    cdef long k, status = STATUS_FINE
    for k in range(0 if medium.potential == POTENTIAL_POLYNOMIAL else medium.diffusions.count):
        outline = medium.diffusions.at + k
        if status == STATUS_FINE and not (outline.covered_low <= max(used.low, outline.first) and min(used.high, outline.last) <= outline.covered_high):
            status = tabulate(outline, Range(min(max(used.low, outline.first), outline.last), max(min(used.high, outline.last), outline.first)), run)
    return status
