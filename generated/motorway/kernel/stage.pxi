# One forward Euler stage of all the cells. The fluxes through the faces go to an array, which the ends, the gates
# and diffusion then change; the update reads it. The driver gives this kernel the whole grid as one tile.

cdef struct Closure:  # what a stage knows of one end
    double datum
    double flux_of_datum  # if that is a state
    double to_face        # from the last cell's u to its value at the end
    double wanted         # of a Flux
    double offer          # with the queue

cdef struct Stage:
    Run* run
    Medium* medium
    Law* law         # of the sites in hand
    Tile* tile
    double* old
    double* new
    double* middles  # u half a step on, or `old`
    double* row      # of the plan
    double dt
    long count       # of cells
    Closure ends[2]


cdef inline Stage first_stage(Tile* tile, Law* law) noexcept nogil:
    cdef Stage stage
    cdef long j
    law[0] = tile.run.law
    stage.run, stage.medium, stage.law, stage.tile = tile.run, medium_of(tile.run), law, tile
    stage.old = stage.middles = tile.buffers[0]
    stage.new, stage.row, stage.count = tile.buffers[1], tile.plan, tile.run.cells.count
    stage.ends[0] = stage.ends[1] = Closure(NAN, 0, 0, 0, 0)
    for j in range(GROUP):  # the lanes beyond the cells are computed on too. With real states there, they cost no time.
        stage.old[stage.count + j] = stage.old[stage.count - 1]
    return stage


cdef inline Law law_of(Stage* stage) noexcept nogil:
    """Only what the formulas read, so that the compiler can keep it in registers."""
    cdef Law law
    law.tables = stage.law.tables
    return law


cdef inline Law* law_at(long site, Stage* stage) noexcept nogil:
    """For one site, whose lane is `site & (LANES - 1)`."""
    stage.law.constants = column_at(stage.medium, site & -LANES)
    stage.law.low, stage.law.high = at_site(stage.medium, site, SITE_LOW), at_site(stage.medium, site, SITE_HIGH)
    return stage.law


cdef double flux_at(long site, double u, Stage* stage) noexcept nogil:
    return lane(f(splat(u), law_at(site, stage)), site & (LANES - 1))


cdef double speed_at(long site, double u, Stage* stage) noexcept nogil:
    return lane(df(splat(u), law_at(site, stage)), site & (LANES - 1))


cdef inline vec within_states(vec u, Law* law) noexcept nogil:
    return clamp(u, site(law, SITE_LOW), site(law, SITE_HIGH))


cdef inline vec weights_at(long j, Cells* cells) noexcept nogil:
    return splat(cells.weight) if cells.weights == NULL else load(cells.weights + j)


cdef inline vec carried_at(vec flux, long j, long pair, Run* run) noexcept nogil:
    return flux


cdef inline vec net_inflow(vec left, vec right, long j, Run* run) noexcept nogil:
    """Of cells with these fluxes at their faces."""
    return left - right


cdef inline void fill_ghosts(double* u, long count, Stage* stage) noexcept nogil:
    """So many cells beyond each end: the other end's on a ring, else copies of the last one."""
    cdef long k, cells = stage.count
    for k in range(count):
        u[cells + k] = u[k] if stage.run.cells.periodic else u[cells - 1]
        u[-1 - k] = u[cells - 1 - k] if stage.run.cells.periodic else u[0]


cdef inline void note_cut(double end, Stage* stage) noexcept nogil:
    """A source has pushed u to this end of the states, and is held back."""
    stage.tile.cut = True
    if end:
        stage.medium.cut_at = end


cdef inline Boundary* end_at(long side, Run* run) noexcept nogil:
    return &run.right if side else &run.left


cdef inline void set_datum(long side, double datum, Stage* stage) noexcept nogil:
    cdef Closure* end = stage.ends + side
    cdef long site = stage.medium.end_sites + side
    if end_at(side, stage.run).kind == END_VALUE and datum != end.datum:
        datum = min(max(datum, at_site(stage.medium, site, SITE_LOW)), at_site(stage.medium, site, SITE_HIGH))
        end.flux_of_datum = flux_at(site, datum, stage)
    end.datum = datum


cdef inline void read_row(Stage* stage) noexcept nogil:
    stage.dt = stage.row[ROW_DT]
    set_datum(0, stage.row[ROW_ENDS], stage)
    set_datum(1, stage.row[ROW_ENDS + 1], stage)
