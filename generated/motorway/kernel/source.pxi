# The source over the capacity, in a vector of cells. Its profiles and signals are exact averages.

cdef struct Source:
    vec free  # the terms that hold no u


cdef inline bint has_source(long j, Run* run) noexcept nogil:
    return run.source.count and run.source.acts[j >> 3]


cdef inline Source source_at(long j, long first, long last, double* row, Run* run) noexcept nogil:
    """The share of the cells that the Gauss nodes from `first` to `last` stand for."""
    cdef Terms* terms = &run.source
    cdef Source source
    cdef vec term
    cdef long k, node
    source.free = splat(0.0)
    for k in range(terms.count):
        term = load(terms.profiles + (k*terms.nodes + first)*run.cells.stride + j)
        for node in range(first + 1, last + 1):
            term = term + load(terms.profiles + (k*terms.nodes + node)*run.cells.stride + j)
        source.free = fma(term, splat(row[ROW_SOURCE + k]), source.free)
    return source


cdef inline vec rate(Source* source, vec u, Law* law) noexcept nogil:
    """du/dt, by the source alone."""
    cdef vec total = source.free
    return total


cdef inline vec rate_slope(Source* source, vec u, Law* law) noexcept nogil:
    """Its derivative by u."""
    cdef vec total = splat(0.0)
    return total
