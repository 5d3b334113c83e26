# The steps of one tile. Its halo wears away by REACH cells in each stage.

cdef inline void aim(Stage* stage) noexcept nogil:
    """Set the cells that the coming stage must update."""
    cdef long halo = (stage.remaining - 1)*REACH
    stage.start = (stage.tile.first - halo) & -LANES
    stage.stop = stage.tile.last + halo
    if not stage.tile.wraps:
        stage.start = max(stage.start, 0)
        stage.stop = min(stage.stop, stage.cells.count)


cdef inline void begin_stage(Stage* stage, double* old, double* new) noexcept nogil:
    aim(stage)
    stage.old = old
    stage.new = new
    stage.dt = stage.row[ROW_DT]/STAGE_FRACTION
    stage.ratio = stage.dt*stage.cells.weight
    stage.least = splat(INFINITY)
    stage.most = splat(-INFINITY)


cdef inline bint end_stage(Stage* stage) noexcept nogil:
    """Returns whether the tile's own cells are still in the allowed range."""
    cdef Range* allowed = &stage.run.bound.allowed
    cdef bint fine = True
    if unlikely(any_of(lt(stage.least, splat(allowed.low)) | lt(splat(allowed.high), stage.most))):
        fine = settle(stage)
    stage.row += stage.tile.plan_stride
    stage.remaining -= 1
    return fine


cdef mask is_pushed_out(long j, vec end, vec beyond, Stage* stage) noexcept nogil:
    """A source, or z' b, acts on these cells at that end of the states, and is more than round-off beside the overshoot."""
    cdef vec push = splat(0.0)
    cdef Source source
    if has_source(j, stage.run):
        source = source_at(j, 0, stage.run.source.nodes - 1, stage.row, stage.run)
        push = vmax(splat(stage.dt)*rate(&source, end, stage.law)*copysign(splat(1.0), beyond), push)
    if near(j, stage.cells) & NEAR_SLOPE:
        push = fma(splat(stage.cells.largest_step)*ratio_at(j, stage), vabs(b(end, stage.law)), push)
    elif stage.cells.slopes != NULL:
        push = fma(ratio_at(j, stage), vabs(load(stage.cells.slopes + j)*b(end, stage.law)), push)
    return lt(vabs(beyond), splat(100.0)*push)


cdef bint settle(Stage* stage) noexcept nogil:
    """Some new value is out of the allowed range. Returns False if it is one of the tile's own, and stays out.

    A value beyond the states is held at their end if round-off or a source took it there. Only round-off can in the
    monotone update of order 1. Any other overshoot stays, and fails the step.
    """
    cdef Tile* tile = stage.tile
    cdef Range* allowed = &stage.run.bound.allowed
    cdef long i, j = stage.start
    cdef vec u, end
    cdef mask owned, beyond, pushed, monotone
    cdef bint fine = True
    while j < stage.stop:
        u = load(stage.new + j)
        if any_of(~between(u, splat(allowed.low), splat(allowed.high))):
            owned = between(places(j), splat(tile.first), splat(tile.last - 1))
            end = within_states(u, stage.law)
            beyond = lt(splat(stage.run.slack), vabs(u - end))
            if any_of(beyond):
                pushed = is_pushed_out(j, end, u - end, stage) & lt(vabs(u), splat(INFINITY))
                tile.cut |= any_of(beyond & pushed & owned)
                monotone = is_inside(j, stage.cells) & ~beside_mark(j, MARKED_GATE, stage.run) & every_lane(ORDER == 1)
                beyond = beyond & ~pushed & ~monotone
            u = select(beyond, u, end)
            store(stage.new + j, u)
            for i in range(max(tile.first - j, 0), min(tile.last - j, LANES)):
                if lane(u, i) < allowed.low or lane(u, i) > allowed.high:
                    tile.strayed.low = min(tile.strayed.low, lane(u, i))
                    tile.strayed.high = max(tile.strayed.high, lane(u, i))
                    fine = False
        j += LANES
    return fine


cdef inline bint take_stage(Stage* stage, double* old, double* new) noexcept nogil:
    """One forward Euler stage, by the next row of the plan."""
    begin_stage(stage, old, new)
    if not stage.tile.wraps:
        fill_ghosts(stage)
    if unlikely(stage.tile.gauge_count):
        read_gauges(stage)
    update_mixed(stage)
    return end_stage(stage)


cdef inline void fill_buffers(Tile* tile, long count) noexcept nogil:
    """Lanes beyond the cells that a stage updates are computed on too. With real states there, they cost no time."""
    cdef long k
    for k in range(1, count):
        memcpy(tile.buffers[k] + tile.start, tile.buffers[0] + tile.start, (tile.stop - tile.start)*sizeof(double))


cdef inline Stage first_stage(Tile* tile) noexcept nogil:
    cdef Stage stage
    stage.run = tile.run
    stage.law = &tile.run.law
    stage.cells = &tile.run.cells
    stage.tile = tile
    stage.row = tile.plan
    stage.remaining = tile.steps*STAGES
    return stage
