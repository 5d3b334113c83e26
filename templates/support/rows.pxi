# A measured table in a compiled formula. Beyond its ends it keeps its end values.

cdef enum:
    FEW_ROWS = 8  # up to here, comparing all lanes with every point is quicker than a search for each lane


cdef inline long row_at(double at, Tabled* table) noexcept nogil:
    """The last row whose point is not beyond `at`, which lies within the points. Equal buckets narrow the search."""
    cdef long bucket = <long>((at - table.points[0])*table.density) if at == at else 0
    cdef long middle, low = table.buckets[bucket], high = table.buckets[bucket + 3] + 1
    while high - low > 1:
        middle = (low + high) >> 1
        if at < table.points[middle]:
            high = middle
        else:
            low = middle
    return low


cdef Sloped on_line(vec at, Tabled* table) noexcept nogil:
    cdef double points[GROUP]
    cdef double values[GROUP]
    cdef double slopes[GROUP]
    cdef vec point = splat(table.points[0]), value = splat(table.values[0]), slope = splat(table.slopes[0])
    cdef mask passed
    cdef long k, row
    at = clamp(at, point, splat(table.points[table.count - 1]))
    if table.count <= FEW_ROWS:
        for row in range(1, table.count):
            passed = le(splat(table.points[row]), at)
            point = select(passed, splat(table.points[row]), point)
            value = select(passed, splat(table.values[row]), value)
            slope = select(passed, splat(table.slopes[row]), slope)
    else:
        for k in range(LANES):
            row = row_at(lane(at, k), table)
            points[k], values[k], slopes[k] = table.points[row], table.values[row], table.slopes[row]
        point, value, slope = load(points), load(values), load(slopes)
    return Sloped(fma(slope, at - point, value), slope)


cdef inline vec table_at(vec at, Tabled* table) noexcept nogil:
    return on_line(at, table).value


cdef inline vec table_slope_at(vec at, Tabled* table) noexcept nogil:
    """At a point, the slope on its right; at the last one, that on its left."""
    return on_line(at, table).slope


cdef inline vec table_within(vec at, Tabled* table) noexcept nogil:
    """NaN beyond the table's range."""
    return select(between(at, splat(table.first), splat(table.last)), table_at(at, table), splat(NAN))
