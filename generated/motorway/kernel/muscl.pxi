# Order 2: MUSCL and Hancock's half step, applied to the flux and not to u. A steady state has no differences of f, so
# it stays exact however the coefficients vary, and f has no jump where they do. The faces still choose between demand
# and supply by the cell's own u.

cdef extern from *:
    const double ROUGH "0.125"  # second differences over first ones: smooth data stay below it from 4 cells a radian on


cdef void find_differences(Stage* stage, double dt) noexcept nogil:
    """The arrays VALUES, DIFFERENCES and COURANTS."""
    cdef Medium* medium = stage.medium
    cdef Run* run = stage.run
    cdef Law law = law_of(stage)
    cdef double* values = array(medium, VALUES)
    cdef double* differences = array(medium, DIFFERENCES)
    cdef double* courants = array(medium, COURANTS)
    cdef vec u, value, right, behind = splat(0.0)
    cdef long j = 0, last = stage.count - 1
    while j <= last:
        law.constants, u = column_at(medium, j), load(stage.old + j)
        value = f(u, &law)
        right = carried_at(value, j, CELL_TO_RIGHT, run)
        store(values + j, value)
        store(differences + j, carried_at(value, j, CELL_TO_LEFT, run) - from_left(behind, right))
        store(courants + j, (splat(dt)*weights_at(j, &run.cells))*df(u, &law))
        behind, j = right, j + LANES
    fill_ghosts(courants, 1, stage)
    if run.cells.periodic:
        differences[0] = differences[last + 1] = carried(values[0], 0, CELL_TO_LEFT, run) - carried(values[last], last, CELL_TO_RIGHT, run)
    else:
        differences[0], differences[last + 1] = difference_at_end(0, stage), difference_at_end(1, stage)


cdef inline double nearer_zero(double a, double b) noexcept nogil:
    return min(max(a, min(b, 0.0)), max(b, 0.0))


cdef double difference_at_end(long side, Stage* stage) noexcept nogil:
    """As if there were a cell beyond it. Where waves enter, this goes no further than the datum bears out. Where they
    leave, no further than the next differences do, nor so far that the flux would change its sign."""
    cdef Run* run = stage.run
    cdef long inwards = 1 - 2*side, last = side*(stage.count - 1), kind = end_at(side, run).kind
    cdef double* differences = array(stage.medium, DIFFERENCES) + side*stage.count
    cdef double own = carried(array(stage.medium, VALUES)[last], last, CELL_TO_LEFT + side, run), inner = differences[inwards], gap
    if stage.count < 3:
        return 0
    cdef bint enters = inwards*array(stage.medium, COURANTS)[last] > 0
    if enters and kind == END_OUTFLOW:
        return 0
    if not enters or (stage.medium.diffusions.count and kind != END_VALUE):
        inner = nearer_zero(inner, 2*differences[2*inwards])
        return nearer_zero(inner, inwards*own) if inner*inwards*own >= 0 else inner
    gap = inwards*(own - (stage.ends[side].flux_of_datum if kind == END_VALUE else stage.ends[side].datum))
    return inner if 2.5*gap/inner >= 1 or end_at(side, run).program != NULL else nearer_zero(inner, gap)


cdef inline vec caution(long j, Stage* stage) noexcept nogil:
    """The share of the monotonised central limits that a slope may use.

    Near an inflection of f, a steep slope makes a shock that breaks the entropy condition. The long tail of a shock
    that a fan follows reaches some 256 differences far; up to 1.1 times the minmod slope was found safe there. Where
    rough data lie on both sides of an inflection, any slope is too much.
    """
    cdef double* u = stage.old + j
    cdef vec low = splat(stage.medium.bend_low), high = splat(stage.medium.bend_high)
    cdef vec before = load(u - 1), here = load(u), after = load(u + 1), down = here - before, up = after - here
    cdef vec size = vabs(down) + vabs(up), reach = splat(256.0)*size
    cdef vec bend = vmax(vabs(up - down), vmax(vabs(down - (before - load(u - 2))), vabs((load(u + 2) - after) - up)))
    cdef mask straddles = le(low, vmax(here, vmax(before, after))) & le(vmin(here, vmin(before, after)), high)
    cdef vec share = select(le(low, here + reach) & le(here - reach, high), splat(0.55), splat(1.0))
    return select(straddles & lt(splat(ROUGH)*size, bend), splat(0.0), share)


cdef mask kept_constant(long j, Stage* stage) noexcept nogil:
    """After a step has left the states: first the cells that are near an end of them, and then all."""
    cdef vec u = load(stage.old + j), reach = vabs(load(stage.old + j - 1) - u) + vabs(load(stage.old + j + 1) - u)
    stage.law.constants = column_at(stage.medium, j)
    return ~between(u, site(stage.law, SITE_LOW) + reach, site(stage.law, SITE_HIGH) - reach) | every_lane(stage.run.fallback == 2)


cdef inline vec half_step_of_source(long j, vec u, vec moved, Stage* stage, Law* law) noexcept nogil:
    """What the source adds to u in half a step. `moved` is u after the fluxes' half step."""
    cdef Source source = source_at(j, 0, 0, stage.row, stage.run)
    cdef vec push = splat(0.5*stage.dt)*rate(&source, u, law)
    return push


cdef void reconstruct_stagnant(long j, bint is_predicted, Stage* stage) noexcept nogil:
    """Where a coefficient brings the flow to a halt, f says little of u. There the slope is that of u itself."""
    cdef Medium* medium = stage.medium
    cdef double* u = stage.old + j
    cdef double speed = speed_at(j, u[0], stage), down = u[0] - (u - 1)[0], up = u[1] - u[0], half, left, right, move
    cdef long left_site = medium.left_sites + j, right_site = medium.right_sites + j
    if min(speed_at(left_site, u[0], stage)/speed, speed_at(right_site, u[0], stage)/speed) > 0.5 and speed:
        return
    half = 0 if stage.run.fallback else nearer_zero(array(medium, SLOPE_SHARES)[j]*(down + up), nearer_zero(down, up))
    move = stage.middles[j] - u[0]
    if stage.run.fallback:
        move = 0
    elif not is_predicted:
        move = move if has_source(j, stage.run) else 0.5*stage.dt*weight_of(j, &stage.run.cells)*(flux_at(left_site, u[0] - half, stage) - flux_at(right_site, u[0] + half, stage))
    law_at(j, stage)
    left, right = min(max(u[0] - half + move, stage.law.low), stage.law.high), min(max(u[0] + half + move, stage.law.low), stage.law.high)
    array(medium, LEFT_VALUES)[j], array(medium, RIGHT_VALUES)[j] = flux_at(left_site, left, stage), flux_at(right_site, right, stage)


cdef void reconstruct(Stage* stage, bint is_predicted) noexcept nogil:
    """The cells' fluxes at their faces, half a step on. If `is_predicted`, stage.middles has u at that time already."""
    cdef Medium* medium = stage.medium
    cdef Run* run = stage.run
    cdef Law law = law_of(stage)
    cdef double* differences = array(medium, DIFFERENCES)
    cdef double* courants = array(medium, COURANTS)
    cdef vec zero = splat(0.0), one = splat(1.0), u, value, down, up, low, high, central, courant, room, left, right, move, ratio
    cdef bint bends = medium.bend_low <= medium.bend_high
    cdef long j = 0
    find_differences(stage, stage.dt)
    fill_ghosts(stage.old, 2, stage)
    while j < stage.count:
        u, down, up, courant = load(stage.old + j), load(differences + j), load(differences + j + 1), load(courants + j)
        low, high = vmin(vmax(down, up), zero), vmax(vmin(down, up), zero)
        central, ratio = load(array(medium, SLOPE_SHARES) + j)*(down + up), splat(stage.dt)*weights_at(j, &run.cells)
        if bends:
            room = caution(j, stage)
            low, high = room*low, room*high
        if unlikely(run.fallback):
            central = select(kept_constant(j, stage), zero, central)
        if is_predicted:
            left = right = clamp(central, low, high)
            move = load(stage.middles + j) - u
        else:  # the limits leave room for the fastest wave at each face, so that no new extremum of f can arise
            room = vmax(one - vmax(courant, load(courants + j - 1)), zero)
            right = clamp((one - courant)*central, room*low, room*high)
            room = vmax(one + vmin(courant, load(courants + j + 1)), zero)
            left = clamp((one + courant)*central, room*low, room*high)
            value, move, law.constants = u - ratio*clamp(central, low, high), zero, column_at(medium, j)
            if has_source(j, run) and not run.fallback:
                move = half_step_of_source(j, u, value, stage, &law)
            store(stage.middles + j, within_states(value + move, &law))
        value = load(array(medium, VALUES) + j)
        if is_predicted or has_source(j, run):
            value = value + select(eq(move, zero), zero, courant/ratio*move)
        store(array(medium, LEFT_VALUES) + j, carried_at(value, j, CELL_TO_LEFT, run) - left)
        store(array(medium, RIGHT_VALUES) + j, carried_at(value, j, CELL_TO_RIGHT, run) + right)
        j += LANES
    for j in range(stage.count if medium.stagnates else 0):
        if array(medium, STAGNANT)[j]:
            reconstruct_stagnant(j, is_predicted, stage)
    extend_to_rating_curves(stage, not is_predicted)


cdef inline void extend_to_rating_curves(Stage* stage, bint moves_on) noexcept nogil:
    """A Flux in u is taken at the end itself; and half a step on, unless stages take it at their own times.

    Beside a shock it is taken at the cell: a slope into the shock could keep the flux from pushing it on.
    """
    cdef double* u
    cdef double speed
    cdef long side, inwards
    for side in range(2 if stage.run.marks.reacts and stage.count > 2 else 0):
        u, inwards = stage.old + side*(stage.count - 1), 1 - 2*side
        stage.ends[side].to_face = 0.5*nearer_zero(u[0] - u[inwards], 2*(u[inwards] - u[2*inwards]))
        speed = speed_at(u - stage.old, u[0], stage)
        if fabs(speed_at(u - stage.old, u[inwards], stage) - speed) > 0.25*fabs(speed):
            stage.ends[side].to_face = 0
        stage.ends[side].to_face += stage.middles[u - stage.old] - u[0] if moves_on else 0
