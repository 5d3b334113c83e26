# Fast paths of order 1 that evaluate f once a cell. They specialise `face_fluxes`, and give its bits,
# but for round-off in demand and supply where a state is within about 1e-8 of the sonic one.
#
# They read nothing behind them, so they can work in place. They go in rounds of four vectors, whose formulas the
# CPU overlaps. A round with no end or mark, no jump of z and one simple source at most takes a loop that knows nothing else.

cdef enum:
    ROUND = 4*LANES
    RIGHTWARDS = 0  # how the waves run
    LEFTWARDS = 1
    BOTH_WAYS = 2   # f rises to a hump and falls, or falls into a valley and rises
    RESONANT = 3    # the same, with demand and supply in the place of F+ and F-

cdef struct Sweep:  # what stays the same along the cells
    double* steps     # of z, the way that the waves run; NULL if z is flat
    double* weights
    double* profile   # of the only source term, or NULL
    bint is_simple    # there is no other source
    vec dt
    vec ratio
    vec signal
    bint hump         # both ways: a monotone f has its hump at infinity
    mask valley
    vec sonic
    vec capacity      # f there
    vec offset

cdef struct Offer:  # what a vector of cells puts to its faces
    vec u
    vec f_u
    vec plus      # towards the right: f(T) if all waves run that way; else the varying part of F+, or the demand
    vec minus     # towards the left: likewise
    vec constant  # of F+

cdef struct Fluxes:  # through the right faces of a vector
    vec leaving
    vec arriving


cdef flattened four_fluxes(double* u, vec* fluxes, Law* law) noexcept nogil:
    """One copy for all its uses, with f's functions written out, so that the compiler can weave the four together."""
    cdef vec flux0 = f(load(u + 0*LANES), law)
    cdef vec flux1 = f(load(u + 1*LANES), law)
    cdef vec flux2 = f(load(u + 2*LANES), law)
    cdef vec flux3 = f(load(u + 3*LANES), law)
    fluxes[0], fluxes[1], fluxes[2], fluxes[3] = flux0, flux1, flux2, flux3


cdef vec sent_by_newton(vec u, vec dz, Branch* branch, Law* law) noexcept nogil:
    """One copy of Newton's iteration for all its uses, which keeps the compile short."""
    return f(equilibrium_unchecked(u, dz, branch, law), law)


cdef inline Offer level_offer(vec u, vec f_u, Sweep* sweep, bint surely_hump, int way) noexcept nogil:
    if way < BOTH_WAYS:
        return Offer(u, f_u, f_u, f_u, splat(0.0))
    cdef mask above = le(sweep.sonic, u), falls = above if way == RESONANT and surely_hump else above ^ sweep.valley
    cdef vec idle = sweep.capacity if way == RESONANT else splat(0.0)
    return Offer(u, f_u, select(falls, idle, f_u), select(falls, f_u, idle), select(above, sweep.offset, splat(0.0)))


cdef inline void send_over_step(long j, Offer* offer, Sweep* sweep, Stage* stage, Law* law) noexcept nogil:
    """One way: the flux that the next cell downwind sees."""
    if near(j, stage.cells) & NEAR_SLOPE:
        offer.plus = offer.minus = sent_by_newton(offer.u, load(sweep.steps + j), &stage.branch, stage.law)


cdef inline vec choked(vec demand, vec supply, bint hump) noexcept nogil:
    return vmin(demand, supply) if hump else vmax(demand, supply)


cdef inline Fluxes right_fluxes(Offer* here, Offer* ahead, Sweep* sweep, bint hump, int way) noexcept nogil:
    """Both ways, z has no step here."""
    cdef vec flux
    if way == RIGHTWARDS:
        return Fluxes(here.f_u, here.plus)
    if way == LEFTWARDS:
        return Fluxes(from_right(here.minus, ahead.minus), from_right(here.f_u, ahead.f_u))
    if way == RESONANT:
        flux = choked(here.plus, from_right(here.minus, ahead.minus), hump)
    else:
        flux = (here.plus + from_right(here.minus, ahead.minus)) + (here.constant - from_right(here.constant, ahead.constant))
    return Fluxes(flux, flux)


cdef inline vec steps_at(long j, double* steps, Cells* cells) noexcept nogil:
    return load(steps + j) if near(j, cells) & NEAR_SLOPE else splat(0.0)


cdef inline Fluxes any_right_fluxes(long j, Offer* here, Offer* ahead, Sweep* sweep, Cells* cells, Law* law, int way) noexcept nogil:
    cdef Fluxes fluxes = right_fluxes(here, ahead, sweep, sweep.hump, way)
    return fluxes


cdef not_inlined update_marked(long j, vec u, Fluxes left, Fluxes right, vec* new, Stage* stage) noexcept nogil:
    """Kept apart, so that it takes no register from the loops."""
    cdef Cells* cells = stage.cells
    cdef Marked marked
    cdef vec ratio = select(lt(places(j), splat(cells.count)), ratio_at(j, stage), splat(0.0))  # ghost cells keep their values
    marked.u = u
    marked.sides[0] = Side(left.arriving, left.leaving, u, steps_at(j, cells.to_left, cells))
    marked.sides[1] = Side(right.leaving, right.arriving, u, steps_at(j, cells.to_right, cells))
    pass_marks(j, ratio, &marked, stage)
    new[0] = fma(ratio, marked.added, update(u, ratio, marked.sides[1].flux, marked.sides[0].flux))
    new[0] = with_sources(j, u, new[0], ratio, stage, stage.law)


cdef inline vec any_update(long j, Offer* here, Fluxes* behind, Fluxes* right, Sweep* sweep, Stage* stage, Law* law) noexcept nogil:
    cdef Cells* cells = stage.cells
    cdef vec ratio = sweep.ratio if sweep.weights == NULL else sweep.dt*load(sweep.weights + j), new, marked
    cdef vec leaving = right.leaving, arriving = from_left(behind.arriving, right.arriving)
    if near(j, cells) & (NEAR_END | NEAR_MARK):
        if unlikely(near(j, cells) & NEAR_MARK):
            update_marked(j, here.u, Fluxes(from_left(behind.leaving, right.leaving), arriving), right[0], &marked, stage)
            return marked
        arriving = closed(j, 0, arriving, from_left(behind.leaving, right.leaving), here.u, here.f_u, steps_at(j, cells.to_left, cells), stage, law)
        leaving = closed(j, 1, leaving, right.arriving, here.u, here.f_u, steps_at(j, cells.to_right, cells), stage, law)
        ratio = select(lt(places(j), splat(cells.count)), ratio, splat(0.0))  # ghost cells keep their values
    new = update(here.u, ratio, leaving, arriving)
    if not sweep.is_simple:
        return with_sources(j, here.u, new, ratio, stage, law)
    return new if sweep.profile == NULL else fma(sweep.dt, load(sweep.profile + j)*sweep.signal, new)


cdef inline unsigned int of_round(unsigned char* flags, long j) noexcept nogil:
    """The flags of four groups, a byte each."""
    cdef unsigned int word
    memcpy(&word, flags + (j >> 3), 4)
    return word


cdef inline bint round_is_within(double* u, vec low, vec high) noexcept nogil:
    cdef vec a = load(u), b = load(u + LANES), c = load(u + 2*LANES), d = load(u + 3*LANES)
    return all_of(le(low, vmin(vmin(a, b), vmin(c, d))) & lt(vmax(vmax(a, b), vmax(c, d)), high))


cdef inline Sweep sweep_for(Piece* piece, Stage* stage, int way) noexcept nogil:
    cdef Run* run = stage.run
    cdef Law* law = stage.law
    cdef Sweep sweep
    sweep.steps = run.cells.to_right if way == RIGHTWARDS else run.cells.to_left
    sweep.weights = run.cells.weights
    sweep.profile = run.source.profiles if run.source.count == 1 and not run.source.reacts else NULL
    sweep.is_simple = run.cells.slopes == NULL and (run.source.count == 0 or sweep.profile != NULL)
    sweep.dt, sweep.ratio = splat(stage.dt), splat(stage.ratio)
    sweep.signal = splat(stage.row[ROW_SOURCE] if run.source.count else 0)
    if way >= BOTH_WAYS:
        sweep.hump = law.piece_count == 1 or piece.sign < 0
        sweep.valley = every_lane(not sweep.hump)
        sweep.sonic = splat(piece.low if law.piece_count == 2 else piece.sign*INFINITY)
        sweep.capacity, sweep.offset = splat(piece.f_low if law.piece_count == 2 else INFINITY), splat(piece.offset)
    elif sweep.steps != NULL:
        stage.branch = branch_of(piece)
    return sweep


cdef inline long one_pass(long start, Upwind* states, Stage* stage, int way) noexcept nogil:
    """Update vectors from `start` on while they stay among the states, unchecked if nothing is barred."""
    cdef Law law = stage.law[0]  # a copy, which the compiler can keep in registers
    cdef double constants[3]
    memcpy(constants, law.constants, sizeof(constants))
    law.constants = constants
    cdef Cells* cells = stage.cells
    cdef Sweep sweep = sweep_for(states.piece, stage, way)
    cdef double* old = stage.old
    cdef double* new = stage.new
    cdef unsigned char* flags = cells.near
    cdef unsigned char* acts = stage.run.source.acts
    cdef long k, j = start - 2*LANES, stop = stage.stop, barred = states.barred  # two vectors fill the pipeline
    cdef unsigned int special = 0x01010101*<unsigned int>(barred | NEAR_END | NEAR_MARK | (NEAR_SLOPE if way == RESONANT else 0))
    cdef vec low = splat(states.low), high = splat(states.high), least = stage.least, most = stage.most, value
    cdef vec fluxes[4]
    cdef vec others[4]
    cdef Offer here = Offer(low, low, low, low, low), ahead
    cdef Fluxes behind = Fluxes(low, low), right
    cdef Offer offers[5]
    cdef Fluxes faces[5]
    cdef vec values[4]
    cdef bint sourced, has_rounds = cells.slopes == NULL and (way != RESONANT or sweep.hump)
    while j < stop:
        four_fluxes(old + j + LANES, others, stage.law)
        for k in range(4):
            value = load(old + j + LANES)
            if j >= stop or (barred and j >= start and (near(j, cells) & barred or not all_of(le(low, value) & lt(value, high)))):
                stop = j
                break
            ahead = level_offer(value, others[k], &sweep, False, way)
            if way < BOTH_WAYS and sweep.steps != NULL:
                send_over_step(j + LANES, &ahead, &sweep, stage, &law)
            right = any_right_fluxes(j, &here, &ahead, &sweep, cells, &law, way)
            if j >= start:
                value = any_update(j, &here, &behind, &right, &sweep, stage, &law)
                store(new + j, value)
                least, most = vmin(value, least), vmax(value, most)
            here, behind, j = ahead, right, j + LANES

        while has_rounds and j + ROUND <= stop and not of_round(flags, j) & special:
            sourced = acts != NULL and of_round(acts, j) != 0
            if (sourced and sweep.profile == NULL) or (barred and not round_is_within(old + j + LANES, low, high)):
                break
            four_fluxes(old + j + LANES, fluxes, stage.law)
            offers[0], faces[0] = here, behind
            offers[1] = level_offer(load(old + j + 1*LANES), fluxes[0], &sweep, True, way)
            offers[2] = level_offer(load(old + j + 2*LANES), fluxes[1], &sweep, True, way)
            offers[3] = level_offer(load(old + j + 3*LANES), fluxes[2], &sweep, True, way)
            offers[4] = level_offer(load(old + j + 4*LANES), fluxes[3], &sweep, True, way)
            if way < BOTH_WAYS and sweep.steps != NULL:
                send_over_step(j + 1*LANES, &offers[1], &sweep, stage, &law)
                send_over_step(j + 2*LANES, &offers[2], &sweep, stage, &law)
                send_over_step(j + 3*LANES, &offers[3], &sweep, stage, &law)
                send_over_step(j + 4*LANES, &offers[4], &sweep, stage, &law)
            faces[1] = right_fluxes(&offers[0], &offers[1], &sweep, True, way)
            fluxes[0] = offers[0].f_u if way == LEFTWARDS else from_left(faces[0].arriving, faces[1].arriving)
            faces[2] = right_fluxes(&offers[1], &offers[2], &sweep, True, way)
            fluxes[1] = offers[1].f_u if way == LEFTWARDS else from_left(faces[1].arriving, faces[2].arriving)
            faces[3] = right_fluxes(&offers[2], &offers[3], &sweep, True, way)
            fluxes[2] = offers[2].f_u if way == LEFTWARDS else from_left(faces[2].arriving, faces[3].arriving)
            faces[4] = right_fluxes(&offers[3], &offers[4], &sweep, True, way)
            fluxes[3] = offers[3].f_u if way == LEFTWARDS else from_left(faces[3].arriving, faces[4].arriving)
            if sweep.weights == NULL:
                values[0] = update(offers[0].u, sweep.ratio, faces[1].leaving, fluxes[0])
                values[1] = update(offers[1].u, sweep.ratio, faces[2].leaving, fluxes[1])
                values[2] = update(offers[2].u, sweep.ratio, faces[3].leaving, fluxes[2])
                values[3] = update(offers[3].u, sweep.ratio, faces[4].leaving, fluxes[3])
            else:
                values[0] = update(offers[0].u, sweep.dt*load(sweep.weights + j + 0*LANES), faces[1].leaving, fluxes[0])
                values[1] = update(offers[1].u, sweep.dt*load(sweep.weights + j + 1*LANES), faces[2].leaving, fluxes[1])
                values[2] = update(offers[2].u, sweep.dt*load(sweep.weights + j + 2*LANES), faces[3].leaving, fluxes[2])
                values[3] = update(offers[3].u, sweep.dt*load(sweep.weights + j + 3*LANES), faces[4].leaving, fluxes[3])
            if sourced:
                values[0] = fma(sweep.dt, load(sweep.profile + j + 0*LANES)*sweep.signal, values[0])
                values[1] = fma(sweep.dt, load(sweep.profile + j + 1*LANES)*sweep.signal, values[1])
                values[2] = fma(sweep.dt, load(sweep.profile + j + 2*LANES)*sweep.signal, values[2])
                values[3] = fma(sweep.dt, load(sweep.profile + j + 3*LANES)*sweep.signal, values[3])
            store(new + j + 0*LANES, values[0])
            least, most = vmin(values[0], least), vmax(values[0], most)
            store(new + j + 1*LANES, values[1])
            least, most = vmin(values[1], least), vmax(values[1], most)
            store(new + j + 2*LANES, values[2])
            least, most = vmin(values[2], least), vmax(values[2], most)
            store(new + j + 3*LANES, values[3])
            least, most = vmin(values[3], least), vmax(values[3], most)
            here, behind, j = offers[4], faces[4], j + ROUND
    stage.least, stage.most = least, most
    return j


cdef long update_upwind(long j, Upwind* states, Stage* stage) noexcept nogil:
    """All waves run one way. Returns where that ended."""
    if states.piece.sign > 0:
        return one_pass(j, states, stage, RIGHTWARDS)
    return one_pass(j, states, stage, LEFTWARDS)


cdef inline bint has_two_pieces(Run* run) noexcept nogil:
    """f has one sonic state at most, and the faces need no T."""
    cdef Law* law = &run.law
    if run.method.general_only or law.piece_count > 2 or (law.piece_count == 2 and law.pieces[0].sign == law.pieces[1].sign):
        return False
    return not run.cells.anywhere & NEAR_SLOPE


cdef not_inlined update_two_pieces(Stage* stage) noexcept nogil:
    cdef Upwind states = Upwind(0, 0, stage.law.pieces + stage.law.piece_count - 1, 0)
    one_pass(stage.start, &states, stage, BOTH_WAYS)
