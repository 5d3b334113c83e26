# The states from which a step in z is a small move. There T stands in for z' b to a hundredth or so, and cannot stop
# or be clipped. They depend on the law and on z alone, so a continued run finds the same.

cdef extern from *:
    const double SMALL_CHANGE "(1.0/32)"  # of b and f' along one step, at most
    const double FADE "16.0"              # moves over which trust fades: it then adds under 1% to a Courant number

cdef struct Move:
    double state
    double size

cdef struct TrustScan:
    Run* run
    Piece* piece
    double* points
    double* moves   # the size of each point's move, or -1 if it is not small
    double* rows    # four more, to work in


cdef void measure_moves(TrustScan* scan, long count) noexcept nogil:
    cdef Law* law = &scan.run.whole_law
    cdef double* speeds = scan.rows
    cdef double* factors = scan.rows + GRID_ROOM
    cdef double* moved_speeds = scan.rows + 2*GRID_ROOM
    cdef double* moved_factors = scan.rows + 3*GRID_ROOM
    cdef double low = max(scan.piece.low, scan.piece.start), high = min(scan.piece.high, scan.piece.stop), move
    cdef long i, k, side
    memcpy(speeds, scan.points, count*sizeof(double))
    memcpy(factors, scan.points, count*sizeof(double))
    ask(law, QUERY_DF, speeds, NULL, count)
    ask(law, QUERY_B, factors, NULL, count)
    for k in range(count):  # with b and f' so nearly constant, T moves less than 1.1 times as far as its tangent
        move = 1.1*scan.run.cells.regular_step*fabs(factors[k]/speeds[k]) if factors[k] != 0 else 0
        scan.moves[k] = move if low <= scan.points[k] - move and scan.points[k] + move < high else -1
        for i in range(law.rests.count):
            if not move < fabs(scan.points[k] - law.rests.at[i]):
                scan.moves[k] = -1
    for side in range(2):
        for k in range(count):
            moved_speeds[k] = moved_factors[k] = scan.points[k] + (2*side - 1)*max(scan.moves[k], 0.0)
        ask(law, QUERY_DF, moved_speeds, NULL, count)
        ask(law, QUERY_B, moved_factors, NULL, count)
        for k in range(count):
            if not (fabs(moved_speeds[k] - speeds[k]) <= SMALL_CHANGE*fabs(speeds[k])
                    and fabs(moved_factors[k] - factors[k]) <= SMALL_CHANGE*fabs(factors[k])):
                scan.moves[k] = -1


cdef void add_trusted(TrustScan* scan, Move low, Move high) noexcept nogil:
    cdef Law* law = &scan.run.whole_law
    cdef double below = max(FADE*low.size, 1e-15*fabs(low.state)), above = max(FADE*high.size, 1e-15*fabs(high.state))
    if low.state + below < high.state - above and law.trusted_count < scan.run.trusted_room:
        law.trusted[law.trusted_count] = Trusted(low.state + below, high.state - above, 1/max(below, 1e-250), 1/max(above, 1e-250), scan.piece)
        law.trusted_count += 1


cdef double next_landmark(Law* law, double state, double stop) noexcept nogil:
    """Between two of these f' is smooth and monotone, and u keeps its sign."""
    cdef long k
    if state < 0 < stop:
        stop = 0
    for k in range(law.peaks.count):
        if state + 4*gap_at(state) < law.peaks.at[k] < stop - 4*gap_at(stop):
            stop = law.peaks.at[k]
    return stop


cdef Move edge_of_trust(TrustScan* scan, Move small, double large) noexcept nogil:
    """The last state with a small move on the way to one without, to round-off, so that no unit of u enters."""
    cdef double points[GROUP]
    cdef double moves[GROUP]
    cdef TrustScan closer = TrustScan(scan.run, scan.piece, &points[0], &moves[0], scan.rows)
    cdef long k, attempt
    for attempt in range(16):  # each gains a factor of 9
        for k in range(GROUP):
            points[k] = small.state + (large - small.state)*(k + 1)/(GROUP + 1)
        measure_moves(&closer, GROUP)
        for k in range(GROUP):
            if moves[k] < 0:
                large = points[k]
                break
            small = Move(points[k], moves[k])
        if fabs(large - small.state) <= 1e-13*fabs(large):
            break
    return small


cdef void scan_piece(TrustScan* scan) noexcept nogil:
    cdef Law* law = &scan.run.whole_law
    cdef double start = max(max(scan.piece.low, scan.piece.start), law.first), stop, before = NAN
    cdef double end = min(min(scan.piece.high, scan.piece.stop), law.last)
    cdef Move low = Move(NAN, 0), high = low
    cdef long k, count
    while start < end:
        stop = next_landmark(law, start, end)
        scan.points[0] = start
        count = 1 + graded_grid(start, stop, 4, scan.points + 1)
        measure_moves(scan, count)
        for k in range(count):
            if scan.moves[k] >= 0:
                high = Move(scan.points[k], scan.moves[k])
                if isnan(low.state):
                    low = high if isnan(before) else edge_of_trust(scan, high, before)
            elif not isnan(low.state):
                add_trusted(scan, low, edge_of_trust(scan, high, scan.points[k]))
                low.state = NAN
            before = scan.points[k]
        start = stop
    if not isnan(low.state):
        add_trusted(scan, low, high)


cdef bint find_trusted(Run* run) noexcept nogil:
    """Returns False for want of memory."""
    cdef TrustScan scan
    cdef long k
    if not run.trusted_room:
        return True
    scan.run = run
    scan.points = <double*>malloc(6*GRID_ROOM*sizeof(double))
    if scan.points == NULL:
        return False
    scan.moves, scan.rows = scan.points + GRID_ROOM, scan.points + 2*GRID_ROOM
    for k in range(run.whole_law.piece_count):
        scan.piece = run.whole_law.pieces + k
        scan_piece(&scan)
    free(scan.points)
    return True
