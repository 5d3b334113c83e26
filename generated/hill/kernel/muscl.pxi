# The cells of order 2.

cdef inline vec half_slope(long j, vec u, vec down, vec up, Stage* stage, Law* law, bint bare) noexcept nogil:
    """Half the monotonised central slope, from the differences of the deviation on both sides."""
    cdef vec zero = splat(0.0), low = vmin(vmax(down, up), zero), high = vmax(vmin(down, up), zero)
    cdef vec central = (splat(0.25) if bare or stage.cells.blends == NULL else load(stage.cells.blends + j))*(down + up)
    return clamp(central, low, high)


cdef vec end_slope(long j, long side, vec slope, vec inner, vec e_face, Stage* stage) noexcept nogil:
    """The half slope of the last cell: one-sided, from the `inner` difference of its deviation, counted outwards.

    Where waves enter, it goes no further than the datum bears out. Where they leave, no further than the next
    difference does, nor out of the cell's piece.
    """
    cdef Law* law = stage.law
    cdef long kind = end_kind(side, stage.run), outwards = 2*side - 1
    cdef vec zero = splat(0.0), u = load(stage.old + j), next = load(stage.old + j - outwards)
    cdef vec speed = df(u, law), datum = end_datum(j, side, e_face, stage), half = splat(0.5)*inner
    cdef vec entering = zero, farther = (next - load(stage.old + j - 2*outwards)) - ((u - next) - inner)
    if stage.cells.blends != NULL:  # this cell's width over the distance to the next centre
        half = half*splat(end_width_share(side, stage.cells))
    if kind == END_VALUE:
        entering = minmod(half, datum - e_face)
    elif kind != END_OUTFLOW:
        entering = minmod(half, (datum - f(e_face, law))/speed)
    if (&stage.run.right if side else &stage.run.left).program != NULL:  # a slope into a shock could keep a rating curve from pushing it on
        entering = select(le(vabs(df(next, law) - speed), splat(0.25)*vabs(speed)), entering, zero)
    cdef vec leaving = minmod(half, farther)
    leaving = select(eq(locate(u + leaving, law).low, locate(u, law).low) & le(vabs(df(within_states(u + leaving, law), law) - speed), splat(0.5)*vabs(speed)), leaving, zero)
    half = select(lt(splat(outwards)*speed, zero), entering, select(lt(zero, splat(outwards)*speed), leaving, zero))
    return select(at_end(j, side, stage.cells) & every_lane(stage.cells.count > 2), splat(outwards)*half, slope)


cdef inline double end_width_share(long side, Cells* cells) noexcept nogil:
    cdef double* edges = cells.edges + (cells.count if side else 0)
    cdef long inwards = 1 - 2*side
    return 2*(edges[inwards] - edges[0])/(edges[2*inwards] - edges[0]) if cells.count > 2 else 0


cdef inline Cell reconstruct(long j, Branch* branch, Stage* stage, Law* law, bint upwind, bint bare) noexcept nogil:
    cdef Cells* cells = stage.cells
    cdef Cell cell
    cdef Guide guide
    cdef Source source
    cdef vec zero = splat(0.0), half = splat(0.5), slope, delta, push = zero, rise = zero, balanced = zero
    cdef vec before = load(stage.old + j - 1), u = load(stage.old + j), after = load(stage.old + j + 1)
    cdef vec e_left = u, e_right = u, down = u - before, up = after - u, e_before, e_after
    cdef mask constant = every_lane(False), unguided = constant
    cdef bint sloped = bare or near(j, cells) & NEAR_SLOPE
    cell.u = u
    cell.ratio = splat(stage.ratio) if bare else ratio_at(j, stage)
    cell.upwind = cell.mild = ~constant
    cell.drop_left = cell.drop_right = cell.back_left = cell.back_right = cell.inner = cell.gain = zero
    if not upwind and stage.run.fallback:
        constant = kept_constant(vmin(u, vmin(before, after)), vmax(u, vmax(before, after)), stage)
    if sloped:
        e_before, e_after = load(cells.to_left + j), load(cells.to_right + j)
        if not upwind:
            guide = guide_for(j, before, u, after, e_before, e_after, stage)
        e_before = local_equilibrium(u, e_before, branch, &guide, stage, law, upwind)
        e_after = local_equilibrium(u, e_after, branch, &guide, stage, law, upwind)
        e_left = local_equilibrium(u, load(cells.to_faces + j), branch, &guide, stage, law, upwind)
        e_right = local_equilibrium(u, load(cells.to_faces + cells.stride + j), branch, &guide, stage, law, upwind)
        down, up, rise = e_before - before, after - e_after, load(cells.rises + j)
        if upwind:
            cell.upwind = ~is_too_steep(before, u, after, down, up, law)
        else:
            judge(&guide, j, before, u, after, down, up, vabs(e_left - u) + vabs(e_right - u) + vabs(e_before - u) + vabs(e_after - u), stage)
            constant = constant | guide.constant
            unguided = guide.unguided & ~constant
            down, up = select(unguided, u - before, down), select(unguided, after - u, up)
            e_left, e_right = select(unguided | constant, u, e_left), select(unguided | constant, u, e_right)
            rise = select(constant, zero, rise)
            push = select(unguided, (-half*cell.ratio)*(b(u, law)*rise), zero)
            cell.drop_left, cell.drop_right = select(constant, load(cells.drop_left + j), zero), select(constant, load(cells.drop_right + j), zero)
            cell.back_left, cell.back_right = select(constant, zero, cell.back_left), select(constant, zero, cell.back_right)
        balanced = f(e_right, law) - f(e_left, law)

    slope = half_slope(j, u, down, up, stage, law, bare)
    if not upwind:
        if near(j, cells) & NEAR_END:
            slope = end_slope(j, 1, end_slope(j, 0, slope, -up, e_left, stage), down, e_right, stage)
        slope = select(constant, zero, slope)

    # Hancock's half step adds delta to both face values: what the slope's own flux does, and then the sources.
    delta = cell.ratio*(splat(-0.5)*(df(e_left, law) + df(e_right, law)))  # for each unit of slope; exact, as f is quadratic
    cell.left, cell.right = fma(slope, delta - splat(1.0), e_left), fma(slope, delta + splat(1.0), e_right)
    delta = slope*delta
    if not upwind:
        delta, cell.left, cell.right = delta + push, cell.left + push, cell.right + push
    if not bare and has_source(j, stage.run):
        source = source_at(j, 0, 0, stage.row, stage.run)
        push = splat(0.5*stage.dt)*rate(&source, u, law)
        push = select(constant, zero, push)
        delta, cell.left, cell.right = delta + push, cell.left + push, cell.right + push
        cell.gain = splat(stage.dt)*rate(&source, within_states(u + delta, law), law)
    cell.left, cell.right = within_states(cell.left, law), within_states(cell.right, law)
    if sloped:  # e balances b(u), unless the cell is unguided
        push = db(u, law)*delta  # b(u + delta) - b(u), as b is linear
        if not upwind:
            push = select(unguided, push + b(u, law), push)
        cell.inner = fma(push, rise, -balanced)
    return cell


cdef Cell any_cell(long j, Stage* stage) noexcept nogil:
    cdef Branch branch
    if near(j, stage.cells) & NEAR_SLOPE:
        branch = locate(load(stage.old + j), stage.law)
    return reconstruct(j, &branch, stage, stage.law, False, False)


cdef inline vec db(vec u, Law* law) noexcept nogil:
    """b', a constant."""
    return splat(1.0)

