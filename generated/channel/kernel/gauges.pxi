# Gauges. Their fluxes are worked out beside the sweep over the cells, which then keeps its fast paths.

cdef inline vec leaving_by(long face, Stage* stage) noexcept nogil:
    """The flux through a face as the cell left of it sees it, in the lane of the cell right of it."""
    cdef long j = face & -LANES
    cdef Cell here = any_cell(j, stage), behind = here
    if j == face:
        behind = any_cell(j - LANES, stage)
    return left_faces(j, &behind, &here, stage).leaving


cdef not_inlined read_gauges(Stage* stage) noexcept nogil:
    """Before the stage, since the fast paths work in place."""
    cdef Gauge* gauge = stage.tile.gauges
    cdef double flux, dt = stage.row[ROW_DT]*(1.0/STAGES)
    for _ in range(stage.tile.gauge_count):
        flux = lane(leaving_by(gauge.face, stage), gauge.face & (LANES - 1))
        record(gauge.tally, gated(flux, stage.row[gauge.gate]) if gauge.gate else flux, dt, stage.run)
        gauge += 1
