# What every order shares: one stage of one tile, and the update of a cell.

cdef struct Calm:  # states of one piece whose T neither stops nor is clipped, and which the time step allows
    double low
    double high
    Piece* piece

cdef struct Tally:  # what a tile learned besides its cells
    double entered[2]
    double carry[2]
    bint cut

cdef struct Stage:
    Run* run
    Law* law
    Calm* calms
    long calm_count
    double* old
    double* new
    double* row   # of the plan
    double dt
    vec ratio     # dt/(capacity dx), where all cells share it
    double share  # of the step, for the sums of inflow
    long first    # the tile answers for the cells first to last - 1; the others are its halo
    long last
    bint broken   # one of them was outside the allowed range
    double least  # and reached this far
    double most
    bint counted[2]  # this stage's flux through each end is in the tally
    Tally tally

cdef struct Cell:
    vec u
    vec ratio  # dt/(capacity dx)
    vec left   # the values at its faces
    vec right
    vec inner  # what the cell's interior adds to the fluctuations
    vec gain   # from the source, in this stage
    vec drop_left   # the cell's own z minus z at the face, where its value stands for the former
    vec drop_right
    vec worth_left  # order 2: exp(alpha z) at the face, over its value for the cell
    vec worth_right
    mask ordinary   # the fast path's assumptions held


cdef inline vec minmod(vec a, vec b) noexcept nogil:
    """The one nearer to zero, or zero if the signs differ."""
    return clamp(a, vmin(b, splat(0.0)), vmax(b, splat(0.0)))


cdef inline vec ratio_at(long j, Stage* stage, bint lean) noexcept nogil:
    if lean or stage.run.weights == NULL:
        return stage.ratio
    return splat(stage.dt)*load(stage.run.weights + j)


cdef inline vec gain_at(long j, long node, long nodes, vec u, Stage* stage) noexcept nogil:
    """dt times the source over the capacity, for the share of the cell that one Gauss node stands for."""
    cdef Run* run = stage.run
    cdef vec total = splat(0.0), term
    cdef long k
    for k in range(run.terms):
        term = load(run.profiles + (k*nodes + node)*run.stride + j)*splat(stage.row[4 + k])
        total = total + term
    return splat(stage.dt)*total


cdef inline vec within_states(vec u, Law* law) noexcept nogil:
    return clamp(u, splat(law.low), splat(law.high))


cdef inline vec received(Cell* cell, vec fluctuation, bint at_right) noexcept nogil:
    """A face's fluctuation, as the cell counts it."""
    if ORDER == 2:
        return fluctuation*(cell.worth_right if at_right else cell.worth_left)
    return fluctuation


cdef inline mask owned(long j, Stage* stage) noexcept nogil:
    return between(places(j), splat(stage.first), splat(stage.last - 1))


cdef inline vec updated(long j, Cell* cell, vec total, mask monotone, Stage* stage, bint lean) noexcept nogil:
    """u - dt/(capacity dx) * total + gain."""
    cdef vec u = fma(-cell.ratio, total, cell.u)
    # Only round-off takes a monotone update out of the states. Any other overshoot stays, and fails the step.
    cdef vec kept = within_states(u, stage.law), slack = splat(stage.run.slack)
    cdef mask fine = monotone if all_of(monotone) else monotone | le(vabs(kept - u), slack)
    if not lean and (stage.run.terms or stage.run.slopes != NULL):
        kept = within_states(u + cell.gain, stage.law)
        if any_of(lt(slack, vabs(kept - (u + cell.gain))) & owned(j, stage)):
            stage.tally.cut = True
    return kept if all_of(fine) else select(fine, kept, u)
