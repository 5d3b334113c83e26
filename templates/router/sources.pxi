# The sources of plain links: the exact mean of each term over a step. While all of a pack's terms are linear in t,
# which is most of the time, that takes one product.

cdef struct Line:  # a signal from some time on
    double value
    double trend
    double until

cdef struct Known:  # what was last worked out of a signal. The next link mostly wants the same.
    long line_signal
    double line_from
    Line line
    long mean_signal
    Step step
    double mean


cdef inline Known nothing_known() noexcept nogil:
    cdef Known known
    known.line_signal = known.mean_signal = -1
    return known


cdef inline void clear(vec* rows, long count) noexcept nogil:
    cdef long k
    for k in range(count):
        rows[k] = splat(0.0)


cdef inline bint is_straight(Signal* signal, long panel) noexcept nogil:
    cdef long k
    for k in range(2, signal.terms):
        if signal.rows[panel*signal.terms + k] != 0:
            return False
    return True


cdef Line line_of(Signal* signal, Term* term, double now) noexcept nogil:
    """Many links may share a signal, so each term has its own cursor."""
    if not signal.panels:
        return Line(signal.scale, 0, INFINITY)
    cdef long panel = seek(signal.knots + 1, signal.panels - 1, term.panel, now)
    cdef double* row = signal.rows + panel*signal.terms
    cdef double trend, until = signal.knots[panel + 1] if panel < signal.panels - 1 else INFINITY
    term.panel = panel
    if not is_straight(signal, panel):
        return Line(0, 0, now)
    if signal.terms > 1 and row[1] != 0:
        trend = 2*row[1]/(signal.knots[panel + 1] - signal.knots[panel])
        return Line(signal.scale*(row[0] - row[1] + trend*(now - signal.knots[panel])), signal.scale*trend, until)
    return Line(signal.scale*row[0], 0, until)


cdef void find_lines(Routing* routing, Pack* pack, double now, Known* known) noexcept nogil:
    """The source's value and trend at this time, and how long it keeps to that line."""
    cdef long lane, k, columns = 1 + routing.laws.factors
    cdef vec* values = pack.source + columns
    cdef Link* link
    cdef Term* term
    clear(values, 2*columns)
    pack.linear_from, pack.linear_until = now, INFINITY
    for lane in range(pack.lanes):
        link = routing.links + pack.links[lane]
        for k in range(link.first_term, link.first_term + link.terms):
            term = routing.terms + k
            if term.signal != known.line_signal or now != known.line_from:
                known.line_signal, known.line_from, known.line = term.signal, now, line_of(routing.signals + term.signal, term, now)
            pack.linear_until = min(pack.linear_until, known.line.until)
            if not now < pack.linear_until:
                return
            lanes_of(values + 1 + term.factor)[lane] += term.amplitude*known.line.value
            lanes_of(values + columns + 1 + term.factor)[lane] += term.amplitude*known.line.trend


cdef void average_terms(Routing* routing, Pack* pack, Step step, Known* known) noexcept nogil:
    cdef long lane, k
    cdef Link* link
    cdef Term* term
    cdef Signal signal
    clear(pack.source, 1 + routing.laws.factors)
    for lane in range(pack.lanes):
        link = routing.links + pack.links[lane]
        for k in range(link.first_term, link.first_term + link.terms):
            term = routing.terms + k
            if term.signal != known.mean_signal or step.start != known.step.start or step.stop != known.step.stop:
                signal = routing.signals[term.signal]
                signal.panel = term.panel
                known.mean_signal, known.step, known.mean = term.signal, step, mean_over(&signal, step.start, step.stop, routing)
                term.panel = signal.panel
            lanes_of(pack.source + 1 + term.factor)[lane] += term.amplitude*known.mean


cdef inline void set_source(Routing* routing, Pack* pack, Step step, Known* known) noexcept nogil:
    cdef long k, columns = 1 + routing.laws.factors
    if unlikely(step.stop > pack.linear_until or step.start >= pack.linear_until):
        find_lines(routing, pack, step.start, known)
        if step.stop > pack.linear_until or step.start >= pack.linear_until:
            average_terms(routing, pack, step, known)
            return
    cdef vec since = splat(0.5*(step.start + step.stop) - pack.linear_from)
    for k in range(columns):
        pack.source[k] = fma(since, pack.source[2*columns + k], pack.source[columns + k])


cdef void set_strongest_source(Routing* routing, Pack* pack) noexcept nogil:
    """For the review: a source that is switched off may wake at any time."""
    cdef long lane, k
    cdef Link* link
    clear(pack.source, 1 + routing.laws.factors)
    for lane in range(pack.lanes):
        link = routing.links + pack.links[lane]
        for k in range(link.first_term, link.first_term + link.terms):
            lanes_of(pack.source + 1 + routing.terms[k].factor)[lane] += routing.terms[k].strongest
