# What every order shares: one forward Euler stage of one tile.

cdef struct Stage:
    Run* run
    Law* law
    Cells* cells
    Tile* tile
    double* old
    double* new
    double* row      # of the plan
    double dt
    double ratio     # dt/(capacity dx), where all cells share it
    long start       # the cells to update
    long stop
    long remaining   # stages, this one included
    vec least        # of the new values. Lanes beyond the cells count too, so this can only rule trouble out.
    vec most
    Branch branch    # of the upwind path that is under way

cdef struct Cell:
    vec u
    vec ratio  # dt/(capacity dx)
    vec left   # the values at its faces
    vec right
    vec inner  # z' b dx over the cell
    vec gain   # from the source, in this stage
    vec drop_left   # the cell's own z minus z at the face, where its value stands for the former
    vec drop_right
    vec back_left   # order 2, if b = alpha f + beta: the effective step from the face to the cell's own z
    vec back_right
    mask mild       # the gain was taken at states between which the source is smooth and not stiff
    mask upwind     # the assumptions of the upwind path held


cdef inline vec within_states(vec u, Law* law) noexcept nogil:
    return clamp(u, splat(law.low), splat(law.high))


cdef vec entropy_flux(vec u, Law* law) noexcept nogil:
    """q. A table stands in if there is no closed form, or it failed its check at these parameters."""
    if not law.q.panels:
        return q(u, law)
    return in_many_panels(u, &law.q).value


cdef inline int near(long j, Cells* cells) noexcept nogil:
    return cells.near[j >> 3]


cdef inline vec ratio_at(long j, Stage* stage) noexcept nogil:
    if stage.cells.weights == NULL:
        return splat(stage.ratio)
    return splat(stage.dt)*load(stage.cells.weights + j)


cdef inline vec face_kinds(long j, Cells* cells) noexcept nogil:
    return splat(0.0) if cells.faces == NULL else load_bytes(cells.faces + j)


cdef inline bint is_bare(Run* run) noexcept nogil:
    """Equal cells, one capacity and no source: the fastest paths know nothing else."""
    return run.cells.weights == NULL and run.source.count == 0 and run.cells.slopes == NULL and run.cells.blends == NULL


cdef inline vec level_flux(vec u, vec f_u, vec v, vec f_v, Law* law) noexcept nogil:
    """`face_fluxes` where z has no step."""
    if law.resonant:
        return level_riemann_flux(u, f_u, v, f_v, law)
    return g(u, f_u, v, f_v, law)
