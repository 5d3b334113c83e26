# An integral that has no usable closed form, from its table of polynomials.

cdef long find_panel(double u, Integral* table) noexcept nogil:
    cdef long low = 0, high = table.panels, middle
    while high - low > 1:
        middle = (low + high) >> 1
        if u < table.knots[middle]:
            high = middle
        else:
            low = middle
    return low


cdef inline Sloped in_panel(vec u, long panel, Integral* table) noexcept nogil:
    cdef double* row = table.rows + panel*(3 + 2*TABLE_TERMS)
    cdef vec s = (u - splat(row[0]))*splat(row[1])
    return Sloped(fma(s, series(s, row + 3 + TABLE_TERMS, TABLE_TERMS), splat(row[2])), series(s, row + 3, TABLE_TERMS))


cdef inline mask fits_panel(vec u, long panel, Integral* table) noexcept nogil:
    return le(splat(table.knots[panel]), u) & lt(u, splat(table.knots[panel + 1]))


cdef Sloped in_many_panels(vec u, Integral* table) noexcept nogil:
    cdef long i, panel
    cdef mask fits, done = every_lane(False)
    cdef Sloped found, result = Sloped(u, u)
    for i in range(LANES):
        if lane(select(done, splat(1.0), splat(0.0)), i) == 0:
            panel = find_panel(lane(u, i), table)
            fits = fits_panel(u, panel, table) | eq(places(0), splat(i))
            found = in_panel(u, panel, table)
            result.value = select(fits, found.value, result.value)
            result.slope = select(fits, found.slope, result.slope)
            done = done | fits
    return result


cdef inline Sloped tabulated(vec u, long* panel, Integral* table) noexcept nogil:
    """Neighbouring cells mostly share a panel, so the last one is tried first."""
    if unlikely(not all_of(fits_panel(u, panel[0], table))):
        panel[0] = find_panel(lane(u, LANES - 1), table)
        return in_many_panels(u, table)
    return in_panel(u, panel[0], table)
