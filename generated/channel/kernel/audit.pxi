# The cell entropy inequality (39), on the step that has just been taken.

cdef vec audited_neighbour(vec neighbour, vec dz, vec own, vec kind, mask* by_paper, Law* law) noexcept nogil:
    """The neighbour at the cell's own z. `by_paper` is cleared where the face did more than form that state."""
    cdef Face face
    face.u, face.v, face.kind = neighbour, own, kind
    cdef mask trusted = eq(trust_at(&face, own, law), splat(1.0)) | eq(dz, splat(0.0))
    cdef vec free = trusted_equilibrium(neighbour, dz, splat(1.0), law), state = clipped(free, &face, law)
    by_paper[0] = by_paper[0] & trusted & ~is_cut_at_jump(free, state, &face)
    return select(trusted, state, clamp_between(state, neighbour, own))


cdef void audit(Run* run, double* row) noexcept nogil:
    """Note the largest eta(new) - eta(u) + dt/(capacity dx) (G(u, T(right)) - G(T(left), u)) - eta'(new) gain.

    `gain` is whatever a source, the rest of a step in z, a mark, or an end that sets the flux added to (26).
    """
    cdef Tile tile
    tile.run, tile.plan, tile.steps, tile.first, tile.last, tile.wraps = run, row, 1, 0, run.cells.count, False
    cdef Stage stage = first_stage(&tile)
    cdef Law* law = stage.law
    cdef Cells* cells = stage.cells
    cdef vec u, new, ratio, left, right, gain, excess
    cdef mask by_paper
    cdef long i, j = 0
    begin_stage(&stage, run.spare, run.u)
    fill_ghosts(&stage)
    while j < cells.count:
        u, new, ratio = load(stage.old + j), load(stage.new + j), ratio_at(j, &stage)
        by_paper = every_lane(not has_source(j, run) and cells.slopes == NULL) & ~beside_mark(j, MARKED_GATE, run) & ~beside_mark(j, MARKED_POINT, run)
        by_paper = by_paper & lt(splat(law.low), new) & lt(new, splat(law.high))
        left, right = load(stage.old + j - 1), load(stage.old + j + 1)
        if near(j, cells) & NEAR_SLOPE:
            left = audited_neighbour(left, load(cells.to_right + j - 1), u, face_kinds(j, cells), &by_paper, law)
            right = audited_neighbour(right, load(cells.to_left + j + 1), u, face_kinds(j + 1, cells), &by_paper, law)
        left = select(at_end(j, 0, cells) & every_lane(run.left.kind != END_VALUE), u, left)
        right = select(at_end(j, 1, cells) & every_lane(run.right.kind != END_VALUE), u, right)
        for i in range(2):
            by_paper = by_paper & ~(at_end(j, i, cells) & every_lane(end_kind(i, run) == END_FLUX or end_kind(i, run) == END_WALL))
        gain = new - update(u, ratio, pointwise_g(u, right, law), pointwise_g(left, u, law))
        excess = (entropy(new, law) - entropy(u, law)) + ratio*(G(u, right, law) - G(left, u, law))
        excess = excess - select(by_paper | eq(gain, splat(0.0)), splat(0.0), entropy_slope(new, law)*gain)
        for i in range(min(LANES, cells.count - j)):
            if lane(excess, i) > run.findings.residual:
                run.findings.residual = lane(excess, i)
        j += LANES
