# The time loop. A block of steps is taken tile by tile: each tile copies its cells and a halo into the
# fastest cache, takes all the steps there while the halo wears away, and copies its own cells out.
# Tiles share nothing, so neither their size nor the thread that takes them changes a bit of the result.

cdef extern from "Python.h":
    int PyErr_CheckSignals() except -1
    void Py_INCREF(object)

cdef struct Block:
    Run* run
    Calm* calms
    long calm_count
    double* plan
    long steps
    long tiles
    long width
    long ticket
    Tally tally

cdef struct Worker:
    Block* block
    bint is_caller
    double* scratch
    long room      # doubles in each of its BUFFERS
    long failed    # the first step that left the allowed range, counted from 1; else steps + 1
    double least
    double most
    bint cut

cdef struct Tile:
    Stage stage
    double* buffers[BUFFERS]  # indexed by cell
    long stages_left
    long start  # the cells that the coming stage must update
    long stop
    bint halo_wraps


cdef inline void aim(Tile* tile) noexcept nogil:
    cdef long halo = (tile.stages_left - 1)*REACH
    tile.start = (tile.stage.first - halo) & -LANES
    tile.stop = tile.stage.last + halo
    if not tile.halo_wraps:
        tile.start = max(tile.start, 0)
        tile.stop = min(tile.stop, tile.stage.run.cells)


cdef inline void take_stage(Tile* tile, double* old, double* new) noexcept nogil:
    """One forward Euler stage, by the next row of the plan."""
    cdef Stage* stage = &tile.stage
    aim(tile)
    stage.old = old
    stage.new = new
    stage.dt = stage.row[0]/STAGE_FRACTION
    stage.ratio = splat(stage.dt*stage.run.weight)
    stage.share = stage.row[0]/STAGES
    stage.counted[0] = False
    stage.counted[1] = False
    if not tile.halo_wraps:
        fill_ghosts(tile.start, tile.stop, stage)
    sweep(tile.start, tile.stop, stage)
    stage.row += stage.run.plan_stride
    tile.stages_left -= 1


cdef void copy_out(Worker* worker, double* u, Stage* stage) noexcept nogil:
    cdef Run* run = stage.run
    cdef vec least = splat(stage.least), most = splat(stage.most), value
    cdef mask numbers = every_lane(not isnan(worker.least))
    cdef long j, first = stage.first, last = stage.last
    for j in range(LANES):
        u[last + j] = u[last - 1]
    j = first
    while j < last:
        value = load(u + j)
        store(run.spare + j, value)
        least = vmin(value, least)
        most = vmax(value, most)
        numbers = numbers & eq(value, value)
        j += LANES
    for j in range(LANES):
        worker.least = fmin(worker.least, lane(least, j))
        worker.most = fmax(worker.most, lane(most, j))
    if not all_of(numbers):
        worker.least = worker.most = NAN
    if not (run.low <= worker.least and worker.most <= run.high):
        worker.failed = min(worker.failed, worker.block.steps)


cdef void take_tile(Worker* worker, long first) noexcept nogil:
    cdef Block* block = worker.block
    cdef Run* run = block.run
    cdef Tile tile
    cdef long k, start, stop, sure, retry = 0
    cdef bint filled = False  # the other buffers hold states too, so their stale margins look calm
    tile.stage.run = run
    tile.stage.law = run.law
    tile.stage.calms = block.calms
    tile.stage.calm_count = block.calm_count
    tile.stage.row = block.plan
    tile.stage.first = first
    tile.stage.last = min(first + block.width, run.cells)
    tile.stage.broken = False
    tile.stage.least = INFINITY
    tile.stage.most = -INFINITY
    tile.stage.tally = tally_of(run)
    tile.stages_left = block.steps*STAGES
    tile.halo_wraps = run.periodic and block.tiles > 1
    aim(&tile)
    start = tile.start - GHOSTS - LANES
    stop = tile.stop + GHOSTS + LANES
    for k in range(BUFFERS):
        tile.buffers[k] = worker.scratch + k*worker.room - start
    memcpy(tile.buffers[0] + start, run.u + start, (stop - start)*sizeof(double))

    k = 0
    while k < block.steps:
        if k >= retry:
            sure = take_sure_steps(&tile)
            k += sure
            retry = k + (0 if sure else 32)
            continue
        if not filled:
            for sure in range(1, BUFFERS):
                memcpy(tile.buffers[sure] + start, tile.buffers[0] + start, (stop - start)*sizeof(double))
            filled = True
        take_step(&tile)
        k += 1
        if tile.stage.broken:  # by the state that this step began with, or by one of its inner stages
            worker.failed = min(worker.failed, k if STAGES > 1 else max(k - 1, 1))
            if k < block.steps:
                return
    copy_out(worker, tile.buffers[0], &tile.stage)
    worker.cut |= tile.stage.tally.cut
    for k in range(2):
        if first == 0 if k == 0 else tile.stage.last == run.cells:
            block.tally.entered[k] = tile.stage.tally.entered[k]
            block.tally.carry[k] = tile.stage.tally.carry[k]


cdef Tally tally_of(Run* run) noexcept nogil:
    cdef Tally tally
    tally.entered[0], tally.entered[1] = run.entered_left, run.entered_right
    tally.carry[0], tally.carry[1] = run.carry_left, run.carry_right
    tally.cut = False
    return tally


cdef void heed_signals(Run* run) noexcept with gil:
    """One step of a huge grid can take seconds. Python raises the exception once the kernel has returned."""
    try:
        PyErr_CheckSignals()
    except BaseException as error:
        Py_INCREF(error)
        run.interruption = <void*>error


cdef void* work(void* argument) noexcept nogil:
    cdef Worker* worker = <Worker*>argument
    cdef uint64_t mode = get_mode()
    cdef Run* run = worker.block.run
    cdef double heeded = seconds()
    cdef long tile = take_ticket(&worker.block.ticket)
    set_mode(KERNEL_MODE)
    while tile < worker.block.tiles and run.interruption == NULL:
        take_tile(worker, tile*worker.block.width)
        if worker.is_caller and worker.block.tiles > 8 and seconds() - heeded > 0.1:
            set_mode(mode)
            heed_signals(run)
            set_mode(KERNEL_MODE)
            heeded = seconds()
        tile = take_ticket(&worker.block.ticket)
    set_mode(mode)
    return NULL


cdef long try_block(Block* block, long steps, Worker* workers, long count) noexcept nogil:
    """Take `steps` steps from run.u into run.spare. Returns the first that failed, else steps + 1."""
    cdef Run* run = block.run
    cdef long k, failed = steps + 1
    if run.periodic and block.tiles > 1:
        for k in range(min(PAD, steps*STAGES*REACH + GHOSTS + 2*LANES)):
            run.u[run.cells + k] = run.u[k]
            run.u[-1 - k] = run.u[run.cells - 1 - k]
    block.steps = steps
    block.ticket = 0
    for k in range(count):
        workers[k].failed = failed
        workers[k].least = INFINITY
        workers[k].most = -INFINITY
        workers[k].cut = False
    side_by_side(work, workers, sizeof(Worker), count)
    run.least, run.most, block.tally.cut = INFINITY, -INFINITY, False
    for k in range(count):
        failed = min(failed, workers[k].failed)
        block.tally.cut |= workers[k].cut
        if not isnan(run.least):
            run.least = workers[k].least if not workers[k].least >= run.least else run.least
            run.most = workers[k].most if not workers[k].most <= run.most else run.most
    return failed


cdef void accept(Block* block) noexcept nogil:
    cdef Run* run = block.run
    run.u, run.spare = run.spare, run.u
    run.held_least, run.held_most = run.least, run.most
    run.entered_left, run.entered_right = block.tally.entered[0], block.tally.entered[1]
    run.carry_left, run.carry_right = block.tally.carry[0], block.tally.carry[1]
    run.cut |= block.tally.cut
    block.plan += block.steps*STAGES*run.plan_stride


cdef long advance(Run* run, long steps) noexcept nogil:
    """Take the plan's steps, up to the first that leaves [run.low, run.high], or for a tenth of a second.

    Returns how many were taken, or -1 for want of memory. A refused step's result is left in run.spare.
    """
    cdef Block block
    cdef Worker workers[MAX_THREADS]
    cdef long k, count, room, depth, size, failed, taken = 0
    cdef uint64_t mode = get_mode()
    cdef double began = seconds(), now = began, before
    cdef char* memory
    block.run = run
    block.plan = run.plan
    block.tiles = (run.cells + run.tile - 1)//run.tile
    count = min(run.threads, block.tiles, MAX_THREADS)
    block.tiles += -block.tiles & (count - 1) if count & (count - 1) == 0 else 0  # share them evenly
    block.width = ((run.cells + block.tiles - 1)//block.tiles + 7) & -8
    block.tiles = (run.cells + block.width - 1)//block.width
    depth = 4096 if block.tiles == 1 else max(1, min(run.depth, HALO//(STAGES*REACH)))
    room = ((block.width + 2*PAD + 511) & -512) + 256  # half a page apart: loads never seem to alias stores
    memory = <char*>malloc((count*BUFFERS*room + 8)*sizeof(double) + run.law.piece_count*sizeof(Calm))
    if memory == NULL:
        return -1
    block.calms = <Calm*>(memory + (count*BUFFERS*room + 8)*sizeof(double))
    set_mode(KERNEL_MODE)
    block.calm_count = find_calms(block.calms, run)
    set_mode(mode)
    for k in range(count):
        workers[k].block = &block
        workers[k].is_caller = k == 0
        workers[k].room = room
        workers[k].scratch = <double*>(memory + (-<size_t>memory & 63)) + k*BUFFERS*room

    run.refused = False
    size = min(depth, run.pace, steps)
    while size > 0 and now - began < 0.1:  # then Python has its turn, for Ctrl-C and the progress bar
        failed = try_block(&block, size, workers, count)
        now, before = seconds(), now
        if run.interruption != NULL:
            break
        if failed > size:
            accept(&block)
            taken += size
            if size == run.pace and now - before < 0.06:
                run.pace *= 2
            elif now - before > 0.2:
                run.pace = (size + 1)//2
            size = min(depth, run.pace, steps - taken)
        elif size == 1:
            run.refused = True
            break
        else:  # take the good steps again, and then the bad one alone
            depth = 1
            size = max(failed - 1, 1)
            began = now
    free(memory)
    return taken
