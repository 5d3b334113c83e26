# The source of a pack, and the update of its cells. The router has averaged the source's signals over the step.

cdef struct Source:
    vec free  # the terms that hold no u

cdef struct Progress:  # through the rows of one step
    Source source
    vec* u
    vec ratio
    vec left   # the flux into the next cell
    vec least  # the range of the new u
    vec most


cdef inline Source source_of(Pack* pack) noexcept nogil:
    """A link whose factors hold x or t is a detailed one, so none does here."""
    cdef Source source
    cdef vec zero = splat(0.0)
    source.free = zero if pack.source == NULL else pack.source[0]
    return source


cdef inline vec rate(Source* source, vec u, Law* law) noexcept nogil:
    """du/dt, by the source alone. A factor need not be real where its term is switched off."""
    cdef vec total = source.free
    return total


cdef inline Progress first_progress(Pack* pack) noexcept nogil:
    cdef Progress step
    step.source, step.u, step.ratio = source_of(pack), pack.u, pack.ratio
    step.left, step.least, step.most = take_flux(pack.ports), splat(INFINITY), splat(-INFINITY)
    return step


cdef inline void finish_step(Pack* pack, Progress* step, Links* links) noexcept nogil:
    """What has left the states is cut off. The router's review makes sure that it was only round-off."""
    cdef long row
    pack.least, pack.most = vmin(step.least, pack.least), vmax(step.most, pack.most)


cdef inline void update(Pack* pack, long row, vec right, bint sourced, bint ragged, Progress* step, Links* links) noexcept nogil:
    """A row of cells, given the flux through its right faces. It is `ragged` if some links may end before it."""
    cdef vec u = step.u[row], moved = fma(-step.ratio, right - step.left, u), new = moved, held
    if sourced:
        new = fma(splat(pack.dt), step.source.free, moved)
        if ragged:
            new = select(lt(splat(row), pack.cells), new, moved)
    step.left, step.least, step.most = right, vmin(new, step.least), vmax(new, step.most)
    step.u[row] = new
