# The cells of order 5.

cdef struct Deviation:  # of five cell averages from the steady state e of the middle one
    vec d[5]
    vec third  # for the last cell at an end: that of the third cell inwards
    vec e[3]  # at that cell's Gauss nodes
    vec e_left
    vec e_right
    mask unguided
    mask constant


cdef inline double gauss_weight(long node) noexcept nogil:
    return 8.0/18.0 if node == 1 else 5.0/18.0


cdef inline vec capacity_at(long j, long point, Cells* cells) noexcept nogil:
    """The capacity over its mean in the cell: at the nodes 0 to 2, at the left face 3, at the right face 4."""
    return splat(1.0) if cells.capacities == NULL else load(cells.capacities + point*cells.stride + j)


cdef vec average_miss(long j, vec c, vec dz, Branch* branch, Guide* guide, vec* e, Stage* stage) noexcept nogil:
    """Cell j's average minus that of the steady state e through c, where c's z is dz above the cell's."""
    cdef Cells* cells = stage.cells
    cdef vec u = load(stage.old + j), total = splat(0.0), drop
    cdef long i
    for i in range(3):
        drop = effective_dz(dz + load(cells.node_drops + i*cells.stride + j), stage.law)
        e[i] = local_equilibrium(c, drop, branch, guide, stage, stage.law, False)
        total = fma(splat(gauss_weight(i))*capacity_at(j, i, cells), u - e[i], total)
    return total


cdef vec third_miss(long j, vec c, Branch* branch, Guide guide, Stage* stage) noexcept nogil:
    """`average_miss` of the third cell inwards, in the lanes of the last cells."""
    cdef double* steps = stage.cells.steps + j
    cdef vec unused[3]
    cdef vec miss = splat(0.0), dz
    cdef long side
    for side in range(2):
        if any_of(at_end(j, side, stage.cells)):
            dz = load(steps) + load(steps - 1) + load(steps - 2) if side else -(load(steps + 1) + load(steps + 2) + load(steps + 3))
            miss = select(at_end(j, side, stage.cells), average_miss(j + 3 - 6*side, c, dz, branch, &guide, unused, stage), miss)
    return miss


cdef void follow_steady_state(long j, Deviation* raw, Stage* stage) noexcept nogil:
    """Put the deviation from the steady state in the place of that from a constant, where the former is a good guide."""
    cdef Cells* cells = stage.cells
    cdef Law* law = stage.law
    cdef vec before = load(stage.old + j - 1), u = load(stage.old + j), after = load(stage.old + j + 1)
    cdef vec c = u, last = splat(INFINITY), down = load(cells.steps + j), up = -load(cells.steps + j + 1), swing
    cdef Guide guide = guide_for(j, before, u, after, effective_dz(down, law), effective_dz(up, law), stage)
    cdef Deviation found
    cdef Branch branch
    cdef vec unused[3]
    cdef mask settled = ~guide.wanted, guided
    cdef long k
    if all_of(settled):
        return
    branch = locate(u, law)
    for k in range(30):  # find the steady state with the cell's own average; each round gains a factor of order dx**2
        found.d[2] = average_miss(j, c, splat(0.0), &branch, &guide, found.e, stage)
        settled = (settled | guide.stopped | ~lt(vabs(found.d[2]), splat(0.9)*last)
                   | le(vabs(found.d[2]), splat(2e-16)*(vabs(u) + vabs(found.e[0] - found.e[2]))))
        if all_of(settled) or k == 29:
            break
        last = vabs(found.d[2])
        c = select(settled, c, clamp(c + found.d[2], branch.start, branch.stop))
    found.d[1] = average_miss(j - 1, c, down, &branch, &guide, unused, stage)
    found.d[0] = average_miss(j - 2, c, down + load(cells.steps + j - 1), &branch, &guide, unused, stage)
    found.d[3] = average_miss(j + 1, c, up, &branch, &guide, unused, stage)
    found.d[4] = average_miss(j + 2, c, up - load(cells.steps + j + 2), &branch, &guide, unused, stage)
    if near(j, cells) & NEAR_END:
        raw.third = third_miss(j, c, &branch, guide, stage)
    found.e_left = local_equilibrium(c, effective_dz(load(cells.drop_left + j), law), &branch, &guide, stage, law, False)
    found.e_right = local_equilibrium(c, effective_dz(load(cells.drop_right + j), law), &branch, &guide, stage, law, False)

    swing = vabs(found.e_left - c) + vabs(found.e_right - c)
    for k in range(5):
        swing = swing + vabs(found.d[k] - raw.d[k])
    judge(&guide, j, before, u, after, -found.d[1], found.d[3], swing, stage)
    raw.constant = raw.constant | guide.constant
    guided = ~(guide.unguided | raw.constant)
    raw.unguided = ~guided
    for k in range(5):
        raw.d[k] = select(guided, found.d[k], raw.d[k])
    for k in range(3):
        raw.e[k] = select(guided, found.e[k], u)
    raw.e_left, raw.e_right = select(guided, found.e_left, u), select(guided, found.e_right, u)


cdef inline void weigh_by_capacity(long j, vec* d, Cells* cells) noexcept nogil:
    """What is reconstructed is the capacity times the deviation, with the capacity made continuous."""
    cdef vec share = capacity_at(j, 3, cells)/capacity_at(j - 1, 4, cells)
    d[1] = d[1]*share
    d[0] = d[0]*share*capacity_at(j - 1, 3, cells)/capacity_at(j - 2, 4, cells)
    share = capacity_at(j, 4, cells)/capacity_at(j + 1, 3, cells)
    d[3] = d[3]*share
    d[4] = d[4]*share*capacity_at(j + 1, 4, cells)/capacity_at(j + 2, 3, cells)


cdef inline vec beyond_end(long side, vec end, vec ghost, vec at_face, vec speed, Stage* stage) noexcept nogil:
    """Where waves enter, a ghost goes no further than the boundary datum bears out, or a shock would overshoot."""
    cdef vec datum = splat(stage.row[ROW_ENDS + side]), state = within_states(at_face + end, stage.law)
    cdef vec gap = datum - state if end_kind(side, stage.run) == END_VALUE else (datum - f(state, stage.law))/speed
    if stage.dt == 0:  # between steps there is no datum
        return ghost
    return select(lt(splat(0.0), splat(1 - 2*side)*speed), end + minmod(ghost - end, splat(3.0)*gap), ghost)


cdef inline mask is_resolved(vec slope, vec bend, vec twist) noexcept nogil:
    """By first, second and third differences. A sine passes from 3 cells a radian on, and no jump does."""
    return le(vabs(twist), splat(0.3)*vabs(bend) + splat(0.1)*vabs(slope))


cdef inline vec third_deviation(long j, long side, Deviation* found, Stage* stage) noexcept nogil:
    """That of the third cell inwards from the last one, weighted as `weigh_by_capacity` does."""
    cdef long inwards = 1 - 2*side, k
    cdef vec third = select(found.unguided, load(stage.old + j + 3*inwards) - load(stage.old + j), found.third)
    for k in range(3 if stage.cells.capacities != NULL else 0):
        third = third*capacity_at(j + k*inwards, 4 - side, stage.cells)/capacity_at(j + (k + 1)*inwards, 3 + side, stage.cells)
    return third


cdef inline mask datum_bears_out(long j, long side, vec speed, Stage* stage) noexcept nogil:
    """For the second cell from an end: the parabola through the last three meets the datum.

    The shoulder of a shock that has just entered looks like a smooth summit, but for the datum.
    """
    cdef long out = 2*side - 1
    cdef vec end = load(stage.old + j + out), step = end - load(stage.old + j), slope = load(stage.old + j) - load(stage.old + j - out)
    cdef vec at_face = within_states(end + splat(0.5)*step + splat(1.0/3.0)*(step - slope), stage.law)
    cdef vec datum = splat(stage.row[ROW_ENDS + side])
    cdef vec miss = datum - at_face if end_kind(side, stage.run) == END_VALUE else (datum - f(at_face, stage.law))/speed
    return is_resolved(slope, step - slope, splat(4.0)*miss)


cdef void continue_by_cubic(long j, long side, Deviation* found, vec speed, Stage* stage) noexcept nogil:
    """Where the last four cells are smooth, the ghosts lie on their cubic, which keeps the order.

    Where waves enter, the last cell's cubic goes through the datum in place of the fourth cell, or it would be unstable.
    """
    cdef long out = 2*side - 1, kind = end_kind(side, stage.run)
    cdef vec* d = &found.d[2]
    cdef mask last = at_end(j, side, stage.cells), second = at_end(j + out, side, stage.cells)
    if stage.cells.count < 6 or not any_of(last | second):
        return
    cdef vec end = select(last, d[0], d[out]), next = select(last, d[-out], d[0]), farther = select(last, d[-2*out], d[-out])
    cdef vec farthest = select(last, third_deviation(j, side, found, stage), d[-2*out])
    cdef vec step = end - next, slope = next - farther, bend = step - slope, twist = bend - (slope - (farther - farthest))
    cdef mask leaves = lt(splat(0.0), splat(out)*speed)
    cdef mask smooth = is_resolved(slope, bend, twist) & (leaves | every_lane(kind != END_OUTFLOW))
    cdef vec e_face = found.e_right if side else found.e_left, capacity = capacity_at(j, 3 + side, stage.cells)
    cdef vec by_parabola = end + splat(0.5)*step + splat(1.0/3.0)*bend, state
    if stage.dt != 0 and any_of(last & smooth & ~leaves):  # between steps there is no datum
        state = splat(stage.row[ROW_ENDS + side])
        if kind != END_VALUE:  # one step of Newton's from the cubic's own value
            state = within_states(e_face + (by_parabola + splat(0.25)*twist)/capacity, stage.law)
            state = state + (splat(stage.row[ROW_ENDS + side]) - f(state, stage.law))/df(state, stage.law)
        twist = select(last & ~leaves, splat(4.0)*((state - e_face)*capacity - by_parabola), twist)
        smooth = smooth & is_resolved(slope, bend, twist)
    if stage.dt != 0 and any_of(second & smooth & ~leaves):
        smooth = smooth & (~second | leaves | datum_bears_out(j, side, speed, stage))
    cdef vec ghost = end + (step + bend + twist)
    d[out] = select(smooth & last, ghost, d[out])
    d[2*out] = select(smooth & second, ghost, d[2*out])
    d[2*out] = select(smooth & last, ghost + (step + splat(2.0)*bend + splat(3.0)*twist), d[2*out])


cdef Deviation continued_at_ends(long j, Deviation found, Stage* stage) noexcept nogil:
    """Extrapolate the deviations beyond the ends, but not where waves come in through an outflow end."""
    cdef Run* run = stage.run
    cdef vec* d = found.d
    cdef vec place = places(j), speed = df(load(stage.old + j), stage.law), ghost
    cdef mask sloping = every_lane(run.left.kind != END_OUTFLOW) | lt(speed, splat(0.0))
    ghost = beyond_end(0, d[2], continued(d[2], d[3], d[4], sloping), found.e_left, speed, stage)
    d[1] = select(eq(place, splat(0.0)), ghost, d[1])
    d[0] = select(le(place, splat(1.0)), continued(d[1], d[2], d[3], sloping), d[0])
    sloping = every_lane(run.right.kind != END_OUTFLOW) | lt(splat(0.0), speed)
    ghost = beyond_end(1, d[2], continued(d[2], d[1], d[0], sloping), found.e_right, speed, stage)
    d[3] = select(eq(place, splat(run.cells.count - 1)), ghost, d[3])
    d[4] = select(le(splat(run.cells.count - 2), place), continued(d[3], d[2], d[1], sloping), d[4])
    continue_by_cubic(j, 0, &found, speed, stage)
    continue_by_cubic(j, 1, &found, speed, stage)
    return found


cdef inline vec share_within(vec base, vec step, Law* law) noexcept nogil:
    """The largest share, up to 1, of the step from `base` that stays within the states."""
    cdef vec room = select(lt(step, splat(0.0)), base - splat(law.low), splat(law.high) - base)
    return select(lt(room, vabs(step)), vmax(room/vabs(step), splat(0.0)), splat(1.0))


cdef inline vec bounded_share(vec e_left, vec e_middle, vec e_right, vec left, vec right, Law* law) noexcept nogil:
    """Zhang and Shu's limiter: both face values, and the middle one of Simpson's rule, stay within the states."""
    cdef vec reach = vmax(vabs(left), vabs(right))
    if all_of(le(reach, vmin(e_left, vmin(e_middle, e_right)) - splat(law.low)) & le(reach, splat(law.high) - vmax(e_left, vmax(e_middle, e_right)))):
        return splat(1.0)
    return vmin(share_within(e_middle, splat(-0.25)*(left + right), law), vmin(share_within(e_left, left, law), share_within(e_right, right, law)))


cdef inline Shape shape_of(double* old, Weights* weights, Law* law) noexcept nogil:
    """For the cells at `old`."""
    cdef Shape shape = weno(weights)
    # Near an inflection of f, a steep profile in rough data makes a shock that breaks the entropy condition.
    cdef vec least, most, half
    cdef mask cautious
    if law.inflections.count and any_of(shape.rough):
        least, most = vmin(load(old), vmin(load(old - 1), load(old + 1))), vmax(load(old), vmax(load(old - 1), load(old + 1)))
        half = select(any_between(&law.inflections, least, most), splat(0.0), splat(0.5)*minmod(weights.q, weights.r))
        cautious = shape.rough & any_between(&law.inflections, vmin(least, vmin(load(old - 2), load(old + 2))),
                                             vmax(most, vmax(load(old - 2), load(old + 2))))
        shape.right, shape.left = select(cautious, half, shape.right), select(cautious, -half, shape.left)
        shape.cubic = select(cautious, splat(0.0), shape.cubic)
    return shape


cdef inline Stencils level_stencils(double* old) noexcept nogil:
    """Where z is flat, the deviation is u itself."""
    cdef vec before = load(old - 1), u = load(old), after = load(old + 1)
    return stencils_of(before - load(old - 2), u - before, after - u, load(old + 2) - after)


cdef inline Cell reconstruct(long j, Stage* stage, vec* nodes) noexcept nogil:
    """`nodes` takes u at the Gauss nodes, if anything needs them."""
    cdef Cells* cells = stage.cells
    cdef Law* law = stage.law
    cdef Cell cell
    cdef Deviation found, copy
    cdef Stencils stencils
    cdef Weights weights
    cdef Shape shape
    cdef Source source
    cdef double* old = stage.old + j
    cdef vec zero = splat(0.0), u = load(old), share, value
    cdef vec least = vmin(u, vmin(load(old - 1), load(old + 1))), most = vmax(u, vmax(load(old - 1), load(old + 1)))
    cdef bint sloped = near(j, cells) & NEAR_SLOPE, sourced = has_source(j, stage.run)
    cdef long k
    found.d[0], found.d[1], found.d[2] = load(old - 2) - u, load(old - 1) - u, zero
    found.d[3], found.d[4] = load(old + 1) - u, load(old + 2) - u
    found.third = zero
    found.e[0] = found.e[1] = found.e[2] = found.e_left = found.e_right = u
    found.unguided, found.constant = every_lane(True), kept_constant(least, most, stage)
    if sloped:
        copy = found  # so that the other cells' can stay in registers
        follow_steady_state(j, &copy, stage)
        found = copy
    if cells.capacities != NULL:
        weigh_by_capacity(j, found.d, cells)
    if near(j, cells) & NEAR_END:
        found = continued_at_ends(j, found, stage)

    if cells.capacities != NULL or near(j, cells):
        stencils = stencils_of(found.d[1] - found.d[0], found.d[2] - found.d[1], found.d[3] - found.d[2], found.d[4] - found.d[3])
    else:
        stencils = level_stencils(old)
    weights = weights_of(&stencils)
    shape = shape_of(old, &weights, law)
    cell.left, cell.right = found.d[2] + shape.left, found.d[2] + shape.right
    if cells.capacities != NULL:
        cell.left, cell.right = cell.left/capacity_at(j, 3, cells), cell.right/capacity_at(j, 4, cells)
    share = select(found.constant, zero, splat(1.0))
    share = vmin(share, bounded_share(found.e_left, found.e[1], found.e_right, cell.left, cell.right, law))
    cell.u = u
    cell.ratio = ratio_at(j, stage)
    cell.left = within_states(fma(share, cell.left, found.e_left), law)
    cell.right = within_states(fma(share, cell.right, found.e_right), law)
    cell.drop_left = cell.drop_right = cell.inner = cell.gain = zero
    cell.mild = every_lane(True)
    if sloped:
        cell.drop_left = select(found.constant, load(cells.drop_left + j), zero)
        cell.drop_right = select(found.constant, load(cells.drop_right + j), zero)
        cell.inner = f(found.e_left, law) - f(found.e_right, law)
    if not (sloped or stage.run.source.reacts or stage.dt == 0):
        if sourced:
            cell.gain = splat(stage.dt)*source_at(j, 0, 2, stage.row, stage.run).free
        return cell

    for k in range(3):
        value = found.d[2] + at_node(&shape, (k - 1)*0.3872983346207417)  # sqrt(3/5)/2
        if cells.capacities != NULL:
            value = value/capacity_at(j, k, cells)
        nodes[k] = within_states(fma(share, value, found.e[k]), law)
        if sloped:
            value = b(nodes[k], law) - select(found.unguided, zero, b(found.e[k], law))
            cell.inner = fma(splat(gauss_weight(k))*load(cells.node_slopes + k*cells.stride + j), value, cell.inner)
        if sourced:
            source = source_at(j, k, k, stage.row, stage.run)
            cell.gain = fma(splat(stage.dt), rate(&source, nodes[k], law), cell.gain)
    cell.inner = select(found.constant, zero, cell.inner)
    return cell


cdef Cell any_cell(long j, Stage* stage) noexcept nogil:
    cdef vec nodes[3]
    return reconstruct(j, stage, nodes)
