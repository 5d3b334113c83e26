# A block of steps is taken tile by tile: each tile copies its cells and a halo into the fastest cache, takes all the
# steps there while the halo wears away, and copies its own cells out. Tiles share nothing, so neither their size
# nor the thread that takes them changes a bit of the result.

cdef extern from "Python.h":
    int PyErr_CheckSignals() except -1
    void Py_INCREF(object)

cdef enum:
    MARGIN = 5*GROUP  # cells beyond those that a stage updates, which it may read

cdef struct Crew:
    Run* run
    char* memory
    Worker* workers
    long size
    long tiles
    long width    # of a tile
    long room     # doubles in each of its buffers
    long depth    # steps a block
    bint cautious
    uint64_t mode  # the caller's floating-point mode
    Plan* plan
    long steps
    long ticket
    Tally left
    Tally right
    bint cut

cdef struct Worker:
    Crew* crew
    double* scratch
    long failed  # the first step that left the allowed range, counted from 1; else 0
    Range found  # of the results
    bint cut


cdef bint make_crew(Run* run, Crew* crew, uint64_t mode) noexcept nogil:
    cdef Method* method = &run.method
    cdef long k, cells = run.cells.count
    crew.run, crew.mode, crew.cautious = run, mode, False
    cdef bint is_whole = run.source.fields or (run.cells.periodic and run.marks.acts)  # a halo round a ring has no marks
    crew.tiles = 1 if is_whole else (cells + method.tile - 1)//method.tile
    crew.size = min(method.threads, crew.tiles, MAX_THREADS)
    crew.tiles += (crew.size - crew.tiles % crew.size) % crew.size  # share them evenly
    crew.width = ((cells + crew.tiles - 1)//crew.tiles + GROUP - 1) & -GROUP
    crew.tiles = (cells + crew.width - 1)//crew.width
    crew.depth = 4096 if crew.tiles == 1 else max(1, min(method.depth, HALO//(method.stages*method.reach)))
    crew.room = ((crew.width + 2*PAD + 511) & -512) + 256  # half a page apart: loads never seem to alias stores
    crew.memory = <char*>malloc(crew.size*(method.buffers*crew.room*sizeof(double) + sizeof(Worker)) + 64)
    if crew.memory == NULL:
        return False
    cdef double* scratch = <double*>(crew.memory + (-<size_t>crew.memory & 63))
    crew.workers = <Worker*>(scratch + crew.size*method.buffers*crew.room)
    for k in range(crew.size):
        crew.workers[k].crew = crew
        crew.workers[k].scratch = scratch + k*method.buffers*crew.room
    return True


cdef inline Range joined(Range one, Range other) noexcept nogil:
    return Range(NAN, NAN) if isnan(one.low) or isnan(other.low) else hull(one, other.low, other.high)


cdef Range copy_out(double* u, double* target, long first, long last) noexcept nogil:
    """Returns the range of the values."""
    cdef vec least = splat(INFINITY), most = -least, value
    cdef mask numbers = every_lane(True)
    cdef Range found = Range(INFINITY, -INFINITY)
    cdef long j = first
    while j < last:
        value = load(u + j)
        if j + LANES > last:
            value = select(lt(places(j), splat(last)), value, splat(u[first]))
        store(target + j, value)
        least, most, numbers = vmin(value, least), vmax(value, most), numbers & eq(value, value)
        j += LANES
    for j in range(LANES):
        found = hull(found, lane(least, j), lane(most, j))
    return found if all_of(numbers) else Range(NAN, NAN)


cdef inline void find_gauges(Tile* tile) noexcept nogil:
    tile.gauges, tile.gauge_count = tile.run.marks.gauges, tile.run.marks.gauge_count
    while tile.gauge_count and tile.gauges[0].face <= tile.first:
        tile.gauges, tile.gauge_count = tile.gauges + 1, tile.gauge_count - 1
    while tile.gauge_count and tile.gauges[tile.gauge_count - 1].face > tile.last:
        tile.gauge_count -= 1


cdef void take_tile(Worker* worker, long first) noexcept nogil:
    cdef Crew* crew = worker.crew
    cdef Run* run = crew.run
    cdef double* buffers[4]
    cdef Tile tile
    cdef long k, halo = (crew.steps*run.method.stages - 1)*run.method.reach
    tile.run, tile.buffers, tile.plan, tile.plan_stride, tile.steps = run, buffers, crew.plan.rows, crew.plan.stride, crew.steps
    tile.first, tile.last = first, min(first + crew.width, run.cells.count)
    tile.wraps = run.cells.periodic and crew.tiles > 1
    tile.start, tile.stop = (first - halo) & -GROUP, tile.last + halo
    if not tile.wraps:
        tile.start, tile.stop = max(tile.start, 0), min(tile.stop, run.cells.count)
    tile.start, tile.stop = tile.start - MARGIN, tile.stop + MARGIN + GROUP
    tile.failed, tile.cut, tile.strayed = 0, False, Range(INFINITY, -INFINITY)
    find_gauges(&tile)
    tile.left, tile.right = run.left.inflow, run.right.inflow
    for k in range(run.method.buffers):
        buffers[k] = worker.scratch + k*crew.room - tile.start
    memcpy(buffers[0] + tile.start, run.u + tile.start, (tile.stop - tile.start)*sizeof(double))

    (<TakeSteps>run.method.take_steps)(&tile)
    if tile.failed:
        worker.failed = min(worker.failed, tile.failed) if worker.failed else tile.failed
        if crew.steps > 1:
            return
    worker.found = joined(worker.found, joined(copy_out(buffers[0], run.spare, first, tile.last), tile.strayed))
    worker.cut |= tile.cut
    if first == 0:
        crew.left = tile.left
    if tile.last == run.cells.count:
        crew.right = tile.right


cdef void heed_signals(Run* run) noexcept with gil:
    """One step of a huge grid can take seconds. Python raises the exception once the driver has returned."""
    try:
        PyErr_CheckSignals()
    except BaseException as error:
        Py_INCREF(error)
        run.findings.interruption = <void*>error


cdef void* work(void* argument) noexcept nogil:
    cdef Worker* worker = <Worker*>argument
    cdef Crew* crew = worker.crew
    cdef bint heeds = worker == crew.workers and crew.tiles > 8
    cdef double heeded = seconds() if heeds else 0
    cdef long tile = take_ticket(&crew.ticket)
    set_mode(KERNEL_MODE)
    while tile < crew.tiles and crew.run.findings.interruption == NULL:
        take_tile(worker, tile*crew.width)
        if heeds and seconds() - heeded > 0.1:
            set_mode(crew.mode)
            heed_signals(crew.run)
            set_mode(KERNEL_MODE)
            heeded = seconds()
        tile = take_ticket(&crew.ticket)
    return NULL


cdef long try_block(Run* run, Plan* plan, long steps, Crew* crew) noexcept nogil:
    """Take the plan's first steps from run.u into run.spare. Returns 0, the first step that failed, or -1 for a NaN."""
    cdef long k, cells = run.cells.count, failed = 0
    cdef double* u = run.u
    for k in range(min(PAD, steps*run.method.stages*run.method.reach + 2*MARGIN) if crew.tiles > 1 else 0):
        u[cells + k], u[-1 - k] = (u[k], u[cells - 1 - k]) if run.cells.periodic else (u[cells - 1], u[0])
    if run.marks.tallies:
        memcpy(run.marks.trial, run.marks.accepted, run.marks.tallies*sizeof(Tally))
    crew.plan, crew.steps, crew.ticket, crew.cut = plan, steps, 0, False
    for k in range(crew.size):
        crew.workers[k].failed, crew.workers[k].found, crew.workers[k].cut = 0, Range(INFINITY, -INFINITY), False
    if crew.tiles == 1:
        take_tile(crew.workers, 0)
    else:
        side_by_side(work, crew.workers, sizeof(Worker), crew.size)
    run.tried = Range(INFINITY, -INFINITY)
    for k in range(crew.size):
        if crew.workers[k].failed:
            failed = min(failed, crew.workers[k].failed) if failed else crew.workers[k].failed
        run.tried = joined(run.tried, crew.workers[k].found)
        crew.cut |= crew.workers[k].cut
    return -1 if not failed and isnan(run.tried.low) else failed


cdef inline void accept_block(Run* run, Crew* crew) noexcept nogil:
    run.u, run.spare = run.spare, run.u
    run.held = run.tried
    run.left.inflow, run.right.inflow = crew.left, crew.right
    if run.marks.tallies:
        memcpy(run.marks.accepted, run.marks.trial, run.marks.tallies*sizeof(Tally))
    run.findings.cut |= crew.cut
