# The sources of plain links: the exact mean of each term over a step. While all of a pack's terms are linear in t,
# which is most of the time, that takes one product.

cdef inline Signal own_copy(Routing* routing, Term* term) noexcept nogil:
    """Many links may share a signal, so each term has its own cursor."""
    cdef Signal signal = routing.signals[term.signal]
    signal.panel = term.panel
    return signal


cdef inline void clear(vec* rows, long count) noexcept nogil:
    cdef long k
    for k in range(count):
        rows[k] = splat(0.0)


cdef void find_lines(Routing* routing, Pack* pack, double now) noexcept nogil:
    """The source's value and trend at this time, and how long it keeps to that line."""
    cdef long lane, k, panel, columns = 1 + routing.laws.factors
    cdef vec* values = pack.source + columns
    cdef double value, trend
    cdef Link* link
    cdef Term* term
    cdef Signal* signal
    clear(values, 2*columns)
    pack.linear_from, pack.linear_until = now, INFINITY
    for lane in range(pack.lanes):
        link = routing.links + pack.links[lane]
        for k in range(link.first_term, link.first_term + link.terms):
            term = routing.terms + k
            signal, value, trend = routing.signals + term.signal, 1, 0
            if signal.panels:
                term.panel = panel = seek(signal.knots + 1, signal.panels - 1, term.panel, now)
                if not is_straight(signal, panel):
                    pack.linear_until = now
                    return
                value = in_panel(signal, panel, now)
                if signal.terms > 1:
                    trend = 2*signal.rows[panel*signal.terms + 1]/(signal.knots[panel + 1] - signal.knots[panel])
                if panel < signal.panels - 1:
                    pack.linear_until = min(pack.linear_until, signal.knots[panel + 1])
            lanes_of(values + 1 + term.factor)[lane] += term.amplitude*signal.scale*value
            lanes_of(values + columns + 1 + term.factor)[lane] += term.amplitude*signal.scale*trend


cdef inline bint is_straight(Signal* signal, long panel) noexcept nogil:
    cdef long k
    for k in range(2, signal.terms):
        if signal.rows[panel*signal.terms + k] != 0:
            return False
    return True


cdef struct Mean:  # the last one that was worked out: the next link mostly wants the same
    long signal
    Step step
    double value


cdef void average_terms(Routing* routing, Pack* pack, Step step, Mean* last) noexcept nogil:
    cdef long lane, k
    cdef Link* link
    cdef Term* term
    cdef Signal signal
    clear(pack.source, 1 + routing.laws.factors)
    for lane in range(pack.lanes):
        link = routing.links + pack.links[lane]
        for k in range(link.first_term, link.first_term + link.terms):
            term = routing.terms + k
            if term.signal != last.signal or step.start != last.step.start or step.stop != last.step.stop:
                signal = own_copy(routing, term)
                last.signal, last.step, last.value = term.signal, step, mean_over(&signal, step.start, step.stop, routing)
                term.panel = signal.panel
            lanes_of(pack.source + 1 + term.factor)[lane] += term.amplitude*last.value


cdef inline void set_source(Routing* routing, Pack* pack, Step step, Mean* last) noexcept nogil:
    cdef long k, columns = 1 + routing.laws.factors
    if step.stop > pack.linear_until:
        find_lines(routing, pack, step.start)
    if step.stop > pack.linear_until:
        average_terms(routing, pack, step, last)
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
