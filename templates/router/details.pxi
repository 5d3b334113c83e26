# A link whose data vary along it is an interval, and the driver takes it through each of the router's steps with the
# junctions' fluxes at its ends. Those are known a step ahead, and the link may turn out unable to take or give all of
# them. It then owes the rest, which counts in its mass, and offers that much less in the next step.

cdef extern from *:
    const double UNLIMITED "1e100"
    const double MOST_SUBSTEPS "2.0"  # the driver's steps in one of the router's. More would blur what the ends pass.

ctypedef long (*Drive)(Run*) noexcept nogil


cdef void drive_to(Detail* detail, double t, double dt) noexcept nogil:
    """It gives up early on a step that is far too long."""
    cdef Run* run = detail.run
    run.outputs.times, run.outputs.reached, run.outputs.wanted = &t, 0, 1
    while detail.status == STATUS_FINE and not run.outputs.reached and not detail.rate*dt > MOST_SUBSTEPS:
        detail.status = (<Drive>detail.drive)(run)
        detail.rate = max(detail.rate, 1/run.bound.longest)


cdef void show_detail(Routing* routing, Pack* pack, long lane) noexcept nogil:
    """Its supply and its demand are the fluxes of a step of no length, with no limit at either end."""
    cdef Detail* detail = routing.links[pack.links[lane]].detail
    cdef Run* run = detail.run
    cdef Tally* ends = detail.history + (2 + run.marks.tallies)*routing.reached
    cdef double limit, below
    cdef long side
    if detail.joined_start:
        run.signals[0].scale = UNLIMITED
    if detail.gate != NULL:
        run.right.kind, detail.gate.scale = END_OUTFLOW, UNLIMITED
    run.outputs.tallies, run.marks.probes = ends, True
    drive_to(detail, run.t, pack.dt)
    if routing.order == 2 and ((detail.joined_start and ends[0].rate < 0) or (detail.gate != NULL and ends[1].rate < 0)):
        run.fallback = 2  # the slope at an end may overshoot, which is no backward flow
        drive_to(detail, run.t, pack.dt)
        run.fallback = 0
    for side in range(2):
        limit, below = ends[side].rate, detail.forwards - run.u[side*(run.cells.count - 1)]
        if (side and detail.gate != NULL) or (not side and detail.joined_start):
            limit = -below*run.bound.speed if below > 0 else limit
        lanes_of(&pack.ports[side].limit)[lane] = less_owed(limit, detail.owed_out if side else detail.owed_in, pack.dt)


cdef inline double less_owed(double limit, double owed, double dt) noexcept nogil:
    """A limit that is negative by itself stays so, to be reported."""
    return max(limit - owed/dt, 0.0) if dt and limit >= 0 else limit


cdef void open_details(Routing* routing, Pack* pack) noexcept nogil:
    cdef Detail* detail
    cdef long lane, side
    for lane in range(pack.lanes):
        detail = routing.links[pack.links[lane]].detail
        detail.saved[0], detail.saved_in, detail.saved_out = detail.run[0], detail.owed_in, detail.owed_out
        memcpy(detail.saved_tallies, detail.run.marks.accepted, detail.run.marks.tallies*sizeof(Tally))
        detail.rate, detail.status = 0, STATUS_FINE
        show_detail(routing, pack, lane)
    for side in range(2):  # until it has passed anything, its neighbours take it to carry its demand
        pack.edges[side].cell_flux = vmin(pack.ports[0].limit, pack.ports[1].limit)


cdef void step_detail(Routing* routing, Pack* pack, long lane, Step step) noexcept nogil:
    cdef Detail* detail = routing.links[pack.links[lane]].detail
    cdef Run* run = detail.run
    cdef double* inflow = lanes_of(&pack.edges[0].cell_flux) + lane
    cdef double* outflow = lanes_of(&pack.edges[1].cell_flux) + lane
    cdef double dt = pack.dt, lasts = step.stop - run.t
    if routing.looking:
        inflow[0] = inflow[0] if detail.joined_start else lanes_of(&pack.ports[0].limit)[lane]
        outflow[0] = outflow[0] if detail.gate != NULL else lanes_of(&pack.ports[1].limit)[lane]
        return
    if not isfinite(inflow[0] + outflow[0]):  # from a link that failed, so the window will be taken again
        return
    if detail.joined_start:
        detail.owed_in += inflow[0]*dt
        run.signals[0].scale = max(detail.owed_in, 0.0)/lasts
    if detail.gate != NULL:  # a Flux takes the end's z into account, and the gate holds back even a river
        detail.owed_out += outflow[0]*dt
        run.right.kind = END_FLUX
        run.signals[1].scale = detail.gate.scale = max(detail.owed_out, 0.0)/lasts
    run.left.inflow.total = run.left.inflow.carry = run.right.inflow.total = run.right.inflow.carry = 0
    run.outputs.tallies = NULL
    drive_to(detail, step.stop, dt)
    if detail.joined_start:
        detail.owed_in -= run.left.inflow.total
    else:
        inflow[0] = run.left.inflow.total/dt
    if detail.gate != NULL:
        detail.owed_out += run.right.inflow.total
    else:
        outflow[0] = -run.right.inflow.total/dt
    if detail.joined_start or detail.gate != NULL:
        show_detail(routing, pack, lane)


cdef void step_details(Routing* routing, Pack* pack, Step step) noexcept nogil:
    """Each edge's `cell_flux` becomes the mean flux of the step."""
    cdef long lane, side
    cdef Port* port
    for side in range(2):
        port = pack.ports + side
        pack.edges[side].cell_flux, port.sum = port.sum if routing.looking else port.sum*port.share, splat(0.0)
    for lane in range(pack.lanes):
        step_detail(routing, pack, lane, step)
    for side in range(2):
        pack.ports[side].total = pack.ports[side].total + pack.edges[side].cell_flux


cdef void roll_back(Routing* routing, Link* link) noexcept nogil:
    cdef Detail* detail = link.detail
    detail.run[0], detail.owed_in, detail.owed_out = detail.saved[0], detail.saved_in, detail.saved_out
    memcpy(detail.run.marks.accepted, detail.saved_tallies, detail.run.marks.tallies*sizeof(Tally))
    memcpy(detail.run.u, routing.u + link.first_cell, detail.run.cells.count*sizeof(double))
